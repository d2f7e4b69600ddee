"""A capacitance from each phase of a bus to the ground."""

import math
from dataclasses import dataclass
from typing import Self

from pydantic import Field

from relayfw.base.tomlfile import Table
from relayfw.grid.circuit import Circuit, Lump
from relayfw.grid.elements.element import Element, Reading
from relayfw.grid.elements.fields import Name


class ShuntTable(Table):
    bus: Name
    capacitance_uf: float = Field(ge=1e-9, le=1e6)


@dataclass(frozen=True)
class Shunt(Element):
    bus: str
    capacitance_uf: float

    kind = "shunt"
    table = ShuntTable
    has_breaker = True

    @classmethod
    def read(cls, table: ShuntTable, reading: Reading) -> Self:
        return cls(table.bus, table.capacitance_uf)

    def add_to(self, circuit: Circuit, name: str) -> None:
        z_ohm = -1e6j / (math.tau * circuit.frequency_hz * self.capacitance_uf)
        circuit.lumps.append(Lump(((circuit.behind_breaker(f"shunt.{name}", self.bus), 1.0),), (z_ohm, z_ohm)))
