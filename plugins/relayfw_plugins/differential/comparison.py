"""Comparing the two ends' phasors in ways that survive CT saturation and a channel of unknown delay."""

import math
from collections.abc import Mapping
from typing import Any

from relayfw import Context, Stage, setting, state
from relayfw_plugins.common.plane import dot


class AlignmentCheck(Stage):
    """True while the two ends' samples are known to be of the same instant, because their mid-line voltages agree.

    It judges only while both voltages are healthy and the line is not `disturbed`, and otherwise keeps its verdict.
    """

    kind = "alignment_check"
    most_angle_deg: float = setting(30.0, gt=0, le=90, doc="Between the two voltages")
    least_voltage_pu: float = setting(0.7, gt=0, doc="A healthy voltage")
    aligned: bool = state(False)

    def setup(self, ctx: Context) -> None:
        self.least_cosine_squared = math.cos(math.radians(self.most_angle_deg)) ** 2
        self.least_square = self.least_voltage_pu**2

    def step(self, near: complex, far: complex, disturbed: bool = False) -> bool:
        near_square, far_square, product = dot(near, near), dot(far, far), dot(near, far)
        if not disturbed and min(near_square, far_square) > self.least_square:
            self.aligned = product * abs(product) > self.least_cosine_squared * near_square * far_square
        return self.aligned


class InfeedComparison(Stage):
    """Operates when a phase's current goes into the line and does not come out. It needs no quiet pre-fault.

    With per-unit phasors a and b, and each end's recent peak, any one of these must hold for `confirm_ms`:
    both ends feed (aligned, within 70° of each other, and each a tenth of the other); one end feeds (the other's peak
    is no more than a load, and under 0.4 of it); or both peaks are light (aligned, and |a + b| is more than the
    pickup and 0.45 of the two peaks). A saturated CT shrinks and advances a through current, which meets none.
    Above 1 pu of `voltage` the pickup grows as its square, since the charging current is then less well known.
    It is armed by first seeing the currents balance, so a wrong ratio or polarity does not trip it on load.
    """

    kind = "infeed_comparison"
    pickup: float = setting(0.7, gt=0, doc="The least current that the line keeps")
    load_pu: float = setting(1.5, gt=0, doc="An end with more than this is not idle")
    light_pu: float = setting(3.5, gt=0, doc="Under this, a CT does not saturate before its peak is seen")
    confirm_ms: float = setting("500 / system.frequency_hz", ge=0, le=1e5, doc="Keep it above any misalignment")
    memory_ms: float = setting(300.0, gt=0, doc="The time constant with which a peak is forgotten")
    near_peak: float = state(0.0)
    far_peak: float = state(0.0)
    silence_left: int = state(0)
    armed: bool = state(False)
    count: int = state(0)

    def setup(self, ctx: Context) -> None:
        self.needed = ctx.samples(self.confirm_ms) + 1
        self.silence_samples = ctx.samples(125 / ctx.system.frequency_hz)
        self.decay = math.exp(-1e3 / (self.memory_ms * ctx.rate_hz))

    def step(self, near: complex, far: complex, aligned: bool, ok: bool = True, voltage: complex = 0j) -> bool:
        near_size, far_size = math.sqrt(dot(near, near)), math.sqrt(dot(far, far))
        self.near_peak = max(near_size, self.decay * self.near_peak)
        # In a long silence the other end may have carried as much as this one.
        self.silence_left = self.silence_samples if ok else max(self.silence_left - 1, 0)
        self.far_peak = max(far_size if self.silence_left > 0 else near_size, self.decay * self.far_peak)
        pickup = self.pickup * max(dot(voltage, voltage), 1.0)
        larger, smaller = max(near_size, far_size), min(near_size, far_size)
        idle_peak = self.far_peak if near_size > far_size else self.near_peak
        kept_square, restraint = dot(near + far, near + far), pickup + 0.45 * (self.near_peak + self.far_peak)
        both_feed = dot(near, far) > 0.34 * larger * smaller and smaller > 0.1 * larger and larger > pickup
        one_feeds = idle_peak < self.load_pu and larger > pickup + 2.5 * idle_peak
        light = max(self.near_peak, self.far_peak) < self.light_pu and kept_square > restraint * restraint
        if ok:
            self.armed = self.armed or kept_square < pickup * pickup
            inside = self.armed and (one_feeds or (aligned and (both_feed or light)))
            self.count = min(self.count + 1, self.needed) if inside else max(self.count - 1, 0)
        return ok and self.count == self.needed

    def explain(self, inputs: Mapping[str, Any]) -> str:
        near, far = inputs["near"], inputs["far"]
        return f"{abs(near):.2f} pu here and {abs(far):.2f} pu at the other end leave {abs(near + far):.2f} in the line"
