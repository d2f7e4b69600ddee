"""The faulted phases, as those with a large share of the disturbance."""

from collections.abc import Mapping
from typing import Any, Literal, NamedTuple

import numpy as np

from relayfw import Bools, Context, Floats, Stage, setting, state
from relayfw_plugins.common.phases import PHASES


class Started(NamedTuple):
    started: bool
    phases: Bools


class ShareSelector(Stage):
    """Starts when a phase is disturbed past a level, and selects the phases that are disturbed most, until `rearm`.

    A phase is selected while its measure is above both `level` and `share` of the largest that any phase has reached.
    The "peak" is its largest |change|. For the "energy", `change` is the power Δv·Δi, and the measure is −∫ Δv·Δi dt,
    which a fault in front of the relay makes positive.
    """

    kind = "share_selector"
    labels = {"phases": PHASES}
    measure: Literal["peak", "energy"] = setting("peak", doc="What the phases are compared by")
    level: float = setting(gt=0, doc="In the input's units, or in joules")
    share: float = setting(0.4, ge=0, lt=1, doc="Keeps out what couples into healthy phases, about a quarter")
    peaks: Floats = state()
    largest: float = state(0.0)

    def setup(self, ctx: Context) -> None:
        ctx.require_size(3, next(iter(ctx.input_types)))
        self.peaks, self.period_s = np.zeros(3), 1 / ctx.rate_hz

    def step(self, change: Floats, rearm: bool = False) -> Started:
        if self.measure == "peak":
            for k in range(3):
                self.peaks[k] = abs(change[k]) if rearm else max(self.peaks[k], abs(change[k]))
            largest = max(self.peaks)
        else:
            for k in range(3):
                self.peaks[k] = 0.0 if rearm else self.peaks[k] - change[k] * self.period_s
                self.largest = 0.0 if rearm else max(self.largest, abs(self.peaks[k]))
            largest = self.largest
        return Started(largest > self.level, self.peaks > max(self.level, self.share * largest))

    def explain(self, inputs: Mapping[str, Any]) -> str:
        if self.measure == "energy":
            return f"more than {self.level:.4g} J came from the line"
        return f"changed by more than {self.level:.4g}"
