"""A relay's inputs: the waveforms at its analog rate, from the beginning of its warm-up."""

import math
from collections.abc import Sequence

import numpy as np

from relayfw.base.arrays import Floats
from relayfw.base.errors import InputError
from relayfw.base.waveforms import Terminal, Waveforms
from relayfw.graph.schedule import Plan
from relayfw.graph.terminal import TERMINAL_PORTS
from relayfw.grid.timebase import PERIODIC_PREFAULT_CYCLES
from relayfw.records.resample import resample, resampling_delay_s
from relayfw.runtime.pre_roll import repeat_frequency_hz

MOST_ANALOG_SAMPLES = 50_000_000


def warm_up_s(plans: Sequence[Plan]) -> float:
    """How much true pre-fault spares a relay any repeated cycle."""
    graph = plans[0].graph
    ticks = max(plan.warm_up_ticks for plan in plans) + plans[0].hyperperiod + 2
    return ticks / graph.adc_rate_hz + 0.25 / graph.network.frequency_hz


class Sampler:
    def __init__(self, plans: Sequence[Plan], waveforms: Waveforms) -> None:
        self._graph = graph = plans[0].graph
        terminals = [waveforms.local, *([waveforms.remote] if waveforms.remote and len(plans) > 1 else [])]
        rate_hz, frequency_hz = graph.adc_rate_hz, graph.network.frequency_hz
        self._analog_hz = analog_hz = rate_hz * graph.oversample

        # The warm-up ends as the event begins. Slow stages keep the same instants, however long the event is.
        watch_s = min(float(each.time_s[0]) for each in terminals)
        if not waveforms.recorded:
            # Nothing happens in a simulation before t = 0, so a long pre-fault serves in place of a repeated cycle.
            latest_s = -PERIODIC_PREFAULT_CYCLES / frequency_hz
            watch_s = max(watch_s, min(watch_s + warm_up_s(plans), latest_s))
        first_tick = math.floor(watch_s * rate_hz) - max(plan.warm_up_ticks for plan in plans)
        self.first_tick = first_tick - first_tick % plans[0].hyperperiod
        self._first_row = (self.first_tick - 1) * graph.oversample + 1
        self._check_length(max(float(each.time_s[-1]) for each in terminals))
        self._delay_s = max(resampling_delay_s(each, analog_hz, frequency_hz) for each in terminals)
        self._repeats_hz, used_s = zip(*(repeat_frequency_hz(each, frequency_hz) for each in terminals), strict=True)
        self.earliest_s: float = max(used_s)
        """The pre-roll is made of the first cycle, so no decision may be dated before that cycle's end."""
        self.inputs = [self._rows(waveforms, end, self._first_row) for end in range(len(terminals))]
        """For each end, a row for each analog sample."""
        self.warnings = []
        if "contacts" in graph.terminal_ports and waveforms.recorded:
            self.warnings.append("the record has no breaker contacts, so terminal.closed is true throughout")
        if "bus_v" in graph.terminal_ports:
            self.warnings.append("the waveforms have no bus voltage, so terminal.bus_v is the line's own voltage")

    def time_s(self, tick: float) -> float:
        return (self.first_tick + tick) / self._graph.adc_rate_hz

    def _check_length(self, last_s: float) -> None:
        length_s = last_s - self.time_s(0)
        if length_s * self._analog_hz > MOST_ANALOG_SAMPLES:
            raise InputError(
                f"{length_s:.4g} s at the scheme's analog rate of {self._analog_hz:g} Hz, with its warm-up, "
                f"is more than the limit of {MOST_ANALOG_SAMPLES:,} samples"
            )

    def _rows(self, waveforms: Waveforms, end: int, first_row: int) -> Floats:
        terminal = waveforms.remote if end else waveforms.local
        assert terminal is not None

        def resampled(source: Terminal) -> Floats:
            return resample(source, self._analog_hz, first_row, self._repeats_hz[end], self._delay_s)

        vi = resampled(terminal)
        if self._graph.input_columns == vi.shape[1]:
            return vi
        rows = np.ones((len(vi), self._graph.input_columns))
        rows[:, TERMINAL_PORTS["vi"]] = vi
        rows[:, TERMINAL_PORTS["bus_v"]] = vi[:, :3]
        return rows
