"""The change that a fault makes, apart from the load that was already flowing."""

import cmath
import math
from typing import Any, Generic, Literal, NamedTuple

import numpy as np

from relayfw import Context, Countdown, Ring, Stage, Value, setting, state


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
    earlier: Ring = state()

    def setup(self, ctx: Context) -> None:
        if self.cycles % 0.5:
            raise ValueError(f"cycles should be a multiple of 0.5, not {self.cycles:g}")
        self.polarity = "opposite" if self.cycles % 1 else "same"
        self.fill_samples = samples_in(self.cycles, ctx)
        self.earlier = Ring(self.fill_samples, ctx.zeros("x"))

    def step(self, x: Value) -> Value:
        earlier = self.earlier.push(x)
        change: Value = x - earlier if self.polarity == "same" else x + earlier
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
    last_cycle: Ring = state()
    cycle_before: Any = state()
    filling: Countdown = state()
    kept: complex = state(0j)
    kept_turn: complex = state(0j)
    holding: bool = state(False)

    def setup(self, ctx: Context) -> None:
        if self.keep == "phasor" and not np.iscomplexobj(ctx.zeros("x")):
            raise ValueError('keep = "phasor" needs a phasor for x')
        cycle = ctx.samples_per_cycle
        self.last_cycle, self.cycle_before = Ring(cycle, ctx.zeros("x")), ctx.zeros("x", cycle)
        self.fill_samples = 2 * cycle if self.keep == "cycle" else cycle
        self.filling = Countdown(self.fill_samples + 1, running=True)
        self.nominal_turn = cmath.exp(1j * math.tau / cycle)

    def step(self, x: Value, hold: bool, turn: complex = 0.0, cycle_turn: complex = 1.0) -> Remembered[Value]:
        k, earlier = self.last_cycle.position, self.last_cycle.push(x)
        if self.keep == "cycle":
            before = self.cycle_before[k]
            if self.filling.tick() or not hold:
                self.cycle_before[k] = earlier
        else:
            if not hold:
                self.kept = x
            elif self.holding:
                self.kept *= self.kept_turn
            else:
                self.kept, self.kept_turn = earlier * cycle_turn, self.nominal_turn if turn == 0 else turn
            before, self.holding = self.kept, hold
        return Remembered(before, x - before)
