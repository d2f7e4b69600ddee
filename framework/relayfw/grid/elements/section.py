"""A section of line, from its constants per km, its totals in ohms or per unit, or its tower."""

import math
from dataclasses import dataclass, field

from pydantic import Field

from relayfw.base.errors import unknown
from relayfw.base.line import Section
from relayfw.base.tomlfile import Table
from relayfw.grid.conductors import Conductors
from relayfw.grid.dispersion import LIGHT_KM_PER_S
from relayfw.grid.elements.element import Reading
from relayfw.grid.elements.fields import LineImpedance, Name, Positive

# Twice the speed of light lets rough data through, and still catches siemens or microfarads given for microsiemens.
FASTEST_KM_PER_S = 6e5
SLOWEST_KM_PER_S = 3e3
_OVERHEAD_KM_PER_S = 0.98 * LIGHT_KM_PER_S
_OVERHEAD_B0_OVER_B1 = 0.6
# From the most compact cable to the thinnest rural line, with a margin.
_REAL_MH_PER_KM = (0.08, 5.0)
_MOST_REAL_OHM_PER_KM = 10.0
_REAL_Z0_OVER_Z1 = (0.3, 20.0)
_FORMS = {
    "z1": ("z1_ohm_per_km", "z1_ohm", "z1_pu"),
    "z0": ("z0_ohm_per_km", "z0_ohm", "z0_pu"),
    "b1": ("b1_us_per_km", "b1_us", "b1_pu"),
    "b0": ("b0_us_per_km", "b0_us", "b0_pu"),
}


class SectionTable(Table):
    length_km: float = Field(ge=1e-4, le=5000)
    z1_ohm_per_km: LineImpedance | None = None
    z0_ohm_per_km: LineImpedance | None = None
    b1_us_per_km: Positive | None = None
    b0_us_per_km: Positive | None = None
    z1_ohm: LineImpedance | None = None
    z0_ohm: LineImpedance | None = None
    b1_us: Positive | None = None
    b0_us: Positive | None = None
    z1_pu: LineImpedance | None = None
    z0_pu: LineImpedance | None = None
    b1_pu: Positive | None = None
    b0_pu: Positive | None = None
    tower: Name | None = None
    transposed: bool = False
    frequency_dependent: bool | None = None


@dataclass(frozen=True)
class TowerSection(Section):
    """A relay is told its sequence constants, which are those that it would have if it were transposed."""

    conductors: Conductors = field(kw_only=True)

    @classmethod
    def of(cls, conductors: Conductors, circuit: int, length_km: float, frequency_dependent: bool) -> "TowerSection":
        mean, aerial = Conductors(conductors.tower, transposed=True), 3 * circuit
        z1, z0, y1, y0 = (complex(each[k, k]) for each in (mean.z_ohm(), mean.y_s()) for k in (aerial, aerial + 2))
        return cls(length_km, z1, z0, y1, y0, frequency_dependent, conductors=conductors)

    @property
    def is_shared(self) -> bool:
        """Whether its tower carries a second circuit."""
        return len(self.conductors.tower.phases) == 6


def read_section(table: SectionTable, reading: Reading, voltage_kv: float, frequency_dependent: bool) -> Section:
    if table.frequency_dependent is not None:
        frequency_dependent = table.frequency_dependent
    if table.tower is not None:
        reading.refuse(table, [key for keys in _FORMS.values() for key in keys], 'is not needed with a "tower"')
        if table.tower not in reading.towers:
            raise reading.error(unknown("tower", table.tower, reading.towers), "tower")
        conductors = Conductors(reading.towers[table.tower], table.transposed)
        return TowerSection.of(conductors, 0, table.length_km, frequency_dependent)
    if "transposed" in table.model_fields_set and not table.transposed:
        raise reading.error('sequence constants describe a transposed line; give a "tower"', "transposed")

    keys = {name: reading.one_of(table, forms, required=name[0] == "z") for name, forms in _FORMS.items()}
    base_ohm = voltage_kv**2 / reading.base_mva

    def per_km(name: str) -> complex:
        if (key := keys[name]) is None:
            return 0j
        value = complex(*getattr(table, key)) if name[0] == "z" else complex(0, getattr(table, key) * 1e-6)
        if key.endswith("_pu"):
            value *= base_ohm if name[0] == "z" else 1e6 / base_ohm
        return value if key.endswith("_per_km") else value / table.length_km

    z1, z0, y1, y0 = map(per_km, _FORMS)
    omega = math.tau * reading.frequency_hz
    for key, z, y in ((keys["b1"], z1, y1), (keys["b0"], z0, y0)):
        if key and not SLOWEST_KM_PER_S <= (speed := omega / math.sqrt(z.imag * y.imag or 1e-300)) <= FASTEST_KM_PER_S:
            units = (
                "microsiemens and ohms, both per km" if key.endswith("_km") else "the whole section's, in those units"
            )
            cause = (
                f"with {key} = {getattr(table, key):g} and a reactance of {z.imag:g} ohms per km, waves would "
                f"travel at {speed:.3g} km/s (light does 3e+05); give {units}"
            )
            raise reading.error(cause, key)
    y1 = y1 or 1j * (omega / _OVERHEAD_KM_PER_S) ** 2 / z1.imag
    y0 = y0 or y1 * max(_OVERHEAD_B0_OVER_B1, z1.imag / z0.imag)
    if assumed := [f"{name} = {y.imag * 1e6:.3g}" for name, y in (("b1", y1), ("b0", y0)) if keys[name] is None]:
        reading.warn(f"an overhead line's susceptance is assumed: {' and '.join(assumed)} µS per km")
    _warn_if_unreal(reading, z1, z0, keys["z1"] or "", keys["z0"] or "")
    return Section(table.length_km, z1, z0, y1, y0, frequency_dependent)


def _warn_if_unreal(reading: Reading, z1: complex, z0: complex, z1_key: str, z0_key: str) -> None:
    mh_per_km, per_km = z1.imag / (math.tau * reading.frequency_hz) * 1e3, z1_key.endswith("_per_km")
    unreal = f"no real line has {z1.real:.3g} + j{z1.imag:.3g} ohms per km"
    if mh_per_km > _REAL_MH_PER_KM[1] or z1.real > _MOST_REAL_OHM_PER_KM:
        hint = 'these look like whole-line ohms, which go in "z1_ohm"' if per_km else "check the length and the units"
        reading.warn(f"{unreal}; {hint}", z1_key)
    elif mh_per_km < _REAL_MH_PER_KM[0]:
        hint = 'these look like ohms per km, which go in "z1_ohm_per_km"' if z1_key == "z1_ohm" else "check the units"
        reading.warn(f"{unreal}; {hint}", z1_key)
    elif not _REAL_Z0_OVER_Z1[0] <= abs(z0 / z1) <= _REAL_Z0_OVER_Z1[1]:
        reading.warn(f"no real line has a Z0 that is {abs(z0 / z1):.3g} times its Z1; check the units", z0_key)
