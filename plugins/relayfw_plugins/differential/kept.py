"""What the current that stays in the line says of a fault. It is the fault's own current, whatever feeds it."""

import math
from typing import NamedTuple

import numpy as np

from relayfw import Bools, Complexes, Context, Stage, setting, state
from relayfw_plugins.common.phases import PHASES, residual
from relayfw_plugins.common.plane import squared


class Selected(NamedTuple):
    phases: Bools
    clear: bool


class DifferentialSelector(Stage):
    """The faulted phases of a fault that is known to be on the line: those whose current does not come out of it.

    With D = |near + far| and T = |near − far|, the answer is `clear` once some phase has D > pickup and D > slope·T.
    A phase is then faulted if it has D > pickup/2, D > least_slope·T and `share` of the largest D. The gap between the
    two tests lets phases that are equally faulted be named together. The ends must be aligned.
    """

    kind = "differential_selector"
    labels = {"phases": PHASES}
    pickup: float = setting(0.7, gt=0, doc="The least current that the line keeps")
    slope: float = setting(0.45, ge=0, lt=1, doc="Well above `least_slope`")
    least_slope: float = setting(0.3, ge=0, lt=1, doc="What a misalignment of 33° makes of a through current")
    share: float = setting(0.25, ge=0, lt=1, doc="Keeps out the error in a sound phase's charging current")

    def setup(self, ctx: Context) -> None:
        ctx.require_size(3, "near", "far")
        self.pickup_square, self.share_square = self.pickup**2, self.share**2
        self.slope_square, self.least_slope_square = self.slope**2, self.least_slope**2

    def step(self, near: Complexes, far: Complexes) -> Selected:
        kept, phases, clear = np.empty(3), np.empty(3, bool), False
        for k in range(3):
            kept[k], through = squared(near[k] + far[k]), squared(near[k] - far[k])
            clear = clear or kept[k] > max(self.pickup_square, self.slope_square * through)
            phases[k] = kept[k] > self.least_slope_square * through
        least = max(0.25 * self.pickup_square, self.share_square * kept.max())
        return Selected(phases & (kept > least) & clear, clear)


class GroundDifferential(Stage):
    """A fault to ground that is too light to stand out from the load (87LG), and its phase.

    A load has no residual current, so it does not restrain. With N and F the two ends' residuals, it operates when
    |N + F| is above the pickup, slope·|N − F|, and `ct_error` times the recent peak of any phase's current. It names
    each phase that keeps the pickup, and 70 % of what any other does. After a current that could saturate a CT it stays
    off. Above 1 pu of `voltage` the pickup grows as its square. The ends must be aligned.
    """

    kind = "ground_differential"
    labels = {"out": PHASES}
    pickup: float = setting(0.7, gt=0, doc="The least current that the line keeps")
    slope: float = setting(0.45, ge=0, lt=1, doc="Allows for what misalignment is left")
    ct_error: float = setting(0.35, ge=0, lt=1, doc="The false residual of a CT that an offset or an inrush has biased")
    light_pu: float = setting(3.5, gt=0, doc="Under this, a CT does not saturate before its peak is seen")
    memory_ms: float = setting(300.0, gt=0, doc="The time constant with which a peak is forgotten")
    peak_square: float = state(0.0)

    def setup(self, ctx: Context) -> None:
        ctx.require_size(3, "near", "far")
        self.decay = math.exp(-2e3 / (self.memory_ms * ctx.rate_hz))

    def step(self, near: Complexes, far: Complexes, voltage: complex = 0.0) -> Bools:
        kept = np.empty(3)
        self.peak_square *= self.decay
        for k in range(3):
            kept[k] = squared(near[k] + far[k])
            self.peak_square = max(self.peak_square, squared(near[k]), squared(far[k]))
        near_residual, far_residual = complex(residual(near)), complex(residual(far))
        pickup_square = (self.pickup * max(squared(voltage), 1.0)) ** 2
        restraint = max(self.slope**2 * squared(near_residual - far_residual), self.ct_error**2 * self.peak_square)
        grounded = squared(near_residual + far_residual) > max(pickup_square, restraint)
        operates = grounded and self.peak_square < self.light_pu**2
        phases: Bools = (kept > max(pickup_square, 0.5 * kept.max())) & operates
        return phases
