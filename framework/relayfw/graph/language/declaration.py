"""What a `[settings]` entry says about itself besides its value: its range, its unit and its help."""

from __future__ import annotations

from dataclasses import dataclass, fields, replace
from typing import Any

from relayfw.base.errors import InputError, Place, unknown
from relayfw.graph.language.syntax import units_in
from relayfw.graph.language.units import LINE, UNITS, plain_unit, spelt, unit_in_name

RATIOS = ("ct_ratio", "vt_ratio")
"""Settings that any scheme may be given, for secondary values on a network that states no ratios."""
_KEYS = ("value", "min", "max", "unit", "doc")


@dataclass(frozen=True)
class Declaration:
    """What it leaves out is None."""

    place: Place | None = None
    """Where its range was written."""
    min: Any = None
    max: Any = None
    unit: str | None = None
    doc: str | None = None
    implied_unit: str | None = None
    """For a setting whose name has none: the plain unit of the first value that was written with one."""
    keeps_value: bool = False
    """It gives no value, and only changes the declaration of an inherited setting."""

    def changed_by(self, change: Declaration) -> Declaration:
        given = {each.name: value for each in fields(change) if (value := getattr(change, each.name)) is not None}
        given["keeps_value"] = self.keeps_value and change.keeps_value
        # A bare number may be a ratio, so a unit in a later value must not give the setting a dimension.
        given["implied_unit"] = self.implied_unit
        return replace(self, **given)

    def unit_of(self, name: str) -> str:
        return self.unit or unit_in_name(name, self.implied_unit or "")


def declared(name: str, written: Any, place: Place) -> tuple[Any, Declaration]:
    """The value and the declaration of a setting that is written either bare or as a table."""
    if not isinstance(written, dict):
        return written, Declaration(implied_unit=_implied_unit(written))
    for key in written:
        if key not in _KEYS:
            raise InputError(f'setting "{name}": {unknown("key", str(key), _KEYS)}', place)
    unit = written.get("unit")
    if unit is not None and not (unit := spelt(str(unit))):
        raise InputError(f'setting "{name}": {unknown("unit", str(written["unit"]), UNITS)}', place)
    if unit and unit_in_name(name) not in ("", "pu", LINE, unit):
        raise InputError(f'setting "{name}": its name says {unit_in_name(name)}, but its unit is {unit}', place)
    if not isinstance(written.get("doc", ""), str):
        raise InputError(f'setting "{name}": doc should be text', place)
    least, most, value = (written.get(key) for key in ("min", "max", "value"))
    ranged = None if least is None and most is None else place
    implied = _implied_unit([*(value if isinstance(value, list) else [value]), least, most])
    return value, Declaration(ranged, least, most, unit, written.get("doc"), implied, "value" not in written)


def _implied_unit(value: Any) -> str | None:
    texts = [each for each in (value if isinstance(value, list) else [value]) if isinstance(each, str)]
    units = [spelt(word) for text in texts for word in units_in(text)]
    return next((plain_unit(unit) for unit in units if unit and UNITS[unit].dimension != "ratio"), None)
