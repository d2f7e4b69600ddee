"""A processor, described by a TOML file and installed as a target."""

from pathlib import Path

from relayfw import Target, hookimpl
from relayfw_targets import read_processor


@hookimpl
def relayfw_targets() -> list[Target]:
    return [read_processor(Path(__file__).parent / "small-board.toml")]
