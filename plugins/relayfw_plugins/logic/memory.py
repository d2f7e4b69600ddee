"""Counting, and keeping a value."""

from collections.abc import Mapping
from typing import Any

from relayfw import Context, Stage, Value, setting, state


class UpDownCounter(Stage):
    """Operates once `inside` has been true `threshold` times more often than false."""

    kind = "updown_counter"
    threshold: int = setting(9, ge=1, doc="The count at which it operates")
    count: int = state(0)

    def step(self, inside: bool) -> bool:
        self.count = min(self.count + 1, self.threshold) if inside else max(self.count - 1, 0)
        return self.count == self.threshold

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
