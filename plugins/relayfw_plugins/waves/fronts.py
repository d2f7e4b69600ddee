"""Finding a travelling wave's front in a per-unit space vector of current, and timing it to a fraction of a sample."""

import math
from typing import NamedTuple

import numpy as np

from relayfw import Complexes, Context, Countdown, Ring, Stage, setting, state
from relayfw_plugins.common.plane import dot, magnitude, squared, squares


class FrontFilter(Stage):
    """A differentiator and smoother: a step gives a triangle of the same height, and the power frequency nothing.

    d[n] is the mean of the last M samples less that of the M before, and y is d less its own running average, which
    takes out the load's slope.
    """

    kind = "front_filter"
    smooth_us: float = setting(10.0, gt=0, le=100, doc="M, rounded up to whole samples")
    baseline_us: float = setting(200.0, gt=0, le=1e5, doc="The running average's time constant")
    samples: Ring = state()
    baseline: complex = state(0j)
    filling: Countdown = state()

    def setup(self, ctx: Context) -> None:
        half = ctx.samples(1e-3 * self.smooth_us)
        self.weights = np.tile(np.repeat([-1 / half, 1 / half], half), 2)
        self.samples = Ring(2 * half, 0j)
        self.share = 1 - math.exp(-1e6 / (self.baseline_us * ctx.rate_hz))
        self.fill_samples = len(self.samples)
        self.filling = Countdown(self.fill_samples + 1, running=True)

    def step(self, x: complex) -> complex:
        self.samples.push(x)
        slope = complex(self.samples.dot(self.weights))
        self.baseline += (1.0 if self.filling.tick() else self.share) * (slope - self.baseline)
        return slope - self.baseline


class Front(NamedTuple):
    age_us: float
    wave: complex


class FrontTimer(Stage):
    """The age and the size of the latest front that stood clear of all before it. The age is NaN while there is none.

    The front is the first lobe of a `front_filter`'s output to come near the peak beside it, which passes over a
    lightning leader and comes before the wiring rings. A step makes a triangle, timed at its summit. An inductive
    source turns the same wave into a ramp, which makes a plateau, timed at half its height. Both times are
    interpolated, and they are weighted by how much of the output remains after the lobe.
    """

    kind = "front_timer"
    smooth_us: float = setting(10.0, gt=0, le=100, doc="That of the filter")
    clearance: float = setting(4.0, gt=1, doc="A front over the largest output up to 25 times smooth_us before it")
    floor: float = setting(5e-4, gt=0, doc="The least front")
    learning_floor: float = setting(0.03, gt=0, doc="The least front until the noise is known")
    hold_ms: float = setting("1000 / system.frequency_hz", gt=0, le=1e3, doc="How long a front is reported")
    leader_ratio: float = setting(4.0, gt=1, doc="A lobe this many times lower than a later one was only a leader")
    recent: Ring = state()
    noise: float = state(0.0)
    learning: Countdown = state()
    to_beat: float = state(0.0)
    watching: Countdown = state()
    age_us: float = state(math.nan)
    wave: complex = state(0j)

    def setup(self, ctx: Context) -> None:
        self.half = ctx.samples(1e-3 * self.smooth_us)
        self.watching, self.learning = Countdown(9 * self.half), Countdown(10 * self.half, running=True)
        self.recent = Ring(25 * self.half, 0j)
        self.period_us = 1e6 / ctx.rate_hz
        self.decay = math.exp(-1e3 / (self.hold_ms * ctx.rate_hz))

    def step(self, x: complex) -> Front:
        self.noise = max(self.decay * self.noise, magnitude(self.recent.push(x)))
        self.to_beat *= self.decay
        self.age_us += self.period_us
        if self.age_us > 1e3 * self.hold_ms:
            self.age_us, self.wave = math.nan, 0j
        # A short record is pre-rolled with a constant, and the noise that then begins is no front.
        if self.noise > 1e-9:
            self.learning.tick()
        floor = self.learning_floor if self.learning.running else self.floor
        least = max(self.clearance * self.noise, self.to_beat, floor)
        if squared(x) > least * least:
            self.to_beat = self.leader_ratio * magnitude(x)
            self.watching.start()
        elif self.watching.running and not self.watching.tick():
            seen = self.recent.window()
            peak = math.sqrt(max(squares(seen[: -5 * self.half])))
            self.to_beat = max(self.to_beat, self.leader_ratio * peak)
            # The noise now reaches closer, and may show this to be the reflection of a front that was too faint.
            if peak > self.clearance * self.noise:
                top = _first_lobe(seen, self.half, peak / self.leader_ratio)
                self.wave = seen[top]
                self.age_us = (len(seen) - 1 - _onset(seen, self.half, top)) * self.period_us
        return Front(self.age_us, self.wave)


def _first_lobe(seen: Complexes, half: int, level: float) -> int:
    """Where the first lobe that reaches `level` is highest."""
    top, left = 0, -1
    for k in range(len(seen)):
        if left < 0 and magnitude(seen[k]) >= level:
            top, left = k, 2 * half
        elif left > 0:
            left = left - 1 if dot(seen[k], seen[top]) > 0.5 * squared(seen[top]) else 0
            top = k if left > 0 and magnitude(seen[k]) > magnitude(seen[top]) else top
    return top


def _onset(seen: Complexes, half: int, top: int) -> float:
    """When the lobe's front was in the middle of the filter's window, in samples."""
    height = squared(seen[top])
    below = 0
    for k in range(len(seen)):
        below = k if k < top and dot(seen[k], seen[top]) < 0.5 * height else below
    low, high = dot(seen[below], seen[top]), dot(seen[below + 1], seen[top])
    crossing = below + (0.5 * height - low) / (high - low)
    remaining = 1.0
    for k in range(len(seen)):
        if below + 1.5 * half <= k <= below + 1.5 * half + 2:
            remaining = min(remaining, dot(seen[k], seen[top]) / height)
    before, after = magnitude(seen[max(top - 1, 0)]), magnitude(seen[top + 1])
    bend = 2 * math.sqrt(height) - before - after
    summit = top + min(max(0.5 * (after - before) / bend, -0.5), 0.5) if bend > 0 else float(top)
    return crossing + (1 - max(remaining, 0.0)) * min(summit - crossing, half)
