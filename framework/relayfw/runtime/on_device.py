"""Running the relay's step somewhere else, such as an emulator, with its surroundings compiled for this machine."""

import ctypes
from collections.abc import Callable, Sequence
from typing import Protocol

from relayfw.base.arrays import Floats
from relayfw.base.errors import InputError
from relayfw.graph.schedule import Plan
from relayfw.graph.wires import Signal
from relayfw.kernel.ctext import Dialect
from relayfw.kernel.toolchain import compiler
from relayfw.runtime.compiled import CompiledProgram
from relayfw.runtime.firmware import Firmware
from relayfw.runtime.target import Stepper, Traces

_HEAD = """\
static __thread void (*outside_init)(const void *, void *);
static __thread void (*outside_step)(const void *, void *, const void *, void *);
RELAY_EXPORT void connect_relay(__typeof__(outside_init) init, __typeof__(outside_step) step)
{
    outside_init = init;
    outside_step = step;
}
#define BENCH_RELAY_INIT outside_init
#define BENCH_RELAY_STEP outside_step
"""
_INIT = ctypes.CFUNCTYPE(None, ctypes.c_void_p, ctypes.c_void_p)
_STEP = ctypes.CFUNCTYPE(None, *[ctypes.c_void_p] * 4)


class Device(Protocol):
    """One relay's processor. Its structs are laid out as on this machine."""

    def init(self, settings: bytes) -> None: ...

    def step(self, inputs: bytes) -> tuple[bytes, bytes]:
        """Run `relay_step`, and give `relay_outputs` and the `signals` of `relay_state`."""


class OutsideProgram:
    warnings: tuple[str, ...] = ()

    def __init__(self, plans: Sequence[Plan], dialect: Dialect, connect: Callable[[Firmware], Device]) -> None:
        if compiler() is None:
            raise InputError("this target needs a C compiler for this machine too, for the stages ahead of the ADC")
        self._host = CompiledProgram(plans, dialect, _HEAD)
        self.devices = [connect(bench.firmware) for bench in self._host.benches]

    def run(self, inputs: Sequence[Floats], probes: Sequence[Signal], start_ms: float) -> list[Traces]:
        return self.stepper(inputs, probes, start_ms).advance(max(map(len, inputs)))

    def stepper(self, inputs: Sequence[Floats], probes: Sequence[Signal], start_ms: float) -> Stepper:
        return _OutsideRun(self._host, self.devices, self._host.stepper(inputs, probes, start_ms))


class _OutsideRun:
    def __init__(self, host: CompiledProgram, devices: Sequence[Device], surroundings: Stepper) -> None:
        self._libraries, self._surroundings = host.libraries, surroundings
        self._waiting = list(zip(host.benches, devices, strict=True))
        self._ends: dict[int, tuple[Device, int, int]] = {}

    def advance(self, stop: int) -> list[Traces]:
        # An exception cannot pass through C, so the first is kept, and the remaining ticks do nothing.
        errors: list[BaseException] = []

        def guarded(function: Callable[..., None]) -> Callable[..., None]:
            def call(*addresses: int) -> None:
                try:
                    if not errors:
                        function(*addresses)
                except BaseException as error:
                    errors.append(error)

            return call

        callbacks = _INIT(guarded(self._init)), _STEP(guarded(self._step))
        for library in self._libraries:
            library.connect_relay(*callbacks)
        traces = self._surroundings.advance(stop)
        if errors:
            raise errors[0]
        return traces

    def _init(self, settings: int, state: int) -> None:
        bench, device = self._waiting.pop(0)
        self._ends[state] = device, bench.firmware.inputs.dtype.itemsize, state + bench.firmware.code.signals_offset
        device.init(ctypes.string_at(settings, bench.firmware.code.settings.dtype.itemsize))

    def _step(self, settings: int, state: int, given: int, outputs: int) -> None:
        device, input_bytes, signals = self._ends[state]
        results = device.step(ctypes.string_at(given, input_bytes))
        for address, content in zip((outputs, signals), results, strict=True):
            ctypes.memmove(address, content, len(content))
