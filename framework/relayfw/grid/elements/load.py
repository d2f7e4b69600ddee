"""A load of constant impedance."""

from dataclasses import dataclass
from typing import Self

from pydantic import Field

from relayfw.base.tomlfile import Table
from relayfw.grid.circuit import Circuit, Lump
from relayfw.grid.elements.element import Element, Reading
from relayfw.grid.elements.fields import Impedance, Name


class LoadTable(Table):
    bus: Name
    z_ohm: Impedance | None = None
    mw: float | None = Field(None, ge=0, le=1e6)
    mvar: float = Field(0.0, ge=-1e6, le=1e6)
    earthed: bool = True


@dataclass(frozen=True)
class Load(Element):
    """A resistance in series with an inductance or, for a negative reactance, a capacitance."""

    bus: str
    z_ohm: complex
    earthed: bool = True

    kind = "load"
    table = LoadTable
    has_breaker = True

    @classmethod
    def read(cls, table: LoadTable, reading: Reading) -> Self:
        reading.one_of(table, ("z_ohm", "mw"))
        if table.z_ohm:
            reading.refuse(table, ["mvar"], 'goes with "mw", in place of "z_ohm"')
            return cls(table.bus, complex(*table.z_ohm), table.earthed)
        mva = complex(table.mw or 0, table.mvar)
        if abs(mva) < 1e-9:
            raise reading.error('it draws nothing; give "mw" or "mvar" a value, or leave the load out', "mw")
        return cls(table.bus, reading.levels[table.bus].kv ** 2 / mva.conjugate(), table.earthed)

    def add_to(self, circuit: Circuit, name: str) -> None:
        terms = ((circuit.behind_breaker(f"load.{name}", self.bus), 1.0),)
        circuit.lumps.append(Lump(terms, (self.z_ohm, self.z_ohm if self.earthed else None)))
