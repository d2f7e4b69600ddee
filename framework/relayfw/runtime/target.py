"""What a target is: something that checks a plan against a processor, and runs it."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field
from typing import Any, Protocol

from relayfw.base.arrays import Floats
from relayfw.base.errors import InputError, RelayError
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
    """The worst tick's cycles outside any stage: the interrupt, the ADC, the outputs and the margin."""
    ram_bytes: int
    ram_available_bytes: int
    highest_rate_hz: float
    stages: Mapping[str, int]
    stage_ram_bytes: Mapping[str, int]
    overruns: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    worst_tick: int = 0
    worst_tick_stages: tuple[str, ...] = ()
    margin_cycles: int = 0
    """The part of the overhead that is kept for what the model leaves out."""
    extra_delay_ms: float = 0.0
    """How much later a decision can come because slow stages are staggered."""
    program_bytes: int | None = None
    program_available_bytes: int | None = None
    cycles_counted: int | None = None
    """The worst tick of `relay_step` alone, from its machine code. Only `Target.measure` gives it."""
    word_bytes: int = 1
    binary_points: Mapping[str, int] = field(default_factory=dict)
    """For fixed point, each variable's fraction bits: a word w stands for w / 2**bits."""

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
    """A relay that is ready to run: one plan, or two for the two ends of a pilot scheme.

    It is asked to probe a stage's state only if it has `records_state = True`. It may also have a method `stepper`,
    which takes the arguments of `run` and gives a Stepper. Without one, a closed loop calls `run` again and again.
    """

    warnings: tuple[str, ...]

    def run(self, inputs: Sequence[Floats], probes: Sequence[Signal], start_ms: float) -> list[Traces]:
        """Run each end from its initial state, and record the probed signals on every tick.

        An input has one row for each analog sample, `oversample` rows to a tick, of which the ADC takes the last.
        Its columns are VA to IC. The bus's voltages, and then the contacts, follow if the scheme reads them.
        An end with no input, or whose input has run out, sends zeros. `start_ms` is the time of the first tick.
        """


class Stepper(Protocol):
    """A run that can pause. The rows of its inputs are filled in as it goes, so it must not copy them."""

    def advance(self, stop: int) -> list[Traces]:
        """Run on until `stop` ticks have been run in all, and give each end's traces of the new ticks."""


@dataclass(frozen=True)
class Port:
    """How the C holds a signal. A complex one is a struct of `re` and `im`."""

    member: str
    dtype: type
    """The numpy type of an element, or of each part of a complex one."""
    quantum: Any = 1.0
    """For fixed point: the real value of one count, as a number or with one for each element."""


@dataclass(frozen=True)
class Export:
    """A target's own part of `relayfw build`, which adds the Makefile, the self-test, the schedule and the budget.

    The header declares the types `relay_settings`, `relay_state`, `relay_inputs` and `relay_outputs`, and
        extern const relay_settings relay_line_settings;
        void relay_init(const relay_settings *, relay_state *);
        void relay_step(const relay_settings *, relay_state *, const relay_inputs *, relay_outputs *);
    """

    header: str
    source: str
    settings: str
    """The C initializer of `relay_line_settings`."""
    inputs: Mapping[str, Port]
    """The members of `relay_inputs`, in order, by the name of the ADC's or the channel's signal, such as "adc.out"."""
    outputs: Mapping[str, Port]
    """The members of `relay_outputs`, by the name of the scheme's output, or "stage.input" for what a channel sends."""
    signals: Mapping[str, Port] = field(default_factory=dict)
    """Members of `relay_state` that hold stages' outputs, for the self-test to compare too."""
    files: Mapping[str, str] = field(default_factory=dict)
    """Further files, by name. The Makefile includes one called "target.mk"."""
    notes: str = ""
    """Markdown for the end of the README."""


class Target(ABC):
    name: str
    description: str
    adc_bits: int | None = None
    """The most that a scheme's ADC gets on this target."""

    def budget(self, plan: Plan) -> Budget | None:
        """None for a target with no limits."""
        return None

    def measure(self, plan: Plan, budget: Budget) -> Budget:
        """The budget with what a real compiler adds to it. That takes time, so only `check` and `build` ask."""
        return budget

    def export(self, plan: Plan) -> Export:
        """The C that `load` runs, for `relayfw build`."""
        raise InputError(f'the target "{self.name}" has no C to export; choose a processor, such as --target dsk')

    def unrounded(self, plans: Sequence[Plan]) -> Program | None:
        """For a target that rewrites the stages: its code in float64, which `build` holds to the interpreter."""
        return None

    @abstractmethod
    def load(self, plans: Sequence[Plan]) -> Program: ...

    def check(self, plan: Plan) -> None:
        """Raise InputError if the plan cannot run here. By default every stage must be in the kernel subset."""
        for slot in plan.slots.values():
            slot.node.compiled()
