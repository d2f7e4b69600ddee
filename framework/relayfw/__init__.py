"""Line protection relays as graphs of small stages. The names here are the public API."""

from relayfw.analysis.replay import ReplayRow, Replays, replay_records
from relayfw.authoring.scaffold import new_network, new_plugin, new_scheme
from relayfw.authoring.schemas import json_schema
from relayfw.base.arrays import Bools, Complexes, Floats, Ints
from relayfw.base.errors import InputError, RelayError, SubsetError
from relayfw.base.record import AnalogChannel, DigitalChannel, Record
from relayfw.base.waveforms import Operation, Terminal, Waveforms
from relayfw.export.folder import build
from relayfw.extension.drawing import Curve, Drawing, View
from relayfw.extension.hookspecs import hookimpl
from relayfw.extension.memory import Countdown, Ring
from relayfw.extension.reader import Reader
from relayfw.extension.registry import BUILT_IN as _BUILT_IN
from relayfw.extension.registry import load_plugin, stages_in
from relayfw.extension.renames import RenamedKind, renamed_module
from relayfw.extension.shipped_files import installed
from relayfw.extension.stage import Context, Converter, Stage, Value, setting, state
from relayfw.graph.scheme import Scheme, load_scheme
from relayfw.grid.chain import chain_matrix, k0_at, z1_at
from relayfw.grid.emt import simulate
from relayfw.grid.events import Events, LaterFault
from relayfw.grid.fault import Fault
from relayfw.grid.network import Network
from relayfw.grid.network_file import read_network
from relayfw.grid.overview import Overview, network_overview
from relayfw.grid.phasor import phasor_waveforms, solve_phasors
from relayfw.grid.vary import Loading, with_load_angle, with_plant, with_sir, with_source_scale
from relayfw.importing.importer import import_network
from relayfw.records.converting import write_record
from relayfw.records.reading import read_record
from relayfw.records.writing import write_comtrade
from relayfw.report import hooks as _reports
from relayfw.runtime.decide import Decision
from relayfw.runtime.elements import Element
from relayfw.runtime.relay import Relay, load_network
from relayfw.runtime.result import Result
from relayfw.runtime.simulated_records import record_fault
from relayfw.runtime.target import Budget, BudgetError, Target
from relayfw.study.reach import measure_reach
from relayfw.study.row import Row
from relayfw.study.store import read_sweep
from relayfw.study.study_file import load_study
from relayfw.study.sweep import SweepResult, sweep

__all__ = [
    "AnalogChannel",
    "Bools",
    "Budget",
    "BudgetError",
    "Complexes",
    "Context",
    "Converter",
    "Countdown",
    "Curve",
    "Decision",
    "DigitalChannel",
    "Drawing",
    "Element",
    "Events",
    "Fault",
    "Floats",
    "InputError",
    "Ints",
    "LaterFault",
    "Loading",
    "Network",
    "Operation",
    "Overview",
    "Reader",
    "Record",
    "Relay",
    "RelayError",
    "RenamedKind",
    "ReplayRow",
    "Replays",
    "Result",
    "Ring",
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
    "import_network",
    "installed",
    "json_schema",
    "k0_at",
    "load_network",
    "load_plugin",
    "load_scheme",
    "load_study",
    "measure_reach",
    "network_overview",
    "new_network",
    "new_plugin",
    "new_scheme",
    "phasor_waveforms",
    "read_network",
    "read_record",
    "read_sweep",
    "record_fault",
    "renamed_module",
    "replay_records",
    "setting",
    "simulate",
    "solve_phasors",
    "stages_in",
    "state",
    "sweep",
    "with_load_angle",
    "with_plant",
    "with_sir",
    "with_source_scale",
    "write_comtrade",
    "write_record",
    "z1_at",
]

_BUILT_IN["relayfw:reports"] = _reports

for _folder, _names in {
    "base": "arrays errors textfile tomlfile waveforms",
    "extension": "drawing hookspecs interface registry stage",
    "runtime": "relay result target",
    "authoring": "scaffold schemas",
}.items():
    for _name in _names.split():
        renamed_module(f"relayfw.{_name}", f"relayfw.{_folder}.{_name}")
renamed_module("relayfw.library", "relayfw.extension.shipped_files")
renamed_module("relayfw.recorder", "relayfw.runtime.simulated_records")
renamed_module("relayfw.reference", "relayfw.extension.stage_manual")
renamed_module("relayfw.grid.network", "relayfw.grid.network_file")
renamed_module("relayfw.records.record", "relayfw.base.record", "relayfw.extension.reader")
