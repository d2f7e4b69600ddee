"""A network as numbered three-phase nodes and the few kinds of branch that join them. Both solvers start from this.

Elements add themselves to it. What is balanced is given once for the two aerial modes and once for the ground mode,
so that a circuit of such things alone is solved a mode at a time.
"""

import math
from collections.abc import Collection, Mapping
from typing import Literal, NamedTuple, Protocol

from relayfw.grid.conductors import Conductors
from relayfw.grid.device import Nonlinear
from relayfw.grid.modes import Terms
from relayfw.grid.route import Route


class Losses(Protocol):
    """How a mode's resistance grows with frequency."""

    def __hash__(self) -> int: ...

    def ohm_per_km(self, frequency_hz: float) -> float: ...


class Span(NamedTuple):
    """One mode of a uniform piece of line."""

    start: Terms
    end: Terms
    length_km: float
    z_ohm_per_km: complex
    y_s_per_km: complex
    returns_by_earth: bool
    losses: Losses | None
    """None if its constants hold at all frequencies."""


class TowerSpan(NamedTuple):
    """A uniform piece of the one or two circuits on a tower, with a node at each end for each circuit."""

    start: tuple[int, ...]
    end: tuple[int, ...]
    length_km: float
    conductors: Conductors
    frequency_dependent: bool


class Lump(NamedTuple):
    """A resistance in series with an inductance or a capacitance, and for a source a positive-sequence EMF."""

    terms: Terms
    z_ohm: tuple[complex, complex | None]
    """For the aerial modes, and for the ground mode unless it is open to that."""
    emf_v: complex = 0j
    source: str | None = None


class Branch(NamedTuple):
    """A lump that mixes modes. Its terms are over single modes, as `mode_terms` numbers them."""

    terms: Terms
    z_ohm: complex


class Breaker(NamedTuple):
    """Its current flows from `bus` to `inner`."""

    bus: int
    inner: int


class Meter(NamedTuple):
    """Measures the three phases at a breaker: the voltages on one of its sides, or the currents through it."""

    breaker: str
    quantity: Literal["bus", "inner", "current"]


class Varistor(NamedTuple):
    name: str
    terms: Terms
    level_v: float
    capacitor_ohm: float


class Plant(NamedTuple):
    """A converter that sets the EMF of a lump. Its bases are peak values of one phase."""

    name: str
    bus: str
    node: int
    lump: int
    base_v: float
    base_a: float
    forming: bool
    power_pu: float
    reactive_pu: float
    voltage_pu: float | None
    k1: float
    k2: float
    limit_pu: float


class Join(NamedTuple):
    """A path by which power can reach a node, other than a piece of line or a breaker."""

    one: int
    other: int
    mixes_phases: bool = False


def line_breaker(line: str, bus: str) -> str:
    return f"line.{line}:{bus}"


def peak_phase_v(voltage_kv: float) -> float:
    return voltage_kv * 1e3 * math.sqrt(2 / 3)


class Circuit:
    """`switched` names the breakers to put in. The others are closed for good, and so need no node."""

    def __init__(
        self,
        name: str,
        frequency_hz: float,
        earth_ohm_m: float,
        bus_kv: Mapping[str, float],
        switched: Collection[str],
    ) -> None:
        self.name, self.frequency_hz, self.earth_ohm_m, self.bus_kv = name, frequency_hz, earth_ohm_m, bus_kv
        self.bus_nodes = {bus: node for node, bus in enumerate(bus_kv)}
        self.nodes = len(self.bus_nodes)
        self.routes: dict[str, Route] = {}
        self.spans: tuple[list[Span], list[Span]] = ([], [])
        self.tower_spans: list[TowerSpan] = []
        self.lumps: list[Lump] = []
        self.branches: list[Branch] = []
        self.breakers: dict[str, Breaker] = {}
        self.varistors: list[Varistor] = []
        self.nonlinear: list[Nonlinear] = []
        self.plants: list[Plant] = []
        self.joins: list[Join] = []
        self.relays: list[str] = []
        """The breakers at the local and the remote end."""
        self.fault_nodes: list[int] = []
        self._switched = switched

    @property
    def balanced(self) -> bool:
        return not (self.branches or self.tower_spans)

    @property
    def relay_meters(self) -> list[Meter]:
        """The local voltage and current, then the remote."""
        return [meter for name in self.relays for meter in (Meter(name, "inner"), Meter(name, "current"))]

    def new_node(self) -> int:
        self.nodes += 1
        return self.nodes - 1

    def node_at(self, bus: str | None, line: str | None = None, at: float = 0.0) -> int:
        if bus is not None:
            return self.bus_nodes[bus]
        assert line is not None
        return self.routes[line].node_at(at)

    def behind_breaker(self, breaker: str, bus: str | None, line: str | None = None, at: float = 0.0) -> int:
        """The node for something that hangs on a bus, or on a line, by a breaker of that name."""
        node = self.node_at(bus, line, at)
        if breaker not in self._switched:
            return node
        self.breakers[breaker] = Breaker(node, self.new_node())
        return self.breakers[breaker].inner
