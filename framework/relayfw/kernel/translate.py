"""From a stage's `step`, or a host routine, to IR."""

from __future__ import annotations

import inspect
import typing
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from typing import TYPE_CHECKING, Any

import numpy as np

from relayfw.extension.interface import REQUIRED, Declared, declared
from relayfw.kernel import ir, prelude
from relayfw.kernel.expressions import Known
from relayfw.kernel.operations import Refusal, constant, require_c_int, widen
from relayfw.kernel.source import any_name_changed
from relayfw.kernel.statements import FunctionTranslator

if TYPE_CHECKING:
    from relayfw.extension.stage import Stage


@dataclass(frozen=True, eq=False)
class Kernel:
    """A stage's code, for one set of input types and sizes."""

    step: ir.Function
    settings: dict[str, ir.Type]
    """The settings and the values from `setup` that the code reads."""
    state: dict[str, ir.Type]
    built_in: frozenset[str]
    """The attributes whose values became part of the code: sizes and texts."""


_kernels: dict[Any, list[tuple[Kernel, dict[str, Any]]]] = {}


def translate_stage(stage: Stage, inputs: Mapping[str, ir.Type], outputs: Mapping[str, ir.Kind]) -> Kernel:
    """Stages that differ only in their settings' values get the very same kernel."""
    if any_name_changed():
        _kernels.clear()
        _shared_helpers.clear()
    forms = tuple((name, _form(value)) for name, value in vars(stage).items())
    earlier = _kernels.setdefault((type(stage), tuple(inputs.items()), tuple(outputs.items()), forms), [])
    for kernel, values in earlier:
        if all(_same(getattr(stage, name), value) for name, value in values.items()):
            return kernel
    kernel = _translate_stage(stage, inputs, outputs)
    earlier.append((kernel, {name: getattr(stage, name) for name in kernel.built_in}))
    return kernel


def _same(value: Any, earlier: Any) -> bool:
    try:
        return value is earlier or bool(value == earlier)
    except ValueError:
        # An object that holds arrays has no plain answer.
        return False


def _form(value: Any) -> object:
    """All that translation can learn from an attribute without building its value in."""
    value_type = ir.type_of(value)
    if value_type and value_type.kind == "int" and value_type.size:
        return value_type, np.asarray(value).dtype, ir.INT_MIN <= np.min(value) <= np.max(value) <= ir.INT_MAX
    return value_type or type(value)


def _translate_stage(stage: Stage, inputs: Mapping[str, ir.Type], outputs: Mapping[str, ir.Kind]) -> Kernel:
    owner = _Owner(stage)
    parameters = [ir.Var(name, "parameter", port_type) for name, port_type in inputs.items()]
    step = FunctionTranslator(getattr(type(stage), "step"), owner, outputs).translate(parameters, None, is_method=True)  # noqa: B009
    fields: dict[str, dict[str, ir.Type]] = {"setting": {}, "state": {}}
    for function in (*callees(step), step):
        for node in ir.walk(*function.body):
            if isinstance(node, ir.Var) and node.scope in fields:
                fields[node.scope][node.name] = node.type
    return Kernel(step, fields["setting"], fields["state"], frozenset(owner.built_in))


def translate_routine(function: Callable[..., Any]) -> ir.Function:
    hints = _hints(function)
    parameters = []
    for name in inspect.signature(function).parameters:
        hint = hints.get(name)
        if hint is None or hint.kind is None or hint == Declared("complex"):
            raise TypeError(f"annotate {name} of {function.__name__} as bool, int, float or an array type")
        parameters.append(ir.Var(name, "parameter", ir.Type(hint.kind, (ir.UNSIZED,) if hint.is_array else ())))
    translator = FunctionTranslator(function, _Owner(None, on_host=True), None)
    return translator.translate(parameters, hints.get("return"), is_method=False)


def callees(function: ir.Function) -> list[ir.Function]:
    """Every function that this one reaches, each after those that it calls."""
    found: dict[ir.Function, None] = {}
    for node in ir.walk(*function.body):
        if isinstance(node, ir.Call) and node.function not in found:
            found |= dict.fromkeys((*callees(node.function), node.function))
    return list(found)


# Plain helpers do not depend on the stage that calls them, so all stages share one translation and one C function.
_shared_helpers: dict[Any, ir.Function] = {}


class _Owner:
    def __init__(self, stage: Stage | None, *, on_host: bool = False) -> None:
        self.stage: Any = stage
        self.on_host = on_host
        self.built_in: set[str] = set()
        self._methods: dict[Any, ir.Function] = {}
        self._in_progress: set[Any] = set()

    def field(self, name: str, *, as_size: bool) -> ir.Expr | Known:
        value = getattr(self.stage, name)
        state = self.stage.interface().state.get(name)
        if value is REQUIRED:
            raise Refusal(f"self.{name} has no value; give it one in state() or in setup")
        value_type = ir.type_of(value)
        if value_type is None:
            if state:
                raise Refusal(f"the state self.{name} must be a number or a numpy array, not a {type(value).__name__}")
            if not inspect.ismethod(value):
                self.built_in.add(name)
            return Known(value)
        if not value_type.size:
            raise Refusal(f"self.{name} is an empty array; give it at least one element")
        require_c_int(value, f"self.{name}")
        if state:
            hint = declared(state.annotation)
            kind = (
                ir.widest(hint.kind, value_type.kind) if hint and hint.kind and not hint.is_array else value_type.kind
            )
            return ir.Var(name, "state", ir.Type(kind, value_type.shape))
        if as_size and value_type == ir.INT:
            self.built_in.add(name)
            return constant(value)
        return ir.Var(name, "setting", value_type)

    def call(self, function: Callable[..., Any], arguments: Sequence[ir.Expr]) -> ir.Call:
        names = list(_parameter_names(getattr(function, "__func__", function)))
        is_method = inspect.ismethod(function)
        if inspect.ismethod(function):
            if function.__self__ is not self.stage:
                raise Refusal(f"{function.__name__}() belongs to another object; make it a plain function")
            function, names = function.__func__, names[1:]
        if len(names) != len(arguments):
            raise Refusal(f"{function.__name__}() takes {len(names)} argument(s) in the kernel subset")
        hints = _hints(function)
        arguments = [_as_declared(each, hints.get(name)) for name, each in zip(names, arguments, strict=True)]
        key = (function, self.on_host and function.__module__ != prelude.__name__, *(each.type for each in arguments))
        known = self._methods if is_method else _shared_helpers
        if key not in known:
            if function in self._in_progress:
                raise Refusal(f"{function.__name__}() calls itself, so it has no fixed cost; use a for loop")
            self._in_progress.add(function)
            parameters = [ir.Var(name, "parameter", each.type) for name, each in zip(names, arguments, strict=True)]
            translator = FunctionTranslator(function, self, None)
            known[key] = translator.translate(parameters, hints.get("return"), is_method=is_method)
            self._in_progress.remove(function)
            if function.__module__ == prelude.__name__ and function.__name__ in prelude.HOST_BUILTINS:
                known[key].host_builtin = function.__name__
        return ir.Call(known[key], tuple(arguments), known[key].result or ir.BOOL)


def _as_declared(argument: ir.Expr, hint: Declared | None) -> ir.Expr:
    if hint and hint.is_array and not argument.type.shape:
        raise Refusal(f"a single {argument.type} is passed where an array is needed")
    return widen(argument, hint.kind) if hint and hint.kind and not hint.is_array else argument


@cache
def _parameter_names(function: Callable[..., Any]) -> tuple[str, ...]:
    return tuple(inspect.signature(function).parameters)


@cache
def _hints(function: Callable[..., Any]) -> dict[str, Declared | None]:
    try:
        return {name: declared(hint) for name, hint in typing.get_type_hints(function).items()}
    except NameError as error:
        raise Refusal(f"an annotation of {function.__name__}() cannot be resolved: {error}") from None
