"""How skin effect and a resistive earth round off a travelling front.

The extra attenuation above the power frequency becomes a cascade of first-order shelves on each wave. A shelf is an
average of its input and a low-pass of it, so it has no gain, no overshoot and no echo.
"""

import cmath
import math
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

from relayfw.base.line import Section
from relayfw.grid.circuit import Span

LIGHT_KM_PER_S = 299_792.458
_MU_H_PER_KM = 4e-4 * math.pi
# A network file has no tower geometry, so these stand for a typical one.
_HEIGHT_M, _SPACING_M, _SUBCONDUCTORS = 18.0, 9.0, 2
_SLOWEST_OVERHEAD_KM_PER_S = 0.8 * LIGHT_KM_PER_S
_LOWEST_HARMONIC = 10
_BAND_RATIO = 3.0
_MOST_NEPERS_A_SHELF = 0.7
_MOST_NEPERS = 6.0
# At the power frequency the shelves also act as a shunt conductance, held to this share of the susceptance in an
# aerial and in a ground mode.
_MOST_LEAK = (0.001, 0.01)
# The shelves sit at a span's ends, so what its resistance scatters back misses them. That error grows with their phase
# lag and with the resistance over the surge impedance.
_MOST_LOSS_RADIANS = 0.06


class Shelf(NamedTuple):
    """low += rate (x - low), and then y = x + depth (low - x)."""

    rate: float
    depth: float


class Rounding(NamedTuple):
    """The shelves, and what they add at the power frequency, which the line must then give up."""

    shelves: list[Shelf]
    delay_s: float
    nepers: float


def excess_ohm_per_km(
    section: Section, earth_paths: int, earth_ohm_m: float, nominal_hz: float, frequency_hz: float
) -> float:
    """How much more resistance a mode has at `frequency_hz` than at the nominal frequency."""
    speed = math.tau * nominal_hz / math.sqrt(section.z1_ohm_per_km.imag * section.y1_s_per_km.imag)

    def resistance(hz: float) -> float:
        s_mu = 1j * math.tau * hz * _MU_H_PER_KM
        conductor_ohm = section.z1_ohm_per_km.real
        z_ohm = cmath.sqrt(conductor_ohm**2 + s_mu * conductor_ohm / (4 * math.pi * _SUBCONDUCTORS))
        if speed < _SLOWEST_OVERHEAD_KM_PER_S:
            return z_ohm.real
        # The earth acts as a perfect plane at a complex depth.
        height_m = _HEIGHT_M + cmath.sqrt(earth_ohm_m / (s_mu * 1e-3))
        own = cmath.log(height_m / _HEIGHT_M)
        mutual = cmath.log((_SPACING_M**2 + 4 * height_m**2) / (_SPACING_M**2 + 4 * _HEIGHT_M**2)) / 2
        return (z_ohm + s_mu / math.tau * (own + (3 * earth_paths - 1) * mutual)).real

    return resistance(frequency_hz) - resistance(nominal_hz)


@lru_cache(maxsize=1024)
def _bands(
    section: Section, earth_paths: int, earth_ohm_m: float, nominal_hz: float, step_s: float
) -> list[tuple[float, float]]:
    """Each band's centre frequency, and the resistance per km that is gained across it."""
    edges_hz = [_LOWEST_HARMONIC * nominal_hz]
    while edges_hz[-1] * math.sqrt(_BAND_RATIO) < 0.5 / step_s:
        edges_hz.append(edges_hz[-1] * _BAND_RATIO)
    ohms = [0.0, *(excess_ohm_per_km(section, earth_paths, earth_ohm_m, nominal_hz, hz) for hz in edges_hz[1:])]
    return [
        (hz * math.sqrt(_BAND_RATIO), high - low)
        for hz, (low, high) in zip(edges_hz, pairwise(ohms), strict=False)
        if high > low
    ]


def rounding(span: Span, earth_ohm_m: float, nominal_hz: float, step_s: float) -> Rounding:
    """As much rounding as the span's own resistance and its margin below the speed of light can pay for."""
    omega = math.tau * nominal_hz
    surge_ohm = math.sqrt(span.z_ohm_per_km.imag / span.y_s_per_km.imag)
    travel_s = span.length_km * math.sqrt(span.z_ohm_per_km.imag * span.y_s_per_km.imag) / omega
    # Data whose waves are as fast as light still get a little.
    spare_s = min(max(travel_s - span.length_km / LIGHT_KM_PER_S, 0.005 * travel_s), travel_s - step_s)
    loss = span.z_ohm_per_km.real * span.length_km / surge_ohm
    if loss > 0:
        spare_s = min(spare_s, _MOST_LOSS_RADIANS / (loss * (1 + loss) * omega))
    most_leak = _MOST_LEAK[span.earth_paths > 0] * omega * travel_s
    spare_nepers = min(loss, most_leak)
    bands = _bands(span.section, span.earth_paths, earth_ohm_m, nominal_hz, step_s)
    one_step_late = cmath.exp(-1j * omega * step_s)
    share = 1.0
    while share > 0.01 and spare_s > 0:
        shelves = _shelves(bands, share * span.length_km / (2 * surge_ohm), step_s)
        exponent = -sum(cmath.log(1 - d + d * rate / (1 - (1 - rate) * one_step_late)) for rate, d in shelves) + 0j
        if exponent.imag / omega <= spare_s and exponent.real <= spare_nepers:
            return Rounding(shelves, exponent.imag / omega, exponent.real)
        share *= 0.9
    return Rounding([], 0.0, 0.0)


def _shelves(bands: list[tuple[float, float]], nepers_per_ohm: float, step_s: float) -> list[Shelf]:
    shelves: list[Shelf] = []
    left = _MOST_NEPERS
    for centre_hz, ohm in bands:
        nepers = min(ohm * nepers_per_ohm, left)
        left -= nepers
        count = math.ceil(nepers / _MOST_NEPERS_A_SHELF)
        if count:
            pole_hz = centre_hz * math.exp(-nepers / count / 2)
            # This rate gives the low-pass the continuous one's mean delay.
            rate = 1 / (1 + 1 / (math.tau * pole_hz * step_s))
            shelves += [Shelf(rate, -math.expm1(-nepers / count))] * count
    return shelves
