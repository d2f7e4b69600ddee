"""The faulted phases, from the change of current in each pair of phases."""

from typing import NamedTuple

import numpy as np

from relayfw import Bools, Complexes, Context, Floats, Stage, setting, state
from relayfw_plugins.common.phases import LOOPS, NEXT_PHASE, PHASES, PREVIOUS_PHASE
from relayfw_plugins.common.plane import squared

NO_LOOP = -1


class Selection(NamedTuple):
    phases: Bools
    loops: Bools


class PhaseSelector(Stage):
    """The faulted phases, and the loops that measure the fault, from the change in the three current phasors.

    Of |ΔIa − ΔIb|, |ΔIb − ΔIc| and |ΔIc − ΔIa|, the healthy pair's is near zero for one phase to ground, the faulted
    pair's is the largest for two phases, and all are alike, with no residual current, for three.
    """

    kind = "phase_selector"
    labels = {"phases": PHASES, "loops": LOOPS}
    least_change_a: float = setting("0.1 * system.current_base_a", gt=0, doc="Below this nothing is selected")
    single_phase_ratio: float = setting(0.25, gt=0, lt=1, doc="Smallest over largest, below which it is one phase")
    three_phase_ratio: float = setting(0.75, gt=0, lt=1, doc="Smallest over largest, above which it may be three")
    residual_ratio: float = setting(0.1, gt=0, doc="Residual over largest, below which it may be three")

    def setup(self, ctx: Context) -> None:
        ctx.require_size(3, "change")

    def step(self, change: Complexes) -> Selection:
        pairs = np.zeros(3)
        for k in range(3):
            pairs[k] = squared(change[k] - change[NEXT_PHASE[k]])
        smallest, largest = min(pairs), max(pairs)
        faulted = largest > self.least_change_a**2
        single = smallest < self.single_phase_ratio**2 * largest
        residual = squared(change[0] + change[1] + change[2])
        three = smallest > self.three_phase_ratio**2 * largest and residual < self.residual_ratio**2 * largest
        loops = np.zeros(6, bool)
        for k in range(3):
            loops[k] = faulted and single and pairs[NEXT_PHASE[k]] == smallest
            loops[k + 3] = faulted and not single and (three or pairs[k] == largest)
        phases = np.zeros(3, bool)
        for k in range(3):
            phases[k] = loops[k] or loops[k + 3] or loops[PREVIOUS_PHASE[k] + 3]
        return Selection(phases, loops)


class LoopChooser(Stage):
    """The loop that measures a fault, from the waveforms: 0 to 5 for AG, BG, CG, AB, BC and CA, and −1 before `start`.

    It sums (Δia − Δib)², (Δib − Δic)² and (Δic − Δia)². The healthy pair's sum is near zero for one phase to ground,
    and otherwise the largest sum's pair is faulted. A choice that would change late gives −1 for as long as `start`
    lasts: a fit begun then has too short a stretch to tell a CVT's subsidence from the fault's voltage.
    """

    kind = "loop_chooser"
    single_phase_ratio: float = setting(0.15, gt=0, lt=1, doc="Smallest RMS over largest, below which it is one phase")
    keep_ratio: float = setting(0.75, gt=0, le=1, doc="A pair stays chosen down to this much of the largest RMS")
    settle_ms: float = setting("400 / system.frequency_hz", ge=0, le=1e5, doc="How long the choice may change for")
    sums: Floats = state()
    loop: int = state(NO_LOOP)
    age: int = state(0)

    def setup(self, ctx: Context) -> None:
        ctx.require_size(3, "change")
        self.sums = np.zeros(3)
        self.settle_samples = ctx.samples(self.settle_ms)

    def step(self, change: Floats, start: bool) -> int:
        for k in range(3):
            pair = change[k] - change[NEXT_PHASE[k]]
            self.sums[k] = self.sums[k] + pair * pair if start else 0.0
        smallest, largest = min(self.sums), max(self.sums)
        single = smallest < self.single_phase_ratio * self.single_phase_ratio * largest
        chosen, kept = NO_LOOP, False
        for k in range(3):
            if single and self.sums[NEXT_PHASE[k]] == smallest:
                chosen = k
            elif not single and largest > 0.0 and self.sums[k] == largest:
                chosen = k + 3
            if not single and self.loop == k + 3 and self.sums[k] > self.keep_ratio * self.keep_ratio * largest:
                kept = True
        self.age = min(self.age + 1, self.settle_samples + 2) if start else 0
        if not kept and chosen != self.loop:
            self.loop = chosen if self.age <= self.settle_samples + 1 else NO_LOOP
        return self.loop
