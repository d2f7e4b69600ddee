"""What a random function can see at one point: its variables, and the parts of them that have a given type."""

from dataclasses import dataclass, field, replace
from typing import NamedTuple

_PYTHON_KINDS = {"wide": "int", "huge": "float"}
_ARRAYS = {"bool": "Bools", "int": "Ints", "float": "Floats", "complex": "Complexes"}


class Type(NamedTuple):
    kind: str
    shape: tuple[int, ...] = ()

    @property
    def element(self):
        return _PYTHON_KINDS.get(self.kind, self.kind)

    @property
    def annotation(self):
        return _ARRAYS[self.element] if self.shape else self.element


class Variable(NamedTuple):
    text: str
    type: Type
    writable: bool = True
    below: int | None = None
    """A loop's counter is at least 0 and less than this."""


class Function(NamedTuple):
    call: str
    """A format for the arguments, such as "self.push({})"."""
    parameters: list[Variable]
    results: tuple[Type, ...]


@dataclass
class Class:
    """The stage, or the class of an object in its state."""

    fields: list[Variable] = field(default_factory=list)
    methods: list[Function] = field(default_factory=list)
    definitions: list[str] = field(default_factory=list)
    names: set[str] = field(default_factory=set)


@dataclass
class Scope:
    variables: list[Variable]
    owner: Class | None
    names: set[str]
    """Every name that the function has used."""
    returns: list["Scope"]
    """The scope at each of the function's early returns, which are written once its results are known."""
    nesting: int = 0
    in_loop: bool = False

    def inner(self, declared=(), **changes):
        hidden = {each.text for each in declared}
        return replace(self, variables=[*(v for v in self.variables if v.text not in hidden), *declared], **changes)


def parts(have, want):
    """Templates of the subscripts that make an array of one shape into a view or an element of another."""
    if have == want:
        return [""]
    if len(have) == 1 and not want:
        return [f"[{{index {have[0]}}}]"]
    if len(have) == 2 and not want:
        return [f"[{{index {have[0]}}}{between}{{index {have[1]}}}]" for between in (", ", "][")]
    if len(have) == 1 and len(want) == 1:
        return [f"[{each}]" for each in _slices(have[0], want[0])]
    if len(have) == 2 and len(want) == 1:
        rows = [f"[{{index {have[0]}}}, {each}]" for each in _slices(have[1], want[0])]
        return rows + [f"[{each}, {{index {have[1]}}}]" for each in _slices(have[0], want[0])]
    if len(have) == 2 and len(want) == 2:
        blocks = [f"[{a}, {b}]" for a in _slices(have[0], want[0]) for b in _slices(have[1], want[1])]
        return blocks or [".T"] * (have == want[::-1])
    return []


def _slices(have, want):
    if want >= have:
        return [":", "::-1"] * (want == have)
    return [
        f":{want}",
        f"-{want}:",
        f"1:{want + 1}",
        f"{want - 1}::-1",
        *[f":{2 * want - 1}:2"] * (2 * want - 1 <= have),
    ]
