"""The network file: its schema, and the checks that span its tables."""

import math
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, Field

from relayfw.base.errors import unknown
from relayfw.base.line import Section
from relayfw.base.tomlfile import Table, TomlFile, read_toml
from relayfw.grid.network import (
    Coupling,
    Line,
    Load,
    Named,
    Network,
    Reactor,
    SeriesCapacitor,
    Shunt,
    Source,
)

MOST_LINES = 200
MOST_SECTIONS = 400
MOST_ELEMENTS = 400
LEAST_OHM = 1e-6
MOST_OHM = 1e12
# Twice the speed of light lets rough data through, and still catches siemens or microfarads given for microsiemens.
FASTEST_KM_PER_S = 6e5
SLOWEST_KM_PER_S = 3e3


def _two_numbers(value: Any) -> Any:
    if not isinstance(value, list) or len(value) != 2:
        raise ValueError(f"should be two numbers, [R, X], not {value!r:.60}")
    return value


def _passive(pair: list[float]) -> list[float]:
    if pair[0] < 0:
        raise ValueError(f"the resistance should not be negative, but is {pair[0]:g}")
    if not LEAST_OHM <= math.hypot(*pair) <= MOST_OHM:
        raise ValueError(f"the impedance should be between {LEAST_OHM:g} and {MOST_OHM:g} ohms, not {pair}")
    return pair


def _not_capacitive(pair: list[float]) -> list[float]:
    if pair[1] < 0:
        raise ValueError(f"the reactance should not be negative, but is {pair[1]:g}")
    return pair


def _inductive(pair: list[float]) -> list[float]:
    if pair[1] <= 0:
        raise ValueError(f"the reactance should be greater than 0, not {pair[1]:g}")
    return pair


def _quotient(value: Any) -> Any:
    if not isinstance(value, list):
        return value
    if len(value) != 2 or not all(type(each) in (int, float) and 0 < each < 1e9 for each in value):
        raise ValueError(f"should be a number or two positive numbers, [primary, secondary], not {value!r:.60}")
    return value[0] / value[1]


Impedance = Annotated[list[float], BeforeValidator(_two_numbers), AfterValidator(_passive)]
SourceImpedance = Annotated[Impedance, AfterValidator(_not_capacitive)]
LineImpedance = Annotated[Impedance, AfterValidator(_inductive)]
Positive = Annotated[float, Field(gt=0, le=1e9)]
Ratio = Annotated[Positive, BeforeValidator(_quotient)]
Fraction = Annotated[float, Field(ge=0, le=1)]
Name = Annotated[str, Field(min_length=1, max_length=100)]


class NetworkTable(Table):
    format: Literal[1] = 1
    description: str = ""
    frequency_hz: float = Field(ge=10, le=1000)
    voltage_kv: float = Field(gt=0, le=2000)
    earth_resistivity_ohm_m: float = Field(100.0, ge=0.1, le=1e5)


class ProtectTable(Table):
    line: Name
    ct_ratio: Ratio | None = None
    vt_ratio: Ratio | None = None


class SourceTable(Table):
    bus: Name
    z1_ohm: SourceImpedance
    z0_ohm: SourceImpedance
    voltage_pu: float = Field(1.0, ge=0, le=10)
    angle_deg: float = Field(0.0, ge=-720, le=720)


class LoadTable(Table):
    bus: Name
    z_ohm: Impedance


class ShuntTable(Table):
    bus: Name
    capacitance_uf: float = Field(ge=1e-9, le=1e6)


class ReactorTable(Table):
    bus: Name | None = None
    line: Name | None = None
    at: Fraction | None = None
    mvar: float = Field(ge=1e-6, le=1e5)
    x_over_r: float = Field(300.0, ge=1, le=1e9)
    neutral_x_ohm: float = Field(0.0, ge=0, le=1e9)


class SeriesCapacitorTable(Table):
    line: Name
    at: Fraction
    x_ohm: float = Field(ge=1e-3, le=1e5)
    protective_level_kv: Positive | None = None


class CouplingTable(Table):
    lines: list[Name] = Field(min_length=2, max_length=2)
    z0m_ohm_per_km: LineImpedance
    b0m_us_per_km: float | None = Field(None, ge=0)


class SectionTable(Table):
    length_km: float = Field(ge=1e-4, le=5000)
    z1_ohm_per_km: LineImpedance
    z0_ohm_per_km: LineImpedance
    b1_us_per_km: Positive
    b0_us_per_km: Positive
    frequency_dependent: bool | None = None


class LineTable(Table):
    from_bus: Name = Field(alias="from")
    to: Name
    frequency_dependent: bool = False
    section: list[SectionTable] = Field(min_length=1)


class NetworkFile(Table):
    network: NetworkTable
    protect: ProtectTable
    line: dict[str, LineTable]
    source: dict[str, SourceTable] = Field(default_factory=dict)
    load: dict[str, LoadTable] = Field(default_factory=dict)
    shunt: dict[str, ShuntTable] = Field(default_factory=dict)
    reactor: dict[str, ReactorTable] = Field(default_factory=dict)
    series_capacitor: dict[str, SeriesCapacitorTable] = Field(default_factory=dict)
    coupling: dict[str, CouplingTable] = Field(default_factory=dict)


def read_network(path: str | Path) -> Network:
    """Read and check a network file. The network takes its name from the file's."""
    path = Path(path)
    file = read_toml(path)
    tables = file.validate(NetworkFile)
    _check_size(file, tables)
    _check_names(file, tables)
    head, protect = tables.network, tables.protect
    lines = {name: _line(file, name, table, head.frequency_hz) for name, table in tables.line.items()}
    network = Network(
        name=path.stem,
        frequency_hz=head.frequency_hz,
        voltage_kv=head.voltage_kv,
        protected=protect.line,
        local_bus=lines[protect.line].from_bus,
        lines=Named(lines),
        sources=Named({name: _source(table) for name, table in tables.source.items()}),
        loads=Named({name: Load(table.bus, complex(*table.z_ohm)) for name, table in tables.load.items()}),
        shunts=Named({name: Shunt(table.bus, table.capacitance_uf) for name, table in tables.shunt.items()}),
        reactors=Named({name: _reactor(file, name, table, head.voltage_kv) for name, table in tables.reactor.items()}),
        series_capacitors=Named(
            {name: SeriesCapacitor(**table.model_dump()) for name, table in tables.series_capacitor.items()}
        ),
        couplings=Named(dict(_couplings(file, tables, lines))),
        ct_ratio=protect.ct_ratio,
        vt_ratio=protect.vt_ratio,
        earth_resistivity_ohm_m=head.earth_resistivity_ohm_m,
    )
    _check_connected(file, network)
    return network


def _check_size(file: TomlFile, tables: NetworkFile) -> None:
    elements = (tables.source, tables.load, tables.shunt, tables.reactor, tables.series_capacitor)
    for what, count, most in (
        ("lines", len(tables.line), MOST_LINES),
        ("sections", sum(len(line.section) for line in tables.line.values()), MOST_SECTIONS),
        ("sources, loads, reactors and capacitors", sum(len(each) for each in elements), MOST_ELEMENTS),
    ):
        if count > most:
            raise file.error(f"the network has {count} {what}, and the limit is {most}")


def _check_names(file: TomlFile, tables: NetworkFile) -> None:
    buses = {bus for line in tables.line.values() for bus in (line.from_bus, line.to)}
    if tables.protect.line not in tables.line:
        raise file.error(f"protect: {unknown('line', tables.protect.line, tables.line)}", "protect", "line")
    for kind in ("source", "load", "shunt", "reactor", "series_capacitor", "coupling"):
        for name, table in file.data.get(kind, {}).items():
            if "bus" in table and table["bus"] not in buses:
                cause = f"{kind}.{name}: no line reaches its bus: {unknown('bus', table['bus'], buses)}"
                raise file.error(cause, kind, name, "bus")
            key = "lines" if "lines" in table else "line"
            for line in [table["line"]] if "line" in table else table.get("lines", []):
                if line not in tables.line:
                    raise file.error(f"{kind}.{name}: {unknown('line', line, tables.line)}", kind, name, key)


def _check_connected(file: TomlFile, network: Network) -> None:
    joined = network.reachable([network.local_bus])
    for _ in network.couplings:
        for coupling in network.couplings.values():
            ends = {bus for name in coupling.lines for bus in network.lines[name].buses}
            if ends & joined and ends - joined:
                joined = network.reachable(joined | ends)
    for name, line in network.lines.items():
        if line.from_bus not in joined:
            hints = [unknown("bus", bus, joined) for bus in line.buses]
            hint = next((each for each in hints if "did you mean" in each), hints[0])
            cause = f'line.{name}: nothing joins it to the protected line "{network.protected}": {hint}'
            raise file.error(cause, "line", name, ("from", "to")[hints.index(hint)])


def _line(file: TomlFile, name: str, table: LineTable, frequency_hz: float) -> Line:
    if table.from_bus == table.to:
        raise file.error(f'line.{name}: "from" and "to" are the same bus, "{table.to}"', "line", name, "to")
    sections = []
    for index, each in enumerate(table.section):
        for key, z_ohm, b_us in (
            ("b1_us_per_km", each.z1_ohm_per_km, each.b1_us_per_km),
            ("b0_us_per_km", each.z0_ohm_per_km, each.b0_us_per_km),
        ):
            speed = 2 * math.pi * frequency_hz * 1e3 / math.sqrt(z_ohm[1]) / math.sqrt(b_us)
            if not SLOWEST_KM_PER_S <= speed <= FASTEST_KM_PER_S:
                cause = (
                    f"line.{name}.section[{index + 1}]: with {key} = {b_us:g} and a reactance of {z_ohm[1]:g}, waves "
                    f"would travel at {speed:.3g} km/s (light does 3e+05); give microsiemens and ohms, both per km"
                )
                raise file.error(cause, "line", name, "section", index, key)
        sections.append(
            Section(
                each.length_km,
                complex(*each.z1_ohm_per_km),
                complex(*each.z0_ohm_per_km),
                complex(0, each.b1_us_per_km * 1e-6),
                complex(0, each.b0_us_per_km * 1e-6),
                table.frequency_dependent if each.frequency_dependent is None else each.frequency_dependent,
            )
        )
    return Line(table.from_bus, table.to, tuple(sections))


def _source(table: SourceTable) -> Source:
    return Source(table.bus, complex(*table.z1_ohm), complex(*table.z0_ohm), table.voltage_pu, table.angle_deg)


def _reactor(file: TomlFile, name: str, table: ReactorTable, voltage_kv: float) -> Reactor:
    if (table.bus is None) == (table.line is None) or (table.line is None) != (table.at is None):
        raise file.error(f'reactor.{name}: give either "bus", or "line" and "at"', "reactor", name)
    per_ohm = complex(1 / table.x_over_r, 1)
    x_ohm = voltage_kv**2 / table.mvar
    return Reactor(x_ohm * per_ohm, (x_ohm + 3 * table.neutral_x_ohm) * per_ohm, table.bus, table.line, table.at or 0.0)


def _couplings(file: TomlFile, tables: NetworkFile, lines: dict[str, Line]) -> Iterator[tuple[str, Coupling]]:
    coupled: list[str] = []
    for name, table in tables.coupling.items():
        first, second = (lines[line] for line in table.lines)
        opposed = first.from_bus == second.to_bus or first.to_bus == second.from_bus
        coupled += table.lines
        mutual = complex(*table.z0m_ohm_per_km)
        beside = second.sections[::-1] if opposed else second.sections
        key, cause = "lines", None
        if len(set(coupled)) < len(coupled):
            cause = "a line can be coupled to one other line only"
        elif list(map(_ground_mode, first.sections)) != list(map(_ground_mode, beside)):
            cause = "coupled lines need sections with the same length_km, z0_ohm_per_km and b0_us_per_km"
        elif any(mutual.real > s.z0_ohm_per_km.real or mutual.imag > 0.95 * s.z0_ohm_per_km.imag for s in beside):
            key, cause = "z0m_ohm_per_km", "the mutual R can be at most the lines' own R0, and X 95 % of their X0"
        elif any((table.b0m_us_per_km or 0) * 1e-6 > 0.95 * s.y0_s_per_km.imag for s in beside):
            key, cause = "b0m_us_per_km", "the mutual susceptance can be at most 95 % of the lines' own b0_us_per_km"
        if cause:
            raise file.error(f"coupling.{name}: {cause}", "coupling", name, key)
        admittance = None if table.b0m_us_per_km is None else complex(0, table.b0m_us_per_km * 1e-6)
        yield name, Coupling((table.lines[0], table.lines[1]), mutual, admittance, opposed)


def _ground_mode(section: Section) -> tuple[float, complex, complex]:
    return section.length_km, section.z0_ohm_per_km, section.y0_s_per_km
