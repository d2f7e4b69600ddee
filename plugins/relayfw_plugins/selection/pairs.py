"""The faulted phases, from the change of current in each pair of phases."""

from typing import Any, NamedTuple

import numpy as np

from relayfw import Bools, Complexes, Context, Floats, Stage, setting, state
from relayfw_plugins.common.phases import LOOPS, NEXT_PHASE, PHASES, PREVIOUS_PHASE
from relayfw_plugins.common.plane import squared

NO_LOOP = -1


class Selection(NamedTuple):
    phases: Bools
    loops: Bools
    loop: int


class PhaseSelector(Stage):
    """The faulted phases, and the loops that measure the fault, from the change in the three currents.

    Of |ΔIa − ΔIb|, |ΔIb − ΔIc| and |ΔIc − ΔIa|, the healthy pair's is near zero for one phase to ground, the faulted
    pair's is the largest for two phases, and all are alike, with no residual current, for three. `loop` is one of the
    loops, 0 to 5 for AG to CA, or −1. With `settle_ms` the inputs are waveforms, whose squares are summed from `start`,
    and `loop` is held. A choice that would change late gives −1 for as long as `start` lasts: a fit begun
    then has too short a stretch to tell a CVT's subsidence from the fault's voltage.
    """

    kind = "phase_selector"
    labels = {"phases": PHASES, "loops": LOOPS}
    least_change_a: float = setting("0.1 * system.current_base_a", ge=0, doc="Below this nothing is selected")
    single_phase_ratio: float = setting(0.25, gt=0, lt=1, doc="Smallest over largest, below which it is one phase")
    three_phase_ratio: float = setting(0.75, gt=0, lt=1, doc="Smallest over largest, above which it may be three")
    residual_ratio: float = setting(0.1, gt=0, doc="Residual over largest, below which it may be three")
    settle_ms: float | None = setting(None, ge=0, le=1e5, doc="For waveforms: how long the choice may change for")
    keep_ratio: float = setting(0.75, gt=0, le=1, doc="For waveforms: a pair stays down to this much of the largest")
    sums: Floats = state()
    loop: int = state(NO_LOOP)
    age: int = state(0)

    def setup(self, ctx: Context) -> None:
        ctx.require_size(3, "change")
        self.sums, self.settle_samples = np.zeros(3), ctx.samples(self.settle_ms or 0)
        self.least_square, self.single_square = self.least_change_a**2, self.single_phase_ratio**2
        self.three_square, self.residual_square = self.three_phase_ratio**2, self.residual_ratio**2
        self.keep_square = self.keep_ratio**2

    def step(self, change: Complexes, start: bool = True) -> Selection:
        pairs = np.zeros(3)
        for k in range(3):
            if self.settle_ms is None:
                pairs[k] = squared(change[k] - change[NEXT_PHASE[k]])
            else:
                pair = change[k].real - change[NEXT_PHASE[k]].real
                pairs[k] = self.sums[k] = self.sums[k] + pair * pair if start else 0.0
        smallest, largest = min(pairs), max(pairs)
        faulted = start and largest > self.least_square
        single = smallest < self.single_square * largest
        three: Any = False
        if self.settle_ms is None:
            residual = squared(change[0] + change[1] + change[2])
            three = smallest > self.three_square * largest and residual < self.residual_square * largest
        loops = np.zeros(6, bool)
        loop = NO_LOOP
        for k in range(3):
            loops[k] = faulted and single and pairs[NEXT_PHASE[k]] == smallest
            loops[k + 3] = faulted and not single and (three or pairs[k] == largest)
            loop = k if loops[k] else k + 3 if loops[k + 3] else loop
        if self.settle_ms is not None:
            self.age = min(self.age + 1, self.settle_samples + 2) if start else 0
            kept = not single and self.loop > 2 and pairs[min(max(self.loop - 3, 0), 2)] > self.keep_square * largest
            if not kept and loop != self.loop:
                self.loop = loop if self.age <= self.settle_samples + 1 else NO_LOOP
            loop = self.loop
        phases = np.zeros(3, bool)
        for k in range(3):
            phases[k] = loops[k] or loops[k + 3] or loops[PREVIOUS_PHASE[k] + 3]
        return Selection(phases, loops, loop)
