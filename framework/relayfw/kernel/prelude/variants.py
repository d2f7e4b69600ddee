"""What stands in for a float32 function of the prelude on the host, and in fixed point."""

import math
import sys
from collections.abc import Callable
from typing import Any

from relayfw.kernel.prelude import complexes, elementary, reals

HOST_BUILTINS = frozenset({"sqrt", "fabs", "copysign", "sin", "cos", "atan2", "exp", "log"})
"""The host's C compiler and the fixed-point library both have these."""


_LARGEST = sys.float_info.max


def c_pow(x: float, y: float) -> float:
    """Only the C library's own is ever called."""
    return plain_power(x, y)


def host_power(x: float, y: float) -> float:
    return math.sqrt(x) if y == 0.5 else c_pow(x, y)


def host_hypot(x: float, y: float) -> float:
    """Several times quicker than the C library's."""
    squares = x * x + y * y
    if 1e-290 < squares < 1e290:
        return math.sqrt(squares)
    if math.isinf(x) or math.isinf(y):
        return math.inf
    scale = 2.0**-600 if squares > 1.0 else 2.0**600
    return math.sqrt((x * scale) ** 2 + (y * scale) ** 2) / scale


def host_modulo(a: float, b: float) -> float:
    rest = math.fmod(a, b)
    if rest == 0.0:
        return math.copysign(0.0, b)
    return rest + b if (rest < 0.0) != (b < 0.0) else rest


def host_floor_divide(a: float, b: float) -> float:
    """From the exact remainder, so that 1 // 0.1 is 9, as it is in Python."""
    if b == 0.0:
        return a / b
    rest = math.fmod(a, b)
    ratio = (a - rest) / b
    if rest != 0.0 and (rest < 0.0) != (b < 0.0):
        ratio -= 1.0
    if ratio == 0.0:
        return math.copysign(0.0, a / b)
    below = reals.float_floor(ratio)
    return below + 1.0 if ratio - below > 0.5 else below


def host_complex_divide(a: complex, b: complex) -> complex:
    """Smith's method."""
    if abs(b.real) >= abs(b.imag):
        ratio = b.imag / b.real
        return complex(a.real + a.imag * ratio, a.imag - a.real * ratio) / (b.real + b.imag * ratio)
    ratio = b.real / b.imag
    return complex(a.real * ratio + a.imag, a.imag * ratio - a.real) / (b.real * ratio + b.imag)


def host_finite(x: float) -> float:
    return min(max(x, -_LARGEST), _LARGEST) if x == x else 0.0


def plain_floor(x: float) -> float:
    return float(math.floor(x)) if abs(x) < reals.WHOLE_FROM else x


def plain_floor_divide(a: float, b: float) -> float:
    return plain_floor(a / b)


def plain_modulo(a: float, b: float) -> float:
    return a - b * plain_floor(a / b)


def plain_log_to_base(x: float, base: float) -> float:
    return math.log(x) / math.log(base)


def plain_hypot(x: float, y: float) -> float:
    return math.sqrt(x * x + y * y)


def plain_power(x: float, y: float) -> float:
    if y == 0.0 or x == 1.0:
        return 1.0
    size = math.exp(y * math.log(abs(x)))
    if x >= 0.0:
        return size
    whole = math.floor(y)
    return math.nan if whole != y else -size if whole & 1 else size


def plain_expm1(x: float) -> float:
    return math.exp(x) - 1.0


def plain_log1p(x: float) -> float:
    return math.log(1.0 + x)


def plain_log2(x: float) -> float:
    return math.log(x) * (1 / math.log(2.0))


def plain_log10(x: float) -> float:
    return math.log(x) * (1 / math.log(10.0))


def plain_sinh(x: float) -> float:
    return 0.5 * (math.exp(x) - math.exp(-x))


def plain_asinh(x: float) -> float:
    return math.copysign(math.log(abs(x) + math.hypot(x, 1.0)), x)


_IN_THE_C_LIBRARY = "tan atan asin acos sinh cosh tanh asinh acosh atanh log2 log10 log1p exp2 expm1"

IN_FLOAT64: dict[Callable[..., Any], Callable[..., Any] | str] = {
    **{getattr(elementary, name): name for name in _IN_THE_C_LIBRARY.split()},
    c_pow: "pow",
    reals.fmod: "fmod",
    reals.rint: "rint",
    reals.float_floor: "floor",
    reals.modulo: host_modulo,
    reals.floor_divide: host_floor_divide,
    reals.finite: host_finite,
    elementary.log_to_base: plain_log_to_base,
    elementary.power: host_power,
    elementary.hypot: host_hypot,
    complexes.complex_divide: host_complex_divide,
}
"""A function in the subset, or the name of one in the C library."""

IN_FIXED_POINT: dict[Callable[..., Any], Callable[..., Any]] = {
    reals.float_floor: plain_floor,
    reals.floor_divide: plain_floor_divide,
    reals.modulo: plain_modulo,
    elementary.log_to_base: plain_log_to_base,
    elementary.hypot: plain_hypot,
    elementary.power: plain_power,
    elementary.expm1: plain_expm1,
    elementary.log1p: plain_log1p,
    elementary.log2: plain_log2,
    elementary.log10: plain_log10,
    elementary.sinh: plain_sinh,
    elementary.asinh: plain_asinh,
}
