"""A stage's manual entry, made from its class."""

import inspect
from typing import Any

from relayfw.extension.interface import REQUIRED, Field, choices, declared, without_none
from relayfw.extension.stage import Stage

_SIGNS = {"ge": "≥", "gt": ">", "le": "≤", "lt": "<"}


def describe_stage(stage: type[Stage]) -> dict[str, Any]:
    interface = stage.interface()
    description = inspect.cleandoc(stage.__doc__ or "")
    return {
        "family": stage.__module__.split(".")[1] if "." in stage.__module__ else "other",
        "summary": description.partition("\n")[0],
        "description": description,
        "inputs": {
            name: {"type": str(port), "default": _written(interface.input_defaults.get(name, REQUIRED))}
            for name, port in interface.inputs.items()
        },
        "outputs": {name: {"type": str(port)} for name, port in interface.outputs.items()},
        "settings": {
            name: {"type": _type(field), "default": _written(field.default), "doc": field.doc}
            for name, field in interface.settings.items()
        },
    }


def _type(field: Field) -> str:
    annotation = without_none(field.annotation)
    name = " or ".join(map(str, choices(annotation))) or str(declared(annotation) or annotation.__name__)
    return ", ".join([name, *(f"{_SIGNS[sign]} {limit:g}" for sign, limit in field.limits.items())])


def _written(default: Any) -> str:
    if default is REQUIRED or default is None:
        return "required" if default is REQUIRED else "optional"
    return (
        str(default).lower()
        if isinstance(default, bool)
        else f"{default:g}"
        if isinstance(default, float)
        else str(default)
    )
