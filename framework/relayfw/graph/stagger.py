"""Spreading slow stages over the ticks of their period, to lower the worst tick.

A staggered stage computes the values that it would have anyway, a few ticks later. Three rules see to that:
- a stage that samples a faster signal stays on the tick at which it would have sampled it;
- a stage runs no earlier than those it reads, and a loop runs within one tick;
- whatever leaves one rate for a faster one, or for the trip and the poles, changes on one tick, so that no logic
  ever sees half of a sample's results.
"""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import networkx as nx
import numpy as np

from relayfw.base.errors import SubsetError
from relayfw.graph.build import Graph
from relayfw.graph.node import Node
from relayfw.graph.wires import Wire
from relayfw.kernel.counts import TYPICAL_CYCLES, OperationCounter

_NEAR_ENOUGH = 1.02


@dataclass(frozen=True)
class Timing:
    periods: Mapping[str, int]
    phases: Mapping[str, int]
    delay_ticks: int = 0


def stagger(graph: Graph, periods: Mapping[str, int]) -> Timing:
    """The costs are the same for every target, so that all of them run one schedule and their decisions agree."""
    allowed = math.floor(graph.extra_delay_ms * 1e-3 * graph.adc_rate_hz + 1e-9)
    last = min(allowed, max(periods.values()) - 1)
    if last > 0:
        staggerer = _Staggerer(graph, periods)
        while last > 0:
            timing = staggerer.within(last)
            if timing and timing.delay_ticks <= allowed:
                return timing
            last = max(timing.phases.values()) - 1 if timing else last // 2
    return Timing(periods, dict.fromkeys(periods, 0))


@dataclass(frozen=True)
class _Unit:
    """Stages that share a tick."""

    names: frozenset[str]
    cost: float
    multiple_of: int
    movable: bool


class _Staggerer:
    def __init__(self, graph: Graph, periods: Mapping[str, int]) -> None:
        self._nodes = {name: node for name, node in graph.nodes.items() if node.domain != "analog"}
        self._nominal = periods
        self._outputs = _stages_in(graph.outputs.values())
        self._reads = {
            name: _stages_in(node.inputs.values()) & self._nodes.keys() for name, node in self._nodes.items()
        }
        self._periods = dict(periods)
        for name, node in self._nodes.items():
            # A hold gives the same values if it runs only when its input has changed, and so it can publish them.
            slowest = max((periods[each] for each in self._reads[name]), default=1)
            if (
                slowest > periods[name]
                and _is_pure(node)
                and all(self._periods[p] == slowest for p in self._reads[name])
            ):
                self._periods[name] = slowest
        digital = [name for name, node in self._nodes.items() if node.domain == "digital"]
        self._wiring: nx.DiGraph[str] = nx.DiGraph()
        self._wiring.add_nodes_from(digital)
        self._wiring.add_edges_from((p, name) for name in digital for p in sorted(self._reads[name]) if p in digital)
        # A loop through two rates would behave differently if part of it were late.
        self._fixed_periods = {
            self._periods[name]
            for loop in nx.strongly_connected_components(self._wiring)
            if len({periods[name] for name in loop}) > 1
            for name in loop
        }
        deciding = _stages_in(wire for key, wire in graph.outputs.items() if key in ("trip", "poles", "close"))
        self._units = {
            period: self._units_of([name for name in digital if self._periods[name] == period], deciding)
            for period in sorted({self._periods[name] for name in digital} - {1})
        }

    def within(self, last: int) -> Timing | None:
        """The best timing that uses no tick after `last`, if there is one."""
        phases = dict.fromkeys(self._periods, 0)
        load = np.zeros(math.lcm(*self._periods.values()))
        for period, units in self._units.items():
            before = load.reshape(-1, period).max(axis=0)[: last + 1].tolist()
            low, high = 0.0, max(before) + sum(unit.cost for unit in units) + 1
            best = self._place(units, phases, before, high)
            if best is None:
                return None
            while high > _NEAR_ENOUGH * low + 1:
                cap = (low + high) / 2
                if placed := self._place(units, phases, before, cap):
                    best, high = placed, cap
                else:
                    low = cap
            phases = best
            for unit in units:
                load[phases[min(unit.names)] :: period] += unit.cost
        return Timing(self._periods, phases, self._delay_ticks(phases))

    def _units_of(self, names: list[str], deciding: set[str]) -> list[_Unit]:
        """In an order in which they can run."""
        period = self._periods[names[0]]
        faster_readers = {
            name: [self._nominal[each] for each in self._wiring.successors(name) if self._periods[each] < period]
            + [self._nominal[name]] * (self._nominal[name] < period)
            for name in names
        }
        leaving = [name for name in names if name in deciding or faster_readers[name]]
        wiring = self._wiring.subgraph(names).copy()
        # A slowed hold's readers are of its nominal rate, even where they are slow again.
        wiring.remove_edges_from([edge for edge in wiring.edges if self._nominal[edge[0]] != period])
        nx.add_cycle(wiring, leaving)
        groups = nx.condensation(wiring)
        # Stages that sample a faster signal cannot move, so they are placed before others have filled their tick.
        samplers_first = sorted(names, key=lambda name: all(self._nominal[p] >= period for p in self._reads[name]))
        position = {name: k for k, name in enumerate(samplers_first)}
        members: dict[int, set[str]] = nx.get_node_attributes(groups, "members")
        counter = OperationCounter(TYPICAL_CYCLES)
        return [
            _Unit(
                frozenset(members[group]),
                sum(_cost(self._nodes[name], counter) for name in members[group]),
                # A faster stage that is itself staggered must not see a change in the middle of its own period.
                math.lcm(*(each for name in members[group] for each in faster_readers[name])),
                period not in self._fixed_periods,
            )
            for group in nx.lexicographical_topological_sort(
                groups, lambda k: min(map(position.__getitem__, members[k]))
            )
        ]

    def _place(
        self, units: list[_Unit], phases: Mapping[str, int], before: list[float], cap: float
    ) -> dict[str, int] | None:
        """Each unit on the first tick that has room for it below the cap."""
        phases, load = dict(phases), list(before)
        for unit in units:
            earliest, latest = 0, len(load) - 1 if unit.movable else 0
            for name in unit.names:
                period = self._periods[name]
                sampled = [
                    phases[p] if self._periods[p] == self._nominal[p] else 0
                    for p in self._reads[name]
                    if self._nominal[p] < period
                ]
                if sampled:
                    earliest, latest = max(earliest, *sampled), min(latest, max(sampled))
                feeding = (phases[p] for p in self._reads[name] - unit.names if self._nominal[p] == period)
                earliest = max(earliest, max(feeding, default=0))
            ticks = range(earliest + -earliest % unit.multiple_of, latest + 1, unit.multiple_of)
            tick = next((each for each in ticks if load[each] + unit.cost <= cap), None)
            if tick is None:
                return None
            load[tick] += unit.cost
            phases |= dict.fromkeys(unit.names, tick)
        return phases

    def _delay_ticks(self, phases: Mapping[str, int]) -> int:
        """A bound on how much later any output changes. The second pass takes it once across the channels."""
        late = dict.fromkeys(self._nodes, 0)
        for _ in range(2):
            for name, node in self._nodes.items():
                given, period = max((late[each] for each in self._reads[name]), default=0), self._periods[name]
                if node.domain == "channel":
                    # It takes what was sent on the last tick of the period before.
                    late[name] = given - given % period
                else:
                    late[name] = given + (phases[name] - given) % period
        return max((late[name] for name in self._outputs), default=0)


def _stages_in(wires: Iterable[Wire]) -> set[str]:
    return {signal.stage for wire in wires for signal in wire.signals}


def _is_pure(node: Node) -> bool:
    stateless = not node.stage.interface().state and not isinstance(node.kernel, SubsetError)
    return stateless and not node.reads_previous and not any(each.fill_samples for each in node.copies)


def _cost(node: Node, counter: OperationCounter) -> float:
    """Code outside the subset runs only where cycles do not matter."""
    if isinstance(node.kernel, SubsetError):
        return 1.0
    return (counter.cycles(counter.function(node.kernel.step)) + 1) * (node.lanes or 1)
