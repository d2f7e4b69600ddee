"""Finding and replacing the names of stages and settings in a scheme's TOML, before it is checked."""

import re
from collections.abc import Callable, Iterator, Mapping
from typing import Any

Keys = tuple[str, ...]

SETTING = "settings."
"""Starts the name of a scheme's own setting, which a stage may share."""

_NO_CALL_OR_KEYWORD = r"(?!\s*(?:\(|=[^=]))"
_IN_WIRE = re.compile(rf"(?<![\w.-])[^\W\d][\w.-]*+{_NO_CALL_OR_KEYWORD}")
_IN_ARITHMETIC = re.compile(rf"(?<![\w.])[^\W\d][\w.]*+{_NO_CALL_OR_KEYWORD}")
_WIRE_TABLES = ("output", "logic", "elements")
_TEXT_KEYS = ("kind", "use", "doc", "unit")
_DEEPEST = 40


def leaves(table: Mapping[str, Any], outer: Keys = ()) -> Iterator[tuple[Keys, Any]]:
    for key, value in table.items():
        if isinstance(value, dict) and value and len(outer) < _DEEPEST:
            yield from leaves(value, (*outer, key))
        else:
            yield (*outer, key), value


def assigned_keys(name: str) -> Keys:
    """Where a file would have what `--set` calls `name`."""
    words = name.removeprefix(SETTING).split(".")
    return ("settings" if len(words) == 1 else "stage", *words)


def name_of(keys: Keys) -> str | None:
    """The setting, or the detail of a stage, that a key gives a value."""
    if len(keys) > 1 and keys[0] in ("settings", "stage"):
        return SETTING + keys[1] if keys[0] == "settings" else ".".join(keys[1:])
    return None


def names_read(keys: Keys, value: Any) -> list[str]:
    names: list[str] = []

    def note(name: str) -> str:
        names.append(name)
        return name

    with_names(keys, value, note)
    return names


def with_names(keys: Keys, value: Any, change: Callable[[str], str], depth: int = 0) -> Any:
    """A key's value, with `change` applied to each name that it reads."""
    if isinstance(value, list) and depth < _DEEPEST:
        return [with_names(keys, each, change, depth + 1) for each in value]
    is_read = keys[0] in ("settings", "stage", "schedule", *_WIRE_TABLES) and keys[-1] not in _TEXT_KEYS
    if not (is_read and isinstance(value, str)):
        return value
    if keys[0] in _WIRE_TABLES or "in" in keys:
        return _IN_WIRE.sub(lambda name: change(name[0]), value)
    return _IN_ARITHMETIC.sub(
        lambda name: change(name[0]) if "." in name[0] else change(SETTING + name[0]).removeprefix(SETTING), value
    )


def translated(keys: Keys, value: Any, today: Callable[[str], str]) -> tuple[Keys, Any]:
    """A key and its value with today's names."""
    value = with_names(keys, value, today)
    if (name := name_of(keys)) and (new := today(name)) != name:
        if keys[0] == "settings":
            return (*assigned_keys(new), *keys[2:]), value
        # A stage's setting may have become the scheme's own.
        keys = assigned_keys(new) if len(keys) > 2 else ("stage", *new.split("."))
    return keys, value
