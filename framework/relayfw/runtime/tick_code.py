"""The C for a list of scheduled stages: their structs, their start-up and the calls of one tick."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from itertools import groupby
from typing import Any

import numpy as np

from relayfw.graph.node import Node
from relayfw.graph.schedule import Slot
from relayfw.graph.wires import Signal, Tap, Wire
from relayfw.kernel import ir
from relayfw.kernel.ctext import FLOAT64, Dialect, Member, Names, Struct, comment, indented, wrapped
from relayfw.kernel.emit import Emitter, Receiver
from relayfw.kernel.interleave import interleaved

# These keys hold a space, which no stage's name can.
AGE, STARTS, SIGNALS, PREVIOUS = "age ticks", "first tick", "signals ", "previous "
WARM = "warm "


def _tick_key(period: int) -> str:
    """The member of the state that counts the ticks of a period."""
    return f"tick of {period}"


def subscripts(value_type: ir.Type, flat_index: int) -> str:
    return "".join(f"[{k}]" for k in np.unravel_index(flat_index, value_type.shape)) if value_type.shape else ""


def copy_lines(target: str, source: str, value_type: ir.Type, dialect: Dialect) -> list[str]:
    """Copy a value element by element, converting it to the target's precision."""
    if value_type.shape:
        k = f"k{len(value_type.shape)}"
        inner = copy_lines(f"{target}[{k}]", f"{source}[{k}]", ir.Type(value_type.kind, value_type.shape[1:]), dialect)
        return [f"for (int {k} = 0; {k} < {value_type.shape[0]}; {k}++) {{", *indented(inner), "}"]
    if value_type == ir.COMPLEX:
        return [f"{target}.{part} = ({dialect.real}){source}.{part};" for part in ("re", "im")]
    return [f"{target} = {f'({dialect.real})' if value_type == ir.FLOAT else ''}{source};"]


class StageData:
    """One stage's settings and state as structs, with the settings' values."""

    def __init__(self, node: Node, stem: str, dialect: Dialect, names: Names) -> None:
        kernel = node.compiled()
        distinct = list({id(each): each for each in node.copies}.values())
        # State starts at zero. Any other start is a value like a setting's, and travels with the settings.
        self.initial = {
            f"initial {name}": name for name in kernel.state if any(np.any(getattr(each, name)) for each in distinct)
        }
        # Only the host computes in float64, and only it has vector instructions.
        may_interleave = node.lanes and dialect is FLOAT64 and not self.initial
        side_by_side = interleaved(kernel, node.lanes or 1) if may_interleave else None
        self.kernel = kernel = side_by_side or kernel
        self.is_interleaved = side_by_side is not None
        self.state_copies = None if self.is_interleaved else node.lanes
        types = kernel.settings | {key: kernel.state[name] for key, name in self.initial.items()}
        self._attributes = {key: self.initial.get(key, key) for key in types}
        self._node = node
        self.lanes_differ = any(
            not np.array_equal(getattr(each, name), getattr(distinct[0], name), equal_nan=True)
            for each in distinct[1:]
            for name in self._attributes.values()
        )
        settings, state = (
            Struct(names.new(f"relay_{stem}_{role}"), dialect, {key: Member(each) for key, each in members.items()})
            if members
            else None
            for role, members in (("settings", types), ("state", kernel.state))
        )
        self.receiver = Receiver(stem, settings, state)

    def fill(self, settings: Any) -> None:
        for key, name in self._attributes.items():
            values = [
                getattr(each, name) for each in (self._node.copies if self.lanes_differ else self._node.copies[:1])
            ]
            settings[key] = values if self.lanes_differ else values[0]


class TickCode:
    """The code refers to `settings` and `state`, which point to its two structs."""

    def __init__(
        self, name: str, slots: Sequence[Slot], emitter: Emitter, warm_up_ticks: int, outside: Callable[[Signal], str]
    ) -> None:
        self.slots = slots
        self._emitter = emitter
        self._dialect = dialect = emitter.dialect
        self._outside = outside
        self.stages = {slot.node.name: StageData(slot.node, slot.node.name, dialect, emitter.names) for slot in slots}
        # Stages that start together share one test, named after the first of them.
        self._starts = {warm_up_ticks: WARM}
        for slot in slots:
            if slot.start:
                self._starts.setdefault(slot.start, slot.node.name)
        self._warm_up_ticks = warm_up_ticks
        self._first_ticks = Struct(f"{name}_first_ticks", dialect, dict.fromkeys(self._starts.values(), Member(ir.INT)))
        self._periods = sorted({slot.period for slot in slots} - {1})
        self._delayed = [slot for slot in slots if slot.node.reads_previous and slot.node.domain != "channel"]

        signals = {
            each.name: Member(each.type, note=" ".join(dict.fromkeys(each.units)))
            for slot in slots
            for each in slot.node.outputs.values()
        }
        self.signals = Struct(f"{name}_signals", dialect, signals)
        self._previous = Struct(f"{name}_previous", dialect, port_members(self._delayed))
        settings = {STARTS: Member(self._first_ticks, note="when the relay may trip, and when each stage starts")}
        state = {AGE: Member(ir.INT, note="stops at the end of the warm-up")}
        state |= {_tick_key(period): Member(ir.INT) for period in self._periods}
        state[SIGNALS] = Member(self.signals)
        if self._delayed:
            state[PREVIOUS] = Member(self._previous)
        for slot in slots:
            node, data = slot.node, self.stages[slot.node.name]
            if data.receiver.settings:
                settings[node.name] = Member(data.receiver.settings, node.lanes if data.lanes_differ else None)
            if data.receiver.state:
                state[node.name] = Member(data.receiver.state, data.state_copies)
        self.settings = Struct(f"{name}_settings", dialect, settings)
        self.state = Struct(f"{name}_state", dialect, state)

    def declarations(self) -> list[str]:
        of_stages = [each for data in self.stages.values() for each in (data.receiver.settings, data.receiver.state)]
        structs = [*of_stages, self.signals, self._previous if self._delayed else None]
        structs += [self._first_ticks, self.settings, self.state]
        return [line for each in structs if each for line in each.declaration()]

    def settings_values(self) -> Any:
        values: Any = np.zeros((), self.settings.dtype)
        values[STARTS] = tuple(self._starts)
        with np.errstate(over="ignore"):
            for name, data in self.stages.items():
                if data.receiver.settings:
                    data.fill(values[name])
        return values

    @property
    def signals_offset(self) -> int:
        return self.state.offset(SIGNALS)

    def tick_offsets(self) -> dict[int, int]:
        """For each period, where the state counts its ticks."""
        return {period: self.state.offset(_tick_key(period)) for period in self._periods}

    def signal_offset(self, signal: Signal) -> int:
        return self.signals_offset + self.signals.offset(signal.name)

    def signal(self, signal: Signal) -> str:
        if signal.name not in self.signals.members:
            return self._outside(signal)
        return f"{self._in_state(SIGNALS)}.{self.signals.c_names[signal.name]}"

    def is_warm(self) -> str:
        return self._has_reached(self._warm_up_ticks)

    def init_lines(self) -> list[str]:
        lines = ["for (unsigned k = 0; k < sizeof *state; k++) {", "    ((unsigned char *)state)[k] = 0;", "}"]
        for slot in self.slots:
            data = self.stages[slot.node.name]
            copies = []
            for key, name in data.initial.items():
                assert data.receiver.settings and data.receiver.state
                settings, state = self._own_structs(slot.node)
                target, source = (
                    f"{state}.{data.receiver.state.c_names[name]}",
                    f"{settings}.{data.receiver.settings.c_names[key]}",
                )
                copies += copy_lines(target, source, slot.node.compiled().state[name], self._dialect)
            lines += _for_each_lane(slot.node, copies) if copies else []
        return lines

    def call_lines(self, slots: Iterable[Slot], received: Callable[[Node, str], str] | None = None) -> list[str]:
        """Run the stages that are due. `received` gives the other end's value of a channel's input."""
        lines = []
        for conditions, group in groupby(slots, self._conditions):
            lines += _only_if(conditions, [line for slot in group for line in self._call(slot.node, received)])
        return lines

    def end_of_tick_lines(self) -> list[str]:
        lines = []
        for slot in self._delayed:
            latches = [
                line
                for port, wire in slot.node.inputs.items()
                for line in self.store_lines(self._latch(slot.node, port), wire)
            ]
            lines += _only_if(self._conditions(slot, wait=False), latches)
        lines.append(f"if ({self.is_warm().replace('>=', '<')}) {self._in_state(AGE)}++;")
        for period in self._periods:
            counter = self._in_state(_tick_key(period))
            lines.append(f"{counter} = {counter} == {period - 1} ? 0 : {counter} + 1;")
        return lines

    def store_lines(self, target: str, wire: Wire) -> list[str]:
        if len(wire.taps) > 6 and wire.start == 0 and wire.signals[0].type == wire.type:
            return copy_lines(target, self.signal(wire.signals[0]), wire.type, self._dialect)
        return [f"{target}{subscripts(wire.type, k)} = {self.element(tap, wire)};" for k, tap in enumerate(wire.taps)]

    def element(self, tap: Tap | float, wire: Wire) -> str:
        kind, dialect = wire.type.kind, self._dialect
        if not isinstance(tap, tuple):
            return f"({dialect.complex})" * (kind == "complex") + dialect.initializer(ir.KINDS[kind](tap))
        text = self.signal(tap[0]) + subscripts(tap[0].type, tap[1])
        if tap[0].type.kind == kind:
            return text
        return f"({dialect.complex}){{({dialect.real}){text}, 0}}" if kind == "complex" else f"({dialect.real}){text}"

    def _in_state(self, key: str) -> str:
        return f"state->{self.state.c_names[key]}"

    def _latch(self, node: Node, port: str) -> str:
        return f"{self._in_state(PREVIOUS)}.{self._previous.c_names[f'{node.name}.{port}']}"

    def _has_reached(self, start: int) -> str:
        member = f"{self.settings.c_names[STARTS]}.{self._first_ticks.c_names[self._starts[start]]}"
        return f"{self._in_state(AGE)} >= settings->{member}"

    def _conditions(self, slot: Slot, *, wait: bool = True) -> list[str]:
        due = [f"{self._in_state(_tick_key(slot.period))} == {slot.phase}"] if slot.period > 1 else []
        return [*due, self._has_reached(slot.start)] if slot.start and wait else due

    def _own_structs(self, node: Node) -> tuple[str, str]:
        """A stage's settings and state, for the lane called `lane`; empty where it has none."""
        data = self.stages[node.name]
        settings = (
            data.receiver.settings and f"settings->{self.settings.c_names[node.name]}{'[lane]' * data.lanes_differ}"
        )
        state = data.receiver.state and self._in_state(node.name) + "[lane]" * bool(data.state_copies)
        return settings or "", state or ""

    def _call(self, node: Node, received: Callable[[Node, str], str] | None) -> list[str]:
        data = self.stages[node.name]
        step, names = data.kernel.step, Names(["lane", "in", "out", "vi", "end"])
        summary = (type(node.stage).__doc__ or "").strip().partition("\n")[0]
        title = comment(f'Stage "{node.name}" ({node.kind}, {node.rate_hz:g} Hz). {summary}')
        heading = "\n".join(wrapped([title, ""]))
        function = self._emitter.function(step, data.receiver, heading)
        arguments = [f"&{each}" for each in self._own_structs(node) if each]
        gathered = []
        for port, wire in node.inputs.items():
            source = wire.signals[0] if wire.start is not None else None
            offset = ""
            if node.reads_previous:
                text = received(node, port) if received else self._latch(node, port)
            elif not wire.type.shape:
                text = self.element(wire.taps[0], wire)
            elif source and (source.type == wire.type or len(source.type.shape) == 1):
                text, offset = self.signal(source), f" + {wire.start}" if wire.start else ""
            else:
                text = names.new(f"wire_{port}")
                gathered += [f"{self._dialect.declare(text, wire.type)};", *self.store_lines(text, wire)]
            arguments.append(f"{text}[lane{offset}]" if node.is_split(port) else text + offset)
        arguments += ["lane"] * data.is_interleaved
        for output in step.outputs:
            place = self.signal(node.outputs[output.name])
            arguments.append(place if output.type.shape else f"&{place}{'[lane]' * bool(node.lanes)}")
        call = _for_each_lane(node, [f"{function}({', '.join(arguments)});"])
        return ["{", *indented([*gathered, *call]), "}"] if gathered else call


def port_members(slots: Iterable[Slot]) -> dict[str, Member]:
    return {key: Member(wire.type) for key, wire in carried_wires(slots).items()}


def carried_wires(slots: Iterable[Slot]) -> dict[str, Wire]:
    """The inputs that delays carry to the next tick, or channels to the other end."""
    return {
        f"{slot.node.name}.{port}": wire
        for slot in slots
        for port, wire in slot.node.inputs.items()
        if not slot.node.is_clock(port)
    }


def _for_each_lane(node: Node, lines: list[str]) -> list[str]:
    return [f"for (int lane = 0; lane < {node.lanes}; lane++) {{", *indented(lines), "}"] if node.lanes else lines


def _only_if(conditions: Sequence[str], lines: list[str]) -> list[str]:
    return [f"if ({' && '.join(conditions)}) {{", *indented(lines), "}"] if conditions else lines
