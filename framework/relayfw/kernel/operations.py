"""Python's operators and built-in functions as IR, with Python's meaning."""

from __future__ import annotations

import cmath
import math
import operator
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial, reduce
from typing import Any

import numpy as np

from relayfw.kernel import ir, prelude, semantics
from relayfw.kernel.spans import span_of

CallHelper = Callable[[Callable[..., Any], Sequence[ir.Expr]], ir.Call]


class Refusal(Exception):
    """Code outside the subset. The translator adds the file and the line."""


_FOLD: dict[str, Callable[[Any, Any], Any]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": semantics.divide,
    "//": semantics.floor_divide,
    "%": semantics.modulo,
    "**": semantics.power,
    "&": operator.and_,
    "|": operator.or_,
    "^": operator.xor,
    "<<": operator.lshift,
    ">>": operator.rshift,
}
COMPARISONS: dict[str, Callable[[Any, Any], Any]] = {
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "==": operator.eq,
    "!=": operator.ne,
}
_COMPLEX = {
    "+": prelude.complex_add,
    "-": prelude.complex_subtract,
    "*": prelude.complex_multiply,
    "/": prelude.complex_divide,
}
_MATH = (
    *("sqrt", "sin", "cos", "tan", "atan", "atan2", "exp", "log", "hypot"),
    *("fabs", "copysign", "floor", "ceil", "radians", "degrees"),
)
# On one real number these mean what math's do. numpy's floor, ceil and round do not: they give floats.
_FROM_NUMPY: dict[Any, Any] = {
    **{getattr(np, name): getattr(math, name) for name in ("sqrt", "sin", "cos", "exp", "log", "isnan", "isfinite")},
    np.abs: abs,
    np.arctan2: math.atan2,
    np.angle: cmath.phase,
}
_IN_PRELUDE: dict[Any, Callable[..., Any]] = {
    **{getattr(math, name): getattr(prelude, name) for name in (*_MATH, "isnan", "isfinite", "isinf")},
    math.pow: prelude.power,
    cmath.phase: prelude.phase,
    cmath.exp: prelude.complex_exp,
    round: prelude.round_to_even,
}
_OVER_ARRAYS: dict[Any, Callable[..., Any]] = {
    sum: prelude.sum_of,
    any: prelude.any_of,
    all: prelude.all_of,
    min: prelude.smallest_of,
    max: prelude.largest_of,
}
FUNCTIONS_ALLOWED = (
    "abs, min, max, sum, any, all, len, round, bool, int, float, complex, cmath.phase, cmath.exp, "
    f"math.{{{', '.join(_MATH)}, pow, isnan, isfinite, isinf}}"
)


def constant(value: Any) -> ir.Const:
    if isinstance(value, int) and not ir.INT_MIN <= value <= ir.INT_MAX:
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
        raise Refusal(f"{what} does not fit a 32-bit int")


def scalar(value: ir.Expr) -> ir.Expr:
    if value.type.shape:
        raise Refusal(f"a whole array ({value.type}) is used where one value is needed; loop over its elements")
    return value


def widen(value: ir.Expr, kind: ir.Kind) -> ir.Expr:
    if scalar(value).type.kind == kind:
        return value
    if ir.widest(value.type.kind, kind) != kind:
        mend = ".real or abs()" if value.type.kind == "complex" else f"{kind}()"
        raise Refusal(f"a {value.type} is used where {kind} is needed; convert it with {mend}")
    if isinstance(value, ir.Const):
        return constant(ir.KINDS[kind](value.value))
    if kind == "complex":
        return ir.Pair(widen(value, "float"), constant(0.0))
    return ir.Cast(value, ir.Type(kind))


def negation(condition: ir.Expr) -> ir.Expr:
    return constant(not condition.value) if isinstance(condition, ir.Const) else ir.Unary("!", condition, ir.BOOL)


def conjunction(symbol: str, left: ir.Expr, right: ir.Expr) -> ir.Expr:
    if isinstance(left, ir.Const):
        return right if left.value == (symbol == "&&") else left
    return ir.Binary(symbol, left, right, ir.BOOL)


class Operations:
    def __init__(self, call_helper: CallHelper) -> None:
        self._call_helper = call_helper

    def _call(self, helper: Callable[..., Any], *arguments: ir.Expr) -> ir.Call:
        return self._call_helper(helper, arguments)

    def truth(self, value: ir.Expr) -> ir.Expr:
        return value if scalar(value).type == ir.BOOL else self.compare("!=", value, constant(0))

    def negative(self, value: ir.Expr) -> ir.Expr:
        if scalar(value).type == ir.BOOL:
            raise Refusal("a bool has no negative; use not, or convert it with int()")
        if isinstance(value, ir.Const):
            return constant(-value.value)
        if value.type == ir.COMPLEX:
            return self._call(prelude.complex_negate, value)
        return ir.Unary("-", value, value.type)

    def compare(self, symbol: str, left: ir.Expr, right: ir.Expr) -> ir.Expr:
        kind = ir.widest(scalar(left).type.kind, scalar(right).type.kind)
        if kind == "complex" and symbol not in ("==", "!="):
            raise Refusal("complex numbers have no order; compare abs(), .real or .imag")
        if isinstance(left, ir.Const) and isinstance(right, ir.Const):
            return constant(COMPARISONS[symbol](left.value, right.value))
        if kind == "complex":
            equal = self._call(prelude.complex_equal, left, right)
            return equal if symbol == "==" else negation(equal)
        return ir.Binary(symbol, widen(left, kind), widen(right, kind), ir.BOOL)

    def binary(self, symbol: str, left: ir.Expr, right: ir.Expr) -> ir.Expr:
        kind = ir.widest(scalar(left).type.kind, scalar(right).type.kind)
        bitwise = symbol in ("&", "|", "^", "<<", ">>")
        if bitwise and kind not in ("bool", "int"):
            raise Refusal(f"{symbol} needs ints or bools")
        if kind == "bool" and symbol not in ("&", "|", "^"):
            raise Refusal(f"{symbol} between two bools means one thing to Python and another to numpy; use int()")
        if kind == "complex" and symbol in ("//", "%"):
            raise Refusal(f"{symbol} needs real numbers")
        if symbol in ("<<", ">>") and not (isinstance(right, ir.Const) and 0 <= right.value < 32):
            raise Refusal("a shift must be by a constant from 0 to 31")
        if isinstance(left, ir.Const) and isinstance(right, ir.Const):
            return constant(_FOLD[symbol](left.value, right.value))
        if symbol == "**":
            return self._power(left, right)
        if kind == "complex":
            return self._complex(symbol, left, right)
        kind = "float" if symbol == "/" else kind
        left, right = widen(left, kind), widen(right, kind)
        if symbol in ("//", "%"):
            return self._floored(symbol, left, right)
        return ir.Binary(symbol, left, right, ir.Type(kind))

    def part(self, value: ir.Expr, name: str) -> ir.Expr:
        if scalar(value).type != ir.COMPLEX:
            return value if name == "real" else constant(ir.KINDS[value.type.kind]())
        if isinstance(value, ir.Const):
            return constant(getattr(value.value, name))
        return ir.Part(value, "re" if name == "real" else "im")

    def conjugate(self, value: ir.Expr) -> ir.Expr:
        return self._call(prelude.conjugate, value) if scalar(value).type == ir.COMPLEX else value

    def builtin(self, function: Any, arguments: Sequence[ir.Expr]) -> ir.Expr | None:
        """A call to a function that the subset provides, or None if it does not provide this one."""
        if function is np.exp and arguments and arguments[0].type == ir.COMPLEX:
            function = cmath.exp
        function = _FROM_NUMPY.get(function, function)
        if function is len and len(arguments) == 1:
            if not arguments[0].type.shape or arguments[0].type.shape[0] == ir.UNSIZED:
                raise Refusal("len() needs an array of a fixed size")
            return constant(arguments[0].type.shape[0])
        if function in _OVER_ARRAYS and len(arguments) == 1 and len(arguments[0].type.shape) == 1:
            return self._call(_OVER_ARRAYS[function], *arguments)
        build = self._builders().get((function, len(arguments)))
        if function in _IN_PRELUDE:
            build = partial(self._call, _IN_PRELUDE[function])
        elif function in (min, max) and len(arguments) > 1:
            return reduce(partial(self._extreme, function), arguments)
        if build is None:
            return None
        result = build(*map(scalar, arguments))
        constants = [each.value for each in arguments if isinstance(each, ir.Const)]
        if len(constants) == len(arguments) and getattr(function, "__module__", "") != prelude.__name__:
            return constant(semantics.TOTAL.get(function, function)(*constants))
        return result

    def _builders(self) -> dict[tuple[Any, int], Callable[..., ir.Expr]]:
        return {
            (abs, 1): self._abs,
            (bool, 1): self.truth,
            (int, 1): lambda x: self._call(prelude.to_int, x) if x.type == ir.FLOAT else widen(x, "int"),
            (float, 1): lambda x: widen(x, "float"),
            (complex, 1): lambda x: widen(x, "complex"),
            (complex, 2): lambda re, im: ir.Pair(widen(re, "float"), widen(im, "float")),
            (prelude.bits_of, 1): lambda x: ir.Cast(x, ir.INT, keeps_bits=True),
            (prelude.float_of, 1): lambda x: ir.Cast(x, ir.FLOAT, keeps_bits=True),
            (prelude.c_truncate, 1): lambda x: ir.Cast(x, ir.INT),
            (prelude.c_quotient, 2): lambda a, b: ir.Binary("/", a, b, ir.INT),
            (prelude.c_remainder, 2): lambda a, b: ir.Binary("%", a, b, ir.INT),
        }

    def _abs(self, value: ir.Expr) -> ir.Expr:
        helpers: dict[str, Callable[..., Any]] = {"float": prelude.fabs, "complex": prelude.complex_abs}
        return self._call(helpers.get(value.type.kind, prelude.int_abs), value)

    def _extreme(self, choose: Any, left: ir.Expr, right: ir.Expr) -> ir.Expr:
        kind = ir.widest(left.type.kind, right.type.kind)
        if kind == "complex":
            raise Refusal("complex numbers have no order; compare abs(), .real or .imag")
        left, right = widen(left, kind), widen(right, kind)
        if isinstance(left, ir.Const) and isinstance(right, ir.Const):
            return constant(choose(left.value, right.value))
        call = self._call(prelude.smaller if choose is min else prelude.larger, left, right)
        if kind != "int":
            return call
        a, b = (span_of(each) or (ir.INT_MIN, ir.INT_MAX) for each in (left, right))
        return replace(call, span=(choose(a[0], b[0]), choose(a[1], b[1])))

    def _power(self, base: ir.Expr, exponent: ir.Expr) -> ir.Expr:
        if isinstance(exponent, ir.Const) and exponent.value == 0.5 and base.type != ir.COMPLEX:
            return self._call(prelude.sqrt, base)
        if not (isinstance(exponent, ir.Const) and exponent.value in (2, 3, 4)):
            if ir.widest(base.type.kind, exponent.type.kind) != "float":
                raise Refusal("** on ints or complex numbers takes only the constants 2, 3 and 4; use float()")
            return self._call(prelude.power, base, exponent)
        base = widen(base, ir.widest(base.type.kind, exponent.type.kind))
        squared = self._call(prelude.square, base)
        if exponent.value == 2:
            return squared
        return self.binary("*", squared, base) if exponent.value == 3 else self._call(prelude.square, squared)

    def _complex(self, symbol: str, left: ir.Expr, right: ir.Expr) -> ir.Expr:
        if symbol == "*" and left.type != ir.COMPLEX:
            left, right = right, left
        if symbol in ("*", "/") and right.type != ir.COMPLEX:
            return self._call(prelude.complex_scale if symbol == "*" else prelude.complex_over_real, left, right)
        return self._call(_COMPLEX[symbol], left, right)

    def _floored(self, symbol: str, left: ir.Expr, right: ir.Expr) -> ir.Expr:
        if left.type == ir.FLOAT:
            return self._call(prelude.modulo if symbol == "%" else prelude.floor_divide, left, right)
        divisor = right.value if isinstance(right, ir.Const) and right.value > 0 else None
        if divisor and (span := span_of(left)) and span[0] >= 0:
            return ir.Binary("%" if symbol == "%" else "/", left, right, ir.INT)
        if symbol == "//":
            return self._call(prelude.int_floor_divide, left, right)
        return replace(self._call(prelude.int_modulo, left, right), span=(0, divisor - 1) if divisor else None)
