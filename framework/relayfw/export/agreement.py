"""Holding the run that becomes an export's test vectors to the interpreter, one stage at a time.

Each stage is interpreted on the inputs that it had in the compiled run, so a threshold that rounding moves in one stage
is no difference in those after it. Within a stage, rounding is told from a mistake by interpreting it again with its
numbers jittered: what jitter can change, rounding can.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from relayfw.base.errors import InputError, RelayError
from relayfw.extension.stage import Stage
from relayfw.graph.schedule import Slot
from relayfw.graph.wires import whole
from relayfw.kernel import ir
from relayfw.kernel.ctext import FLOAT64
from relayfw.kernel.frontend.fields import change_field
from relayfw.runtime.compiled import host_program
from relayfw.runtime.interpreted import InterpretedProgram, RunningStage
from relayfw.runtime.playback import Playback
from relayfw.runtime.relay import Relay
from relayfw.runtime.target import Export

_TRIALS = 32
_SPREADS = 4.0
"""How far beyond the jittered runs a value may lie, in widths of their spread."""


@dataclass(frozen=True)
class _Arithmetic:
    name: str
    tolerance: float
    """Of a signal's usual size. A smaller difference needs no explaining."""
    jitter: float
    """Some tens of roundings."""
    dtype: type | None = None
    """None for fixed point, whose rounding goes by a variable's range and not by its value."""


_FLOAT64 = _Arithmetic("float64", 1e-9, 2.0**-46, np.float64)
_FLOAT32 = _Arithmetic("float32", 1e-4, 2.0**-19, np.float32)
_FIXED = _Arithmetic("fixed point", 1e-2, 2.0**-10)


def check_run(relay: Relay, playback: Playback, end: int, export: Export) -> list[str]:
    """Raises InputError if a stage is miscompiled. Gives a warning for each that fixed point may not hold."""
    if isinstance(relay.program(), InterpretedProgram):
        return []
    slots = playback.plans[end].in_domain("digital")
    is_fixed = not any(np.issubdtype(port.dtype, np.floating) for port in export.inputs.values())
    runs = _stage_runs(playback, end, slots, _FIXED if is_fixed else _FLOAT32)
    # Jitter may excuse a mistake too, so any stage that needs it must also be right in float64, where there is little.
    if suspects := slots if is_fixed else [run.slot for run in runs if run.difference(trials=0)]:
        program = relay.target.unrounded(relay.plans) or host_program(relay.plans, FLOAT64)
        for run in _stage_runs(Playback(relay.plans, program, playback.waveforms), end, suspects, _FLOAT64):
            if difference := run.difference():
                raise _refusal(run.slot, f"{difference}, so relayfw has miscompiled it")
    warnings = []
    for run in runs:
        if difference := run.difference():
            if not is_fixed:
                raise _refusal(run.slot, f"{difference}, so it is miscompiled or its numbers do not fit float32")
            warnings.append(f'stage "{run.slot.node.name}": {difference}; see to its binary points')
    return warnings


def _refusal(slot: Slot, cause: str) -> InputError:
    return InputError(f'stage "{slot.node.name}" ({slot.node.kind}): {cause}. Nothing was written', slot.node.place)


def _stage_runs(playback: Playback, end: int, slots: list[Slot], arithmetic: _Arithmetic) -> list["_StageRun"]:
    nodes = [slot.node for slot in slots]
    inputs = (signal for node in nodes for wire in node.inputs.values() for signal in wire.signals)
    playback.record([*inputs, *(signal for node in nodes for signal in node.outputs.values())])
    return [_StageRun(playback, end, slot, arithmetic) for slot in slots]


class _StageRun:
    """One stage in one run. Its outputs stand side by side as real columns, with a row for each tick."""

    def __init__(self, playback: Playback, end: int, slot: Slot, arithmetic: _Arithmetic) -> None:
        self.slot, self._arithmetic = slot, arithmetic
        node, ticks = slot.node, np.arange(playback.ticks(end))
        due = ticks[(ticks >= slot.start) & (ticks % slot.period == slot.phase)]
        self._row_of_tick = np.searchsorted(due, ticks, side="right")
        self._inputs = {}
        for port, wire in node.inputs.items():
            trace = playback.trace(wire, end).reshape(len(ticks), -1)
            late = slot.period if node.reads_previous else 0
            self._inputs[port] = np.concatenate([np.zeros_like(trace, shape=(late, trace.shape[1])), trace])[due]
        signals = node.outputs.values()
        self._compiled = _columns(playback.trace(whole(each), end).reshape(len(ticks), -1) for each in signals)
        self._legend = [
            (f"{each.port}[{k}]" if each.type.shape else each.port) + part
            for each in signals
            for k in range(each.type.size)
            for part in ((".real", ".imag") if each.type.kind == "complex" else ("",))
        ]
        kinds = [
            each.type.kind for each in signals for _ in range(each.type.size * (1 + (each.type.kind == "complex")))
        ]
        self._is_real = np.isin(kinds, ("float", "complex"))
        self._expected = self._interpreted(None)

    def difference(self, trials: int = _TRIALS) -> str | None:
        """The first that rounding does not explain, in words."""
        compiled, expected = self._compiled, self._expected
        low, high, may_be_nan = expected, expected, np.isnan(expected)
        with np.errstate(all="ignore"):
            sizes = np.nan_to_num(np.abs(expected), posinf=0)
            # The largest would not do, since a ratio is huge whenever its divisor passes zero.
            least_margin = self._arithmetic.tolerance * np.maximum(sizes, np.quantile(sizes, 0.9, axis=0))
            # Jitter does not reach a difference formed inside a step, whose root keeps only half its digits.
            squares_differ = np.abs(compiled * np.abs(compiled) - expected * np.abs(expected))
            may_be_root = self._is_real & bool(trials) & (self._arithmetic is _FLOAT32)
            as_root = may_be_root & (squares_differ <= self._arithmetic.jitter * sizes.max(axis=0) ** 2)
            for trial in range(trials + 1):
                margin = self._is_real * np.nan_to_num(least_margin + _SPREADS * (high - low))
                within = (compiled == expected) | ((compiled >= low - margin) & (compiled <= high + margin))
                if (explained := within | as_root | (np.isnan(compiled) & may_be_nan)).all():
                    return None
                if trial < trials and (other := self._jittered(trial)) is not None:
                    low, high, may_be_nan = np.fmin(low, other), np.fmax(high, other), may_be_nan | np.isnan(other)
        tick, column = np.argwhere(~explained)[0]
        return (
            f"on sample {tick} of the test vectors, output {self._legend[column]} is {compiled[tick, column]:.9g} in "
            f"{self._arithmetic.name} C but {expected[tick, column]:.9g} in Python, which is more than rounding"
        )

    def _jittered(self, trial: int) -> Any:
        try:
            return self._interpreted(_Jitter(self._arithmetic, trial))
        except RelayError:
            # Jitter can push an index outside its array.
            return None

    def _interpreted(self, jitter: "_Jitter | None") -> Any:
        node = self.slot.node
        running, kernel = RunningStage(node), node.compiled()
        inputs = [(jitter.input(each) if jitter else each).tolist() for each in self._inputs.values()]
        steps = []
        with np.errstate(all="ignore"):
            if jitter:
                jitter.shake(running.copies, kernel.settings)
            for row in zip(*inputs, strict=True):
                steps.append(running.step(dict(zip(self._inputs, row, strict=True))))
                if jitter:
                    jitter.shake(running.copies, kernel.state)
        outputs: Iterator[Any] = (
            np.array([[0] * each.type.size, *(step[each.name] for step in steps)], ir.DTYPES[each.type.kind])
            for each in node.outputs.values()
        )
        return _columns(outputs)[self._row_of_tick]


class _Jitter:
    """The first trial only rounds. Some of the others push every number one way, as the errors of a sum add up."""

    def __init__(self, arithmetic: _Arithmetic, trial: int) -> None:
        self._arithmetic = arithmetic
        self._random = np.random.default_rng(trial)
        self._size = arithmetic.jitter if trial or not arithmetic.dtype else 0.0
        self._bias = {2: 1.0, 3: -1.0}.get(trial, 0.0)

    def input(self, trace: Any) -> Any:
        return self._moved(trace, 0) if trace.dtype.kind in "fc" else trace

    def shake(self, stages: Sequence[Stage], fields: Mapping[str, ir.Type]) -> None:
        def shaken(value: Any) -> Any:
            return _like(value, self._moved(np.asarray(value) * 1.0, None))

        for path in (path for path, field in fields.items() if field.kind in ("float", "complex")):
            # An object that the class holds is shared with the relay.
            for stage in (each for each in stages if "." not in path or path.partition(".")[0] in vars(each)):
                change_field(stage, path, shaken)

    def _moved(self, values: Any, axis: int | None) -> Any:
        sizes = np.nan_to_num(np.abs(values), posinf=0)
        dtype = self._arithmetic.dtype
        sizes = self._size * (sizes if dtype else sizes.max(axis, initial=0))

        def moved(part: Any) -> Any:
            part = part + sizes * (self._bias or self._random.uniform(-1, 1, values.shape))
            return np.where(np.abs(part) < np.finfo(dtype).max, dtype(part), part) if dtype else part

        return moved(values.real) + 1j * moved(values.imag) if values.dtype.kind == "c" else np.asarray(moved(values))


def _like(value: Any, numbers: Any) -> Any:
    """The numbers in the same lists, tuples and arrays as the value has."""
    if isinstance(value, list | tuple):
        return type(value)(map(_like, value, numbers))
    return numbers if isinstance(value, np.ndarray) else numbers.item()


def _columns(traces: Iterable[Any]) -> Any:
    return np.hstack([each.view(float) if each.dtype.kind == "c" else each.astype(float) for each in traces])
