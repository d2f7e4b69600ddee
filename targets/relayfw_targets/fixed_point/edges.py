"""The ADCs and channels stay in floating point, so their ports convert to and from the processor's words."""

import copy
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from relayfw.backend import Node, ir
from relayfw_targets.fixed_point.layout import Layout
from relayfw_targets.fixed_point.points import Points
from relayfw_targets.fixed_point.quantise import Sites
from relayfw_targets.fixed_point.syntax import call, element, is_real


def converting(node: Node, layout: Layout, points: Points | None, sites: Sites) -> Node:
    """With no points, as in the calibration, the outputs are only observed."""
    kernel = node.compiled()
    step, settings, copies = kernel.step, dict(kernel.settings), [copy.copy(each) for each in node.copies]

    def new_setting(name: str, values: Sequence[Any], shape: tuple[int, ...], kind: ir.Kind) -> ir.Var:
        settings[name] = ir.Type(kind, shape)
        rows = np.reshape(values, (-1, *shape))
        for lane, stage in enumerate(copies):
            setattr(stage, name, rows[lane % len(rows)])
        return ir.Var(name, "setting", settings[name])

    def scales(variables: Sequence[str]) -> list[float]:
        return [(-1 if each in points.unbounded else 1) * 2.0 ** points[each] if points else 1.0 for each in variables]

    extras = {}
    for output in (each for each in step.outputs if is_real(each.type)):
        signal, shape = node.outputs[output.name], output.type.shape
        variables = [layout.variable((signal, k)) for k in range(signal.type.size)]
        extras[output] = (
            new_setting(f"{output.name} scale", scales(variables), shape, "float"),
            new_setting(f"{output.name} site", [sites[each] for each in variables], shape, "int"),
        )
    exact = {each: ir.Var(f"exact {each.name}", "local", ir.Type(each.type.kind)) for each in extras}

    decoded, prologue = {}, []
    for parameter in step.parameters if points and node.domain == "channel" else ():
        if is_real(parameter.type) and not node.is_clock(parameter.name):
            variables = layout.variables(f"{node.name}.in.{parameter.name}", node.inputs[parameter.name])
            scale = new_setting(f"{parameter.name} step", scales(variables), parameter.type.shape, "float")
            decoded[parameter] = local = ir.Var(f"real {parameter.name}", "local", parameter.type)
            for index in np.ndindex(parameter.type.shape):
                target, word, factor = (_at(each, index) for each in (local, parameter, scale))
                prologue.append(ir.Assign(target, _by_parts("rf_from_word", word, factor)))

    def rewritten(item: Any) -> Any:
        item = ir.with_children(item, rewritten)
        if isinstance(item, ir.Assign) and isinstance(output := ir.root(item.target), ir.Var) and output in extras:
            scale, site = (_rerooted(item.target, each) for each in extras[output])
            converted = _by_parts("rf_to_word" if points else "rf_observe", exact[output], scale, site)
            both = (ir.Assign(exact[output], item.value), ir.Assign(item.target, converted))
            return ir.If(ir.Const(True, ir.BOOL), both, ())
        return decoded.get(item, item) if isinstance(item, ir.Var) else item

    step = replace(
        step,
        body=(*prologue, *map(rewritten, step.body)),
        variables=[*step.variables, *exact.values(), *decoded.values()],
    )
    return replace(node, kernel=replace(kernel, step=step, settings=settings), copies=tuple(copies))


def _at(array: ir.Expr, index: tuple[int, ...]) -> ir.Expr:
    return _at(element(array, index[0]), index[1:]) if index else array


def _rerooted(place: ir.Expr, array: ir.Expr) -> ir.Expr:
    return element(_rerooted(place.array, array), place.index) if isinstance(place, ir.Index) else array


def _by_parts(function: str, value: ir.Expr, *others: ir.Expr) -> ir.Expr:
    if value.type != ir.COMPLEX:
        return call(function, value, *others)
    return ir.Pair(call(function, ir.Part(value, "re"), *others), call(function, ir.Part(value, "im"), *others))
