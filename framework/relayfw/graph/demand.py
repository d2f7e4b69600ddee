"""Which of the terminal's six channels a scheme has a use for."""

from collections.abc import Iterable, Iterator

from relayfw.base.waveforms import CHANNELS
from relayfw.graph.build import Graph
from relayfw.graph.flatten import TERMINAL
from relayfw.graph.language.equation import Equation
from relayfw.graph.node import Node
from relayfw.graph.terminal import TERMINAL_PORTS
from relayfw.graph.wires import Tap, Wire


def channels_needed(graph: Graph) -> list[str]:
    """Those that reach an output, or a stage that nothing reads and that is therefore there to be looked at.

    A repeated stage's copies, and an equation's elements, are followed one by one, so a front end for all six channels
    asks for no voltages if only its currents are used.
    """
    waiting = list(_taps(graph.outputs.values()))
    wires = [*graph.outputs.values(), *(wire for node in graph.nodes.values() for wire in node.inputs.values())]
    read = {signal.stage for wire in wires for signal in wire.signals}
    waiting += [tap for name, node in graph.nodes.items() if name not in read for tap in _taps(node.inputs.values())]
    needed: set[str] = set()
    followed: set[tuple[str, int]] = set()
    while waiting:
        signal, element = waiting.pop()
        if signal.stage == TERMINAL:
            # A record's line voltage stands in for the bus's.
            columns = TERMINAL_PORTS["v" if signal.port == "bus_v" else signal.port]
            needed.update(CHANNELS[columns][element : element + 1])
            continue
        node = graph.nodes[signal.stage]
        lane = element if node.lanes or isinstance(node.stage, Equation) else 0
        if (node.name, lane) not in followed:
            followed.add((node.name, lane))
            waiting += _lane_taps(node, lane)
    return [name for name in CHANNELS if name in needed]


def _taps(wires: Iterable[Wire]) -> Iterator[Tap]:
    return (tap for wire in wires for tap in wire.taps if isinstance(tap, tuple))


def _lane_taps(node: Node, lane: int) -> Iterator[Tap]:
    if isinstance(node.stage, Equation):
        read = (node.inputs[port].taps[k] for port, k in node.stage.reads(lane))
        yield from (tap for tap in read if isinstance(tap, tuple))
        return
    for port, wire in node.inputs.items():
        taps = wire.taps[lane : lane + 1] if node.is_split(port) else wire.taps
        yield from (tap for tap in taps if isinstance(tap, tuple))
