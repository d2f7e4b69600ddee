"""The built-in targets."""

from pathlib import Path

from relayfw import Target, hookimpl
from relayfw_targets.host import PythonTarget, SimTarget
from relayfw_targets.processor import read_processor


@hookimpl
def relayfw_targets() -> list[Target]:
    processors = sorted((Path(__file__).parent / "processors").glob("*.toml"))
    return [PythonTarget(), SimTarget(), *map(read_processor, processors)]
