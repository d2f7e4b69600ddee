"""The change that a fault makes, apart from the load that was already flowing."""

from typing import Any, Generic, NamedTuple

from relayfw import Context, Stage, Value, setting, state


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
