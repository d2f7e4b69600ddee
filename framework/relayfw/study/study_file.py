"""The study file."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, Field, ValidationError

from relayfw.base.errors import InputError, unknown
from relayfw.base.tomlfile import Table, TomlFile, read_toml
from relayfw.extension.shipped_files import find
from relayfw.grid.elements.inverter import CONTROLS, LEAST_MVA, MOST_K, MOST_MVA
from relayfw.grid.events import LONGEST_MS, pole_letters
from relayfw.grid.fault import FAULT_TYPES, LONGEST_ARC_M, NO_FAULT, fault_type
from relayfw.study.values import Numbers, Range, Words, listed, within

FORMAT = 1
MOST_CASES = 10_000_000
MOST_GROUPS = 200
MOST_VALUES = 200_000
DEFAULT_STUDY = "default"
ACTIONS = ("open", "close", "energise")


def _fault_types(words: Any) -> list[str]:
    try:
        return [NO_FAULT if each.lower() == NO_FAULT else fault_type(each) for each in listed(words)]
    except InputError as error:
        raise ValueError(f'{error.cause}, or "{NO_FAULT}"') from None


def _among(what: str, known: tuple[str, ...]) -> AfterValidator:
    def check(words: Any) -> Any:
        for each in listed(words):
            if each not in known:
                raise ValueError(unknown(what, each, known))
        return words

    return AfterValidator(check)


def _controls(words: Any) -> Any:
    for each in listed(words):
        if each not in CONTROLS:
            raise ValueError(unknown("control", each, CONTROLS))
    return words


def _setting_values(table: dict[str, Any], prefix: str = "") -> dict[str, Any]:
    """TOML reads `a.b = 1` as a table in a table, and the name wanted is "a.b"."""
    flat: dict[str, Any] = {}
    for key, value in table.items():
        name = prefix + key
        if isinstance(value, dict) and not {"from", "to"} & set(value):
            flat |= _setting_values(value, f"{name}.")
        elif value == []:
            raise ValueError(f"{name} needs at least one value")
        else:
            flat[name] = [_setting_value(name, each) for each in listed(value)]
    return flat


def _setting_value(name: str, value: Any) -> Any:
    if not isinstance(value, dict):
        if not isinstance(value, bool | int | float | str | list):
            raise ValueError(f"{name} should be a number, a word or a list, not {value}")
        return value
    try:
        return Range.model_validate(value)
    except ValidationError as invalid:
        mistake = invalid.errors()[0]
        cause = mistake["msg"].removeprefix("Value error, ")
        raise ValueError(f"{'.'.join([name, *map(str, mistake['loc'])])}: {cause}") from None


_Types = Annotated[Words, AfterValidator(_fault_types)]
_Fractions = Annotated[Numbers, within(0, 1)]
_Ohms = Annotated[Numbers, within(0, 1e9)]
_Degrees = Annotated[Numbers, within(-360, 360)]
_Times = Annotated[Numbers, within(0, LONGEST_MS / 2)]
_Metres = Annotated[Numbers, within(0, LONGEST_ARC_M)]
_Letters = Annotated[Words, AfterValidator(lambda words: [pole_letters(each) for each in listed(words)])]
_Ratios = Annotated[Numbers, within(1e-3, 1e4)]
_Settings = Annotated[dict[str, Any], AfterValidator(_setting_values)]


class Evolve(Table):
    """A second fault. What is left out is as in the first."""

    time_ms: _Times
    type: _Types | None = None
    on: Words | None = None
    at: _Fractions | None = None
    rf: _Ohms | None = None
    arc_m: _Metres | None = None
    temporary_ms: _Times | None = None
    final_rf: _Ohms | None = None
    fall_ms: _Times | None = None


class Clear(Table):
    """The breakers of another line that is faulted open, the one nearer to the fault first."""

    time_ms: _Times
    far_end_after_ms: _Times = 0.0


class Switch(Table):
    """A breaker operates. To energise is to close it while the line's other end stays open."""

    breaker: Words
    action: Annotated[Words, _among("action", ACTIONS)]
    time_ms: _Times = 0.0
    poles: _Letters = "ABC"


class Break(Table):
    """Conductors of a line part, and touch nothing."""

    on: Words = "protected"
    at: _Fractions = 0.5
    phases: _Letters = ["A", "B", "C"]
    time_ms: _Times = 0.0


class Fuse(Table):
    """A VT's fuses blow."""

    end: Annotated[Words, _among("end", ("local", "remote"))] = "local"
    phases: _Letters = ["A", "B", "C"]
    time_ms: _Times = 0.0


class Stuck(Table):
    """Poles of a breaker do not open when they are told to."""

    breaker: Words = "local"
    poles: _Letters = "ABC"


class Swings(Table):
    sources: Words = "local"
    start_ms: _Times = 0.0
    slip_hz: Annotated[Numbers, within(-20, 20)] = 0.0
    swing_deg: _Degrees = 0.0
    swing_hz: Annotated[Numbers, within(1e-3, 20)] = 1.0


class Harmonics(Table):
    order: int = Field(ge=2, le=50)
    magnitude_pu: _Fractions
    angle_deg: _Degrees = 0.0


class Noises(Table):
    voltage_pu: _Fractions = 0.0
    current_pu: Annotated[Numbers, within(0, 10)] = 0.0
    bandwidth_hz: Annotated[Numbers, within(1, 1e8)] = 5000.0


class Group(Table):
    """Cases of one sort."""

    cases: int | None = Field(default=None, ge=1, le=MOST_CASES, description="Draw this many; without it, a grid")
    type: _Types = Field(default=list(FAULT_TYPES), description='Fault types, or "none"')
    on: Words = Field(default="protected", description="Lines and buses, by name or by their place")
    at: _Fractions = 0.5
    rf: _Ohms = 0.0
    angle: Annotated[Numbers, within(-720, 720)] = 90.0
    arc_m: _Metres | None = Field(default=None, description="The length of an arc in series with rf")
    temporary_ms: _Times | None = Field(default=None, description="The fault ends once it has been unfed this long")
    final_rf: _Ohms | None = Field(default=None, description="The resistance falls from rf to this")
    fall_ms: _Times | None = Field(default=None, description="How long that takes")
    sir: _Ratios | None = None
    remote_sir: _Ratios | None = None
    source_scale: _Ratios | None = None
    remote_source_scale: _Ratios | None = None
    load_angle_deg: _Degrees | None = None
    plant_mva: Annotated[Numbers, within(LEAST_MVA, MOST_MVA)] | None = None
    plant_power_pu: Annotated[Numbers, within(-1, 1)] | None = None
    plant_control: Annotated[Words, AfterValidator(_controls)] | None = None
    plant_k2: Annotated[Numbers, within(0, MOST_K)] | None = None
    duration_ms: Annotated[Numbers, within(1e-3, LONGEST_MS)] | None = None
    breaker_ms: _Times | None = Field(default=None, description="The relay's trips and closes act this much later")
    evolve: Evolve | None = None
    clear: Clear | None = None
    switch: Switch | None = None
    broken: Break | None = None
    fuse: Fuse | None = None
    stuck: Stuck | None = None
    swing: Swings | None = None
    frequency_offset_hz: Annotated[Numbers, within(-9, 9)] = 0.0
    harmonics: list[Harmonics] = Field(default=[], max_length=16)
    noise: Noises | None = None
    settings: _Settings = Field(default={}, description="Scheme settings, named as for --set")
    optional_settings: _Settings = Field(default={}, description="The same, but a scheme may lack them")


class Header(Table):
    format: Literal[1] = 1
    description: str = ""
    network: str | None = None
    seed: int = Field(default=0, ge=0)
    reach: float | None = Field(
        default=None,
        gt=0,
        le=1,
        description="Of the zone under test, in line lengths, for SIR diagrams",
    )


class StudyFile(Table):
    study: Header = Field(default_factory=Header)
    every: Group = Field(default_factory=Group, description="What each group has unless it says otherwise")
    group: dict[str, Group] = Field(min_length=1, max_length=MOST_GROUPS)


@dataclass(frozen=True)
class Study:
    name: str
    file: TomlFile
    header: Header
    groups: dict[str, Group]

    def error(self, cause: str, group: str, *keys: str) -> InputError:
        """An error at a key of a group, or at the one under [every] that the group takes."""
        inherited = bool(keys) and keys[0] not in self.file.data["group"][group]
        table = ("every",) if inherited else ("group", group)
        return self.file.error(f"{'.'.join((*table, *keys))}: {cause}", *table, *keys)


def load_study(study: str | Path) -> Study:
    """Read a study, given by path or by shipped name."""
    file = read_toml(find("study", study))
    for sort in ("scheme", "network", "part"):
        if sort in file.data and "group" not in file.data and isinstance(file.data[sort], dict):
            raise file.error(f"this is a {sort}, where a study is needed")
    header = file.data.get("study")
    if isinstance(header, dict) and isinstance(written := header.get("format"), int) and written > FORMAT:
        raise file.error(f"this study is in format {written}; upgrade relayfw, which reads {FORMAT}", "study", "format")
    content = file.validate(StudyFile)
    if _steps(file.data["group"]) + len(content.group) * _steps(file.data.get("every")) > MOST_VALUES:
        raise file.error(f"the ranges have more than the limit of {MOST_VALUES:,} steps in all")
    groups = {name: _inheriting(group, content.every) for name, group in content.group.items()}
    return Study(file.path.stem, file, content.study, groups)


def _steps(value: Any) -> int:
    if isinstance(value, dict):
        return value["steps"] if isinstance(value.get("steps"), int) else _steps(list(value.values()))
    return sum(map(_steps, value)) if isinstance(value, list) else 0


def _inheriting(group: Group, every: Group) -> Group:
    own = {key: getattr(group, key) for key in group.model_fields_set}
    for key in ("settings", "optional_settings"):
        own[key] = getattr(every, key) | getattr(group, key)
    return every.model_copy(update=own)
