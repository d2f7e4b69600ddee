"""The change that a fault makes, apart from the load that was already flowing."""

import cmath
import math
from typing import Any, Generic, Literal, NamedTuple

import numpy as np

from relayfw import Context, Stage, Value, setting, state


def samples_in(cycles: float, ctx: Context) -> int:
    """In a whole number of half cycles."""
    if cycles * ctx.samples_per_cycle % 1:
        raise ValueError(f"it needs an even number of samples a cycle, not {ctx.samples_per_cycle}")
    return int(cycles * ctx.samples_per_cycle)


class Comb(Stage):
    """The change in a sample, or a phasor, over whole or half cycles. It removes the fundamental.

    y[n] = x[n] − x[n − cycles · N], with N samples in a cycle. Over an odd number of half cycles the two are added,
    which lets the even harmonics through. At 2 Hz from 50, a comb of one cycle leaves 25 % of the waveform, and a
    half-cycle comb after it leaves 3 %.
    """

    kind = "comb"
    cycles: float = setting(1.0, ge=0.5, le=100_000, doc="How far back it looks; a multiple of 0.5")
    earlier: Any = state()
    oldest: int = state(0)

    def setup(self, ctx: Context) -> None:
        if self.cycles % 0.5:
            raise ValueError(f"cycles should be a multiple of 0.5, not {self.cycles:g}")
        self.polarity = "opposite" if self.cycles % 1 else "same"
        self.fill_samples = samples_in(self.cycles, ctx)
        self.earlier = ctx.zeros("x", self.fill_samples)

    def step(self, x: Value) -> Value:
        earlier = self.earlier[self.oldest]
        change: Value = x - earlier if self.polarity == "same" else x + earlier
        self.earlier[self.oldest] = x
        self.oldest = self.oldest + 1 if self.oldest + 1 < len(self.earlier) else 0
        return change


class Remembered(NamedTuple, Generic[Value]):
    before: Value
    change: Value


class PrefaultMemory(Stage):
    """Continues a signal from before the fault for as long as `hold` is true, and gives the change from it.

    change = x − before. `hold` may come up to one cycle after the fault begins. To keep a "cycle" is to repeat it:
    before[n] = x[n − k·N], where k is 2 and grows while holding. To keep a "phasor" is to turn it on at the frequency
    of that time, given by a `frequency_tracker` or else nominal; with no hold, `before` is then x itself.
    """

    kind = "prefault_memory"
    units = {"before": "x", "change": "x"}
    keep: Literal["cycle", "phasor"] = setting("cycle", doc="Only a cycle serves for a waveform")
    last_cycle: Any = state()
    cycle_before: Any = state()
    position: int = state(0)
    until_full: int = state()
    kept: complex = state(0j)
    kept_turn: complex = state(0j)
    holding: bool = state(False)

    def setup(self, ctx: Context) -> None:
        if self.keep == "phasor" and not np.iscomplexobj(ctx.zeros("x")):
            raise ValueError('keep = "phasor" needs a phasor for x')
        self.last_cycle = ctx.zeros("x", ctx.samples_per_cycle)
        self.cycle_before = ctx.zeros("x", ctx.samples_per_cycle)
        self.fill_samples = self.until_full = (2 if self.keep == "cycle" else 1) * ctx.samples_per_cycle
        self.nominal_turn = cmath.exp(1j * math.tau / ctx.samples_per_cycle)

    def step(self, x: Value, hold: bool, turn: complex = 0.0, cycle_turn: complex = 1.0) -> Remembered[Value]:
        k = self.position
        if self.keep == "cycle":
            before = self.cycle_before[k]
            if not hold or self.until_full > 0:
                self.cycle_before[k] = self.last_cycle[k]
            self.until_full = max(self.until_full - 1, 0)
        else:
            if not hold:
                self.kept = x
            elif self.holding:
                self.kept *= self.kept_turn
            else:
                self.kept, self.kept_turn = self.last_cycle[k] * cycle_turn, self.nominal_turn if turn == 0 else turn
            before, self.holding = self.kept, hold
        self.last_cycle[k] = x
        self.position = k + 1 if k + 1 < len(self.last_cycle) else 0
        return Remembered(before, x - before)
