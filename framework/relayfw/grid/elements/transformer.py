"""A two-winding transformer. Each winding has half the leakage, and leads to a node for the limbs of the core."""

import math
import re
from dataclasses import dataclass
from functools import partial
from typing import Annotated, Any, ClassVar, NamedTuple, Self

import numpy as np
from pydantic import AfterValidator, BeforeValidator, Field

from relayfw.base.arrays import Floats
from relayfw.base.errors import InputError
from relayfw.base.tomlfile import Table
from relayfw.grid.circuit import Branch, Circuit, Join, Lump, peak_phase_v
from relayfw.grid.device import Nonlinear, ShuntPort, Start
from relayfw.grid.elements.element import Element, Reading
from relayfw.grid.elements.fields import LineImpedance, Name, SourceImpedance
from relayfw.grid.levels import Link
from relayfw.grid.modes import PHASES, between, turned_terms

# The core and a winding with no earth have this resistance to ground, so that their voltage is defined.
LEAK_PU = 1e6
# A zigzag's two halves on each limb cancel for the zero sequence, which leaves only the leakage between them.
_ZIGZAG_Z0_OVER_Z1 = 0.1
_DEAD_PU = 0.1
_GROUP = re.compile(r"(YN|Y|D|ZN|Z)(yn|y|d|zn|z|a)(\d\d?)", re.IGNORECASE)


def _windings(group: str) -> tuple[str, str, int]:
    parts = _GROUP.fullmatch(group.strip())
    if not parts or int(parts[3]) > 11:
        raise ValueError(f'should be the vector group of two windings, such as "Dyn11" or "YNd1", not "{group:.20}"')
    hv, lv, clock = parts[1].upper(), parts[2].upper(), int(parts[3])
    if lv == "A":
        if clock or hv[0] != "Y":
            raise ValueError(f'an autotransformer is "YNa0" or "Ya0", not "{group}"')
        return hv, hv, 0
    if clock % 2 != ((hv[0] == "Y") != (lv[0] == "Y")):
        raise ValueError(f'no transformer is "{group}": these windings give an {"even" if clock % 2 else "odd"} hour')
    return hv, lv, clock


def _checked_group(group: str) -> str:
    _windings(group)
    return group.strip()


def _three_limbs(value: Any) -> Any:
    return [value, -value / 2, -value / 2] if type(value) in (int, float) else value


Flux = Annotated[float, Field(ge=-1, le=1)]
Limbs = Annotated[list[Flux], Field(min_length=3, max_length=3)]


class TransformerTable(Table):
    hv: Name
    lv: Name
    mva: float = Field(ge=1e-3, le=1e5)
    kv: list[Annotated[float, Field(ge=0.01, le=2000)]] = Field(min_length=2, max_length=2)
    group: Annotated[str, AfterValidator(_checked_group)]
    z_pu: LineImpedance
    z0_pu: LineImpedance | None = None
    hv_earthing_ohm: SourceImpedance | None = None
    lv_earthing_ohm: SourceImpedance | None = None
    tap: float = Field(1.0, ge=0.5, le=1.5)
    knee_pu: float | None = Field(None, gt=1, le=3)
    air_core_pu: float | None = Field(None, gt=0, le=10)
    residual_flux_pu: Annotated[Limbs, BeforeValidator(_three_limbs, json_schema_input_type=Flux | Limbs)] = [0, 0, 0]


class Winding(NamedTuple):
    bus: str
    kv: float
    connection: str
    """Y, YN, D, Z or ZN."""
    earthing_ohm: complex = 0j


@dataclass(frozen=True)
class Transformer(Element):
    """Values in per unit are on its own rating."""

    hv: Winding
    lv: Winding
    clock: int
    mva: float
    z_pu: complex
    z0_pu: complex | None = None
    tap: float = 1.0
    knee_pu: float | None = None
    air_core_pu: float | None = None
    residual_flux_pu: tuple[float, ...] = (0.0, 0.0, 0.0)

    kind = "transformer"
    table = TransformerTable
    sets_levels = True

    @classmethod
    def read(cls, table: TransformerTable, reading: Reading) -> Self:
        hv, lv, clock = _windings(table.group)
        if table.hv == table.lv:
            raise reading.error(f'"hv" and "lv" are the same bus, "{table.hv}"', "lv")
        if table.kv[0] < table.kv[1]:
            raise reading.error(f'"kv" should have the hv winding first, not {table.kv}', "kv")
        if math.hypot(*table.z_pu) > 1:
            raise reading.error('"z_pu" is in per unit of its own rating, so 12 % is 0.12', "z_pu")
        for key, connection in (("hv_earthing_ohm", hv), ("lv_earthing_ohm", lv)):
            if "N" not in connection or "A" in table.group.upper():
                reading.refuse(table, [key], f'needs a winding with a neutral of its own, and this is "{table.group}"')
        if table.knee_pu is None:
            reading.refuse(table, ("air_core_pu", "residual_flux_pu"), 'has no effect without "knee_pu"')
        if table.air_core_pu is not None and table.air_core_pu <= table.z_pu[1] / 2:
            cause = f'"air_core_pu" includes a winding\'s own leakage, so it is above {table.z_pu[1] / 2:g}'
            raise reading.error(cause, "air_core_pu")
        if "ZN" in (hv, lv) and table.z0_pu is None:
            reading.warn(f'"z0_pu" is not given, so the zigzag\'s is assumed to be {_ZIGZAG_Z0_OVER_Z1:g} of "z_pu"')
        return cls(
            Winding(table.hv, table.kv[0], hv, complex(*table.hv_earthing_ohm or ())),
            Winding(table.lv, table.kv[1], lv, complex(*table.lv_earthing_ohm or ())),
            clock,
            table.mva,
            complex(*table.z_pu),
            complex(*table.z0_pu) if table.z0_pu else None,
            table.tap,
            table.knee_pu,
            table.air_core_pu,
            tuple(table.residual_flux_pu),
        )

    @property
    def group(self) -> str:
        return f"{self.hv.connection}{self.lv.connection.lower()}{self.clock}"

    @property
    def link(self) -> Link:
        hv, lv = self.hv, self.lv
        return Link(
            (hv.bus, lv.bus), abs(self.z_pu) * hv.kv**2 / self.mva, lv.kv / hv.kv, 30 * self.clock, (hv.kv, lv.kv)
        )

    def breakers(self, name: str) -> dict[str, list[str]]:
        hv, lv = (f"transformer.{name}:{winding.bus}" for winding in (self.hv, self.lv))
        return {f"transformer.{name}": [hv], hv: [hv], lv: [lv]}

    def add_to(self, circuit: Circuit, name: str) -> None:
        core, core_kv = circuit.new_node(), self.hv.kv * self.tap
        base_ohm, lag_deg = core_kv**2 / self.mva, 30 * self.clock
        # A limb's voltage is a star winding's phase voltage, or else a delta's line voltage.
        hv_lead_deg = 0 if self.hv.connection[0] == "Y" else -lag_deg if self.lv.connection[0] == "Y" else 30
        sides = (self.hv, 1.0, hv_lead_deg), (self.lv, core_kv / self.lv.kv, hv_lead_deg + lag_deg)
        for winding, gain, lead_deg in sides:
            node = circuit.behind_breaker(f"transformer.{name}:{winding.bus}", winding.bus)
            circuit.joins.append(Join(node, core, mixes_phases=True))
            for near, far in zip(turned_terms(node, gain, lead_deg), turned_terms(core, 1, 0), strict=True):
                circuit.branches.append(Branch(between(near, far), self.z_pu * base_ohm / 2))
            circuit.branches += self._ground_paths(winding, node, core, gain * (-1) ** (lead_deg // 60), base_ohm)
        if self.z0_pu is not None and {self.hv.connection, self.lv.connection} in ({"YN", "Y"}, {"YN", "Z"}):
            # With no winding to balance it, the zero-sequence flux of a three-limb core returns through the tank.
            circuit.branches.append(Branch(((3 * core + 2, 1.0),), self.z0_pu * base_ohm / 2))
        circuit.lumps.append(Lump(((core, 1.0),), (LEAK_PU * base_ohm + 0j,) * 2))
        if self.knee_pu is not None:
            ports = tuple(ShuntPort(core, phase) for phase in PHASES)
            circuit.nonlinear.append(Nonlinear(ports, partial(self._start, circuit, name, self.knee_pu)))

    def _ground_paths(self, winding: Winding, node: int, core: int, gain: float, base_ohm: float) -> list[Branch]:
        terminal, limbs = ((3 * node + 2, gain),), ((3 * core + 2, 1.0),)
        earthing_ohm = 3 * winding.earthing_ohm * gain**2
        has_zigzag = "ZN" in (self.hv.connection, self.lv.connection)
        half_ohm = (self.z_pu if has_zigzag else self.z0_pu or self.z_pu) * base_ohm / 2
        if winding.connection == "YN":
            return [Branch(between(terminal, limbs), half_ohm + earthing_ohm)]
        if winding.connection == "ZN":
            return [Branch(terminal, (self.z0_pu or _ZIGZAG_Z0_OVER_Z1 * self.z_pu) * base_ohm + earthing_ohm)]
        leak = Branch(terminal, LEAK_PU * base_ohm + 0j)
        return [leak, Branch(limbs, half_ohm)] if winding.connection == "D" else [leak]

    def _start(self, circuit: Circuit, name: str, knee_pu: float, start: Start) -> "_Core":
        core_kv, omega = self.hv.kv * self.tap, math.tau * circuit.frequency_hz
        rated_wb, flux_wb = peak_phase_v(core_kv) / omega, start.seen / (1j * start.omega)
        peak_pu = abs(flux_wb).max() / rated_wb
        if peak_pu > knee_pu:
            raise InputError(
                f'network {circuit.name}: transformer "{name}" has {peak_pu:.3g} pu of flux before anything happens, '
                f"above its knee_pu of {knee_pu:g}"
            )
        residual_wb = np.multiply(self.residual_flux_pu, rated_wb if peak_pu < _DEAD_PU else 0.0)
        last, before = (residual_wb + (flux_wb * np.exp(-1j * start.omega * start.step_s * k)).real for k in (1, 2))
        saturated_pu = (self.air_core_pu or 2 * self.z_pu.imag) - self.z_pu.imag / 2
        saturated_h = saturated_pu * core_kv**2 / self.mva / omega
        wb_per_v = start.step_s / 1.5
        carried_wb = last - wb_per_v * (start.seen * np.exp(-1j * start.omega * start.step_s)).real
        return _Core(knee_pu * rated_wb, 1 / saturated_h, wb_per_v, carried_wb, before)


@dataclass
class _Core:
    """Each limb draws nothing up to its knee, and is an air-cored inductor beyond it."""

    knee_wb: float
    a_per_wb: float
    wb_per_v: float
    carried_wb: Floats
    """The flux that the second-order backward difference gives before the step's own voltage is added."""
    flux_wb: Floats

    state: ClassVar[tuple[str, ...]] = ("carried_wb", "flux_wb")

    def step(self, seen: Floats, free: Floats) -> tuple[Floats, Floats]:
        flux_wb = self.carried_wb + self.wb_per_v * seen
        self.carried_wb = (4 * flux_wb - self.flux_wb) / 3
        self.flux_wb = flux_wb
        coming_wb = self.carried_wb + self.wb_per_v * free
        a_per_wb = np.where(np.abs(coming_wb) > self.knee_wb, self.a_per_wb, 0.0)
        return a_per_wb * self.wb_per_v, a_per_wb * (self.carried_wb - np.sign(coming_wb) * self.knee_wb)
