"""A network as numbered three-phase nodes and what joins them, with its lines cut where faults lie.

Everything but a fault or an open pole is balanced, so each element is given once for the two aerial modes and once
for the ground mode. Both solvers start from this form.
"""

import cmath
import math
from bisect import bisect_right
from collections.abc import Collection, Sequence
from itertools import accumulate, pairwise
from typing import NamedTuple

from relayfw.base.line import Section
from relayfw.grid.fault import Fault
from relayfw.grid.network import Coupling, Line, Network

AERIAL, GROUND = 0, 1
# Places on a line that are nearer than this are one node.
SAME_PLACE_KM = 1e-5
# A bolted fault keeps this much resistance, so that two at one place still share their current.
LEAST_FAULT_OHM = 1e-7
MOST_FAULT_OHM = 1e15

Terms = tuple[tuple[int, float], ...]
"""A voltage as a weighted sum of nodes' voltages. The current that goes with it leaves them by the same weights."""
PhaseWeights = tuple[float, float, float]

_HALF = math.sqrt(0.5)
PHASES: tuple[PhaseWeights, ...] = ((1, 0, 0), (0, 1, 0), (0, 0, 1))
ALPHA: PhaseWeights = (2 / math.sqrt(6), -1 / math.sqrt(6), -1 / math.sqrt(6))
BETA: PhaseWeights = (0, _HALF, -_HALF)
ZERO: PhaseWeights = (1 / math.sqrt(3), 1 / math.sqrt(3), 1 / math.sqrt(3))


class Span(NamedTuple):
    """One mode of a uniform piece of line."""

    start: Terms
    end: Terms
    length_km: float
    z_ohm_per_km: complex
    y_s_per_km: complex
    section: Section
    earth_paths: int
    """How many circuits' ground-mode currents return through the earth: none for an aerial mode."""


class Lump(NamedTuple):
    """A resistance in series with an inductance or a capacitance, and for a source an EMF."""

    terms: Terms
    z_ohm: tuple[complex, complex]
    emf_v: complex = 0j
    source: str | None = None


class Breaker(NamedTuple):
    """Its current flows from `bus` to `inner`."""

    bus: int
    inner: int


class Varistor(NamedTuple):
    name: str
    terms: Terms
    level_v: float
    capacitor_ohm: float


class Leg(NamedTuple):
    """One independent current of a fault."""

    weights: PhaseWeights
    ohm: float


def fault_legs(fault: Fault) -> list[Leg]:
    ohm = min(max(fault.rf, LEAST_FAULT_OHM), MOST_FAULT_OHM)
    if len(fault.phases) == 3:
        return [Leg(weights, ohm) for weights in ((ALPHA, BETA, ZERO) if fault.grounded else (ALPHA, BETA))]
    if len(fault.phases) == 1 or not fault.grounded:
        return [Leg(driving_weights(fault), ohm)]
    a, b, c = (0.5 * (phase in fault.phases) for phase in "ABC")
    return [Leg(driving_weights(fault), LEAST_FAULT_OHM), Leg((a, b, c), ohm)]


def driving_weights(fault: Fault) -> PhaseWeights:
    """The voltage that a fault's angle refers to: the first phase's, less the second's if there are two."""
    weights = [0.0, 0.0, 0.0]
    weights["ABC".index(fault.type[0])] = 1.0
    if len(fault.phases) == 2:
        weights["ABC".index(fault.type[1])] = -1.0
    return weights[0], weights[1], weights[2]


def line_breaker(line: str, bus: str) -> str:
    return f"line.{line}:{bus}"


class Circuit:
    """`switched` names the breakers to put in, as "line.NAME:BUS" or "load.NAME". The relays' are always there."""

    def __init__(self, network: Network, faults: Sequence[Fault] = (), switched: Collection[str] = ()) -> None:
        self.network = network
        self.relays = [line_breaker(network.protected, bus) for bus in (network.local_bus, network.remote_bus)]
        self.bus_nodes = {bus: node for node, bus in enumerate(network.buses)}
        self.nodes = len(self.bus_nodes)
        self.spans: tuple[list[Span], list[Span]] = ([], [])
        self.lumps: list[Lump] = []
        self.breakers: dict[str, Breaker] = {}
        self.varistors: list[Varistor] = []
        self._switched = {*switched, *self.relays}
        self._faulted = [(fault.line(network), fault.at) for fault in faults]
        self._taps: dict[str, list[tuple[float, int]]] = {}

        self._add_lines()
        self._add_shunt_elements()
        self.fault_nodes = [self._node_at(fault.bus(network), fault.line(network), fault.at) for fault in faults]

    def _new_node(self) -> int:
        self.nodes += 1
        return self.nodes - 1

    def _through_breaker(self, name: str, node: int) -> int:
        if name not in self._switched:
            return node
        self.breakers[name] = Breaker(node, self._new_node())
        return self.breakers[name].inner

    def _node_at(self, bus: str | None, line: str | None, at: float) -> int:
        if bus is not None:
            return self.bus_nodes[bus]
        assert line is not None
        return min(self._taps[line], key=lambda tap: abs(tap[0] - at))[1]

    def _add_lines(self) -> None:
        lines = self.network.lines
        coupled = set()
        for coupling in self.network.couplings.values():
            first, second = coupling.lines
            coupled |= {first, second}
            places = [1 - at if coupling.opposed else at for at in self._places(second)]
            cuts, sections = _cut(lines[first], self._places(first) + places)
            ours = self._lay(first, cuts, sections)
            if coupling.opposed:
                cuts = [1 - at for at in reversed(cuts)]
            theirs = self._lay(second, cuts, _sections_between(lines[second], cuts))
            if coupling.opposed:
                theirs = [span._replace(start=span.end, end=span.start) for span in reversed(theirs)]
            for one, other in zip(ours, theirs, strict=True):
                self.spans[GROUND].extend(_coupled_modes(one, other, coupling))
        for name, line in lines.items():
            if name not in coupled:
                self.spans[GROUND].extend(self._lay(name, *_cut(line, self._places(name))))

    def _places(self, line: str) -> list[float]:
        places = [at for name, at in self._faulted if name == line]
        places += [each.at for each in self.network.reactors.values() if each.line == line]
        return places + [each.at for each in self.network.series_capacitors.values() if each.line == line]

    def _lay(self, name: str, cuts: list[float], sections: list[Section]) -> list[Span]:
        """Add a line's nodes, capacitors and aerial spans, and return its ground spans."""
        line = self.network.lines[name]
        node, last = (self._through_breaker(line_breaker(name, bus), self.bus_nodes[bus]) for bus in line.buses)
        capacitors: dict[int, list[str]] = {}
        for label, capacitor in self.network.series_capacitors.items():
            if capacitor.line == name:
                nearest = min((abs(at - capacitor.at), index) for index, at in enumerate(cuts))[1]
                capacitors.setdefault(nearest, []).append(label)
        # Whatever shares a capacitor's place is on its `from` side, but at the very ends it is next to the CT.
        self._taps[name] = [(1.0, last)]
        ground = []
        for index, section in enumerate(sections):
            self._taps[name].append((cuts[index], node))
            for label in capacitors.get(index, ()):
                node = self._add_capacitor(label, node, self._new_node())
            end = last if index == len(sections) - 1 else self._new_node()
            for label in capacitors.get(index + 1, ()) if end == last else ():
                end = self._add_capacitor(label, end, self._new_node())
            ends, length_km = (((node, 1.0),), ((end, 1.0),)), (cuts[index + 1] - cuts[index]) * line.length_km
            self.spans[AERIAL].append(Span(*ends, length_km, section.z1_ohm_per_km, section.y1_s_per_km, section, 0))
            ground.append(Span(*ends, length_km, section.z0_ohm_per_km, section.y0_s_per_km, section, 1))
            node = end
        return ground

    def _add_capacitor(self, name: str, node: int, far: int) -> int:
        capacitor = self.network.series_capacitors[name]
        terms = ((node, 1.0), (far, -1.0))
        self.lumps.append(Lump(terms, (-1j * capacitor.x_ohm, -1j * capacitor.x_ohm)))
        if capacitor.protective_level_kv is not None:
            self.varistors.append(Varistor(name, terms, capacitor.protective_level_kv * 1e3, capacitor.x_ohm))
        return far

    def _add_shunt_elements(self) -> None:
        network = self.network

        def terms(name: str, bus: str | None, line: str | None = None, at: float = 0.0) -> Terms:
            return ((self._through_breaker(name, self._node_at(bus, line, at)), 1.0),)

        for name, source in network.sources.items():
            emf_v = cmath.rect(source.voltage_pu * network.voltage_base_v, math.radians(source.angle_deg))
            self.lumps.append(Lump(terms(f"source.{name}", source.bus), (source.z1_ohm, source.z0_ohm), emf_v, name))
        for name, load in network.loads.items():
            self.lumps.append(Lump(terms(f"load.{name}", load.bus), (load.z_ohm, load.z_ohm)))
        for name, shunt in network.shunts.items():
            z_ohm = -1e6j / (math.tau * network.frequency_hz * shunt.capacitance_uf)
            self.lumps.append(Lump(terms(f"shunt.{name}", shunt.bus), (z_ohm, z_ohm)))
        for name, each in network.reactors.items():
            self.lumps.append(Lump(terms(f"reactor.{name}", each.bus, each.line, each.at), (each.z1_ohm, each.z0_ohm)))


def _joints(line: Line) -> list[float]:
    return [km / line.length_km for km in accumulate(section.length_km for section in line.sections[:-1])]


def _cut(line: Line, places: list[float]) -> tuple[list[float], list[Section]]:
    """The fractions from 0 to 1 at which a line needs a node, and the section between each and the next."""
    if not places and len(line.sections) == 1:
        return [0.0, 1.0], [line.sections[0]]
    cuts = [0.0, *_joints(line), 1.0]
    for at in places:
        if min(abs(at - cut) for cut in cuts) * line.length_km > SAME_PLACE_KM:
            cuts.append(at)
    cuts.sort()
    return cuts, _sections_between(line, cuts)


def _sections_between(line: Line, cuts: list[float]) -> list[Section]:
    joints = _joints(line)
    return [line.sections[bisect_right(joints, (start + end) / 2)] for start, end in pairwise(cuts)]


def _coupled_modes(one: Span, other: Span, coupling: Coupling) -> list[Span]:
    """The ground modes of two like circuits travel as their sum and their difference."""
    z_mutual, y_mutual = coupling.z0m_ohm_per_km, coupling.y0m_s_per_km
    if y_mutual is None:
        # The difference stays between the conductors, so it should travel no faster than an aerial mode.
        b_aerial_speed = one.section.z1_ohm_per_km.imag * one.section.y1_s_per_km.imag
        b_aerial_speed /= (one.z_ohm_per_km - z_mutual).imag
        y_mutual = 1j * min(max(b_aerial_speed - one.y_s_per_km.imag, 0.0), 0.5 * one.y_s_per_km.imag)
    return [
        one._replace(
            start=((one.start[0][0], _HALF), (other.start[0][0], sign * _HALF)),
            end=((one.end[0][0], _HALF), (other.end[0][0], sign * _HALF)),
            z_ohm_per_km=one.z_ohm_per_km + sign * z_mutual,
            y_s_per_km=one.y_s_per_km - sign * y_mutual,
            earth_paths=1 + sign,
        )
        for sign in (1, -1)
    ]
