"""How skin effect and a resistive earth round off a travelling front.

The extra attenuation above the power frequency becomes a cascade of first-order shelves on each wave. A shelf is an
average of its input and a low-pass of it, so it has no gain, no overshoot and no echo.
"""

import cmath
import math
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

from relayfw.base.line import Section
from relayfw.grid.carson import MU_H_PER_KM, skin_ohm_per_km
from relayfw.grid.circuit import Losses, Span

LIGHT_KM_PER_S = 299_792.458
# These stand for a typical tower, where a line is given by its sequence constants.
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


@dataclass(frozen=True)
class TypicalLosses:
    """Those of a mode of a section whose tower is not known."""

    section: Section
    earth_paths: int
    earth_ohm_m: float
    nominal_hz: float

    def ohm_per_km(self, frequency_hz: float) -> float:
        z1_ohm, y1_s = self.section.z1_ohm_per_km, self.section.y1_s_per_km
        z_ohm = skin_ohm_per_km(z1_ohm.real, _SUBCONDUCTORS, frequency_hz)
        if math.tau * self.nominal_hz / math.sqrt(z1_ohm.imag * y1_s.imag) < _SLOWEST_OVERHEAD_KM_PER_S:
            return z_ohm.real
        # The earth acts as a perfect plane at a complex depth.
        s_mu = 1j * math.tau * frequency_hz * MU_H_PER_KM
        height_m = _HEIGHT_M + cmath.sqrt(self.earth_ohm_m / (s_mu * 1e-3))
        own = cmath.log(height_m / _HEIGHT_M)
        mutual = cmath.log((_SPACING_M**2 + 4 * height_m**2) / (_SPACING_M**2 + 4 * _HEIGHT_M**2)) / 2
        return (z_ohm + s_mu / math.tau * (own + (3 * self.earth_paths - 1) * mutual)).real


@lru_cache(maxsize=1024)
def _bands(losses: Losses, nominal_hz: float, step_s: float) -> list[tuple[float, float]]:
    """Each band's centre frequency, and the resistance per km that is gained across it."""
    edges_hz = [_LOWEST_HARMONIC * nominal_hz]
    while edges_hz[-1] * math.sqrt(_BAND_RATIO) < 0.5 / step_s:
        edges_hz.append(edges_hz[-1] * _BAND_RATIO)
    ohms = [losses.ohm_per_km(hz) for hz in (nominal_hz, *edges_hz[1:])]
    return [
        (hz * math.sqrt(_BAND_RATIO), high - low)
        for hz, (low, high) in zip(edges_hz, pairwise(ohms), strict=False)
        if high > low
    ]


def rounding(span: Span, losses: Losses, nominal_hz: float, step_s: float) -> Rounding:
    """As much rounding as the span's own resistance and its margin below the speed of light can pay for."""
    omega = math.tau * nominal_hz
    surge_ohm = math.sqrt(span.z_ohm_per_km.imag / span.y_s_per_km.imag)
    travel_s = span.length_km * math.sqrt(span.z_ohm_per_km.imag * span.y_s_per_km.imag) / omega
    # Data whose waves are as fast as light still get a little.
    spare_s = min(max(travel_s - span.length_km / LIGHT_KM_PER_S, 0.005 * travel_s), travel_s - step_s)
    loss = span.z_ohm_per_km.real * span.length_km / surge_ohm
    if loss > 0:
        spare_s = min(spare_s, _MOST_LOSS_RADIANS / (loss * (1 + loss) * omega))
    most_leak = _MOST_LEAK[span.returns_by_earth] * omega * travel_s
    spare_nepers = min(loss, most_leak)
    bands = _bands(losses, nominal_hz, step_s)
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
