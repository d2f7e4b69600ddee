"""The voltages and currents at a point on a sound line, from those at the relay."""

import math
from typing import NamedTuple

import numpy as np

from relayfw import Context, Floats, Stage, setting, state
from relayfw_plugins.common.line import totals_to


class LinePoint(Stage):
    """Carries three voltages and three currents along the line to a point, by Bergeron's equations.

    In each mode, (v + Z·i)'(t) = (v + Z·i)(t − τ) and (v − Z·i)'(t) = (v − Z·i)(t + τ), with the resistance in three
    lumps. Sections count as one uniform line with their totals. The output is late by the ground mode's τ, rounded up.
    """

    kind = "line_point"
    at: float = setting(gt=0, le=2, doc="The point, as a fraction of the line's length")
    outgoing: Floats = state()
    incoming: Floats = state()
    newest: int = state(0)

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

    def step(self, vi: Floats) -> Floats:
        last = len(self.outgoing) - 1
        self.newest = newest = max(self.newest + 1, 0) if self.newest < last else 0
        middle = _back(newest, self.latency, last)
        ground_v, ground_i = (vi[0] + vi[1] + vi[2]) * (1 / 3), (vi[3] + vi[4] + vi[5]) * (1 / 3)
        point = np.zeros(6)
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
        return point


def _back(row: int, age: int, last: int) -> int:
    return row - age if row >= age else row - age + last + 1


class Profile(NamedTuple):
    at_reach: Floats
    at_relay: Floats
    current: Floats


class ReachVoltage(Stage):
    """The three voltages at a point on a sound line, by Bergeron's equations, with the relay's for the same instant.

    In each mode, v_reach(t) = ½[v(t + τ) + v(t − τ)] − ½Z[i(t + τ) − i(t − τ)] − R·½[i(t + τ) + i(t − τ)], where τ is
    the travel time to the point. On a short line that is v − R·i − L·di/dt. The outputs lag by the longer τ.
    """

    kind = "reach_voltage"
    units = {"at_reach": "v", "at_relay": "v", "current": "i"}
    reach: float = setting(0.8, gt=0, le=2, doc="The point, as a fraction of the line's length")
    past: Floats = state()
    newest: int = state(0)

    def setup(self, ctx: Context) -> None:
        ctx.require_size(3, "v", "i")
        modes = [_mode_constants(ctx, self.reach, ground=ground) for ground in (False, True)]
        self.centre = math.ceil(max(travel for travel, _, _ in modes))
        # Four taps: each mode's later instant, then its earlier one.
        ages = np.array([self.centre + side * travel for travel, _, _ in modes for side in (-1, 1)])
        self.ages, self.fractions = np.floor(ages).astype(np.int32), ages - np.floor(ages)
        self.ohms = np.array([resistance - side * surge for _, surge, resistance in modes for side in (-1, 1)])
        self.fill_samples = self.length = 2 * self.centre + 2
        self.past = np.zeros((self.length, 6))

    def step(self, v: Floats, i: Floats) -> Profile:
        self.newest = self.newest + 1 if self.newest + 1 < self.length else 0
        for k in range(3):
            self.past[self.newest, k], self.past[self.newest, k + 3] = v[k], i[k]
        at_reach = np.zeros(3)
        at_relay = np.zeros(3)
        current = np.zeros(3)
        common = 0.0
        for tap in range(4):
            row = _wrapped(self.newest - self.ages[tap], self.length)
            older = _wrapped(row - 1, self.length)
            for k in range(3):
                late = self.past[row, k] - self.ohms[tap] * self.past[row, k + 3]
                early = self.past[older, k] - self.ohms[tap] * self.past[older, k + 3]
                wave = 0.5 * (late + self.fractions[tap] * (early - late))
                if tap < 2:
                    at_reach[k] += wave
                    common -= wave
                else:
                    common += wave
        row = _wrapped(self.newest - self.centre, self.length)
        for k in range(3):
            at_reach[k] += common * (1 / 3)
            at_relay[k], current[k] = self.past[row, k], self.past[row, k + 3]
        return Profile(at_reach, at_relay, current)


def _wrapped(row: int, length: int) -> int:
    return row + length if row < 0 else row


def _mode_constants(ctx: Context, reach: float, *, ground: bool) -> tuple[float, float, float]:
    """The travel time in samples, the surge impedance and the resistance of one uniform line like that to the reach."""
    series, shunt = totals_to(ctx, reach, ground=ground)
    travel_s = math.sqrt(series.imag * shunt.imag) / (math.tau * ctx.system.frequency_hz)
    return travel_s * ctx.rate_hz, math.sqrt(series.imag / shunt.imag), series.real
