"""The inverse-time curves."""

import math
from collections.abc import Mapping
from typing import Any, Literal, NamedTuple

from relayfw import Context, Countdown, Stage, setting, state


class Curve(NamedTuple):
    k_s: float
    alpha: float
    c_s: float = 0.0
    reset_s: float = 0.0


CURVES = {
    "iec_standard": Curve(0.14, 0.02),
    "iec_very": Curve(13.5, 1),
    "iec_extremely": Curve(80, 2),
    "uk_long": Curve(120, 1),
    "ieee_moderately": Curve(0.0515, 0.02, 0.114, 4.85),
    "ieee_very": Curve(19.61, 2, 0.491, 21.6),
    "ieee_extremely": Curve(28.2, 2, 0.1217, 29.1),
    "definite": Curve(0, 1, 1),
}


class Timing(NamedTuple):
    operated: bool
    picked_up: bool


class InverseTime(Stage):
    """An inverse-time overcurrent element, after IEC 60255-151 and IEEE C37.112. Its input is a current's size.

    With M = x / pickup_a above 1, it operates once ∫ dt/t reaches 1, where t = multiplier·(k/(M^α − 1) + c) seconds.
    Otherwise an IEEE curve winds back like a disc, all the way in multiplier·tr/(1 − M²), and the others keep their
    travel for `reset_ms` and then lose it. While it is not enabled, M is 0. "definite" takes `multiplier` seconds.
    """

    kind = "inverse_time"
    pickup_a: float = setting("4 * system.current_base_a", gt=0, doc="Peak amperes")
    curve: Literal[
        "iec_standard",
        "iec_very",
        "iec_extremely",
        "uk_long",
        "ieee_moderately",
        "ieee_very",
        "ieee_extremely",
        "definite",
    ] = setting("iec_standard", doc="The IEC ones are also called A, B and C")
    multiplier: float = setting(1.0, gt=0, le=1000, doc="The time multiplier, or time dial")
    reset_ms: float | None = setting(
        None, ge=0, le=1e5, doc="A definite reset time, for any curve; by default an IEEE curve's own, or else none"
    )
    travel: float = state(0.0)
    lost: float = state(0.0)
    holding: Countdown = state()

    def setup(self, ctx: Context) -> None:
        curve, samples_per_s = CURVES[self.curve], self.multiplier * ctx.rate_hz
        self.alpha, self.per_ampere = float(curve.alpha), 1 / self.pickup_a
        # Text is tested when the stage is translated, so only one form reaches the C.
        self.power = {1.0: "first", 2.0: "second"}.get(self.alpha, "small")
        self.k_samples, self.c_samples = curve.k_s * samples_per_s, curve.c_s * samples_per_s
        is_disc = curve.reset_s > 0 and self.reset_ms is None
        self.unwinding = 1 / (curve.reset_s * samples_per_s) if is_disc else 0.0
        self.holding = Countdown(ctx.samples(self.reset_ms or 0.0) + 1)

    def step(self, x: float, enable: bool = True) -> Timing:
        multiple = abs(x) * self.per_ampere if enable else 0.0
        picked_up = multiple > 1.0
        if picked_up:
            excess = self._excess(multiple)
            move = excess / (self.k_samples + self.c_samples * excess)
        else:
            move = self.unwinding * (multiple * multiple - 1.0)
        # Near the pickup a move is as small as a float32's rounding, so what the sum loses is carried to the next.
        move += self.lost
        travel = self.travel + move
        self.lost = move - (travel - self.travel)
        kept = self.holding.tick(picked_up) or self.unwinding > 0.0
        self.travel = min(max(travel, 0.0), 1.0) if kept else 0.0
        return Timing(picked_up and travel >= 1.0, picked_up)

    def _excess(self, multiple: float) -> float:
        """M^α − 1. For the small α, three terms of its series are within 0.03 % up to an M of 10,000."""
        if self.power == "first":
            return multiple - 1.0
        if self.power == "second":
            return multiple * multiple - 1.0
        exponent = self.alpha * math.log(multiple)
        return exponent * (1.0 + exponent * (0.5 + exponent * (1 / 6)))

    def explain(self, inputs: Mapping[str, Any]) -> str:
        return f"timed out on the {self.curve} curve, at {abs(inputs['x']) / self.pickup_a:.3g} times its pickup"
