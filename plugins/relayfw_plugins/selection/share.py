"""The faulted phases, as those with a large share of the disturbance."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from relayfw import Bools, Context, Floats, Stage, setting, state
from relayfw_plugins.common.phases import PHASES


class Started(NamedTuple):
    started: bool
    phases: Bools


class ChangeStarter(Stage):
    """Starts when a phase's change passes a level, and selects the phases that changed most, until `rearm`.

    A phase is selected once its largest |change| since the start is above both `level` and `share` of any phase's.
    """

    kind = "change_starter"
    labels = {"phases": PHASES}
    level: float = setting(gt=0, doc="In the input's units")
    share: float = setting(0.4, ge=0, lt=1, doc="Of the largest phase's change; 0 leaves the fixed level alone")
    peaks: Floats = state()

    def setup(self, ctx: Context) -> None:
        ctx.require_size(3, "change")
        self.peaks = np.zeros(3)

    def step(self, change: Floats, rearm: bool = False) -> Started:
        for k in range(3):
            self.peaks[k] = abs(change[k]) if rearm else max(self.peaks[k], abs(change[k]))
        largest = max(self.peaks)
        least = max(self.level, self.share * largest)
        phases = np.zeros(3, bool)
        for k in range(3):
            phases[k] = self.peaks[k] > least
        return Started(largest > self.level, phases)


class EnergyPhaseSelector(Stage):
    """The phases through which a fault in front of the relay sends its energy.

    From `start`, W = ∫ p dt for each phase. A phase is faulted while −W is above `least_j`, and also above `share` of
    the largest |W| that any phase has reached. The second test keeps out the energy that couples into healthy phases.
    """

    kind = "energy_phase_selector"
    labels = {"out": PHASES}
    least_j: float = setting(gt=0, doc="The least energy of a faulted phase")
    share: float = setting(0.35, ge=0, lt=1, doc="A front's aerial modes give each healthy phase a quarter")
    energy: Floats = state()
    largest: float = state(0.0)

    def setup(self, ctx: Context) -> None:
        ctx.require_size(3, "p")
        self.energy = np.zeros(3)
        self.period_s = 1 / ctx.rate_hz

    def step(self, p: Floats, start: bool) -> Bools:
        for k in range(3):
            self.energy[k] = self.energy[k] + p[k] * self.period_s if start else 0.0
            self.largest = max(self.largest, abs(self.energy[k])) if start else 0.0
        level = max(self.least_j, self.share * self.largest)
        faulted = np.zeros(3, bool)
        for k in range(3):
            faulted[k] = -self.energy[k] > level
        return faulted

    def explain(self, inputs: Mapping[str, Any]) -> str:
        return f"more than {self.least_j:.4g} J came from the line"
