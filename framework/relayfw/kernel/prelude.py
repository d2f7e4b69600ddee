"""The kernel's run-time library, written in the subset so that its C and its cost are derived like a stage's.

The `math` functions here are accurate to float32. In float64, which runs only on the host, the C compiler's own
stand in for them.
"""

import math
from typing import Any, TypeVar

from relayfw.kernel.ir import INT_MAX, INT_MIN

Real = TypeVar("Real", int, float)

HOST_BUILTINS = frozenset({"sqrt", "fabs", "copysign", "sin", "cos", "atan2", "exp", "log"})

LN_2 = math.log(2.0)
SMALLEST_NORMAL = 1.1754944e-38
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
    ratio = a / b
    return float(math.floor(ratio)) if abs(ratio) < WHOLE_FROM else ratio


def modulo(a: float, b: float) -> float:
    return a - b * (a // b)


def square(x: Any) -> Any:
    return x * x


def hypot(x: float, y: float) -> float:
    return math.sqrt(x * x + y * y)


def sqrt(x: float) -> float:
    if not SMALLEST_NORMAL <= x < math.inf:
        return math.nan if x < 0.0 else 0.0 if x < SMALLEST_NORMAL else x
    # Halving the exponent gives 1/sqrt(x) to 4 %, and each Newton step squares the error.
    inverse = float_of(0x5F3759DF - (bits_of(x) >> 1))
    inverse *= 1.5 - 0.5 * x * inverse * inverse
    inverse *= 1.5 - 0.5 * x * inverse * inverse
    root = x * inverse
    return root + 0.5 * inverse * (x - root * root)


def sine_past(x: float, half_turns: float) -> float:
    """sin(x - half_turns * pi), for a difference within a quarter turn."""
    # Pi is subtracted in two parts, the first of which multiplies exactly.
    x = (x - half_turns * 3.140625) - half_turns * (math.pi - 3.140625)
    s = x * x
    return x + x * s * (-1 / 6 + s * (1 / 120 + s * (-1 / 5040 + s * (1 / 362880 - s * (1 / 39916800)))))


def sin(x: float) -> float:
    half_turns = math.floor(x * (1 / math.pi) + 0.5)
    y = sine_past(x, half_turns) if math.isfinite(x) else math.nan
    return -y if half_turns & 1 else y


def cos(x: float) -> float:
    half_turns = math.floor(x * (1 / math.pi))
    y = sine_past(x, half_turns + 0.5) if math.isfinite(x) else math.nan
    return y if half_turns & 1 else -y


def atan2(y: float, x: float) -> float:
    if x != x or y != y:
        return math.nan
    low, high = min(abs(x), abs(y)), max(abs(x), abs(y))
    angle = 0.0
    if low == high:
        angle = math.pi / 4 if high > 0.0 else 0.0
    else:
        if low > 0.41421356 * high:
            angle, low, high = math.pi / 4, low - high, low + high
        t = low / high
        s = t * t
        angle += t + t * s * (-1 / 3 + s * (1 / 5 + s * (-1 / 7 + s * (1 / 9 + s * (-1 / 11 + s * (1 / 13))))))
    if abs(y) > abs(x):
        angle = math.pi / 2 - angle
    return math.copysign(math.pi - angle if bits_of(x) < 0 else angle, y)


def exp(x: float) -> float:
    if not -87.0 < x < 88.0:
        return math.inf if x > 0.0 else 0.0 if x < 0.0 else x
    twos = math.floor(x * (1 / LN_2) + 0.5)
    r = (x - twos * 0.693359375) - twos * (LN_2 - 0.693359375)
    series = 1.0 + r * (1.0 + r * (1 / 2 + r * (1 / 6 + r * (1 / 24 + r * (1 / 120 + r * (1 / 720))))))
    return series * float_of((twos + 127) << 23)


def log(x: float) -> float:
    if not SMALLEST_NORMAL <= x < math.inf:
        return math.nan if x < 0.0 else -math.inf if x < SMALLEST_NORMAL else x
    # Splits x into 2**twos times a mantissa between 1/sqrt(2) and sqrt(2).
    twos = (bits_of(x) - 0x3F3504F3) >> 23
    mantissa = float_of(bits_of(x) - (twos << 23))
    t = (mantissa - 1.0) / (mantissa + 1.0)
    s = t * t
    return twos * LN_2 + 2.0 * t * (1.0 + s * (1 / 3 + s * (1 / 5 + s * (1 / 7 + s * (1 / 9)))))


def power(x: float, y: float) -> float:
    if y == 0.0 or x == 1.0:
        return 1.0
    size = math.exp(y * math.log(abs(x)))
    if x >= 0.0:
        return size
    whole = math.floor(y)
    return math.nan if whole != y else -size if whole & 1 else size


def tan(x: float) -> float:
    return math.sin(x) / math.cos(x)


def atan(x: float) -> float:
    return math.atan2(x, 1.0)


def radians(x: float) -> float:
    return x * (math.pi / 180)


def degrees(x: float) -> float:
    return x * (180 / math.pi)


def complex_exp(a: complex) -> complex:
    return complex(math.cos(a.imag), math.sin(a.imag)) * math.exp(a.real)


def complex_add(a: complex, b: complex) -> complex:
    return complex(a.real + b.real, a.imag + b.imag)


def complex_subtract(a: complex, b: complex) -> complex:
    return complex(a.real - b.real, a.imag - b.imag)


def complex_multiply(a: complex, b: complex) -> complex:
    return complex(a.real * b.real - a.imag * b.imag, a.real * b.imag + a.imag * b.real)


def complex_scale(a: complex, b: float) -> complex:
    return complex(a.real * b, a.imag * b)


def complex_over_real(a: complex, b: float) -> complex:
    return complex(a.real / b, a.imag / b)


def complex_divide(a: complex, b: complex) -> complex:
    return a * b.conjugate() * (1.0 / (b.real * b.real + b.imag * b.imag))


def complex_negate(a: complex) -> complex:
    return complex(-a.real, -a.imag)


def conjugate(a: complex) -> complex:
    return complex(a.real, -a.imag)


def complex_equal(a: complex, b: complex) -> bool:
    return a.real == b.real and a.imag == b.imag


def complex_abs(a: complex) -> float:
    return math.hypot(a.real, a.imag)


def phase(a: complex) -> float:
    return math.atan2(a.imag, a.real)


def sum_of(values: Any) -> Any:
    total = 0
    for value in values:
        total += value
    return total


def any_of(values: Any) -> bool:
    found = False
    for value in values:
        found |= bool(value)
    return found


def all_of(values: Any) -> bool:
    found = True
    for value in values:
        found &= bool(value)
    return found


def smallest_of(values: Any) -> Any:
    best = values[0]
    for k in range(1, len(values)):
        best = min(best, values[k])
    return best


def largest_of(values: Any) -> Any:
    best = values[0]
    for k in range(1, len(values)):
        best = max(best, values[k])
    return best
