"""The functions of Python, math, cmath and numpy that work on each number alone, and the table of all functions."""

from __future__ import annotations

import cmath
import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial, reduce
from typing import Any, TypeVar

import numpy as np

from relayfw.kernel import ir, semantics
from relayfw.kernel.frontend.access import real_or_imag
from relayfw.kernel.frontend.frame import Kit
from relayfw.kernel.frontend.operators import as_sequence, binary, items_of, sequence_type, truth
from relayfw.kernel.frontend.scalars import negation, part, select, widen
from relayfw.kernel.frontend.values import Items, Known, Refusal, Value, constant, described
from relayfw.kernel.prelude import complexes, elementary, reals
from relayfw.kernel.prelude.catalogue import OF_COMPLEXES, OF_REALS, TO_INTS
from relayfw.kernel.totals import NUMBER_TYPES

Handler = Callable[..., Value]
H = TypeVar("H", bound=Handler)

HANDLERS: dict[Any, Handler] = {}
"""For each function in the subset, one with the same parameters after a `Kit`."""

NONE = Known(None)


def provides(*functions: Any) -> Callable[[H], H]:
    def add(handler: H) -> H:
        HANDLERS.update(dict.fromkeys(functions, handler))
        return handler

    return add


def is_none(value: Value) -> bool:
    return isinstance(value, Known) and value.value is None


def number(value: Value) -> ir.Expr:
    if not isinstance(value, ir.Expr):
        raise Refusal(
            f"one number is needed here, not {described(value)}; use numpy's function of that name, or .item()"
        )
    return value


def _of_numbers(function: Any, kit: Kit, *values: Value) -> Value:
    each = partial(kit.scalars.function, function)
    return kit.arrays.elementwise(each, *values) if isinstance(function, np.ufunc) else each(*map(number, values))


def _operator(symbol: str, kit: Kit, x1: Value, x2: Value, /) -> Value:
    return binary(kit, symbol, x1, x2)


def _number_type(kind: ir.Kind, kit: Kit, x: Value, /) -> Value:
    return kit.arrays.elementwise(partial(kit.scalars.converted, kind=kind), x)


def _logical(symbol: str, kit: Kit, x1: Value, x2: Value, /) -> Value:
    return kit.arrays.elementwise(lambda a, b: kit.scalars.binary(symbol, *map(kit.scalars.truth, (a, b))), x1, x2)


def _extreme(choose: Any, kit: Kit, x1: Value, x2: Value, /) -> Value:
    return kit.arrays.elementwise(partial(kit.scalars.extreme, choose, keeps_nan=True), x1, x2)


HANDLERS |= {function: partial(_of_numbers, function) for function in (*OF_REALS, *OF_COMPLEXES, *TO_INTS)}
HANDLERS |= {function: partial(_operator, symbol) for function, symbol in semantics.UFUNC_SYMBOLS.items()}
HANDLERS |= {
    each: partial(_number_type, kind)
    for kind, to in ir.KINDS.items()
    for each in NUMBER_TYPES
    if NUMBER_TYPES[each] is to
}
HANDLERS |= {
    np.logical_and: partial(_logical, "&"),
    np.logical_or: partial(_logical, "|"),
    np.logical_xor: partial(_logical, "^"),
    np.logical_not: lambda kit, x, /: kit.arrays.elementwise(lambda a: negation(kit.scalars.truth(a)), x),
    np.invert: lambda kit, x, /: kit.arrays.elementwise(kit.scalars.invert, x),
    np.negative: lambda kit, x, /: kit.arrays.elementwise(kit.scalars.negative, x),
    np.conj: lambda kit, x, /: kit.arrays.elementwise(kit.scalars.conjugate, x),
    np.abs: lambda kit, x, /: kit.arrays.elementwise(kit.scalars.absolute, x),
    np.square: lambda kit, x, /: kit.arrays.elementwise(partial(kit.scalars.call, reals.square), x),
    np.real: lambda kit, val: real_or_imag(kit, val, "real"),
    np.imag: lambda kit, val: real_or_imag(kit, val, "imag"),
    np.minimum: partial(_extreme, min),
    np.maximum: partial(_extreme, max),
    np.where: lambda kit, c, x, y, /: kit.arrays.elementwise(
        lambda t, a, b: select(kit.scalars.truth(t), a, b), c, x, y
    ),
    bool: lambda kit, x, /: truth(kit, x),
    float: lambda kit, x, /: widen(number(x), "float"),
    pow: lambda kit, base, exp: kit.scalars.binary("**", number(base), number(exp)),
    list: lambda kit, x, /: as_sequence(kit, items_of(kit, x), list),
    tuple: lambda kit, x, /: Items(tuple(items_of(kit, x))),
    slice: lambda kit, *parts: Items((*[NONE] * (len(parts) == 1), *parts, NONE)[:3], slice),
    # The prelude's own, each of which is one C operator.
    reals.bits_of: lambda kit, x: ir.Cast(x, ir.INT, keeps_bits=True),
    reals.float_of: lambda kit, bits: ir.Cast(bits, ir.FLOAT, keeps_bits=True),
    reals.c_truncate: lambda kit, x: ir.Cast(x, ir.INT),
    reals.c_quotient: lambda kit, a, b: ir.Binary("/", a, b, ir.INT),
    reals.c_remainder: lambda kit, a, b: ir.Binary("%", a, b, ir.INT),
}


def _kind(kit: Kit, value: Value) -> ir.Kind:
    return kit.arrays.numbers(value).type.kind


@provides(abs)
def _abs(kit: Kit, x: Value, /) -> Value:
    if sequence_type(x):
        raise Refusal("abs() does not take a list or a tuple; use np.abs")
    return kit.arrays.elementwise(kit.scalars.absolute, x)


@provides(complex)
def _complex(kit: Kit, real: Value, imag: Value = NONE) -> Value:
    if is_none(imag):
        return widen(number(real), "complex")
    return ir.Pair(widen(number(real), "float"), widen(number(imag), "float"))


@provides(round)
def _round(kit: Kit, x: Value, ndigits: Value = NONE) -> Value:
    if not is_none(ndigits):
        raise Refusal("round() to a number of digits works on decimal text; use np.round(float(x), digits)")
    return kit.scalars.function(round, number(x))


@provides(np.round, np.around)
def _numpy_round(kit: Kit, a: Value, decimals: Value = NONE) -> Value:
    digits = kit.session.optional_int(decimals, "the number of decimals") or 0
    if _kind(kit, a) != "float":
        raise Refusal("np.round takes floats here; multiply by 1.0, or take .real and .imag")
    scale, (up, down) = constant(10.0 ** abs(digits)), "*/" if digits > 0 else "/*"

    def rounded(x: ir.Expr) -> ir.Expr:
        if not digits:
            return kit.scalars.function(np.rint, x)
        return kit.scalars.binary(down, kit.scalars.function(np.rint, kit.scalars.binary(up, x, scale)), scale)

    return kit.arrays.elementwise(rounded, a)


@provides(divmod)
def _divmod(kit: Kit, a: Value, b: Value, /) -> Value:
    operands = [kit.arrays.steady(number(each)) for each in (a, b)]
    return Items(tuple(kit.scalars.binary(symbol, *operands) for symbol in ("//", "%")))


@provides(math.log)
def _log(kit: Kit, x: Value, base: Value = NONE, /) -> Value:
    if is_none(base):
        return kit.scalars.function(math.log, number(x))
    return kit.scalars.call(elementary.log_to_base, number(x), number(base))


@provides(np.nan_to_num)
def _nan_to_num(kit: Kit, x: Value, *, nan: Value = NONE, posinf: Value = NONE, neginf: Value = NONE) -> Value:
    stand_ins = [
        (test, kit.arrays.steady(number(each)))
        for test, each in ((math.nan, nan), (math.inf, posinf), (-math.inf, neginf))
        if not is_none(each)
    ]

    def real(value: ir.Expr) -> ir.Expr:
        result: ir.Expr = kit.scalars.call(reals.finite, value)
        for odd, stand_in in stand_ins:
            is_odd = (
                kit.scalars.binary("==", value, constant(odd)) if odd == odd else kit.scalars.call(reals.isnan, value)
            )
            result = select(is_odd, stand_in, result)
        return result

    def finite(value: ir.Expr) -> ir.Expr:
        value = kit.arrays.steady(value)
        if value.type == ir.COMPLEX:
            return ir.Pair(real(part(value, "real")), real(part(value, "imag")))
        return real(value) if value.type == ir.FLOAT else value

    return kit.arrays.elementwise(finite, x)


@provides(math.hypot)
def _hypot(kit: Kit, first: Value, second: Value, /, *others: Value) -> Value:
    return reduce(partial(kit.scalars.function, math.hypot), map(number, (first, second, *others)))


@provides(cmath.polar)
def _polar(kit: Kit, z: Value, /) -> Value:
    held = kit.arrays.steady(widen(number(z), "complex"))
    return Items((kit.scalars.absolute(held), kit.scalars.call(complexes.phase, held)))


@provides(np.angle)
def _angle(kit: Kit, z: Value, deg: Value = NONE) -> Value:
    in_degrees = kit.session.known(deg, "deg")

    def angle(x: ir.Expr) -> ir.Expr:
        radians = kit.scalars.call(complexes.phase, x)
        return kit.scalars.call(elementary.degrees, radians) if in_degrees else radians

    return kit.arrays.elementwise(angle, z)


def _ignoring_nan(choose: Any, kit: Kit, x1: Value, x2: Value, /) -> Value:
    def extreme(a: ir.Expr, b: ir.Expr) -> ir.Expr:
        a, b = kit.arrays.steady(a), kit.arrays.steady(b)
        result = kit.scalars.extreme(choose, a, b)
        return select(kit.scalars.call(reals.isnan, a), b, result) if a.type == ir.FLOAT else result

    return kit.arrays.elementwise(extreme, x1, x2)


HANDLERS |= {np.fmin: partial(_ignoring_nan, min), np.fmax: partial(_ignoring_nan, max)}


@provides(np.sign)
def _sign(kit: Kit, x: Value, /) -> Value:
    if (kind := _kind(kit, x)) not in ("int", "float"):
        raise Refusal("np.sign takes real numbers here; for a complex one write z / abs(z)")
    return kit.arrays.elementwise(
        lambda a: replace(kit.scalars.call(reals.sign, a), span=(-1, 1) if kind == "int" else None), x
    )


@provides(np.clip)
def _clip(kit: Kit, a: Value, a_min: Value = NONE, a_max: Value = NONE) -> Value:
    limits = [(choose, limit) for choose, limit in ((max, a_min), (min, a_max)) if not is_none(limit)]
    for choose, limit in limits:
        a = _extreme(choose, kit, a, limit)
    return kit.arrays.elementwise(lambda x: x, a)
