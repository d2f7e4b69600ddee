"""What stands in square brackets after an array: indexes, slices, new axes and arrays of indexes."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from relayfw.kernel import ir
from relayfw.kernel.frontend import shapes
from relayfw.kernel.frontend.arrays import Arrays
from relayfw.kernel.frontend.scalars import offset
from relayfw.kernel.frontend.session import Session
from relayfw.kernel.frontend.values import (
    Array,
    Dense,
    Indexes,
    Items,
    Known,
    Refusal,
    Value,
    constant,
    described,
    new_constant,
)
from relayfw.kernel.spans import distance, span_of

MASK_HAS_NO_SIZE = (
    "a mask picks a number of elements that is not fixed; use np.where(mask, x, 0), and mask.sum() for their number"
)
_SLICE_NOT_FIXED = (
    "a slice needs a fixed length and must be provably inside its array; "
    "index with an array instead, as in x[(start + np.arange(n)) % len(x)], or mask with np.where"
)


@dataclass(frozen=True)
class Picked:
    array: Dense
    """Has no axes if it is one element."""
    is_view: bool
    """False if an array of indexes picked it, which numpy copies on reading."""


class Indexing:
    def __init__(self, session: Session, arrays: Arrays) -> None:
        self._session = session
        self._arrays = arrays

    def pick(self, array: Dense, index: Value) -> Picked:
        is_several = isinstance(index, Items) and index.maker is tuple
        items = list(index.items) if isinstance(index, Items) and is_several else [index]
        if array.containers and isinstance(index, Array | Items) and not _is_slice(index):
            raise Refusal(f"{described(array)} takes one index or one slice; make it an array with np.array")
        items = self._without_ellipsis(items, len(array.type.shape))
        arrays = [k for k, each in enumerate(items) if isinstance(each, Array | Items) and not _is_slice(each)]
        if len(arrays) > 1 or (arrays and len(array.type.shape) > 2):
            return Picked(self._by_arrays(array, items), False)
        containers, axis = array.containers, 0
        is_element = len(items) == len(array.type.shape) and all(isinstance(each, ir.Expr) for each in items)
        for item in items:
            if isinstance(item, Known) and item.value is None:
                array, axis = shapes.with_axis(array, axis), axis + 1
            elif isinstance(item, Items) and _is_slice(item):
                array, axis = self._slice(array, axis, *item.items), axis + 1
            elif isinstance(item, Array | Items):
                before = len(array.type.shape)
                array = self._take(array, axis, item)
                axis += len(array.type.shape) - before + 1
            else:
                position = self.position(item, array.type.shape[axis])
                array = shapes.row(array, axis, position if is_element else self._arrays.hold(position, "row"))
                containers = containers[1:]
        # A slice of a list is a copy.
        is_copy = bool(arrays) or (bool(containers) and _is_slice(items[0]))
        return Picked(replace(array, containers=containers), not is_copy)

    def position(self, index: Value, length: int) -> ir.Expr:
        if not isinstance(index, ir.Expr) or index.type != ir.INT:
            raise Refusal(f"an index must be an int, not {described(index)}; convert it with int()")
        if length == ir.UNSIZED:
            return index
        if isinstance(index, ir.Const) and not -length <= index.value < length:
            raise Refusal(f"index {index.value} is outside an array of {length}")
        if not length:
            raise Refusal("this array is empty; check the slice")
        span = span_of(index)
        if span and -length <= span[0] <= span[1] < 0:
            return offset(index, length)
        is_inside = self._session.on_host or (span and span[0] >= 0 and span[1] < length)
        return index if is_inside else ir.Checked(index, length)

    def _without_ellipsis(self, items: list[Value], axes: int) -> list[Value]:
        dots = [k for k, each in enumerate(items) if isinstance(each, Known) and each.value is ...]
        used = sum(not (isinstance(each, Known) and each.value in (None, ...)) for each in items)
        if used > axes or len(dots) > 1:
            raise Refusal(
                f"there are {used} indexes for an array of {axes} axes" if axes else "a number has no elements"
            )
        everything = Items((Known(None),) * 3, slice)
        return [*items[: dots[0]], *[everything] * (axes - used), *items[dots[0] + 1 :]] if dots else items

    def _slice(self, array: Dense, axis: int, start: Value, stop: Value, stride: Value) -> Dense:
        length = array.type.shape[axis]
        if length == ir.UNSIZED:
            raise Refusal("this array has no fixed size, so index its elements one by one")
        step = self._session.optional_int(stride, "the step of a slice")
        if step == 0:
            raise Refusal("the step of a slice cannot be zero")
        if isinstance(start, ir.Expr) and isinstance(stop, ir.Expr) and start.type == stop.type == ir.INT:
            gap, first, last = distance(start, stop), span_of(start), span_of(stop)
            fits = first and last and min(*first, *last) >= 0 and max(*first, *last) <= length
            if fits and gap is not None and (step or 1) > 0:
                return shapes.window(array, axis, self._arrays.hold(start, "start"), len(range(gap)[::step]), step or 1)
        limits = [self._session.optional_int(each, refusal=_SLICE_NOT_FIXED) for each in (start, stop)]
        chosen = range(length)[limits[0] : limits[1] : step]
        return shapes.window(array, axis, max(chosen.start, 0), len(chosen), chosen.step)

    def _positions(self, value: Value, length: int) -> Dense:
        numbers = self._arrays.numbers(value)
        if numbers.type.kind == "bool":
            mask = np.asarray(self._session.known(numbers, refusal=MASK_HAS_NO_SIZE))
            if mask.shape != (length,):
                raise Refusal(MASK_HAS_NO_SIZE if mask.ndim > 1 else f"the mask should have {length} elements")
            numbers = new_constant(np.flatnonzero(mask))
        chosen = self._arrays.dense(numbers)
        # A store through the indexes could change them.
        chosen = self._arrays.in_memory(chosen) if _may_change(chosen) else chosen
        return self._arrays.dense(self._arrays.elementwise(lambda k: self.position(k, length), chosen))

    def _take(self, array: Dense, axis: int, value: Value) -> Dense:
        shape, chosen = array.type.shape, self._positions(value, array.type.shape[axis])
        end = axis + len(chosen.type.shape)

        def source(indexes: Indexes) -> Indexes:
            return (*indexes[:axis], chosen.at(indexes[axis:end]), *indexes[end:])

        return shapes.rearranged(array, (*shape[:axis], *chosen.type.shape, *shape[axis + 1 :]), source)

    def _by_arrays(self, array: Dense, items: Sequence[Value]) -> Dense:
        if any(isinstance(each, Known) or _is_slice(each) for each in items):
            raise Refusal("arrays of indexes and slices are mixed here; index one axis at a time")
        chosen = [self._positions(each, length) for each, length in zip(items, array.type.shape, strict=False)]
        shape = shapes.common_shape(*(each.type.shape for each in chosen))
        chosen = [shapes.broadcast(each, shape) for each in chosen]
        return shapes.rearranged(
            array,
            (*shape, *array.type.shape[len(items) :]),
            lambda indexes: (*(each.at(indexes[: len(shape)]) for each in chosen), *indexes[len(shape) :]),
        )


def _is_slice(value: Any) -> bool:
    return isinstance(value, Items) and value.maker is slice


def _may_change(array: Dense) -> bool:
    return bool(array.type.size) and any(isinstance(x, ir.Var) and x.scope in ("local", "state") for x in array.reads)


def as_value(picked: Picked) -> Value:
    """What reading gives."""
    array = picked.array
    if not array.type.shape:
        return array.at(())
    return array if picked.is_view else replace(shapes.copied(array), containers=array.containers)


def first_axis(array: Dense, index: ir.Expr | int) -> Value:
    """For an index that is known to be inside."""
    picked = shapes.row(array, 0, constant(index) if isinstance(index, int) else index)
    return as_value(Picked(replace(picked, containers=array.containers[1:]), True))
