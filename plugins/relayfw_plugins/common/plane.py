"""Complex numbers as vectors, and the R–X plane."""

import cmath
import math
from collections.abc import Sequence

import numpy as np

from relayfw import Complexes, Curve, Drawing, Floats


def dot(a: complex, b: complex) -> float:
    """The scalar product of two vectors in the plane."""
    return a.real * b.real + a.imag * b.imag


def squared(z: complex) -> float:
    return z.real * z.real + z.imag * z.imag


def magnitude(z: complex) -> float:
    """Less code than abs(), which guards against an overflow that no voltage or current comes near."""
    return math.sqrt(squared(z))


def magnitudes(a: complex, b: complex) -> Floats:
    """As one loop, so that the program holds the square root once."""
    sizes = np.array([squared(a), squared(b)])
    sizes[:] = np.sqrt(sizes)
    return sizes


def squares(z: Complexes) -> Floats:
    return z.real * z.real + z.imag * z.imag


def ohms(z: complex) -> str:
    return f"{abs(z):.4g} Ω at {math.degrees(cmath.phase(z)):.0f}°"


def rx_plane(curves: Sequence[Curve]) -> list[Drawing]:
    """Every stage that draws through this shares one plot."""
    return [Drawing("R–X plane", "R (Ω)", "X (Ω)", curves, equal_axes=True)]
