"""A plan in the processor's words, or in floats that are observed. Either goes to the usual code generator."""

import copy
from dataclasses import replace
from typing import Any

from relayfw.backend import Node, Plan, Signal, Tap, Wire, ir
from relayfw_targets.fixed_point.edges import converting
from relayfw_targets.fixed_point.layout import Layout, Part
from relayfw_targets.fixed_point.points import LARGEST, Points, words
from relayfw_targets.fixed_point.quantise import Quantiser, Sites, too_wide
from relayfw_targets.fixed_point.syntax import call, is_real


class Lowering:
    def __init__(self, layout: Layout, points: Points | None, sites: Sites) -> None:
        """With no points, the stages stay in floating point and count each variable's values."""
        self.layout = layout
        self._points = points
        self._sites = sites
        self.too_wide: dict[str, int] = {}
        """The largest int that no word holds, for each stage that has one."""
        plan = layout.plan
        nodes = {node.name: [converting(node, layout, points, sites)] for node in layout.edges}
        for part in layout.parts:
            nodes.setdefault(part.stage, []).append(self._node(part))
        self._signals = {
            signal.name: self._with_step_in_units(signal, node)
            for each in nodes.values()
            for node in each
            for signal in node.outputs.values()
        }
        slots = {
            node.name: replace(slot, node=node if node.domain == "analog" else self._rewired(node))
            for name, slot in plan.slots.items()
            for node in nodes.get(name, [slot.node])
        }
        outputs = {name: self._wire(f"output.{name}", wire) for name, wire in plan.graph.outputs.items()}
        graph = replace(plan.graph, nodes={name: slot.node for name, slot in slots.items()}, outputs=outputs)
        self.plan: Plan = replace(plan, graph=graph, slots=slots)
        for name, slot in plan.slots.items():
            self._note_too_wide(name, [slot.period, slot.start])
        if plan.warm_up_ticks > LARGEST and not self.too_wide:
            self._note_too_wide(next(reversed(list(plan.slots))), [plan.warm_up_ticks])

    def tap(self, tap: Tap) -> Tap:
        """Where an element of one of the original plan's signals is now."""
        signal, index = self.layout.tap(tap)
        return self._signals.get(signal.name, signal), index

    def _note_too_wide(self, stage: str, values: Any) -> None:
        if wide := too_wide(values):
            self.too_wide[stage] = max([*wide, self.too_wide.get(stage, 0)], key=abs)

    def _node(self, part: Part) -> Node:
        fields, stages = part.flat.fields, [copy.copy(each) for each in part.node.copies]
        for lane, stage in enumerate(stages):
            for attribute, field in fields.items():
                values = part.field_values(attribute, lane)
                if field.type.kind == "int":
                    self._note_too_wide(part.stage, values)
                if self._points and field.type.kind != "bool":
                    values = words(values, self._points[part.variable(field)])
                setattr(stage, field.name, values)
        if self._points:
            quantiser = Quantiser(part, self._points, self._sites)
            step = quantiser.function()
            self._note_too_wide(part.stage, quantiser.too_wide)
        else:
            step = replace(part.flat.function, body=tuple(self._observed(x, part) for x in part.flat.function.body))
        settings, state = (
            {each.name: each.type for each in fields.values() if each.scope == scope} for scope in ("setting", "state")
        )
        kernel = replace(part.node.compiled(), step=step, settings=settings, state=state)
        return replace(part.node, kernel=kernel, copies=tuple(stages))

    def _observed(self, node: Any, part: Part) -> Any:
        if not isinstance(node, ir.Assign):
            return ir.with_children(node, lambda child: self._observed(child, part))
        if not is_real(node.target.type):
            return node

        def observe(value: ir.Expr) -> ir.Expr:
            return call("rf_observe", value, 1, self._sites[part.variable(node.target)])

        is_pair = isinstance(node.value, ir.Pair)
        return ir.Assign(node.target, ir.with_children(node.value, observe) if is_pair else observe(node.value))

    def _with_step_in_units(self, signal: Signal, node: Node) -> Signal:
        """The units become comments in the header."""
        if not self._points or not is_real(signal.type):
            return signal
        elements = range(signal.type.size)
        variables = [signal.name if node.domain == "digital" else self.layout.variable((signal, k)) for k in elements]
        units = (f"2^{-self._points[name]} {unit}".strip() for name, unit in zip(variables, signal.units, strict=True))
        return replace(signal, units=tuple(units))

    def _rewired(self, node: Node) -> Node:
        inputs = {port: self._wire(f"{node.name}.in.{port}", wire) for port, wire in node.inputs.items()}
        outputs = {port: self._signals[each.name] for port, each in node.outputs.items()}
        return replace(node, inputs=inputs, outputs=outputs)

    def _wire(self, subject: str, wire: Wire) -> Wire:
        def moved(tap: Tap | float) -> Tap | float:
            if isinstance(tap, tuple):
                return self.tap(tap)
            if wire.type.kind == "int":
                self._note_too_wide(subject.rpartition(".in.")[0], [tap])
            if self._points and subject in self.layout.constants:
                return int(words(tap, self._points[subject]))
            return tap

        return Wire(wire.type, tuple(map(moved, wire.taps)))
