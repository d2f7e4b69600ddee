"""A capacitor in series with a line, and the varistor across it."""

from dataclasses import dataclass
from typing import Self

from pydantic import Field

from relayfw.base.tomlfile import Table
from relayfw.grid.circuit import Circuit, Join, Lump, Varistor
from relayfw.grid.elements.element import Element, Reading
from relayfw.grid.elements.fields import Fraction, Name, Positive


class SeriesCapacitorTable(Table):
    line: Name
    at: Fraction
    x_ohm: float = Field(ge=1e-3, le=1e5)
    protective_level_kv: Positive | None = None


@dataclass(frozen=True)
class SeriesCapacitor(Element):
    line: str
    at: float
    x_ohm: float
    protective_level_kv: float | None = None
    """The peak voltage at which its varistor conducts."""

    kind = "series_capacitor"
    table = SeriesCapacitorTable

    @classmethod
    def read(cls, table: SeriesCapacitorTable, reading: Reading) -> Self:
        return cls(**table.model_dump())

    def cut_lines(self, circuit: Circuit, name: str) -> None:
        circuit.routes[self.line].open_gap(f"{self.kind}.{name}", self.at)

    def add_to(self, circuit: Circuit, name: str) -> None:
        gap = circuit.routes[self.line].gaps[f"{self.kind}.{name}"]
        terms = ((gap.near, 1.0), (gap.far, -1.0))
        circuit.lumps.append(Lump(terms, (-1j * self.x_ohm, -1j * self.x_ohm)))
        circuit.joins.append(Join(gap.near, gap.far))
        if self.protective_level_kv is not None:
            circuit.varistors.append(Varistor(name, terms, self.protective_level_kv * 1e3, self.x_ohm))
