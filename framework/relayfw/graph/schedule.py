"""One static schedule over the hyperperiod, in ticks of the ADC."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

from relayfw.errors import InputError
from relayfw.graph.build import Graph
from relayfw.graph.node import Node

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

    def is_due(self, tick: int) -> bool:
        return tick >= self.start and tick % self.period == self.phase


@dataclass(frozen=True, eq=False)
class Plan:
    graph: Graph
    slots: Mapping[str, Slot]
    hyperperiod: int
    warm_up_ticks: int
    """From this tick on every stage has meaningful outputs, and the relay may trip."""

    def in_domain(self, domain: str) -> list[Slot]:
        return [slot for slot in self.slots.values() if slot.node.domain == domain]

    @property
    def two_ended(self) -> bool:
        return bool(self.in_domain("channel"))

    @property
    def adc_channels(self) -> int:
        return sum(each.type.size for slot in self.in_domain("converter") for each in slot.node.outputs.values())


def schedule(graph: Graph) -> Plan:
    slots: dict[str, Slot] = {}
    ready: dict[str, int] = {}
    hyperperiod = 1
    for name, node in graph.nodes.items():
        ticks_per_sample = graph.adc_rate_hz / node.rate_hz
        period = max(1, round(ticks_per_sample))
        # The stage that feeds a loop's delay comes later, and the loop starts from the delay's initial value.
        waits = [ready[each.stage] for wire in node.inputs.values() for each in wire.signals if each.stage in ready]
        first = max(waits, default=0) + (period if node.reads_previous else 0)
        first += -first % period
        ready[name] = first + math.ceil(max(each.fill_samples for each in node.copies) * ticks_per_sample)
        slots[name] = Slot(node, period, 0, 0 if node.domain in ("analog", "converter") else first)
        hyperperiod = math.lcm(hyperperiod, period)
        if hyperperiod > MOST_HYPERPERIOD_TICKS:
            cause = f"with its rate the schedule repeats only every {hyperperiod:,} samples"
            raise InputError(f'stage "{name}": {cause}; the limit is {MOST_HYPERPERIOD_TICKS:,}', node.place)
        if ready[name] > MOST_WARM_UP_TICKS:
            raise InputError(f'stage "{name}" would take {ready[name]:,} samples to settle', node.place)
    return Plan(graph, slots, hyperperiod, max(ready.values()))
