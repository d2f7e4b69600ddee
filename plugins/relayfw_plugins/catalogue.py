"""Registers the shipped schemes, with their networks, parts and studies."""

from importlib.resources import files
from pathlib import Path

from relayfw import hookimpl


@hookimpl
def relayfw_scheme_folders() -> list[Path]:
    return [Path(str(files("relayfw_schemes")))]
