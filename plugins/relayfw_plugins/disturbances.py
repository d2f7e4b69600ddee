"""Telling a new event from whatever the increments already held: noise, a frequency error, a swing or an echo."""

import math
from typing import Any, NamedTuple

import numpy as np

from relayfw import Complexes, Context, Floats, Stage, Value, setting, state

_ROOT_THIRD = math.sqrt(1 / 3)


def dot(a: complex, b: complex) -> float:
    """The scalar product of two vectors in the plane."""
    return a.real * b.real + a.imag * b.imag


class SpaceVector(Stage):
    """The two aerial modes of three phase values, as one complex number. A balanced set of peak 1 has size 1.

    y = ((2a − b − c)/3 + j(b − c)/√3) / base. The ground mode, which couples to other lines, is left out.
    """

    kind = "space_vector"
    base: float = setting(1.0, gt=0, doc="The input that is one per unit")

    def setup(self, ctx: Context) -> None:
        ctx.require_size(3, "x")
        self.alpha_gain, self.beta_gain = 1 / (3 * self.base), _ROOT_THIRD / self.base

    def step(self, x: Floats) -> complex:
        return complex((2 * x[0] - x[1] - x[2]) * self.alpha_gain, (x[1] - x[2]) * self.beta_gain)


class HalfCycleComb(Stage):
    """The sample plus its value half a cycle earlier. After a `comb`, it removes most of what a frequency error leaves.

    y[n] = x[n] + x[n − N/2]. At 2 Hz from 50, a comb leaves 25 % of the waveform, and the two together 3 %. For half a
    cycle after an event, the output is that event's increment.
    """

    kind = "half_cycle_comb"
    earlier: Any = state()
    oldest: int = state(0)

    def setup(self, ctx: Context) -> None:
        if ctx.samples_per_cycle % 2:
            raise ValueError(f"it needs an even number of samples a cycle, not {ctx.samples_per_cycle}")
        self.fill_samples = ctx.samples_per_cycle // 2
        self.earlier = ctx.zeros("x", self.fill_samples)

    def step(self, x: Value) -> Value:
        total: Value = x + self.earlier[self.oldest]
        self.earlier[self.oldest] = x
        self.oldest = self.oldest + 1 if self.oldest + 1 < len(self.earlier) else 0
        return total


class Background(Stage):
    """The largest RMS over any of the last few quarter cycles, leaving out the latest whole one.

    So an event does not raise its own background for at least a quarter of a cycle.
    """

    kind = "background"
    quarters: int = setting(3, ge=1, le=64, doc="How many quarter cycles it remembers")
    squares: Floats = state()
    total: float = state(0.0)
    count: int = state(0)
    level: float = state(0.0)

    def setup(self, ctx: Context) -> None:
        self.block = ctx.samples(250 / ctx.system.frequency_hz)
        self.per_sample = 1 / self.block
        self.squares = np.zeros(self.quarters)
        self.fill_samples = 2 * self.block

    def step(self, x: complex) -> float:
        self.total += dot(x, x)
        self.count += 1
        if self.count == self.block:
            largest, newer = 0.0, self.total
            for k in range(len(self.squares)):
                largest = max(largest, self.squares[k])
                newer, self.squares[k] = self.squares[k], newer
            self.level = math.sqrt(largest * self.per_sample)
            self.total, self.count = 0.0, 0
        return self.level


class Window(NamedTuple):
    open: bool
    background: Floats


class EventWindow(Stage):
    """Opens for a fixed time when any input rises clear of its background after a quiet spell.

    It opens when |x| > floor + factor · background, and then holds the backgrounds. It cannot open again until every
    input has been under that level for `quiet_ms`, so nothing that follows is judged from the middle of an event.
    """

    kind = "event_window"
    floor: float = setting(0.02, gt=0, doc="The least input that opens it")
    factor: float = setting(4.0, ge=0, doc="How many times its background an input must be")
    open_ms: float = setting("500 / system.frequency_hz", gt=0, le=1e5, doc="How long it stays open")
    quiet_ms: float = setting("250 / system.frequency_hz", gt=0, le=1e5, doc="The quiet time before it can open again")
    held: Floats = state()
    open_left: int = state(0)
    quiet_left: int = state(1)

    def setup(self, ctx: Context) -> None:
        ctx.require_size(ctx.shape("x")[0], "background")
        self.open_samples, self.quiet_samples = ctx.samples(self.open_ms), ctx.samples(self.quiet_ms)
        self.held = np.zeros(ctx.shape("x"))

    def step(self, x: Complexes, background: Floats) -> Window:
        if self.open_left > 0:
            self.open_left -= 1
        else:
            loud = False
            for k in range(len(self.held)):
                self.held[k] = background[k]
                level = self.floor + self.factor * background[k]
                loud = loud or dot(x[k], x[k]) > level * level
            if loud and self.quiet_left == 0:
                self.open_left = self.open_samples
            self.quiet_left = self.quiet_samples if loud else max(self.quiet_left - 1, 0)
        held = np.zeros(len(self.held))
        for k in range(len(self.held)):
            held[k] = self.held[k]
        return Window(self.open_left > 0, held)
