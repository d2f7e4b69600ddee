"""The analog-to-digital converter."""

import math
from typing import Literal

from relayfw import Context, Converter, setting


class Adc(Converter):
    """Samples, clips and quantises. Its outputs stay in the input's units.

    y = q · clip(round(x / q), −2^(bits−1), 2^(bits−1) − 1), with q = full_scale / 2^(bits−1).
    """

    kind = "adc"
    voltage_range_pu: float = setting(4.0, gt=0, doc="Full scale of a voltage, in peak phase voltages")
    current_range_pu: float = setting(
        "max(128, 200 * fallback(system.ct_ratio, 0) / system.current_base_a)",
        gt=0,
        doc="Full scale of a current, in units of system.current_base_a; it takes in 200 secondary amperes",
    )
    full_scale: float | None = setting(
        None, gt=0, unit="x", doc="Full scale in the input's units, instead of the two ranges"
    )
    rounding: Literal["nearest", "truncate"] = setting("nearest", doc="Truncation rounds towards minus infinity")

    def setup(self, ctx: Context) -> None:
        by_unit = {
            "V": self.voltage_range_pu * ctx.system.voltage_base_v,
            "A": self.current_range_pu * ctx.system.current_base_a,
        }
        full_scale = self.full_scale or by_unit.get(ctx.input_units["x"])
        if full_scale is None:
            raise ValueError("an input is neither a voltage nor a current, so give full_scale")
        self.codes = 2.0 ** (self.bits - 1)
        self.quantum = full_scale / self.codes
        self.clips_at = full_scale - self.quantum
        self.codes_per_unit = 1 / self.quantum
        self.bias = 0.5 if self.rounding == "nearest" else 0.0

    def step(self, x: float) -> float:
        code = min(max(x * self.codes_per_unit + self.bias, -self.codes), self.codes - 1.0)
        return math.floor(code) * self.quantum
