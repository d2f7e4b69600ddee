"""The line's data among the settings that a SEL relay prints with its record, and a network file of them."""

import cmath
import math
import re
from dataclasses import dataclass
from pathlib import Path

from relayfw.base.errors import InputError, Place
from relayfw.base.record import Record

_SETTING = re.compile(r'\b([A-Z][A-Z0-9]*)[ \t]*(?::?=|,)[ \t]*"?([-+]?\d+\.?\d*|km|mi)\b')
_KM_A_MILE = 1.609344
_MOST_OHM_PER_KM_AT_60_HZ = 0.55
"""No overhead line has more reactance, so a length that gives more is in miles."""
_MOST_PHASE_SECONDARY_V = 80


@dataclass(frozen=True)
class RelayLine:
    """In primary values. The voltage is None where the settings do not give it."""

    z1_ohm: complex
    z0_ohm: complex
    length_km: float
    ct_ratio: float
    vt_ratio: float
    voltage_kv: float | None
    frequency_hz: float
    assumptions: tuple[str, ...]

    def __str__(self) -> str:
        impedances = ", ".join(f"{name} {z.real:.4g} + j{z.imag:.4g} Ω" for name, z in self._impedances())
        return f"{self.length_km:.4g} km, {impedances}, CT {self.ct_ratio:g}, VT {self.vt_ratio:g}"

    def _impedances(self) -> list[tuple[str, complex]]:
        return [("Z1", self.z1_ohm), ("Z0", self.z0_ohm)]

    def network_text(self, voltage_kv: float) -> str:
        lines = ["# From a relay's settings. It has no sources, so it serves for records."]
        lines += [f"# Assumed: {each}." for each in self.assumptions]
        lines += ["", "[network]", f"frequency_hz = {self.frequency_hz:g}", f"voltage_kv = {voltage_kv:.6g}"]
        lines += ["", "[protect]", 'line = "main"', f"ct_ratio = {self.ct_ratio:g}", f"vt_ratio = {self.vt_ratio:g}"]
        lines += ["", "[line.main]", 'from = "local"', 'to = "remote"', "[[line.main.section]]"]
        lines += [f"length_km = {self.length_km:.6g}"]
        lines += [f"{name.lower()}_ohm = [{z.real:.6g}, {z.imag:.6g}]" for name, z in self._impedances()]
        return "\n".join([*lines, ""])


def relay_line(record: Record) -> RelayLine | None:
    """From the first settings group that is printed. None if the impedances, the length or a ratio are missing."""
    written: dict[str, str] = {}
    for name, value in _SETTING.findall(record.notes):
        written.setdefault(name, value)

    def number(*names: str) -> float:
        return next((float(written[name]) for name in names if written.get(name, "x")[-1] in "0123456789."), 0.0)

    ct_ratio, vt_ratio, length = number("CTRW", "CTR"), number("PTRY", "PTR"), number("LL")
    if min(ct_ratio, vt_ratio, length, *(number(each) for each in ("Z1MAG", "Z1ANG", "Z0MAG", "Z0ANG"))) <= 0:
        return None
    z1_ohm, z0_ohm = (
        cmath.rect(number(f"{z}MAG") * vt_ratio / ct_ratio, math.radians(number(f"{z}ANG"))) for z in ("Z1", "Z0")
    )
    frequency_hz, assumptions = number("NFREQ") or record.frequency_hz or 60.0, []
    if (unit := written.get("LLUNIT")) is None:
        unit = "mi" if z1_ohm.imag / length > _MOST_OHM_PER_KM_AT_60_HZ * frequency_hz / 60 else "km"
        assumptions.append(f"the length of {length:g}, which has no unit, is in {'miles' if unit == 'mi' else 'km'}")
    nominal_v = number("VNOMY", "VNOM")
    voltage_kv = nominal_v * (math.sqrt(3) if nominal_v < _MOST_PHASE_SECONDARY_V else 1) * vt_ratio / 1e3
    length_km = length * (_KM_A_MILE if unit == "mi" else 1)
    return RelayLine(z1_ohm, z0_ohm, length_km, ct_ratio, vt_ratio, voltage_kv or None, frequency_hz, (*assumptions,))


def write_network(path: str | Path, record: Record) -> Path:
    """Write the line that a record's settings describe as a network file. An existing file is never replaced."""
    line, path = relay_line(record), Path(path)
    if line is None:
        cause = "it has no relay's settings that give Z1MAG, Z1ANG, Z0MAG, Z0ANG, LL and the CT and VT ratios"
        raise InputError(cause, Place(str(record.path)))
    # A VT's secondary is 100 to 120 V between phases.
    voltage_kv = line.voltage_kv or 0.115 * line.vt_ratio
    note = "" if line.voltage_kv else "# Assumed: the VT gives 115 V between phases.\n"
    try:
        with path.open("x", encoding="utf-8") as file:
            file.write(note + line.network_text(voltage_kv))
    except OSError as error:
        raise InputError(f"cannot write the file: {error.strerror}", Place(str(path))) from error
    return path
