"""An inverter plant, as one averaged converter with no path for the zero sequence."""

from dataclasses import dataclass
from functools import partial
from typing import Literal, Self

from pydantic import Field

from relayfw.base.tomlfile import Table
from relayfw.grid.circuit import Circuit, Lump, Plant, peak_phase_v
from relayfw.grid.device import Nonlinear, SeriesPort, ShuntPort
from relayfw.grid.elements.element import Element, Reading
from relayfw.grid.elements.fields import Name
from relayfw.grid.elements.source import Source
from relayfw.grid.modes import ALPHA, BETA
from relayfw.grid.plants.following import CURRENT_GAIN_PU, FILTER_PU, Following
from relayfw.grid.plants.forming import IMPEDANCE_PU, Forming

CONTROLS = ("following", "forming")
LEAST_MVA, MOST_MVA, MOST_K = 1e-3, 1e5, 10.0


class InverterTable(Table):
    bus: Name
    mva: float = Field(ge=LEAST_MVA, le=MOST_MVA)
    power_pu: float = Field(ge=-1, le=1)
    control: Literal["following", "forming"] = "following"
    k1: float = Field(2.0, ge=0, le=MOST_K)
    k2: float = Field(2.0, ge=0, le=MOST_K)
    limit_pu: float = Field(1.15, ge=0.1, le=5)
    reactive_pu: float | None = Field(None, ge=-1, le=1)
    voltage_pu: float | None = Field(None, gt=0.9, lt=1.2)


@dataclass(frozen=True)
class Inverter(Element):
    """Values in per unit are on its own rating and its bus's nominal voltage."""

    bus: str
    mva: float
    power_pu: float
    control: str = "following"
    k1: float = 2.0
    k2: float = 2.0
    limit_pu: float = 1.15
    reactive_pu: float = 0.0
    voltage_pu: float | None = None
    """What a following plant holds its bus at before t = 0, in place of `reactive_pu`; a forming plant's EMF."""

    kind = "inverter"
    table = InverterTable
    has_breaker = True
    feeds = True

    @classmethod
    def read(cls, table: InverterTable, reading: Reading) -> Self:
        reading.one_of(table, ("voltage_pu", "reactive_pu"), required=False)
        if table.control == "forming":
            reading.refuse(table, ["reactive_pu"], 'is for a following plant; a forming one is set by "voltage_pu"')
            for key in sorted({"k1", "k2"} & table.model_fields_set):
                reading.warn(f'"{key}" has no effect on a forming plant', key)
        if (needed_pu := abs(complex(table.power_pu, table.reactive_pu or 0))) > table.limit_pu:
            key = "limit_pu" if "limit_pu" in table.model_fields_set else "reactive_pu"
            raise reading.error(f'its output needs {needed_pu:.3g} pu of current, which is above "limit_pu"', key)
        return cls(**table.model_dump(exclude_none=True))

    def as_source(self, bus_kv: float) -> Source:
        """The source that drives the same current into a fault on its bus."""
        z_ohm = 1j * bus_kv**2 / self.mva / self.limit_pu
        return Source(self.bus, z_ohm, z_ohm, earthed=False)

    def add_to(self, circuit: Circuit, name: str) -> None:
        node, lump = circuit.behind_breaker(f"inverter.{name}", self.bus), len(circuit.lumps)
        kv, forming = circuit.bus_kv[self.bus], self.control == "forming"
        base_v, base_ohm = peak_phase_v(kv), kv**2 / self.mva
        voltage_pu = self.voltage_pu or (1.0 if forming else None)
        settings = self.power_pu, self.reactive_pu, voltage_pu, self.k1, self.k2, self.limit_pu
        plant = Plant(name, self.bus, node, lump, base_v, base_v / base_ohm, forming, *settings)
        circuit.plants.append(plant)
        z_pu = IMPEDANCE_PU if forming else FILTER_PU + CURRENT_GAIN_PU
        circuit.lumps.append(Lump(((node, 1.0),), (z_pu * base_ohm, None)))
        currents = SeriesPort(lump, ALPHA), SeriesPort(lump, BETA)
        if forming:
            circuit.nonlinear.append(Nonlinear(currents, partial(Forming, plant)))
        else:
            ports = *currents, ShuntPort(node, ALPHA), ShuntPort(node, BETA)
            circuit.nonlinear.append(Nonlinear(ports, partial(Following, plant)))
