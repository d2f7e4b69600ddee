"""A stage's ports and fields, read from its annotations so that nothing is declared twice."""

import inspect
import types
import typing
from dataclasses import dataclass, field, is_dataclass, replace
from typing import Any, Literal

from relayfw.base.errors import InputError
from relayfw.kernel.annotations import Declared as Declared
from relayfw.kernel.annotations import declared as declared

REQUIRED: Any = object()
ONLY_OUTPUT = "out"


@dataclass(frozen=True)
class Field:
    """A setting or a piece of state."""

    is_state: bool
    default: Any = REQUIRED
    doc: str = ""
    limits: dict[str, float] = field(default_factory=dict)
    annotation: Any = None
    unit: str = ""


@dataclass(frozen=True)
class Interface:
    inputs: dict[str, Declared]
    input_defaults: dict[str, Any]
    outputs: dict[str, Declared]
    named_outputs: bool
    settings: dict[str, Field]
    state: dict[str, Field]


def without_none(annotation: Any) -> Any:
    if typing.get_origin(annotation) in (typing.Union, types.UnionType):
        members = [member for member in typing.get_args(annotation) if member is not type(None)]
        if len(members) == 1:
            return members[0]
    return annotation


def choices(annotation: Any) -> tuple[Any, ...]:
    return typing.get_args(annotation) if typing.get_origin(annotation) is Literal else ()


def read_interface(stage: type[Any]) -> Interface:
    name = stage.__name__
    if not inspect.isfunction(step := getattr(stage, "step", None)):
        raise InputError(f"{name} has no step method")
    if is_dataclass(stage) or sum("__init__" in vars(each) for each in stage.__mro__[:-1]) > 1:
        raise InputError(f"{name} needs no @dataclass or __init__; use setting(), state() and setup(self, ctx)")
    if len(inspect.signature(stage.setup).parameters) < 2:
        raise InputError(f"{name}.setup needs a parameter for its surroundings: setup(self, ctx)")
    try:
        hints, field_hints = typing.get_type_hints(step), typing.get_type_hints(stage)
    except NameError as error:
        raise InputError(f"an annotation of {name} cannot be resolved: {error}") from error
    parameters = list(inspect.signature(step).parameters.values())[1:]
    if not parameters:
        raise InputError(f"{name}.step needs at least one input")
    if any(each.kind is not each.POSITIONAL_OR_KEYWORD for each in parameters):
        raise InputError(f"{name}.step may only have plain parameters, one for each input")

    def port(annotation: Any, what: str) -> Declared:
        if (port_type := declared(annotation)) is None:
            raise InputError(
                f"annotate {what} of {name}.step as bool, int, float, complex, Bools, Ints, Floats or Complexes"
            )
        return port_type

    result = hints.get("return")
    if hasattr(typing.get_origin(result), "_fields"):
        result = typing.get_origin(result)
    named_outputs = inspect.isclass(result) and issubclass(result, tuple) and hasattr(result, "_fields")
    outputs = typing.get_type_hints(result) if named_outputs else {ONLY_OUTPUT: result}
    if typing.get_origin(result) is tuple and typing.get_args(result):
        named_outputs, outputs = True, {f"{ONLY_OUTPUT}{k}": each for k, each in enumerate(typing.get_args(result))}
    fields = {
        key: replace(value, annotation=field_hints.get(key, type(value.default)))
        for base in reversed(stage.__mro__)
        for key, value in vars(base).items()
        if isinstance(value, Field)
    }
    return Interface(
        inputs={each.name: port(hints.get(each.name), f'the input "{each.name}"') for each in parameters},
        input_defaults={each.name: each.default for each in parameters if each.default is not each.empty},
        outputs={
            key: port(
                hint, f'the output "{key}"' if named_outputs else "the result (a NamedTuple or tuple[...] for several)"
            )
            for key, hint in outputs.items()
        },
        named_outputs=named_outputs,
        settings={key: each for key, each in fields.items() if not each.is_state},
        state={key: each for key, each in fields.items() if each.is_state},
    )
