"""Values that stand in for data which a file lacks. None is used unless the user states it."""

import math
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from relayfw.base.errors import InputError, Place, unknown
from relayfw.importing.model import Part

WINDINGS = re.compile(r"(YN|Y|D|ZN|Z)(yn|y|d|zn|z)(\d*)", re.IGNORECASE)


@dataclass(frozen=True)
class Assumption:
    typical: float | str
    lacking: str
    zero_sequence: bool = True


ASSUMPTIONS = {
    "line_z0_over_z1": Assumption(3.0, "no zero-sequence impedance"),
    "line_b0_over_b1": Assumption(0.6, "no zero-sequence capacitance"),
    "transformer_z0_over_z1": Assumption(1.0, "no zero-sequence impedance"),
    "core_z0_over_leakage": Assumption(10.0, "an earthed star with no delta, and no mag0_percent"),
    "group_in_phase": Assumption("YNyn", "no vector group"),
    "group_shifted": Assumption("Dyn", "a phase shift but no vector group"),
    "group_three_winding": Assumption("YNynd", "no vector group"),
    "grid_z0_over_z1": Assumption(1.0, "no zero-sequence impedance"),
    "station_z0_over_z1": Assumption(0.5, "no step-up transformer to show the earthing"),
    "grid_fault_ka": Assumption(20.0, "no fault level", zero_sequence=False),
    "grid_x_over_r": Assumption(10.0, "no X/R", zero_sequence=False),
    "generator_x_pu": Assumption(0.2, "no subtransient reactance or no rating", zero_sequence=False),
}


class Assumptions:
    """Readers draw on typical values freely. `stated_for` then refuses those that matter and were not stated."""

    def __init__(self, stated: Mapping[str, float | str], typical: bool) -> None:
        self._stated = {name: _checked(name, value) for name, value in stated.items()}
        self._typical = typical

    def number(self, name: str, used: list[str]) -> float:
        used.append(name)
        return float(self._value(name))

    def group(self, name: str, used: list[str]) -> str:
        used.append(name)
        return str(self._value(name))

    def stated_for(self, needs: Iterable[tuple[str, Part]], place: Place) -> list[str]:
        """A sentence for each assumption that the parts need."""
        labels: dict[str, dict[str, None]] = {name: {} for name in ASSUMPTIONS}
        for name, part in needs:
            labels[name][part.label] = None
        needed = {name: _lack(list(each), ASSUMPTIONS[name].lacking) for name, each in labels.items() if each}
        if missing := [name for name in needed if name not in self._stated and not self._typical]:
            lines = [f"  {needed[name]}: --assume {self._setting(name)}" for name in missing]
            head = "the file lacks data that fault currents depend on. Add them to it, or state what to assume:"
            raise InputError("\n".join([head, *lines, "--assume-typical takes all the values shown."]), place)
        return [f"{self._setting(name)}, as {lack}" for name, lack in needed.items()]

    def _value(self, name: str) -> float | str:
        return self._stated.get(name, ASSUMPTIONS[name].typical)

    def _setting(self, name: str) -> str:
        value = self._value(name)
        return f"{name}={value}" if isinstance(value, str) else f"{name}={value:g}"


def _lack(labels: list[str], lacking: str) -> str:
    if len(labels) == 1:
        return f"{labels[0]} has {lacking}"
    return f"{labels[0]} and {len(labels) - 1} more have {lacking}"


def _checked(name: str, value: float | str) -> float | str:
    place = Place("--assume")
    if name not in ASSUMPTIONS:
        raise InputError(unknown("assumption", name, ASSUMPTIONS), place)
    typical = ASSUMPTIONS[name].typical
    if isinstance(typical, str):
        pattern = "(YN|Y|D)(yn|y|d){2}" if name == "group_three_winding" else "(YN|Y|D|ZN|Z)(yn|y|d|zn|z)"
        if not re.fullmatch(pattern, str(value)):
            raise InputError(f'{name} should be windings with no clock number, such as {typical}, not "{value}"', place)
        return value
    try:
        number = float(value)
    except ValueError:
        number = math.nan
    if not 1e-3 <= number <= 1e3:
        raise InputError(f'{name} should be a number from 0.001 to 1000, such as {typical:g}, not "{value}"', place)
    return number
