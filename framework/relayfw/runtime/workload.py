"""The operations and the memory that each digital stage needs, for a target to price."""

from collections import Counter

from relayfw.graph.schedule import Slot
from relayfw.kernel.counts import Counts, OperationCounter, one, times
from relayfw.runtime.firmware import Firmware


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


def stage_bytes(firmware: Firmware) -> dict[str, int]:
    """Each stage's settings, state and outputs."""
    section = firmware.section
    return {
        slot.node.name: sum(
            struct.dtype[key].itemsize
            for struct, keys in (
                (section.settings, [slot.node.name]),
                (section.state, [slot.node.name]),
                (section.signals, [each.name for each in slot.node.outputs.values()]),
            )
            for key in keys
            if key in struct.members
        )
        for slot in section.slots
    }


def data_bytes(firmware: Firmware) -> int:
    """All the relay's structs, and the largest stage's local arrays on the stack."""
    section = firmware.section
    structs = (section.settings, section.state, firmware.inputs, firmware.outputs)
    stacks = [
        sum(
            each.type.size * firmware.dialect.dtype(each.type.kind)().itemsize
            for each in slot.node.compiled().step.variables
        )
        for slot in section.slots
    ]
    return int(sum(each.dtype.itemsize for each in structs) + max(stacks, default=0))
