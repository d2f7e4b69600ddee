"""The errors that a user can mend, and the wording that they share."""

from collections.abc import Iterable
from dataclasses import dataclass
from difflib import get_close_matches

_MOST_NAMES_LISTED = 12


@dataclass(frozen=True)
class Place:
    """Where a value came from: a file and a line, or an option."""

    source: str
    line: int | None = None

    def __str__(self) -> str:
        return self.source if self.line is None else f"{self.source}:{self.line}"


class RelayError(Exception):
    """The base of every error that relayfw raises on purpose."""

    def __init__(self, cause: str, place: Place | None = None) -> None:
        super().__init__(cause, place)
        self.cause = cause
        self.place = place

    def __str__(self) -> str:
        return self.cause if self.place is None else f"{self.place}: {self.cause}"


class InputError(RelayError):
    """A mistake in a file, an option or a plugin. The command line exits with status 2."""


class SubsetError(InputError):
    """Code that the kernel compiler cannot translate. It still runs on the `python` target."""

    refusals: tuple[tuple[Place, str], ...] = ()
    """Every line that was refused, with its cause."""

    @classmethod
    def of(cls, refusals: Iterable[tuple[Place, str]], heading: str = "", ending: str = "") -> "SubsetError":
        """One error for them all. It is placed at the first, and the others follow, a line each."""
        (place, cause), *others = ordered = sorted(refusals, key=lambda each: (each[0].source, each[0].line or 0))
        error = cls("\n".join([heading + cause, *(f"{where}: {why}" for where, why in others)]) + ending, place)
        error.refusals = tuple(ordered)
        return error


def unknown(what: str, name: str, known: Iterable[str]) -> str:
    """Word the cause for a name that does not exist, with the nearest match or else the choices."""
    choices = sorted(set(known))
    by_lower_case = {choice.lower(): choice for choice in choices}
    cause = f'unknown {what} "{name}"'
    if nearest := get_close_matches(name.lower()[:100], by_lower_case, n=1):
        return f'{cause}; did you mean "{by_lower_case[nearest[0]]}"?'
    if not choices:
        return f"{cause}; there are none"
    more = ", ..." if len(choices) > _MOST_NAMES_LISTED else ""
    return f"{cause}; choose from {', '.join(choices[:_MOST_NAMES_LISTED])}{more}"


def cause_of(error: Exception) -> str:
    """For a row of a table. An error that is not ours is given with its type."""
    return str(error) if isinstance(error, RelayError) else f"{type(error).__name__}: {error}"
