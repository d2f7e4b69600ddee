"""The voltages and currents at a point on a sound line, from those at the relay."""

import math
from typing import NamedTuple

import numpy as np

from relayfw import Context, Floats, Stage, setting, state
from relayfw_plugins.common.line import totals_to
from relayfw_plugins.common.phases import PHASES


class Carried(NamedTuple):
    v: Floats
    i: Floats
    relay_v: Floats
    relay_i: Floats


class BergeronLine(Stage):
    """Carries three voltages and three currents along the line to a point, by Bergeron's equations.

    In each mode, (v + Z·i)'(t) = (v + Z·i)(t − τ) and (v − Z·i)'(t) = (v − Z·i)(t + τ), with the resistance in three
    lumps. Sections count as one uniform line with their totals. The outputs are late by the ground mode's τ, rounded
    up; `relay_v` and `relay_i` are the inputs of that instant.
    """

    kind = "bergeron_line"
    units = {"v": "V", "i": "A", "relay_v": "V", "relay_i": "A"}
    labels = dict.fromkeys(units, PHASES)
    at: float = setting(gt=0, le=2, doc="The point, as a fraction of the line's length")
    outgoing: Floats = state()
    incoming: Floats = state()
    newest: int = state(0)
    inputs: Floats = state()
    oldest: int = state(0)

    def setup(self, ctx: Context) -> None:
        ctx.require_size(6, "vi")
        # Phases A and B less the ground mode serve as the aerial modes.
        series, shunt = np.array([totals_to(ctx, self.at, ground=ground) for ground in (False, False, True)]).T
        self.surge_ohm, self.lump_ohm = np.sqrt(series.imag / shunt.imag), series.real / 4
        self.per_two_surges, self.reflected = 0.5 / self.surge_ohm, self.lump_ohm / self.surge_ohm
        travels = np.sqrt(series.imag * shunt.imag) * ctx.rate_hz / (math.tau * ctx.system.frequency_hz)
        self.latency = math.ceil(travels.max())
        ages = self.latency + np.outer(travels, [1, -1])
        self.ages, self.fractions = np.floor(ages).astype(np.int32), ages - np.floor(ages)
        self.fill_samples = int(self.ages.max()) + 1
        self.outgoing, self.incoming = np.zeros((2, self.fill_samples + 1, 3))
        self.inputs = np.zeros((self.latency, 6))

    def step(self, vi: Floats) -> Carried:
        point = np.zeros(6)
        self._carry(vi, point)
        v = np.zeros(3)
        i = np.zeros(3)
        relay_v = np.zeros(3)
        relay_i = np.zeros(3)
        for k in range(3):
            v[k], i[k] = point[k], point[k + 3]
            relay_v[k], relay_i[k] = self.inputs[self.oldest, k], self.inputs[self.oldest, k + 3]
            self.inputs[self.oldest, k], self.inputs[self.oldest, k + 3] = vi[k], vi[k + 3]
        self.oldest = self.oldest + 1 if self.oldest + 1 < len(self.inputs) else 0
        return Carried(v, i, relay_v, relay_i)

    def _carry(self, vi: Floats, point: Floats) -> None:
        last = len(self.outgoing) - 1
        self.newest = newest = max(self.newest + 1, 0) if self.newest < last else 0
        middle = _back(newest, self.latency, last)
        ground_v, ground_i = (vi[0] + vi[1] + vi[2]) * (1 / 3), (vi[3] + vi[4] + vi[5]) * (1 / 3)
        for k in range(3):
            i = vi[k + 3] - ground_i if k < 2 else ground_i
            v = (vi[k] - ground_v if k < 2 else ground_v) - self.lump_ohm[k] * i
            self.outgoing[newest, k], self.incoming[newest, k] = v + self.surge_ohm[k] * i, v - self.surge_ohm[k] * i
            row = _back(newest, self.ages[k, 0], last)
            onward = self.outgoing[row, k]
            onward += self.fractions[k, 0] * (self.outgoing[row - 1 if row > 0 else last, k] - onward)
            row = _back(newest, self.ages[k, 1], last)
            back = self.incoming[row, k]
            back += self.fractions[k, 1] * (self.incoming[row - 1 if row > 0 else last, k] - back)
            onward += self.reflected[k] * (self.incoming[middle, k] - onward)
            back += self.reflected[k] * (back - self.outgoing[middle, k])
            point[k + 3] = (onward - back) * self.per_two_surges[k]
            point[k] = 0.5 * (onward + back) - self.lump_ohm[k] * point[k + 3]
        for k in range(2):
            a, b, ground = point[3 * k], point[3 * k + 1], point[3 * k + 2]
            point[3 * k], point[3 * k + 1], point[3 * k + 2] = ground + a, ground + b, ground - a - b


def _back(row: int, age: int, last: int) -> int:
    return row - age if row >= age else row - age + last + 1
