"""Python's operators on single numbers, as IR with Python's meaning."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from relayfw.kernel import ir, semantics
from relayfw.kernel.frontend.values import Refusal, constant
from relayfw.kernel.interpret import arithmetic, interpreted
from relayfw.kernel.meaning import Meaning
from relayfw.kernel.prelude import complexes, elementary, reals
from relayfw.kernel.prelude.catalogue import OF_COMPLEXES, OF_REALS, TO_INTS
from relayfw.kernel.spans import span_of

Function = Callable[..., Any]

_COMPLEX = {
    "+": complexes.complex_add,
    "-": complexes.complex_subtract,
    "*": complexes.complex_multiply,
    "/": complexes.complex_divide,
}
_NO_ORDER = "complex numbers have no order; compare abs(), .real or .imag"


def folded(function: Function, *arguments: Any, **options: Any) -> Any:
    """What the interpreter gives."""
    try:
        with np.errstate(all="ignore"):
            return interpreted(function, Meaning())(*arguments, **options)
    except Exception as error:
        raise Refusal(f"this raises {type(error).__name__}: {error}") from None


def widen(value: ir.Expr, kind: ir.Kind) -> ir.Expr:
    if value.type.kind == kind:
        return value
    require_fit(value.type.kind, kind)
    if isinstance(value, ir.Const):
        return constant(ir.KINDS[kind](value.value))
    if kind == "complex":
        return ir.Pair(widen(value, "float"), constant(0.0))
    return ir.Cast(value, ir.Type(kind))


def require_fit(given: ir.Kind, needed: ir.Kind) -> None:
    if ir.widest(given, needed) != needed:
        mend = ".real or abs()" if given == "complex" else f"{needed}(), or .astype({needed}) for an array"
        raise Refusal(f"{given} is given where {needed} is needed; convert it with {mend}, or make that {given} too")


def negation(condition: ir.Expr) -> ir.Expr:
    return constant(not condition.value) if isinstance(condition, ir.Const) else ir.Unary("!", condition, ir.BOOL)


def conjunction(symbol: str, left: ir.Expr, right: ir.Expr) -> ir.Expr:
    if isinstance(left, ir.Const):
        return right if left.value == (symbol == "&&") else left
    return ir.Binary(symbol, left, right, ir.BOOL)


def all_or_any(symbol: str, tests: Iterable[ir.Expr]) -> ir.Expr:
    result: ir.Expr = constant(symbol == "&&")
    for test in tests:
        result = conjunction(symbol, result, test)
    return result


def select(condition: ir.Expr, then: ir.Expr, otherwise: ir.Expr) -> ir.Expr:
    kind = ir.widest(then.type.kind, otherwise.type.kind)
    then, otherwise = widen(then, kind), widen(otherwise, kind)
    if isinstance(condition, ir.Const):
        return then if condition.value else otherwise
    return ir.Select(condition, then, otherwise, ir.Type(kind))


def offset(index: ir.Expr, start: ir.Expr | int, step: int = 1) -> ir.Expr:
    """`start + step * index`, as simply as it can be written."""
    start = constant(start) if isinstance(start, int) else start
    if isinstance(index, ir.Const):
        return _plus(start, step * index.value)
    scaled = index if abs(step) == 1 else ir.Binary("*", constant(abs(step)), index, ir.INT)
    if step > 0 and isinstance(start, ir.Const):
        return _plus(scaled, start.value)
    return ir.Binary("+" if step > 0 else "-", start, scaled, ir.INT)


def _plus(value: ir.Expr, number: int) -> ir.Expr:
    match value:
        case ir.Const(known):
            return constant(known + number)
        case ir.Binary("+" | "-" as symbol, left, ir.Const(known)) if span_of(value):
            value, number = left, number + (known if symbol == "+" else -known)
    return ir.Binary("+" if number > 0 else "-", value, constant(abs(number)), ir.INT) if number else value


def part(value: ir.Expr, name: str) -> ir.Expr:
    if value.type != ir.COMPLEX:
        return value if name == "real" else constant(ir.KINDS[value.type.kind]())
    if isinstance(value, ir.Const):
        return constant(getattr(value.value, name))
    return ir.Part(value, "re" if name == "real" else "im")


class Scalars:
    def __init__(self, call: Callable[[Function, Sequence[ir.Expr]], ir.Call], fix: Callable[[ir.Expr], None]) -> None:
        """`call` calls a function of the prelude. `fix` builds in the settings that a value depends on, if it can."""
        self._call = call
        self._fix = fix

    def call(self, function: Function, *arguments: ir.Expr) -> ir.Call:
        return self._call(function, arguments)

    def truth(self, value: ir.Expr) -> ir.Expr:
        return value if value.type == ir.BOOL else self.binary("!=", value, constant(0))

    def negative(self, value: ir.Expr) -> ir.Expr:
        if value.type == ir.BOOL:
            raise Refusal("a bool has no negative; use not, or convert it with int()")
        if isinstance(value, ir.Const):
            return constant(semantics.wrap(-value.value))
        if value.type == ir.COMPLEX:
            return self.call(complexes.complex_negate, value)
        return ir.Unary("-", value, value.type)

    def invert(self, value: ir.Expr) -> ir.Expr:
        return negation(value) if value.type == ir.BOOL else self.binary("^", value, constant(-1))

    def binary(self, symbol: str, left: ir.Expr, right: ir.Expr) -> ir.Expr:
        kind = ir.widest(left.type.kind, right.type.kind)
        if symbol in semantics.COMPARISONS:
            return self._compare(symbol, left, right, kind)
        if symbol in ("&", "|", "^", "<<", ">>") and kind not in ("bool", "int"):
            raise Refusal(f"{symbol} needs ints or bools; put each comparison in brackets")
        if kind == "bool" and symbol not in ("&", "|", "^"):
            raise Refusal(
                f"{symbol} between two bools means one thing to Python and another to numpy; "
                "use int(), or .astype(int) for an array"
            )
        if kind == "complex" and symbol in ("//", "%"):
            raise Refusal(f"{symbol} needs real numbers; take .real or abs()")
        if symbol in ("<<", ">>") and not self._within(right, 31):
            raise Refusal("a shift must be by 0 to 31 places, as far as can be proved; write min(max(n, 0), 31)")
        if symbol == "**" and kind == "int" and not self._within(right, 63):
            raise Refusal("a power of an int needs an exponent from 0 to 63, as far as can be proved; use float()")
        if isinstance(left, ir.Const) and isinstance(right, ir.Const):
            with np.errstate(all="ignore"):
                return constant(semantics.standard(arithmetic(symbol)(left.value, right.value)))
        if symbol == "**":
            return self._power(left, right, kind)
        if kind == "complex":
            return self._complex(symbol, left, right)
        kind = "float" if symbol == "/" else kind
        left, right = widen(left, kind), widen(right, kind)
        if symbol in ("//", "%"):
            return self._floored(symbol, left, right)
        return ir.Binary(symbol, left, right, ir.Type(kind))

    def function(self, function: Function, *arguments: ir.Expr) -> ir.Expr:
        """One that the prelude's catalogue lists."""
        kinds = {each.type.kind for each in arguments}
        if function in TO_INTS and kinds <= {"bool", "int"}:
            return widen(arguments[0], "int")
        if isinstance(function, np.ufunc) and "bool" in kinds:
            raise Refusal(f"np.{function.__name__} of a bool has only three digits; convert it with .astype(float)")
        as_complex = function in OF_COMPLEXES and ("complex" in kinds or function not in OF_REALS)
        call = self.call((OF_COMPLEXES if as_complex else OF_REALS | TO_INTS)[function], *arguments)
        known = [each.value for each in arguments if isinstance(each, ir.Const)]
        return widen(constant(folded(function, *known)), call.type.kind) if len(known) == len(arguments) else call

    def converted(self, value: ir.Expr, kind: ir.Kind) -> ir.Expr:
        if kind == "bool":
            return self.truth(value)
        return self.function(int, value) if kind == "int" else widen(value, kind)

    def conjugate(self, value: ir.Expr) -> ir.Expr:
        if value.type == ir.BOOL:
            raise Refusal("a bool has no conjugate; convert it with float()")
        if isinstance(value, ir.Const):
            return constant(value.value.conjugate())
        return self.call(complexes.conjugate, value) if value.type == ir.COMPLEX else value

    def absolute(self, value: ir.Expr) -> ir.Expr:
        if value.type == ir.BOOL:
            raise Refusal("abs of a bool means one thing to Python and another to numpy; use int()")
        if isinstance(value, ir.Const):
            return constant(semantics.wrap(folded(abs, value.value)))
        helpers: dict[str, Function] = {"float": reals.fabs, "complex": complexes.complex_abs}
        call = self.call(helpers.get(value.type.kind, reals.int_abs), value)
        span = span_of(value)
        return replace(call, span=(0, max(map(abs, span)))) if span and span[0] > ir.INT_MIN else call

    def extreme(self, choose: Function, left: ir.Expr, right: ir.Expr, *, keeps_nan: bool = False) -> ir.Expr:
        """`choose` is min or max. Python's keep the left operand beside a NaN, and numpy's keep the NaN."""
        kind = ir.widest(left.type.kind, right.type.kind)
        if kind == "complex":
            raise Refusal(_NO_ORDER)
        left, right = widen(left, kind), widen(right, kind)
        if keeps_nan and kind == "float" and not _is_number(right):
            if not _is_number(left):
                return self.call(reals.minimum if choose is min else reals.maximum, left, right)
            left, right = right, left
        if isinstance(left, ir.Const) and isinstance(right, ir.Const):
            return constant(choose(left.value, right.value))
        call = self.call(reals.smaller if choose is min else reals.larger, left, right)
        if kind != "int":
            return call
        a, b = (span_of(each) or (ir.INT_MIN, ir.INT_MAX) for each in (left, right))
        return replace(call, span=(choose(a[0], b[0]), choose(a[1], b[1])))

    def _within(self, value: ir.Expr, most: int) -> bool:
        span = span_of(value)
        if not (within := span is not None and span[0] >= 0 and span[1] <= most):
            self._fix(value)
        return within

    def _compare(self, symbol: str, left: ir.Expr, right: ir.Expr, kind: ir.Kind) -> ir.Expr:
        if kind == "complex" and symbol not in ("==", "!="):
            raise Refusal(_NO_ORDER)
        if isinstance(left, ir.Const) and isinstance(right, ir.Const):
            return constant(semantics.COMPARISONS[symbol](left.value, right.value))
        if kind == "complex":
            equal = self.call(complexes.complex_equal, left, right)
            return equal if symbol == "==" else negation(equal)
        return ir.Binary(symbol, widen(left, kind), widen(right, kind), ir.BOOL)

    def _power(self, base: ir.Expr, exponent: ir.Expr, kind: ir.Kind) -> ir.Expr:
        base, known = widen(base, kind), exponent.value if isinstance(exponent, ir.Const) else None
        if known in (2, 3, 4):
            raised = self.call(reals.cube if known == 3 else reals.square, base)
            return self.call(reals.square, raised) if known == 4 else raised
        if known == 0.5 and kind == "float":
            return self.call(elementary.sqrt, base)
        general: dict[str, Function] = {"int": reals.int_power, "float": elementary.power}
        return self.call(general.get(kind, complexes.complex_power), base, exponent)

    def _complex(self, symbol: str, left: ir.Expr, right: ir.Expr) -> ir.Expr:
        if symbol == "*" and left.type != ir.COMPLEX:
            left, right = right, left
        if symbol in ("*", "/") and right.type != ir.COMPLEX:
            return self.call(complexes.complex_scale if symbol == "*" else complexes.complex_over_real, left, right)
        return self.call(_COMPLEX[symbol], left, right)

    def _floored(self, symbol: str, left: ir.Expr, right: ir.Expr) -> ir.Expr:
        if left.type == ir.FLOAT:
            return self.call(reals.modulo if symbol == "%" else reals.floor_divide, left, right)
        divisor = right.value if isinstance(right, ir.Const) and right.value > 0 else None
        span = span_of(left)
        if divisor and span and span[0] >= 0:
            return ir.Binary("%" if symbol == "%" else "/", left, right, ir.INT)
        if symbol == "//":
            quotient = self.call(reals.int_floor_divide, left, right)
            return replace(quotient, span=(span[0] // divisor, span[1] // divisor)) if divisor and span else quotient
        return replace(self.call(reals.int_modulo, left, right), span=(0, divisor - 1) if divisor else None)


def _is_number(value: ir.Expr) -> bool:
    return isinstance(value, ir.Const) and value.value == value.value
