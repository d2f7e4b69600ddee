"""The biased differential element."""

import math
from collections.abc import Mapping
from typing import Any

from relayfw import Context, Stage, setting, state


class PercentDifferential(Stage):
    """The biased differential element of one phase.

    Operates when |Ilocal + Iremote| > pickup + slope·(|Ilocal| + |Iremote|), with the steeper slope while `secure`.
    The restraint then also fades slowly, since a saturated CT is still wrong as an external fault is cleared.
    """

    kind = "percent_differential"
    pickup_a: float = setting("0.1 * system.current_base_a", gt=0, doc="Peak amperes")
    slope: float = setting(0.2, ge=0, lt=1, doc="Allows for ratio errors and for misalignment")
    secure_slope: float = setting(0.8, ge=0, lt=1, doc="Allows for a saturated CT")
    fade_ms: float = setting("2000 / system.frequency_hz", gt=0, doc="The restraint's time constant while `secure`")
    restraint_a: float = state(0.0)

    def setup(self, ctx: Context) -> None:
        self.fade = math.exp(-1e3 / (self.fade_ms * ctx.rate_hz))

    def step(self, local: complex, remote: complex, secure: bool = False, enable: bool = True) -> bool:
        self.restraint_a = max(abs(local) + abs(remote), self.fade * self.restraint_a if secure else 0.0)
        slope = self.secure_slope if secure else self.slope
        return enable and abs(local + remote) > self.pickup_a + slope * self.restraint_a

    def explain(self, inputs: Mapping[str, Any]) -> str:
        local, remote = inputs["local"], inputs["remote"]
        return f"{abs(local + remote):.4g} A is lost in the line, of {abs(local) + abs(remote):.4g} A at its ends"


class ThroughFault(Stage):
    """True for `hold_ms` after current rises through the line. It sees that before a CT has had time to saturate.

    With Δ the change in a cycle, it picks up when |ΔIlocal| + |ΔIremote| > level and |ΔIlocal + ΔIremote| is less than
    `ratio` of that, for `pickup_ms`.
    """

    kind = "through_fault"
    level_a: float = setting("0.3 * system.current_base_a", gt=0, doc="Peak amperes")
    ratio: float = setting(0.35, gt=0, lt=1, doc="Differential over restraint")
    pickup_ms: float = setting("60 / system.frequency_hz", ge=0, le=1e5, doc="Rounded up to whole samples")
    hold_ms: float = setting(500.0, ge=0, le=1e5, doc="Rounded up to whole samples")
    seen: int = state(0)
    left: int = state(0)

    def setup(self, ctx: Context) -> None:
        self.pickup_samples, self.hold_samples = ctx.samples(self.pickup_ms), ctx.samples(self.hold_ms)

    def step(self, local: complex, remote: complex) -> bool:
        restraint = abs(local) + abs(remote)
        through = restraint > self.level_a and abs(local + remote) < self.ratio * restraint
        self.seen = min(self.seen + 1, self.pickup_samples + 1) if through else 0
        self.left = self.hold_samples + 1 if self.seen > self.pickup_samples else max(self.left - 1, 0)
        return self.left > 0
