"""The built-in stages, one family a module."""

import pkgutil
from importlib import import_module

from relayfw import Stage, hookimpl, stages_in


@hookimpl
def relayfw_stages() -> list[type[Stage]]:
    families = [import_module(f"{__name__}.{module.name}") for module in pkgutil.iter_modules(__path__)]
    return [stage for family in families for stage in stages_in(family)]
