"""A power network. Impedances are primary ohms at the nominal frequency."""

import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TypeVar

from relayfw.base.errors import InputError, unknown
from relayfw.base.line import Section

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

    def __hash__(self) -> int:
        return hash(frozenset(self._items.items()))

    def __repr__(self) -> str:
        return f"Named({self._items!r})"


@dataclass(frozen=True)
class Line:
    from_bus: str
    to_bus: str
    sections: tuple[Section, ...]

    @property
    def buses(self) -> tuple[str, str]:
        return self.from_bus, self.to_bus

    @cached_property
    def length_km(self) -> float:
        return math.fsum(section.length_km for section in self.sections)


@dataclass(frozen=True)
class Source:
    bus: str
    z1_ohm: complex
    z0_ohm: complex
    voltage_pu: float = 1.0
    angle_deg: float = 0.0


@dataclass(frozen=True)
class Load:
    """A resistance in series with an inductance or, for a negative reactance, a capacitance."""

    bus: str
    z_ohm: complex


@dataclass(frozen=True)
class Shunt:
    bus: str
    capacitance_uf: float


@dataclass(frozen=True)
class Reactor:
    """A shunt reactor on a bus, or else on a line, inside its CTs."""

    z1_ohm: complex
    z0_ohm: complex
    bus: str | None = None
    line: str | None = None
    at: float = 0.0


@dataclass(frozen=True)
class SeriesCapacitor:
    line: str
    at: float
    x_ohm: float
    protective_level_kv: float | None = None
    """The peak voltage at which its varistor conducts."""


@dataclass(frozen=True)
class Coupling:
    """The zero-sequence coupling of two like circuits that run side by side for their whole length."""

    lines: tuple[str, str]
    z0m_ohm_per_km: complex
    y0m_s_per_km: complex | None = None
    opposed: bool = False
    """The second line's `to` end lies beside the first line's `from` end."""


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

    @cached_property
    def buses(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(bus for line in self.lines.values() for bus in line.buses))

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
        return self.voltage_kv * 1e3 * math.sqrt(2 / 3)

    def protecting(self, where: str) -> "Network":
        """The same network with the local relay at "LINE" (its `from` bus) or "LINE:BUS"."""
        line, bus = self.line_end(where)
        return replace(self, protected=line, local_bus=bus or self.lines[line].from_bus)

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
        """The given buses and all that lines join to them."""
        found = set(buses)
        ends = [set(line.buses) for name, line in self.lines.items() if name != without_line]
        while more := {bus for pair in ends if pair & found for bus in pair} - found:
            found |= more
        return found
