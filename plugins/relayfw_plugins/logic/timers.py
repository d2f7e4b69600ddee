"""Timers and latches."""

from collections.abc import Mapping
from typing import Any

from relayfw import Context, Stage, setting, state


class Timer(Stage):
    """Picks up once its input has been true for `pickup_ms`, and drops out once it has been false for `dropout_ms`."""

    kind = "timer"
    pickup_ms: float = setting(0.0, ge=0, le=1e5, doc="Rounded up to whole samples")
    dropout_ms: float = setting(0.0, ge=0, le=1e5, doc="Rounded up to whole samples")
    operated: bool = state(False)
    disagreeing: int = state(0)

    def setup(self, ctx: Context) -> None:
        self.pickup_samples, self.dropout_samples = ctx.samples(self.pickup_ms), ctx.samples(self.dropout_ms)

    def step(self, x: bool) -> bool:
        self.disagreeing = 0 if x == self.operated else self.disagreeing + 1
        if self.disagreeing > (self.pickup_samples if x else self.dropout_samples):
            self.operated, self.disagreeing = x, 0
        return self.operated

    def explain(self, inputs: Mapping[str, Any]) -> str:
        return f"picked up for {self.pickup_ms:.4g} ms"


class Latch(Stage):
    """Set by `x`, and held until `reset`, which wins."""

    kind = "latch"
    held: bool = state(False)

    def step(self, x: bool, reset: bool = False) -> bool:
        self.held = (self.held or x) and not reset
        return self.held

    def decided_by(self, inputs: Mapping[str, Any]) -> tuple[str, int] | None:
        return ("x", 0) if inputs["x"] else None
