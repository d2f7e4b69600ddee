"""The built-in targets, and processors from users' files."""

from pathlib import Path

from relayfw import Target, hookimpl
from relayfw_targets.c67x.target import C67x
from relayfw_targets.cortex_m4 import CortexM4
from relayfw_targets.facts import read_facts
from relayfw_targets.host import PythonTarget, SimTarget
from relayfw_targets.processor import Processor

__all__ = ["read_processor"]

_FAMILIES = {"c": Processor, "c67x": C67x, "cortex-m4": CortexM4}


def read_processor(path: str | Path) -> Target:
    """The target that a TOML file describes. It is named after the file."""
    facts = read_facts(Path(path))
    return _FAMILIES[facts.processor.family](Path(path).stem, facts)


@hookimpl
def relayfw_targets() -> list[Target]:
    processors = sorted((Path(__file__).parent / "processors").glob("*.toml"))
    return [PythonTarget(), SimTarget(), *map(read_processor, processors)]


@hookimpl(trylast=True)
def relayfw_target_from_file(path: Path) -> Target | None:
    return read_processor(path) if path.suffix.lower() == ".toml" else None
