"""One stage of a graph, set up for its inputs and translated."""

from __future__ import annotations

import copy
import math
import traceback
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any, Literal

import numpy as np

from relayfw.base.errors import InputError, Place, RelayError, SubsetError
from relayfw.extension.interface import REQUIRED, Interface
from relayfw.extension.stage import CLOCK_PORT, Context, Stage
from relayfw.graph.settings import PerLane
from relayfw.graph.wires import MOST_WIDTH, Signal, Wire
from relayfw.kernel import ir
from relayfw.kernel.annotations import declared
from relayfw.kernel.interpret import interpreted
from relayfw.kernel.translate import Kernel, Ports, translate_stage

MOST_LANES = 4096

Domain = Literal["analog", "converter", "digital", "channel"]


@dataclass(frozen=True, eq=False)
class Node:
    name: str
    kind: str
    place: Place
    domain: Domain
    """Only the digital stages run on the relay's processor."""
    rate_hz: float
    settings: Mapping[str, Any]
    inputs: Mapping[str, Wire]
    outputs: Mapping[str, Signal]
    lanes: int | None
    """How many times a stage written for one value is repeated; None if it is not."""
    copies: tuple[Stage, ...]
    """The stage after `setup`, for each lane. Lanes that are alike share one, and none is ever stepped."""
    kernel: Kernel | SubsetError

    @property
    def stage(self) -> Stage:
        return self.copies[0]

    @property
    def reads_previous(self) -> bool:
        return self.stage.reads_previous or self.domain == "channel"

    def is_split(self, port: str) -> bool:
        """Whether each lane gets its own element of this input."""
        return bool(self.inputs[port].type.shape) and not self.stage.interface().inputs[port].is_array

    def is_clock(self, port: str) -> bool:
        return self.domain == "channel" and port == CLOCK_PORT

    def compiled(self) -> Kernel:
        if isinstance(self.kernel, SubsetError):
            heading = f'stage "{self.name}" ({self.kind}): '
            raise SubsetError.of(self.kernel.refusals, heading, ". It still runs with --target python")
        return self.kernel

    def in_python(self, stage: Stage) -> Callable[..., Any]:
        """The `step` of a fresh copy of this node's stage, with the arithmetic that it has in C."""
        if isinstance(self.kernel, SubsetError):
            return interpreted(getattr(stage, "step"))  # type: ignore[no-any-return]  # noqa: B009
        return self.kernel.in_python(stage)


class _Bypass(Stage):
    """Stands in for a transducer when the input has been through a real one."""

    ratio = 1.0

    def step(self, x: float) -> float:
        return x * self.ratio


def blame(error: Exception, name: str, place: Place) -> RelayError:
    """Whatever a stage's own code raised, as an error that names the stage."""
    if isinstance(error, RelayError):
        return error if error.place else InputError(f'stage "{name}": {error.cause}', place)
    if isinstance(error, MemoryError):
        return InputError(f'stage "{name}" needs more memory than this machine has', place)
    frame = traceback.extract_tb(error.__traceback__)[-1]
    refusal = type(error) is ValueError and (frame.line or "raise").startswith("raise")
    cause = str(error) if refusal else f"{type(error).__name__} at {frame.filename}:{frame.lineno}: {error}"
    return InputError(f'stage "{name}": {cause}', place)


@contextmanager
def blamed_on(name: str, place: Place) -> Iterator[None]:
    try:
        yield
    except Exception as error:
        raise blame(error, name, place) from error


def count_lanes(interface: Interface, inputs: Mapping[str, Wire], settings: Mapping[str, Any]) -> int | None:
    widths = {
        f"input {port}": each.type.size
        for port, each in inputs.items()
        if each.type.shape and not interface.inputs[port].is_array
    }
    widths |= {f"setting {name}": len(value) for name, value in settings.items() if isinstance(value, PerLane)}
    if not widths:
        return None
    listed = " but ".join(f"{what} has {width} values" for what, width in widths.items())
    if len(set(widths.values())) > 1:
        raise ValueError(f"{listed}; they should be equally many, or single")
    if any(each.is_array for each in interface.outputs.values()):
        raise ValueError(f"{listed}, where one is needed")
    if not 1 <= (lanes := max(widths.values())) <= MOST_LANES:
        raise ValueError(f"{listed}; a stage is repeated from 1 to {MOST_LANES} times")
    return lanes


def lane_settings(settings: Mapping[str, Any], lane: int) -> dict[str, Any]:
    return {name: value[lane] if isinstance(value, PerLane) else value for name, value in settings.items()}


def set_up(node: Node, context: Context, *, recorded: bool) -> Node:
    """Fill in the copies, the kernel and the outputs of a node that has its inputs and one fresh stage."""
    stage_class = type(node.stage)
    types = {port: ir.Type(each.type.kind) if node.is_split(port) else each.type for port, each in node.inputs.items()}
    units = {port: each.units for port, each in node.inputs.items()}
    one_each = any(isinstance(value, PerLane) for value in node.settings.values())
    made: dict[Any, Stage] = {}
    copies = []
    for lane in range(node.lanes or 1):
        lane_units = {port: each[lane if node.is_split(port) else 0] for port, each in units.items()}
        if (key := lane if one_each else tuple(lane_units.values())) not in made:
            made[key] = stage_class(**copy.deepcopy(lane_settings(node.settings, lane)))
            made[key].setup(replace(context, input_types=types, input_units=lane_units))
            _finish(made[key])
        copies.append(made[key])
    if recorded and stage_class.role == "transducer":
        return _bypassed(set_up(node, context, recorded=False), copies)
    kernel, output_types = _translated(list(made.values()), types)
    node = replace(node, copies=tuple(copies), kernel=kernel)
    return replace(node, outputs={port: _signal(node, port, each) for port, each in output_types.items()})


def _finish(stage: Stage) -> None:
    """Check what `setup` left, and give each piece of state memory of its own, as it has in C."""
    for name in stage.interface().state:
        value = getattr(stage, name)
        if value is REQUIRED:
            raise ValueError(f"the state {name} has no value; give it one in state() or in setup")
        if isinstance(value, list | np.ndarray) and _starts_from_another(stage, name):
            setattr(stage, name, value := value.copy())
        if isinstance(value, list) and ir.type_of(value):
            # In place, so that whatever else holds the list is seen to share it.
            value[:] = _own_rows(value)
    fill_samples: object = stage.fill_samples
    if not isinstance(fill_samples, Real) or not 0 <= float(fill_samples) < math.inf:
        raise ValueError(f"fill_samples should be a number of samples, not {stage.fill_samples!r}")
    if not isinstance(stage.units, Mapping) or not isinstance(stage.labels, Mapping):
        raise ValueError('units and labels are given for each output, as in units = {"out": "A"}')


def _own_rows(value: Any) -> Any:
    return list(map(_own_rows, value)) if isinstance(value, list) else copy.copy(value)


def _starts_from_another(stage: Stage, name: str) -> bool:
    """A slice that `setup` took of the state is no such start: it is meant to follow the state, and stays as it is."""
    array = getattr(stage, name)
    if any(each is array for key, each in vars(stage).items() if key != name):
        return True
    base = getattr(array, "base", None)
    return base is not None and not any(base is getattr(stage, each) for each in stage.interface().state)


def _bypassed(node: Node, copies: list[Stage]) -> Node:
    stand_ins: list[Stage] = []
    for each in copies:
        stand_ins.append(stand_in := _Bypass())
        stand_in.ratio = float(each.ideal_gain)
    [source, *_], [signal, *others] = node.inputs.values(), node.outputs.values()
    if others or signal.port != "out" or signal.type != source.type or source.type.kind != "float":
        raise ValueError("a transducer needs one float output, shaped like its first input, for replay to bypass it")
    if not node.lanes and source.type.shape:
        node, stand_ins = replace(node, lanes=source.type.size), stand_ins * source.type.size
    kernel, _ = _translated(stand_ins[:1], {"x": ir.FLOAT})
    return replace(node, inputs={"x": source}, copies=tuple(stand_ins), kernel=kernel)


def _translated(stages: list[Stage], types: Mapping[str, ir.Type]) -> tuple[Kernel | SubsetError, dict[str, ir.Type]]:
    interface = stages[0].interface()
    generic: ir.Kind = next((types[port].kind for port, each in interface.inputs.items() if each.kind is None), "float")
    kinds: dict[str, ir.Kind] = {port: each.kind or generic for port, each in interface.outputs.items()}
    hints = {name: declared(each.annotation) for name, each in interface.state.items()}
    state = tuple((name, hint.kind if hint and not hint.is_array else None) for name, hint in hints.items())
    ports = Ports(tuple(types.items()), tuple(kinds.items()), interface.named_outputs, state)
    try:
        kernel = translate_stage(stages[0], ports)
    except SubsetError as error:
        try:
            shapes = _trial_shapes(stages[0], types)
        except Exception as failure:
            ending = f". In Python, on zeros, it raises {type(failure).__name__}: {failure}"
            raise SubsetError.of(error.refusals, ending=ending) from failure
        return error, {port: ir.Type(kind, shape) for (port, kind), shape in zip(kinds.items(), shapes, strict=True)}
    for other in stages[1:]:
        if translate_stage(other, ports) is not kernel:
            raise ValueError("its copies differ in a size or a type; use a stage of its own for each")
    outputs = {each.name: each.type for each in kernel.step.outputs}
    for port, annotated in interface.outputs.items():
        if annotated.is_array != bool(outputs[port].shape):
            raise ValueError(f"step returns {outputs[port]} for {port}, but its annotation says {annotated}")
    return kernel, outputs


def _trial_shapes(stage: Stage, types: Mapping[str, ir.Type]) -> list[tuple[int, ...]]:
    """Code outside the subset is asked for its shapes by running it once on zeros."""
    interface = stage.interface()
    if not any(each.is_array for each in interface.outputs.values()):
        return [() for _ in interface.outputs]
    with np.errstate(all="ignore"):
        result = interpreted(getattr(stage.fresh_copy(), "step"))(*(each.zeros() for each in types.values()))  # noqa: B009
    return [np.shape(each) for each in (result if interface.named_outputs else [result])]


def _signal(node: Node, port: str, lane_type: ir.Type) -> Signal:
    signal_type = ir.Type(lane_type.kind, (node.lanes,)) if node.lanes else lane_type
    size = signal_type.size
    if size > MOST_WIDTH:
        raise ValueError(f"an output may have {MOST_WIDTH:,} values at most")
    alike = [name for name, each in node.inputs.items() if each.type.size == size]

    def described(given: str | tuple[str, ...] | None, attribute: str) -> tuple[str, ...]:
        if given in node.inputs:
            inherited: tuple[str, ...] = getattr(node.inputs[str(given)], attribute)
            return inherited if len(inherited) == size else inherited[:1] * size
        return tuple(given) if isinstance(given, tuple | list) and len(given) == size else (str(given or ""),) * size

    # With nothing declared, a filter's output is in its input's unit, and any output's elements keep their names.
    keeps_unit = len(node.inputs) == 1 and alike and signal_type.kind in ("float", "complex")
    units = described(node.stage.units.get(port, alike[0] if keeps_unit else None), "units")
    labels = described(node.stage.labels.get(port, alike[0] if alike else None), "labels")
    return Signal(node.name, port, signal_type, node.rate_hz, units, labels)
