"""Schemes that are written in Python, as a dict or as TOML text, made to look like a file's."""

import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from relayfw.base.errors import InputError, Place
from relayfw.base.tomlfile import MOST_BYTES, KeyPath, TomlFile, key_name, parse_toml
from relayfw.extension.stage import Stage

TEXT, DICT = Path("<text>"), Path("<dict>")
"""What stands for the file's name."""


class _Dict(TomlFile):
    def place(self, *keys: str | int) -> Place:
        return Place(f"{self.path} {key_name(keys)}".strip())

    def error(self, cause: str, *keys: str | int) -> InputError:
        return super().error(cause.removeprefix(f"{key_name(keys)}: "), *keys)


class ClassKind(str):
    """A stage's kind that was given as its class. It is a word to the schema, and the class from then on."""

    stage: type[Stage]


def on_disk_path(file: TomlFile) -> Path | None:
    return None if file.path in (TEXT, DICT) else file.path


def written_in_python(scheme: object) -> TomlFile | None:
    """None for a scheme's name or path."""
    if isinstance(scheme, Mapping):
        try:
            return _Dict(DICT, "", _as_toml(scheme, ()))
        except RecursionError:
            raise InputError("the values are nested too deeply", Place(str(DICT))) from None
    if not isinstance(scheme, str | os.PathLike):
        raise InputError(f"a scheme is a name, a path, TOML text or a dict, not {scheme!r:.60}")
    if isinstance(scheme, str) and re.search(r"\n|=\s*[\"'{]", scheme) and not os.path.isfile(scheme):  # noqa: PTH113
        if len(scheme) > MOST_BYTES:
            raise InputError(f"the text is longer than the limit of {MOST_BYTES:,} characters", Place(str(TEXT)))
        return parse_toml(scheme, TEXT)
    return None


def _as_toml(value: Any, keys: KeyPath) -> Any:
    """A copy in the types that TOML has, so that the caller's later changes do not reach the scheme."""

    def refuse(cause: str) -> InputError:
        return InputError(cause, _Dict(DICT, "", {}).place(*keys))

    if isinstance(value, Mapping):
        if odd := [key for key in value if not isinstance(key, str)]:
            raise refuse(f"a key should be text, not {odd[0]!r:.60}")
        # In TOML, in.x is the key x of the table "in". A stage's name may hold dots as it stands.
        wires = {key: key[3:] for key in value if key.startswith("in.") and keys[:1] == ("stage",)}
        table = {key: _as_toml(each, (*keys, key)) for key, each in value.items() if key not in wires}
        if wires and isinstance(table.setdefault("in", {}), dict):
            table["in"] |= {port: _as_toml(value[key], (*keys, "in", port)) for key, port in wires.items()}
        return table
    if keys[-1] == "kind" and isinstance(value, type) and issubclass(value, Stage):
        kind = ClassKind(value.__name__)
        kind.stage = value
        return kind
    if isinstance(value, Stage):
        raise refuse(f"give the class {type(value).__name__} as the kind, and its settings beside it")
    if isinstance(value, np.ndarray | np.generic):
        if value.size > MOST_BYTES:
            raise refuse(f"the array has more than the limit of {MOST_BYTES:,} values")
        return value.tolist()
    if isinstance(value, list | tuple | range):
        return [_as_toml(each, (*keys, k)) for k, each in enumerate(value)]
    return str(Path(value).absolute()) if isinstance(value, os.PathLike) else value
