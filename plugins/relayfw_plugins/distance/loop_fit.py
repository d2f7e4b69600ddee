"""A fault's distance within a few milliseconds, with a bound on its error, by least squares on the waveforms."""

import math
from typing import NamedTuple

import numpy as np

from relayfw import Context, Floats, Stage, setting, state
from relayfw_plugins.common.line import totals_to
from relayfw_plugins.common.phases import NEXT_PHASE, residual
from relayfw_plugins.selection.pairs import NO_LOOP


class Estimate(NamedTuple):
    distance_km: float
    error_km: float


class LoopFit(Stage):
    """Fits v = d·(R·i + L·di/dt) + Rf·Δi to one loop at a point on the line, where d is the distance on from there.

    R and L are for a kilometre, with residual compensation, and Δi has no zero sequence. The lumped model is exact as
    d nears 0, so a fault near the point shows no transient overreach. `error_km` is how far d would move if what the
    fit left over, and the errors that the settings allow for, all lay in the worst direction. Both outputs are NaN
    while there is no fit, or while the fitted fault would leave most of the voltage standing.
    """

    kind = "loop_fit"
    units = {"distance_km": "km", "error_km": "km"}
    at: float = setting(ge=0, lt=1, doc="Where the inputs are, as a fraction of the line's length")
    settle_ms: float = setting(2.0, ge=0, le=1e3, doc="The wait after a loop is first chosen, while filters flush")
    window_ms: float = setting(2.0, ge=0, le=1e3, doc="The shortest stretch of one loop that it trusts")
    memory_ms: float = setting("500 / system.frequency_hz", gt=0, doc="The time constant with which it forgets")
    voltage_error: float = setting(0.03, ge=0, doc="Of the VTs, as a fraction of the nominal voltage")
    infeed_error: float = setting(0.15, ge=0, doc="The angle between Δi and the fault's current, in radians")
    line_error: float = setting(0.1, ge=0, doc="As a fraction of d")
    most_left: float = setting(0.7, gt=0, doc="The most of the pre-fault voltage that the fault's resistance may keep")
    capacitor_ohm: float = setting("line.series_capacitor_ohm", ge=0, doc="Its voltage counts as an error")
    previous: Floats = state()
    sums: Floats = state()
    capacitor_v: float = state(0.0)
    fitted_loop: int = state(NO_LOOP)
    age: int = state(0)
    fitted: int = state(0)

    def setup(self, ctx: Context) -> None:
        ctx.require_size(6, "vi", "change")
        self.previous, self.sums = np.zeros(4), np.zeros(8)
        self.at_km = self.at * ctx.line.length_km
        # The rest of the line's mean, so that a fault on the far bus reads true whatever the sections are.
        z1, z0 = (
            (whole - totals_to(ctx, self.at, ground=ground)[0]) / (ctx.line.length_km - self.at_km)
            for whole, ground in ((ctx.line.z1, False), (ctx.line.z0, True))
        )
        turn = math.tau * ctx.system.frequency_hz / ctx.rate_hz
        # The equation is for the sum of two samples, so these weigh the later current and the earlier one.
        self.aerial, self.ground = (z.real + np.array([1, -1]) * z.imag / math.tan(turn / 2) for z in (z1, z0))
        self.per_surge_ohm = 1 / ctx.line.surge_ohm
        self.capacitor_step = self.capacitor_ohm * turn
        self.voltage_error_squared = 2 * (self.voltage_error * ctx.system.voltage_base_v) ** 2
        self.keep = math.exp(-1e3 / (self.memory_ms * ctx.rate_hz))
        self.settle_samples = max(1, ctx.samples(self.settle_ms))
        self.window_samples = max(3, ctx.samples(self.window_ms))

    def step(self, vi: Floats, change: Floats, loop: int) -> Estimate:
        loop = min(loop, 5)
        same, self.fitted_loop = loop == self.fitted_loop, loop
        if loop < 0:
            self.age, self.capacitor_v = 0, 0.0
            return Estimate(math.nan, math.nan)
        self.age = min(self.age + 1, self.settle_samples + 1)
        k = loop - 3 if loop > 2 else loop
        if loop > 2:
            j = NEXT_PHASE[k]
            v, v_change, zero = vi[k] - vi[j], change[k] - change[j], 0.0
            i, i_change, weight = vi[k + 3] - vi[j + 3], change[k + 3] - change[j + 3], 3.0
        else:
            v, v_change, zero = vi[k], change[k], residual(vi[3:]) * (1 / 3)
            i, i_change, weight = vi[k + 3] - zero, change[k + 3] - residual(change[3:]) * (1 / 3), 1.0
        voltage, before, fault = v + self.previous[0], v - v_change + self.previous[1], i_change + self.previous[2]
        drop = self.aerial[0] * i + self.ground[0] * zero + self.previous[3]
        self.previous[:] = v, v - v_change, i_change, self.aerial[1] * i + self.ground[1] * zero
        self.capacitor_v += self.capacitor_step * (i_change + zero)
        load_v = self.capacitor_ohm * (i - i_change)
        allowed = weight * self.voltage_error_squared + 4.0 * (self.capacitor_v * self.capacitor_v + load_v * load_v)

        keep = self.keep if same and self.age > self.settle_samples else 0.0
        new = 1.0 if keep > 0.0 else 0.0
        products = (drop**2, drop * fault, fault**2, voltage * drop, voltage * fault, voltage**2, before**2, allowed)
        self.sums = keep * self.sums + new * np.array(products)
        dd, df, ff, vd, vf, vv, before_sum, allowed_sum = self.sums
        self.fitted = min(self.fitted + 1, self.window_samples) if keep > 0.0 else 0

        per_determinant = 1.0 / (dd * ff - df * df)
        onward_km, ohms = (vd * ff - vf * df) * per_determinant, (vf * dd - vd * df) * per_determinant
        across_fault = ohms * ohms * ff
        plausible = per_determinant > 0.0 and across_fault < self.most_left**2 * before_sum
        if self.fitted < self.window_samples or not plausible:
            return Estimate(math.nan, math.nan)
        left_over = max(vv - onward_km * vd - ohms * vf, 0.0)
        # A sound line looks like a resistance of Zc to a wave, and no fault looks like a negative one.
        doubt = self.infeed_error + ohms * self.per_surge_ohm if ohms > 0.0 else 1.0
        error_km = math.sqrt((left_over + allowed_sum + doubt * doubt * across_fault) * ff * per_determinant)
        return Estimate(self.at_km + onward_km, error_km + self.line_error * abs(onward_km))
