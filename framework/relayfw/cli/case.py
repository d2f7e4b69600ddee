"""A simulated case, from the options that describe it."""

import tomllib
from collections.abc import Callable
from pathlib import Path
from typing import Any

from relayfw.base.errors import InputError, Place
from relayfw.base.tomlfile import TomlFile
from relayfw.grid.events import Events
from relayfw.grid.fault import NO_FAULT, Fault


def read_case(
    make_fault: Callable[..., Fault], fault_type: str | None, of_fault: dict[str, Any], event_options: list[str] | None
) -> tuple[Fault | None, Events]:
    """`of_fault` has the fault's other fields, with None for each that was not given."""
    given = {name: value for name, value in {"type": fault_type, **of_fault}.items() if value is not None}
    written = event_options or []
    if fault_type is None or fault_type.lower() != NO_FAULT:
        return make_fault(**given), _events(written)
    for name in (each for each in given if each not in ("type", "angle")):
        raise InputError(f"--{name.replace('_', '-')} means nothing with --fault {NO_FAULT}")
    return None, _events([*written, f"angle={given['angle']}"] if "angle" in given else written)


def _events(written: list[str]) -> Events:
    """A key that takes a list may be given several times."""
    place = Place("--event")
    data: dict[str, Any] = {}
    for each in written:
        try:
            table = tomllib.loads(each)
        except (ValueError, RecursionError):
            raise InputError(
                f"write it as KEY=VALUE in TOML, with words in double quotes, not {each!r:.80}", place
            ) from None
        for key, value in table.items():
            both_lists = isinstance(value, list) and isinstance(data.get(key), list)
            data[key] = data[key] + value if both_lists else value
    try:
        return TomlFile(Path(), "", data).validate(Events)
    except InputError as error:
        raise InputError(error.cause, place) from None
