"""What a relay tells its breaker."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from relayfw.graph.schedule import Plan
from relayfw.graph.wires import Wire


class Commands:
    """Bools with a row for each tick from `first_tick` on. A relay that is warming up commands nothing."""

    def __init__(self, plan: Plan, trace: Callable[[Wire], Any], first_tick: int = 0) -> None:
        self._outputs, self._trace = plan.graph.outputs, trace
        tripping = self._columns("trip").any(axis=1)
        self._warm = first_tick + np.arange(len(tripping)) >= plan.warm_up_ticks
        self.trip: Any = tripping & self._warm

    @cached_property
    def opening(self) -> Any:
        """A column for each pole. A trip that names no pole opens all three."""
        named = self._poles("poles")
        return self.trip[:, None] & (named | ~named.any(axis=1, keepdims=True))

    @cached_property
    def closing(self) -> Any:
        return self._warm[:, None] & self._poles("close")

    def _poles(self, output: str) -> Any:
        return np.broadcast_to(self._columns(output) if output in self._outputs else False, (len(self.trip), 3))

    def _columns(self, output: str) -> Any:
        wire = self._outputs[output]
        return self._trace(wire).reshape(-1, wire.type.size)
