"""The waves that arrive from the line and leave into it."""

import math
from typing import NamedTuple

from relayfw import Context, Floats, Stage, setting, state
from relayfw_plugins.common.phases import NEXT_PHASE

_PER_ROOT_3 = 1 / math.sqrt(3)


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


class StrongestWave(Stage):
    """Of the waves between the three pairs of phases, those of the pair with the largest front. No fault hides from it.

    The pair is chosen afresh at every sample until `hold`. Each is scaled to a phase's value, as (a − b)/√3.
    """

    kind = "strongest_wave"
    units = {"incoming": "incoming", "outgoing": "outgoing"}
    pair: int = state(0)

    def setup(self, ctx: Context) -> None:
        ctx.require_size(3, "incoming", "outgoing")

    def step(self, incoming: Floats, outgoing: Floats, hold: bool) -> Waves:
        largest = arriving = leaving = 0.0
        for k in range(3):
            pair_in, pair_out = incoming[k] - incoming[NEXT_PHASE[k]], outgoing[k] - outgoing[NEXT_PHASE[k]]
            size = abs(pair_in) + abs(pair_out)
            if k == self.pair if hold else size >= largest:
                self.pair, largest, arriving, leaving = k, size, pair_in, pair_out
        return Waves(arriving * _PER_ROOT_3, leaving * _PER_ROOT_3)
