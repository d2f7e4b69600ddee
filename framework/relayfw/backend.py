"""The public API for writing a target: plans, generated C, operation counts and the IR beneath them."""

from relayfw.graph.node import Node
from relayfw.graph.schedule import Plan, Slot
from relayfw.graph.wires import Signal
from relayfw.kernel import ir
from relayfw.kernel.counts import Operation, OperationCounter
from relayfw.kernel.ctext import FLOAT32, FLOAT64, Dialect
from relayfw.runtime.budgeting import Demand, Limits, make_budget
from relayfw.runtime.compiled import host_program
from relayfw.runtime.firmware import Firmware
from relayfw.runtime.interpreted import InterpretedProgram
from relayfw.runtime.workload import data_bytes, stage_bytes, stage_operations
from relayfw.target import Budget, Export, Port, Program, Target, Traces
from relayfw.tomlfile import Table, read_toml

__all__ = [
    "FLOAT32",
    "FLOAT64",
    "Budget",
    "Demand",
    "Dialect",
    "Export",
    "Firmware",
    "InterpretedProgram",
    "Limits",
    "Node",
    "Operation",
    "OperationCounter",
    "Plan",
    "Port",
    "Program",
    "Signal",
    "Slot",
    "Table",
    "Target",
    "Traces",
    "data_bytes",
    "host_program",
    "ir",
    "make_budget",
    "read_toml",
    "stage_bytes",
    "stage_operations",
]
