"""The faulted phases from the shape of the increments."""

import math

import numpy as np

from relayfw import Bools, Context, Floats, Stage, setting, state
from relayfw_plugins.common.phases import PHASES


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
            for k in range(6):
                self.sums[k], self.squares[k] = 0.0, 0.0
        self.started = start
        if self.count < self.cycle:
            self.count += 1
            mean = (wave[0] + wave[1] + wave[2]) * (1 / 3)
            self.ground += mean * mean
            for k in range(3):
                along = wave[k] - mean
                across = (wave[k + 1 if k < 2 else 0] - wave[k - 1 if k > 0 else 2]) * self.across_gain
                self.sums[k] += along
                self.sums[k + 3] += across
                self.squares[k] += along * along
                self.squares[k + 3] += across * across

        single, sound, per_sample = 0, 0, 1 / self.count
        spread = np.zeros(6)
        for k in range(6):
            spread[k] = self.squares[k] - self.sums[k] * self.sums[k] * per_sample
        for k in range(1, 3):
            single = k if self.squares[k + 3] < self.squares[single + 3] else single
            sound = k if spread[k] < spread[sound] else sound
        # Each aerial axis holds half of this noise and the ground mode a quarter. One phase is given all of it.
        noise = self.noise * self.count
        one = self.squares[single + 3] - noise <= self.one_phase_width * self.one_phase_width * self.squares[single]
        grounded = self.ground - 0.25 * noise > self.least_ground**2 * spread[sound]
        width = self.grounded_width if grounded else self.two_phase_width
        two = spread[sound] - 0.5 * noise < width * width * spread[sound + 3]
        phases = np.zeros(3, bool)
        for k in range(3):
            phases[k] = self.squares[k] + self.squares[k + 3] > 0 and (k == single if one else k != sound or not two)
        return phases
