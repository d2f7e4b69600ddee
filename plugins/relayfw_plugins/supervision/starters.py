"""Telling a new event from whatever the increments already held: noise, a frequency error, a swing or an echo."""

import math
from typing import NamedTuple

import numpy as np

from relayfw import Complexes, Context, Countdown, Floats, Ring, Stage, setting, state
from relayfw_plugins.common.plane import magnitude, squared, squares


class SuddenChange(Stage):
    """True for about a cycle after a phasor jumps. The level floats, so a swing or a frequency error is not sudden.

    d[n] = |X[n] − X[n − N]·cycle_turn|, and it operates while d[n] > level + growth·d[n − N/2].
    """

    kind = "sudden_change"
    level: float = setting(gt=0, unit="x", doc="In the input's units")
    growth: float = setting(2.0, ge=0, doc="In half a cycle; a swing's change grows more slowly than this")
    earlier: Ring = state()
    changes: Ring = state()

    def setup(self, ctx: Context) -> None:
        self.fill_samples = ctx.samples_per_cycle
        self.earlier, self.changes = Ring(ctx.samples_per_cycle, 0j), Ring(max(ctx.samples_per_cycle // 2, 1))

    def step(self, x: complex, cycle_turn: complex = 1.0) -> bool:
        change = magnitude(x - self.earlier.push(x) * cycle_turn)
        return bool(change > self.level + self.growth * self.changes.push(change))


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
        self.total += squared(x)
        self.count += 1
        if self.count == self.block:
            largest = 0.0
            # Each quarter's sum moves one place along.
            for k in range(len(self.squares)):
                largest = max(largest, self.squares[k])
                self.squares[k], self.total = self.total, self.squares[k]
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
    open: Countdown = state()
    loud: Countdown = state()

    def setup(self, ctx: Context) -> None:
        ctx.require_size(ctx.shape("x")[0], "background")
        self.open, self.loud = Countdown(ctx.samples(self.open_ms)), Countdown(ctx.samples(self.quiet_ms))
        self.loud.left = 1  # It may be switched on in the middle of an event.
        self.held = np.zeros(ctx.shape("x"))

    def step(self, x: Complexes, background: Floats) -> Window:
        opens = False
        if not self.open.running:
            self.held[:] = background
            loud = bool(np.any(squares(x) > (self.floor + self.factor * background) ** 2))
            opens = loud and not self.loud.running
            self.loud.tick(loud)
        return Window(self.open.tick(opens), self.held)


class OnsetDetector(Stage):
    """True while the increments are well above their recent mean, which noise and an off-nominal frequency raise.

    With S = Σ Δv² + (Zc·Δi)², it operates while S > level² + rise²·mean S. It first learns the mean for half a cycle.
    """

    kind = "onset_detector"
    level_v: float = setting("0.03 * system.voltage_base_v", gt=0, doc="The least disturbance")
    surge_ohm: float = setting("line.surge_ohm", gt=0, doc="Zc")
    rise: float = setting(3.0, ge=1, doc="How many times its recent RMS a disturbance must be")
    memory_ms: float = setting("1000 / system.frequency_hz", gt=0, le=1e5, doc="The mean's time constant")
    recent: float = state(0.0)
    learning: Countdown = state()

    def setup(self, ctx: Context) -> None:
        ctx.require_size(ctx.shape("v")[0], "i")
        self.fading = 1 / ctx.samples(self.memory_ms)
        self.fill_samples = ctx.samples(500 / ctx.system.frequency_hz)
        self.learning = Countdown(self.fill_samples + 1, running=True)

    def step(self, v: Floats, i: Floats) -> bool:
        size = float(np.sum(v**2 + (self.surge_ohm * i) ** 2))
        if self.learning.tick():
            self.recent = max(self.recent, size)
        risen = size > self.level_v**2 + self.rise**2 * self.recent
        self.recent += self.fading * (size - self.recent)
        return risen
