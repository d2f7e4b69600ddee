"""Following the system's frequency, behind any phasor estimator."""

import math
from typing import NamedTuple

import numpy as np

from relayfw import Complexes, Context, Floats, Ring, Stage, setting, state
from relayfw_plugins.common.plane import squared


def turned(angle: float) -> complex:
    return complex(math.cos(angle), math.sin(angle))


class Tracked(NamedTuple):
    frequency_hz: float
    turn: complex
    cycle_turn: complex
    image: complex


class FrequencyTracker(Stage):
    """The frequency of three voltage phasors, their turn in a sample and in a nominal cycle, and their image.

    Twice a cycle it measures the angle of Σ V[n]·V*[n − N]. It believes the first of three readings that agree, so a
    fault's jump in angle changes nothing. Off the nominal frequency an estimator gives X + q·X*, and q is the `image`:
    q = Σ (V[n] − t·V[n−1])(V[n] − t*·V[n−1]) / Σ |V[n] − t*·V[n−1]|², where t is the turn.
    """

    kind = "frequency_tracker"
    units = {"frequency_hz": "Hz"}
    least_voltage_v: float = setting("0.5 * system.voltage_base_v", gt=0, doc="Below this the last value is kept")
    agree_hz: float = setting(0.1, gt=0, doc="How close three readings must be")
    previous: Complexes = state()
    earlier: Ring = state()
    angles: Floats = state()
    images: Complexes = state()
    count: int = state(0)
    squares: complex = state(0j)
    products: complex = state(0j)
    power: float = state(0.0)
    angle: float = state()
    turns: Complexes = state()
    image: complex = state(0j)

    def setup(self, ctx: Context) -> None:
        ctx.require_size(3, "v")
        self.cycle = ctx.samples_per_cycle
        self.block = max(self.cycle // 2, 1)
        self.angle = self.nominal = math.tau / self.cycle
        self.turns, self.spans = np.array([turned(self.nominal), 1]), np.array([1.0, self.cycle])
        self.undo_nominal = turned(-2 * self.block * self.nominal)
        self.hz_per_angle = ctx.rate_hz / math.tau
        self.least_power = 3 * self.block * self.least_voltage_v**2
        self.previous, self.earlier = np.zeros(3, complex), Ring(2, np.zeros(3, complex))
        self.angles, self.images = np.zeros(2), np.zeros(2, complex)

    def step(self, v: Complexes) -> Tracked:
        for now, before in zip(v, self.previous, strict=True):
            self.squares += now * now + before * before
            self.products += now * before
            self.power += squared(now)
        self.previous[:] = v
        self.count += 1
        if self.count == self.block:
            moved = (v @ self.earlier.push(v).conj()) * self.undo_nominal
            angle, image = 0.0, 0j
            if self.power > self.least_power and moved.real > 0.0:
                angle = self.nominal + math.atan2(moved.imag, moved.real) / (2 * self.block)
                cosine = math.cos(angle)
                image = (self.squares - 2.0 * cosine * self.products) / (4.0 * (1.0 - cosine * cosine) * self.power)
                spread = max(abs(angle - self.angles[1]), abs(self.angles[0] - self.angles[1]))
                if spread * self.hz_per_angle < self.agree_hz:
                    self.angle, self.image = self.angles[1], self.images[1]
                    # As one loop, so that the program holds the sine and the cosine once.
                    for k in range(2):
                        self.turns[k] = turned(self.angle * self.spans[k])
            self.angles[1], self.angles[0] = self.angles[0], angle
            self.images[1], self.images[0] = self.images[0], image
            self.count, self.squares, self.products, self.power = 0, 0j, 0j, 0.0
        return Tracked(self.angle * self.hz_per_angle, self.turns[0], self.turns[1], self.image)
