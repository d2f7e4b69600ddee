"""What a target is: something that checks a plan against a processor, and runs it."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Any, Protocol

from relayfw.errors import RelayError

if TYPE_CHECKING:
    from relayfw.arrays import Floats
    from relayfw.graph.schedule import Plan
    from relayfw.graph.wires import Signal

Traces = dict[str, Any]
"""For each signal's name, an array with one row a tick."""


@dataclass(frozen=True)
class Budget:
    """What one relay asks of a processor. Cycles are for the worst tick, along the worst branch."""

    target: str
    method: str
    """Where the cycle figures come from."""
    rate_hz: float
    cycles_worst: int
    cycles_mean: float
    cycles_available: int
    overhead_cycles: int
    ram_bytes: int
    ram_available_bytes: int
    highest_rate_hz: float
    stages: Mapping[str, int]
    stage_ram_bytes: Mapping[str, int]
    overruns: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()

    @property
    def fits(self) -> bool:
        return not self.overruns

    @property
    def load(self) -> float:
        return self.cycles_worst / max(self.cycles_available, 1)

    def as_json(self) -> dict[str, Any]:
        return {"fits": self.fits, **asdict(self)}


class BudgetError(RelayError):
    """The scheme does not fit the target. The command line exits with status 3."""

    def __init__(self, cause: str, budget: Budget) -> None:
        super().__init__(cause)
        self.budget = budget
        self.args = (cause, budget)


class Program(Protocol):
    """A relay that is ready to run: one plan, or two for the two ends of a pilot scheme."""

    warnings: tuple[str, ...]

    def run(self, inputs: Sequence[Floats], probes: Sequence[Signal], start_ms: float) -> list[Traces]:
        """Run each end from its initial state, and record the probed signals on every tick.

        An input has one row for each analog sample, `oversample` rows to a tick, of which the ADC takes the last.
        An end with no input, or whose input has run out, sends zeros. `start_ms` is the time of the first tick.
        """


class Target(ABC):
    name: str
    description: str
    adc_bits: int | None = None
    """The most that a scheme's ADC gets on this target."""

    def budget(self, plan: Plan) -> Budget | None:
        """None for a target with no limits."""
        return None

    @abstractmethod
    def load(self, plans: Sequence[Plan]) -> Program: ...

    def check(self, plan: Plan) -> None:
        """Raise InputError if the plan cannot run here. By default every stage must be in the kernel subset."""
        for slot in plan.slots.values():
            slot.node.compiled()
