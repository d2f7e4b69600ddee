"""The operations and the memory that each digital stage needs, for a target to price."""

from collections import Counter

from relayfw.graph.schedule import Plan, Slot
from relayfw.kernel import ir
from relayfw.kernel.counts import Counts, OperationCounter, one, times
from relayfw.kernel.tidy import tidy
from relayfw.runtime.firmware import Firmware
from relayfw.runtime.tick_code import carried_wires

_CALL_OPERATIONS, _DIVISION_OPERATIONS, _FRAME_OPERATIONS = 4, 20, 40


def stage_operations(slot: Slot, counter: OperationCounter) -> Counts:
    """One run of a stage in its worst case, with the moving of its inputs and the test of whether it is due."""
    node = slot.node
    each_lane = counter.function(node.compiled().step) + (one("loop_pass") if node.lanes else Counter())
    once: Counts = Counter()
    for port, wire in node.inputs.items():
        words = 2 if wire.type.kind == "complex" else 1
        if node.is_split(port) or not wire.type.shape:
            each_lane["load"] += words
        if node.reads_previous or (wire.type.shape and wire.start is None):
            once += Counter({"load": words * wire.type.size, "store": words * wire.type.size})
    if tests := (slot.period > 1) + (slot.start > 0):
        once += Counter({"load": 2 * tests, "int_operation": tests, "branch": 1})
    return times(each_lane, node.lanes or 1) + once


def tick_operations(plan: Plan) -> Counts:
    """What every tick spends outside the stages: it copies the outputs, and counts itself."""
    wires = [*plan.graph.outputs.values(), *carried_wires(plan.in_domain("channel")).values()]
    words = sum(wire.type.size * (2 if wire.type.kind == "complex" else 1) for wire in wires)
    counters = len({slot.period for slot in plan.in_domain("digital")} | {1})
    counts: Counts = Counter({"load": words + 2 * counters, "store": words + counters, "select": counters, "branch": 1})
    outputs = plan.graph.outputs
    if "close" in outputs:
        counts += Counter({"int_operation": outputs["close"].type.size})
    if plan.graph.may_trip_no_pole:
        poles = outputs["poles"].type.size
        counts += Counter({"int_operation": poles, "store": poles, "branch": 1})
    return counts


def code_operations(plan: Plan) -> int:
    """How many operations the relay's code holds, with every function inlined and every loop taken once."""
    sizes: dict[ir.Function, int] = {}

    def size(function: ir.Function) -> int:
        if function not in sizes:
            nodes = [each for each in ir.walk(*tidy(function).body) if not isinstance(each, ir.Const | ir.Var)]
            sizes[function] = sum(size(each.function) if isinstance(each, ir.Call) else _size(each) for each in nodes)
        return sizes[function]

    nodes = [slot.node for slot in plan.in_domain("digital")]
    return sum(size(node.compiled().step) + len(node.inputs) + _CALL_OPERATIONS for node in nodes) + _FRAME_OPERATIONS


def _size(node: ir.Expr | ir.Statement) -> int:
    if isinstance(node, ir.Binary) and node.operator in ("/", "%"):
        return _DIVISION_OPERATIONS
    return _CALL_OPERATIONS if isinstance(node, ir.Checked | ir.For) else 1


def stage_bytes(firmware: Firmware) -> dict[str, int]:
    """Each stage's settings, state and outputs."""
    code = firmware.code
    return {
        slot.node.name: sum(
            struct.dtype[key].itemsize
            for struct, keys in (
                (code.settings, [slot.node.name]),
                (code.state, [slot.node.name]),
                (code.signals, [each.name for each in slot.node.outputs.values()]),
            )
            for key in keys
            if key in struct.members
        )
        for slot in code.slots
    }


def data_bytes(firmware: Firmware) -> int:
    """All the relay's structs, and the largest stage's local arrays on the stack."""
    code = firmware.code
    structs = (code.settings, code.state, firmware.inputs, firmware.outputs)
    stacks = [
        sum(
            each.type.size * firmware.dialect.dtype(each.type.kind)().itemsize
            for each in slot.node.compiled().step.variables
        )
        for slot in code.slots
    ]
    return int(sum(each.dtype.itemsize for each in structs) + max(stacks, default=0))
