"""Arithmetic that never raises, as the interpreter does it. `prelude` gives the same answers in C."""

import cmath
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from relayfw.kernel.ir import INT_MAX, INT_MIN
from relayfw.kernel.prelude import WHOLE_FROM

_WHOLE = (int, np.integer, np.bool_)
_NUMBER: Any = (int, float, complex, np.generic)


def divide(a: Any, b: Any) -> Any:
    if isinstance(a, _NUMBER) and isinstance(b, _NUMBER) and b == 0:
        if isinstance(b, complex):
            return complex(math.nan, math.nan)
        infinity = math.copysign(math.inf, b)
        return complex(a.real * infinity, a.imag * infinity) if isinstance(a, complex) else a * infinity
    return a / b


def floor_divide(a: Any, b: Any) -> Any:
    if isinstance(a, _WHOLE) and isinstance(b, _WHOLE):
        return int(a) // int(b) if b else 0
    if not (isinstance(a, _NUMBER) and isinstance(b, _NUMBER)):
        return a // b
    ratio = divide(a, b)
    return float(math.floor(ratio)) if abs(ratio) < WHOLE_FROM else ratio


def modulo(a: Any, b: Any) -> Any:
    if isinstance(a, _WHOLE) and isinstance(b, _WHOLE):
        return int(a) % int(b) if b else 0
    return a - b * floor_divide(a, b) if isinstance(a, _NUMBER) and isinstance(b, _NUMBER) else a % b


def power(base: Any, exponent: Any) -> Any:
    # Python raises on overflow and gives a complex root of a negative number, where numpy follows C.
    if isinstance(exponent, float) and exponent == 0.5:
        return np.sqrt(base)
    real = isinstance(base, int | float) and isinstance(exponent, int | float)
    return (np.float64(base) if real and (isinstance(base, float) or isinstance(exponent, float)) else base) ** exponent


def wrap(value: Any) -> Any:
    """An int as 32 bits hold it."""
    if isinstance(value, int | np.int64) and not INT_MIN <= value <= INT_MAX:
        return (int(value) - INT_MIN) % 2**32 + INT_MIN
    return value


def _saturating(convert: Callable[..., Any]) -> Callable[..., Any]:
    def total(x: Any, *rest: Any) -> Any:
        if rest or not isinstance(x, float) or INT_MIN <= x <= INT_MAX:
            return convert(x, *rest)
        return INT_MAX if x > 0 else INT_MIN if x < 0 else 0

    return total


def _falling_back(function: Callable[..., float], ieee: np.ufunc) -> Callable[..., float]:
    def total(*arguments: float) -> float:
        try:
            return function(*arguments)
        except (ValueError, OverflowError):
            with np.errstate(all="ignore"):
                return float(ieee(*arguments[: ieee.nin]))

    return total


TOTAL: dict[Any, Callable[..., Any]] = {
    **{convert: _saturating(convert) for convert in (int, round, math.floor, math.ceil)},
    **{
        getattr(math, name): _falling_back(getattr(math, name), getattr(np, name))
        for name in ("sqrt", "sin", "cos", "tan", "exp", "log", "pow")
    },
    cmath.exp: np.exp,
}
"""For each function that can raise on a number, one that returns what C returns."""
