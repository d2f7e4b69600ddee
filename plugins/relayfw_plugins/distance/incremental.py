"""An underreaching element in the time domain: the change of voltage at a point on the line."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from relayfw import Context, Floats, Stage, setting, state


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
