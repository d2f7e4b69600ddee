"""The public API for writing a target: plans, generated C, operation counts and the IR beneath them."""

from relayfw.errors import Place, unknown
from relayfw.graph.build import Graph
from relayfw.graph.node import Node
from relayfw.graph.schedule import Plan, Slot
from relayfw.graph.scheme import Entry
from relayfw.graph.wires import Signal, Tap, Wire
from relayfw.kernel import ir
from relayfw.kernel.counts import Operation, OperationCounter
from relayfw.kernel.ctext import FLOAT32, FLOAT64, Dialect
from relayfw.kernel.toolchain import cache_folder, compiler
from relayfw.kernel.translate import Kernel
from relayfw.runtime.budgeting import Demand, Limits, make_budget
from relayfw.runtime.compiled import CompiledProgram, host_program
from relayfw.runtime.firmware import Firmware
from relayfw.runtime.interpreted import InterpretedProgram
from relayfw.runtime.workload import data_bytes, stage_bytes, stage_operations
from relayfw.target import Budget, Export, Port, Program, Target, Traces
from relayfw.tomlfile import Table, read_toml

__all__ = [
    "FLOAT32",
    "FLOAT64",
    "Budget",
    "CompiledProgram",
    "Demand",
    "Dialect",
    "Entry",
    "Export",
    "Firmware",
    "Graph",
    "InterpretedProgram",
    "Kernel",
    "Limits",
    "Node",
    "Operation",
    "OperationCounter",
    "Place",
    "Plan",
    "Port",
    "Program",
    "Signal",
    "Slot",
    "Table",
    "Tap",
    "Target",
    "Traces",
    "Wire",
    "cache_folder",
    "compiler",
    "data_bytes",
    "host_program",
    "ir",
    "make_budget",
    "read_toml",
    "stage_bytes",
    "stage_operations",
    "unknown",
]
