"""A graph as it is drawn: a part is one box unless opened, and a stage's box holds the equations on its inputs."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass

from relayfw.base.errors import InputError, unknown
from relayfw.graph.build import Graph
from relayfw.graph.flatten import TERMINAL, stages_read
from relayfw.graph.node import Node

OUTPUT = "[output]"


@dataclass(frozen=True)
class Box:
    name: str
    kind: str
    nodes: list[Node]
    """In the order that they run. A stage's or an equation's own is the last."""
    is_part: bool

    @property
    def rate_hz(self) -> float:
        return self.nodes[-1].rate_hz


class Boxes(dict[str, Box]):
    """By name, in an order in which they start to run. The terminal and the outputs have none."""

    def __init__(self, graph: Graph, opened: Collection[str] = ()) -> None:
        """`opened` names the parts, and the stages, whose insides are shown."""
        super().__init__()
        self._graph, flat = graph, graph.flat
        for name in opened:
            if name not in (known := [*filter(None, flat.scopes), *graph.nodes, *flat.helpers.values()]):
                raise InputError(unknown("part", name, known))
        self._opened = {each for name in opened for each in (*_parts_around(name), name)}
        self.box_of = {TERMINAL: TERMINAL, OUTPUT: OUTPUT} | {name: self._box_of(name) for name in graph.nodes}
        members: dict[str, list[Node]] = {}
        for name, node in graph.nodes.items():
            members.setdefault(self.box_of[name], []).append(node)
        members.pop(OUTPUT, None)
        for name, nodes in members.items():
            nodes.sort(key=lambda node: node.name == name)
            is_part = name in flat.scopes
            self[name] = Box(name, f"part, {len(nodes)} stages" if is_part else nodes[-1].kind, nodes, is_part)

    def edges(self) -> dict[tuple[str, str], list[str]]:
        """For each producer and consumer, the consumer's ports that the wires end at."""
        graph, found = self._graph, dict[tuple[str, str], list[str]]()
        readers = [(name, node.inputs) for name, node in graph.nodes.items()] + [(OUTPUT, graph.outputs)]
        for name, wires in readers:
            for port, wire in wires.items():
                for signal in wire.signals:
                    source, sink = self.box_of[signal.stage], self.box_of[name]
                    if source != sink or signal.stage == name == sink:
                        ports = found.setdefault((source, sink), [])
                        ports += [port] if name == sink and port not in ports else []
        for part in (name for name, box in self.items() if box.is_part):
            for port, entry in graph.flat.scopes[part].inputs.items():
                for source in {self.box_of[each] for each in stages_read(graph.flat.source(entry, port))}:
                    found.get((source, part), []).append(port)
        return found

    def _box_of(self, name: str) -> str:
        flat = self._graph.flat
        if closed := [each for each in _parts_around(name) if each in flat.scopes and each not in self._opened]:
            return closed[0]
        owner = flat.helpers.get(name, name)
        if owner in self._opened or owner in flat.scopes or owner in flat.aliases:
            return name
        return owner if owner in self._graph.nodes else OUTPUT


def every_name(graph: Graph) -> list[str]:
    """What to open to see every node."""
    return [*filter(None, graph.flat.scopes), *graph.flat.helpers.values()]


def _parts_around(name: str) -> Iterator[str]:
    """The outermost first."""
    return (name[:k] for k, letter in enumerate(name) if letter == ".")
