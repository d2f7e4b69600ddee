"""An ideal source behind an impedance."""

import cmath
import math
from dataclasses import dataclass
from typing import Self

from pydantic import Field

from relayfw.base.tomlfile import Table
from relayfw.grid.circuit import Circuit, Lump, peak_phase_v
from relayfw.grid.elements.element import Element, Reading
from relayfw.grid.elements.fields import Name, SourceImpedance

_USUAL_X_OVER_R = 10.0


class SourceTable(Table):
    bus: Name
    z1_ohm: SourceImpedance | None = None
    z0_ohm: SourceImpedance | None = None
    short_circuit_mva: float | None = Field(None, ge=1e-3, le=1e8)
    x_over_r: float = Field(_USUAL_X_OVER_R, ge=1e-3, le=1e6)
    z0_over_z1: float | None = Field(None, ge=1e-3, le=1e6)
    earthed: bool = True
    voltage_pu: float = Field(1.0, ge=0, le=10)
    angle_deg: float = Field(0.0, ge=-720, le=720)


@dataclass(frozen=True)
class Source(Element):
    bus: str
    z1_ohm: complex
    z0_ohm: complex
    voltage_pu: float = 1.0
    angle_deg: float = 0.0
    earthed: bool = True

    kind = "source"
    table = SourceTable
    has_breaker = True
    feeds = True

    @classmethod
    def read(cls, table: SourceTable, reading: Reading) -> Self:
        level = reading.levels[table.bus]
        reading.one_of(table, ("z1_ohm", "short_circuit_mva"))
        if table.short_circuit_mva is not None:
            z1_ohm = cmath.rect(level.kv**2 / table.short_circuit_mva, math.atan(table.x_over_r))
            if "x_over_r" not in table.model_fields_set:
                reading.warn(f'"x_over_r" is not given, so {_USUAL_X_OVER_R:g} is assumed')
        else:
            reading.refuse(table, ["x_over_r"], 'goes with "short_circuit_mva"; "z1_ohm" already holds the angle')
            z1_ohm = complex(*table.z1_ohm or ())
        if not table.earthed:
            reading.refuse(table, ("z0_ohm", "z0_over_z1"), "has no meaning for a source that is not earthed")
        elif table.short_circuit_mva is None:
            reading.one_of(table, ("z0_ohm", "z0_over_z1"))
        elif reading.one_of(table, ("z0_ohm", "z0_over_z1"), required=False) is None:
            reading.warn('"z0_over_z1" is not given, so 1 is assumed')
        others = len(reading.file.data["source"]) > 1
        if others and level.shift_deg and "angle_deg" not in table.model_fields_set:
            shift = f"{level.shift_deg:g}"
            reading.warn(
                f"transformers shift its bus by {shift}°, and angles are absolute; angle_deg = {shift} is no load"
            )
        z0_ohm = complex(*table.z0_ohm) if table.z0_ohm else z1_ohm * (table.z0_over_z1 or 1.0)
        return cls(table.bus, z1_ohm, z0_ohm, table.voltage_pu, table.angle_deg, table.earthed)

    def add_to(self, circuit: Circuit, name: str) -> None:
        emf_v = cmath.rect(self.voltage_pu * peak_phase_v(circuit.bus_kv[self.bus]), math.radians(self.angle_deg))
        terms = ((circuit.behind_breaker(f"source.{name}", self.bus), 1.0),)
        circuit.lumps.append(Lump(terms, (self.z1_ohm, self.z0_ohm if self.earthed else None), emf_v, name))
