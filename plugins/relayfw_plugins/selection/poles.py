"""Single-pole and three-pole tripping."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from relayfw import Bools, Context, Stage, setting, state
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
    holding: int = state(0)

    def setup(self, ctx: Context) -> None:
        ctx.require_size(3, "phases")
        self.faulted = np.zeros(3, bool)
        self.hold_samples = ctx.samples(self.hold_ms)

    def step(self, phases: Bools, permit: bool = True) -> Poles:
        self.holding = self.hold_samples + 1 if permit and any(phases) else max(self.holding - 1, 0)
        faulted = np.zeros(3, bool)
        for k in range(3):
            faulted[k] = self.faulted[k] = self.holding > 0 and (self.faulted[k] or (permit and phases[k]))
        all_three = sum(faulted) > int(self.single_pole)
        poles = np.zeros(3, bool)
        for k in range(3):
            poles[k] = all_three or faulted[k]
        return Poles(self.holding > 0, faulted, poles)

    def decided_by(self, inputs: Mapping[str, Any]) -> tuple[str, int]:
        return "permit", 0
