"""Comparing, rounding and dividing real numbers."""

import math
from typing import Any, TypeVar

from relayfw.kernel.ir import INT_MAX, INT_MIN

Real = TypeVar("Real", int, float)

WHOLE_FROM = 2147483520.0


def bits_of(x: float) -> int:
    """The bits of a float32. This and the next four are single C operators, and the compiler knows them."""
    raise NotImplementedError


def float_of(bits: int) -> float:
    raise NotImplementedError


def c_truncate(x: float) -> int:
    raise NotImplementedError


def c_quotient(a: int, b: int) -> int:
    raise NotImplementedError


def c_remainder(a: int, b: int) -> int:
    raise NotImplementedError


def smaller(a: Real, b: Real) -> Real:
    return b if b < a else a


def larger(a: Real, b: Real) -> Real:
    return b if b > a else a


def fabs(x: float) -> float:
    return -x if x < 0.0 else x


def int_abs(x: int) -> int:
    return -x if x < 0 else x


def copysign(size: float, sign: float) -> float:
    return -abs(size) if bits_of(sign) < 0 else abs(size)


def isnan(x: float) -> bool:
    return x != x


def isfinite(x: float) -> bool:
    return abs(x) < math.inf


def isinf(x: float) -> bool:
    return abs(x) == math.inf


def to_int(x: float) -> int:
    if abs(x) < 2147483648.0:
        return c_truncate(x)
    return INT_MAX if x > 0.0 else INT_MIN if x < 0.0 else 0


def floor(x: float) -> int:
    whole = int(x)
    return whole - 1 if whole > x and whole != INT_MIN else whole


def ceil(x: float) -> int:
    whole = int(x)
    return whole + 1 if whole < x and whole != INT_MAX else whole


def round_to_even(x: float) -> int:
    below = math.floor(x)
    rest = x - below
    return below + 1 if (rest > 0.5 or (rest == 0.5 and below & 1 == 1)) and below != INT_MAX else below


def int_floor_divide(a: int, b: int) -> int:
    if b == 0 or b == -1:
        return a * b
    quotient = c_quotient(a, b)
    return quotient - 1 if quotient * b != a and (a < 0) != (b < 0) else quotient


def int_modulo(a: int, b: int) -> int:
    if b == 0 or b == -1:
        return 0
    rest = c_remainder(a, b)
    return rest + b if rest != 0 and (rest < 0) != (b < 0) else rest


def floor_divide(a: float, b: float) -> float:
    # An infinite a gives NaN, as in Python. So does a - a, which fixed point can compute too.
    ratio = (a - a if (a - a != 0.0) & (b != 0.0) else a) / b
    # A ratio too small for a float is still below zero.
    return -1.0 if (ratio == 0.0) & (a != 0.0) & ((a < 0.0) != (b < 0.0)) else float_floor(ratio)


def modulo(a: float, b: float) -> float:
    whole = a // b
    return math.copysign(a if whole == 0.0 else a - b * whole, b)


def square(x: Any) -> Any:
    return x * x


def cube(x: Any) -> Any:
    return x * x * x


def int_power(x: int, n: int) -> int:
    """For n from 0 to 63."""
    result = 1
    for _ in range(6):
        result = result * x if n & 1 else result
        x, n = x * x, n >> 1
    return result


def minimum(a: float, b: float) -> float:
    """numpy's, which gives NaN if either is."""
    return a if (a < b) | (a != a) else b


def maximum(a: float, b: float) -> float:
    return a if (a > b) | (a != a) else b


def sign(x: Real) -> Real:
    return 1 if x > 0 else -1 if x < 0 else 0 if x == 0 else x


def float_floor(x: float) -> float:
    return math.copysign(math.floor(x), x) if abs(x) < WHOLE_FROM else x


def float_ceil(x: float) -> float:
    return -float_floor(-x)


def float_trunc(x: float) -> float:
    return math.copysign(float_floor(abs(x)), x)


def rint(x: float) -> float:
    return math.copysign(round(x), x) if abs(x) < WHOLE_FROM else x


def fmod(a: float, b: float) -> float:
    whole = float_trunc(a / b)
    return math.copysign(a if whole == 0.0 else a - b * whole, a)


def finite(x: float) -> float:
    """np.nan_to_num"""
    return min(max(x, -3.4028234e38), 3.4028234e38) if x == x else 0.0
