"""Testing one stage alone: feed it arrays, and check that it does the same interpreted and compiled."""

import ctypes
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Literal

import numpy as np

from relayfw.base.errors import InputError, Place, SubsetError, unknown
from relayfw.base.line import Section
from relayfw.extension.registry import registry
from relayfw.extension.renames import RenamedKind
from relayfw.extension.stage import Context, Stage
from relayfw.graph.flatten import FlatScheme
from relayfw.graph.node import Node, blamed_on, count_lanes, lane_settings, set_up
from relayfw.graph.schedule import Slot
from relayfw.graph.scheme import Entry, Scheme, StageSpec
from relayfw.graph.settings import Settings, stage_class
from relayfw.graph.wires import Signal, Wire, whole
from relayfw.grid.network import Line, Named, Network
from relayfw.grid.quantities import line_data, system_data
from relayfw.kernel import ir
from relayfw.kernel.ctext import FLOAT32, FLOAT64, Dialect, Member, Names, Struct, indented
from relayfw.kernel.emit import PREAMBLE, Emitter, complex_typedef
from relayfw.kernel.toolchain import HOST_PRELUDE, NO_COMPILER, compiler, load_library
from relayfw.runtime.interpreted import RunningStage
from relayfw.runtime.relay import load_network
from relayfw.runtime.tick_code import TickCode

__all__ = ["check_stage", "run_stage"]

Mode = Literal["python", "float64", "float32"]

_PLAIN_SECTION = Section(100.0, 0.03 + 0.35j, 0.3 + 1.1j, 4.5e-6j, 2.8e-6j)
_PLAIN_NETWORK = Network("a 100 km line", 60.0, 230.0, "line", "a", Named({"line": Line("a", "b", (_PLAIN_SECTION,))}))


def run_stage(
    stage: type[Stage] | str,
    inputs: Mapping[str, Any],
    settings: Mapping[str, Any] | None = None,
    *,
    rate_hz: float = 960.0,
    network: Network | str | Path | None = None,
    mode: Mode = "python",
) -> Any:
    """Step a stage, given by class or kind, once for each row of its inputs.

    The result has one row a step; for several outputs it is a dict of such arrays. The default network is a 100 km,
    230 kV line at 60 Hz.
    """
    node, arrays = _node(stage, inputs, settings or {}, rate_hz, network)
    return _by_port(stage, node, _run(node, arrays, mode))


def check_stage(
    stage: type[Stage] | str,
    inputs: Mapping[str, Any],
    settings: Mapping[str, Any] | None = None,
    *,
    rate_hz: float = 960.0,
    network: Network | str | Path | None = None,
    float32_tolerance: float | None = None,
) -> Any:
    """Like `run_stage`, but raises AssertionError unless the compiled stage agrees with the interpreted one.

    Float64 is held to 1e-9 of each output's largest value. Float32 is checked only if it is given a tolerance.
    """
    node, arrays = _node(stage, inputs, settings or {}, rate_hz, network)
    expected = _run(node, arrays, "python")
    tolerances: dict[Mode, float | None] = {"float64": 1e-9, "float32": float32_tolerance}
    for mode, tolerance in tolerances.items():
        for port, values in _run(node, arrays, mode).items() if tolerance is not None else ():
            assert tolerance is not None
            wanted = expected[port] * 1
            size = np.abs(wanted[np.isfinite(wanted)]).max(initial=0) * (wanted.dtype.kind != "i")
            message = f"output {port} of {node.kind} differs between Python and {mode} C"
            np.testing.assert_allclose(values * 1, wanted, rtol=0, atol=tolerance * size, err_msg=message)
    return _by_port(stage, node, expected)


def _by_port(stage: type[Stage] | str, node: Node, outputs: dict[str, Any]) -> Any:
    """A renamed kind's outputs have their old names too."""
    old = {name: outputs[new] for name, new in _rename(stage).outputs.items()}
    return old.get("out", outputs | old if node.stage.interface().named_outputs else outputs["out"])


def _rename(stage: type[Stage] | str) -> RenamedKind:
    return registry().stages.renamed.get(str(stage), RenamedKind("", ""))


def _node(
    stage: type[Stage] | str,
    inputs: Mapping[str, Any],
    settings: Mapping[str, Any],
    rate_hz: float,
    network: Network | str | Path | None,
) -> tuple[Node, dict[str, Any]]:
    grid = network if isinstance(network, Network) else load_network(network) if network else _PLAIN_NETWORK
    name, place = stage if isinstance(stage, str) else stage.__name__, Place("the test")
    spec = StageSpec(place, Entry(stage, place), settings={key: Entry(value, place) for key, value in settings.items()})
    flat = FlatScheme(Scheme(name, Path(name), stages={name: spec}))
    chosen, values = stage_class(flat, name), Settings(flat, grid).of_stage(name)
    interface, inputs = chosen.interface(), {_rename(stage).inputs.get(key, key): each for key, each in inputs.items()}
    for warning in flat.renamed_kinds.warnings:
        warnings.warn(warning, DeprecationWarning, stacklevel=3)
    for port in inputs:
        if port not in interface.inputs:
            raise InputError(unknown("input", port, interface.inputs))
    steps = max((len(each) for each in inputs.values() if np.ndim(each)), default=1)
    arrays: dict[str, Any] = {}
    wires: dict[str, Wire] = {}
    for port, declared in interface.inputs.items():
        given = np.asarray(inputs.get(port, interface.input_defaults.get(port)))
        kind = ir.kind_of_dtype(given.dtype)
        if kind is None or (given.ndim and len(given) != steps):
            raise InputError(f"input {port} needs one number, or an array with a row for each of the {steps} steps")
        port_type = ir.Type(declared.kind or kind, given.shape[1:])
        arrays[port] = np.broadcast_to(given, (steps, *port_type.shape)).astype(ir.DTYPES[port_type.kind])
        wires[port] = whole(Signal("input", port, port_type, rate_hz, ("",) * port_type.size, ("",) * port_type.size))
    with blamed_on(name, place):
        lanes = count_lanes(interface, wires, values)
        first = chosen(**lane_settings(values, 0))
        kind_name = getattr(chosen, "kind", name)
        draft = Node(name, kind_name, place, "digital", rate_hz, values, wires, {}, lanes, (first,), SubsetError(""))
        context = Context(rate_hz, rate_hz, rate_hz, line_data(grid), system_data(grid), "local", {}, {})
        return set_up(draft, context, recorded=False), arrays


def _run(node: Node, arrays: Mapping[str, Any], mode: Mode) -> dict[str, Any]:
    traces = (
        _interpret(node, arrays)
        if mode == "python"
        else _execute(node, arrays, FLOAT64 if mode == "float64" else FLOAT32)
    )
    return {
        port: np.array(traces[signal.name], ir.KINDS[signal.type.kind]).reshape(-1, *signal.type.shape)
        for port, signal in node.outputs.items()
    }


def _interpret(node: Node, arrays: Mapping[str, Any]) -> dict[str, Any]:
    if node.reads_previous:
        arrays = {port: np.concatenate([np.zeros_like(each[:1]), each[:-1]]) for port, each in arrays.items()}
    running, rows = RunningStage(node), (each.reshape(len(each), -1).tolist() for each in arrays.values())
    with np.errstate(all="ignore"):
        steps = [running.step(dict(zip(arrays, row, strict=True))) for row in zip(*rows, strict=True)]
    return {signal.name: [each[signal.name] for each in steps] for signal in node.outputs.values()}


def _execute(node: Node, arrays: Mapping[str, Any], dialect: Dialect) -> Any:
    if compiler() is None:
        raise InputError(NO_COMPILER)
    row = Struct("test_row", dialect, {port: Member(wire.type) for port, wire in node.inputs.items()})
    emitter = Emitter(dialect, Names())
    code = TickCode("test", [Slot(node, 1, 0, 0)], emitter, 0, lambda signal: f"in->{row.c_names[signal.port]}")
    tick = [*code.call_lines(code.slots), *code.end_of_tick_lines(), "*out = state->signals;"]
    lines = [
        HOST_PRELUDE + PREAMBLE,
        complex_typedef(dialect),
        *code.declarations(),
        *row.declaration(),
        *emitter.definitions,
        "RELAY_EXPORT void",
        "run(const test_settings *settings, test_state *state, test_row *in, test_signals *out, int n)",
        "{",
        *indented([*code.init_lines(), "for (; n > 0; n--, in++, out++) {", *indented(tick), "}"]),
        "}",
    ]
    steps = len(next(iter(arrays.values())))
    rows: Any = np.zeros(steps, row.dtype)
    for port, values in arrays.items():
        rows[port] = values
    memory = (code.settings_values(), np.zeros(1, code.state.dtype), rows, np.zeros(steps, code.signals.dtype))
    load_library({"stage.c": "\n".join(lines)}).run(*(ctypes.c_void_p(each.ctypes.data) for each in memory), steps)
    return memory[-1]
