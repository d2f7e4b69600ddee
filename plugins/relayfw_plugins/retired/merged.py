"""Kinds whose successor does the same job through other ports."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from relayfw import Bools, Complexes, Context, Floats, Stage, chain_matrix, setting, state
from relayfw_plugins.common.line import totals_to
from relayfw_plugins.common.phases import PHASES
from relayfw_plugins.waves.bergeron import BergeronLine


class Midline(NamedTuple):
    currents: Complexes
    voltage: complex


class MidlinePhasors(Stage):
    """Per-unit currents in the series branch of the line's equivalent pi, and the A-to-B voltage at its middle.

    On a sound line the two ends give opposite currents and the same voltage. Known reactors and series capacitors
    are shared equally between the ends.
    """

    kind = "midline_phasors"
    labels = {"currents": ("A", "B", "C")}

    def setup(self, ctx: Context) -> None:
        ctx.require_size(3, "v", "i")
        line, system = ctx.line, ctx.system
        aerial, ground = (chain_matrix(line, 1.0, ground=ground) for ground in (False, True))
        self.per_ampere = 1 / system.current_base_a
        self.shunt = complex((aerial[1, 1] - 1) / aerial[0, 1] + line.reactor_y1 / 2)
        self.residual_shunt = complex((ground[1, 1] - 1) / ground[0, 1] + line.reactor_y0 / 2 - self.shunt) / 3
        self.per_volt = 1 / (math.sqrt(3) * system.voltage_base_v)
        self.half_line = complex(aerial[0, 1] - 1j * line.series_capacitor_ohm) / 2 * system.current_base_a

    def step(self, v: Complexes, i: Complexes) -> Midline:
        currents = np.zeros(3, complex)
        residual = self.residual_shunt * (v[0] + v[1] + v[2])
        for k in range(3):
            currents[k] = (i[k] - self.shunt * v[k] - residual) * self.per_ampere
        return Midline(currents, (v[0] - v[1] - self.half_line * (currents[0] - currents[1])) * self.per_volt)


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


class EnergyPhaseSelector(Stage):
    """The phases through which a fault in front of the relay sends its energy.

    From `start`, W = ∫ p dt for each phase. A phase is faulted while −W is above `least_j`, and also above `share` of
    the largest |W| that any phase has reached. The second test keeps out the energy that couples into healthy phases.
    """

    kind = "energy_phase_selector"
    labels = {"out": PHASES}
    least_j: float = setting(gt=0, doc="The least energy of a faulted phase")
    share: float = setting(0.35, ge=0, lt=1, doc="A front's aerial modes give each healthy phase a quarter")
    energy: Floats = state()
    largest: float = state(0.0)

    def setup(self, ctx: Context) -> None:
        ctx.require_size(3, "p")
        self.energy = np.zeros(3)
        self.period_s = 1 / ctx.rate_hz

    def step(self, p: Floats, start: bool) -> Bools:
        for k in range(3):
            self.energy[k] = self.energy[k] + p[k] * self.period_s if start else 0.0
            self.largest = max(self.largest, abs(self.energy[k])) if start else 0.0
        level = max(self.least_j, self.share * self.largest)
        faulted = np.zeros(3, bool)
        for k in range(3):
            faulted[k] = -self.energy[k] > level
        return faulted

    def explain(self, inputs: Mapping[str, Any]) -> str:
        return f"more than {self.least_j:.4g} J came from the line"


class LinePoint(BergeronLine):
    kind = "line_point"
    units = {}
    labels = {}

    def step(self, vi: Floats) -> Floats:  # type: ignore[override]
        point = np.zeros(6)
        self._carry(vi, point)
        return point
