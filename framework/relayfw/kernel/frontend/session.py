"""One attempt at translating one C function, with all that is inlined into it."""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass, field
from typing import Any

from relayfw.kernel import ir
from relayfw.kernel.frontend.code import Code
from relayfw.kernel.frontend.fields import Fields, Reading, snapshot
from relayfw.kernel.frontend.notes import Notes
from relayfw.kernel.frontend.twins import Twins
from relayfw.kernel.frontend.values import Known, Refusal, Restart, Value, as_python, described, memories


@dataclass
class Lessons:
    """What earlier attempts found out too late."""

    fields: Fields
    unrolled: set[Hashable] = field(default_factory=set)
    """The loops whose counters are needed as constants."""
    written_tables: set[Hashable] = field(default_factory=set)
    """The new arrays of constants that need memory after all."""
    twins: Twins = frozenset()
    """Those that one step leaves to the next."""


class Session:
    def __init__(self, lessons: Lessons, *, on_host: bool) -> None:
        self.lessons = lessons
        self.fields = lessons.fields
        self.on_host = on_host
        self.code = Code()
        self.notes = Notes()
        self.readings: list[Reading] = []
        self.unrollable: dict[str, Hashable] = {}
        """For the counter of each short loop with a fixed range, that loop."""

    def reading(self, read: Callable[[], Any]) -> Any:
        """Read something that is not the stage's."""
        value = read()
        self.readings.append((read, snapshot(value)))
        return value

    def build_in(self, values: Iterable[Value], kinds: Iterable[ir.Kind], *, arrays_too: bool = False) -> None:
        """Start again with the settings of these kinds as constants, if the values depend on any."""
        wanted = {
            each.name
            for each in self._origins(values)
            if each.scope == "setting" and each.type.kind in kinds and (arrays_too or not each.type.shape)
        }
        if wanted - self.fields.built_in:
            self.fields.built_in |= wanted
            raise Restart

    def fix(self, value: Value) -> None:
        """Start again if that can make a constant of the value, by building settings in or by unrolling loops."""
        origins = self._origins([value])
        self.build_in([value], ("bool", "int"))
        if any(each.scope in ("state", "parameter") for each in origins):
            return
        self.build_in([value], ir.KINDS, arrays_too=True)
        if loops := {self.unrollable[each.name] for each in origins if each.name in self.unrollable}:
            self.lessons.unrolled |= loops
            raise Restart

    def known(self, value: Value, what: str = "this", *, refusal: str = "") -> Any:
        """The Python value of something that must be the same at every step."""
        with contextlib.suppress(LookupError):
            return as_python(value)
        self.fix(value)
        raise Refusal(refusal or f"{what} must be fixed, by numbers, settings or len(); work it out in setup")

    def whole_number(self, value: Value, what: str = "this", *, refusal: str = "") -> int:
        known = self.known(value, what, refusal=refusal)
        if type(known) is not int:
            raise Refusal(f"{what} must be an int, not {described(value)}; convert it with int(), or divide with //")
        return known

    def optional_int(self, value: Value | None, what: str = "this", *, refusal: str = "") -> Any:
        is_absent = value is None or (isinstance(value, Known) and value.value is None)
        return None if is_absent or value is None else self.whole_number(value, what, refusal=refusal)

    def _origins(self, values: Iterable[Value]) -> set[ir.Var]:
        return self.code.origins(memory for value in values for memory in memories(value))
