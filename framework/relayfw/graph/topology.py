"""The shape of a scheme's graph: its order, its loops, and which stages are analog."""

from collections.abc import Mapping
from itertools import pairwise

import networkx as nx

from relayfw.base.errors import InputError, unknown
from relayfw.graph.flatten import CLOSED, TERMINAL, FlatScheme, Source, stages_read
from relayfw.graph.language.equation import Equation
from relayfw.graph.node import Domain
from relayfw.graph.settings import stage_class


class Topology:
    def __init__(self, flat: FlatScheme) -> None:
        self._flat = flat
        self.classes = {name: stage_class(flat, name) for name in flat.stages}
        self.sources = {name: self._sources(name) for name in flat.stages}
        self._graph: nx.DiGraph[str] = nx.DiGraph()
        self._graph.add_nodes_from([TERMINAL, *flat.stages])
        for name, ports in self.sources.items():
            for port, source in ports.items():
                self._graph.add_edges_from((producer, name, {"port": port}) for producer in stages_read(source))
        self.domains = self._domains()
        self.loop_closers = self._open_loops()
        """The delays and channels inside loops. Each is built before the stage that feeds it."""
        position = {name: k for k, name in enumerate(self._graph)}
        self.order = [
            name for name in nx.lexicographical_topological_sort(self._graph, position.get) if name != TERMINAL
        ]

    def error(self, name: str, cause: str, port: str = "") -> InputError:
        spec = self._flat.stages[name]
        return InputError(f"{self._flat.title(name)}: {cause}", spec.inputs.get(port, spec).place)

    def subject(self, name: str, port: str) -> str:
        """How an error speaks of one input."""
        title = self._flat.title(name)
        if issubclass(self.classes[name], Equation):
            return title
        is_table = title == f'stage "{name}"'
        return f"{title}: input {port}" if is_table else f"{title}: input {port} of {self.classes[name].kind}()"

    def _sources(self, name: str) -> dict[str, Source]:
        interface, wired = self.classes[name].interface(), self._flat.stages[name].inputs
        for port in wired:
            if port not in interface.inputs:
                raise self.error(name, unknown("input", port, interface.inputs), port)
        sources: dict[str, Source] = {}
        for port in interface.inputs:
            if port in wired:
                sources[port] = self._flat.source(wired[port], self.subject(name, port))
            elif isinstance(interface.input_defaults.get(port), int | float):
                sources[port] = interface.input_defaults[port]
            elif port in self._flat.stages[name].settings:
                raise self.error(name, f"{port} is an input, so write in.{port}")
            else:
                raise self.error(name, f'input {port} is not wired; add in.{port} = "signal"')
        return sources

    def _domains(self) -> Mapping[str, Domain]:
        converters = [name for name, each in self.classes.items() if each.role == "converter" and name != CLOSED]
        if not converters:
            raise InputError(
                'the scheme has no ADC; add a stage with kind = "adc" after the terminal', self._flat.scheme.place
            )
        analog = {name for converter in converters for name in nx.ancestors(self._graph, converter)}
        domains: dict[str, Domain] = {}
        for name, each in self.classes.items():
            if name in analog and (each.role in ("converter", "channel") or each.reads_previous):
                raise self.error(name, "it is ahead of an ADC, where only analog stages can be")
            if name not in analog and each.role == "transducer":
                raise self.error(name, "a transducer is analog, so it must lead to an ADC")
            domains[name] = "analog" if name in analog else "digital"
            if each.role in ("converter", "channel"):
                domains[name] = "converter" if each.role == "converter" else "channel"
        for producer, name in self._graph.edges:
            port = self._graph.edges[producer, name]["port"]
            if domains.get(producer, "analog") == "analog" and domains[name] in ("digital", "channel"):
                cause = f'input {port} is the analog "{producer}"; take it from after the ADC, "{converters[0]}"'
                raise self.error(name, cause, port)
        return domains

    def _open_loops(self) -> list[str]:
        closers = []
        for group in list(nx.strongly_connected_components(self._graph)):
            for name in group - {TERMINAL}:
                stage = self.classes[name]
                inner = [(producer, name) for producer in self._graph.predecessors(name) if producer in group]
                if inner and (stage.reads_previous or stage.role == "channel"):
                    closers.append(name)
                    self._graph.remove_edges_from(inner)
        if not nx.is_directed_acyclic_graph(self._graph):
            names = [edge[0] for edge in nx.find_cycle(self._graph)]
            producer, name = list(pairwise([*names, names[0]]))[-1]
            cause = f'it is in a loop, {" -> ".join([*names, names[0]])}; put a "delay" stage in it, or previous()'
            raise self.error(name, cause, self._graph.edges[producer, name]["port"])
        return sorted(closers)
