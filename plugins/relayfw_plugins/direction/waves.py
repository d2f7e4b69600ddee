"""The direction that the first wave front came from."""

import math
from typing import NamedTuple

import numpy as np

from relayfw import Context, Countdown, Ring, Stage, setting, state


class Direction(NamedTuple):
    forward: bool
    reverse: bool


class WaveDirection(Stage):
    """Forward if the incoming wave passes the threshold no later than the outgoing one.

    The first crossing decides. The decision stands until both waves have been under the threshold for `rearm_ms`.
    With `span_ms`, each wave S counts as its discriminant √(S² + (dS/dt)²/ω²). For a sine that is the amplitude at any
    angle, so a fault at a voltage zero is seen as soon as one at the crest.
    """

    kind = "wave_direction"
    threshold: float = setting(gt=0, unit="incoming", doc="In the waves' units")
    rearm_ms: float = setting("2000 / system.frequency_hz", gt=0, le=1e5, doc="The quiet time before a new decision")
    span_ms: float | None = setting(None, gt=0, doc="Of the slope, such as 1/64 cycle; shorter amplifies noise more")
    earlier: Ring = state()
    forward: bool = state(False)
    decided: Countdown = state()

    def setup(self, ctx: Context) -> None:
        self.decided, self.fill_samples = Countdown(ctx.samples(self.rearm_ms)), ctx.samples(self.span_ms or 0)
        self.earlier = Ring(max(self.fill_samples, 1), np.zeros(2))
        if self.span_ms is not None:
            turn = math.tau * ctx.system.frequency_hz / ctx.rate_hz * self.fill_samples
            if not 0 < turn <= math.pi / 2 + 1e-9:
                raise ValueError("span_ms, in whole samples, should be a quarter of a cycle at most")
            self.cosine, self.per_sine = math.cos(turn), 1 / math.sin(turn)

    def step(self, incoming: float, outgoing: float) -> Direction:
        if self.span_ms is None:
            arrived, left = abs(incoming) > self.threshold, abs(outgoing) > self.threshold
        else:
            waves = np.array([incoming, outgoing])
            slopes = (waves * self.cosine - self.earlier.push(waves)) * self.per_sine
            arrived, left = waves**2 + slopes**2 > self.threshold**2
        if not self.decided.running:
            self.forward = arrived
        decided = self.decided.tick(arrived or left)
        return Direction(decided and self.forward, decided and not self.forward)
