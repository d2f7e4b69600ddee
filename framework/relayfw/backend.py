"""The public API for writing a target: plans, generated C, operation counts and the IR beneath them."""

from relayfw.base.errors import Place, unknown
from relayfw.base.tomlfile import Table, read_toml
from relayfw.graph.build import Graph
from relayfw.graph.node import Node
from relayfw.graph.schedule import Plan, Slot
from relayfw.graph.scheme import Entry
from relayfw.graph.wires import Signal, Tap, Wire
from relayfw.grid.network import Named, Source
from relayfw.kernel import ir
from relayfw.kernel.counts import Operation, OperationCounter
from relayfw.kernel.cross import cross_compile
from relayfw.kernel.ctext import FLOAT32, FLOAT64, Dialect, comment
from relayfw.kernel.exits import without_returns
from relayfw.kernel.tidy import tidy
from relayfw.kernel.toolchain import cache_folder, compiler
from relayfw.kernel.translate import Kernel
from relayfw.runtime.budgeting import Demand, Limits, make_budget
from relayfw.runtime.compiled import CompiledProgram, host_program
from relayfw.runtime.firmware import Firmware
from relayfw.runtime.interpreted import InterpretedProgram
from relayfw.runtime.on_device import Device, OutsideProgram
from relayfw.runtime.target import Budget, Export, Port, Program, Stepper, Target, Traces
from relayfw.runtime.tick_code import subscripts
from relayfw.runtime.workload import code_operations, data_bytes, stage_bytes, stage_operations, tick_operations

__all__ = [
    "FLOAT32",
    "FLOAT64",
    "Budget",
    "CompiledProgram",
    "Demand",
    "Device",
    "Dialect",
    "Entry",
    "Export",
    "Firmware",
    "Graph",
    "InterpretedProgram",
    "Kernel",
    "Limits",
    "Named",
    "Node",
    "Operation",
    "OperationCounter",
    "OutsideProgram",
    "Place",
    "Plan",
    "Port",
    "Program",
    "Signal",
    "Slot",
    "Source",
    "Stepper",
    "Table",
    "Tap",
    "Target",
    "Traces",
    "Wire",
    "cache_folder",
    "code_operations",
    "comment",
    "compiler",
    "cross_compile",
    "data_bytes",
    "host_program",
    "ir",
    "make_budget",
    "read_toml",
    "stage_bytes",
    "stage_operations",
    "subscripts",
    "tick_operations",
    "tidy",
    "unknown",
    "without_returns",
]
