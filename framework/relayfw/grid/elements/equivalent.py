"""A transfer impedance between two buses, which stands for the parts of a grid that are left out."""

import math
from dataclasses import dataclass
from typing import Self

from pydantic import Field

from relayfw.base.tomlfile import Table
from relayfw.grid.circuit import Branch, Circuit, Join, Lump
from relayfw.grid.elements.element import Element, Reading
from relayfw.grid.elements.fields import Impedance, Name
from relayfw.grid.levels import Link
from relayfw.grid.modes import between, turned_terms


class EquivalentTable(Table):
    from_bus: Name = Field(alias="from")
    to: Name
    z1_ohm: Impedance
    z0_ohm: Impedance | None = None
    ratio: float = Field(1.0, ge=1e-4, le=1e4)
    shift_deg: float = Field(0.0, ge=-360, le=360)


@dataclass(frozen=True)
class Equivalent(Element):
    """Its ohms are on the `from` side of an ideal transformer, whose `to` side lags by `shift_deg`."""

    from_bus: str
    to_bus: str
    z1_ohm: complex
    z0_ohm: complex | None = None
    ratio: float = 1.0
    shift_deg: float = 0.0

    kind = "equivalent"
    table = EquivalentTable
    sets_levels = True

    @classmethod
    def read(cls, table: EquivalentTable, reading: Reading) -> Self:
        if table.from_bus == table.to:
            raise reading.error(f'"from" and "to" are the same bus, "{table.to}"', "to")
        z0_ohm = complex(*table.z0_ohm) if table.z0_ohm else None
        return cls(table.from_bus, table.to, complex(*table.z1_ohm), z0_ohm, table.ratio, table.shift_deg)

    @property
    def link(self) -> Link:
        return Link((self.from_bus, self.to_bus), abs(self.z1_ohm), self.ratio, self.shift_deg)

    def add_to(self, circuit: Circuit, name: str) -> None:
        start, end = circuit.node_at(self.from_bus), circuit.node_at(self.to_bus)
        circuit.joins.append(Join(start, end, mixes_phases=self.shift_deg != 0))
        if not self.shift_deg:
            circuit.lumps.append(Lump(((start, 1.0), (end, -1 / self.ratio)), (self.z1_ohm, self.z0_ohm)))
            return
        for near, far in zip(turned_terms(start, 1, 0), turned_terms(end, 1 / self.ratio, self.shift_deg), strict=True):
            circuit.branches.append(Branch(between(near, far), self.z1_ohm))
        if self.z0_ohm is not None:
            # Windings that shift by an odd multiple of 60° are reversed, and so is their zero sequence.
            sign = -1 if abs(math.remainder(self.shift_deg, 120)) > 45 else 1
            circuit.branches.append(Branch(((3 * start + 2, 1.0), (3 * end + 2, -sign / self.ratio)), self.z0_ohm))
