"""What the first fronts at a line's two ends say of a fault. Each input is a pair: this end's, then the other's."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from relayfw import Complexes, Context, Floats, Stage, setting, state
from relayfw_plugins.common.plane import dot, magnitude, squared

_LIGHT_KM_PER_S = 299_792.458
# The inductance inside a twin conductor, μ0/16π. The skin effect keeps a front out of it.
_INTERNAL_H_PER_KM = 2.5e-5
_SPEED_DOC = "The mean speed of a front; 0 takes it from the line data"


def front_times_us(ctx: Context, speed_km_per_s: float) -> Floats:
    """How long a front takes over each section: length · √(LC), scaled to a mean speed if one is given."""
    omega = math.tau * ctx.system.frequency_hz
    times_s = np.zeros(len(ctx.line.sections))
    for k, section in enumerate(ctx.line.sections):
        henry, farad = section.z1_ohm_per_km.imag / omega, section.y1_s_per_km.imag / omega
        slowness = math.sqrt(henry * farad)
        if section.frequency_dependent:
            faster = math.sqrt(max(henry - _INTERNAL_H_PER_KM, 0.9 * henry) * farad)
            slowness = max(faster, min(slowness, 1 / _LIGHT_KM_PER_S))
        times_s[k] = section.length_km * slowness
    scale = ctx.line.length_km / (speed_km_per_s * float(times_s.sum())) if speed_km_per_s else 1.0
    return 1e6 * scale * times_s


class Location(NamedTuple):
    on_line: bool
    distance_km: float


class ArrivalLocator(Stage):
    """The distance to a fault from when its front reached each end, and whether it can be on the line.

    The wave took t = (τ + t_here − t_there)/2 to come here, which is turned into a distance section by section. A wave
    from outside enters one end and leaves the other, with opposite polarities. A fault's two fronts are alike,
    and at most τ apart.
    """

    kind = "arrival_locator"
    units = {"distance_km": "km"}
    speed_km_per_s: float = setting(0.0, ge=0, doc=_SPEED_DOC)
    tolerance: float = setting(0.02, ge=0, le=1, doc="How far past τ the fronts may be apart, as a fraction of it")
    tolerance_samples: float = setting(5.0, ge=0, doc="Added to that, for the timing of the two fronts")
    most_angle_deg: float = setting(70.0, gt=0, le=90, doc="Between the two fronts' space vectors")

    def setup(self, ctx: Context) -> None:
        ctx.require_size(2, "age_us", "wave")
        self.lengths_km = np.array([each.length_km for each in ctx.line.sections])
        self.times_us = front_times_us(ctx, self.speed_km_per_s)
        self.travel_us = float(self.times_us.sum())
        self.most_apart_us = (1 + self.tolerance) * self.travel_us + 1e6 * self.tolerance_samples / ctx.rate_hz
        self.least_cosine = math.cos(math.radians(self.most_angle_deg))

    def step(self, age_us: Floats, wave: Complexes) -> Location:
        later_here_us = age_us[1] - age_us[0]
        if not abs(later_here_us) <= self.most_apart_us:
            return Location(False, math.nan)
        left_us, distance_km = 0.5 * (self.travel_us + later_here_us), 0.0
        for k in range(len(self.lengths_km)):
            distance_km += self.lengths_km[k] * min(max(left_us / self.times_us[k], 0.0), 1.0)
            left_us -= self.times_us[k]
        return Location(
            bool(dot(wave[0], wave[1]) > self.least_cosine * magnitude(wave[0]) * magnitude(wave[1])), distance_km
        )

    def explain(self, inputs: Mapping[str, Any]) -> str:
        apart_us = abs(inputs["age_us"][0] - inputs["age_us"][1])
        return f"fronts of the same polarity came {apart_us:.1f} µs apart, and the line takes {self.travel_us:.1f} µs"


class ExitCheck(Stage):
    """True once the earlier front has had time to cross the line, and did not come out of the other end.

    A fault on a parallel line sends fronts of the same polarity into both ends, as if it were on this one. But each
    then leaves by the other end, one travel time later and with the opposite polarity.
    """

    kind = "exit_check"
    speed_km_per_s: float = setting(0.0, ge=0, doc=_SPEED_DOC)
    tolerance: float = setting(0.02, ge=0, le=1, doc="Of the travel time, either way")
    tolerance_us: float = setting(20.0, ge=0, doc="Added to that, for the width of a filtered front")
    most_ratio: float = setting(0.45, gt=0, doc="The largest exit, over the front that entered, that is no exit")
    faint_ratio: float = setting(3.0, ge=1, doc="A later front this much larger is followed; a faint one says little")
    largest: Floats = state()
    previous_us: Floats = state()

    def setup(self, ctx: Context) -> None:
        ctx.require_size(2, "x", "age_us", "wave")
        self.travel_us = float(front_times_us(ctx, self.speed_km_per_s).sum())
        self.largest, self.previous_us = np.zeros(2), np.zeros(2)
        self.either_way_us = self.tolerance * self.travel_us + self.tolerance_us

    def step(self, x: Complexes, age_us: Floats, wave: Complexes) -> bool:
        for k in range(2):
            late_us = age_us[k] - self.travel_us
            if not age_us[k] >= self.previous_us[k]:
                # A front that is known only after its exit was due, as on a very short line, cannot be cleared.
                self.largest[k] = 0.0 if late_us < -self.either_way_us else math.inf
            self.previous_us[k] = age_us[k]
            if abs(late_us) <= self.either_way_us:
                self.largest[k] = max(self.largest[k], -dot(x[1 - k], wave[k]))
        first = 1 if age_us[1] > age_us[0] else 0
        judged = 1 - first if squared(wave[1 - first]) > self.faint_ratio**2 * squared(wave[first]) else first
        passed = age_us[judged] > self.travel_us + self.either_way_us
        return bool(passed and self.largest[judged] < self.most_ratio * squared(wave[judged]))


class ChargeBalance(Stage):
    """True once more charge has gone into the line than its capacitance could hold, within `window_ms` of `start`.

    Q = ∫(i_here + i_there) dt, in units of the charge at the nominal voltage. Any through current above
    `heavy_pu` restrains, for the sake of the CTs. The currents are per unit and must include the power frequency.
    """

    kind = "charge_balance"
    level_pu: float = setting(4.0, gt=0, doc="A sound line's voltage can change by 2, and ring further")
    heavy_pu: float = setting(3.0, ge=0, doc="The through current that the CTs are trusted with")
    window_ms: float = setting("250 / system.frequency_hz + 4000 * line.travel_time_s", gt=0, le=1e3, doc="How long")
    charge: complex = state(0j)
    restraint: float = state(0.0)
    count: int = state(0)

    def setup(self, ctx: Context) -> None:
        ctx.require_size(2, "i")
        charging_pu = ctx.line.y1.imag * ctx.line.surge_ohm
        self.per_sample = math.tau * ctx.system.frequency_hz / (ctx.rate_hz * charging_pu)
        self.window_samples = ctx.samples(self.window_ms)

    def step(self, i: Complexes, start: bool) -> bool:
        if not start:
            self.charge, self.restraint, self.count = 0j, 0.0, 0
        elif self.count < self.window_samples:
            self.count += 1
            self.charge += self.per_sample * (i[0] + i[1])
            self.restraint += self.per_sample * max(0.5 * magnitude(i[0] - i[1]) - self.heavy_pu, 0.0)
        return magnitude(self.charge) > self.level_pu + self.restraint
