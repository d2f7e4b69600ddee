"""The biased differential element."""

import math
from collections.abc import Mapping
from typing import Any

from relayfw import Context, Stage, setting, state
from relayfw_plugins.common.plane import magnitude, magnitudes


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
        local_a, remote_a = magnitudes(local, remote)
        self.restraint_a = max(local_a + remote_a, self.fade * self.restraint_a if secure else 0.0)
        slope = self.secure_slope if secure else self.slope
        return enable and magnitude(local + remote) > self.pickup_a + slope * self.restraint_a

    def explain(self, inputs: Mapping[str, Any]) -> str:
        local, remote = inputs["local"], inputs["remote"]
        return f"{abs(local + remote):.4g} A is lost in the line, of {abs(local) + abs(remote):.4g} A at its ends"
