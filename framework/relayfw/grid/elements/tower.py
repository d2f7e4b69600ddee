"""A tower's drawing and its conductors' data, which sections of line refer to."""

import math
from itertools import combinations
from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from relayfw.base.tomlfile import Table
from relayfw.grid.carson import Tower, Wire
from relayfw.grid.elements.element import Reading

_MOST_M = 200.0


def _position(value: Any) -> Any:
    if not (isinstance(value, list) and len(value) == 2 and all(type(each) in (int, float) for each in value)):
        raise ValueError(f"should be two numbers, [x, mean height], in metres, not {value!r:.60}")
    if not (abs(value[0]) <= _MOST_M and 1 <= value[1] <= _MOST_M):
        raise ValueError(
            f"should be in metres, within {_MOST_M:g} m of the centre and 1 to {_MOST_M:g} m up, not {value}"
        )
    return value


Position = Annotated[list[float], BeforeValidator(_position)]


class ConductorTable(Table):
    r_ohm_per_km: float = Field(ge=1e-4, le=100)
    gmr_mm: float = Field(ge=1e-9, le=200)
    radius_mm: float = Field(ge=0.5, le=200)
    bundle: int = Field(1, ge=1, le=12)
    spacing_m: float | None = Field(None, gt=0, le=2)


class TowerTable(Table):
    phases: list[Position] = Field(max_length=6)
    conductor: ConductorTable
    shields: list[Position] = Field(default_factory=list, max_length=4)
    shield: ConductorTable | None = None


def read_tower(name: str, table: TowerTable, reading: Reading, earth_ohm_m: float) -> Tower:
    if len(table.phases) not in (3, 6):
        raise reading.error(
            f'"phases" should hold 3 positions, or 6 for two circuits, not {len(table.phases)}', "phases"
        )
    if bool(table.shields) != bool(table.shield):
        raise reading.error('"shields" and "shield" go together', "shields" if table.shields else "shield")
    phases = _wires(table.phases, table.conductor, reading, "conductor")
    shields = _wires(table.shields, table.shield, reading, "shield") if table.shield else ()
    for one, other in combinations(phases + shields, 2):
        if math.hypot(one.x_m - other.x_m, one.height_m - other.height_m) < 2 * (one.radius_m + other.radius_m):
            cause = f"the wires at [{one.x_m:g}, {one.height_m:g}] and [{other.x_m:g}, {other.height_m:g}] touch"
            raise reading.error(cause, "shields" if other in shields else "phases")
    return Tower(name, phases, shields, reading.frequency_hz, earth_ohm_m)


def _wires(positions: list[list[float]], table: ConductorTable, reading: Reading, key: str) -> tuple[Wire, ...]:
    count = table.bundle
    if table.gmr_mm > table.radius_mm:
        raise reading.error(f'{key}: "gmr_mm" is at most "radius_mm", and about 0.8 of it', key, "gmr_mm")
    if (count > 1) != (table.spacing_m is not None):
        raise reading.error(f'{key}: "spacing_m" goes with a "bundle" of two or more', key, "spacing_m")
    if table.spacing_m is not None and table.spacing_m < 2e-3 * table.radius_mm:
        raise reading.error(f'{key}: at this "spacing_m" the wires of the bundle overlap', key, "spacing_m")
    circle_m = table.spacing_m / (2 * math.sin(math.pi / count)) if table.spacing_m else 1.0
    gmr_m, radius_m = (
        (count * mm * 1e-3 * circle_m ** (count - 1)) ** (1 / count) for mm in (table.gmr_mm, table.radius_mm)
    )
    if any(height_m <= 2 * radius_m for _, height_m in positions):
        raise reading.error(f"{key}: the bundle reaches the ground", key, "spacing_m")
    return tuple(Wire(x_m, height_m, table.r_ohm_per_km / count, gmr_m, radius_m, count) for x_m, height_m in positions)
