"""numpy's functions that make arrays, join them and change their shapes."""

from __future__ import annotations

import math
from dataclasses import replace
from functools import partial
from itertools import accumulate

import numpy as np

from relayfw.kernel import ir
from relayfw.kernel.frontend import shapes
from relayfw.kernel.frontend.access import about
from relayfw.kernel.frontend.frame import Kit
from relayfw.kernel.frontend.library import HANDLERS, NONE, is_none, number, provides
from relayfw.kernel.frontend.operators import binary, items_of
from relayfw.kernel.frontend.reductions import axis_of
from relayfw.kernel.frontend.scalars import offset, select, widen
from relayfw.kernel.frontend.twins import aliased
from relayfw.kernel.frontend.values import (
    Array,
    Dense,
    Formula,
    Items,
    Joined,
    Refusal,
    Value,
    constant,
    require_c_int,
)
from relayfw.kernel.spans import distance

_FIRST, _LAST, _ONCE = constant(0), constant(-1), constant(1)


def _kind(kit: Kit, dtype: Value, default: ir.Kind) -> ir.Kind:
    if is_none(dtype):
        return default
    try:
        known = np.dtype(kit.session.known(dtype, "a dtype"))
    except TypeError:
        known = np.dtype(object)
    if (kind := ir.kind_of_dtype(known)) is None:
        raise Refusal("a dtype must be bool, int, float or complex")
    require_c_int(np.zeros(1, known), "this array")
    return kind


def _sizes(kit: Kit, shape: Value) -> tuple[int, ...]:
    sizes = [shape] if isinstance(shape, ir.Expr) else items_of(kit, shape)
    return tuple(kit.session.whole_number(each, "an array's size") for each in sizes)


def _whole(array: Dense) -> Value:
    return array if array.type.shape else array.at(())


@provides(np.full)
def _full(kit: Kit, shape: Value, fill_value: Value, dtype: Value = NONE) -> Value:
    sizes, fill = _sizes(kit, shape), number(fill_value)
    if min(sizes, default=0) < 0:
        raise Refusal("an array's size cannot be negative")
    value = kit.arrays.steady(kit.scalars.converted(fill, _kind(kit, dtype, fill.type.kind)))
    return _whole(Formula(ir.Type(value.type.kind, sizes), lambda _: value))


@provides(np.full_like)
def _full_like(kit: Kit, a: Value, fill_value: Value, dtype: Value = NONE) -> Value:
    like = kit.arrays.numbers(a)
    return _full(kit, about(like, "shape"), fill_value, about(like, "dtype") if is_none(dtype) else dtype)


def _filled(fill: float, kit: Kit, shape: Value, dtype: Value = NONE) -> Value:
    return _full(kit, shape, constant(fill), dtype)


def _filled_like(fill: float, kit: Kit, a: Value, dtype: Value = NONE) -> Value:
    return _full_like(kit, a, constant(fill > 0), dtype)


FILLS = {np.zeros: 0.0, np.empty: 0.0, np.ones: 1.0}
FILLS_LIKE = {np.zeros_like: 0.0, np.empty_like: 0.0, np.ones_like: 1.0}
HANDLERS |= {function: partial(_filled, fill) for function, fill in FILLS.items()}
HANDLERS |= {function: partial(_filled_like, fill) for function, fill in FILLS_LIKE.items()}
HANDLERS |= {
    getattr(np, name): partial(lambda name, kit, a: about(kit.arrays.numbers(a), name), name)
    for name in ("shape", "size", "ndim")
}
HANDLERS[np.iscomplexobj] = lambda kit, x: constant(kit.arrays.numbers(x).type.kind == "complex")


@provides(np.array, np.copy)
def new_array(kit: Kit, values: Value, /, dtype: Value = NONE) -> Value:
    array = kit.arrays.numbers(values)
    kind = _kind(kit, dtype, array.type.kind)
    if isinstance(array, Joined) and ir.widest(kind, array.type.kind) == kind:
        return replace(array, type=ir.Type(kind, array.type.shape), containers=())
    return kit.arrays.elementwise(partial(kit.scalars.converted, kind=kind), array)


@provides(np.asarray)
def _as_array(kit: Kit, a: Value, dtype: Value = NONE) -> Value:
    is_already = isinstance(a, Array) and not a.containers and _kind(kit, dtype, a.type.kind) == a.type.kind
    return a if is_already else new_array(kit, a, dtype)


def _ndarray(kit: Kit, a: Value) -> Dense:
    """A list becomes a new array, of which there can be views."""
    return kit.arrays.dense(_as_array(kit, a))


@provides(np.arange)
def _arange(kit: Kit, start: Value, stop: Value, /) -> Value:
    """Only the length need be fixed. A range of constants is folded before it gets here."""
    first = widen(number(start), "int")
    length = distance(first, widen(number(stop), "int"))
    if length is None:
        length = kit.session.whole_number(binary(kit, "-", stop, start), "the length of np.arange")
    first = kit.arrays.steady(first)
    return Formula(ir.Type("int", (max(length, 0),)), lambda k: offset(k[0], first))


@provides(np.ravel)
def ravel(kit: Kit, a: Value) -> Dense:
    array = _ndarray(kit, a)
    if len(array.type.shape) == 1:
        return array
    flat = kit.arrays.new("flat", ir.Type(array.type.kind, (max(array.type.size, 1),)))
    kit.arrays.store(shapes.folded_up(flat, array.type.shape), array)
    # Whether numpy copies depends on how the rows lie in its memory.
    shared = aliased(array)
    return replace(shapes.copied(shapes.window(flat, 0, 0, array.type.size)), shares=shared)


@provides(np.reshape)
def _reshape(kit: Kit, a: Value, /, shape: Value) -> Value:
    flat, sizes = ravel(kit, a), _sizes(kit, shape)
    others = math.prod(each for each in sizes if each != -1)
    fitted = tuple(flat.type.size // max(others, 1) if each == -1 else each for each in sizes)
    if math.prod(fitted) != flat.type.size or sizes.count(-1) > 1 or min(fitted, default=0) < 0:
        raise Refusal(f"{flat.type.size} values do not make the shape {sizes}")
    return _whole(shapes.folded_up(flat, fitted))


@provides(np.transpose)
def _transpose(kit: Kit, a: Value, axes: Value = NONE) -> Value:
    array = _ndarray(kit, a)
    count = len(array.type.shape)
    order = None if is_none(axes) else [axis_of(kit, each, count) for each in items_of(kit, axes)]
    if order is not None and sorted(order) != list(range(count)):
        raise Refusal("name each axis once")
    return _whole(shapes.transposed(array, order))


@provides(np.flip)
def _flip(kit: Kit, m: Value, axis: Value = NONE) -> Value:
    array = _ndarray(kit, m)
    shape = array.type.shape
    for each in range(len(shape)) if is_none(axis) else [axis_of(kit, axis, len(shape))]:
        array = shapes.window(array, each, shape[each] - 1, shape[each], -1)
    return _whole(array)


def _parts(kit: Kit, arrays: Value) -> list[ir.Expr | Array]:
    parts = [kit.arrays.numbers(each) for each in items_of(kit, arrays)]
    if not parts:
        raise Refusal("there is nothing to join")
    return parts


def _with_axes(kit: Kit, value: ir.Expr | Array, least: int) -> ir.Expr | Array:
    while len(value.type.shape) < least:
        value = kit.arrays.stacked([value], 0)
    return value


def _joined(kit: Kit, parts: list[ir.Expr | Array], axis: Value) -> Value:
    shape = parts[0].type.shape
    if not all(each.type.shape for each in parts):
        raise Refusal("a single number has no axis to join along; put it in square brackets")
    along = axis_of(kit, axis, len(shape))
    if len({(len(x.type.shape), *x.type.shape[:along], *x.type.shape[along + 1 :]) for x in parts}) > 1:
        raise Refusal(f"these do not fit side by side: {', '.join(str(each.type) for each in parts)}")
    lengths = [each.type.shape[along] for each in parts]
    places = [
        partial(shapes.window, axis=along, start=start, length=length)
        for start, length in zip(accumulate([0, *lengths]), lengths, strict=False)
    ]
    return kit.arrays.joined((*shape[:along], sum(lengths), *shape[along + 1 :]), places, parts)


@provides(np.concatenate)
def _concatenate(kit: Kit, arrays: Value, /, axis: Value = _FIRST) -> Value:
    return _joined(kit, _parts(kit, arrays), axis)


@provides(np.hstack)
def _hstack(kit: Kit, tup: Value) -> Value:
    parts = [_with_axes(kit, each, 1) for each in _parts(kit, tup)]
    return _joined(kit, parts, constant(int(len(parts[0].type.shape) > 1)))


@provides(np.vstack)
def _vstack(kit: Kit, tup: Value) -> Value:
    return _joined(kit, [_with_axes(kit, each, 2) for each in _parts(kit, tup)], _FIRST)


@provides(np.stack)
def _stack(kit: Kit, arrays: Value, axis: Value = _FIRST) -> Value:
    parts = _parts(kit, arrays)
    return kit.arrays.stacked(parts, axis_of(kit, axis, len(parts[0].type.shape) + 1))


@provides(np.column_stack)
def _column_stack(kit: Kit, tup: Value) -> Value:
    parts = [_with_axes(kit, each, 1) for each in _parts(kit, tup)]
    return _joined(kit, [x if x.type.shape[1:] else kit.arrays.stacked([x], 1) for x in parts], constant(1))


@provides(np.append)
def _append(kit: Kit, arr: Value, values: Value, axis: Value = NONE) -> Value:
    parts = _parts(kit, Items((arr, values)))
    if is_none(axis):
        parts = [ravel(kit, each) if each.type.shape[1:] else _with_axes(kit, each, 1) for each in parts]
    return _joined(kit, parts, _FIRST if is_none(axis) else axis)


@provides(np.roll)
def _roll(kit: Kit, a: Value, shift: Value, axis: Value = NONE) -> Value:
    array, places = kit.arrays.dense(a), widen(number(shift), "int")
    if is_none(axis) and len(array.type.shape) != 1:
        return _reshape(kit, new_array(kit, _roll(kit, ravel(kit, array), shift)), about(array, "shape"))
    along = axis_of(kit, _FIRST if is_none(axis) else axis, len(array.type.shape))
    length = array.type.shape[along]
    if isinstance(places, ir.Const) or not length:
        cut = -places.value % length if isinstance(places, ir.Const) and length else 0
        ends = [shapes.window(array, along, cut, length - cut), shapes.window(array, along, 0, cut)]
        return _joined(kit, list(ends), constant(along))
    places = kit.arrays.hold(kit.scalars.binary("%", places, constant(length)), "shift")

    def source(k: ir.Expr) -> ir.Expr:
        back = kit.scalars.binary("-", k, places)
        return select(kit.scalars.binary("<", k, places), offset(back, length), back)

    rolled = shapes.rearranged(array, array.type.shape, lambda k: (*k[:along], source(k[along]), *k[along + 1 :]))
    return shapes.copied(rolled)


@provides(np.diff)
def _diff(kit: Kit, a: Value, n: Value = _ONCE, axis: Value = _LAST) -> Value:
    result = _as_array(kit, a)
    for _ in range(kit.session.whole_number(n, "the number of differences")):
        array = kit.arrays.reusable(kit.arrays.dense(result))
        along = axis_of(kit, axis, len(array.type.shape))
        later, earlier = (shapes.window(array, along, k, max(array.type.shape[along] - 1, 0)) for k in (1, 0))
        result = binary(kit, "!=" if array.type.kind == "bool" else "-", later, earlier)
    return result


@provides(np.outer)
def _outer(kit: Kit, a: Value, b: Value) -> Value:
    return binary(kit, "*", shapes.with_axis(ravel(kit, a), 1), ravel(kit, b))


@provides(np.diagonal)
def _diagonal(kit: Kit, a: Value) -> Value:
    array = _ndarray(kit, a)
    if len(array.type.shape) != 2:
        raise Refusal("a diagonal is of an array of two axes here")
    diagonal = shapes.copied(shapes.rearranged(array, (min(array.type.shape),), lambda k: (*k, *k)))
    return replace(diagonal, shares=aliased(array))


@provides(np.diag)
def _diag(kit: Kit, v: Value) -> Value:
    array = kit.arrays.dense(v)
    if len(array.type.shape) != 1:
        return _diagonal(kit, array)
    zero = constant(False)
    return kit.arrays.formula(
        array.type.shape * 2, lambda k: select(kit.scalars.binary("==", *k), array.at(k[:1]), zero), array
    )
