"""Comparators and gates."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from relayfw import Bools, Context, Stage, Value, setting


class Threshold(Stage):
    """True while a value's size, or a phasor's, is above a level."""

    kind = "threshold"
    level: float = setting(ge=0, doc="In the input's units")

    def step(self, x: Value) -> bool:
        return abs(x) > self.level

    def explain(self, inputs: Mapping[str, Any]) -> str:
        return f"{abs(inputs['x']):.4g} is above {self.level:.4g}"


class AnyOf(Stage):
    """True while any element of a list is."""

    kind = "any"

    def step(self, x: Bools) -> bool:
        return any(x)

    def decided_by(self, inputs: Mapping[str, Any]) -> tuple[str, int]:
        return "x", int(np.argmax(inputs["x"]))


class AllOf(Stage):
    """True while every element of a list is."""

    kind = "all"

    def step(self, x: Bools) -> bool:
        return all(x)

    def explain(self, inputs: Mapping[str, Any]) -> str:
        return f"all {len(inputs['x'])} conditions hold"


class Vote(Stage):
    """True while at least `needed` elements of a list are: m of n."""

    kind = "vote"
    needed: int = setting(ge=1, doc="m")

    def setup(self, ctx: Context) -> None:
        if self.needed > ctx.shape("x")[0]:
            raise ValueError(f"it needs {self.needed} votes, but has only {ctx.shape('x')[0]} inputs")

    def step(self, x: Bools) -> bool:
        return bool(sum(x) >= self.needed)

    def explain(self, inputs: Mapping[str, Any]) -> str:
        return f"{np.count_nonzero(inputs['x'])} of {len(inputs['x'])} agree, and {self.needed} must"


class And(Stage):
    """a and b and not block, element by element. A trip through it is credited to `a`."""

    kind = "and"

    def step(self, a: bool, b: bool = True, block: bool = False) -> bool:
        return a and b and not block

    def decided_by(self, inputs: Mapping[str, Any]) -> tuple[str, int]:
        return "a", 0


class Or(Stage):
    """a or b, element by element."""

    kind = "or"

    def step(self, a: bool, b: bool) -> bool:
        return a or b

    def decided_by(self, inputs: Mapping[str, Any]) -> tuple[str, int]:
        return "a" if inputs["a"] else "b", 0


class Not(Stage):
    """The opposite of its input."""

    kind = "not"

    def step(self, x: bool) -> bool:
        return not x


class Verdict(NamedTuple):
    trip: bool
    distance_km: float


class HybridSelector(Stage):
    """Trips on an accepted wave result, and otherwise on the impedance path. The distance is that path's too."""

    kind = "hybrid_selector"
    units = {"distance_km": "km"}

    def step(self, wave: bool, wave_km: float, impedance: bool, impedance_km: float) -> Verdict:
        return Verdict(wave or impedance, wave_km if wave else impedance_km)

    def decided_by(self, inputs: Mapping[str, Any]) -> tuple[str, int]:
        return "wave" if inputs["wave"] else "impedance", 0
