"""A grid-following converter: a source of current that takes its angle from a phase-locked loop."""

import cmath
import math
from typing import ClassVar

import numpy as np

from relayfw.base.arrays import Floats
from relayfw.grid.circuit import Plant
from relayfw.grid.device import Start
from relayfw.grid.plants.vectors import filter_rate, sequences_of, size, turned

FILTER_PU = 0.002 + 0.105j
CURRENT_GAIN_PU = 1.5
"""The current loop's proportional gain. It acts as a resistance, so the circuit holds it with the filter."""
CURRENT_GAIN_PU_PER_S = 400.0
MOST_EMF_PU = 1.35
"""What the DC link can make."""
# With a slower loop, the current takes more than four cycles to find its angle after a jump in phase.
PLL_GAIN_PER_S, PLL_GAIN_PER_S2, PLL_RANGE_RAD_PER_S = 150.0, 324.0, 70.0
# Below this voltage the loop slows down, as what it sees is more and more the plant's own doing.
PLL_LEAST_PU = 0.5
DEAD_BAND_PU = 0.1
# The middle of the 90 to 100° that IEEE 2800 allows. A negative sequence turns backwards, so a lead is a minus.
I2_LEAD = cmath.rect(1, math.radians(-95))
SUPPORT_LAG_S = 0.002
RECOVERY_PU_PER_S, IN_SAG_PU_PER_S = 1.0, 10.0
"""How fast the active current may return, once the voltage is back and before."""
# It stops for good after this long at too high a voltage or too far from its first frequency, as in an island.
HIGH_PU, HIGH_PEAK_PU, OFF_FREQUENCY_RAD_PER_S, ABNORMAL_S = 1.2, 1.3, math.tau * 3, 0.1
# It rides through a low voltage for this long, and through a deep one for less.
LOW_PU, LOW_S, DEEP_PU, DEEP_S = 0.7, 1.2, 0.25, 0.32
DEAD_PU = 0.05
_FADE_S, _BLOCKED = 1e-3, 1e-6


class Following:
    """Its ports are the current into the filter and the terminal's voltage, each as alpha and beta."""

    state: ClassVar[tuple[str, ...]] = (
        *("voltage", "integral", "phase", "slip", "support_pu", "i2_pu", "room_pu"),
        *("abnormal_s", "low_s", "running_s", "share"),
    )

    def __init__(self, plant: Plant, start: Start) -> None:
        self.base_v, self.base_a = math.sqrt(1.5) * plant.base_v, math.sqrt(1.5) * plant.base_a
        self.name = plant.name
        self.k1, self.k2, self.limit_pu = plant.k1, plant.k2, plant.limit_pu
        self.step_s, angle = start.step_s, start.omega * start.step_s
        self.rotation, self.filter_gain = cmath.rect(1, angle), filter_rate(start.omega) * start.step_s
        self.voltage = sequences_of(start.seen[2:] / self.base_v, -angle)
        self.integral = sequences_of(start.applied[:2] / self.base_v, -angle)
        current = -sequences_of(start.seen[:2] / self.base_a, -angle).positive
        self.integral.positive -= CURRENT_GAIN_PU * current
        self.phase = cmath.rect(1, cmath.phase(self.voltage.positive))
        self.slip = self.support_pu = self.i2_pu = self.abnormal_s = self.low_s = self.running_s = 0.0
        self.power_pu, self.reactive_pu = plant.power_pu, -(current / self.phase).imag
        # A battery that drew more current to keep charging in a sag would deepen it.
        self.least_pu = DEAD_PU if plant.power_pu > 0 else 1 - DEAD_BAND_PU
        self.room_pu = plant.limit_pu
        """The most active current that it may give."""
        self.share = 1.0 if start.applied.any() else _BLOCKED
        """It falls from 1 to nearly nothing when the plant stops."""

    def step(self, seen: Floats, free: Floats) -> tuple[Floats, Floats]:
        current = complex(seen[0], seen[1]) * (-1 / self.base_a)
        self.voltage.follow(complex(seen[2], seen[3]) * (1 / self.base_v), self.filter_gain)
        v1, v2 = size(self.voltage.positive), size(self.voltage.negative)
        i1, i2 = self._references(v1, v2)

        error = i1 + i2 - current
        wanted = CURRENT_GAIN_PU * error + self.integral.positive + self.integral.negative
        beyond = wanted * max(0.0, 1 - MOST_EMF_PU / max(size(wanted), MOST_EMF_PU))
        self.integral.add((CURRENT_GAIN_PU_PER_S * self.step_s * self.share) * (error - beyond * (1 / CURRENT_GAIN_PU)))

        lag = (self.voltage.positive * self.phase.conjugate()).imag / max(v1, PLL_LEAST_PU)
        self.slip = _within(self.slip + PLL_GAIN_PER_S2 * self.step_s * lag, PLL_RANGE_RAD_PER_S)
        pulled = _within(self.slip + PLL_GAIN_PER_S * lag, PLL_RANGE_RAD_PER_S)
        self.phase = turned(self.phase * self.rotation, pulled * self.step_s)
        rotation = turned(self.rotation, self.slip * self.step_s)
        self.voltage.turn(rotation)
        self.integral.turn(rotation)
        self._protect(v1, v2, pulled)

        reference = i1 * rotation + i2 * rotation.conjugate()
        emf = CURRENT_GAIN_PU * reference + self.integral.positive + self.integral.negative - beyond
        emf_v = emf * (self.share * self.base_v)
        ohm = CURRENT_GAIN_PU * (1 / self.share - 1) * (self.base_v / self.base_a)
        return np.array([ohm, ohm, 0.0, 0.0]), np.array([emf_v.real, emf_v.imag, 0.0, 0.0])

    def _references(self, v1: float, v2: float) -> tuple[complex, complex]:
        """The reactive currents come first, scaled together, and the active current has what they leave."""
        closing = self.step_s / SUPPORT_LAG_S
        self.support_pu += closing * (self.k1 * max(0.0, 1 - DEAD_BAND_PU - v1) - self.support_pu)
        self.i2_pu += closing * (self.k2 * max(0.0, v2 - DEAD_BAND_PU) - self.i2_pu)
        reactive = self.reactive_pu + self.support_pu
        scale = self.limit_pu / max(abs(reactive) + self.i2_pu, self.limit_pu)
        reactive, i2 = scale * reactive, scale * self.i2_pu
        left = math.sqrt(max(0.0, (self.limit_pu - i2) ** 2 - reactive * reactive))
        rise = IN_SAG_PU_PER_S if v1 - v2 < 1 - DEAD_BAND_PU else RECOVERY_PU_PER_S
        self.room_pu = min(left, self.room_pu + rise * self.step_s)
        i1 = self.phase * complex(_within(self.power_pu / max(v1, self.least_pu), self.room_pu), -reactive)
        return i1, self.voltage.negative * I2_LEAD * (i2 / max(v2, DEAD_BAND_PU))

    def _protect(self, v1: float, v2: float, off_rad_per_s: float) -> None:
        if self.share < 1 or self.abnormal_s > ABNORMAL_S or self.low_s > LOW_S:
            self.share = max(self.share * (1 - self.step_s / _FADE_S), _BLOCKED)
        else:
            abnormal = v1 > HIGH_PU or v1 + v2 > HIGH_PEAK_PU or abs(off_rad_per_s) > OFF_FREQUENCY_RAD_PER_S
            self.abnormal_s = max(0.0, self.abnormal_s + (self.step_s if abnormal else -self.step_s))
            haste = LOW_S / DEEP_S if v1 < DEEP_PU else 1.0
            self.low_s = self.low_s + haste * self.step_s if v1 < LOW_PU else 0.0
            self.running_s += self.step_s


def _within(value: float, most: float) -> float:
    return min(max(value, -most), most)
