"""A plan's digital stages, flattened, and the variable that each of their words belongs to."""

from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from relayfw import InputError
from relayfw.backend import Node, Plan, Signal, Tap, Wire, ir
from relayfw_targets.fixed_point.flatten import FlatStep, flatten
from relayfw_targets.fixed_point.syntax import is_real, is_size, owner

WHOLE = ""
"""Stands for the variable of an int or a bool, which has no binary point."""


@dataclass(frozen=True)
class Part:
    """A stage, or those of its lanes whose inputs share their binary points, such as the currents."""

    stage: str
    node: Node
    flat: FlatStep
    sources: dict[str, list[str]]
    """For each parameter, the variable of each of its elements."""

    def variable(self, word: ir.Expr) -> str:
        if isinstance(word, ir.Call) and is_size(word):
            return self.variable(word.arguments[0])
        holder = owner(word)
        if not isinstance(holder, ir.Var | ir.Table) or not is_real(holder.type):
            return WHOLE
        if holder.name not in self.sources or isinstance(holder, ir.Table):
            return f"{self.node.name}.{holder.name}"
        place = word.operand if isinstance(word, ir.Part) else word
        match place:
            case ir.Index(ir.Var(), ir.Const(int(position))):
                return self.sources[holder.name][position]
        return self.sources[holder.name][0]

    def field_values(self, attribute: str, lane: int) -> Any:
        """A setting, or the first value of a state, with complex numbers as pairs."""
        values, shape = np.asarray(getattr(self.node.copies[lane], attribute)), self.flat.fields[attribute].type.shape
        return values if values.shape == shape else np.stack([values.real, values.imag], axis=-1)


class Layout:
    def __init__(self, plan: Plan) -> None:
        self.plan = plan
        self.constants: dict[str, Any] = {}
        """The values of the settings, tables and constant inputs, by variable."""
        self.initial: dict[str, Any] = {}
        self._variables: dict[tuple[str, int], str] = {}
        self._taps: dict[tuple[str, int], Tap] = {}
        self.edges = [slot.node for slot in plan.slots.values() if slot.node.domain in ("converter", "channel")]
        """The stages outside the processor that feed it."""
        for signal in (each for node in self.edges for each in node.outputs.values()):
            groups = _grouped(signal.units)
            for group in groups:
                self._name_elements(signal, group, _group_name(signal.stage, group, groups))
        self.parts = [self._part(*each) for each in self._split([slot.node for slot in plan.in_domain("digital")])]

    def variable(self, tap: Tap) -> str:
        return self._variables[tap[0].name, tap[1]]

    def variables(self, subject: str, wire: Wire) -> list[str]:
        """The variable of each element of a wire in the original plan. Its constants are one, called `subject`."""
        if not is_real(wire.type):
            return [WHOLE] * len(wire.taps)
        if numbers := [tap for tap in wire.taps if not isinstance(tap, tuple)]:
            self.constants[subject] = np.array(numbers, float)
        return [self.variable(tap) if isinstance(tap, tuple) else subject for tap in wire.taps]

    def tap(self, tap: Tap) -> Tap:
        """Where an element of one of the plan's signals is, once stages have been split into parts."""
        return self._taps.get((tap[0].name, tap[1]), tap)

    def _name_elements(self, signal: Signal, elements: Iterable[int], stem: str) -> None:
        for k in elements:
            self._variables[signal.name, k] = f"{stem}.{signal.port}" if is_real(signal.type) else WHOLE

    def _split(self, nodes: Sequence[Node]) -> list[tuple[Node, str, list[int]]]:
        """Splitting a stage can split those that it feeds, round a loop too, so this repeats until nothing changes."""
        groups = {node.name: [list(range(node.lanes or 1))] for node in nodes}
        while True:
            found = [
                (node, _group_name(node.name, lanes, groups[node.name]), lanes)
                for node in nodes
                for lanes in groups[node.name]
            ]
            for node, name, lanes in found:
                for signal in node.outputs.values():
                    self._name_elements(signal, lanes if node.lanes else range(signal.type.size), name)
            finer = {node.name: _grouped(self._lane_sources(node)) for node in nodes}
            if finer == groups:
                return found
            groups = finer

    def _lane_sources(self, node: Node) -> list[Hashable]:
        wires = [wire for port, wire in node.inputs.items() if node.is_split(port) and is_real(wire.type)]
        return [
            tuple(self.variable(tap) if isinstance(tap := wire.taps[lane], tuple) else None for wire in wires)
            for lane in range(node.lanes or 1)
        ]

    def _part(self, whole: Node, name: str, lanes: list[int]) -> Part:
        node = whole if name == whole.name else _some_lanes(whole, name, lanes)
        for port, signal in node.outputs.items() if node is not whole else ():
            self._taps |= {(whole.outputs[port].name, lane): (signal, k) for k, lane in enumerate(lanes)}
        sources = {port: self.variables(f"{name}.in.{port}", wire) for port, wire in node.inputs.items()}
        try:
            flat = flatten(node.compiled(), [port for port, each in sources.items() if len(set(each)) > 1])
        except InputError as error:
            raise InputError(f'stage "{whole.name}": {error.cause}', error.place or whole.place) from None
        parameters = [each.name for each in flat.function.parameters]
        part = Part(whole.name, node, flat, dict(zip(parameters, sources.values(), strict=True)))
        for attribute, field in flat.fields.items():
            if is_real(field.type):
                values = np.array([part.field_values(attribute, lane) for lane in range(len(node.copies))], float)
                (self.constants if field.scope == "setting" else self.initial)[part.variable(field)] = values
        for table in ir.walk(*flat.function.body):
            if isinstance(table, ir.Table) and is_real(table.type):
                self.constants[part.variable(table)] = np.append(
                    self.constants.get(part.variable(table), ()), table.values
                )
        return part


def _grouped(marks: Iterable[Hashable]) -> list[list[int]]:
    groups: dict[Hashable, list[int]] = {}
    for position, mark in enumerate(marks):
        groups.setdefault(mark, []).append(position)
    return list(groups.values())


def _group_name(stage: str, group: list[int], groups: list[list[int]]) -> str:
    if len(groups) == 1:
        return stage
    unbroken = len(group) > 1 and group[-1] - group[0] == len(group) - 1
    return f"{stage}[{group[0]}:{group[-1] + 1}]" if unbroken else f"{stage}[{','.join(map(str, group))}]"


def _some_lanes(node: Node, name: str, lanes: list[int]) -> Node:
    def chosen(values: Sequence[Any]) -> tuple[Any, ...]:
        return tuple(values[lane] for lane in lanes)

    def narrower(value_type: ir.Type) -> ir.Type:
        return ir.Type(value_type.kind, (len(lanes),))

    inputs = {
        port: Wire(narrower(wire.type), chosen(wire.taps)) if node.is_split(port) else wire
        for port, wire in node.inputs.items()
    }
    outputs = {
        port: replace(each, stage=name, type=narrower(each.type), units=chosen(each.units), labels=chosen(each.labels))
        for port, each in node.outputs.items()
    }
    return replace(node, name=name, inputs=inputs, outputs=outputs, lanes=len(lanes), copies=chosen(node.copies))
