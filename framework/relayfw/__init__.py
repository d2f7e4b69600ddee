"""Line protection relays as graphs of small stages. The names here are the public API."""

from relayfw.arrays import Bools, Complexes, Floats, Ints
from relayfw.drawing import Curve, Drawing, View
from relayfw.errors import InputError, RelayError, SubsetError
from relayfw.export.folder import build
from relayfw.graph.scheme import Scheme, load_scheme
from relayfw.grid.chain import chain_matrix, k0_at, z1_at
from relayfw.grid.emt import simulate
from relayfw.grid.events import Events
from relayfw.grid.fault import Fault
from relayfw.grid.network import Network
from relayfw.hookspecs import hookimpl
from relayfw.library import installed
from relayfw.recorder import record_fault
from relayfw.records.reading import read_record
from relayfw.records.record import AnalogChannel, DigitalChannel, Reader, Record
from relayfw.records.writing import write_comtrade
from relayfw.registry import load_plugin, stages_in
from relayfw.relay import Relay, load_network
from relayfw.result import Result
from relayfw.runtime.decide import Decision
from relayfw.scaffold import new_network, new_plugin, new_scheme
from relayfw.schemas import json_schema
from relayfw.stage import Context, Converter, Stage, Value, setting, state
from relayfw.study.reach import measure_reach
from relayfw.study.row import Row
from relayfw.study.store import read_sweep
from relayfw.study.study_file import load_study
from relayfw.study.sweep import SweepResult, sweep
from relayfw.target import Budget, BudgetError, Target
from relayfw.waveforms import Terminal, Waveforms

__all__ = [
    "AnalogChannel",
    "Bools",
    "Budget",
    "BudgetError",
    "Complexes",
    "Context",
    "Converter",
    "Curve",
    "Decision",
    "DigitalChannel",
    "Drawing",
    "Events",
    "Fault",
    "Floats",
    "InputError",
    "Ints",
    "Network",
    "Reader",
    "Record",
    "Relay",
    "RelayError",
    "Result",
    "Row",
    "Scheme",
    "Stage",
    "SubsetError",
    "SweepResult",
    "Target",
    "Terminal",
    "Value",
    "View",
    "Waveforms",
    "build",
    "chain_matrix",
    "hookimpl",
    "installed",
    "json_schema",
    "k0_at",
    "load_network",
    "load_plugin",
    "load_scheme",
    "load_study",
    "measure_reach",
    "new_network",
    "new_plugin",
    "new_scheme",
    "read_record",
    "read_sweep",
    "record_fault",
    "setting",
    "simulate",
    "stages_in",
    "state",
    "sweep",
    "write_comtrade",
    "z1_at",
]
