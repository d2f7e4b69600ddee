"""An underreaching element in the time domain: the change of voltage at a point on the line."""

import math
from typing import NamedTuple

import numpy as np

from relayfw import Bools, Context, Floats, Stage, setting, state
from relayfw_plugins.common.phases import LOOPS, NEXT_PHASE

_PHASE, _OTHER_PHASE = np.tile(np.arange(3), 2), np.tile(NEXT_PHASE, 2)


def _across(x: Floats, phase: int, other: int, paired: float) -> float:
    """A loop's value: `paired` is 1 between phases, and 0 to ground."""
    return float(x[phase] - paired * x[other])


class Checks(NamedTuple):
    changed: Bools
    unreversed: Bools
    forward: Bools
    overvoltage: bool


class IncrementalDistance(Stage):
    """For each loop, the three signs of a fault short of the reach point, from the change of voltage there.

    A fault can only take away the voltage that was there. `changed` is a change that opposes the pre-fault voltage and
    exceeds `level_pu` of its peak, both as measured and with the largest series capacitor that the line could have,
    whose voltage is Xc·ω∫Δi dt from the start of the `event`. `unreversed` says that the voltage at the relay has not
    reversed with it, as it does when a weakly fed line rings. `forward` is a current towards the fault. None of them
    holds good in an `overvoltage`, or once a CT saturates.
    """

    kind = "incremental_distance"
    labels = {"changed": LOOPS, "unreversed": LOOPS, "forward": LOOPS}
    level_pu: float = setting(1.2, gt=0, doc="In pre-fault peaks, at least nominal; a fault at the reach gives 1")
    phase_margin_pu: float = setting(0.1, ge=0, doc="Added for each radian of the line, whose model errs with length")
    ground_margin_pu: float = setting(0.35, ge=0, doc="The same for ground loops, whose constants vary with frequency")
    capacitor_ohm: float = setting(
        "max(0.75 * line.z1.imag, line.series_capacitor_ohm)", ge=0, doc="Xc, in the line or just beyond it"
    )
    reversal: float = setting(0.15, ge=0, doc="The relay's voltage may reverse by this much of that at the reach point")
    least_drop: float = setting(0.1, ge=0, doc="Δi must drop this much of the level along the line, which noise cannot")
    overvoltage_pu: float = setting(1.5, gt=1, doc="A pre-fault voltage above this is ringing, and no reference")
    charge: Floats = state()

    def setup(self, ctx: Context) -> None:
        ctx.require_size(3, "at_reach", "at_relay", "change", "current_change")
        omega = math.tau * ctx.system.frequency_hz
        self.charge, self.turn, self.idle_decay = np.zeros(3), omega / ctx.rate_hz, math.exp(-omega / ctx.rate_hz)
        self.nominal_v = ctx.system.voltage_base_v
        pair = math.sqrt(3) * (self.level_pu + self.phase_margin_pu * omega * ctx.line.travel_time_s)
        ground = self.level_pu + self.ground_margin_pu * omega * ctx.line.ground_travel_time_s
        self.levels = np.repeat([ground, pair], 3)
        self.amperes_per_volt = self.least_drop / abs(ctx.line.z1)

    def step(self, at_reach: Floats, at_relay: Floats, change: Floats, current_change: Floats, event: bool) -> Checks:
        keep, squares = 1.0 if event else self.idle_decay, 0.0
        for k in range(3):
            self.charge[k] = keep * self.charge[k] + self.turn * current_change[k]
            squares += (at_reach[k] - change[k]) ** 2
        peak = max(math.sqrt(squares * (2 / 3)), self.nominal_v)
        changed, unreversed, forward = np.empty(6, bool), np.empty(6, bool), np.empty(6, bool)
        for k in range(6):
            loop = _PHASE[k], _OTHER_PHASE[k], float(k >= 3)
            reach_v, change_v = _across(at_reach, *loop), _across(change, *loop)
            side, level = math.copysign(1.0, reach_v - change_v), peak * self.levels[k]
            changed[k] = self.capacitor_ohm * min(side * _across(self.charge, *loop), 0.0) - side * change_v > level
            unreversed[k] = side * (_across(at_relay, *loop) - self.reversal * reach_v) > 0
            forward[k] = side * _across(current_change, *loop) > self.amperes_per_volt * level
        return Checks(changed, unreversed, forward, not peak < self.overvoltage_pu * self.nominal_v)
