"""Single-pole and three-pole tripping."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from relayfw import Bools, Context, Countdown, Stage, setting, state
from relayfw_plugins.common.phases import PHASES


class Poles(NamedTuple):
    trip: bool
    phases: Bools
    poles: Bools


class PoleSelector(Stage):
    """Opens one pole for one faulted phase, and all three for more.

    Phases are gathered while `permit` is true, and held for `hold_ms` after the last one, so a trip can only grow.
    """

    kind = "pole_selector"
    labels = {"phases": PHASES, "poles": PHASES}
    single_pole: bool = setting(True, doc="False opens all three poles for every fault")
    hold_ms: float = setting(100.0, ge=0, le=1e5, doc="The least length of the trip command")
    faulted: Bools = state()
    holding: Countdown = state()

    def setup(self, ctx: Context) -> None:
        ctx.require_size(3, "phases")
        self.faulted, self.holding = np.zeros(3, bool), Countdown(ctx.samples(self.hold_ms) + 1)

    def step(self, phases: Bools, permit: bool = True) -> Poles:
        trip, count = self.holding.tick(permit & (phases[0] | phases[1] | phases[2])), 0
        for k in range(3):
            self.faulted[k] = trip & (self.faulted[k] | (permit & phases[k]))
            count += int(self.faulted[k])
        return Poles(trip, self.faulted, self.faulted | (count > int(self.single_pole)))

    def decided_by(self, inputs: Mapping[str, Any]) -> tuple[str, int]:
        return "permit", 0
