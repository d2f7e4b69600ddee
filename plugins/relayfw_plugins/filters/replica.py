"""Filters that copy the line's resistance and inductance."""

import cmath
import math
from typing import Any, NamedTuple

import numpy as np

from relayfw import Context, Stage, Value, setting, state


class Mimic(Stage):
    """Removes a current's decaying offset, from its waveform or its phasor, as a replica of the line's R and L would.

    y[n] = K·(x[n] − a·x[n−1]), with a = exp(−1 / (rate · time constant)). K gives the fundamental a gain of 1. A phasor
    keeps its angle too. A waveform comes out ahead by nearly the line's angle, so filter the voltages alike.
    """

    kind = "mimic"
    x_over_r: float = setting("line.z1.imag / max(line.z1.real, 1e-3 * line.z1.imag)", gt=0, doc="Of the fault's loop")
    previous: Any = state()

    def setup(self, ctx: Context) -> None:
        self.turn_per_hz = math.tau / ctx.rate_hz
        turn = self.turn_per_hz * ctx.system.frequency_hz
        self.decay = math.exp(-turn / self.x_over_r)
        self.previous = ctx.zeros("x")
        scale = 1 / (1 - self.decay * cmath.exp(-1j * turn))
        self.scale: Any = scale if np.iscomplexobj(self.previous) else abs(scale)
        self.fill_samples = 1

    def gain(self, frequency_hz: float) -> float:
        waveform = float(abs(self.scale * (1 - self.decay * cmath.exp(-1j * self.turn_per_hz * frequency_hz))))
        return 1.0 if np.iscomplexobj(self.previous) else waveform

    def step(self, x: Value) -> Value:
        filtered: Value = (x - self.decay * self.previous) * self.scale
        self.previous = x
        return filtered


class Aligned(NamedTuple):
    drop: float
    v: float


class ReplicaImpedance(Stage):
    """The voltage that a current drops across an impedance, and the voltage `v` at the same instant.

    drop[n] = R·i[n−1] + L·(i[n] − i[n−2]) / (2·Δt). Both outputs are one sample late.
    """

    kind = "replica_impedance"
    units = {"drop": "V", "v": "V"}
    labels = {"v": "v"}
    z_ohm: complex = setting("line.z1", doc="R and X at the system frequency")
    last: float = state(0.0)
    before_last: float = state(0.0)
    last_v: float = state(0.0)

    def setup(self, ctx: Context) -> None:
        self.r_ohm = self.z_ohm.real
        self.slope_ohm = self.z_ohm.imag / (math.tau * ctx.system.frequency_hz) * ctx.rate_hz / 2
        self.fill_samples = 2

    def step(self, i: float, v: float = 0.0) -> Aligned:
        drop = self.r_ohm * self.last + self.slope_ohm * (i - self.before_last)
        earlier_v = self.last_v
        self.before_last, self.last, self.last_v = self.last, i, v
        return Aligned(drop, earlier_v)
