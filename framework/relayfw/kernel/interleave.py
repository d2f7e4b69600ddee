"""Laying the state of a repeated filter's copies side by side, so that the host steps several at once."""

from dataclasses import replace
from functools import lru_cache
from typing import Any

from relayfw.kernel import ir
from relayfw.kernel.translate import Kernel


@lru_cache(maxsize=256)
def interleaved(kernel: Kernel, lanes: int) -> Kernel | None:
    """The kernel with one more axis on its state and a last parameter that indexes it, if it is plain arithmetic."""
    plain = not any(isinstance(each, ir.Call | ir.If | ir.Checked) for each in ir.walk(*kernel.step.body))
    if not plain or {each.kind for each in kernel.state.values()} != {"float"}:
        return None
    lane = ir.Var("lane ", "parameter", ir.INT, (0, lanes - 1))

    def widened(value_type: ir.Type) -> ir.Type:
        return ir.Type(value_type.kind, (*value_type.shape, lanes))

    def of_this_lane(node: Any) -> Any:
        if not isinstance(node, ir.Var | ir.Index) or getattr(ir.root(node), "scope", "") != "state":
            return node
        every_lane = replace(node, type=widened(node.type))
        return every_lane if node.type.shape else ir.Index(every_lane, lane, node.type)

    step = replace(
        kernel.step, parameters=[*kernel.step.parameters, lane], body=ir.rewritten(kernel.step.body, of_this_lane)
    )
    return replace(kernel, step=step, state={name: widened(each) for name, each in kernel.state.items()})
