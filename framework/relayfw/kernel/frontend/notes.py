"""What a translation notes on its way: its refusals, and the types that the interpreter must be told of."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass, replace
from typing import Literal

from relayfw.base.errors import Place
from relayfw.kernel.meaning import Meaning, Site
from relayfw.kernel.semantics import Form

Calls = tuple[Site, ...]
"""The calls that lead to a function, the outermost first."""


@dataclass(frozen=True)
class Typed:
    calls: Calls
    site: Site
    form: Form
    widened: bool | Literal["perhaps"]
    """Whether Python may hold it in a narrower type. A library's function does that only in some versions."""
    variable: Hashable = None
    """What it reads. It counts as widened if that is, anywhere."""


@dataclass(frozen=True)
class _Refused:
    place: Place
    cause: str | None
    """None for a statement that was left out because of an earlier refusal."""


class Notes:
    """A loop may be translated several times, and only its last trial counts."""

    def __init__(self) -> None:
        self._entries: list[Typed | Calls | _Refused] = []
        self.widened: set[Hashable] = set()

    def add(self, *entries: Typed | Calls) -> None:
        self._entries += entries

    def refuse(self, place: Place, cause: str | None) -> None:
        self._entries.append(_Refused(place, cause))

    def mark(self) -> int:
        return len(self._entries)

    def forget_since(self, mark: int) -> None:
        del self._entries[mark:]

    def refusals(self) -> list[tuple[Place, str]]:
        found = [each for each in self._entries if isinstance(each, _Refused)]
        causes = [*((each.place, each.cause) for each in found if each.cause), *self._conflicts()]
        # Whatever became of its cause, a statement is never left out in silence.
        return list(dict.fromkeys(causes)) or [(each.place, "this cannot be translated") for each in found[:1]]

    def under(self, calls: Calls) -> list[Typed | Calls]:
        """A function's notes, for a caller of it."""
        moved = [replace(x, calls=calls + x.calls, widened=self._is_widened(x), variable=None) for x in self._typed()]
        return [*moved, *(calls + each for each in self._calls())]

    def meaning(self) -> Meaning:
        root = Meaning()

        def reached(calls: Calls) -> Meaning:
            meaning = root
            for call in calls:
                meaning = meaning.calls.setdefault(call, Meaning())
            return meaning

        for calls in self._calls():
            reached(calls)
        for (calls, site), passes in self._by_site().items():
            if len({each.form for each in passes}) == 1 and any(map(self._is_widened, passes)):
                reached(calls).forms[site] = passes[0].form
        return root

    def _typed(self) -> list[Typed]:
        return [each for each in self._entries if isinstance(each, Typed)]

    def _calls(self) -> list[Calls]:
        return [x for x in self._entries if isinstance(x, tuple)]

    def _is_widened(self, typed: Typed) -> bool | Literal["perhaps"]:
        return typed.variable in self.widened or typed.widened

    def _by_site(self) -> dict[tuple[Calls, Site], list[Typed]]:
        found: dict[tuple[Calls, Site], list[Typed]] = {}
        for each in self._typed():
            found.setdefault((each.calls, each.site), []).append(each)
        return found

    def _conflicts(self) -> list[tuple[Place, str]]:
        cause = (
            "this has another type in each pass of its loop; give the loop's items and variables one type with float()"
        )
        return [
            (Place(site[0].co_filename, site[2]), cause)
            for (_, site), passes in self._by_site().items()
            if len({each.form for each in passes}) > 1 and any(self._is_widened(each) is True for each in passes)
        ]
