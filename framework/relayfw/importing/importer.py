"""From a pandapower or OpenDSS file to a network file, which is then solved and compared with the whole network."""

import cmath
import math
import tempfile
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import numpy as np

from relayfw.base.errors import InputError, Place, RelayError
from relayfw.base.textfile import refuse_overwriting
from relayfw.grid.load_flow import BusFlow, load_flow
from relayfw.grid.network import Network
from relayfw.grid.network_file import read_network
from relayfw.importing.assumptions import Assumptions
from relayfw.importing.equivalents import equivalents
from relayfw.importing.model import Entry, WholeNetwork, read_text
from relayfw.importing.opendss import read_opendss
from relayfw.importing.pandapower_json import read_pandapower
from relayfw.importing.reduction import admittances, assumptions_needed, eliminate, is_kept, kept_buses, thevenin
from relayfw.importing.writing import network_text

WORTH_A_WARNING = 0.01
# An earth fault's error is a share of its own current, or of this much of the three-phase current if that is more.
LEAST_EARTH_FAULT = 1e-3


@dataclass(frozen=True)
class BusCheck:
    """A kept bus in the whole network, and the largest relative error of the written network's three values."""

    kv: float
    voltage_pu: float
    angle_deg: float
    three_phase_ka: float
    earth_fault_ka: float
    error: float


@dataclass(frozen=True)
class Imported:
    path: Path
    network: Network
    buses: Mapping[str, BusCheck]
    assumptions: Sequence[str]
    warnings: Sequence[str]

    def as_json(self) -> dict[str, Any]:
        return {
            "path": str(self.path),
            "protected": self.network.protected,
            "lines": list(self.network.lines),
            "buses": {name: asdict(bus) for name, bus in self.buses.items()},
            "assumptions": list(self.assumptions),
            "warnings": list(self.warnings),
        }


def import_network(
    file: str | Path,
    protect: str,
    out: str | Path,
    *,
    depth: int = 1,
    assume: Mapping[str, float | str] | None = None,
    assume_typical: bool = False,
) -> Imported:
    """Write a pandapower or OpenDSS network as a network file, reduced to `depth` branches around the line `protect`.

    Data that the file lacks are refused, unless `assume` gives a value for them or `assume_typical` is true.
    """
    path, out, place = Path(file), Path(out), Place(str(file))
    if not 0 <= depth <= 100:
        raise InputError(f"should be from 0 to 100, not {depth}", Place("--depth"))
    assumptions = Assumptions(assume or {}, assume_typical)
    whole = _read(path, protect, assumptions)
    refuse_overwriting([out], [path, *whole.files])
    if whole.protected.entry is None:
        raise InputError(f"{whole.protected.warning}, and cannot be protected", place)
    clocks = kept_buses(whole, depth)
    assumed = assumptions.stated_for(assumptions_needed(whole, list(clocks)), place)
    kept = sorted((part for part in whole.parts if is_kept(part, clocks)), key=lambda part: part is not whole.protected)
    rest = [part for part in whole.parts if not is_kept(part, clocks)]
    entries = [part.entry for part in kept if part.entry], equivalents(whole, clocks, kept, rest)

    near = [*kept, *(part for part in rest if part.entry is None and clocks.keys() & set(part.buses))]
    warnings = [*whole.warnings, *_grouped([told for part in near for told in part.warning.splitlines()])]
    try:
        buses = _compare(whole, list(clocks), entries, out.stem)
    except RelayError as error:
        raise InputError(f"the part that is kept makes no sound network: {error.cause}", place) from error
    worst = max(buses, key=lambda name: buses[name].error)
    agreement = f"{100 * buses[worst].error:.2f} %"
    if buses[worst].error > WORTH_A_WARNING:
        warnings.append(
            f'the voltage or a fault level at bus "{worst}" is {agreement} from the whole network\'s; long lines that '
            "the file lumps, phase shifters and negative impedances do this, and a greater --depth may lessen it"
        )
    heading = [
        f"Imported from {path.name}, keeping {len(clocks)} buses (--depth {depth}). Their voltages and fault levels "
        f"are within {agreement} of the whole network's."
    ]
    for title, items in (("Assumed:", assumed), ("Warnings:", warnings)):
        heading += ["", title, *(f"- {item}" for item in items)] if items else []
    out.parent.mkdir(parents=True, exist_ok=True)
    out.write_text(network_text(whole, heading, *entries), encoding="utf-8")
    return Imported(out, read_network(out), buses, assumed, warnings)


def _read(path: Path, protect: str, assumptions: Assumptions) -> WholeNetwork:
    text = read_text(path)
    if path.suffix.lower() == ".json" or text.lstrip().startswith("{"):
        return read_pandapower(text, Place(str(path)), protect, assumptions)
    if path.suffix.lower() in (".p", ".pkl", ".xlsx", ".sqlite", ".db"):
        raise InputError("only pandapower's JSON is read; save the network with to_json", Place(str(path)))
    return read_opendss(path, protect, assumptions)


def _grouped(warnings: Sequence[str]) -> list[str]:
    """One warning for all the elements of which the same is said."""
    names: dict[tuple[str, str], list[str]] = {}
    for warning in dict.fromkeys(warnings):
        kind, _, after = warning.partition(' "')
        name, _, said = after.rpartition('" ')
        names.setdefault((kind, said), []).append(f'"{name}"')
    return [
        f"{kind} {first} {said}" + (f"; likewise {', '.join(others)}" if others else "")
        for (kind, said), (first, *others) in names.items()
    ]


def _solved(text: str, name: str) -> dict[str, BusFlow]:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, f"{name}.toml")
        path.write_text(text, encoding="utf-8")
        return load_flow(read_network(path)).buses


def _compare(whole: WholeNetwork, keep: list[int], entries: Sequence[list[Entry]], name: str) -> dict[str, BusCheck]:
    """The fault levels leave out what inverters add, which no linear model of the whole network can give."""
    size, solved = len(whole.buses), _solved(network_text(whole, (), entries[0], entries[1]), name)
    kept, reduced = ([entry for entry in each if entry.kind != "inverter"] for each in entries)
    linear = solved if [kept, reduced] == list(entries) else _solved(network_text(whole, (), kept, reduced), name)
    z1, z0 = (
        thevenin(eliminate(admittances(whole.parts, size, zero), keep, np.zeros(size, complex))[0])
        for zero in (False, True)
    )
    checks = {}
    for i, bus in enumerate(whole.buses[at] for at in keep):
        ours, size_pu = solved[bus.name], abs(bus.voltage_pu)
        three_phase, earth = (float(size_pu / abs(z) / math.sqrt(3) / bus.kv) for z in (z1[i], (2 * z1[i] + z0[i]) / 3))
        levels = linear[bus.name]
        scale = ours.voltage_pu / levels.voltage_pu
        error = max(
            abs(cmath.rect(ours.voltage_pu, math.radians(ours.angle_deg)) / bus.voltage_pu - 1),
            abs(scale * levels.three_phase_ka / three_phase - 1),
            abs(scale * levels.earth_fault_ka - earth) / max(earth, LEAST_EARTH_FAULT * three_phase),
        )
        angle = math.degrees(cmath.phase(bus.voltage_pu))
        checks[bus.name] = BusCheck(bus.kv, size_pu, angle, three_phase, earth, float(error))
    return checks
