"""The voltages and currents at a point on a sound line, from those at the relay."""

import math
from typing import NamedTuple

import numpy as np

from relayfw import Context, Floats, Ring, Stage, setting, state
from relayfw_plugins.common.line import totals_to
from relayfw_plugins.common.phases import PHASES, residual


class Carried(NamedTuple):
    v: Floats
    i: Floats
    relay_v: Floats
    relay_i: Floats


class BergeronLine(Stage):
    """Carries three voltages and three currents along the line to a point, by Bergeron's equations.

    In each mode, (v + Z·i)'(t) = (v + Z·i)(t − τ) and (v − Z·i)'(t) = (v − Z·i)(t + τ), with the resistance in
    lumps. Sections count as one uniform line with their totals. The outputs are late by the ground mode's τ, rounded
    up; `relay_v` and `relay_i` are the inputs of that instant.
    """

    kind = "bergeron_line"
    units = {"v": "V", "i": "A", "relay_v": "V", "relay_i": "A"}
    labels = dict.fromkeys(units, PHASES)
    at: float = setting(gt=0, le=2, doc="The point, as a fraction of the line's length")
    one_lump: bool = setting(False, doc="All the resistance at the relay, and not at both ends and the middle")
    waves: Ring = state()
    inputs: Ring = state()
    earlier: Floats = state()

    def setup(self, ctx: Context) -> None:
        ctx.require_size(6, "vi")
        self.model_line(ctx)

    def model_line(self, ctx: Context) -> None:
        # Phases A and B less the ground mode serve as the aerial modes.
        series, shunt = np.array([totals_to(ctx, self.at, ground=ground) for ground in (False, False, True)]).T
        self.surge_ohm = np.sqrt(series.imag / shunt.imag)
        self.lumps = "one" if self.one_lump else "three"  # As text, so that only that model is compiled.
        self.near_ohm, self.far_ohm = np.outer((1, 0) if self.one_lump else (0.25, 0.25), series.real)
        self.per_two_surges, self.reflected = 0.5 / self.surge_ohm, self.far_ohm / self.surge_ohm
        travels = np.sqrt(series.imag * shunt.imag) * ctx.rate_hz / (math.tau * ctx.system.frequency_hz)
        self.latency = math.ceil(travels.max())
        ages = self.latency + np.concatenate([travels, -travels])
        self.ages, self.fractions = np.floor(ages).astype(np.int32), ages - np.floor(ages)
        self.fill_samples = int(self.ages.max()) + 1
        self.waves, self.inputs = Ring(self.fill_samples, np.zeros(6)), Ring(self.latency, np.zeros(6))
        self.earlier = np.zeros(6)

    def step(self, vi: Floats) -> Carried:
        waves, v, i = np.empty(6), np.empty(3), np.empty(3)
        ground_v, ground_i = residual(vi[:3]) * (1 / 3), residual(vi[3:]) * (1 / 3)
        for k in range(3):
            mode_i = vi[k + 3] - ground_i if k < 2 else ground_i
            mode_v = (vi[k] - ground_v if k < 2 else ground_v) - self.near_ohm[k] * mode_i
            surge_v = self.surge_ohm[k] * mode_i
            waves[k], waves[k + 3] = mode_v + surge_v, mode_v - surge_v
        self.waves.push(waves)
        for k in range(6):
            # Each delay lies between two samples, of which the earlier was read last time. A and B have the same.
            delay = k - 1 if k % 3 == 1 else k
            later = self.waves[self.ages[delay]][k]
            waves[k] = later + self.fractions[delay] * (self.earlier[k] - later)
            self.earlier[k] = later
        middle = self.waves[self.latency]
        for k in range(3):
            onward, back = waves[k], waves[k + 3]
            if self.lumps == "three":
                onward += self.reflected[k] * (middle[k + 3] - onward)
                back += self.reflected[k] * (back - middle[k])
            i[k] = (onward - back) * self.per_two_surges[k]
            v[k] = 0.5 * (onward + back) - self.far_ohm[k] * i[k] if self.lumps == "three" else 0.5 * (onward + back)
        relay = self.inputs.push(vi)
        return Carried(_phases(v), _phases(i), relay[:3], relay[3:])


def _phases(modes: Floats) -> Floats:
    return np.array([modes[2] + modes[0], modes[2] + modes[1], modes[2] - modes[0] - modes[1]])
