"""The units that a number in a scheme may carry, and their conversion for one line."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, Literal

from relayfw.base.errors import unknown
from relayfw.base.line import LineData, SystemData
from relayfw.grid.chain import z1_at

Dimension = Literal["time", "frequency", "current", "voltage", "impedance", "length", "ratio"]

LINE = "line"
"""A fraction of the protected line's length, which is what a reach is in."""
LINE_Z1 = "line_z1"
"""A fraction of the line's series impedance, for a relay whose reach takes no account of line charging."""
FAR_BUS = "far_bus"
"""A multiple of the impedance that a fault at the far bus shows, for a reach that goes well past it."""
REACHES = {LINE: "the line's length", LINE_Z1: "the line's series impedance", FAR_BUS: "a far-bus fault's impedance"}
_FURTHEST_REACH = 10.0


class UnitError(Exception):
    """The caller adds the file, the line and the setting."""


@dataclass(frozen=True)
class Bases:
    """What the units that depend on the network are worth."""

    line: LineData
    system: SystemData
    ratio: Callable[[str], float | None]
    """Gives "ct_ratio" or "vt_ratio"."""

    def needed(self, name: str) -> float:
        if (ratio := self.ratio(name)) is None:
            raise UnitError(
                f"a secondary value needs {name}; give it in the network's [protect] table, "
                f"in the scheme's [settings], or with --set {name}=VALUE"
            )
        return ratio


@dataclass(frozen=True)
class Unit:
    dimension: Dimension
    size: float | Callable[[Bases], float] = 1.0
    """In the dimension's first unit below."""


UNITS: dict[str, Unit] = {
    "ms": Unit("time"),
    "s": Unit("time", 1e3),
    "us": Unit("time", 1e-3),
    "cycles": Unit("time", lambda bases: 1e3 / bases.system.frequency_hz),
    "Hz": Unit("frequency"),
    "kHz": Unit("frequency", 1e3),
    "MHz": Unit("frequency", 1e6),
    "per_cycle": Unit("frequency", lambda bases: bases.system.frequency_hz),
    "A": Unit("current"),
    "kA": Unit("current", 1e3),
    "secondary_a": Unit("current", lambda bases: bases.needed("ct_ratio")),
    "current_pu": Unit("current", lambda bases: bases.system.current_base_a),
    "V": Unit("voltage"),
    "kV": Unit("voltage", 1e3),
    "secondary_v": Unit("voltage", lambda bases: bases.needed("vt_ratio")),
    "voltage_pu": Unit("voltage", lambda bases: bases.system.voltage_base_v),
    "ohm": Unit("impedance"),
    "secondary_ohm": Unit("impedance", lambda bases: bases.needed("vt_ratio") / bases.needed("ct_ratio")),
    "impedance_pu": Unit("impedance", lambda bases: bases.system.voltage_base_v / bases.system.current_base_a),
    "km": Unit("length"),
    "m": Unit("length", 1e-3),
    LINE: Unit("length", lambda bases: bases.line.length_km),
    LINE_Z1: Unit("length", lambda bases: bases.line.length_km),
    FAR_BUS: Unit("length", lambda bases: bases.line.length_km),
    "pu": Unit("ratio"),
}
_SPELLINGS = {
    "cycle": "cycles",
    "μs": "us",
    "hz": "Hz",
    "khz": "kHz",
    "primary_a": "A",
    "ka": "kA",
    "primary_v": "V",
    "kv": "kV",
    "ohms": "ohm",
    "Ω": "ohm",
    "primary_ohm": "ohm",
    "primary_ohms": "ohm",
    "secondary_ohms": "secondary_ohm",
    "per_unit": "pu",
}
RMS = "rms"
ANY = "any"
"""Wanted where each quantity is to be in the plain unit of its own dimension."""
WORDS = (*UNITS, *_SPELLINGS, RMS, "percent")

_OTHER = "other"
# The longest ending wins, so that "secondary_ohm" is not taken for "ohm".
_ENDINGS = {
    **{name.lower(): name for name in UNITS if name not in (*REACHES, "m", "MHz")},
    "reach": LINE,
    **dict.fromkeys(("per_s", "per_ms", "per_us", "per_km", "per_a", "per_v", "per_cycle"), _OTHER),
    **dict.fromkeys(("deg", "rad", "w", "kw", "mw", "mva", "j", "samples", "percent"), _OTHER),
}
SECONDARY = {"A": "secondary_a", "V": "secondary_v", "ohm": "secondary_ohm"}


def spelt(word: str) -> str:
    """The unit's name in UNITS, or "" if it is none of them."""
    return word if word in UNITS else _SPELLINGS.get(word, "")


def unit_in_name(name: str, otherwise: str = "") -> str:
    """The unit that a setting's name ends in; "" for one that nothing converts to, such as degrees."""
    endings = [each for each in _ENDINGS if name.endswith(f"_{each}") or name == each in ("reach", "cycles")]
    unit = _ENDINGS[max(endings, key=len)] if endings else otherwise
    return "" if unit == _OTHER else unit


def plain_unit(unit: str) -> str:
    """The first unit of the same dimension: ms, Hz, km, pu, or primary A, V and ohm."""
    return next(name for name, each in UNITS.items() if each.dimension == UNITS[unit].dimension)


def converter(word: str, wanted: str, bases: Bases) -> Callable[[Any], Any]:
    """For values that are written with this word, where the unit wanted may be unknown, or ANY."""
    if word not in WORDS:
        raise UnitError(unknown("unit", word, WORDS))
    if word == "percent":
        if wanted not in ("", ANY, *REACHES) and not wanted.endswith("pu"):
            raise UnitError(f"% could be of anything here; write a plain factor, or a value in pu or {wanted}")
        return lambda value: value / 100
    if wanted == ANY:
        if spelt(word) == "pu":
            raise UnitError("nothing here says what pu is of; write current_pu, voltage_pu or impedance_pu")
        wanted = "A" if word == RMS else plain_unit(spelt(word))
    if not wanted:
        raise UnitError(
            "it cannot be converted, since this setting's name ends in no unit such as _ms, _a or _ohm, and it "
            "declares none; give a bare number"
        )
    return lambda value: convert(value, word, wanted, bases)


def in_unit(value: Any, unit: str, wanted: str, bases: Bases) -> Any:
    """A setting's value where a unit of its own dimension is wanted. Elsewhere, and for a reach, it stays as it is."""
    if unit in ("", *REACHES) or not wanted:
        return value
    if isinstance(value, list):
        return [in_unit(each, unit, wanted, bases) for each in value]
    wanted = plain_unit(unit) if wanted == ANY else wanted
    is_reach = wanted in REACHES and UNITS[unit].dimension == "impedance"
    return convert(value, unit, wanted, bases) if is_reach or plain_unit(unit) == plain_unit(wanted) else value


def mismatch(name: str, unit: str, wanted: str) -> str | None:
    """What is wrong with a setting that stands alone where a unit is wanted, unless it is or will be in that unit."""
    if not unit or wanted in ("", ANY, "pu", unit) or (unit == "pu" and wanted.endswith("_pu")):
        return None
    if wanted in REACHES and unit in ("pu", *REACHES):
        return None
    has_base = unit == "pu" and f"{UNITS[wanted].dimension}_pu" in UNITS
    fits = has_base or plain_unit(unit) == plain_unit(wanted) or (wanted in REACHES and plain_unit(unit) == "ohm")
    if fits and unit != "pu" and not unit_in_name(name):
        return None
    remedy = f'write "{name} {unit}" to convert it' if fits else f'if that is meant, write "1 * {name}"'
    return f"{name} is {_described(unit)}, but this is {_described(wanted)}; {remedy}"


def with_other_unit(name: str, known: Iterable[str]) -> str | None:
    """The known name that differs from this one only in its unit, as pickup_ms does from pickup_cycles."""

    def stem(each: str) -> str:
        return each.removesuffix(f"_{unit_in_name(each).lower()}")

    alike = (each for each in known if stem(each) == stem(name) and each != stem(each))
    return next(alike, None) if name != stem(name) else None


def convert(value: Any, word: str, wanted: str, bases: Bases) -> Any:
    """A value that was written with a unit, in the unit that is wanted."""
    dimension = UNITS[wanted].dimension
    if word == RMS:
        if dimension not in ("current", "voltage"):
            raise UnitError(f"only a current or a voltage can be rms, and this is {_described(wanted)}")
        return value * math.sqrt(2)
    given = spelt(word)
    if given == "pu" and (base := wanted if wanted in REACHES else f"{dimension}_pu") in UNITS:
        given = base
    if wanted in REACHES and UNITS[given].dimension == "impedance":
        return _reach_of(value * _size(given, bases), wanted, bases.line)
    if UNITS[given].dimension != dimension:
        hint = ' of no stated base; declare it with unit = "current_pu" or "voltage_pu"' if wanted == "pu" else ""
        raise UnitError(f"{word} is a unit of {UNITS[given].dimension}, but this is {_described(wanted)}{hint}")
    return value if given == wanted else value * _size(given, bases) / _size(wanted, bases)


def _size(unit: str, bases: Bases) -> float:
    size = UNITS[unit].size
    return size(bases) if callable(size) else size


def _described(unit: str) -> str:
    return f"a fraction of {REACHES[unit]}" if unit in REACHES else f"in {unit}"


def ohms_in(unit: str, line: LineData) -> float:
    """In one LINE_Z1 or one FAR_BUS."""
    return abs(line.z1 if unit == LINE_Z1 else z1_at(line, 1.0))


def _reach_of(ohm: complex, unit: str, line: LineData) -> float:
    """The fraction at which a bolted fault shows an impedance of this size. A negative one lies behind the relay."""
    sign = -1.0 if (ohm.imag or ohm.real) < 0 else 1.0
    if unit != LINE:
        return sign * abs(ohm) / ohms_in(unit, line)
    # The impedance rises with the distance only up to a quarter of a wavelength.
    low, high = 0.0, 0.25
    while abs(z1_at(line, sign * high)) < abs(ohm):
        low, high = high, high + 0.25
        if high > _FURTHEST_REACH:
            raise UnitError(f"{abs(ohm):.4g} primary ohms is far beyond the line, which has {abs(line.z1):.4g}")
    for _ in range(50):
        middle = (low + high) / 2
        low, high = (middle, high) if abs(z1_at(line, sign * middle)) < abs(ohm) else (low, middle)
    return sign * round(high, 12)
