"""The iron-cored current transformer."""

import math

from relayfw import Context, Stage, setting, state


class SaturatingCt(Stage):
    """A CT whose core saturates. Output in primary amperes.

    dλ/dt = R·i2 + L·di2/dt, and i2 = i1/turns − im. The core draws no current up to the knee's flux, √2 · knee_v / ω,
    and beyond it has the reactance `saturated_ohm`. With the defaults, a current with no offset saturates it from 70
    times system.current_base_a, and a fully offset one with an X/R of 15 from about 4.5 times.
    """

    kind = "saturating_ct"
    role = "transducer"
    turns: float = setting("system.current_base_a / 4", gt=0, doc="The ratio; the default suits a 5 A secondary")
    knee_v: float = setting(400.0, gt=0, doc="The RMS secondary voltage at which it saturates")
    burden_ohm: complex = setting(2.0 + 0j, doc="The winding, the leads and the relay together, as R or [R, X]")
    remanence: float = setting(0.0, gt=-1, lt=1, doc="The flux left in the core, as a signed fraction of the knee's")
    saturated_ohm: float = setting(0.25, gt=0, doc="The magnetising reactance beyond the knee")
    flux: float = state(0.0)
    first_cycle: float = state(0.0)
    learning: int = state()

    def setup(self, ctx: Context) -> None:
        if self.burden_ohm.real <= 0 or self.burden_ohm.imag < 0:
            raise ValueError("burden_ohm needs a resistance above 0 and a reactance of at least 0")
        # Flux is in units of the knee's, and current in primary amperes.
        per_ohm = 1 / (math.sqrt(2) * self.knee_v * self.turns)
        self.flux_per_sample = per_ohm * self.burden_ohm.real * math.tau * ctx.system.frequency_hz / ctx.rate_hz
        self.flux_at_once = self.flux_per_sample / 2 + per_ohm * self.burden_ohm.imag
        self.amperes_per_excess = 1 / (self.flux_at_once + per_ohm * self.saturated_ohm)
        self.fill_samples = self.learning = max(1, round(ctx.rate_hz / ctx.system.frequency_hz))

    def step(self, x: float) -> float:
        unsaturated = self.flux + self.flux_at_once * x
        excess = max(abs(unsaturated) - 1.0, 0.0) if self.learning == 0 else 0.0
        secondary = x - math.copysign(excess * self.amperes_per_excess, unsaturated)
        self.flux += self.flux_per_sample * secondary
        if self.learning > 0:
            # The load's flux swings about the remanence, wherever in its cycle the run began.
            self.learning -= 1
            self.first_cycle += unsaturated
            if self.learning == 0:
                self.flux += self.remanence - self.first_cycle / self.fill_samples
        return secondary
