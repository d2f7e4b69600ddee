"""A line or cable between two buses, in uniform sections."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import accumulate
from typing import Self

from pydantic import Field

from relayfw.base.line import Section
from relayfw.base.tomlfile import Table
from relayfw.grid.circuit import Circuit, Span, TowerSpan, line_breaker
from relayfw.grid.dispersion import TypicalLosses
from relayfw.grid.elements.element import Element, Reading
from relayfw.grid.elements.fields import Name
from relayfw.grid.elements.section import SectionTable, TowerSection, read_section
from relayfw.grid.levels import Link
from relayfw.grid.modes import AERIAL, GROUND
from relayfw.grid.route import Piece


class LineTable(Table):
    from_bus: Name = Field(alias="from")
    to: Name
    frequency_dependent: bool = False
    section: list[SectionTable] = Field(min_length=1)


@dataclass(frozen=True)
class Line(Element):
    from_bus: str
    to_bus: str
    sections: tuple[Section, ...]

    kind = "line"
    table = LineTable

    @classmethod
    def read(cls, table: LineTable, reading: Reading) -> Self:
        if table.from_bus == table.to:
            raise reading.error(f'"from" and "to" are the same bus, "{table.to}"', "to")
        kv = reading.levels[table.from_bus].kv
        sections = [
            read_section(each, replace(reading, keys=(*reading.keys, "section", index)), kv, table.frequency_dependent)
            for index, each in enumerate(table.section)
        ]
        return cls(table.from_bus, table.to, tuple(sections))

    @property
    def buses(self) -> tuple[str, str]:
        return self.from_bus, self.to_bus

    @cached_property
    def length_km(self) -> float:
        return math.fsum(section.length_km for section in self.sections)

    @cached_property
    def joints(self) -> tuple[float, ...]:
        """The fractions of its length at which one section meets the next."""
        return tuple(km / self.length_km for km in accumulate(section.length_km for section in self.sections[:-1]))

    @cached_property
    def link(self) -> Link:
        return Link(self.buses, sum(abs(section.z1_ohm_per_km) * section.length_km for section in self.sections))

    def breakers(self, name: str) -> dict[str, list[str]]:
        ends = [line_breaker(name, bus) for bus in self.buses]
        return {f"line.{name}": ends, **{end: [end] for end in ends}}

    def add_to(self, circuit: Circuit, name: str) -> None:
        route = circuit.routes[name]
        first = circuit.behind_breaker(line_breaker(name, self.from_bus), self.from_bus)
        last = circuit.behind_breaker(line_breaker(name, self.to_bus), self.to_bus)
        circuit.nodes = route.lay(first, last, circuit.nodes)
        for piece in route.pieces:
            if route.shared and any(start < piece.middle < end for start, end in route.shared):
                continue
            if isinstance(section := piece.section, TowerSection):
                ends = (piece.start,), (piece.end,)
                circuit.tower_spans.append(
                    TowerSpan(*ends, piece.length_km, section.conductors, section.frequency_dependent)
                )
            else:
                circuit.spans[AERIAL].append(sequence_span(circuit, piece, 0))
                circuit.spans[GROUND].append(sequence_span(circuit, piece, 1, ground=True))


def sequence_span(circuit: Circuit, piece: Piece, earth_paths: int, *, ground: bool = False) -> Span:
    """`earth_paths` is how many circuits' currents return through the earth in this mode."""
    section = piece.section
    z_ohm, y_s = (
        (section.z0_ohm_per_km, section.y0_s_per_km) if ground else (section.z1_ohm_per_km, section.y1_s_per_km)
    )
    losses = None
    if section.frequency_dependent:
        losses = TypicalLosses(section, earth_paths, circuit.earth_ohm_m, circuit.frequency_hz)
    return Span(((piece.start, 1.0),), ((piece.end, 1.0),), piece.length_km, z_ohm, y_s, earth_paths > 0, losses)
