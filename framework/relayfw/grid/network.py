"""A power network. Impedances are primary ohms at the nominal frequency."""

from collections.abc import ItemsView, Iterable, Iterator, Mapping, ValuesView
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TypeVar

from relayfw.base.errors import InputError, unknown
from relayfw.grid.circuit import peak_phase_v
from relayfw.grid.elements.coupling import Coupling
from relayfw.grid.elements.element import Element
from relayfw.grid.elements.inverter import Inverter
from relayfw.grid.elements.line import Line
from relayfw.grid.elements.load import Load
from relayfw.grid.elements.reactor import Reactor
from relayfw.grid.elements.series_capacitor import SeriesCapacitor
from relayfw.grid.elements.shunt import Shunt
from relayfw.grid.elements.source import Source
from relayfw.grid.levels import Level, Link, bus_levels, reachable

__all__ = ["Coupling", "Line", "Load", "Named", "Network", "Reactor", "SeriesCapacitor", "Shunt", "Source"]

E = TypeVar("E", bound=Element)
T = TypeVar("T")


class Named(Mapping[str, T]):
    """Things by name, in the file's order. Unlike a dict it is read-only and hashable."""

    def __init__(self, items: Mapping[str, T] | None = None) -> None:
        self._items = dict(items or {})

    def __getitem__(self, name: str) -> T:
        return self._items[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._items)

    def __len__(self) -> int:
        return len(self._items)

    def items(self) -> ItemsView[str, T]:
        return self._items.items()

    def values(self) -> ValuesView[T]:
        return self._items.values()

    def __hash__(self) -> int:
        return hash(frozenset(self._items.items()))

    def __repr__(self) -> str:
        return f"Named({self._items!r})"


@dataclass(frozen=True)
class Network:
    name: str
    frequency_hz: float
    voltage_kv: float
    protected: str
    local_bus: str
    lines: Named[Line]
    sources: Named[Source] = field(default_factory=Named)
    loads: Named[Load] = field(default_factory=Named)
    shunts: Named[Shunt] = field(default_factory=Named)
    reactors: Named[Reactor] = field(default_factory=Named)
    series_capacitors: Named[SeriesCapacitor] = field(default_factory=Named)
    couplings: Named[Coupling] = field(default_factory=Named)
    ct_ratio: float | None = None
    vt_ratio: float | None = None
    earth_resistivity_ohm_m: float = 100.0
    equipment: Named[Element] = field(default_factory=Named)
    """The elements of the kinds that have no field of their own, by "KIND.NAME"."""
    levels: Named[Level] = field(default_factory=Named)
    """Each bus's, where they were fixed by reading a file with transformers. Else they follow from `voltage_kv`."""
    warnings: tuple[str, ...] = field(default=(), compare=False, repr=False)
    """What its file left to be assumed, and values in it that look wrong."""

    @cached_property
    def elements(self) -> tuple[tuple[str, Element], ...]:
        """Every element with its name, the lines first."""
        own = self.lines, self.sources, self.loads, self.shunts, self.reactors, self.series_capacitors, self.couplings
        others = [(key.partition(".")[2], element) for key, element in self.equipment.items()]
        return (*[each for named in own for each in named.items()], *others)

    def of(self, kind: type[E]) -> dict[str, E]:
        return {name: element for name, element in self.elements if isinstance(element, kind)}

    @property
    def fed(self) -> bool:
        """Whether it has a source or a plant."""
        return any(element.feeds for _, element in self.elements)

    def without_plants(self, as_sources: bool = False) -> "Network":
        """With `as_sources`, each plant gives way to the source that has its limit for a fault current."""
        plants, bus_kv = {key: x for key, x in self.equipment.items() if isinstance(x, Inverter)}, self.bus_kv
        sources = {key: plant.as_source(bus_kv[plant.bus]) for key, plant in plants.items() if as_sources}
        others = {key: element for key, element in self.equipment.items() if key not in plants}
        return replace(self, sources=Named({**self.sources, **sources}), equipment=Named(others)) if plants else self

    def links(self, without_line: str | None = None) -> list[Link]:
        lines = [line.link for name, line in self.lines.items() if name != without_line]
        return lines + [link for element in self.equipment.values() if (link := element.link)]

    @cached_property
    def buses(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys([bus for link in self.links() for bus in link.buses]))

    @cached_property
    def _levels(self) -> Mapping[str, Level]:
        if not self.equipment:
            return dict.fromkeys(self.buses, Level(self.voltage_kv))
        if self.levels.keys() >= set(self.buses) and self.levels[self.local_bus].kv == self.voltage_kv:
            return self.levels
        return bus_levels(self.links(), self.local_bus, self.voltage_kv)

    @property
    def bus_kv(self) -> dict[str, float]:
        levels = self._levels
        return {bus: levels[bus].kv for bus in self.buses}

    @property
    def bus_shift_deg(self) -> dict[str, float]:
        """Each bus's angle with no load, on the scale of the sources' angles. It is -30 behind a YNd1."""
        return {bus: self._levels[bus].shift_deg for bus in self.buses}

    @property
    def protected_line(self) -> Line:
        return self.lines[self.protected]

    @property
    def reversed(self) -> bool:
        """Whether the local relay is at the protected line's `to` bus."""
        return self.local_bus != self.protected_line.from_bus

    @property
    def remote_bus(self) -> str:
        return self.protected_line.from_bus if self.reversed else self.protected_line.to_bus

    @property
    def voltage_base_v(self) -> float:
        """The nominal peak phase voltage."""
        return peak_phase_v(self.voltage_kv)

    def protecting(self, where: str) -> "Network":
        """The same network with the local relay at "LINE" (its `from` bus) or "LINE:BUS"."""
        line, bus = self.line_end(where)
        moved = replace(self, protected=line, local_bus=bus or self.lines[line].from_bus)
        voltage_kv = self._levels[moved.local_bus].kv
        if voltage_kv == self.voltage_kv:
            return moved
        # The file's CTs and VTs are for another voltage.
        return replace(moved, voltage_kv=voltage_kv, levels=Named(self._levels), ct_ratio=None, vt_ratio=None)

    def from_remote_end(self) -> "Network":
        return replace(self, local_bus=self.remote_bus)

    def line_end(self, where: str) -> tuple[str, str | None]:
        """Split and check "LINE" or "LINE:BUS"."""
        if where in self.lines:
            return where, None
        name, colon, bus = (part.strip() for part in where.partition(":"))
        if name not in self.lines:
            raise InputError(f"network {self.name}: {unknown('line', name, self.lines)}")
        line = self.lines[name]
        if colon and bus not in line.buses:
            raise InputError(f'line "{name}" runs from "{line.from_bus}" to "{line.to_bus}", not to "{bus}"')
        return name, bus or None

    def reachable(self, buses: Iterable[str], without_line: str | None = None) -> set[str]:
        """The given buses and all that lines and transformers join to them."""
        return reachable(self.links(without_line), buses)
