"""The built-in stages, with a folder for each family."""

import pkgutil
from importlib import import_module

from relayfw import Stage, hookimpl, stages_in


@hookimpl
def relayfw_stages() -> list[type[Stage]]:
    modules = [import_module(module.name) for module in pkgutil.walk_packages(__path__, f"{__name__}.")]
    return [stage for module in modules for stage in stages_in(module)]
