"""What a plugin can add. Hooks never run per sample."""

from __future__ import annotations

from collections.abc import Iterable
from pathlib import Path
from typing import Any, Protocol

import pluggy

from relayfw.extension.reader import Reader
from relayfw.extension.renames import RenamedKind
from relayfw.extension.stage import Stage

PROJECT = "relayfw"

hookspec = pluggy.HookspecMarker(PROJECT)
hookimpl = pluggy.HookimplMarker(PROJECT)


class HasName(Protocol):
    """All that the registry knows of a `Target`, whose methods take the plans that are made of registered stages."""

    name: str


@hookspec
def relayfw_stages() -> Iterable[type[Stage]]:
    """Stage classes. Schemes name each by its `kind`."""
    return ()


@hookspec
def relayfw_renamed_kinds() -> Iterable[RenamedKind]:
    """Kinds that have been renamed, merged or retired. Schemes that name one still run, with a warning."""
    return ()


@hookspec
def relayfw_targets() -> Iterable[HasName]:
    """Targets. `--target` names each by its `name`."""
    return ()


@hookspec(firstresult=True)
def relayfw_target_from_file(path: Path) -> HasName | None:
    """The target that a file describes, for `--target my-chip.toml`; None for a file of another plugin's sort."""
    return None


@hookspec
def relayfw_readers() -> Iterable[Reader]:
    """Record readers. A file goes to the one that accepts it."""
    return ()


@hookspec
def relayfw_scheme_folders() -> Iterable[Path]:
    """Folders of schemes, each with optional `networks`, `parts` and `studies` folders inside."""
    return ()


@hookspec(firstresult=True)
def relayfw_report_run(path: Path, relay: Any, result: Any, event: str) -> bool | None:
    """Write a report of a `Relay`'s `Result` and say True, or leave this path to another plugin with None."""
    return None


@hookspec(firstresult=True)
def relayfw_report_sweep(path: Path, result: Any) -> bool | None:
    """Likewise for a `SweepResult`."""
    return None


@hookspec(firstresult=True)
def relayfw_report_replay(path: Path, result: Any) -> bool | None:
    """Likewise for the `Replays` of many records."""
    return None
