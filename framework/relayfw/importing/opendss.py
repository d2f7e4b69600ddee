"""Reading an OpenDSS circuit. OpenDSS solves its load flow and gives each element's admittances in phases."""

import cmath
import contextlib
import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import networkx as nx
import numpy as np

from relayfw.base.arrays import Complexes
from relayfw.base.errors import InputError, Place, unknown
from relayfw.importing import parts
from relayfw.importing.assumptions import Assumptions
from relayfw.importing.model import Bus, Part, WholeNetwork, clean_name
from relayfw.importing.opendss_script import Script

Node = tuple[str, int]

POSITIVE, ZERO = np.exp(-2j * math.pi / 3 * np.arange(3)), np.ones(3, complex)
KM_PER_UNIT = {1: 1.609344, 2: 0.3048, 3: 1.0, 4: 1e-3, 5: 3.048e-4, 6: 2.54e-5, 7: 1e-5, 8: 1e-6}
GEOMETRY = {"geometry", "spacing", "wires", "cncables", "tscables"}
PLANTS = ("generator", "pvsystem", "storage", "isource")
# A line or a voltage whose unbalance is above this is worth a warning.
UNBALANCED = 0.01


def read_opendss(path: Path, protect: str, assumptions: Assumptions) -> WholeNetwork:
    place = Place(str(path))
    try:
        import opendssdirect
    except ImportError as error:
        raise InputError('reading this file needs OpenDSS: pip install "relayfw[opendss]"', place) from error
    with contextlib.chdir(Path.cwd()):  # A new engine moves the process to the folder where OpenDSS first started.
        dss, spare = opendssdirect.dss.NewContext(), opendssdirect.dss.NewContext()
    try:
        script = Script(dss, spare)
        script.run(path)
        if not dss.Basic.NumCircuits():
            raise InputError("this is no pandapower network, and it defines no OpenDSS circuit", place)
        # The sources' EMFs come from this solution, so it has to be closer than OpenDSS's usual 1e-4.
        dss.Text.Command(f"set tolerance=1e-8 maxiterations={max(dss.Solution.MaxIterations(), 200)}")
        dss.Solution.Solve()
        if not dss.Solution.Converged():
            raise InputError("OpenDSS cannot solve this network's load flow", place)
        return _Reader(dss, script, place, assumptions).read(protect)
    except dss.DSSException as error:
        raise InputError(f"OpenDSS says: {' '.join(str(error.args[-1]).split()):.300}", place) from error
    finally:
        dss.Text.Command("clear")


@dataclass(frozen=True)
class _Element:
    kind: str
    name: str
    terminals: tuple[tuple[Node, ...], ...]
    y: Complexes
    """Siemens, among all its conductors. A load's is the one that draws its power in the load flow."""
    drawn_mva: complex
    closed: bool

    @property
    def nodes(self) -> list[Node]:
        return [node for terminal in self.terminals for node in terminal]

    @property
    def full_name(self) -> str:
        return f"{self.kind}.{self.name}"


def _complexes(pairs: Sequence[float]) -> Complexes:
    return np.array(pairs, float).view(complex)


def _sequence(matrix: Complexes, phases: Complexes) -> complex:
    return complex(phases.conj() @ matrix @ phases / 3)


class _Reader:
    def __init__(self, dss: Any, script: Script, place: Place, assumptions: Assumptions) -> None:
        self.dss, self.script, self.place, self.assume = dss, script, place, assumptions
        self.frequency_hz = float(dss.Solution.Frequency())
        names = (name.lower().rpartition(".") for name in dss.Circuit.AllNodeNames())
        voltages = _complexes(dss.Circuit.AllBusVolts())
        self.volts = {(bus, int(node)): v for (bus, _, node), v in zip(names, voltages, strict=True)}
        self.elements = list(self._elements())
        self.switches = {each.name for each in self.elements if self._is_switch(each)}
        self.at: dict[str, int] = {}
        self.buses: list[Bus] = []
        self._number_buses()

    def read(self, protect: str) -> WholeNetwork:
        found, lines = [], {}
        for cluster in self._clusters():
            own = self._parts(cluster)
            found += own
            if len(cluster) == 1 and cluster[0].kind == "line" and own:
                lines[cluster[0].name] = own[0]
        wanted = protect.lower().removeprefix("line.")
        if f"line.{wanted}" not in self.script.stated:
            raise InputError(unknown("line", protect, lines), self.place)
        if wanted not in lines or len(lines[wanted].buses) < 2:
            cause = f'line "{protect}" is a switch, is open or dead, or does not have three phases'
            raise InputError(cause, self.place)
        told = [f"these commands were not run: {', '.join(sorted(self.script.not_run))}"] * bool(self.script.not_run)
        at_ends = [self._phase_volts(bus) for bus, at in self.at.items() if at in lines[wanted].buses]
        if (share := max(abs(POSITIVE @ volts / (POSITIVE.conj() @ volts)) for volts in at_ends)) > UNBALANCED:
            told.append(f"the line's voltage has {share:.1%} of negative sequence, and the imported one is balanced")
        return WholeNetwork(self.frequency_hz, self.buses, found, lines[wanted], told, self.script.files)

    def _elements(self) -> Iterator[_Element]:
        element = self.dss.CktElement
        for full_name in self.dss.Circuit.AllElementNames():
            kind, _, name = full_name.lower().partition(".")
            self.dss.Circuit.SetActiveElement(full_name)
            if kind.endswith("control") or not element.Enabled():
                continue
            count, order = element.NumConductors(), element.NodeOrder()
            terminals = tuple(
                tuple((bus.lower().partition(".")[0], node) for node in order[i * count : (i + 1) * count])
                for i, bus in enumerate(element.BusNames())
            )
            volts = _complexes(element.Voltages())
            y = _complexes(element.YPrim()).reshape(len(order), -1).T
            drawn = complex(volts @ _complexes(element.Currents()).conj())
            if kind in PLANTS or (kind == "load" and drawn.real < 0):
                y = 0 * y
            elif kind == "load" and (nominal := volts @ (y @ volts).conj()):
                y = y * (drawn / nominal).conjugate()
            closed = not any(element.IsOpen(i + 1, 0) for i in range(len(terminals)))
            yield _Element(kind, name, terminals, y, drawn / 1e6, closed)

    def _phase_volts(self, bus: str) -> Complexes:
        return np.array([self.volts.get((bus, phase), 0) for phase in (1, 2, 3)], complex)

    def _is_line(self, element: _Element) -> bool:
        phases = [[node for _, node in terminal] for terminal in element.terminals]
        return element.kind == "line" and element.closed and phases[0] == phases[1] and sorted(phases[0]) == [1, 2, 3]

    def _is_switch(self, element: _Element) -> bool:
        if not self._is_line(element):
            return False
        self.dss.Lines.Name(element.name)
        return bool(self.dss.Lines.IsSwitch())

    def _number_buses(self) -> None:
        """Only live buses of three phases get a number. Those that a switch joins share one."""
        live = {}
        for bus in dict.fromkeys(bus for bus, _ in self.volts):
            volts = self._phase_volts(bus)
            if abs(volts).min() > 1e-3 and abs(positive := POSITIVE.conj() @ volts / 3) > 0.1 * abs(volts).max():
                live[bus] = complex(positive) * math.sqrt(3) / 1e3
        levels: nx.Graph[str] = nx.Graph()
        levels.add_nodes_from(live)
        joined = levels.copy()
        for each in filter(self._is_line, self.elements):
            ends = each.terminals[0][0][0], each.terminals[1][0][0]
            if ends[0] in live and ends[1] in live:
                levels.add_edge(*ends)
                joined.add_edges_from([ends] * (each.name in self.switches))
        kv, ratings = dict[str, float](), self._rated_kv()
        for level in nx.connected_components(levels):
            kv |= dict.fromkeys(level, self._nominal_kv(sorted(level), live, ratings))
        for bus, voltage in live.items():
            if bus not in self.at:
                self.at |= dict.fromkeys(nx.node_connected_component(joined, bus), len(self.buses))
                self.buses.append(Bus(clean_name(bus), kv[bus], voltage / kv[bus]))

    def _rated_kv(self) -> dict[str, list[tuple[bool, float]]]:
        """The rated voltages at each bus, each with whether it is a source's."""
        ratings = defaultdict(list)
        for each in self.elements:
            if each.kind == "vsource":
                ratings[each.terminals[0][0][0]].append((True, float(self._property(each, "basekv"))))
            elif each.kind == "transformer" and len(each.terminals[0]) == 4:
                self.dss.Transformers.Name(each.name)
                for number, terminal in enumerate(each.terminals, 1):
                    self.dss.Transformers.Wdg(number)
                    ratings[terminal[0][0]].append((False, self.dss.Transformers.kV()))
        return ratings

    def _nominal_kv(
        self, level: list[str], live: dict[str, complex], ratings: dict[str, list[tuple[bool, float]]]
    ) -> float:
        """The script's voltage base. Failing that, a source's rating, a winding's, or the voltage itself."""
        solved, bases = max(abs(live[bus]) for bus in level), Counter[float]()
        for bus in level:
            self.dss.Circuit.SetActiveBus(bus)
            bases[float(f"{self.dss.Bus.kVBase() * math.sqrt(3):.6g}")] += 1
        rated = sorted((each for bus in level for each in ratings[bus]), key=lambda each: (not each[0], each[1]))
        choices = [*(base for base, _ in bases.most_common()), *(kv for _, kv in rated)]
        return next((kv for kv in choices if 0.8 * kv < solved < 1.2 * kv), float(f"{solved:.2g}"))

    def _is_inner(self, node: Node) -> bool:
        return node[1] != 0 and not (node[0] in self.at and node[1] <= 3)

    def _clusters(self) -> Iterator[list[_Element]]:
        """Elements that share a node which is no phase of a numbered bus, such as a neutral or a one-phase spur."""
        graph: nx.Graph[int | Node] = nx.Graph()
        for index, each in enumerate(self.elements):
            if each.kind != "line" or each.name not in self.switches or any(map(self._is_inner, each.nodes)):
                graph.add_node(index)
                graph.add_edges_from((index, node) for node in each.nodes if self._is_inner(node))
        for members in nx.connected_components(graph):
            yield [self.elements[index] for index in sorted(each for each in members if isinstance(each, int))]

    def _balanced(self, cluster: list[_Element]) -> Part | None:
        """The cluster as its numbered buses see it, without the coupling between the sequences."""
        nodes = [node for each in cluster for node in each.nodes if node[1]]
        buses = tuple(dict.fromkeys(self.at[node[0]] for node in nodes if not self._is_inner(node)))
        if not buses:
            return None
        outer = 3 * len(buses)
        inner = {node: outer + i for i, node in enumerate(dict.fromkeys(filter(self._is_inner, nodes)))}
        y = np.zeros((outer + len(inner) + 1,) * 2, complex)
        for each in cluster:
            rows = [
                inner.get((bus, node)) or (3 * buses.index(self.at[bus]) + node - 1 if node else -1)
                for bus, node in each.nodes
            ]
            np.add.at(y, np.ix_(rows, rows), each.y)
        within = y[outer:-1, outer:-1]
        within = within + np.diag(1e-13 * abs(np.diag(within)) + 1e-15)
        y = y[:outer, :outer] - y[:outer, outer:-1] @ np.linalg.solve(within, y[outer:-1, :outer])
        kv = np.diag([self.buses[bus].kv for bus in buses])
        y1, y0 = (np.kron(kv, each).conj() @ y @ np.kron(kv, each).T / 3 for each in (POSITIVE, ZERO))
        # Rounding leaves a trace of a path through a delta winding, or through an open switch.
        y1, y0 = (np.where(abs(each) > 1e-11 * abs(y1).max() + 1e-7, each, 0) for each in (y1, y0))
        label = f'{cluster[0].kind} "{cluster[0].name}"'
        told = f"{label} is no plain line or two-winding transformer, so it is reduced with the rest" * (len(buses) > 1)
        return Part(label, buses, y1, y0, warning=told if y1[0, 1:].any() else "")

    def _parts(self, cluster: list[_Element]) -> list[Part]:
        for each in cluster:
            if each.kind == "vsource" and (len(each.nodes) != 6 or any(node for _, node in each.terminals[1])):
                raise InputError(f"{each.full_name}: only an earthed source of three phases can be read", self.place)
        if (part := self._balanced(cluster)) is None:
            return []
        first = next((each for each in cluster if each.kind != "reactor"), cluster[0])
        neutrals = [each for each in cluster if each is not first]
        if any(each.kind != "reactor" or sum(node != 0 for _, node in each.nodes) != 1 for each in neutrals):
            return [part]
        three_phase = first.closed and {1, 2, 3} <= {node for _, node in first.terminals[0]}
        if self._is_line(first) and len(part.buses) == 2:
            return self._line(first, (part.buses[0], part.buses[1]))
        if first.kind == "transformer" and three_phase and len(first.terminals) == len(part.buses) == 2:
            return self._transformer(first, neutrals, part)
        if len(part.buses) > 1 or not three_phase or first.kind in ("line", "transformer", "autotrans", "isource"):
            return [part]
        return self._at_one_bus(first, part, not neutrals)

    def _property(self, element: _Element, key: str) -> str:
        self.dss.Circuit.SetActiveElement(element.full_name)
        return str(self.dss.Properties.Value(key))

    def _line(self, element: _Element, ends: tuple[int, int]) -> list[Part]:
        stated, used, lines = set(self.script.stated[element.full_name]), list[str](), self.dss.Lines
        lines.Name(element.name)
        length, unit = lines.Length(), int(lines.Units())
        if code := lines.LineCode():
            stated |= self.script.stated[f"linecode.{code.lower()}"]
            self.dss.LineCodes.Name(code)
            unit = unit or int(self.dss.LineCodes.Units())
        z, y = -np.linalg.inv(element.y[:3, 3:]).astype(complex), 2 * (element.y[:3, :3] + element.y[:3, 3:])
        z1, z0 = _sequence(z, POSITIVE), _sequence(z, ZERO)
        y1, y0 = (1j * _sequence(y, each).imag for each in (POSITIVE, ZERO))
        if not (stated & GEOMETRY or stated >= {"r0", "x0"} or stated >= {"rmatrix", "xmatrix"}):
            z0 = z1 * self.assume.number("line_z0_over_z1", used)
        if not stated & {*GEOMETRY, "c0", "b0", "cmatrix"}:
            y0 = y1 * self.assume.number("line_b0_over_b1", used)
        km = length * KM_PER_UNIT[unit] if unit else None
        data = parts.LineData(z1, z0, y1, y0, None if km == 1 and z1.imag > 1 else km)
        name = clean_name(element.name)
        untransposed = abs(POSITIVE @ z @ POSITIVE / 3) > UNBALANCED * abs(z1)
        told = f'line "{name}" is not transposed, and is imported as if it were' * bool(untransposed)
        return parts.line(name, ends, self.buses, data, self.frequency_hz, used, told)

    def _transformer(self, element: _Element, neutrals: list[_Element], part: Part) -> list[Part]:
        """The transformer, and what ours lacks of it, which is its magnetising branch."""
        windings, turns, earthing, api = [], [], [], self.dss.Transformers
        api.Name(element.name)
        order = sorted((0, 1), key=lambda side: -self.buses[part.buses[side]].kv)
        for side in order:
            api.Wdg(side + 1)
            star = element.terminals[side][-1]
            y = sum(each.y[each.nodes.index(star), each.nodes.index(star)] for each in neutrals if star in each.nodes)
            y += 1 / (complex(api.Rneut(), api.Xneut()) or 1e-6) if api.Rneut() >= 0 else 0
            windings.append("D" if api.IsDelta() else "YN" if star[1] == 0 or y else "Y")
            earthing.append(complex(1 / y) if star[1] and y else 0j)
            turns.append(api.kV() * api.Tap() / self.buses[part.buses[side]].kv)
        api.Wdg(1)
        mva, ends = api.kVA() / 1e3, (part.buses[order[0]], part.buses[order[1]])
        y1, y0, tap = part.y1[np.ix_(order, order)], part.y0[np.ix_(order, order)], turns[0] / turns[1]
        shift = 30 * round(math.degrees(cmath.phase(-y1[0, 1] / y1[0, 0])) / 30)
        z = complex(-mva / y1[0, 1] / cmath.rect(tap, -math.radians(shift)))
        z = complex(max(z.real, 0), z.imag)
        z0 = None if set(windings) == {"YN", "Y"} else z
        data = parts.TransformerData(mva, (windings[0], windings[1]), shift, tap, z, z0, (earthing[0], earthing[1]))
        own = parts.transformer(clean_name(element.name), ends, self.buses, data, ())
        left1, left0 = (np.where(abs(each) > 1e-9 * abs(y1).max(), each, 0) for each in (y1 - own.y1, y0 - own.y0))
        return [own, Part(own.label, ends, left1, left0)]

    def _at_one_bus(self, element: _Element, part: Part, plain: bool) -> list[Part]:
        at, name, used = part.buses[0], clean_name(element.name), list[str]()
        bus, stated, output = self.buses[at], self.script.stated[element.full_name], -element.drawn_mva
        y1, y0 = complex(part.y1[0, 0]), complex(part.y0[0, 0])
        if element.kind == "vsource":
            z1, z0 = bus.kv**2 / y1, bus.kv**2 / y0
            if not stated & {"mvasc3", "isc3", "x1", "z1", "puz1"}:
                angle = math.atan(self.assume.number("grid_x_over_r", used))
                z1 = cmath.rect(bus.kv / math.sqrt(3) / self.assume.number("grid_fault_ka", used), angle)
            if not (stated & {"mvasc1", "isc1", "z0", "puz0"} or stated >= {"r0", "x0"}):
                z0 = z1 * self.assume.number("grid_z0_over_z1", used)
            return [parts.source(name, at, bus, z1, z0, output, used)]
        if element.kind not in PLANTS:
            earthed = abs(y0) > 1e-3 * abs(y1)
            if not plain or (earthed and not cmath.isclose(y0, y1, rel_tol=1e-3)):
                return [part]
            drawn = (y1 * abs(bus.voltage_pu) ** 2).conjugate() if y1 else element.drawn_mva
            return [parts.load(name, at, bus, drawn, earthed)]
        mva = float(self._property(element, "kva")) / 1e3
        if element.kind != "generator" or self._property(element, "model") == "7":
            return [parts.inverter(name, at, bus, mva, output, None)]
        key = next((each for each in ("xdpp", "xdp") if each in stated), None)
        x_pu = float(self._property(element, key)) if key else self.assume.number("generator_x_pu", used)
        x_ohm = x_pu * float(self._property(element, "kv")) ** 2 / mva
        z1 = complex(x_ohm / float(self._property(element, "xrdp")), x_ohm)
        machine = parts.source(name, at, bus, z1, None, output, used, f"A generator of {mva:.4g} MVA.")
        told = f'generator "{name}" has no zero-sequence impedance in OpenDSS, so it is not earthed'
        return [replace(machine, warning=told)]
