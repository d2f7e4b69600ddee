"""What an expression can stand for while it is translated. A single number is an `ir.Expr`."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from relayfw.kernel import ir
from relayfw.kernel.semantics import Form, wrap

Indexes = tuple[ir.Expr, ...]
Memory = ir.Var | ir.Table
Containers = tuple[type, ...]

MADE_IN_STEP = "constant values"
"""The name of a table that stands for a new array, for as long as nothing writes to it."""


class Refusal(Exception):
    """Code outside the subset. The translator adds the file and the line."""


class Reported(Exception):
    """The statement cannot be translated, for a cause that has been noted."""


class Restart(Exception):
    """Something was learnt that changes the code before it, such as that a setting is a size."""


@dataclass(frozen=True, eq=False)
class Known:
    """A Python object that exists only while translating: a module, a function, a text or the stage."""

    value: Any
    path: str | None = None
    """For the stage and what it holds: the dotted way to it. A method has its owner's."""


@dataclass(frozen=True, eq=False)
class Items:
    """A tuple, or a list that is not of numbers alone. Each item keeps its own type."""

    items: tuple[Value, ...]
    maker: Any = tuple


@dataclass(frozen=True, eq=False)
class View:
    """An array, or a part of one, in memory. Writing to it shows in every other view of that memory."""

    type: ir.Type
    memory: Memory
    locate: Callable[[Indexes], Indexes] = tuple
    containers: Containers = ()
    """For each leading axis that Python holds as a list or a tuple, which of them."""

    @property
    def is_whole(self) -> bool:
        return self.locate is tuple and self.type == self.memory.type

    @property
    def reads(self) -> frozenset[Memory]:
        return frozenset([self.memory])

    def at(self, indexes: Indexes) -> ir.Expr:
        path = self.locate(indexes)
        known = [each.value for each in path if isinstance(each, ir.Const)]
        if isinstance(self.memory, ir.Table) and len(known) == len(path):
            value = self.memory.values[np.ravel_multi_index(known, self.memory.type.shape)]
            return ir.Const(value, ir.Type(self.type.kind))
        place: ir.Expr = self.memory
        for index in path:
            place = ir.Index(place, index, ir.Type(place.type.kind, place.type.shape[1:]))
        return place


@dataclass(frozen=True, eq=False)
class Formula:
    """A new array that has no memory yet, so that a whole expression becomes one loop."""

    type: ir.Type
    at: Callable[[Indexes], ir.Expr]
    """May add statements, such as the loop of a product."""
    reads: frozenset[Memory] = frozenset()
    containers: Containers = ()
    table: ir.Table | None = None
    """Its values, if they are constants."""
    shares: Memory | None = None
    """The memory that numpy may give a view of, where this is a copy."""


@dataclass(frozen=True, eq=False)
class Joined:
    """A new array that is written piece by piece. Each piece says which part of the target is its own."""

    type: ir.Type
    pieces: tuple[tuple[Callable[[View], View], ir.Expr | Array], ...]
    containers: Containers = ()

    @property
    def reads(self) -> frozenset[Memory]:
        return frozenset(memory for _, piece in self.pieces for memory in memories(piece))


@dataclass(frozen=True)
class Unusable:
    """What a name holds where its paths disagree. Only reading it is refused."""

    cause: str | None
    """Follows the name in the message. None if the statement that set it was refused already."""
    loop: Hashable = None
    """The loop that would not need the paths to agree if it were written out pass by pass."""


Dense = View | Formula
Array = View | Formula | Joined
Value = ir.Expr | Array | Items | Known | Unusable

FAILED = Unusable(None)
UNSET = Unusable("may have no value here; give it one before the if or the for that sets it")


def constant(value: Any) -> ir.Const:
    if isinstance(value, int) and wrap(value) != value:
        raise Refusal(f"{value} does not fit a signed 32-bit int; use a float, or a mask of at most 0x7FFFFFFF")
    value_type = ir.type_of(value)
    assert value_type is not None
    return ir.Const(ir.KINDS[value_type.kind](value), value_type)


def require_c_int(value: Any, what: str) -> None:
    """Ints of another width or sign would wrap round at other values in numpy than in C."""
    array = np.asarray(value)
    if array.dtype.kind == "u" or (array.dtype.kind == "i" and array.dtype.itemsize < 4):
        raise Refusal(f"{what} holds {array.dtype}, but a kernel's ints are signed and have 32 bits; use int")
    if array.dtype.kind == "i" and array.size and not ir.INT_MIN <= array.min() <= array.max() <= ir.INT_MAX:
        raise Refusal(f"{what} does not fit a 32-bit int; make it a float")


def containers_of(value: Any) -> Containers:
    if not isinstance(value, list | tuple):
        return ()
    return (list if isinstance(value, list) else tuple, *containers_of(value[0] if value else None))


def table_view(values: Any, name: str) -> View:
    require_c_int(values, name)
    array_type = ir.type_of(values)
    assert array_type is not None
    flat: list[Any] = np.asarray(values, ir.DTYPES[array_type.kind]).ravel().tolist()
    return View(array_type, ir.Table(name, tuple(flat), array_type), containers=containers_of(values))


def new_constant(values: Any) -> Formula:
    view = table_view(values, MADE_IN_STEP)
    assert isinstance(view.memory, ir.Table)
    return Formula(view.type, view.at, containers=view.containers, table=view.memory)


def as_python(value: Value) -> Any:
    """A constant as Python has it. Raises LookupError for what is only known as the relay runs."""
    match value:
        case ir.Const(known) | Known(known):
            return known
        case Items(items, maker):
            return maker(*map(as_python, items)) if hasattr(maker, "_fields") else maker(map(as_python, items))
        case View(memory=ir.Table()) | Formula(table=ir.Table()):
            elements = [as_python(value.at(tuple(map(constant, each)))) for each in np.ndindex(value.type.shape)]
            array: Any = np.array(elements, ir.DTYPES[value.type.kind]).reshape(value.type.shape)
            return value.containers[0](array.tolist()) if value.containers else array
    raise LookupError


def fields_of(value: Value) -> tuple[str, ...]:
    """The names of its items, if it is a NamedTuple."""
    return getattr(value.maker, "_fields", ()) if isinstance(value, Items) else ()


def leaves(value: Value) -> Iterator[Value]:
    if isinstance(value, Items):
        for item in value.items:
            yield from leaves(item)
    else:
        yield value


def mapped(value: Value, change: Callable[[Value], Value]) -> Value:
    """With `change` applied to every leaf."""
    return (
        replace(value, items=tuple(mapped(x, change) for x in value.items))
        if isinstance(value, Items)
        else change(value)
    )


def memories(value: Value) -> Iterator[Memory]:
    """The variables and tables that a value is read from."""
    for leaf in leaves(value):
        if isinstance(leaf, Array):
            yield from leaf.reads
        elif isinstance(leaf, ir.Expr):
            yield from (plain(node) for node in ir.walk(leaf) if isinstance(node, ir.Var))


def plain(variable: ir.Var) -> ir.Var:
    return ir.Var(variable.name, variable.scope, variable.type) if variable.span else variable


def form_of(value: Value) -> Form:
    if isinstance(value, Items):
        return tuple(map(form_of, value.items))
    return None if isinstance(value, Known | Unusable) else value.type.kind


def described(value: Value) -> str:
    match value:
        case Known(None):
            return "None"
        case Known(known):
            return f"a {type(known).__name__}"
        case Items(items, maker):
            return f"a {maker.__name__} of {len(items)}"
        case Unusable():
            return "nothing"
        case View() | Formula() | Joined():
            return f"{f'a {value.containers[0].__name__}' if value.containers else 'an array'} ({value.type})"
    return f"a single {value.type}"
