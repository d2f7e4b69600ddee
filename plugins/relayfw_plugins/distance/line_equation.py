"""Impedance from the line's differential equation, sample by sample and with no phasors."""

import math
from typing import NamedTuple

import numpy as np

from relayfw import Context, Curve, Drawing, Floats, Stage, View, setting, state
from relayfw_plugins.common.phases import LOOPS, NEXT_PHASE, residual
from relayfw_plugins.common.plane import rx_plane


class LoopSamples(NamedTuple):
    v: Floats
    i_r: Floats
    i_x: Floats


class LoopWaveforms(Stage):
    """The voltage of the loops AG, BG, CG, AB, BC and CA, and the currents in their resistance and their inductance.

    To ground, iR = i + kR·iN and iX = i + kX·iN, where iN = ia + ib + ic. Between phases both are ia − ib.
    """

    kind = "loop_waveforms"
    units = {"v": "v", "i_r": "i", "i_x": "i"}
    labels = {"v": LOOPS, "i_r": LOOPS, "i_x": LOOPS}
    k_r: float = setting("(line.z0.real / line.z1.real - 1) / 3 if line.z1.real else 0", doc="(R0/R1 − 1) / 3")
    k_x: float = setting("(line.z0.imag / line.z1.imag - 1) / 3", doc="(X0/X1 − 1) / 3")

    def setup(self, ctx: Context) -> None:
        ctx.require_size(3, "v", "i")

    def step(self, v: Floats, i: Floats) -> LoopSamples:
        loop_v, i_r, i_x = np.empty(6), np.empty(6), np.empty(6)
        neutral = residual(i)
        for k in range(3):
            loop_v[k], loop_v[k + 3] = v[k], v[k] - v[NEXT_PHASE[k]]
            i_r[k], i_x[k] = i[k] + self.k_r * neutral, i[k] + self.k_x * neutral
            i_r[k + 3] = i_x[k + 3] = i[k] - i[NEXT_PHASE[k]]
        return LoopSamples(loop_v, i_r, i_x)


class Solved(NamedTuple):
    z: complex
    weight: float


class DifferentialEquation(Stage):
    """R + jX from v = R·iR + L·diX/dt, written midway between each two of the last three samples.

    The first difference is scaled so that a sine at the system frequency gives X exactly. `weight` is the root of the
    determinant, which is the peak of a steady current. Where it is too small, it is 0 and z is NaN.
    """

    kind = "differential_equation"
    units = {"z": "Ω", "weight": "i_x"}
    labels = {"z": "v", "weight": "v"}
    least_current_a: float = setting("0.05 * system.current_base_a", gt=0, doc="The guard on the determinant's root")
    last_v: float = state(0.0)
    last_i_r: float = state(0.0)
    last_i_x: float = state(0.0)
    earlier_v: float = state(0.0)
    earlier_i: float = state(0.0)
    earlier_slope: float = state(0.0)

    def setup(self, ctx: Context) -> None:
        turn = math.tau * ctx.system.frequency_hz / ctx.rate_hz
        if turn > math.pi / 2:
            raise ValueError("it needs at least 4 samples a cycle")
        # Midpoints are kept as sums of two samples, since the half cancels.
        self.slope_scale = 1 / math.tan(turn / 2)
        self.per_determinant = 1 / (4 * math.cos(turn / 2) ** 2 * math.sin(turn))
        self.fill_samples = 2

    def step(self, v: float, i_r: float, i_x: float) -> Solved:
        v1, i1, slope1 = self.earlier_v, self.earlier_i, self.earlier_slope
        v2, i2, slope2 = v + self.last_v, i_r + self.last_i_r, self.slope_scale * (i_x - self.last_i_x)
        self.earlier_v, self.earlier_i, self.earlier_slope = v2, i2, slope2
        self.last_v, self.last_i_r, self.last_i_x = v, i_r, i_x
        determinant = i1 * slope2 - i2 * slope1
        current = math.sqrt(abs(determinant) * self.per_determinant)
        if not current > self.least_current_a:
            return Solved(complex(math.nan, math.nan), 0.0)
        return Solved(complex(v1 * slope2 - v2 * slope1, i1 * v2 - i2 * v1) * (1 / determinant), current)

    def draw(self, view: View) -> list[Drawing]:
        z = view.outputs["z"]
        return rx_plane([Curve(view.labels["v"][0] or view.name, z.real, z.imag, time_ms=view.time_ms)])
