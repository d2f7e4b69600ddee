"""One event played through one relay: the sampled inputs, and any signal on request."""

from collections.abc import Iterable, Sequence
from typing import Any

from relayfw.base.errors import InputError
from relayfw.base.waveforms import CHANNELS, Waveforms
from relayfw.graph.flatten import TERMINAL
from relayfw.graph.schedule import Plan
from relayfw.graph.state_signals import StateSignal
from relayfw.graph.terminal import TERMINAL_PORTS
from relayfw.graph.wires import Signal, Wire
from relayfw.runtime.sampler import Sampler
from relayfw.runtime.target import Program, Traces


class Playback:
    """A run always gives the same values, so a signal that was not recorded is had by running again."""

    def __init__(
        self,
        plans: Sequence[Plan],
        program: Program,
        waveforms: Waveforms,
        sampler: Sampler | None = None,
        traces: list[Traces] | None = None,
    ) -> None:
        """A closed loop has sampled the waveforms already, and has recorded some signals."""
        self._sampler = sampler = sampler or Sampler(plans, waveforms)
        self._inputs = sampler.inputs
        self._traces: list[Traces] = traces or [{} for _ in self._inputs]
        self._program = program
        self._oversample = plans[0].graph.oversample
        self.plans = plans[: len(self._inputs)]
        self.waveforms = waveforms
        self.rate_hz = plans[0].graph.adc_rate_hz
        self.earliest_s = sampler.earliest_s
        self.warnings = sampler.warnings

    def ticks(self, end: int) -> int:
        return len(self._inputs[end]) // self._oversample

    def time_s(self, tick: Any) -> Any:
        return self._sampler.time_s(tick)

    def record(self, signals: Iterable[Signal]) -> None:
        missing = {each.name: each for each in signals if each.name not in self._traces[0]}
        for name in [name for name, each in missing.items() if each.stage == TERMINAL]:
            columns = TERMINAL_PORTS[port := missing.pop(name).port]
            if columns.stop > len(CHANNELS) and port not in self.plans[0].graph.terminal_ports:
                raise InputError(f"the scheme does not read {name}, so the relay does not have it")
            for traces, samples in zip(self._traces, self._inputs, strict=True):
                traces[name] = samples[self._oversample - 1 :: self._oversample, columns]
        if not getattr(self._program, "records_state", False):
            for signal in (each for each in missing.values() if isinstance(each, StateSignal)):
                raise InputError(f'"{signal.name}" is a stage\'s state, which this target cannot record; use "sim"')
        if missing:
            recorded = self._program.run(self._inputs, list(missing.values()), 1e3 * self.time_s(0))
            for traces, more in zip(self._traces, recorded, strict=True):
                traces |= more

    def trace(self, wire: Wire, end: int) -> Any:
        self.record(wire.signals)
        return wire.trace(self._traces[end], self.ticks(end))

    def value(self, wire: Wire, end: int, tick: int) -> Any:
        self.record(wire.signals)
        return wire.trace({each.name: self._traces[end][each.name][tick] for each in wire.signals}, 1)[0]
