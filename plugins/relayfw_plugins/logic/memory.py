"""Counting, and keeping a value."""

from collections.abc import Mapping
from typing import Any

from relayfw import Context, Stage, Value, setting, state


class UpDownCounter(Stage):
    """Operates once `inside` has been true `threshold` times more often than false.

    While it is not enabled, as for a lost message, it keeps its count and does not operate.
    """

    kind = "updown_counter"
    threshold: int = setting(9, ge=1, doc="The count at which it operates")
    pickup_ms: float | None = setting(None, ge=0, le=1e5, doc="Instead of a threshold: how long a steady input takes")
    count: int = state(0)

    def setup(self, ctx: Context) -> None:
        if self.pickup_ms is not None:
            self.threshold = ctx.samples(self.pickup_ms) + 1

    def step(self, inside: bool, enable: bool = True) -> bool:
        change = 1 if inside else -1
        change = change if enable else 0
        self.count = min(max(self.count + change, 0), self.threshold)
        return enable and self.count == self.threshold

    def explain(self, inputs: Mapping[str, Any]) -> str:
        return f"counted up to {self.threshold}"


class LastValue(Stage):
    """Follows its input while `follow` is true, and otherwise keeps the last value."""

    kind = "last_value"
    units = {"out": "x"}
    kept: Any = state()

    def setup(self, ctx: Context) -> None:
        self.kept = ctx.zeros("x")

    def step(self, x: Value, follow: bool) -> Value:
        if follow:
            self.kept = x
        kept: Value = self.kept
        return kept
