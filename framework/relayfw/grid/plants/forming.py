"""A grid-forming converter: a voltage whose frequency droops with its power, behind an impedance that limits it."""

import cmath
import math
from typing import ClassVar

import numpy as np

from relayfw.base.arrays import Floats
from relayfw.grid.circuit import Plant
from relayfw.grid.device import Start
from relayfw.grid.plants.vectors import filter_rate, sequences_of, size, turned

IMPEDANCE_PU = 0.03 + 0.15j
"""The filter, and the resistance that the controller adds to damp it."""
DROOP = 0.02
VIRTUAL_ANGLE = cmath.rect(1, math.atan(3))
# The virtual impedance, with a typical one in series, grows at this rate for each unit of excess current.
GROWTH_PER_S, TYPICAL_PU = 120.0, 0.3
# Until it has grown, a resistance clips the peaks that pass this multiple of the limit.
CLIP_FROM, CLIP_PU = 1.15, 3.0


class Forming:
    """Its ports are the current into the filter, as alpha and beta."""

    state: ClassVar[tuple[str, ...]] = ("current", "before", "phase", "virtual_pu")

    def __init__(self, plant: Plant, start: Start) -> None:
        self.base_v, self.base_a = math.sqrt(1.5) * plant.base_v, math.sqrt(1.5) * plant.base_a
        self.limit_pu, self.step_s, self.angle = plant.limit_pu, start.step_s, start.omega * start.step_s
        self.rotation, self.filter_gain = cmath.rect(1, self.angle), filter_rate(start.omega) * start.step_s
        emf = sequences_of(start.applied / self.base_v, -self.angle).positive
        self.emf_pu, self.phase = abs(emf), emf / abs(emf)
        self.current = sequences_of(-start.seen / self.base_a, -self.angle)
        self.before = self.current.positive / self.rotation + self.current.negative * self.rotation
        self.power_pu = (emf * self.current.positive.conjugate()).real
        self.virtual_pu = 0.0

    def step(self, seen: Floats, free: Floats) -> tuple[Floats, Floats]:
        current = complex(seen[0], seen[1]) * (-1 / self.base_a)
        self.current.follow(current, self.filter_gain)
        excess = (size(self.current.positive) + size(self.current.negative)) / self.limit_pu - 1
        clip_pu = CLIP_PU * max(0.0, size(current) / self.limit_pu - CLIP_FROM)
        growth = GROWTH_PER_S * self.step_s * ((self.virtual_pu + TYPICAL_PU) * excess + clip_pu)
        self.virtual_pu = max(0.0, self.virtual_pu + growth)

        # A limited plant cannot deliver its power, and the full droop would run its angle out of step.
        free_share = TYPICAL_PU / (TYPICAL_PU + self.virtual_pu)
        power_pu = self.emf_pu * (self.phase * self.current.positive.conjugate()).real
        pull = DROOP * self.angle * free_share**2 * (self.power_pu - power_pu)
        self.phase = turned(self.phase * self.rotation, pull)
        self.current.turn(turned(self.rotation, pull))

        # The virtual inductance follows the second-order backward difference, as real ones do here.
        half_pu = self.virtual_pu * (VIRTUAL_ANGLE.imag / (2 * self.angle))
        ohm = (self.virtual_pu * VIRTUAL_ANGLE.real + clip_pu + 3 * half_pu) * (self.base_v / self.base_a)
        emf_v = (self.emf_pu * self.phase + half_pu * (4 * current - self.before)) * self.base_v
        self.before = current
        return np.array([ohm, ohm]), np.array([emf_v.real, emf_v.imag])
