"""A fault's distance within a few milliseconds, with a bound on its error, by least squares on the waveforms."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from relayfw import Context, Floats, Stage, setting, state
from relayfw_plugins.bergeron import totals_to
from relayfw_plugins.loops import NEXT_PHASE

NO_LOOP = -1


class LoopChooser(Stage):
    """The loop that measures a fault, from the waveforms: 0 to 5 for AG, BG, CG, AB, BC and CA, and −1 before `start`.

    It sums (Δia − Δib)², (Δib − Δic)² and (Δic − Δia)². The healthy pair's sum is near zero for one phase to ground,
    and otherwise the largest sum's pair is faulted. A choice that would change late gives −1 for as long as `start`
    lasts: a fit begun then has too short a stretch to tell a CVT's subsidence from the fault's voltage.
    """

    kind = "loop_chooser"
    single_phase_ratio: float = setting(0.15, gt=0, lt=1, doc="Smallest RMS over largest, below which it is one phase")
    keep_ratio: float = setting(0.75, gt=0, le=1, doc="A pair stays chosen down to this much of the largest RMS")
    settle_ms: float = setting("400 / system.frequency_hz", ge=0, le=1e5, doc="How long the choice may change for")
    sums: Floats = state()
    loop: int = state(NO_LOOP)
    age: int = state(0)

    def setup(self, ctx: Context) -> None:
        ctx.require_size(3, "change")
        self.sums = np.zeros(3)
        self.settle_samples = ctx.samples(self.settle_ms)

    def step(self, change: Floats, start: bool) -> int:
        for k in range(3):
            pair = change[k] - change[NEXT_PHASE[k]]
            self.sums[k] = self.sums[k] + pair * pair if start else 0.0
        smallest, largest = min(self.sums), max(self.sums)
        single = smallest < self.single_phase_ratio * self.single_phase_ratio * largest
        chosen, kept = NO_LOOP, False
        for k in range(3):
            if single and self.sums[NEXT_PHASE[k]] == smallest:
                chosen = k
            elif not single and largest > 0.0 and self.sums[k] == largest:
                chosen = k + 3
            if not single and self.loop == k + 3 and self.sums[k] > self.keep_ratio * self.keep_ratio * largest:
                kept = True
        self.age = min(self.age + 1, self.settle_samples + 2) if start else 0
        if not kept and chosen != self.loop:
            self.loop = chosen if self.age <= self.settle_samples + 1 else NO_LOOP
        return self.loop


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
            j = k + 1 if k < 2 else 0
            v, v_change, zero = vi[k] - vi[j], change[k] - change[j], 0.0
            i, i_change, weight = vi[k + 3] - vi[j + 3], change[k + 3] - change[j + 3], 3.0
        else:
            v, v_change, zero = vi[k], change[k], (vi[3] + vi[4] + vi[5]) * (1 / 3)
            i, i_change, weight = vi[k + 3] - zero, change[k + 3] - (change[3] + change[4] + change[5]) * (1 / 3), 1.0
        voltage, before, fault = v + self.previous[0], v - v_change + self.previous[1], i_change + self.previous[2]
        drop = self.aerial[0] * i + self.ground[0] * zero + self.previous[3]
        self.previous[0], self.previous[1], self.previous[2] = v, v - v_change, i_change
        self.previous[3] = self.aerial[1] * i + self.ground[1] * zero
        self.capacitor_v += self.capacitor_step * (i_change + zero)
        load_v = self.capacitor_ohm * (i - i_change)
        allowed = weight * self.voltage_error_squared + 4.0 * (self.capacitor_v * self.capacitor_v + load_v * load_v)

        keep = self.keep if same and self.age > self.settle_samples else 0.0
        new = 1.0 if keep > 0.0 else 0.0
        dd = self.sums[0] = keep * self.sums[0] + new * drop * drop
        df = self.sums[1] = keep * self.sums[1] + new * drop * fault
        ff = self.sums[2] = keep * self.sums[2] + new * fault * fault
        vd = self.sums[3] = keep * self.sums[3] + new * voltage * drop
        vf = self.sums[4] = keep * self.sums[4] + new * voltage * fault
        vv = self.sums[5] = keep * self.sums[5] + new * voltage * voltage
        self.sums[6] = keep * self.sums[6] + new * before * before
        self.sums[7] = keep * self.sums[7] + new * allowed
        self.fitted = min(self.fitted + 1, self.window_samples) if keep > 0.0 else 0

        per_determinant = 1.0 / (dd * ff - df * df)
        onward_km, ohms = (vd * ff - vf * df) * per_determinant, (vf * dd - vd * df) * per_determinant
        across_fault = ohms * ohms * ff
        plausible = per_determinant > 0.0 and across_fault < self.most_left**2 * self.sums[6]
        if self.fitted < self.window_samples or not plausible:
            return Estimate(math.nan, math.nan)
        left_over = max(vv - onward_km * vd - ohms * vf, 0.0)
        # A sound line looks like a resistance of Zc to a wave, and no fault looks like a negative one.
        doubt = self.infeed_error + ohms * self.per_surge_ohm if ohms > 0.0 else 1.0
        error_km = math.sqrt((left_over + self.sums[7] + doubt * doubt * across_fault) * ff * per_determinant)
        return Estimate(self.at_km + onward_km, error_km + self.line_error * abs(onward_km))


class BestEstimate(Stage):
    """Of several distances, the one with the least error. NaN counts as no estimate."""

    kind = "best_estimate"
    units = {"distance_km": "km", "error_km": "km"}

    def setup(self, ctx: Context) -> None:
        ctx.require_size(ctx.shape("distance_km")[0], "error_km")

    def step(self, distance_km: Floats, error_km: Floats) -> Estimate:
        distance, error = math.nan, math.inf
        for k in range(len(error_km)):
            if error_km[k] < error:
                distance, error = distance_km[k], error_km[k]
        return Estimate(distance, error if error < math.inf else math.nan)


class BoundedZone(Stage):
    """Operates while a distance is between two limits by more than its error."""

    kind = "bounded_zone"
    from_km: float = setting(0.0, doc="The nearer limit")
    to_km: float = setting(doc="The farther limit")
    most_error_km: float = setting("0.1 * line.length_km", gt=0, doc="A vaguer estimate counts for nothing")

    def step(self, distance_km: float, error_km: float) -> bool:
        return error_km < self.most_error_km and self.from_km + error_km < distance_km < self.to_km - error_km

    def explain(self, inputs: Mapping[str, Any]) -> str:
        estimate = f"{inputs['distance_km']:.1f} ± {inputs['error_km']:.1f} km"
        return f"{estimate} is within {self.from_km:.1f} to {self.to_km:.1f} km"


class Confirmation(NamedTuple):
    agreed: bool
    distance_km: float


class ConfirmedDistance(Stage):
    """Operates while it is enabled and one of several distances is close to an independent estimate.

    `distance_km` is the last one that was confirmed.
    """

    kind = "confirmed_distance"
    units = {"distance_km": "km"}
    within_km: float = setting(gt=0, doc="The most that the two may differ")
    to_km: float = setting("line.length_km", doc="A greater distance is never confirmed")
    confirmed_km: float = state(0.0)

    def step(self, distance_km: Floats, estimate_km: float, enable: bool = True) -> Confirmation:
        gap = self.within_km
        for k in range(len(distance_km)):
            if enable and distance_km[k] <= self.to_km and abs(distance_km[k] - estimate_km) < gap:
                gap, self.confirmed_km = abs(distance_km[k] - estimate_km), distance_km[k]
        return Confirmation(gap < self.within_km, self.confirmed_km)

    def explain(self, inputs: Mapping[str, Any]) -> str:
        nearest = np.nanargmin(np.abs(inputs["distance_km"] - inputs["estimate_km"]))
        return f"{inputs['distance_km'][nearest]:.1f} km agrees with an independent {inputs['estimate_km']:.1f} km"
