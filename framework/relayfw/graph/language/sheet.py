"""The setting sheet: each of a scheme's settings with its unit, its range, and its primary and secondary value."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from relayfw.base.errors import Place
from relayfw.graph.flatten import FlatScheme, qualified
from relayfw.graph.language.units import LINE, REACHES, SECONDARY, Bases, UnitError, convert, ohms_in, plain_unit
from relayfw.graph.settings import Settings
from relayfw.grid.chain import z1_at
from relayfw.grid.network import Network


@dataclass(frozen=True)
class SheetRow:
    value: Any
    unit: str
    """Empty if neither its name nor its declaration gives one. "line" is a fraction of the line's length."""
    written: str
    doc: str
    least: float | None
    most: float | None
    place: Place
    primary: tuple[Any, str] | None = None
    """In A, V or ohm. For a reach, the size of the impedance that a bolted fault there shows."""
    secondary: tuple[Any, str] | None = None
    """The same behind the CT and the VT, if their ratios are known."""


def setting_sheet(flat: FlatScheme, network: Network) -> dict[str, SheetRow]:
    settings = Settings(flat, network)
    values, sheet = settings.of_scheme(), {}
    for scope, names in flat.scopes.items():
        for name, entry in names.settings.items():
            value, unit = values[qualified(scope, name)], settings.unit(scope, name)
            sheet[qualified(scope, name)] = SheetRow(
                value,
                unit,
                str(entry.value).lower() if isinstance(entry.value, bool) else str(entry.value),
                entry.declared.doc or "",
                *settings.limits(scope, name),
                entry.place,
                *_sides(value, unit, settings.bases),
            )
    return sheet


def _sides(value: Any, unit: str, bases: Bases) -> list[tuple[Any, str]]:
    sides: list[tuple[Any, str]] = []
    try:
        numbers = np.asarray(value)
        if unit == LINE:
            numbers, unit = np.vectorize(lambda each: np.sign(each) * abs(z1_at(bases.line, each)))(numbers), "ohm"
        elif unit in REACHES:
            numbers, unit = numbers * ohms_in(unit, bases.line), "ohm"
        if unit and numbers.dtype.kind in "ifc" and (plain := plain_unit(unit)) in SECONDARY:
            for wanted in (plain, SECONDARY[plain]):
                sides.append((np.asarray(convert(numbers, unit, wanted, bases)).tolist(), plain))
    except (UnitError, ValueError, TypeError):
        # The ratios are unknown, or the name only looks as if it held a unit.
        pass
    return sides
