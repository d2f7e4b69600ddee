"""One static schedule over the hyperperiod, in ticks of the ADC."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

from relayfw.base.errors import InputError
from relayfw.graph.build import Graph
from relayfw.graph.flatten import CLOSED
from relayfw.graph.node import Node
from relayfw.graph.stagger import stagger

MOST_HYPERPERIOD_TICKS = 1_000_000
MOST_WARM_UP_TICKS = 2**30


@dataclass(frozen=True)
class Slot:
    """When a stage runs: on the ticks from `start` on whose remainder by `period` is `phase`."""

    node: Node
    period: int
    phase: int
    start: int
    """Until its inputs mean something a stage does not run, so filling a window cannot trip or latch anything."""

    @property
    def timing(self) -> str:
        return f"tick {self.phase} of {self.period}" if self.period > 1 else "each tick"

    def is_due(self, tick: int) -> bool:
        return tick >= self.start and tick % self.period == self.phase


@dataclass(frozen=True, eq=False)
class Plan:
    graph: Graph
    slots: Mapping[str, Slot]
    hyperperiod: int
    warm_up_ticks: int
    """From this tick on every stage has meaningful outputs, and the relay may trip."""
    delay_ticks: int = 0
    """How much later an output can change because slow stages are staggered."""

    @property
    def extra_delay_ms(self) -> float:
        return 1e3 * self.delay_ticks / self.graph.adc_rate_hz

    def in_domain(self, domain: str) -> list[Slot]:
        return [slot for slot in self.slots.values() if slot.node.domain == domain]

    @cached_property
    def two_ended(self) -> bool:
        return bool(self.in_domain("channel"))

    @property
    def adcs(self) -> list[Slot]:
        """The converters, less the binary input of the breaker's contacts."""
        return [slot for slot in self.in_domain("converter") if slot.node.name != CLOSED]

    @property
    def adc_channels(self) -> int:
        return sum(each.type.size for slot in self.adcs for each in slot.node.outputs.values())


def schedule(graph: Graph) -> Plan:
    periods = {name: max(1, round(graph.adc_rate_hz / node.rate_hz)) for name, node in graph.nodes.items()}
    hyperperiod = 1
    for name, node in graph.nodes.items():
        hyperperiod = math.lcm(hyperperiod, periods[name])
        if hyperperiod > MOST_HYPERPERIOD_TICKS:
            cause = f"with its rate the schedule repeats only every {hyperperiod:,} samples"
            raise InputError(f'stage "{name}": {cause}; the limit is {MOST_HYPERPERIOD_TICKS:,}', node.place)
    timing = stagger(graph, periods)
    slots: dict[str, Slot] = {}
    ready: dict[str, int] = {}
    for name, node in graph.nodes.items():
        period, phase = timing.periods[name], timing.phases[name]
        # The stage that feeds a loop's delay comes later, and the loop starts from the delay's initial value.
        waits = [ready[each.stage] for wire in node.inputs.values() for each in wire.signals if each.stage in ready]
        first = max(waits, default=0) + (period if node.reads_previous else 0)
        first += (phase - first) % period
        fill_samples = max(each.fill_samples for each in node.copies)
        ready[name] = first + math.ceil(fill_samples * (graph.adc_rate_hz / node.rate_hz))
        slots[name] = Slot(node, period, phase, 0 if node.domain in ("analog", "converter") else first)
        if ready[name] > MOST_WARM_UP_TICKS:
            raise InputError(f'stage "{name}" would take {ready[name]:,} samples to settle', node.place)
    return Plan(graph, slots, hyperperiod, max(ready.values()), timing.delay_ticks)
