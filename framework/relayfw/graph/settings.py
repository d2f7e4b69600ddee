"""Evaluating a scheme's settings for one line, and holding each stage's to its annotations and limits."""

import cmath
import dataclasses
import operator
import os
import sys
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from relayfw.base.errors import InputError, unknown
from relayfw.extension.interface import REQUIRED, Declared, Field, choices, declared, without_none
from relayfw.extension.registry import registry
from relayfw.extension.stage import Stage
from relayfw.graph.expression import CONSTANTS, Namespace, evaluate
from relayfw.graph.flatten import FlatScheme, qualified
from relayfw.graph.language.ranges import out_of_range
from relayfw.graph.language.syntax import UNIT, ExpressionError, units_in
from relayfw.graph.language.units import (
    ANY,
    RMS,
    UNITS,
    Bases,
    converter,
    in_unit,
    mismatch,
    plain_unit,
    spelt,
    unit_in_name,
)
from relayfw.graph.scheme import OPTION, Entry
from relayfw.grid.chain import k0_at, pi_z1_at, z1_at
from relayfw.grid.network import Network
from relayfw.grid.quantities import line_data, system_data
from relayfw.kernel import ir

MOST_ELEMENTS = 100_000

_LIMITS = {
    "ge": (operator.ge, "at least"),
    "gt": (operator.gt, "above"),
    "le": (operator.le, "at most"),
    "lt": (operator.lt, "below"),
}
_NO_SCOPE = "."


class PerLane(tuple[Any, ...]):
    """A list given for a single value: one value for each copy of a repeated stage."""


def stage_class(flat: FlatScheme, name: str) -> type[Stage]:
    kind = flat.stages[name].kind
    assert kind is not None
    try:
        if isinstance(kind.value, type):
            kind.value.interface()  # type: ignore[attr-defined]
            return kind.value
        found: type[Stage] = registry().stages.find(str(kind.value))
    except InputError as error:
        is_missing = isinstance(kind.value, str) and "did you mean" not in error.cause
        hint = " (a stage in a file of your own needs --plugin FILE.py)" if is_missing else ""
        raise InputError(f'stage "{name}": {error.cause}{hint}', kind.place) from None
    return found


class Settings:
    def __init__(self, flat: FlatScheme, network: Network) -> None:
        self._flat = flat
        self.warnings: dict[str, None] = {}
        self._values: dict[tuple[str, str], Any] = {}
        self._pending: list[tuple[str, str]] = []
        line = line_data(network)
        self.bases = Bases(line, system_data(network), self._ratio)
        functions = {each.__name__: partial(each, line) for each in (z1_at, k0_at, pi_z1_at)}
        self.system_read: set[str] = set()
        """The members of `system` that expressions have asked for."""
        title, of_line, of_system = f'the network "{network.name}"', _members(line), _members(system_data(network))
        of_line |= functions

        def read_system(name: str) -> Any:
            self.system_read.add(name)
            return of_system[name]

        self._world = {
            "line": Namespace(title, of_line, of_line.__getitem__),
            "system": Namespace(title, of_system, read_system),
        }

    def of_scheme(self) -> dict[str, Any]:
        # A setting is known for a file by the stage that takes it.
        for stage in self._flat.stages:
            for name, field in stage_class(self._flat, stage).interface().settings.items():
                if without_none(field.annotation) is Path and name in self._flat.stages[stage].settings:
                    self._of_stage(stage, name)
        return {
            qualified(scope, name): self._in_range(scope, name)
            for scope, names in self._flat.scopes.items()
            for name in names.settings
        }

    def of_stage(self, stage: str) -> dict[str, Any]:
        interface = stage_class(self._flat, stage).interface()
        for name, entry in self._flat.stages[stage].settings.items():
            if name not in interface.settings:
                wiring = f"{name} is an input, so write in.{name}" if name in interface.inputs else ""
                plain = name in vars(stage_class(self._flat, stage))
                undeclared = f"its class must declare {name} with setting()" if plain else ""
                cause = wiring or undeclared or unknown("setting", name, interface.settings)
                raise InputError(f'stage "{stage}": {cause}', entry.place)
        return {name: self._of_stage(stage, name) for name in interface.settings}

    def of_entry(self, entry: Entry, subject: str, field: Field) -> Any:
        unit = unit_in_name(subject)
        return self._guarded(entry, subject, lambda: _fitted(self._evaluate(entry.value, entry.scope, unit), field))

    def constant(self, equation: Entry, text: str, unit: str) -> Any:
        """A piece of an equation. With no unit to go by, each quantity comes out in the plain one of its dimension."""
        # A signal's unit may be only a guess from its stage's input, so this is no error.
        if unit_in_name(text) and (cause := self._mismatch(equation.scope, text, unit)):
            self.warnings[f"{equation.place}: {cause}"] = None
        return self._evaluate(text, equation.scope, unit or ANY)

    def _mismatch(self, scope: str, name: str, unit: str) -> str | None:
        is_setting = scope in self._flat.scopes and name in self._flat.scopes[scope].settings
        return mismatch(name, self.unit(scope, name), unit) if is_setting else None

    def unit(self, scope: str, name: str) -> str:
        return self._flat.scopes[scope].settings[name].declared.unit_of(name)

    def limits(self, scope: str, name: str) -> tuple[float | None, float | None]:
        declared = self._flat.scopes[scope].settings[name].declared

        def limit(key: str, written: Any) -> float | None:
            if written is None or declared.place is None:
                return None
            return self._guarded(  # type: ignore[no-any-return]
                Entry(written, declared.place),
                f'setting "{qualified(scope, name)}": {key}',
                lambda: _scalar(self._evaluate(written, scope, self.unit(scope, name)), "float", Field(False)),
            )

        return limit("min", declared.min), limit("max", declared.max)

    def _ratio(self, name: str) -> float | None:
        if name not in self._flat.scheme.settings:
            return self._world["system"].get(name)  # type: ignore[no-any-return]
        ratio = self._of_scope("", name)
        if isinstance(ratio, list) and len(ratio) == 2 and all(isinstance(x, int | float) and x > 0 for x in ratio):
            ratio = ratio[0] / ratio[1]
        if isinstance(ratio, bool) or not isinstance(ratio, int | float) or ratio <= 0:
            cause = f'setting "{name}": should be a number above 0, or [primary, secondary], not {ratio!r:.60}'
            raise InputError(cause, self._flat.scheme.settings[name].place)
        return ratio

    def _of_scope(self, scope: str, name: str, *, is_file: bool = False) -> Any:
        entry = self._flat.scopes[scope].settings[name]

        def compute() -> Any:
            if entry.declared.keeps_value:
                raise ExpressionError("it has no value; write it as { value = ..., min = ..., max = ... }")
            if is_file:
                return self._file(entry)
            try:
                return self._evaluate(entry.value, entry.scope, self.unit(scope, name))
            except (ExpressionError, InputError) as error:
                # No stage takes this file, since a derived scheme gave it another or removed it.
                with suppress(ExpressionError, InputError):
                    return self._file(entry)
                raise error from None

        return self._once((scope, name), entry, f'setting "{qualified(scope, name)}"', compute)

    def _in_range(self, scope: str, name: str) -> Any:
        """The value is known before its limits are, so that two settings may limit each other."""
        entry, value = self._flat.scopes[scope].settings[name], self._of_scope(scope, name)
        if entry.declared.place:
            limits, unit = self.limits(scope, name), self.unit(scope, name)
            if cause := out_of_range(name, value, entry.value, unit, limits, self.bases):
                where = "" if entry.declared.place == entry.place else f" (the range is from {entry.declared.place})"
                raise InputError(f'setting "{qualified(scope, name)}": {cause}{where}', entry.place)
        return value

    def _file(self, entry: Entry) -> Path | None:
        """The file that a value names, itself or through a setting of the scheme or the part."""
        if entry.value is None:
            return None
        if not isinstance(entry.value, str | os.PathLike):
            raise ExpressionError(f"should be a file's name in quotes, not {entry.value!r:.60}")
        here = self._flat.scopes.get(entry.scope)
        name = entry.value.removeprefix("settings.") if isinstance(entry.value, str) else ""
        if here and name in here.settings and self._pending[-1] != (entry.scope, name):
            path = self._of_scope(entry.scope, name, is_file=True)
            if not isinstance(path, Path | None):
                raise ExpressionError(f'should be a file, but the setting "{name}" is {path!r:.60}')
            return path
        written = str(entry.value).replace("\\", "/")
        path = (entry.folder / written).absolute()
        path = self._flat.scheme.file_copies.get(path, path)
        # Unlike Path.is_file, this is False for a name that the system refuses.
        if not os.path.isfile(path):  # noqa: PTH113
            found = "is a folder" if os.path.isdir(path) else "does not exist"  # noqa: PTH112
            raise ExpressionError(f'the file "{written:.200}" {found} (it was looked for as {path!s:.400})')
        return path

    def _of_stage(self, stage: str, name: str) -> Any:
        spec, field = self._flat.stages[stage], stage_class(self._flat, stage).interface().settings[name]
        entry = spec.settings.get(name, Entry(field.default, spec.place, scope=_NO_SCOPE))
        if entry.value is REQUIRED:
            about = f" ({field.doc})" if field.doc else ""
            raise InputError(f'stage "{stage}": the setting {name} is missing{about}', spec.place)

        def compute() -> Any:
            annotation = without_none(field.annotation)
            if entry.value is None and (annotation is not field.annotation or name not in spec.settings):
                return None
            if annotation is Path:
                if path := self._file(entry if name in spec.settings else self._default_file(stage, name, entry)):
                    return path
                if annotation is field.annotation:
                    raise ExpressionError("should be a file's name, not None")
                return None
            if annotation is str or any(isinstance(each, str) for each in choices(annotation)):
                return _text(entry.value, choices(annotation))
            return _fitted(self._evaluate(entry.value, entry.scope, self._unit_of(stage, name), stage), field)

        return self._once((stage, name), entry, f"{self._flat.title(stage)}: {name}", compute)

    def _unit_of(self, stage: str, name: str) -> str:
        interface = stage_class(self._flat, stage).interface()
        if (declared := interface.settings[name].unit) in interface.inputs:
            return ANY
        if declared and not spelt(declared):
            raise ExpressionError(f"its class declares an {unknown('unit', declared, [*UNITS, *interface.inputs])}")
        return spelt(declared) or unit_in_name(name)

    def require_input_units(self, stage: str, units: Mapping[str, Sequence[str]]) -> None:
        """A setting that is in an input's unit can be held to that only once the stage is wired."""
        fields = stage_class(self._flat, stage).interface().settings
        for name, entry in self._flat.stages[stage].settings.items():
            wanted = {plain_unit(spelt(each)) for each in units.get(fields[name].unit, ()) if spelt(each)}
            for word in units_in(str(entry.value).replace("'", " ")) if wanted else ():
                if spelt(word) and plain_unit(spelt(word)) not in wanted:
                    cause = (
                        f"{name} is given in {word}, but input {fields[name].unit} is in {' and '.join(sorted(wanted))}"
                    )
                    raise InputError(f"{self._flat.title(stage)}: {cause}", entry.place)

    def _default_file(self, stage: str, name: str, entry: Entry) -> Entry:
        """A default is beside the module that declares it. A script's or a notebook's is in the working folder."""
        module = next(each.__module__ for each in stage_class(self._flat, stage).__mro__ if name in vars(each))
        file = module != "__main__" and getattr(sys.modules.get(module), "__file__", None)
        folder = Path(file).parent if file else self._flat.scheme.working_folder or Path()
        return dataclasses.replace(entry, folder=folder)

    def _once(self, key: tuple[str, str], entry: Entry, subject: str, compute: Callable[[], Any]) -> Any:
        if key not in self._values:
            if key in self._pending:
                circle = " -> ".join(qualified(*each) for each in (*self._pending[self._pending.index(key) :], key))
                raise InputError(f"{subject} depends on itself: {circle}", entry.place)
            self._pending.append(key)
            try:
                self._values[key] = self._guarded(entry, subject, compute)
            finally:
                self._pending.pop()
        return self._values[key]

    def _guarded(self, entry: Entry, subject: str, compute: Callable[[], Any]) -> Any:
        try:
            return compute()
        except ExpressionError as error:
            # A bad value is more likely in an option than in the file that has been working.
            sources = (each.place.source for each in self._flat.scheme.settings.values())
            options = [each for each in sources if each.startswith(OPTION.source) and each != entry.place.source]
            used = [each for each in options if each.split()[-1] in str(entry.value)]
            raise InputError(f"{subject}: {error}" + "".join(f" (see {each})" for each in used), entry.place) from None
        except RecursionError:
            raise InputError(f"{subject} is nested too deeply", entry.place) from None

    def _evaluate(self, value: Any, scope: str, unit: str, stage: str = "") -> Any:
        if isinstance(value, np.ndarray | np.generic):
            value = value.tolist()
        if isinstance(value, str):
            # A name that ends in a unit is a plain number, which may be meant for anything.
            if (cause := self._mismatch(scope, value, unit)) and not unit_in_name(value):
                raise ExpressionError(cause)
            return evaluate(value, partial(self._look_up, scope, unit, stage))
        if isinstance(value, list | tuple):
            items = [self._evaluate(each, scope, unit, stage) for each in value]
            if _count(items, MOST_ELEMENTS) > MOST_ELEMENTS:
                raise ExpressionError(f"a list may hold {MOST_ELEMENTS:,} numbers at most")
            return items
        if not isinstance(value, int | float | complex) or not abs(value) < 1e308:
            raise ExpressionError(f"should be a finite number or arithmetic in quotes, not {value!r:.60}")
        return value

    def _in_unit(self, scope: str, unit: str, name: str) -> Any:
        """A setting whose unit is not in its name is converted to wherever it is used."""
        value = self._of_scope(scope, name)
        return value if unit_in_name(name) else in_unit(value, self.unit(scope, name), unit, self.bases)

    def _look_up(self, scope: str, unit: str, stage: str, name: str) -> Any:
        here = self._flat.scopes.get(scope)
        settings, members = (here.settings, here.members) if here else ({}, [])
        siblings = stage_class(self._flat, stage).interface().settings if stage else {}
        if name in settings:
            return self._in_unit(scope, unit, name)
        if name.startswith(UNIT):
            word = name.removeprefix(UNIT)
            inner = unit if word == RMS else spelt(word)
            return converter(word, unit, self.bases), partial(self._look_up, scope, inner, stage)
        if name in self._world:
            return self._world[name]
        if name == "settings":
            return Namespace("settings", settings, partial(self._in_unit, scope, unit))
        if name in siblings and (stage, name) != self._pending[-1]:
            return self._of_stage(stage, name)
        if new_name := self._flat.renamed_kinds.settings(stage).get(name):
            return self._of_stage(stage, new_name)
        if name in members:
            member = qualified(scope, name)
            if member in self._flat.scopes:
                return Namespace(member, self._flat.scopes[member].settings, partial(self._in_unit, member, unit))
            if member in self._flat.aliases or not stage_class(self._flat, member).interface().settings:
                raise ExpressionError(f"{name} is a signal, which a setting cannot depend on")
            keys = {key: key for key in stage_class(self._flat, member).interface().settings}
            keys |= self._flat.renamed_kinds.settings(member)
            return Namespace(f'stage "{member}"', keys, lambda key: self._of_stage(member, keys[key]))
        if name in CONSTANTS:
            return CONSTANTS[name]
        raise ExpressionError(unknown("name", name, [*settings, *self._world, *CONSTANTS]))


def _members(data: Any) -> dict[str, Any]:
    return {each.name: getattr(data, each.name) for each in dataclasses.fields(data)}


def _count(value: Any, most: int) -> int:
    if not isinstance(value, list | tuple):
        return 1
    total = 1
    for each in value:
        total += _count(each, most - total)
        if total > most:
            break
    return total


def _text(value: Any, options: tuple[str, ...]) -> str:
    if options and value not in options:
        raise ExpressionError(unknown("choice", str(value), options))
    if not isinstance(value, str):
        raise ExpressionError(f"should be text in quotes, not {value!r:.60}")
    return value


def _fitted(value: Any, field: Field) -> Any:
    annotation = without_none(field.annotation)
    if options := choices(annotation):
        if value not in options:
            raise ExpressionError(f"should be one of {', '.join(map(str, options))}, not {value!r:.60}")
        return options[options.index(value)]
    wanted = declared(annotation)
    if wanted is None:
        return value
    if wanted.is_array:
        return _array(value, wanted, field)
    if not isinstance(value, list | tuple):
        return _scalar(value, wanted.kind, field)
    if wanted.kind == "complex" and len(value) == 2 and all(isinstance(each, int | float) for each in value):
        return complex(*value)
    return PerLane(_scalar(each, wanted.kind, field) for each in value)


def _array(value: Any, wanted: Declared, field: Field) -> Any:
    value_type = ir.type_of(value)
    if value_type is None or not value_type.shape or not value_type.size:
        raise ExpressionError(f"should be a list of numbers, or of equally long lists, not {value!r:.60}")
    kind = wanted.kind or value_type.kind
    elements = [_scalar(each, kind, field) for each in np.ravel(value).tolist()]
    return np.array(elements, ir.DTYPES[kind]).reshape(value_type.shape)


def _scalar(value: Any, kind: ir.Kind | None, field: Field) -> Any:
    if not isinstance(value, int | float | complex) or not cmath.isfinite(value):
        raise ExpressionError(f"should be a number, not {value!r:.60}")
    if kind is None:
        return value
    if (kind == "bool") != isinstance(value, bool):
        raise ExpressionError(
            f"should be {'true or false' if kind == 'bool' else 'a number'}, not {str(value).lower()}"
        )
    if isinstance(value, complex):
        if kind != "complex":
            raise ExpressionError(f"should be real, but is {value:.4g}; use abs(), .real or .imag")
        return value
    for name, limit in field.limits.items():
        holds, words = _LIMITS[name]
        if not holds(value, limit):
            raise ExpressionError(f"should be {words} {limit:g}, not {value:g}")
    if kind == "int":
        if abs(value - round(value)) > 1e-9 * max(1, abs(value)) or abs(value) > ir.INT_MAX:
            raise ExpressionError(f"should be a whole number that fits 32 bits, not {value:g}")
        return round(value)
    return ir.KINDS[kind](value)
