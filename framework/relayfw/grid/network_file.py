"""The network file: its schema, and the checks that span its tables."""

import math
from dataclasses import fields, replace
from pathlib import Path
from typing import Any, Literal

from pydantic import Field, create_model

from relayfw.base.errors import unknown
from relayfw.base.tomlfile import Table, TomlFile, read_toml
from relayfw.grid.elements import KINDS
from relayfw.grid.elements.coupling import pair_circuits
from relayfw.grid.elements.element import Reading
from relayfw.grid.elements.fields import Name, Ratio
from relayfw.grid.elements.line import LineTable
from relayfw.grid.elements.tower import TowerTable, read_tower
from relayfw.grid.levels import Link, bus_levels
from relayfw.grid.network import Named, Network

MOST_LINES = 200
MOST_SECTIONS = 400
MOST_ELEMENTS = 400
# A winding's rating differs from its bus's nominal voltage by a few taps at most.
_MOST_KV_RATIO = 1.25


class NetworkTable(Table):
    format: Literal[1] = 1
    description: str = ""
    frequency_hz: float = Field(ge=10, le=1000)
    voltage_kv: float = Field(gt=0, le=2000)
    base_mva: float = Field(100.0, ge=1e-3, le=1e6)
    earth_resistivity_ohm_m: float = Field(100.0, ge=0.1, le=1e5)


class ProtectTable(Table):
    line: Name
    ct_ratio: Ratio | None = None
    vt_ratio: Ratio | None = None


class _Required(Table):
    network: NetworkTable
    protect: ProtectTable
    line: dict[str, LineTable]
    tower: dict[str, TowerTable] = Field(default_factory=dict)


def _by_name(table: type[Table]) -> Any:
    return dict.__class_getitem__((str, table)), Field(default_factory=dict)


NetworkFile = create_model(
    "NetworkFile", __base__=_Required, **{kind.kind: _by_name(kind.table) for kind in KINDS if kind.kind != "line"}
)


def read_network(path: str | Path) -> Network:
    """Read and check a network file. The network takes its name from the file's."""
    path = Path(path)
    file = read_toml(path)
    tables = file.validate(NetworkFile)
    _check_size(file, tables)
    head, protect = tables.network, tables.protect
    if protect.line not in tables.line:
        raise file.error(f"protect: {unknown('line', protect.line, tables.line)}", "protect", "line")
    local_bus = tables.line[protect.line].from_bus

    reading = Reading(file, head.frequency_hz, head.base_mva, elements={kind.kind: {} for kind in KINDS})
    for name, table in tables.tower.items():
        here = replace(reading, keys=("tower", name))
        reading.towers[name] = read_tower(name, table, here, head.earth_resistivity_ohm_m)
    _read_elements(reading, tables, sets_levels=True)
    links = {(kind, name): each.link for kind, named in reading.elements.items() for name, each in named.items()}
    lines = {("line", name): Link((line.from_bus, line.to)) for name, line in tables.line.items()}
    reading.levels = bus_levels([*lines.values(), *links.values()], local_bus, head.voltage_kv)
    _check_names(reading)
    _read_elements(reading, tables, sets_levels=False)
    pair_circuits(reading)

    own: dict[str, Any] = {each.name: None for each in fields(Network)}
    own = {f"{kind}s": Named(named) for kind, named in reading.elements.items() if f"{kind}s" in own}
    equipment = {
        f"{kind}.{name}": each
        for kind, named in reading.elements.items()
        for name, each in named.items()
        if f"{kind}s" not in own
    }
    network = Network(
        name=path.stem,
        frequency_hz=head.frequency_hz,
        voltage_kv=head.voltage_kv,
        protected=protect.line,
        local_bus=local_bus,
        ct_ratio=protect.ct_ratio,
        vt_ratio=protect.vt_ratio,
        earth_resistivity_ohm_m=head.earth_resistivity_ohm_m,
        equipment=Named(equipment),
        levels=Named(reading.levels if links else {}),
        **own,
    )
    _check_connected(file, network, lines | links)
    for keys, link in links.items():
        _check_levels(replace(reading, keys=keys), link)
    return replace(network, warnings=tuple(reading.warnings))


def _read_elements(reading: Reading, tables: _Required, *, sets_levels: bool) -> None:
    for kind in KINDS:
        for name, table in getattr(tables, kind.kind).items() if kind.sets_levels == sets_levels else ():
            reading.elements[kind.kind][name] = kind.read(table, replace(reading, keys=(kind.kind, name)))


def _check_size(file: TomlFile, tables: _Required) -> None:
    others = [getattr(tables, kind.kind) for kind in KINDS if kind.kind not in ("line", "coupling")]
    for what, count, most in (
        ("lines", len(tables.line), MOST_LINES),
        ("towers", len(tables.tower), MOST_LINES),
        ("sections", sum(len(line.section) for line in tables.line.values()), MOST_SECTIONS),
        ("sources, loads, transformers and other elements", sum(map(len, others)), MOST_ELEMENTS),
    ):
        if count > most:
            raise file.error(f"the network has {count} {what}, and the limit is {most}")


def _check_names(reading: Reading) -> None:
    file, lines = reading.file, reading.file.data["line"]
    for kind in reading.elements:
        for name, table in file.data.get(kind, {}).items():
            if "bus" in table and table["bus"] not in reading.levels:
                cause = f"{kind}.{name}: no line reaches its bus: {unknown('bus', table['bus'], reading.levels)}"
                raise file.error(cause, kind, name, "bus")
            key = "lines" if "lines" in table else "line"
            for line in [table["line"]] if "line" in table else table.get("lines", []):
                if line not in lines:
                    raise file.error(f"{kind}.{name}: {unknown('line', line, lines)}", kind, name, key)


def _check_connected(file: TomlFile, network: Network, links: dict[tuple[str, str], Link]) -> None:
    joined = network.reachable([network.local_bus])
    for _ in network.couplings:
        for coupling in network.couplings.values():
            ends = {bus for name in coupling.lines for bus in network.lines[name].buses}
            if ends & joined and ends - joined:
                joined = network.reachable(joined | ends)
    for (kind, name), link in links.items():
        if link.buses[0] not in joined:
            hints = {bus: unknown("bus", bus, joined) for bus in link.buses}
            bus = next((bus for bus, hint in hints.items() if "did you mean" in hint), link.buses[0])
            cause = f'{kind}.{name}: nothing joins it to the protected line "{network.protected}": {hints[bus]}'
            raise file.error(
                cause, kind, name, next(key for key, value in file.data[kind][name].items() if value == bus)
            )


def _check_levels(reading: Reading, link: Link) -> None:
    near, far = (reading.levels[bus] for bus in link.buses)
    for bus, kv in zip(link.buses, link.rated_kv or (near.kv, near.kv * link.ratio), strict=True):
        if not 1 / _MOST_KV_RATIO <= kv / reading.levels[bus].kv <= _MOST_KV_RATIO:
            cause = (
                f'it has {kv:g} kV at bus "{bus}", which the rest of the network puts at {reading.levels[bus].kv:g} kV'
            )
            raise reading.error(cause, "kv" if link.rated_kv else "ratio")
    apart_deg = abs(math.remainder(link.beyond(0, near).shift_deg - far.shift_deg, 360))
    if apart_deg > 15:
        reading.warn(f"another path between its buses shifts by {apart_deg:g}° more or less, so a current circulates")
