"""Finding the timers that a signal waits on, so that a run can say what was still timing."""

from collections.abc import Iterator
from dataclasses import dataclass

from relayfw.graph.build import Graph
from relayfw.graph.language.equation import Equation
from relayfw.graph.node import Node, blamed_on
from relayfw.graph.wires import Wire, whole


@dataclass(frozen=True)
class Wait:
    """A stage with a `pickup_ms` between one bool and another, or with the outputs `picked_up` and `operated`."""

    node: Node
    pickup: Wire
    operated: Wire
    delay_ms: float
    """The longest, if its copies differ. It is 0 if the stage has no fixed delay."""


def waits(graph: Graph, wire: Wire) -> list[Wait]:
    """The nearest first. The search goes back through whatever passes a decision on, and so never through a block."""
    found: dict[str, Wait] = {}
    waiting, seen = list(wire.taps), set()
    while waiting:
        tap = waiting.pop(0)
        if not isinstance(tap, tuple) or tap[0].type.kind != "bool" or (tap[0].name, tap[1]) in seen:
            continue
        seen.add((tap[0].name, tap[1]))
        node, element = graph.nodes[tap[0].stage], tap[1]
        first = next(iter(node.inputs.values()))
        if tap[0].port == "operated" and "picked_up" in node.outputs:
            found.setdefault(node.name, Wait(node, whole(node.outputs["picked_up"]), whole(tap[0]), 0.0))
        elif "pickup_ms" in node.settings and first.type == tap[0].type:
            if delay_ms := max(vars(each)["pickup_ms"] or 0 for each in node.copies):
                found.setdefault(node.name, Wait(node, first, whole(tap[0]), delay_ms))
            waiting.append(first.taps[element])
        else:
            waiting += (node.inputs[port].taps[k] for port, k in _passed_on(node, element))
    return list(found.values())


def _passed_on(node: Node, element: int) -> Iterator[tuple[str, int]]:
    if isinstance(node.stage, Equation):
        yield from node.stage.passes_on(element)
        return
    if node.reads_previous:
        return
    lane = element if node.lanes else 0
    # Each input in turn is made the only true one, to see whether the stage would credit it.
    for port, wire in node.inputs.items():
        for k in range(1 if node.is_split(port) else wire.type.size) if wire.type.kind == "bool" else ():
            inputs = {name: each.type.zeros() for name, each in node.inputs.items()}
            inputs = {name: value[0] if node.is_split(name) else value for name, value in inputs.items()}
            if node.is_split(port) or not wire.type.shape:
                inputs[port] = True
            else:
                inputs[port].flat[k] = True
            with blamed_on(node.name, node.place):
                credited = node.copies[lane].decided_by(inputs)
            if credited == (port, k):
                yield port, lane if node.is_split(port) else k
