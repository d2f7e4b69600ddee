"""One event played through one relay: the sampled inputs, and any signal on request."""

import math
from collections.abc import Iterable, Sequence
from typing import Any

from relayfw.base.errors import InputError
from relayfw.base.waveforms import Waveforms
from relayfw.graph.build import TERMINAL_PORTS
from relayfw.graph.flatten import TERMINAL
from relayfw.graph.schedule import Plan
from relayfw.graph.state_signals import StateSignal
from relayfw.graph.wires import Signal, Wire
from relayfw.grid.timebase import PERIODIC_PREFAULT_CYCLES
from relayfw.records.resample import resample, resampling_delay_s
from relayfw.runtime.pre_roll import repeat_frequency_hz
from relayfw.runtime.target import Program, Traces

MOST_ANALOG_SAMPLES = 50_000_000


def warm_up_s(plans: Sequence[Plan]) -> float:
    """How much true pre-fault spares a relay any repeated cycle."""
    graph = plans[0].graph
    ticks = max(plan.warm_up_ticks for plan in plans) + plans[0].hyperperiod + 2
    return ticks / graph.adc_rate_hz + 0.25 / graph.network.frequency_hz


class Playback:
    """A run always gives the same values, so a signal that was not recorded is had by running again."""

    def __init__(self, plans: Sequence[Plan], program: Program, waveforms: Waveforms) -> None:
        graph = plans[0].graph
        terminals = [waveforms.local, *([waveforms.remote] if waveforms.remote and len(plans) > 1 else [])]
        self.plans = plans[: len(terminals)]
        self.waveforms = waveforms
        self._program = program
        self._oversample = graph.oversample
        self.rate_hz = graph.adc_rate_hz
        analog_hz, frequency_hz = self.rate_hz * graph.oversample, graph.network.frequency_hz

        # The warm-up ends as the event begins. Slow stages keep the same instants, however long the event is.
        watch_s = min(float(each.time_s[0]) for each in terminals)
        if not waveforms.recorded:
            # Nothing happens in a simulation before t = 0, so a long pre-fault serves in place of a repeated cycle.
            latest_s = -PERIODIC_PREFAULT_CYCLES / frequency_hz
            watch_s = max(watch_s, min(watch_s + warm_up_s(plans), latest_s))
        first_tick = math.floor(watch_s * self.rate_hz) - max(plan.warm_up_ticks for plan in plans)
        self._first_tick = first_tick - first_tick % plans[0].hyperperiod
        length_s = max(float(each.time_s[-1]) for each in terminals) - self._first_tick / self.rate_hz
        if length_s * analog_hz > MOST_ANALOG_SAMPLES:
            raise InputError(
                f"{length_s:.4g} s at the scheme's analog rate of {analog_hz:g} Hz, with its warm-up, "
                f"is more than the limit of {MOST_ANALOG_SAMPLES:,} samples"
            )
        delay_s = max(resampling_delay_s(each, analog_hz, frequency_hz) for each in terminals)
        first_row = (self._first_tick - 1) * graph.oversample + 1
        repeats = [repeat_frequency_hz(each, frequency_hz) for each in terminals]
        self._inputs = [
            resample(each, analog_hz, first_row, repeat_hz, delay_s)
            for each, (repeat_hz, _) in zip(terminals, repeats, strict=True)
        ]
        self._traces: list[Traces] = [{} for _ in terminals]

        self.earliest_s = max(used_s for _, used_s in repeats)
        """The pre-roll is made of the first cycle, so no decision may be dated before that cycle's end."""

    def ticks(self, end: int) -> int:
        return len(self._inputs[end]) // self._oversample

    def time_s(self, tick: Any) -> Any:
        return (self._first_tick + tick) / self.rate_hz

    def record(self, signals: Iterable[Signal]) -> None:
        missing = {each.name: each for each in signals if each.name not in self._traces[0]}
        for name in [name for name, each in missing.items() if each.stage == TERMINAL]:
            columns = TERMINAL_PORTS[missing.pop(name).port]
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
