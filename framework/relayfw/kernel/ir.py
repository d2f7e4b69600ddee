"""The typed intermediate form of kernel code.

Complex arithmetic, floor division and `math` are calls to the functions in `prelude`, so a back end meets only
real arithmetic, pairs, branches and counted loops.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any, Literal, get_args

import numpy as np

Kind = Literal["bool", "int", "float", "complex"]
KINDS: dict[Kind, type] = {"bool": bool, "int": int, "float": float, "complex": complex}
DTYPES: dict[Kind, type] = {"bool": np.bool_, "int": np.int32, "float": np.float64, "complex": np.complex128}
UNSIZED = -1
INT_MIN, INT_MAX = -(2**31), 2**31 - 1

_KIND_OF_CODE: dict[str, Kind] = {"b": "bool", "i": "int", "u": "int", "f": "float", "c": "complex"}
_WIDTH = {kind: width for width, kind in enumerate(KINDS)}


def kind_of_dtype(dtype: np.dtype[Any]) -> Kind | None:
    return _KIND_OF_CODE.get(dtype.kind)


def widest(*kinds: Kind) -> Kind:
    return max(kinds, key=_WIDTH.__getitem__)


@dataclass(frozen=True)
class Type:
    kind: Kind
    shape: tuple[int, ...] = ()

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    def zeros(self) -> Any:
        return np.zeros(self.shape, DTYPES[self.kind]) if self.shape else KINDS[self.kind]()

    def __str__(self) -> str:
        return self.kind + "".join(f"[{length}]" for length in self.shape)


BOOL, INT, FLOAT, COMPLEX = (Type(kind) for kind in KINDS)
_TYPE_OF_NUMBER = {number: Type(kind) for kind, number in KINDS.items()}


def type_of(value: Any) -> Type | None:
    """The type of a number or of a regular array of numbers; None for anything else."""
    if type(value) in (bool, float, complex) or (type(value) is int and INT_MIN <= value <= INT_MAX):
        return _TYPE_OF_NUMBER[type(value)]
    if not _holds_numbers(value):
        return None
    try:
        array = np.asarray(value)
    except ValueError:
        return None
    kind = kind_of_dtype(array.dtype)
    return None if kind is None else Type(kind, array.shape)


def _holds_numbers(value: Any) -> bool:
    if isinstance(value, list | tuple):
        return all(map(_holds_numbers, value))
    return isinstance(value, int | float | complex | np.generic | np.ndarray)


Span = tuple[int, int]
Scope = Literal["local", "loop", "parameter", "output", "setting", "state"]


@dataclass(frozen=True)
class Const:
    value: Any
    type: Type


@dataclass(frozen=True)
class Var:
    name: str
    scope: Scope
    type: Type
    span: Span | None = None
    """The least and greatest value of an int, where they are known."""


@dataclass(frozen=True)
class Table:
    """A constant array from a module."""

    name: str
    values: tuple[Any, ...]
    type: Type


@dataclass(frozen=True)
class Index:
    array: Expr
    index: Expr
    type: Type


@dataclass(frozen=True)
class Checked:
    """An index not proven to be in range. A negative one counts from the end; one still outside is a fault."""

    index: Expr
    length: int
    type: Type = INT


@dataclass(frozen=True)
class Unary:
    operator: Literal["-", "!"]
    operand: Expr
    type: Type


@dataclass(frozen=True)
class Binary:
    """A C operator on two reals of one type."""

    operator: str
    left: Expr
    right: Expr
    type: Type


@dataclass(frozen=True)
class Select:
    condition: Expr
    then: Expr
    otherwise: Expr
    type: Type


@dataclass(frozen=True)
class Cast:
    operand: Expr
    type: Type
    keeps_bits: bool = False
    """Reinterprets between an int and a 32-bit float."""


@dataclass(frozen=True)
class Pair:
    re: Expr
    im: Expr
    type: Type = COMPLEX


@dataclass(frozen=True)
class Part:
    operand: Expr
    name: Literal["re", "im"]
    type: Type = FLOAT


@dataclass(frozen=True)
class Call:
    function: Function
    arguments: tuple[Expr, ...]
    type: Type
    span: Span | None = None


Expr = Const | Var | Table | Index | Checked | Unary | Binary | Select | Cast | Pair | Part | Call


@dataclass(frozen=True)
class Assign:
    target: Expr
    value: Expr


@dataclass(frozen=True)
class If:
    condition: Expr
    then: Block
    otherwise: Block


@dataclass(frozen=True)
class For:
    counter: Var
    start: Expr
    stop: Expr
    step: int
    most_passes: int | None
    """None only in a host routine, whose ranges may be set at run time."""
    body: Block


@dataclass(frozen=True)
class Jump:
    keyword: Literal["break", "continue"]


@dataclass(frozen=True)
class Return:
    value: Expr | None


@dataclass(frozen=True)
class Evaluate:
    call: Call


Statement = Assign | If | For | Jump | Return | Evaluate
Block = tuple[Statement, ...]


@dataclass(eq=False)
class Function:
    name: str
    parameters: list[Var]
    result: Type | None
    body: Block
    variables: list[Var]
    outputs: list[Var] = field(default_factory=list)
    """A step writes its results here instead of returning them."""
    is_method: bool = False
    written: frozenset[str] = frozenset()
    """The array parameters that it changes, and "self" if it changes state."""
    host_builtin: str | None = None
    """The C function that stands in for the body in float64."""
    external: bool = False
    """Its C is defined elsewhere, under this very name."""
    library: bool = False
    """It is one of the prelude's, so its name says what it does."""
    in_float64: Function | None = None
    """What the host calls instead, where the body is only good to float32."""
    in_fixed_point: Function | None = None
    """The plain formula, where the body guards a float's range or reads its bits."""


_NODES = frozenset(get_args(Expr) + get_args(Statement))
_LEAVES = (Const, Var, Table)


def children(node: Expr | Statement) -> Iterator[Expr | Statement]:
    if isinstance(node, _LEAVES):
        return
    for value in vars(node).values():
        for child in value if isinstance(value, tuple) else (value,):
            if type(child) in _NODES:
                yield child


def walk(*nodes: Expr | Statement) -> Iterator[Expr | Statement]:
    """Every node under these, without entering the functions that they call."""
    waiting = list(reversed(nodes))
    while waiting:
        yield (node := waiting.pop())
        if not isinstance(node, _LEAVES):
            waiting += reversed(list(children(node)))


def with_children(node: Any, change: Callable[[Any], Any]) -> Any:
    """A copy of a node, or of a block, with `change` applied to each of its children."""
    if isinstance(node, tuple):
        return tuple(change(each) if type(each) in _NODES else each for each in node)
    if isinstance(node, _LEAVES):
        return node
    parts = (
        change(each) if type(each) in _NODES else with_children(each, change) if isinstance(each, tuple) else each
        for each in vars(node).values()
    )
    return type(node)(*parts)


def rewritten(node: Any, change: Callable[[Any], Any]) -> Any:
    """A copy of a node, or of a block, with `change` applied to every node, the innermost first."""

    def rewrite(each: Any) -> Any:
        return change(with_children(each, rewrite))

    return with_children(node, rewrite) if isinstance(node, tuple) else rewrite(node)


def root(place: Expr) -> Expr:
    """The variable that an element belongs to."""
    return root(place.array) if isinstance(place, Index) else place
