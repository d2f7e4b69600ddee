"""The faulted phases, from the change of current in each pair of phases."""

from typing import NamedTuple

import numpy as np

from relayfw import Bools, Complexes, Context, Countdown, Floats, Stage, setting, state
from relayfw_plugins.common.phases import LOOPS, NEXT_PHASE, PHASES, PREVIOUS_PHASE, between_phases, residual
from relayfw_plugins.common.plane import squared, squares

NO_LOOP = -1


class Selection(NamedTuple):
    phases: Bools
    loops: Bools
    loop: int


class PhaseSelector(Stage):
    """The faulted phases, and the loops that measure the fault, from the change in the three currents.

    Of |ΔIa − ΔIb|, |ΔIb − ΔIc| and |ΔIc − ΔIa|, the healthy pair's is near zero for one phase to ground, the faulted
    pair's is the largest for two phases, and all are alike, with no residual current, for three. With `settle_ms` the
    inputs are waveforms, whose squares are summed from `start`. Only then is one `loop` chosen and held: 0 to 5 for AG
    to CA, or −1 for none. A choice that would change late gives none for as long as `start` lasts, since a fit begun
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
    settling: Countdown = state()

    def setup(self, ctx: Context) -> None:
        ctx.require_size(3, "change")
        self.sums, self.settling = np.zeros(3), Countdown(ctx.samples(self.settle_ms or 0) + 2, running=True)
        self.least_square, self.single_square = self.least_change_a**2, self.single_phase_ratio**2
        self.three_square, self.residual_square = self.three_phase_ratio**2, self.residual_ratio**2
        self.keep_square = self.keep_ratio**2

    def step(self, change: Complexes, start: bool = True) -> Selection:
        if self.settle_ms is None:
            pairs = squares(between_phases(change))
        else:
            self.sums = np.where(start, self.sums + between_phases(change.real) ** 2, 0.0)
            pairs = self.sums.copy()
        smallest, largest = min(pairs), max(pairs)
        faulted, single = start and largest > self.least_square, smallest < self.single_square * largest
        three = (
            self.settle_ms is None
            and smallest > self.three_square * largest
            and squared(residual(change)) < self.residual_square * largest
        )
        loops, loop = np.zeros(6, bool), NO_LOOP
        for k in range(3):
            loops[k] = faulted and single and pairs[NEXT_PHASE[k]] == smallest
            loops[k + 3] = faulted and not single and (three or pairs[k] == largest)
        if self.settle_ms is not None:
            loop = int(loops.argmax()) if faulted else NO_LOOP
            late = self.settling.lasted(start)
            kept = not single and self.loop > 2 and pairs[min(max(self.loop - 3, 0), 2)] > self.keep_square * largest
            if not kept and loop != self.loop:
                self.loop = NO_LOOP if late else loop
            loop = self.loop
        return Selection(loops[:3] | loops[3:] | loops[PREVIOUS_PHASE + 3], loops, loop)
