"""Sums, extremes and products of arrays."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial, reduce
from typing import Any

import numpy as np

from relayfw.kernel import ir
from relayfw.kernel.frontend import shapes
from relayfw.kernel.frontend.code import choice
from relayfw.kernel.frontend.frame import Kit
from relayfw.kernel.frontend.library import HANDLERS, NONE, is_none, number, provides
from relayfw.kernel.frontend.operators import binary, operate, truth
from relayfw.kernel.frontend.scalars import all_or_any, negation, part, widen
from relayfw.kernel.frontend.values import Array, Dense, Indexes, Items, Refusal, Value, constant, described

Combine = Callable[[ir.Expr, ir.Expr], ir.Expr]


def axis_of(kit: Kit, axis: Value, axes: int) -> int:
    chosen = kit.session.whole_number(axis, "an axis")
    if not -axes <= chosen < axes:
        raise Refusal(f"there is no axis {chosen} in an array of {axes} axes")
    return chosen % axes


def _over(kit: Kit, a: Value, axis: Value, keepdims: Value, compute: Callable[[Dense, int | None], Value]) -> Value:
    array = kit.arrays.dense(a)
    chosen = None if is_none(axis) else axis_of(kit, axis, len(array.type.shape))
    result = compute(array, chosen)
    for kept in range(len(array.type.shape)) if chosen is None else [chosen]:
        result = shapes.with_axis(kit.arrays.dense(result), kept) if kit.session.known(keepdims, "keepdims") else result
    return result


def _combination(kit: Kit, name: str) -> tuple[Combine, ir.Expr | None]:
    """How a reduction takes in one more element, and what it starts from."""
    scalars = kit.scalars
    if name in ("min", "max"):
        return partial(scalars.extreme, min if name == "min" else max, keeps_nan=True), None
    if name in ("any", "all"):
        return lambda a, b: scalars.binary("|" if name == "any" else "&", a, scalars.truth(b)), constant(name == "all")
    return partial(scalars.binary, "+" if name == "sum" else "*"), constant(int(name == "prod"))


def _reduction(name: str, kit: Kit, a: Value, axis: Value = NONE, *, keepdims: Value = NONE) -> Value:
    return _over(
        kit, a, axis, keepdims, lambda array, chosen: kit.arrays.reduced(array, chosen, *_combination(kit, name))
    )


HANDLERS |= {getattr(np, name): partial(_reduction, name) for name in ("sum", "prod", "min", "max", "any", "all")}
HANDLERS |= {np.amin: HANDLERS[np.min], np.amax: HANDLERS[np.max]}


@provides(np.count_nonzero)
def _count_nonzero(kit: Kit, a: Value, axis: Value = NONE) -> Value:
    return _reduction("sum", kit, kit.arrays.elementwise(kit.scalars.truth, a), axis)


@provides(np.mean)
def _mean(kit: Kit, a: Value, axis: Value = NONE, *, keepdims: Value = NONE) -> Value:
    def mean(array: Dense, chosen: int | None) -> Value:
        total = kit.arrays.reduced(array, chosen, partial(kit.scalars.binary, "+"), constant(0.0))
        return binary(kit, "/", total, constant(array.type.size if chosen is None else array.type.shape[chosen]))

    return _over(kit, a, axis, keepdims, mean)


@provides(np.linalg.norm)
def _norm(kit: Kit, x: Value, ord: Value = NONE, axis: Value = NONE, keepdims: Value = NONE) -> Value:
    order, scalars, array = kit.session.known(ord, "the order of a norm"), kit.scalars, kit.arrays.dense(x)
    is_vector = len(array.type.shape) == 1 or not is_none(axis)
    if order not in ((None, 1, 2, math.inf) if is_vector else (None, "fro")):
        raise Refusal("a norm here is of order 1, 2 or np.inf, or a matrix's Frobenius norm; write the others as sums")

    def size(value: ir.Expr) -> ir.Expr:
        value = kit.arrays.steady(widen(value, ir.widest(value.type.kind, "float")))
        if order in (1, math.inf):
            return scalars.absolute(value)
        parts = [part(value, name) for name in ("real", "imag")[: 1 + (value.type == ir.COMPLEX)]]
        return reduce(partial(scalars.binary, "+"), [scalars.binary("*", each, each) for each in parts])

    sizes = kit.arrays.elementwise(size, array)
    total = _reduction("max" if order == math.inf else "sum", kit, sizes, axis, keepdims=keepdims)
    return total if order in (1, math.inf) else HANDLERS[np.sqrt](kit, total)


def _position(symbol: str, kit: Kit, a: Value, axis: Value = NONE) -> Value:
    """The first of the extremes, or the first NaN."""
    code, compare = kit.code, kit.scalars.binary

    def find(line: Dense) -> ir.Expr:
        if not line.type.size:
            raise Refusal("an empty array has no largest or smallest element; check the slice")
        shape, kind = line.type.shape, ir.Type(line.type.kind)
        best, found = code.variable("best", kind), code.variable("position", ir.INT)
        code.assign(best, line.at((constant(0),) * len(shape)))
        code.assign(found, constant(0))
        skipped = int(len(shape) == 1)
        rest = shapes.window(line, 0, 1, shape[0] - 1) if skipped else line

        def try_one(indexes: Indexes) -> None:
            value = kit.arrays.steady(rest.at(indexes))
            is_better = compare(symbol, value, best)
            if kind == ir.FLOAT:
                is_better = compare(
                    "&", compare("==", best, best), negation(compare("<=" if symbol == ">" else ">=", value, best))
                )
            with code.into() as better:
                code.assign(best, value)
                code.assign(found, compare("+", shapes.flat_position(shape, indexes), constant(skipped)))
            code.emit(choice(is_better, better, []))

        code.for_each(rest.type.shape, try_one)
        return ir.Var(found.name, "local", ir.INT, (0, line.type.size - 1))

    return _over(kit, a, axis, NONE, lambda array, chosen: kit.arrays.along(array, chosen, find))


HANDLERS |= {np.argmax: partial(_position, ">"), np.argmin: partial(_position, "<")}


def _iterated(kit: Kit, values: Value) -> Dense:
    if not isinstance(values, Array | Items):
        raise Refusal(f"an array or a tuple is needed here, not {described(values)}")
    return kit.arrays.dense(values)


def _row(kit: Kit, values: Value) -> Dense:
    if len((array := _iterated(kit, values)).type.shape) != 1:
        raise Refusal("Python's own function would compare whole rows here; use numpy's function of that name")
    return array


@provides(sum)
def _python_sum(kit: Kit, values: Value, /, start: Value = NONE) -> Value:
    start = constant(0) if is_none(start) else start
    if isinstance(values, Items):
        return reduce(partial(operate, kit, "+"), values.items, start)
    array = _iterated(kit, values)
    if len(array.containers) > 1:
        raise Refusal("sum() would join these lists; use np.sum")
    if len(array.type.shape) == 1 and isinstance(start, ir.Expr):
        first = widen(start, ir.widest(start.type.kind, "int"))
        return kit.arrays.reduced(array, None, partial(kit.scalars.binary, "+"), first)
    return binary(kit, "+", start, _reduction("sum", kit, array, constant(0)))


def _python_extreme(choose: Any, kit: Kit, first: Value, /, *others: Value, key: Value = NONE) -> Value:
    if not is_none(key):
        raise Refusal(f"{choose.__name__}() takes no key here; use np.arg{choose.__name__} on an array of the keys")
    combine, values = partial(kit.scalars.extreme, choose), Items((first, *others)) if others else first
    if not isinstance(values, Items) or not values.items:
        return kit.arrays.reduced(_row(kit, values), None, combine, None)
    if not all(isinstance(each, ir.Expr) for each in values.items):
        raise Refusal(f"{choose.__name__}() compares single numbers; use np.{choose.__name__}imum on arrays")
    return reduce(combine, map(number, values.items))


def _python_search(name: str, kit: Kit, values: Value, /) -> Value:
    if isinstance(values, Items):
        tests = [truth(kit, each) for each in values.items]
        return all_or_any("&&" if name == "all" else "||", tests)
    return _reduction(name, kit, _row(kit, values))


HANDLERS |= {
    min: partial(_python_extreme, min),
    max: partial(_python_extreme, max),
    any: partial(_python_search, "any"),
    all: partial(_python_search, "all"),
    math.prod: lambda kit, values, /: _reduction("prod", kit, _row(kit, values)),
    math.fsum: lambda kit, values, /: _python_sum(kit, _row(kit, values), constant(0.0)),
}


@provides(np.dot)
def _dot(kit: Kit, a: Value, b: Value) -> Value:
    return binary(kit, "*" if isinstance(a, ir.Expr) or isinstance(b, ir.Expr) else "@", a, b)
