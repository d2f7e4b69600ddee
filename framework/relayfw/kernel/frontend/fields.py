"""The Python objects that code reads: what the stage holds, and what its module does.

A translation holds only for as long as they stay as it found them, so each reading is kept.
"""

from __future__ import annotations

import enum
import inspect
from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import reduce
from itertools import combinations
from typing import Any

import numpy as np

from relayfw.base.errors import Place
from relayfw.kernel import ir, semantics
from relayfw.kernel.frontend.values import (
    Items,
    Known,
    Refusal,
    Restart,
    Value,
    View,
    constant,
    containers_of,
    require_c_int,
    table_view,
)

Reading = tuple[Callable[[], Any], Any]
"""How to read something again, and a snapshot of what it was."""

_COMPARED_BY_VALUE = (str, bytes, enum.Enum, type, np.dtype, range, frozenset, type(None))


def member(owner: Any, key: str) -> Any:
    """One step of a dotted path: an attribute, an item of a list, or the value of a dict's key of that position."""
    if not key.isdigit():
        return getattr(owner, key)
    return (list(owner.values()) if isinstance(owner, Mapping) else owner)[int(key)]


def field_value(stage: Any, path: str) -> Any:
    return reduce(member, path.split("."), stage)


def change_field(owner: Any, path: str, change: Callable[[Any], Any]) -> Any:
    """Replace a field, however deep. The result is the owner, which is a new one if it is a tuple."""
    key, _, rest = path.partition(".")
    before = member(owner, key)
    after = change_field(before, rest, change) if rest else change(before)
    if after is before:
        return owner
    if isinstance(owner, tuple):
        position = int(key) if key.isdigit() else getattr(owner, "_fields").index(key)  # noqa: B009
        items = [after if k == position else each for k, each in enumerate(owner)]
        return getattr(type(owner), "_make", tuple)(items)
    if key.isdigit():
        owner[list(owner)[int(key)] if isinstance(owner, Mapping) else int(key)] = after
    else:
        object.__setattr__(owner, key, after)
    return owner


def is_compared_by_value(value: Any) -> bool:
    return isinstance(value, _COMPARED_BY_VALUE) or inspect.isroutine(value) or isinstance(value, np.ufunc)


def snapshot(value: Any) -> object:
    if isinstance(value, np.ndarray | np.generic | float | complex):
        array = np.asarray(value)
        return type(value), array.dtype, array.shape, array.tobytes()
    if isinstance(value, Mapping):
        return type(value), snapshot(list(value.items()))
    if isinstance(value, list | tuple | set):
        return type(value), *map(snapshot, value)
    if isinstance(value, slice):
        return snapshot((slice, value.start, value.stop, value.step))
    return (type(value), value) if isinstance(value, int) or is_compared_by_value(value) else _Same(value)


class _Same:
    def __init__(self, value: Any) -> None:
        self.value = value

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Same) and other.value is self.value


def from_python(value: Any, name: str) -> Value:
    """A constant of a module."""
    if isinstance(value, int | float | complex | np.number | np.bool_ | np.ndarray) and not np.ndim(value):
        if not isinstance(value, int):
            require_c_int(value, name)
        return constant(value)
    if isinstance(value, slice):
        return Items(tuple(from_python(each, name) for each in (value.start, value.stop, value.step)), slice)
    is_numeric = ir.type_of(value) is not None and np.size(value) > 0
    if is_numeric and (isinstance(value, np.ndarray) or _is_uniform(value)):
        return table_view(value, name)
    if isinstance(value, list | tuple):
        return Items(tuple(from_python(each, name) for each in value), type(value))
    return Known(value)


def _is_uniform(value: Any) -> bool:
    """Whether a sequence is an array in all but name."""
    return (
        not hasattr(value, "_fields")
        and len({(ir.type_of(x), containers_of(x)) for x in value}) == 1
        and all(_is_uniform(each) for each in value if isinstance(each, list | tuple))
    )


def has_other_widths(value: Any) -> bool:
    """Whether it holds numbers that the interpreter must convert, such as float32."""
    if isinstance(value, list | tuple):
        return any(map(has_other_widths, value))
    kind = ir.kind_of_dtype(value.dtype) if isinstance(value, np.ndarray | np.generic) else None
    return kind is not None and value.dtype != ir.DTYPES[kind]


class Fields:
    """The numbers and arrays that a stage holds, however deep, by their dotted paths. It outlives a restart."""

    def __init__(self, stage: Any, state: Mapping[str, ir.Kind | None]) -> None:
        """`state` has the declared state, with the kind that its annotation gives a single number."""
        self.stage = stage
        self.built_in: set[str] = set()
        self.paths: dict[str, None] = {}
        self.variables: dict[str, ir.Var] = {}
        self._declared = state
        self._changed: dict[str, ir.Kind] = {}
        """The fields inside an object in state that the code changes. Its other fields are settings."""
        self._products: dict[ir.Expr, tuple[Callable[[Any], int], Place]] = {}
        self._first_path: dict[int, str] = {id(stage): ""}
        self._in_state = {id(each) for name in state for each in _changeable(getattr(stage, name), set())}
        for name in state:
            self._first_path.setdefault(id(getattr(stage, name)), name)

    def holds_state(self, value: Any) -> bool:
        """Whether any of the stage's state can be reached through this object, or is what it is a slice of."""
        parts = _changeable(value.__self__ if inspect.ismethod(value) else value, set())
        return any({id(each), id(getattr(each, "base", None))} & self._in_state for each in parts)

    def read(self, path: str) -> Value:
        value = field_value(self.stage, path)
        self.paths[path] = None
        value_type = ir.type_of(value)
        if value_type is None or not value_type.size or hasattr(value, "_fields"):
            return self._object(path, value)
        require_c_int(value, f"self.{path}")
        if path in self._declared or path in self._changed:
            wanted = self._changed.get(path) or self._declared.get(path)
            kind = ir.widest(value_type.kind, wanted) if wanted and not value_type.shape else value_type.kind
            variable = ir.Var(path, "state", ir.Type(kind, value_type.shape))
        else:
            variable = ir.Var(path, "setting", value_type)
        self.variables[path] = variable
        if variable.scope == "setting" and path in self.built_in:
            return table_view(value, path) if value_type.shape else constant(value)
        return View(variable.type, variable, containers=containers_of(value)) if value_type.shape else variable

    def _object(self, path: str, value: Any) -> Value:
        if isinstance(value, np.ndarray):
            raise Refusal(f"self.{path} is empty or holds no numbers; give it at least one number")
        if inspect.ismethod(value):
            return Known(value, self._first_path.get(id(value.__self__), f"{path}.__self__"))
        if isinstance(value, slice):
            return from_python(value, path)
        if isinstance(value, list | tuple):
            keys = getattr(value, "_fields", range(len(value)))
            return Items(tuple(self.read(f"{path}.{key}") for key in keys), type(value))
        if is_compared_by_value(value) or inspect.ismodule(value) or isinstance(value, set):
            return Known(value)
        return Known(value, self._first_path.setdefault(id(value), path))

    def change(self, path: str, kind: ir.Kind) -> None:
        """Raises unless the field is state that can hold a value of this kind."""
        outermost, is_inner = path.partition(".")[0], "." in path
        if outermost not in self._declared:
            raise Refusal(f"self.{outermost} is changed here, so declare it on the class with state()")
        variable = self.variables[path]
        wider = ir.widest(kind, variable.type.kind)
        if is_inner and (variable.scope != "state" or (wider != variable.type.kind and not variable.type.shape)):
            self._changed[path] = wider
            raise Restart

    def note_product(self, result: ir.Expr, symbol: str, left: Value, right: Value, place: Place) -> None:
        """Keep a product or a power of int settings, such as the square of a voltage, for `overflowing`."""

        def exact(value: Value) -> Callable[[Any], int] | None:
            if isinstance(value, ir.Var) and value.scope == "setting":
                return lambda stage: int(field_value(stage, value.name))
            return self._products[value][0] if isinstance(value, ir.Expr) and value in self._products else None

        first = exact(left)
        second = (lambda _: right.value) if isinstance(right, ir.Const) and symbol == "**" else exact(right)
        if first and second:
            self._products[result] = (lambda stage: semantics.ARITHMETIC[symbol](first(stage), second(stage))), place

    def overflowing(self, stage: Any) -> list[tuple[Place, str]]:
        values = [(exact(stage), place) for exact, place in self._products.values()]
        cause = "these settings give {}, which does not fit a signed 32-bit int; make one a float"
        return [(place, cause.format(value)) for value, place in values if semantics.wrap(value) != value]

    def overlapping(self) -> list[tuple[str, str]]:
        """The pairs of arrays that share memory in Python, of which one is state."""
        values = {path: field_value(self.stage, path) for path, each in self.variables.items() if each.type.shape}
        return [
            (a, b)
            for a, b in combinations(values, 2)
            if "state" in (self.variables[a].scope, self.variables[b].scope)
            and (values[a] is values[b] or np.shares_memory(values[a], values[b]))
            and not isinstance(values[a], tuple)
        ]

    def signature(self, stage: Any) -> object:
        """All that the translation learnt of a stage. Another with the same signature has the same code."""
        try:
            values = [field_value(stage, path) for path in self.paths]
        except (AttributeError, LookupError, TypeError):
            return None
        outlines = [_outline(value, path in self.built_in) for path, value in zip(self.paths, values, strict=True)]
        objects = [id(each) for each in values if hasattr(each, "__dict__") and not inspect.ismethod(each)]
        return outlines, list(map(objects.index, objects))


def _changeable(value: Any, seen: set[int]) -> Iterator[Any]:
    """The arrays, lists and objects within a value."""
    if id(value) in seen or is_compared_by_value(value) or inspect.ismodule(value):
        return
    seen.add(id(value))
    if isinstance(value, np.ndarray | list | dict) or hasattr(value, "__dict__"):
        yield value
    holder = value if isinstance(value, dict) else getattr(value, "__dict__", {})
    for inner in value if isinstance(value, list | tuple) else holder.values():
        yield from _changeable(inner, seen)


def _outline(value: Any, is_built_in: bool) -> object:
    if inspect.ismethod(value):
        return value.__func__
    if is_built_in or is_compared_by_value(value) or isinstance(value, slice | set) or inspect.ismodule(value):
        return snapshot(value)
    if value_type := ir.type_of(value):
        array = np.asarray(value)
        fits = value_type.kind != "int" or not array.size or ir.INT_MIN <= array.min() <= array.max() <= ir.INT_MAX
        return value_type, array.dtype, containers_of(value), getattr(value, "_fields", None), fits
    if isinstance(value, Mapping):
        return snapshot(list(value))
    return type(value), len(value) if isinstance(value, list | tuple) else None


def still_true(readings: Iterable[Reading]) -> bool:
    return all(snapshot(read()) == before for read, before in readings)
