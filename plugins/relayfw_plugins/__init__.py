"""The built-in stages, with a folder for each family."""

import pkgutil
from importlib import import_module

from relayfw import RenamedKind, Stage, hookimpl, stages_in
from relayfw_plugins.retired import RENAMED


@hookimpl
def relayfw_stages() -> list[type[Stage]]:
    modules = [import_module(module.name) for module in pkgutil.walk_packages(__path__, f"{__name__}.")]
    return [stage for module in modules for stage in stages_in(module)]


@hookimpl
def relayfw_renamed_kinds() -> list[RenamedKind]:
    return RENAMED
