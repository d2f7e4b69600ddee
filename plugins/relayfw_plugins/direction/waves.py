"""The direction that the first wave front came from."""

import math
from typing import NamedTuple

import numpy as np

from relayfw import Context, Floats, Stage, setting, state


class Direction(NamedTuple):
    forward: bool
    reverse: bool


class WaveDirection(Stage):
    """Forward if the incoming wave passes the threshold no later than the outgoing one.

    The first crossing decides. The decision stands until both waves have been under the threshold for `rearm_ms`.
    """

    kind = "wave_direction"
    threshold: float = setting(gt=0, doc="In the waves' units")
    rearm_ms: float = setting("2000 / system.frequency_hz", gt=0, le=1e5, doc="The quiet time before a new decision")
    forward: bool = state(False)
    quiet_needed: int = state(0)

    def setup(self, ctx: Context) -> None:
        self.rearm_samples = ctx.samples(self.rearm_ms)

    def step(self, incoming: float, outgoing: float) -> Direction:
        decided = self._decide(abs(incoming) > self.threshold, abs(outgoing) > self.threshold)
        return Direction(decided and self.forward, decided and not self.forward)

    def _decide(self, arrived: bool, left: bool) -> bool:
        if self.quiet_needed == 0:
            self.forward = arrived
        if arrived or left:
            self.quiet_needed = self.rearm_samples
        else:
            self.quiet_needed = max(self.quiet_needed - 1, 0)
        return self.quiet_needed > 0


class DiscriminantDirection(WaveDirection):
    """Like `wave_direction`, but as quick for a fault at a voltage zero as at the crest.

    It compares √D with the threshold, where D = S² + (dS/dt)²/ω² for each wave S. For a sine, that is its amplitude at
    any angle. The slope is taken across `span_ms`, in a form that is exact at the system frequency.
    """

    kind = "discriminant_direction"
    threshold: float = setting("0.1 * system.voltage_base_v", gt=0, doc="In the waves' units")
    span_ms: float = setting("1000 / 64 / system.frequency_hz", gt=0, doc="Shorter is faster, and amplifies noise more")
    earlier: Floats = state()
    oldest: int = state(0)

    def setup(self, ctx: Context) -> None:
        super().setup(ctx)
        self.fill_samples = ctx.samples(self.span_ms)
        turn = math.tau * ctx.system.frequency_hz / ctx.rate_hz * self.fill_samples
        if not 0 < turn <= math.pi / 2 + 1e-9:
            raise ValueError("span_ms, in whole samples, should be a quarter of a cycle at most")
        self.earlier = np.zeros((self.fill_samples, 2))
        self.cosine, self.per_sine = math.cos(turn), 1 / math.sin(turn)

    def step(self, incoming: float, outgoing: float) -> Direction:
        arrived = self._passes(incoming, 0)
        left = self._passes(outgoing, 1)
        decided = self._decide(arrived, left)
        self.oldest = self.oldest + 1 if self.oldest + 1 < len(self.earlier) else 0
        return Direction(decided and self.forward, decided and not self.forward)

    def _passes(self, wave: float, which: int) -> bool:
        slope = (wave * self.cosine - self.earlier[self.oldest, which]) * self.per_sine
        self.earlier[self.oldest, which] = wave
        return bool(wave * wave + slope * slope > self.threshold * self.threshold)
