"""The change that a fault makes, apart from the load that was already flowing."""

from typing import Any, Generic, NamedTuple

import numpy as np

from relayfw import Complexes, Context, Stage, Value, setting, state


class Comb(Stage):
    """The sample, or the phasor, minus its value whole cycles earlier. It removes the fundamental and its harmonics.

    y[n] = x[n] − x[n − cycles · N], with N samples in a cycle.
    """

    kind = "comb"
    cycles: int = setting(1, ge=1, le=100_000, doc="How far back it looks")
    earlier: Any = state()
    oldest: int = state(0)

    def setup(self, ctx: Context) -> None:
        self.fill_samples = self.cycles * ctx.samples_per_cycle
        self.earlier = ctx.zeros("x", self.fill_samples)

    def step(self, x: Value) -> Value:
        change: Value = x - self.earlier[self.oldest]
        self.earlier[self.oldest] = x
        self.oldest = self.oldest + 1 if self.oldest + 1 < len(self.earlier) else 0
        return change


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


class Remembered(NamedTuple, Generic[Value]):
    before: Value
    change: Value


class PrefaultMemory(Stage):
    """Repeats a cycle from before the fault for as long as `hold` is true, and gives the change from it.

    before[n] = x[n − k·N], where k is 2 and grows while holding; change = x − before. `hold` may come up to one cycle
    after the fault begins.
    """

    kind = "prefault_memory"
    units = {"before": "x", "change": "x"}
    last_cycle: Any = state()
    cycle_before: Any = state()
    position: int = state(0)
    until_full: int = state()

    def setup(self, ctx: Context) -> None:
        self.last_cycle = ctx.zeros("x", ctx.samples_per_cycle)
        self.cycle_before = ctx.zeros("x", ctx.samples_per_cycle)
        self.fill_samples = self.until_full = 2 * ctx.samples_per_cycle

    def step(self, x: Value, hold: bool) -> Remembered[Value]:
        k = self.position
        before = self.cycle_before[k]
        if not hold or self.until_full > 0:
            self.cycle_before[k] = self.last_cycle[k]
        self.last_cycle[k] = x
        self.until_full = max(self.until_full - 1, 0)
        self.position = k + 1 if k + 1 < len(self.last_cycle) else 0
        return Remembered(before, x - before)


class Recalled(NamedTuple):
    before: complex
    change: complex


class TrackedMemory(Stage):
    """While `hold` is true, gives the phasor from a cycle before it began, turning on at the frequency of that time.

    change = x − before. With no hold, `before` is x itself.
    """

    kind = "tracked_memory"
    units = {"before": "x", "change": "x"}
    earlier: Complexes = state()
    oldest: int = state(0)
    kept: complex = state(0j)
    kept_turn: complex = state(0j)
    holding: bool = state(False)

    def setup(self, ctx: Context) -> None:
        self.fill_samples = ctx.samples_per_cycle
        self.earlier = np.zeros(ctx.samples_per_cycle, complex)

    def step(self, x: complex, hold: bool, turn: complex, cycle_turn: complex) -> Recalled:
        if not hold:
            self.kept = x
        elif self.holding:
            self.kept *= self.kept_turn
        else:
            self.kept, self.kept_turn = self.earlier[self.oldest] * cycle_turn, turn
        self.holding = hold
        self.earlier[self.oldest] = x
        self.oldest = self.oldest + 1 if self.oldest + 1 < len(self.earlier) else 0
        return Recalled(self.kept, x - self.kept)
