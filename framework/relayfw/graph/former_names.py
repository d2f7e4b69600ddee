"""Reading files that use the old names of a scheme's or a part's stages and settings.

A `[renamed]` table gives an old name's successor. Where that is not enough, a plugin keeps the scheme or the part as it
was released, and that form is read for any file that uses a name which only it has.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from relayfw.base.errors import InputError, Place
from relayfw.base.tomlfile import KeyPath, TomlFile, read_toml
from relayfw.extension.interface import ONLY_OUTPUT
from relayfw.extension.registry import registry
from relayfw.extension.renames import RenamedKind, renamed_warning
from relayfw.extension.shipped_files import Sort, find, release_of, released_forms, shipped_from
from relayfw.graph.in_python import on_disk_path
from relayfw.graph.language.syntax import called_kind
from relayfw.graph.mentions import SETTING, Keys, leaves, name_of, names_read, translated

MOST_NESTING = 16

Asked = dict[str, bool]
"""The dotted names that are asked of a file. True for one that the asker defines and reads, so may mean as its own."""

_BASE = ""
_EXTENDS = ("scheme", "extends")


@dataclass(frozen=True)
class _Rewritten(TomlFile):
    written: TomlFile
    written_keys: Mapping[KeyPath, KeyPath]

    def place(self, *keys: str | int) -> Place:
        return self.written.place(*self.written_keys.get(keys, keys))


class LinkedFile:
    """A scheme or a part, with the right form of the scheme that it extends and of each part that it uses."""

    def __init__(self, file: TomlFile, asked: Asked, outer: LinkedFile | None = None) -> None:
        self.file, self._asked = file, asked
        self._depth: int = outer._depth + 1 if outer else 0
        self._files: dict[tuple[Path, Sort, str], TomlFile] = outer._files if outer else {}
        self._parts: dict[Path, LinkedFile] = outer._parts if outer else {}
        self._warnings: dict[str, None] = outer._warnings if outer else {}
        self._links: dict[str, LinkedFile | InputError] = {}
        self._leaves = dict(leaves(file.data))
        self._stages = {
            ".".join(keys[1:-1]): keys
            for keys in self._leaves
            if keys[0] == "stage" and len(keys) > 2 and keys[-1] in ("kind", "use") and keys[-2] != "in"
        }
        self._settings, self._logic = self._table("settings"), self._table("logic")
        self._renamed = {".".join(keys[1:]): str(new) for keys, new in self._leaves.items() if keys[0] == "renamed"}

    @classmethod
    def user_of(cls, file: TomlFile) -> LinkedFile:
        """Stands for whoever loads a scheme, who is like an empty file that extends it."""
        user = cls(TomlFile(Path(), "", {"scheme": {"extends": ""}}), {})
        user._files[Path(), "scheme", ""] = file
        return user

    def asking(self, keys: Mapping[Keys, Any]) -> LinkedFile:
        """This file, or if these keys and values need other forms of the files below it, a copy linked to those."""
        names = [name for each in keys.items() for name in (name_of(each[0]), *names_read(*each)) if name]
        other = LinkedFile(self.file, dict.fromkeys(names, False))
        other._files = self._files
        other.base()
        return self if other._paths() == self._paths() else other

    def base(self) -> LinkedFile:
        return self._link(_BASE)

    def part(self, stage: str) -> LinkedFile:
        return self._link(stage if stage in self._stages else next(x for x in self._stages if self._below(x) == stage))

    @property
    def warnings(self) -> tuple[str, ...]:
        """Of all the files that have been read with this one."""
        return tuple(self._warnings)

    def translator(self, warn: Callable[[str], object]) -> Callable[[str], str]:
        """Gives today's name for one that this file holds."""

        def today(name: str) -> str:
            if (new := self._below(name)) != name:
                old_words, new_words = (each.removeprefix(SETTING).split(".") for each in (name, new))
                while len(old_words) > 1 < len(new_words) and old_words[-1] == new_words[-1]:
                    del old_words[-1], new_words[-1]
                warn(renamed_warning(".".join(old_words), ".".join(new_words)))
            return new

        return today

    @cached_property
    def updated(self) -> TomlFile:
        """The file with today's names for what it reaches in its base and its parts."""
        found: list[str] = []
        today = self.translator(found.append)
        new = {keys: translated(keys, value, today) for keys, value in self._leaves.items()}
        if not found:
            return self.file
        self._warnings |= dict.fromkeys(f"{self.file.path}: {each}" for each in found)
        data: dict[str, Any] = {}
        written_keys: dict[KeyPath, KeyPath] = {}
        for written, (keys, value) in new.items():
            table = data
            for key in keys[:-1]:
                table = table.setdefault(key, {}) if isinstance(table, dict) else table
            if not isinstance(table, dict) or keys[-1] in table:
                raise self.file.error(f'"{".".join(keys[1:])}" is given under both its old name and its new', *written)
            table[keys[-1]] = value
            for k in range(2, len(keys) + 1) if keys != written else ():
                written_keys.setdefault(keys[:k], written[: max(2, len(written) - len(keys) + k)])
        return _Rewritten(self.file.path, self.file.text, data, self.file, written_keys)

    def _table(self, *keys: str) -> Mapping[str, Any]:
        table = self.file.data
        for key in keys:
            table = inner if isinstance(inner := table.get(key), dict) else {}
        return table

    def _owner(self, name: str) -> tuple[str, str]:
        """The stage, equation or setting of this file that a name starts with, and the rest of the name."""
        words = name.removeprefix(SETTING).split(".")
        for k in () if name.startswith(SETTING) else range(min(len(words), MOST_NESTING), 0, -1):
            if (head := ".".join(words[:k])) in self._stages or head in self._logic:
                return head, ".".join(words[k:])
        return (SETTING + words[0], "") if words[0] in self._settings else (_BASE, name)

    def _below(self, name: str) -> str:
        """Today's name for one that this file holds. Its own `[renamed]` table is for others."""
        owner, rest = self._owner(name)
        if owner in self._logic:
            return name
        if owner and rest and (part := self._linked(owner)):
            return f"{self._below(owner)}.{part._today(rest)}"
        return base._today(name) if (base := self._linked(_BASE)) else name

    def _successor(self, name: str) -> str:
        bare = name.removeprefix(SETTING)
        for old in sorted(self._renamed, key=len, reverse=True):
            if f"{bare}.".startswith(f"{old}."):
                new = self._renamed[old] + bare[len(old) :]
                if bare == name:
                    return new
                return (new if "." in new else SETTING + new) if self._meaning(new) == "setting" else name
        return name

    def _today(self, name: str) -> str:
        return self._below(self._successor(name))

    def _meaning(self, name: str) -> object:
        """None if there is no such thing. It is equal in two forms of a file if either would serve."""
        if "part" in self.file.data:
            outputs, inputs = self._table("output"), self._table("part").get("inputs")
            if name in outputs or (not name and len(outputs) == 1):
                return "signal"
            if isinstance(inputs, list) and name in (f"in.{each}" for each in inputs):
                return "input"
        owner, rest = self._owner(name)
        if owner == _BASE:
            base = self._linked(_BASE)
            return "signal" if name in self._table("elements") else base and base._meaning(name)
        if owner.startswith(SETTING):
            return "setting"
        if owner in self._logic:
            # An equation that is one call of a kind is a stage of that kind.
            members = _members(called_kind(self._logic[owner])) or {"": "signal"}
            return {"kind": "equation", "remove": True, **members}.get(rest)
        keys = self._stages[owner]
        if rest in ("kind", "remove"):
            # A stage that takes another's place keeps its wiring, and its settings if it is of the same kind.
            return rest == "remove" or (self._leaves[keys], sorted(self._table(*keys[:-1], "in")))
        if rest.startswith("in.") and self._table(*keys[:-1], *rest.split(".")):
            # What follows reads the pieces by name, so a plain list cannot take the table's place.
            return "input in named pieces"
        part = self._linked(owner)
        return part._meaning(rest) if part else _members(str(self._leaves[keys])).get(rest)

    @cached_property
    def _asks(self) -> dict[str, Asked]:
        """What this file, and those that extend it, ask of its base and of each of its parts."""
        read = [name for each in self._leaves.items() for name in names_read(*each)]
        changed = [name for keys in self._leaves if keys[-1] != "use" and (name := name_of(keys))]
        passed_on = {self._successor(name): is_own for name, is_own in self._asked.items()}
        asks: dict[str, Asked] = {_BASE: {}}
        for name, is_own in (passed_on | dict.fromkeys([*read, *changed], False)).items():
            owner, rest = self._owner(name)
            asks.setdefault(owner, {})[rest] = is_own
        owners_read = {self._owner(name)[0] for name in read}
        asks[_BASE] |= {f"{name}.kind": name in owners_read for name in self._stages}
        asks[_BASE] |= {SETTING + name: SETTING + name in owners_read for name in self._settings}
        asks[_BASE] |= {name: False for name in self._logic if name not in owners_read}
        return asks

    def _paths(self) -> list[Path]:
        """The forms chosen for the parts that this file uses, and likewise down the schemes that it extends."""
        parts = [part.file.path for stage in self._stages if (part := self._linked(stage))]
        return [*parts, base.file.path, *base._paths()] if (base := self._linked(_BASE)) else parts

    def _linked(self, stage: str) -> LinkedFile | None:
        """A file that cannot be read is left for the reader to report."""
        keys = self._stages.get(stage, ()) if stage else _EXTENDS
        if keys in self._leaves and keys[-1] != "kind":
            with suppress(InputError):
                return self._link(stage)
        return None

    def _link(self, stage: str) -> LinkedFile:
        if stage not in self._links:
            try:
                self._links[stage] = self._choose("part" if stage else "scheme", stage)
            except InputError as error:
                self._links[stage] = error
        if isinstance(link := self._links[stage], InputError):
            raise link.with_traceback(None)
        return link

    def _choose(self, sort: Sort, stage: str) -> LinkedFile:
        keys = self._stages[stage] if stage else _EXTENDS
        place, name = self.file.place(*keys) if self._depth else None, str(self._leaves[keys])
        if self._depth > 2 * MOST_NESTING:
            raise InputError(f"files may be nested {MOST_NESTING} deep at most", place)
        if (key := (self.file.path, sort, name)) not in self._files:
            self._files[key] = read_toml(find(sort, name, named_in=on_disk_path(self.file), place=place))
        file = self._files[key]

        def linked(form: TomlFile, asked: Asked) -> LinkedFile:
            if sort == "part" and form.path not in self._parts:
                self._parts[form.path] = LinkedFile(form, {}, self)
            return self._parts[form.path] if sort == "part" else LinkedFile(form, asked, self)

        subject = f'{f"{place}: " if place else ""}the {sort} "{file.path.stem}"'
        if (release := release_of(file.path)) and not release_of(self.file.path):
            self._warnings[f"{subject} is retired, and is read as release {release} had it"] = None
        if not (forms := released_forms(file.path)):
            return linked(file, self._asks.get(stage, {}))
        today = linked(file, {})
        is_up_to_date = not self._asked and shipped_from(self.file.path) == shipped_from(file.path)
        for path in () if is_up_to_date or not self._asks.get(stage) else forms:
            earlier = linked(read_toml(path), {})
            if needed := today._lacks(earlier, self._asks.get(stage, {}), subject):
                self._warnings[f"{subject} is read as release {release_of(path)} had it, because of {needed}"] = None
                return earlier
        return today

    def _lacks(self, earlier: LinkedFile, asked: Asked, subject: str) -> str | None:
        """A name for which an earlier form of this file must be read instead."""
        gone, changed, new = [], [], []
        for name, is_own in asked.items():
            then, now = earlier._meaning(earlier._today(name)), self._meaning(self._today(name))
            shown = f'"{name.removeprefix(SETTING).removesuffix(".kind")}"'
            if then and not now and not is_own:
                gone.append(shown)
            elif (then and now != then) or (now and not then and is_own and name.endswith(".kind")):
                # The second is a stage of the asker's own, which would take the place of one that is new here.
                changed.append(shown)
            elif now and not then and not is_own:
                new.append(shown)
        if gone and new:
            then = f"{gone[0]} only as release {release_of(earlier.file.path)} had it"
            raise InputError(f"{subject} has {then}, and {new[0]} only as it is today; use the names of one of them")
        return None if new else next(iter(gone + changed), None)


def _members(kind: str) -> dict[str, str]:
    """What each name that may follow a stage's own stands for."""
    kinds = registry().stages
    if kind not in kinds and kind not in kinds.unlisted:
        return {}
    interface, rename = kinds.find(kind).interface(), kinds.renamed.get(kind, RenamedKind(kind, kind))
    is_single = len(interface.outputs) == 1 or ONLY_OUTPUT in rename.outputs
    return (
        dict.fromkeys([*interface.settings, *rename.settings], "setting")
        | dict.fromkeys([f"in.{port}" for port in (*interface.inputs, *rename.inputs)], "input")
        | dict.fromkeys([*interface.outputs, *rename.outputs, *[""] * is_single], "signal")
    )
