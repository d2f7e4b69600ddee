"""An underreaching element in the time domain: the change of voltage at a point on the line."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from relayfw import Context, Floats, Stage, setting, state
from relayfw_plugins.bergeron import totals_to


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


class IncrementalReach(Stage):
    """Operates when a loop's voltage at the reach point has changed by more than any fault beyond it could change it.

    A fault can only take away the voltage that was there. So the change must oppose the pre-fault voltage and exceed
    `level_pu` of its peak. It must do so both as measured and with the largest series capacitor that the line
    could have, whose voltage is Xc·ω∫Δi dt. The voltage at the relay must not have reversed with it, as it does when
    a weakly fed line rings, and the current must flow towards the fault. A saturating CT imitates a near fault, so the
    element gives up once a current that has brought `ct_flux_pu` begins to fall.
    """

    kind = "incremental_reach"
    level_pu: float = setting(1.2, gt=0, doc="In pre-fault peaks, at least nominal; a long line adds a margin")
    capacitor_ohm: float = setting(
        "max(0.75 * line.z1.imag, line.series_capacitor_ohm)", ge=0, doc="Xc, in the line or just beyond it"
    )
    confirm_ms: float = setting("50 / system.frequency_hz", ge=0, le=1e3, doc="How long a loop must stay inside")
    ct_flux_pu: float = setting(5.0, gt=0, doc="The least ω∫Δi dt that might saturate a CT, in current bases")
    charge: Floats = state()
    previous: Floats = state()
    doubted: bool = state(False)
    count: int = state(0)

    def setup(self, ctx: Context) -> None:
        ctx.require_size(3, "at_reach", "at_relay", "change", "current_change")
        self.charge, self.previous = np.zeros(3), np.zeros(3)
        self.turn = math.tau * ctx.system.frequency_hz / ctx.rate_hz
        self.idle_decay = math.exp(-self.turn)
        self.most_charge = self.ct_flux_pu * ctx.system.current_base_a
        self.nominal_v = ctx.system.voltage_base_v
        # The constants hold at the power frequency only, and err more with the line's angle, above all in the ground.
        omega = math.tau * ctx.system.frequency_hz
        self.pair_level = math.sqrt(3) * (self.level_pu + 0.1 * omega * ctx.line.travel_time_s)
        self.ground_level = self.level_pu + 0.35 * omega * ctx.line.ground_travel_time_s
        self.amperes_per_volt = 0.1 / abs(ctx.line.z1)
        self.needed = ctx.samples(self.confirm_ms) + 1

    def step(self, at_reach: Floats, at_relay: Floats, change: Floats, current_change: Floats, enable: bool) -> bool:
        keep = 1.0 if enable else self.idle_decay
        for k in range(3):
            self.charge[k] = keep * self.charge[k] + self.turn * current_change[k]
            falling = (current_change[k] - self.previous[k]) * self.charge[k] < 0
            self.doubted = enable and (self.doubted or (falling and abs(self.charge[k]) > self.most_charge))
            self.previous[k] = current_change[k]
        squares = 0.0
        for k in range(3):
            squares += (at_reach[k] - change[k]) * (at_reach[k] - change[k])
        peak = max(math.sqrt(squares * (2 / 3)), self.nominal_v)
        inside = False
        for k in range(3):
            for pair in range(2):
                j, other = k + 1 if k < 2 else 0, float(pair)
                level = peak * (self.pair_level if pair == 1 else self.ground_level)
                reach, fall = at_reach[k] - other * at_reach[j], other * change[j] - change[k]
                side = math.copysign(1.0, reach + fall)
                capacitor = self.capacitor_ohm * min(side * (self.charge[k] - other * self.charge[j]), 0.0)
                if (
                    side * fall + capacitor > level
                    and side * (at_relay[k] - other * at_relay[j] - 0.15 * reach) > 0
                    and side * (current_change[k] - other * current_change[j]) > self.amperes_per_volt * level
                ):
                    inside = True
        inside = inside and peak < 1.5 * self.nominal_v and not self.doubted
        self.count = min(self.count + 1, self.needed) if inside and enable else 0
        return self.count == self.needed

    def explain(self, inputs: Mapping[str, Any]) -> str:
        return f"the voltage at the reach point changed by more than {self.level_pu:g} times its peak"
