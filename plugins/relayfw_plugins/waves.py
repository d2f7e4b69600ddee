"""Travelling waves, and the direction that their first front came from."""

from typing import NamedTuple

from relayfw import Context, Stage, setting, state


class Waves(NamedTuple):
    incoming: float
    outgoing: float


class TravellingWaves(Stage):
    """Splits a mode's voltage and current into the waves that arrive from the line and leave into it.

    incoming = v − Zc·i, outgoing = v + Zc·i.
    """

    kind = "travelling_waves"
    units = {"incoming": "v", "outgoing": "v"}
    surge_ohm: float = setting("line.near_surge_ohm", gt=0, doc="Zc")

    def step(self, v: float, i: float) -> Waves:
        return Waves(v - self.surge_ohm * i, v + self.surge_ohm * i)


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
        arrived = abs(incoming) > self.threshold
        if self.quiet_needed == 0:
            self.forward = arrived
        if arrived or abs(outgoing) > self.threshold:
            self.quiet_needed = self.rearm_samples
        else:
            self.quiet_needed = max(self.quiet_needed - 1, 0)
        decided = self.quiet_needed > 0
        return Direction(decided and self.forward, decided and not self.forward)
