"""What a plugin can add. Hooks run once, at load time, and never per sample."""

from __future__ import annotations

from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING

import pluggy

from relayfw.extension.renames import RenamedKind

if TYPE_CHECKING:
    from relayfw.extension.stage import Stage
    from relayfw.extension.target import Target
    from relayfw.records.record import Reader

PROJECT = "relayfw"

hookspec = pluggy.HookspecMarker(PROJECT)
hookimpl = pluggy.HookimplMarker(PROJECT)


@hookspec
def relayfw_stages() -> Iterable[type[Stage]]:
    """Stage classes. Schemes name each by its `kind`."""
    return ()


@hookspec
def relayfw_renamed_kinds() -> Iterable[RenamedKind]:
    """Kinds that have been renamed, merged or retired. Schemes that name one still run, with a warning."""
    return ()


@hookspec
def relayfw_targets() -> Iterable[Target]:
    """Targets. `--target` names each by its `name`."""
    return ()


@hookspec(firstresult=True)
def relayfw_target_from_file(path: Path) -> Target | None:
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
