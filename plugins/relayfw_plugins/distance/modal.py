"""Distance from single samples of modal voltages and their replicas, lean enough for a 16-bit processor."""

from collections.abc import Mapping
from typing import Any, Literal, NamedTuple

import numpy as np

from relayfw import Bools, Context, Floats, Stage, setting, state

# Weights of modes 0, 1 and 2, by the faulted phases as the bits of a number: A is 1, B is 2 and C is 4.
ROWS = ((0, 0, 0), (1, 1, 1), (1, -2, 1), (0, 1, 0), (1, 1, -2), (0, 0, 1), (0, 1, -1), (0, 1, 0))


class Ratio(NamedTuple):
    per_unit: float
    weight: float


def row_of(phases: Bools) -> int:
    return (1 if phases[0] else 0) + (2 if phases[1] else 0) + (4 if phases[2] else 0)


class ModalCriterion(Stage):
    """The distance to a fault in per unit of the replica, from Karrenbauer's modes.

    x = Σ a·v / Σ a·replica, where the faulted phases choose the weights a. `weight` is the denominator's size: where
    it is small, x means little. Sachdev and Kolla's earlier form takes up to six divisions for the same distance:
    x = Σ c·(v / replica) / Σ c, where c is a·replica over the first such term. It has none if a replica is zero.
    """

    kind = "modal_criterion"
    units = {"per_unit": "pu", "weight": "replica"}
    form: Literal["one_division", "sachdev_kolla"] = setting("one_division", doc="How it is worked out")
    limit: float = setting(4.0, gt=1, doc="The estimate is held within ± this, and is + this when there is none")

    def setup(self, ctx: Context) -> None:
        ctx.require_size(3, "v", "replica", "phases")
        self.rows = np.array(ROWS, dtype=np.float64)

    def step(self, v: Floats, replica: Floats, phases: Bools) -> Ratio:
        row = row_of(phases)
        first = voltage = drop = 0.0
        for k in range(3):
            if self.form == "one_division":
                voltage += self.rows[row, k] * v[k]
                drop += self.rows[row, k] * replica[k]
            elif self.rows[row, k] != 0.0:
                term = self.rows[row, k] * replica[k]
                if term == 0.0:
                    return Ratio(self.limit, 0.0)
                if first == 0.0:
                    first, c = term, 1.0
                else:
                    c = term / first
                voltage += c * (v[k] / replica[k])
                drop += c
        if drop == 0.0:
            return Ratio(self.limit, 0.0)
        weight = abs(drop if self.form == "one_division" else first * drop)
        return Ratio(min(max(voltage / drop, -self.limit), self.limit), weight)


class Counted(NamedTuple):
    trip: bool
    rearm: bool


class ReachCounters(Stage):
    """Two counters that race once a relay has started: one for estimates from 0 to the reach, one for all others.

    Each sample moves one up and the other down, never below 0. `rearm` is true as the second wins and both reset.
    """

    kind = "reach_counters"
    reach: float = setting(0.8, gt=0, doc="In the estimate's units")
    trip_count: int = setting(9, ge=1, doc="The count of estimates inside at which it trips")
    rearm_count: int = setting(12, ge=1, doc="The count of estimates outside at which it resets")
    inside: int = state(0)
    outside: int = state(0)

    def step(self, x: float, started: bool) -> Counted:
        if started and 0.0 <= x < self.reach:
            self.inside, self.outside = min(self.inside + 1, self.trip_count), max(self.outside - 1, 0)
        elif started:
            self.inside, self.outside = max(self.inside - 1, 0), self.outside + 1
        rearm = self.outside >= self.rearm_count
        if rearm:
            self.inside = self.outside = 0
        return Counted(self.inside == self.trip_count, rearm)

    def explain(self, inputs: Mapping[str, Any]) -> str:
        return f"counted {self.trip_count} estimates between 0 and {self.reach:g}, the last {inputs['x']:.3f}"
