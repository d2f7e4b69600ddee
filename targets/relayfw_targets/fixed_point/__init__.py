"""Processors with 16-bit fixed-point arithmetic."""

from pathlib import Path

from relayfw import Target, hookimpl
from relayfw.backend import read_toml
from relayfw_targets.fixed_point.target import read_fixed_point


@hookimpl
def relayfw_targets() -> list[Target]:
    return [read_fixed_point(Path(__file__).with_name("tms32010.toml"))]


@hookimpl(tryfirst=True)
def relayfw_target_from_file(path: Path) -> Target | None:
    return read_fixed_point(path) if "fixed_point" in read_toml(path).data else None
