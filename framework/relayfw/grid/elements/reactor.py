"""A shunt reactor."""

from dataclasses import dataclass
from typing import Self

from pydantic import Field

from relayfw.base.tomlfile import Table
from relayfw.grid.circuit import Circuit, Lump
from relayfw.grid.elements.element import Element, Reading
from relayfw.grid.elements.fields import Fraction, Name


class ReactorTable(Table):
    bus: Name | None = None
    line: Name | None = None
    at: Fraction | None = None
    mvar: float = Field(ge=1e-6, le=1e5)
    x_over_r: float = Field(300.0, ge=1, le=1e9)
    neutral_x_ohm: float = Field(0.0, ge=0, le=1e9)


@dataclass(frozen=True)
class Reactor(Element):
    """A shunt reactor on a bus, or else on a line, inside its CTs."""

    z1_ohm: complex
    z0_ohm: complex
    bus: str | None = None
    line: str | None = None
    at: float = 0.0

    kind = "reactor"
    table = ReactorTable
    has_breaker = True

    @classmethod
    def read(cls, table: ReactorTable, reading: Reading) -> Self:
        per_ohm = complex(1 / table.x_over_r, 1)
        x_ohm = reading.kv_at(table.bus, table.line, table.at) ** 2 / table.mvar
        return cls(x_ohm * per_ohm, (x_ohm + 3 * table.neutral_x_ohm) * per_ohm, table.bus, table.line, table.at or 0.0)

    def cut_lines(self, circuit: Circuit, name: str) -> None:
        if self.line is not None:
            circuit.routes[self.line].cut(self.at)

    def add_to(self, circuit: Circuit, name: str) -> None:
        node = circuit.behind_breaker(f"reactor.{name}", self.bus, self.line, self.at)
        circuit.lumps.append(Lump(((node, 1.0),), (self.z1_ohm, self.z0_ohm)))
