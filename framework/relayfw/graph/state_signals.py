"""A stage's state as a signal. A run can record one, but no stage can be wired to it."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import reduce
from typing import Any

from relayfw.base.errors import unknown
from relayfw.graph.flatten import Output, Selection, Source
from relayfw.graph.node import Node
from relayfw.graph.wires import MOST_WIDTH, Signal, Wire, selected, whole
from relayfw.kernel import ir
from relayfw.kernel.translate import Kernel


@dataclass(frozen=True)
class StateSignal(Signal):
    """Its `port` is the state's name, and its value is the one at the end of the tick."""


def state_wire(source: Source, nodes: Mapping[str, Node]) -> Wire | None:
    """None if the source is no stage's state. Raises ValueError if it is one that cannot be read."""
    selectors: list[Any] = []
    while isinstance(source, Selection):
        selectors.insert(0, source.selector)
        source = source.source
    if not isinstance(source, Output) or (node := nodes.get(source.stage)) is None:
        return None
    if source.port in node.outputs or source.port not in node.stage.interface().state:
        return None
    name, types = source.port, _state_types(node)
    while name not in types and selectors and isinstance(selectors[0], str):
        name += f".{selectors.pop(0)}"
    if name not in types:
        raise ValueError(f"{unknown('state', name, types)} (only numbers and arrays that step uses can be read)")
    signal_type = ir.Type(types[name].kind, (node.lanes, *types[name].shape) if node.lanes else types[name].shape)
    if signal_type.size > MOST_WIDTH:
        raise ValueError(f"the state has {signal_type.size:,} values, and a signal may have {MOST_WIDTH:,} at most")
    blank, first = ("",) * signal_type.size, next(iter(node.outputs.values()))
    labels = first.labels if node.lanes == signal_type.size else blank
    return reduce(selected, selectors, whole(StateSignal(node.name, name, signal_type, node.rate_hz, blank, labels)))


def _state_types(node: Node) -> Mapping[str, ir.Type]:
    if isinstance(node.kernel, Kernel):
        return node.kernel.state
    # Outside the subset nothing says what a value becomes, so one that starts as an int may turn into a float.
    types = {}
    for name, declared in node.stage.interface().state.items():
        inner = [f"{name}.{each}" for each in getattr(getattr(node.stage, name), "__dict__", ())]
        for each in (name, *inner):
            if found := ir.type_of(getattr(node.stage, each)):
                may_widen = found.kind == "int" and declared.annotation is not int
                kind = "complex" if declared.annotation is complex else "float" if may_widen else found.kind
                types[each] = ir.Type(kind, found.shape)
    return types
