"""The protected line from the relay to a point on it, as a two-port with distributed constants."""

import cmath

import numpy as np

from relayfw.base.arrays import Complexes
from relayfw.base.line import LineData

_MOST_LENGTHS = 10


def chain_matrix(line: LineData, fraction: float, *, ground: bool = False) -> Complexes:
    """[[A, B], [C, D]], which takes V and I at a fraction of the length to V and I at the relay.

    It is for the positive sequence, or with `ground` the zero sequence. Past 1, the last section goes on.
    """
    if abs(fraction) > _MOST_LENGTHS:
        raise ValueError(f"a reach is a fraction of the line's length, such as 0.8, and not {fraction:g}")
    matrix = np.eye(2, dtype=np.complex128)
    left_km = fraction * line.length_km
    for position, section in enumerate(line.sections, start=1):
        length_km = left_km if position == len(line.sections) else min(left_km, section.length_km)
        left_km -= length_km
        z = section.z0_ohm_per_km if ground else section.z1_ohm_per_km
        y = section.y0_s_per_km if ground else section.y1_s_per_km
        angle, surge_ohm = cmath.sqrt(z * y) * length_km, cmath.sqrt(z / y)
        cosh, sinh = cmath.cosh(angle), cmath.sinh(angle)
        matrix = matrix @ np.array([[cosh, surge_ohm * sinh], [sinh / surge_ohm, cosh]])
    return matrix


def z1_at(line: LineData, fraction: float) -> complex:
    """The impedance that the relay measures for a bolted phase fault at a fraction of the line's length."""
    matrix = chain_matrix(line, fraction)
    return complex(matrix[0, 1] / matrix[1, 1])


def pi_z1_at(line: LineData, fraction: float) -> complex:
    """The series branch of the exact π equivalent of the line, up to a fraction of its length."""
    return complex(chain_matrix(line, fraction)[0, 1])


def k0_at(line: LineData, fraction: float) -> complex:
    """The residual compensation that suits a ground fault at a fraction of the line's length."""
    # Seen from the fault, V = D·V_relay − B·I_relay in each sequence, so the currents are weighted by B.
    return complex((chain_matrix(line, fraction, ground=True)[0, 1] / chain_matrix(line, fraction)[0, 1] - 1) / 3)
