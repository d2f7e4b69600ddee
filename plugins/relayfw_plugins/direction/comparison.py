"""Comparing what the two ends saw of an event. Inputs are per-unit space vectors."""

import math
from collections.abc import Mapping
from typing import Any

from relayfw import Context, Stage, setting, state
from relayfw_plugins.common.plane import dot, magnitude, squared


class WaveSignature(Stage):
    """What one end tells the other of a forward event: the polarity and the size of the wave that came from the line.

    With w = Δi − k·Δv, the output has the direction of Σw and the size of w, less a margin for noise. It is zero
    unless `forward`, and while Σw is changing sign, which is when the two ends could disagree by their timing alone.
    """

    kind = "wave_signature"
    voltage_weight: float = setting(0.5, ge=0, doc="k; 1 gives the incoming wave, and less doubts the VT more")
    noise_margin: float = setting(2.0, ge=0, doc="Backgrounds taken off the size, so that noise cannot reach a pickup")
    least_steadiness: float = setting(0.3, ge=0, lt=1, doc="|Σw| over Σ|w|; under it, the sum is changing sign")
    total: complex = state(0j)
    sizes: float = state(0.0)

    def step(
        self, v: complex, i: complex, open: bool, forward: bool, v_noise: float = 0.0, i_noise: float = 0.0
    ) -> complex:
        wave = i - self.voltage_weight * v
        size = magnitude(wave)
        self.total = self.total + wave if open else 0j
        self.sizes = self.sizes + size if open else 0.0
        length = magnitude(self.total)
        clear = size - self.noise_margin * (i_noise + self.voltage_weight * v_noise)
        if forward and clear > 0 and length > self.least_steadiness * self.sizes:
            return self.total * (clear / length)
        return 0j


class SignatureComparison(Stage):
    """Operates when both ends see a forward event with the same polarity, and enough of it: a fault on the line.

    A series capacitor that is switched, or a conductor that opens, is forward at both ends too, but with opposite
    polarities. A line reactor that is switched has the same polarity, but stays under the pickup. Each sample that
    agrees counts up, one that does not counts down, and one that was lost does neither.
    """

    kind = "signature_comparison"
    pickup: float = setting(0.4, gt=0, doc="The sum of the two sizes")
    most_angle_deg: float = setting(60.0, gt=0, le=90, doc="Between the two signatures")
    confirm_ms: float = setting(0.2, ge=0, le=1e3, doc="How long they must agree")
    count: int = state(0)

    def setup(self, ctx: Context) -> None:
        self.least_cosine = math.cos(math.radians(self.most_angle_deg))
        self.needed = ctx.samples(self.confirm_ms) + 1

    def step(self, near: complex, far: complex, ok: bool = True) -> bool:
        near_square, far_square = squared(near), squared(far)
        # Both tests are squared, since a root takes much program memory.
        along, both = dot(near, far), near_square * far_square
        alike = along * abs(along) > self.least_cosine * self.least_cosine * both
        lacking = self.pickup * self.pickup - near_square - far_square
        if ok and alike and 4 * both > lacking * abs(lacking):
            self.count = min(self.count + 1, self.needed)
        elif ok or near_square == 0:
            self.count = max(self.count - 1, 0)
        return self.count == self.needed

    def explain(self, inputs: Mapping[str, Any]) -> str:
        sizes = f"{abs(inputs['near']):.2f} + {abs(inputs['far']):.2f} pu"
        return f"forward at both ends with the same polarity, and {sizes} is above {self.pickup:.2f}"
