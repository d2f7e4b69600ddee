"""A scheme as it is written: its files read and merged, with nothing evaluated yet."""

from __future__ import annotations

import keyword
import re
import tomllib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, cast

from relayfw.base.errors import InputError, Place, unknown
from relayfw.base.tomlfile import TomlFile, read_toml
from relayfw.extension.shipped_files import find
from relayfw.extension.stage import Stage
from relayfw.graph.former_names import MOST_NESTING, LinkedFile
from relayfw.graph.in_python import DICT, TEXT, ClassKind, on_disk_path, written_in_python
from relayfw.graph.language.declaration import RATIOS, Declaration, declared
from relayfw.graph.mentions import Keys, assigned_keys, translated
from relayfw.graph.scheme_file import Outputs, PartFile, Scheduling, SchemeFile, StageTable

OPTION = Place("--set")
INHERITED = "inherited"
"""In an equation, the signal that it replaces."""

_NAME = re.compile(r"[^\W\d][\w-]{0,63}")
_RESERVED_STAGES = ("terminal", "input")
_RESERVED_SETTINGS = ("settings", "line", "system")


@dataclass(frozen=True)
class Entry:
    """A value and where it was written."""

    value: Any
    place: Place
    file: Path | None = None
    """None for an option, a dict or text."""
    scope: str = ""
    """The part whose names the value uses; empty for the scheme's own."""
    folder: Path = Path()
    """What a path in the value is relative to."""
    declared: Declaration = field(default_factory=Declaration)
    """A setting's range, unit and help."""
    replaces: Entry | StageSpec | None = None
    """Kept only if the value refers to it."""

    def after(self, old: Entry | StageSpec | None) -> Entry:
        """This value in the place of an earlier one, whose declaration it keeps."""
        if old is None:
            return self
        entry = self
        if isinstance(old, Entry):
            entry = replace(old if self.declared.keeps_value else self, declared=old.declared.changed_by(self.declared))
        if not isinstance(self.value, str | list | dict) or not re.search(rf"\b{INHERITED}\b", str(self.value)):
            return entry
        earlier = self.replaces
        if isinstance(earlier, StageSpec) and isinstance(old, StageSpec):
            return replace(entry, replaces=old.changed_by(earlier))
        return replace(entry, replaces=earlier.after(old) if isinstance(earlier, Entry) else old)


def overlaid(old: Mapping[str, Entry], new: Mapping[str, Entry]) -> dict[str, Entry]:
    return {**old, **{name: entry.after(old.get(name)) for name, entry in new.items()}}


@dataclass(frozen=True)
class StageSpec:
    """A `[stage.X]` table or a `[logic]` entry. With no kind, use or equation, it changes one defined elsewhere."""

    place: Place
    kind: Entry | None = None
    use: Entry | None = None
    inputs: Mapping[str, Entry] = field(default_factory=dict)
    settings: Mapping[str, Entry] = field(default_factory=dict)
    remove: bool = False
    equation: Entry | None = None

    def changed_by(self, change: StageSpec) -> StageSpec:
        """A new kind or part starts afresh, but keeps the wiring unless it brings its own."""
        if change.equation:
            return replace(change, equation=change.equation.after(self))
        if self.equation and change.use:
            return change
        old, new = ((bool(each.use), getattr(each.kind or each.use, "value", None)) for each in (self, change))
        if new[1] is not None and old[1] is not None and new != old:
            return replace(change, inputs=change.inputs or self.inputs, equation=self.equation)
        return StageSpec(
            self.place,
            change.kind or self.kind,
            change.use or self.use,
            overlaid(self.inputs, change.inputs),
            {**self.settings, **change.settings},
            equation=self.equation,
        )


@dataclass(frozen=True)
class Part:
    inputs: tuple[str, ...]
    settings: Mapping[str, Entry]
    stages: Mapping[str, StageSpec]
    outputs: Mapping[str, Entry]
    elements: Mapping[str, Entry]


@dataclass(frozen=True)
class Scheme:
    name: str
    path: Path
    description: str = ""
    network: Entry | None = None
    fault: Mapping[str, Entry] = field(default_factory=dict)
    settings: Mapping[str, Entry] = field(default_factory=dict)
    stages: Mapping[str, StageSpec] = field(default_factory=dict)
    """A dotted name changes a stage inside a part."""
    outputs: Mapping[str, Entry] = field(default_factory=dict)
    schedule: Mapping[str, Entry] = field(default_factory=dict)
    target_options: Mapping[str, Mapping[str, Entry]] = field(default_factory=dict)
    parts: Mapping[Path, Part] = field(default_factory=dict)
    """Every part that the stages use, so that a scheme sent to another machine needs no files."""
    elements: Mapping[str, Entry] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()
    source: LinkedFile | None = field(default=None, compare=False, repr=False)
    assigned: tuple[tuple[str, Entry], ...] = field(default=(), compare=False, repr=False)
    """With `source`, what it takes to make the scheme again from an earlier release's forms."""
    working_folder: Path | None = None
    """The sender's, if the scheme is to go to another process."""
    file_copies: Mapping[Path, Path] = field(default_factory=dict)
    """On another machine, where to read each file that a setting names."""

    @property
    def has_file(self) -> bool:
        return self.path not in (TEXT, DICT)

    @property
    def place(self) -> Place:
        return Place(str(self.path), None if self.path == DICT else 1)

    def inherits(self, entry: Entry) -> bool:
        """Whether it was written in a scheme that this one extends."""
        return entry.file is not None and entry.file != self.path and not entry.scope

    def with_settings(self, settings: Mapping[str, Any]) -> Scheme:
        """A copy with other values. A name is a setting's or an equation's, or as in "stage.kind", "stage.in.x"."""
        folder = self.working_folder or Path.cwd()
        entries = [(name, Entry(value, Place(f"{OPTION} {name}"), folder=folder)) for name, value in settings.items()]
        return self.in_form_for({assigned_keys(name): value for name, value in settings.items()})._assigning(entries)

    def in_form_for(self, keys: Mapping[Keys, Any]) -> Scheme:
        """This scheme, or the same on an earlier release's schemes and parts if only those have the names given."""
        if self.source is None or not keys:
            return self
        source = self.source.asking({assigned_keys(name): entry.value for name, entry in self.assigned} | dict(keys))
        if source is self.source:
            return self
        again = replace(_read(source), name=self.name, working_folder=self.working_folder, file_copies=self.file_copies)
        return again._assigning(self.assigned)

    def _assigning(self, entries: Iterable[tuple[str, Entry]]) -> Scheme:
        scheme = self
        for name, entry in entries:
            found: list[str] = []
            today = self.source.translator(found.append) if self.source else str
            keys, value = translated(assigned_keys(name), entry.value, today)
            scheme = replace(
                scheme._with(".".join(keys[1:]), replace(entry, value=value)),
                warnings=tuple(dict.fromkeys([*scheme.warnings, *found])),
                assigned=(*(each for each in scheme.assigned if each[0] != name), (name, entry)),
            )
        return scheme

    def _with(self, name: str, entry: Entry) -> Scheme:
        stage, _, key = name.removeprefix("settings.").rpartition(".")
        if not stage:
            if key not in self.settings and name in self.stages and isinstance(entry.value, str | bool | list | dict):
                change = StageSpec(entry.place, equation=entry)
                return replace(self, stages=merged(self.stages, {key: change}))
            if key not in (*self.settings, *RATIOS):
                of_stages = (f"{each}.{setting}" for each, spec in self.stages.items() for setting in spec.settings)
                equations = (each for each, spec in self.stages.items() if spec.equation and each != key)
                raise InputError(unknown("setting", key, [*self.settings, *of_stages, *equations]), entry.place)
            return replace(self, settings=overlaid(self.settings, {key: _setting(key, entry)}))
        if stage == "output" and stage not in self.stages:
            if key not in Outputs.model_fields:
                raise InputError(unknown("key of [output]", key, Outputs.model_fields), entry.place)
            return replace(self, outputs=overlaid(self.outputs, {key: entry}))
        if stage == "elements" and stage not in self.stages:
            return replace(self, elements=overlaid(self.elements, {key: entry}))
        if stage == "schedule" and stage not in self.stages:
            if key not in Scheduling.model_fields:
                raise InputError(unknown("key of [schedule]", key, Scheduling.model_fields), entry.place)
            return replace(self, schedule={**self.schedule, key: entry})
        if stage.startswith("target.") and "target" not in self.stages:
            _, target, option = name.split(".", 2)
            options = {**self.target_options.get(target, {}), option: entry}
            return replace(self, target_options={**self.target_options, target: options})
        if stage.endswith(".in"):
            stage, change = stage.removesuffix(".in"), StageSpec(entry.place, inputs={key: entry})
        elif key == "kind":
            is_class = isinstance(entry.value, type) and issubclass(entry.value, Stage)
            change = StageSpec(entry.place, kind=entry if is_class else replace(entry, value=str(entry.value)))
        else:
            change = StageSpec(entry.place, settings={key: entry})
        if (outermost := stage.partition(".")[0]) not in self.stages:
            raise InputError(unknown("stage", outermost, self.stages), entry.place)
        return replace(self, stages=merged(self.stages, {stage: change}))


SchemeLike = Scheme | str | Path | Mapping[str, Any]
"""A scheme, or its shipped name, its path, its TOML text, or the same tables as a dict."""


def load_scheme(scheme: SchemeLike, settings: Mapping[str, Any] | None = None, *, name: str | None = None) -> Scheme:
    """Read a scheme, and optionally change its settings, or the name that it has in results."""
    if not isinstance(scheme, Scheme):
        file = written_in_python(scheme) or read_toml(find("scheme", cast("str | Path", scheme)))
        scheme = _read(LinkedFile.user_of(file))
    return replace(scheme, name=name or scheme.name).with_settings(settings or {})


def parse_assignments(assignments: list[str]) -> dict[str, Any]:
    """NAME=VALUE options. A value that is not TOML is arithmetic or a word."""
    settings = {}
    for assignment in assignments:
        name, equals, text = (each.strip() for each in assignment.partition("="))
        if not (name and equals and text):
            raise InputError(f'write it as NAME=VALUE, not "{assignment}"', OPTION)
        try:
            settings[name] = tomllib.loads(f"value = {text}")["value"]
        except (ValueError, RecursionError):
            settings[name] = text
    return settings


def merged(stages: Mapping[str, StageSpec], changes: Mapping[str, StageSpec]) -> dict[str, StageSpec]:
    result = dict(stages)
    for name, change in changes.items():
        inner = "." in name
        if name not in result and not inner and (change.remove or not (change.kind or change.use or change.equation)):
            cause = f'stage "{name}" needs a kind'
            raise InputError(
                f"{cause}, or else it is an {unknown('stage', name, stages)}" if stages else cause, change.place
            )
        anew = change.remove or change.kind or change.equation
        if name in result and (anew or (change.use and change.use != result[name].use)):
            result = {key: spec for key, spec in result.items() if not key.startswith(f"{name}.")}
        if change.remove and not inner:
            del result[name]
        else:
            result[name] = result[name].changed_by(change) if name in result and not change.remove else change
    return result


def _read(source: LinkedFile) -> Scheme:
    return replace(_read_scheme(source.base(), ()), source=source, warnings=source.warnings)


def _read_scheme(linked: LinkedFile, derived: tuple[Path, ...]) -> Scheme:
    file, path, on_disk = linked.updated, linked.file.path, on_disk_path(linked.file)
    if "part" in file.data or ("network" in file.data and "stage" not in file.data and "scheme" not in file.data):
        raise file.error(f"this is a {'part' if 'part' in file.data else 'network'}, where a scheme is needed")
    content = file.validate(SchemeFile)
    header = content.scheme
    base = Scheme("scheme", path)
    if header.extends is not None:
        place = file.place("scheme", "extends")
        base = _read_scheme(linked.base(), _deeper(derived, path, linked.base().file.path, place))
    parts = dict(base.parts)
    fault = _entries(file, "scheme", "fault") if header.fault else {}
    return Scheme(
        name=path.stem if on_disk else base.name,
        path=path,
        description=header.description or base.description,
        network=_entries(file, "scheme")["network"] if header.network else base.network,
        fault={**base.fault, **fault},
        settings=overlaid(base.settings, _settings(file)),
        stages=merged(base.stages, _with_logic(file, _stages(linked, content.stage, parts, ()), base.stages)),
        outputs=overlaid(base.outputs, _entries(file, "output")),
        elements=overlaid(base.elements, _entries(file, "elements")),
        schedule={**base.schedule, **_entries(file, "schedule")},
        target_options={
            name: {**base.target_options.get(name, {}), **_dotted_entries(file, "target", name)}
            for name in (*base.target_options, *content.target)
        },
        parts=parts,
    )


def _deeper(outer: tuple[Path, ...], path: Path, inner: Path, place: Place) -> tuple[Path, ...]:
    chain = (*outer, path.resolve())
    if inner.resolve() in chain:
        raise InputError(f"the files go round in a circle: {' -> '.join(each.name for each in (*chain, inner))}", place)
    if len(chain) > MOST_NESTING:
        raise InputError(f"files may be nested {MOST_NESTING} deep at most", place)
    return chain


def _entries(file: TomlFile, *keys: str) -> dict[str, Entry]:
    table = file.data
    for key in keys:
        table = table.get(key, {})
    path, folder = on_disk_path(file), file.path.parent.absolute()
    return {name: Entry(value, file.place(*keys, name), path, folder=folder) for name, value in table.items()}


def _dotted_entries(file: TomlFile, *keys: str) -> dict[str, Entry]:
    """A table's entries, with those of the tables inside it under dotted names."""
    entries: dict[str, Entry] = {}
    for name, entry in _entries(file, *keys).items():
        if isinstance(entry.value, dict) and len(keys) < MOST_NESTING:
            entries |= {f"{name}.{inner}": each for inner, each in _dotted_entries(file, *keys, name).items()}
        else:
            entries[name] = entry
    return entries


def _settings(file: TomlFile) -> dict[str, Entry]:
    settings = _entries(file, "settings")
    for name, entry in settings.items():
        if not name.isidentifier() or keyword.iskeyword(name) or name in _RESERVED_SETTINGS:
            raise InputError(f'"{name}" cannot name a setting; use another word of letters, digits and _', entry.place)
    return {name: _setting(name, entry) for name, entry in settings.items()}


def _setting(name: str, entry: Entry) -> Entry:
    value, declaration = declared(name, entry.value, entry.place)
    return replace(entry, value=value, declared=declaration)


def _with_logic(file: TomlFile, own: dict[str, StageSpec], inherited: Mapping[str, StageSpec]) -> dict[str, StageSpec]:
    """A file's stages, and its equations after them. A dotted name replaces what is inside a part."""
    stages, known = dict(own), {**inherited, **{name: spec for name, spec in own.items() if spec.kind or spec.use}}
    for key, written in _entries(file, "logic").items():
        is_part = isinstance(written.value, dict) and key in known and known[key].use
        inner = {f"{key}.{name}": each for name, each in _dotted_entries(file, "logic", key).items()} if is_part else {}
        for name, entry in (inner or {key: written}).items():
            if not all(map(_NAME.fullmatch, name.split("."))) or name in _RESERVED_STAGES:
                cause = f'"{name}" cannot name an equation; use another word of letters, digits and _'
                raise InputError(cause, entry.place)
            table = own.get(name, StageSpec(entry.place))
            if table.kind or table.use or table.remove:
                raise InputError(f'"{name}" is both an equation and a stage ({table.place}); give one', entry.place)
            stages[name] = replace(table, place=entry.place, equation=entry)
    return stages


def _stages(
    linked: LinkedFile, tables: Mapping[str, StageTable], parts: dict[Path, Part], outer: tuple[Path, ...]
) -> dict[str, StageSpec]:
    file = linked.updated
    stages: dict[str, StageSpec] = {}

    def add(*keys: str) -> None:
        name, place = ".".join(keys), file.place("stage", *keys)
        if not all(map(_NAME.fullmatch, name.split("."))) or name in _RESERVED_STAGES:
            raise InputError(f'"{name}" cannot name a stage; use another word of letters, digits, - and _', place)
        entries = _entries(file, "stage", *keys)
        kind, use, remove = (entries.pop(key, None) for key in ("kind", "use", "remove"))
        if kind and use:
            raise InputError(f'stage "{name}" has both kind and use; give one', use.place)
        if (wiring := entries.pop("in", None)) and not isinstance(wiring.value, dict):
            raise InputError(f'stage "{name}": name the input, as in in.x = "signal"', wiring.place)
        if kind and isinstance(kind.value, ClassKind):
            kind = replace(kind, value=kind.value.stage)
        if use:
            use = replace(use, value=_read_part(use, linked.part(name), file.path, parts, outer))
        inner = [key for key, entry in entries.items() if isinstance(entry.value, dict) and not kind]
        settings = {key: entry for key, entry in entries.items() if key not in inner}
        inputs = _entries(file, "stage", *keys, "in")
        if kind or use or remove or inputs or settings or not inner:
            stages[name] = StageSpec(place, kind, use, inputs, settings, bool(remove and remove.value))
        for key in inner if len(keys) < MOST_NESTING else ():
            add(*keys, key)

    for name in tables:
        add(name)
    return stages


def _read_part(
    use: Entry, linked: LinkedFile, named_in: Path, parts: dict[Path, Part], outer: tuple[Path, ...]
) -> Path:
    path = linked.file.path
    chain = _deeper(outer, named_in, path, use.place)
    if path.resolve() not in parts:
        file = linked.updated
        if "scheme" in file.data:
            raise InputError(f"{path.name} is a scheme; a file to use starts with [part]", use.place)
        content = file.validate(PartFile)
        stages = merged({}, _with_logic(file, _stages(linked, content.stage, parts, chain), {}))
        outputs, elements = _entries(file, "output"), _entries(file, "elements")
        parts[path.resolve()] = Part(tuple(content.part.inputs), _settings(file), stages, outputs, elements)
    return path.resolve()
