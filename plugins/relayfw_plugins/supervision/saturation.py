"""Noticing that a current transformer has saturated."""

import math

from relayfw import Context, Countdown, Stage, setting, state


class SaturationDetector(Stage):
    """True for `hold_ms` after a current collapses faster than a fault's can, with enough flux to saturate a CT.

    The flux is λ = ω∫i dt. A lobe of a sine, with any offset, falls no faster than ω times its peak or than it rose.
    So it operates when |λ| > `least_flux_a` and the lobe falls `steepness` times faster than both. The current must be
    low-pass filtered against ringing. While `event` is true, the flux does not fade and the hold does not run out.
    """

    kind = "saturation_detector"
    least_flux_a: float = setting("5 * system.current_base_a", gt=0, doc="The least λ that might saturate a CT")
    steepness: float = setting(1.2, ge=0, doc="Over the steepest fall that a sound CT could give; 0 doubts any fall")
    hold_ms: float = setting("2000 / system.frequency_hz", gt=0, le=1e5, doc="Rounded up to whole samples")
    memory_ms: float = setting("10000 / system.frequency_hz", gt=0, doc="The time constant of λ and of the peaks")
    previous: float = state(0.0)
    flux: float = state(0.0)
    steepest: float = state(0.0)
    hold: Countdown = state()

    def setup(self, ctx: Context) -> None:
        self.turn = math.tau * ctx.system.frequency_hz / ctx.rate_hz
        self.doubts = "steep falls" if self.steepness else "any fall"  # As text, so that only that test is compiled.
        self.hold = Countdown(ctx.samples(self.hold_ms))
        self.keep = math.exp(-1e3 / (self.memory_ms * ctx.rate_hz))

    def step(self, i: float, event: bool = False) -> bool:
        self.flux = (1.0 if event else self.keep) * self.flux + self.turn * i
        fall = self.previous - i if self.flux > 0.0 else i - self.previous
        least_fall = 0.0
        if self.doubts == "steep falls":
            self.steepest = max(self.keep * self.steepest, self.turn * abs(i), -fall)
            least_fall = self.steepness * self.steepest
        in_lobe = self.previous * self.flux > 0.0 and abs(self.flux) > self.least_flux_a
        collapsing = in_lobe and fall > least_fall
        self.previous = i
        return self.hold.tick(collapsing or (event and self.hold.running))
