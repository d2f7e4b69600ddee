"""TOML files that remember the line of every key, so that errors can point at it."""

import re
import tomllib
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, ConfigDict, ValidationError

from relayfw.base.encoding import decode
from relayfw.base.errors import InputError, Place, unknown
from relayfw.base.textfile import read_bytes

MOST_BYTES = 1_000_000

KeyPath = tuple[str | int, ...]


class Table(BaseModel):
    """The base of every file schema: unknown keys, NaN and infinity are errors, and `true` is no number."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, strict=True, defer_build=True)


T = TypeVar("T", bound=BaseModel)

_STRING = r'"""(?:\\.|[^\\])*?"{3,5}|\'\'\'.*?\'{3,5}|"(?:\\.|[^"\\])*"|\'[^\']*\''
_TOKEN = re.compile(rf"{_STRING}|#[^\n]*|[\[\]{{}}\n]", re.DOTALL)
_KEY = re.compile(rf"(?:{_STRING}|[^=\"'])*")
# Web pages, word processors and East Asian keyboards leave these. In a file's name they may be meant.
_PLAIN_SPACES = str.maketrans("\xa0\u2002\u2003\u2007\u2009\u202f\u3000", " " * 7, "\u200b\u2060")
_FILE_NAME_OR_SPACE = re.compile(r"""("[^"\n=]*\.(?:toml|npy|npz|csv|json|txt)"|'[^'\n=]*\.toml')|[^\0-\x7f]""")


@dataclass(frozen=True)
class TomlFile:
    path: Path
    text: str
    data: dict[str, Any]

    def place(self, *keys: str | int) -> Place:
        """The line of a key, or of the nearest table around it."""
        while keys and keys not in self._lines:
            keys = keys[:-1]
        return Place(str(self.path), self._lines.get(keys, 1))

    def error(self, cause: str, *keys: str | int) -> InputError:
        return InputError(cause, self.place(*keys))

    def validate(self, schema: type[T]) -> T:
        """The file as `schema`, or an InputError for its first mistake."""
        try:
            return schema.model_validate(self.data)
        except ValidationError as invalid:
            # A misspelt key is also a missing one, and the misspelling is the better thing to report.
            mistake = min(invalid.errors(), key=lambda each: each["type"] != "extra_forbidden")
        keys = self._keys_in_file(mistake["loc"])
        if mistake["type"] == "extra_forbidden":
            cause = unknown("key", str(keys[-1]), _keys_allowed(schema, keys[:-1]))
            raise self.error(_within(keys[:-1], cause), *keys)
        if mistake["type"] == "missing":
            raise self.error(_within(keys, f'"{mistake["loc"][-1]}" is missing'), *keys)
        cause = mistake["msg"].removeprefix("Value error, ").removeprefix("Input ")
        cause = re.sub(r"a valid dictionary( or instance of \w+)?", "a table", cause)
        if mistake["type"] in ("list_type", "tuple_type") and isinstance(mistake["input"], dict):
            cause += f"; write its heading in double brackets, [[{'.'.join(map(str, keys))}]]"
        if mistake["type"] != "value_error" and not isinstance(mistake["input"], dict):
            cause += f", not {mistake['input']!r:.60}"
        raise self.error(_within(keys, cause), *keys)

    def _keys_in_file(self, location: KeyPath) -> KeyPath:
        """Drop what pydantic adds to a location: union members' names and keys that are absent."""
        keys: list[str | int] = []
        value: Any = self.data
        for key in location:
            in_list = isinstance(value, list) and isinstance(key, int) and key < len(value)
            if in_list or (isinstance(value, dict) and key in value):
                keys.append(key)
                value = value[key]
        return tuple(keys)

    @cached_property
    def _lines(self) -> dict[KeyPath, int]:
        lines: dict[KeyPath, int] = {}
        last_index: dict[KeyPath, int] = {}
        table: KeyPath = ()
        for line, statement in _statements(self.text):
            if statement.startswith("["):
                *outer, name = _dotted_key(statement)
                table = ()
                for key in outer:
                    table += (key, last_index[*table, key]) if (*table, key) in last_index else (key,)
                table += (name,)
                if statement.startswith("[["):
                    last_index[table] = last_index.get(table, -1) + 1
                    table += (last_index[table],)
                keys = table
            else:
                written = _KEY.match(statement)
                assert written
                keys = (*table, *_dotted_key(f"[{written[0]}]"))
            for length in range(1, len(keys) + 1):
                lines.setdefault(keys[:length], line)
        return lines


def read_toml(path: Path) -> TomlFile:
    # Keys and numbers are ASCII, so a wrong guess at a code page can only misspell comments and labels.
    text, _ = decode(read_bytes(path, MOST_BYTES), None, Place(str(path)), [])
    return parse_toml(text, path)


def parse_toml(text: str, path: Path) -> TomlFile:
    """`path` is what errors call the text."""
    text = re.sub(r"\r+\n?", "\n", text).lstrip("\ufeff").rstrip("\x1a\0")
    if text.translate(_PLAIN_SPACES) != text:
        text = _FILE_NAME_OR_SPACE.sub(lambda found: found[1] or found[0].translate(_PLAIN_SPACES), text)
    try:
        return TomlFile(path, text, tomllib.loads(text))
    except RecursionError:
        raise InputError("the values are nested too deeply", Place(str(path))) from None
    except ValueError as error:
        raise _syntax_error(path, text, str(error)) from error


def _syntax_error(path: Path, text: str, message: str) -> InputError:
    lines = text.rstrip("\n").split("\n")
    position = re.search(r" \(at line (\d+), column \d+\)| \(at end of document\)", message)
    line = min(int(position[1]), len(lines)) if position and position[1] else len(lines)
    cause = message[: position.start()] if position else message
    return InputError(f"not valid TOML: {cause.lower()} in {lines[line - 1].strip()!r:.80}", Place(str(path), line))


def _statements(text: str) -> Iterator[tuple[int, str]]:
    """Each header or assignment of a valid document, with the line on which it starts."""
    text += "\n"
    start, depth, line = 0, 0, 1
    for token in _TOKEN.finditer(text):
        depth += (token[0] in ("[", "{")) - (token[0] in ("]", "}"))
        if token[0] == "\n" and depth == 0:
            statement = text[start : token.start()].strip()
            if statement and not statement.startswith("#"):
                yield line, statement
            line += text.count("\n", start, token.end())
            start = token.end()


def _dotted_key(header: str) -> list[str]:
    keys = []
    value: Any = tomllib.loads(header)
    while isinstance(value, dict) and value:
        [(key, value)] = value.items()
        keys.append(key)
    return keys


def key_name(keys: KeyPath) -> str:
    return "".join(f"[{key + 1}]" if isinstance(key, int) else f".{key}" for key in keys).removeprefix(".")


def _within(keys: KeyPath, cause: str) -> str:
    return f"{key_name(keys)}: {cause}" if keys else cause


def _keys_allowed(schema: type[BaseModel], keys: KeyPath) -> list[str]:
    root = schema.model_json_schema()

    def forms(node: Any) -> list[dict[str, Any]]:
        if not isinstance(node, dict):
            return []
        if "$ref" in node:
            return forms(root["$defs"][node["$ref"].rpartition("/")[2]])
        return [node, *(form for option in node.get("anyOf") or node.get("oneOf") or [] for form in forms(option))]

    nodes = forms(root)
    for key in keys:
        children = [
            node.get("items")
            if isinstance(key, int)
            else node.get("properties", {}).get(key, node.get("additionalProperties"))
            for node in nodes
        ]
        nodes = [form for child in children for form in forms(child)]
    return [name for node in nodes for name in node.get("properties", {})]
