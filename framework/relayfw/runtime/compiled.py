"""Running plans as C on this machine."""

import ctypes
from collections.abc import Callable, Sequence

import numpy as np

from relayfw.base.arrays import Floats
from relayfw.base.errors import InputError
from relayfw.graph.schedule import Plan
from relayfw.graph.wires import Signal
from relayfw.kernel import ir
from relayfw.kernel.ctext import Dialect
from relayfw.kernel.toolchain import NO_COMPILER, compiler, load_library
from relayfw.runtime.bench import Bench
from relayfw.runtime.firmware import Firmware
from relayfw.runtime.interpreted import InterpretedProgram
from relayfw.runtime.target import Program, Stepper, Traces


class _Probe(ctypes.Structure):
    _fields_ = (("offset", ctypes.c_longlong), ("bytes", ctypes.c_longlong), ("trace", ctypes.c_void_p))


class _Run(ctypes.Structure):
    _fields_ = (
        ("end", ctypes.c_void_p),
        ("samples", ctypes.c_void_p),
        ("ticks", ctypes.c_longlong),
        ("probe_count", ctypes.c_longlong),
        ("probes", ctypes.POINTER(_Probe)),
        ("advance", ctypes.c_void_p),
        ("sent", ctypes.c_void_p),
        ("received", ctypes.c_void_p),
        ("start_ms", ctypes.c_double),
        ("tick_ms", ctypes.c_double),
        ("index_fault", ctypes.c_longlong),
    )


def host_program(plans: Sequence[Plan], dialect: Dialect) -> Program:
    """The plans compiled for this machine, or interpreted, with a warning, if it has no C compiler."""
    return CompiledProgram(plans, dialect) if compiler() else InterpretedProgram(plans, (NO_COMPILER,))


class _EndRun:
    """Keeps alive the arrays that one end's run points into."""

    def __init__(
        self, bench: Bench, library: ctypes.CDLL, samples: Floats, probes: Sequence[Signal], start_ms: float
    ) -> None:
        self._samples = np.ascontiguousarray(samples, np.float64)
        self._memory = bench.memory()
        self._probes = probes
        ticks = len(samples) // bench.firmware.plan.graph.oversample
        places = [bench.locate(signal) for signal in probes]
        self._traces = [np.empty((len(offsets), ticks), layout) for offsets, layout in places]
        table = [
            _Probe(offset, layout.itemsize, trace.ctypes.data)
            for (offsets, layout), pieces in zip(places, self._traces, strict=True)
            for offset, trace in zip(offsets, pieces, strict=True)
        ]
        address = self._memory.ctypes.data
        self.run = _Run(
            address,
            self._samples.ctypes.data,
            ticks,
            len(table),
            (_Probe * len(table))(*table),
            ctypes.cast(library.advance, ctypes.c_void_p),
            address + bench.end.offset("sent"),
            address + bench.end.offset("received"),
            start_ms,
            1e3 / bench.firmware.plan.graph.adc_rate_hz,
        )

    def traces(self, first: int, stop: int) -> Traces:
        traces = {}
        for signal, every_tick in zip(self._probes, self._traces, strict=True):
            pieces = every_tick[:, first:stop]
            trace = pieces.swapaxes(0, 1).reshape(pieces.shape[1], *signal.type.shape)
            traces[signal.name] = trace if trace.dtype.names else trace.astype(ir.DTYPES[signal.type.kind], copy=False)
        return traces


class CompiledProgram:
    warnings: tuple[str, ...] = ()
    records_state = True

    def __init__(self, plans: Sequence[Plan], dialect: Dialect, head: str = "") -> None:
        """`head` is C that goes ahead of the relay's own."""
        self._plans = plans
        self.benches = [Bench(Firmware(plan, dialect), head) for plan in plans]
        self.libraries = [load_library(bench.files) for bench in self.benches]

    def run(self, inputs: Sequence[Floats], probes: Sequence[Signal], start_ms: float) -> list[Traces]:
        return self.stepper(inputs, probes, start_ms).advance(max(map(len, inputs)))

    def stepper(self, inputs: Sequence[Floats], probes: Sequence[Signal], start_ms: float) -> Stepper:
        def explain(stop: int) -> None:
            InterpretedProgram(self._plans).stepper(inputs, (), start_ms).advance(stop)

        ends = [_EndRun(*each, probes, start_ms) for each in zip(self.benches, self.libraries, inputs, strict=False)]
        return _CompiledRun(self.libraries[0], ends, explain)


class _CompiledRun:
    def __init__(self, library: ctypes.CDLL, ends: list[_EndRun], explain: Callable[[int], None]) -> None:
        self._advance = library.advance_both if len(ends) == 2 else library.advance
        self._ends, self._explain = ends, explain
        self._tick = 0

    def advance(self, stop: int) -> list[Traces]:
        ends, first = self._ends, self._tick
        self._tick = stop = min(stop, max(end.run.ticks for end in ends))
        if stop > first:
            self._advance(*(ctypes.byref(end.run) for end in ends), ctypes.c_longlong(first), ctypes.c_longlong(stop))
        if any(end.run.index_fault for end in ends):
            # The interpreter raises the error that names the stage and the line.
            self._explain(stop)
            raise InputError("a stage used an index outside its array")
        return [end.traces(first, stop) for end in ends]
