"""The built-in stages, with a folder for each family."""

import pkgutil
from importlib import import_module

from relayfw import RenamedKind, Stage, hookimpl, renamed_module, stages_in
from relayfw_plugins.retired import RENAMED, RENAMED_MODULES

_MODULES = [module.name for module in pkgutil.walk_packages(__path__, f"{__name__}.")]

for _old in RENAMED_MODULES.split():
    renamed_module(f"{__name__}.{_old}", *_MODULES)


@hookimpl
def relayfw_stages() -> list[type[Stage]]:
    return [stage for module in _MODULES for stage in stages_in(import_module(module))]


@hookimpl
def relayfw_renamed_kinds() -> list[RenamedKind]:
    return RENAMED
