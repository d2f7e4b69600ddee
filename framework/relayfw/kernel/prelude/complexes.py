"""Complex arithmetic, on pairs of reals."""

import cmath
import math

from relayfw.kernel.prelude.elementary import exponent_bits
from relayfw.kernel.prelude.reals import float_of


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
    # The divisor is first brought near 1, so that its square stays within a float's range.
    scale = float_of(0x7F000000 - exponent_bits(b.real, b.imag))
    b = b * scale
    return a * b.conjugate() * (scale / (b.real * b.real + b.imag * b.imag))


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


def rect(size: float, angle: float) -> complex:
    return complex(math.cos(angle), math.sin(angle)) * size


def complex_exp(a: complex) -> complex:
    return cmath.rect(math.exp(a.real), a.imag)


def complex_log(a: complex) -> complex:
    return complex(math.log(abs(a)), cmath.phase(a))


def complex_power(a: complex, b: complex) -> complex:
    if a == 0:
        return 1.0 if b == 0 else 0.0 if b.real > 0.0 else complex(math.nan, math.nan)
    return cmath.exp(b * cmath.log(a))


def complex_sqrt(a: complex) -> complex:
    larger = math.sqrt(0.5 * abs(a.real) + 0.5 * abs(a))
    smaller = 0.0 if larger == 0.0 else 0.5 * abs(a.imag) / larger
    if a.real < 0.0:
        return complex(smaller, math.copysign(larger, a.imag))
    return complex(larger, math.copysign(smaller, a.imag))


def complex_sinh(a: complex) -> complex:
    return complex(math.sinh(a.real) * math.cos(a.imag), math.cosh(a.real) * math.sin(a.imag))


def complex_cosh(a: complex) -> complex:
    return complex(math.cosh(a.real) * math.cos(a.imag), math.sinh(a.real) * math.sin(a.imag))


def complex_tanh(a: complex) -> complex:
    real, imag = math.tanh(a.real), math.tan(a.imag)
    return complex(real, imag) / complex(1.0, real * imag)


def complex_sin(a: complex) -> complex:
    return complex(math.sin(a.real) * math.cosh(a.imag), math.cos(a.real) * math.sinh(a.imag))


def complex_cos(a: complex) -> complex:
    return complex(math.cos(a.real) * math.cosh(a.imag), -math.sin(a.real) * math.sinh(a.imag))


def complex_isnan(a: complex) -> bool:
    return math.isnan(a.real) | math.isnan(a.imag)


def complex_isinf(a: complex) -> bool:
    return math.isinf(a.real) | math.isinf(a.imag)


def complex_isfinite(a: complex) -> bool:
    return math.isfinite(a.real) & math.isfinite(a.imag)
