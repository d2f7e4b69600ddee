"""The faulted phases from the shape of the increments."""

import math

import numpy as np

from relayfw import Bools, Context, Floats, Stage, setting, state
from relayfw_plugins.common.phases import NEXT_PHASE, PHASES, PREVIOUS_PHASE, residual


class PatternSelector(Stage):
    """The faulted phases, from the path that the aerial part of the incoming wave traces in the cycle after `start`.

    Both aerial modes meet the same network, so the path has the shape of the fault's own current at any source
    strength and in either phase rotation. One phase to ground gives a line along that phase's axis. Two phases give a
    line across the third's axis, which a ground path widens to an ellipse. Three give a circle. The first shape is
    known from the first front; the others, with the offset taken out, within the cycle. Width that the
    per-unit backgrounds could explain does not count.
    """

    kind = "pattern_selector"
    labels = {"out": PHASES}
    one_phase_width: float = setting(0.25, gt=0, lt=0.5, doc="The widest path that is one phase, over its length")
    two_phase_width: float = setting(0.45, gt=0, lt=1, doc="The widest that is two phases, with no ground wave")
    grounded_width: float = setting(0.85, gt=0, le=1, doc="The widest that is two phases, with a ground wave")
    least_ground: float = setting(0.2, ge=0, doc="A ground wave, over the path's width; less is the line's unbalance")
    sums: Floats = state()
    squares: Floats = state()
    ground: float = state(0.0)
    noise: float = state(0.0)
    count: int = state(0)
    started: bool = state(False)

    def setup(self, ctx: Context) -> None:
        ctx.require_size(3, "wave")
        self.sums, self.squares = np.zeros(6), np.zeros(6)
        self.cycle = self.count = ctx.samples_per_cycle
        self.noise_gain = 3 * ctx.system.voltage_base_v**2
        self.across_gain = 1 / math.sqrt(3)

    def step(self, wave: Floats, start: bool, v_noise: float = 0.0, i_noise: float = 0.0) -> Bools:
        if start and not self.started:
            self.count, self.ground = 0, 0.0
            self.noise = self.noise_gain * (v_noise * v_noise + i_noise * i_noise)
            self.sums[:], self.squares[:] = 0.0, 0.0
        self.started = start
        if self.count < self.cycle:
            self.count += 1
            mean = residual(wave) * (1 / 3)
            # The point on the path: along each phase's axis, and then across it.
            point = np.concatenate([wave - mean, (wave[NEXT_PHASE] - wave[PREVIOUS_PHASE]) * self.across_gain])
            self.ground += mean * mean
            for k, each in enumerate(point):
                self.sums[k] += each
                self.squares[k] += each * each

        spread = self.squares - self.sums * self.sums * (1 / self.count)
        single, sound = self.squares[3:].argmin(), spread[:3].argmin()
        # Each aerial axis holds half of this noise and the ground mode a quarter. One phase is given all of it.
        noise = self.noise * self.count
        one = self.squares[single + 3] - noise <= self.one_phase_width**2 * self.squares[single]
        grounded = self.ground - 0.25 * noise > self.least_ground**2 * spread[sound]
        width = self.grounded_width if grounded else self.two_phase_width
        two = spread[sound] - 0.5 * noise < width * width * spread[sound + 3]
        seen, odd = self.squares[single] > 0, single if one else sound if two else -1
        phases = np.empty(3, bool)
        for k in range(3):
            phases[k] = seen & ((k == odd) == one)
        return phases
