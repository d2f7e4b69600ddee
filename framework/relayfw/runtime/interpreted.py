"""Running plans in Python, by calling each stage's own `step`."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from relayfw.base.arrays import Floats
from relayfw.extension.stage import CLOCK_PORT
from relayfw.graph.node import Node, blame, blamed_on
from relayfw.graph.schedule import Plan, Slot
from relayfw.graph.state_signals import StateSignal
from relayfw.graph.terminal import TERMINAL_PORTS
from relayfw.graph.wires import Signal, Wire
from relayfw.kernel import ir
from relayfw.runtime.target import Stepper, Traces

Values = dict[str, list[Any]]
"""The elements of each signal, or of each input."""


class RunningStage:
    """A node's own copies of its stage, whose state changes as they run."""

    def __init__(self, node: Node) -> None:
        self.node = node
        self.copies = [each.fresh_copy() for each in node.copies]
        self._steps = [node.in_python(each) for each in self.copies]
        self._named_outputs = node.stage.interface().named_outputs
        self._split = [node.is_split(port) for port in node.inputs]

    def step(self, inputs: Values) -> Values:
        node = self.node
        try:
            by_lane = [
                values if split else [_argument(values, wire.type) for _ in self._steps]
                for values, wire, split in zip(inputs.values(), node.inputs.values(), self._split, strict=True)
            ]
            results = [step(*arguments) for step, *arguments in zip(self._steps, *by_lane, strict=True)]
            by_port = zip(*results, strict=True) if self._named_outputs else [results]
            return {
                signal.name: _elements(values if node.lanes or not signal.type.shape else np.ravel(values[0]), signal)
                for signal, values in zip(node.outputs.values(), by_port, strict=True)
            }
        except Exception as error:
            raise blame(error, node.name, node.place) from error


def _argument(values: list[Any], value_type: ir.Type) -> Any:
    return np.array(values, ir.DTYPES[value_type.kind]).reshape(value_type.shape) if value_type.shape else values[0]


def _elements(values: Iterable[Any], signal: Signal) -> list[Any]:
    elements = list(map(ir.KINDS[signal.type.kind], values))
    if len(elements) != signal.type.size:
        raise ValueError(f"output {signal.port} changed from {signal.type.size} to {len(elements)} values")
    return elements


class _End:
    def __init__(self, plan: Plan, samples: Floats, probes: Sequence[Signal], start_ms: float) -> None:
        self._start_ms, self._tick_ms = start_ms, 1e3 / plan.graph.adc_rate_hz
        self._oversample = plan.graph.oversample
        self._samples = samples
        self.ticks = len(samples) // self._oversample
        self._probes = probes
        self._rows: list[list[list[Any]]] = [[] for _ in probes]
        self._stages = {name: RunningStage(slot.node) for name, slot in plan.slots.items()}
        self._analog, self._channels = plan.in_domain("analog"), plan.in_domain("channel")
        self._sampled = [*plan.in_domain("converter"), *self._channels, *plan.in_domain("digital")]
        self._delays = [slot for slot in plan.in_domain("digital") if slot.node.reads_previous]
        self._values = {
            each.name: _zeros(each.type) for slot in plan.slots.values() for each in slot.node.outputs.values()
        }
        self.previous = self.silence((*self._delays, *self._channels))

    def silence(self, slots: Iterable[Slot] | None = None) -> dict[str, Values]:
        return {
            slot.node.name: {port: _zeros(wire.type) for port, wire in slot.node.inputs.items()}
            for slot in (self._channels if slots is None else slots)
        }

    def advance(self, tick: int) -> dict[str, Values]:
        """Run one tick, and give what this end sends."""
        if tick >= self.ticks:
            return self.silence()
        for row in self._samples[tick * self._oversample : (tick + 1) * self._oversample].tolist():
            self._values |= {f"terminal.{port}": row[columns] for port, columns in TERMINAL_PORTS.items()}
            self._run(self._analog)
        for slot in self._channels:
            if CLOCK_PORT in slot.node.inputs:
                self.previous[slot.node.name][CLOCK_PORT] = [self._start_ms + tick * self._tick_ms]
        self._run(slot for slot in self._sampled if slot.is_due(tick))
        for slot in self._delays:
            if tick % slot.period == slot.phase:
                self.previous[slot.node.name] = self._inputs(slot.node)
        for rows, signal in zip(self._rows, self._probes, strict=True):
            rows.append(self._state(signal) if isinstance(signal, StateSignal) else self._values[signal.name])
        return {slot.node.name: self._inputs(slot.node) for slot in self._channels}

    def take_traces(self) -> Traces:
        """Those of the ticks since it was last asked."""
        taken, self._rows = self._rows, [[] for _ in self._probes]
        return {
            signal.name: np.array(rows, ir.DTYPES[signal.type.kind]).reshape(len(rows), *signal.type.shape)
            for signal, rows in zip(self._probes, taken, strict=True)
        }

    def _state(self, signal: Signal) -> list[Any]:
        stage = self._stages[signal.stage]
        with blamed_on(signal.stage, stage.node.place):
            return _elements(np.ravel([getattr(each, signal.port) for each in stage.copies]), signal)

    def _run(self, slots: Iterable[Slot]) -> None:
        for slot in slots:
            inputs = self.previous.get(slot.node.name) or self._inputs(slot.node)
            self._values |= self._stages[slot.node.name].step(inputs)

    def _inputs(self, node: Node) -> Values:
        return {port: self._read(wire) for port, wire in node.inputs.items()}

    def _read(self, wire: Wire) -> list[Any]:
        if wire.start is not None:
            return self._values[wire.signals[0].name][wire.start : wire.start + len(wire.taps)]
        convert = ir.KINDS[wire.type.kind]
        return [convert(self._values[tap[0].name][tap[1]] if isinstance(tap, tuple) else tap) for tap in wire.taps]


def _zeros(value_type: ir.Type) -> list[Any]:
    return [ir.KINDS[value_type.kind]()] * value_type.size


class InterpretedProgram:
    records_state = True

    def __init__(self, plans: Sequence[Plan], warnings: tuple[str, ...] = ()) -> None:
        self._plans = plans
        self.warnings = warnings

    def run(self, inputs: Sequence[Floats], probes: Sequence[Signal], start_ms: float) -> list[Traces]:
        return self.stepper(inputs, probes, start_ms).advance(max(map(len, inputs)))

    def stepper(self, inputs: Sequence[Floats], probes: Sequence[Signal], start_ms: float) -> Stepper:
        return _InterpretedRun([_End(*each, probes, start_ms) for each in zip(self._plans, inputs, strict=False)])


class _InterpretedRun:
    def __init__(self, ends: list[_End]) -> None:
        self._ends = ends
        self._tick = 0

    def advance(self, stop: int) -> list[Traces]:
        ends, first = self._ends, self._tick
        self._tick = min(stop, max(end.ticks for end in ends))
        with np.errstate(all="ignore"):
            for tick in range(first, self._tick):
                sent = [end.advance(tick) for end in ends]
                if len(ends) == 2:
                    ends[0].previous |= sent[1]
                    ends[1].previous |= sent[0]
        return [end.take_traces() for end in ends]
