"""Roots, powers, logarithms and trigonometry, accurate to float32 and with no need of a C library."""

import math

from relayfw.kernel.prelude.reals import bits_of, float_of

LN_2 = math.log(2.0)
SMALLEST_NORMAL = 1.1754944e-38


def sqrt(x: float) -> float:
    if not SMALLEST_NORMAL <= x < math.inf:
        return math.nan if x < 0.0 else 0.0 if x < SMALLEST_NORMAL else x
    return newton_root(x)


def newton_root(x: float) -> float:
    # Halving the exponent gives 1/sqrt(x) to 4 %, and each Newton step squares the error.
    inverse, half = float_of(0x5F3759DF - (bits_of(x) >> 1)), 0.5 * x
    inverse *= 1.5 - half * inverse * inverse
    inverse *= 1.5 - half * inverse * inverse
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


def tan(x: float) -> float:
    return math.sin(x) / math.cos(x)


def atan(x: float) -> float:
    return math.atan2(x, 1.0)


def radians(x: float) -> float:
    return x * (math.pi / 180)


def degrees(x: float) -> float:
    return x * (180 / math.pi)


def exponent_bits(x: float, y: float) -> int:
    """Of a power of two that is about as large as the larger, and whose inverse is a float too."""
    return max(bits_of(x) & 0x7E000000, bits_of(y) & 0x7E000000) | 0x00800000


def hypot(x: float, y: float) -> float:
    # Scaling by a power of two is exact, and keeps the squares within a float's range.
    size = exponent_bits(x, y)
    a, b = (x * float_of(0x7F000000 - size)) ** 2, (y * float_of(0x7F000000 - size)) ** 2
    length = newton_root(a + b) * float_of(size)
    return math.inf if (a == math.inf) | (b == math.inf) else length


def power(x: float, y: float) -> float:
    whole = math.floor(y)
    if whole == y and abs(y) < 256.0:
        return whole_power(x, whole)
    size = 1.0 if abs(x) == 1.0 else math.exp(y * math.log(abs(x)))
    if x >= 0.0 or abs(y) >= 16777216.0:
        return size
    return math.nan if whole != y else -size if whole & 1 else size


def whole_power(x: float, n: int) -> float:
    """By multiplying, so that 2.0 ** n is exact."""
    result, left = 1.0, abs(n)
    for _ in range(8):
        result *= x if left & 1 else 1.0
        x, left = x * x, left >> 1
    return 1.0 / result if n < 0 else result


def whole_if_near(x: float) -> float:
    """The logarithm of a power of its base is a whole number, which rounding must not turn into the one below."""
    whole = float(math.floor(x + 0.5))
    return whole if abs(x - whole) <= 2.4e-7 * abs(whole) else x


def log2(x: float) -> float:
    return whole_if_near(math.log(x) * (1 / LN_2))


def log10(x: float) -> float:
    return whole_if_near(math.log(x) * (1 / math.log(10.0)))


def log_to_base(x: float, base: float) -> float:
    return whole_if_near(math.log(x) / math.log(base))


def log1p(x: float) -> float:
    rounded = 1.0 + x
    if abs(x) > 0.5:
        return math.log(rounded)
    return x if rounded == 1.0 else math.log(rounded) * x / (rounded - 1.0)


def exp2(x: float) -> float:
    return math.pow(2.0, x)


def expm1(x: float) -> float:
    if abs(x) > 0.35:
        return math.exp(x) - 1.0
    return x + x * x * (1 / 2 + x * (1 / 6 + x * (1 / 24 + x * (1 / 120 + x * (1 / 720 + x * (1 / 5040))))))


def tanh(x: float) -> float:
    fall = math.expm1(-2.0 * abs(x))
    return math.copysign(fall / (fall + 2.0), x)


def sinh(x: float) -> float:
    rise = math.expm1(abs(x))
    return math.copysign(0.5 * (rise + (rise / (rise + 1.0) if rise < 1e30 else 1.0)), x)


def cosh(x: float) -> float:
    rise = math.exp(abs(x))
    return 0.5 * (rise + 1.0 / rise)


def asin(x: float) -> float:
    return math.atan2(x, math.sqrt((1.0 - x) * (1.0 + x)))


def acos(x: float) -> float:
    return math.atan2(math.sqrt((1.0 - x) * (1.0 + x)), x)


def asinh(x: float) -> float:
    share = abs(x) / (1.0 + math.hypot(x, 1.0)) if abs(x) < 1e30 else 1.0
    return math.copysign(math.log1p(abs(x) * (1.0 + share)), x)


def acosh(x: float) -> float:
    return math.log1p(x - 1.0 + math.sqrt(x - 1.0) * math.sqrt(x + 1.0))


def atanh(x: float) -> float:
    return math.copysign(0.5 * math.log1p(2.0 * abs(x) / (1.0 - abs(x))), x)
