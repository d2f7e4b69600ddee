"""Telling the fundamental from a harmonic that has leaked into its phasor."""

import cmath
import math

from relayfw import Context, Countdown, Stage, setting, state
from relayfw_plugins.common.plane import squared


class LeakedHarmonic(Stage):
    """True while a phasor is mostly a harmonic, which a DFT lets through off the nominal frequency.

    Such a phasor turns at the harmonic's speed, so it cancels in a mean that turns with the fundamental:
    M[n] = f·turn·M[n − 1] + (1 − f)·X[n]. It operates once |M| < share·|X| has lasted for `confirm_ms`.
    """

    kind = "leaked_harmonic"
    least: float = setting("0.03 * system.current_base_a", ge=0, unit="x", doc="A smaller phasor is not judged")
    share: float = setting(0.5, gt=0, lt=1, doc="The third harmonic leaves under 0.4, and higher ones less")
    mean_cycles: float = setting(0.2, gt=0, doc="The mean's time constant")
    confirm_ms: float = setting("500 / system.frequency_hz", ge=0, le=1e5, doc="Outlasts the mean's lag behind a step")
    mean: complex = state(0j)
    proof: Countdown = state()

    def setup(self, ctx: Context) -> None:
        fade = math.exp(-1 / (self.mean_cycles * ctx.samples_per_cycle))
        self.kept, self.taken = cmath.rect(fade, math.tau / ctx.samples_per_cycle), 1 - fade
        self.proof = Countdown(ctx.samples(self.confirm_ms) + 1, running=True)

    def step(self, x: complex) -> bool:
        self.mean = self.kept * self.mean + self.taken * x
        size = squared(x)
        return self.proof.lasted(size > self.least**2 and squared(self.mean) < self.share**2 * size)
