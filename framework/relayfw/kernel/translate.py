"""From a stage's `step`, or a host routine, to IR."""

from __future__ import annotations

import ast
import contextlib
import inspect
import typing
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from relayfw.base.errors import Place, SubsetError
from relayfw.kernel import ir
from relayfw.kernel.annotations import Declared, declared
from relayfw.kernel.frontend import calls, statements  # noqa: F401 (they add the syntax to the frame)
from relayfw.kernel.frontend.code import finished, tidy_names
from relayfw.kernel.frontend.fields import Fields, Reading, change_field, still_true
from relayfw.kernel.frontend.frame import Exit, Frame
from relayfw.kernel.frontend.inlining import as_given, new_kit, run_body, standalone
from relayfw.kernel.frontend.operators import items_of
from relayfw.kernel.frontend.session import Lessons
from relayfw.kernel.frontend.twins import lasting
from relayfw.kernel.frontend.values import FAILED, Items, Known, Refusal, Reported, Restart, View, described
from relayfw.kernel.interpret import interpreted
from relayfw.kernel.meaning import Meaning
from relayfw.kernel.semantics import conform


@dataclass(frozen=True, eq=False)
class Kernel:
    """A stage's code, for one set of input types and sizes."""

    step: ir.Function
    settings: dict[str, ir.Type]
    """The settings and the values from `setup` that the code reads. One inside an object has a dotted name."""
    state: dict[str, ir.Type]
    built_in: frozenset[str]
    """The numbers whose values became part of the code, such as sizes."""
    meaning: Meaning = field(default_factory=Meaning)
    fields: Mapping[str, ir.Kind] = field(default_factory=dict)
    """Every number and array that the Python reads, even those that the C has no need of."""

    def in_python(self, stage: Any) -> Callable[..., Any]:
        """A stage's own `step`, with the types that it has in C. The stage's fields are given those too."""
        for path, kind in self.fields.items():
            change_field(stage, path, partial(conform, form=kind))
        step: Callable[..., Any] = interpreted(stage.step, self.meaning)
        return step


@dataclass(frozen=True)
class Ports:
    """What a stage's class declares."""

    inputs: tuple[tuple[str, ir.Type], ...]
    outputs: tuple[tuple[str, ir.Kind], ...]
    are_several: bool
    """Whether `step` returns its outputs as a tuple."""
    state: tuple[tuple[str, ir.Kind | None], ...]
    """With the kind that an annotation gives a single number."""


@dataclass(frozen=True)
class _Kept:
    kernel: Kernel
    fields: Fields
    signature: object
    readings: list[Reading]


_kept: dict[tuple[type, Ports], list[_Kept]] = {}


def translate_stage(stage: Any, ports: Ports) -> Kernel:
    """Stages that differ only in their settings' values get the very same kernel."""
    earlier = _kept.setdefault((type(stage), ports), [])
    for each in earlier:
        fits = each.fields.signature(stage) == each.signature and still_true(each.readings)
        if fits and not each.fields.overflowing(stage):
            return each.kernel
    lessons = Lessons(Fields(stage, dict(ports.state)))
    while True:
        with contextlib.suppress(Restart):
            kernel, readings = _attempt(stage, ports, lessons)
            earlier.append(_Kept(kernel, lessons.fields, lessons.fields.signature(stage), readings))
            return kernel


def _attempt(stage: Any, ports: Ports, lessons: Lessons) -> tuple[Kernel, list[Reading]]:
    kit, function, fields = new_kit(lessons, on_host=False), type(stage).step, lessons.fields
    place = Place(function.__code__.co_filename, function.__code__.co_firstlineno)
    parameters = {name: ir.Var(name, "parameter", port_type) for name, port_type in ports.inputs}
    names = list(inspect.signature(function, follow_wrapped=False).parameters)
    if len(names) != len(parameters) + 1 or function.__code__.co_argcount != len(names):
        raise SubsetError.of([(place, "step is wrapped in a decorator that hides its parameters; remove that")])
    given = dict(zip(names, [Known(stage, ""), *as_given(parameters).values()], strict=True))
    try:
        frame = run_body(kit, function, given, ())
    except Refusal as refusal:
        raise SubsetError.of([(place, str(refusal))]) from None
    outputs: dict[str, ir.Var] = {}
    for each in frame.exits:
        with contextlib.suppress(Reported), frame.at(each.node), kit.code.into(each.path.tail):
            _give_outputs(frame, each, ports, outputs)
    if twins := lasting(frozenset().union(*(each.path.twins for each in frame.exits))) - lessons.twins:
        lessons.twins |= twins
        raise Restart
    notes = kit.session.notes
    for first, second in fields.overlapping():
        notes.refuse(place, f"self.{first} and self.{second} share memory; keep one, and slice or pass it in step")
    if refusals := [*notes.refusals(), *fields.overflowing(stage)]:
        raise SubsetError.of(refusals)
    body, variables = tidy_names(finished(kit.code.draft))
    used: dict[str, dict[str, ir.Type]] = {"setting": {}, "state": {}}
    for node in ir.walk(*body):
        if isinstance(node, ir.Var) and node.scope in used:
            used[node.scope][node.name] = node.type
    changes_state = any(getattr(memory, "scope", "") == "state" for memory, _ in kit.flow.changes)
    step = ir.Function(
        "step",
        list(parameters.values()),
        None,
        body,
        variables,
        list(outputs.values()),
        is_method=True,
        written=frozenset(["self"] * changes_state),
    )
    kinds = {path: each.type.kind for path, each in fields.variables.items()}
    kernel = Kernel(step, used["setting"], used["state"], frozenset(fields.built_in), notes.meaning(), kinds)
    return kernel, kit.session.readings


def _give_outputs(frame: Frame, end: Exit, ports: Ports, outputs: dict[str, ir.Var]) -> None:
    if end.value is FAILED or (isinstance(end.node, ast.FunctionDef) and any(x.value is FAILED for x in frame.exits)):
        return
    if isinstance(end.node, ast.FunctionDef):
        raise Refusal("step() can reach its end without a return")
    names, value = [name for name, _ in ports.outputs], end.value
    values = items_of(frame.kit, value) if ports.are_several and isinstance(value, Items) else [value]
    if len(values) != len(names) or isinstance(value, Known) or (ports.are_several and not isinstance(value, Items)):
        raise Refusal(f"step returns {described(value)} here; give each output once: {', '.join(names)}")
    for (name, kind), each in zip(ports.outputs, values, strict=True):
        numbers = frame.arrays.numbers(each)
        output = outputs.setdefault(name, ir.Var(name, "output", ir.Type(kind, numbers.type.shape)))
        if output.type.shape != numbers.type.shape or not output.type.size:
            raise Refusal(f"output {name} is {numbers.type} here; give it the same size, above zero, in every return")
        frame.arrays.store(View(output.type, output), numbers)
    frame.code.emit(ir.Return(None))


def translate_routine(function: Callable[..., Any]) -> ir.Function:
    hints, types = typing.get_type_hints(function), {}
    for name in inspect.signature(function).parameters:
        hint = declared(hints.get(name))
        if hint is None or hint.kind is None or hint == Declared("complex"):
            raise TypeError(f"annotate {name} of {function.__name__} as bool, int, float or an array type")
        types[name] = ir.Type(hint.kind, (ir.UNSIZED,) if hint.is_array else ())
    translated = standalone(function, types, on_host=True)
    if refusals := translated.notes.refusals():
        raise SubsetError.of(refusals)
    return translated.function
