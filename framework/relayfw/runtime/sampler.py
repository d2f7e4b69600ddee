"""A relay's inputs: the waveforms at its analog rate, from the beginning of its warm-up."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from relayfw.base.arrays import Floats
from relayfw.base.errors import InputError
from relayfw.base.waveforms import Terminal, Waveforms
from relayfw.graph.build import End
from relayfw.graph.schedule import Plan
from relayfw.graph.terminal import TERMINAL_PORTS
from relayfw.grid.quantities import line_data
from relayfw.grid.simulation import ENDS
from relayfw.grid.timebase import PERIODIC_PREFAULT_CYCLES
from relayfw.records.resample import resample, resampling_delay_s
from relayfw.runtime.pre_roll import repeat_frequency_hz

MOST_ANALOG_SAMPLES = 50_000_000


def warm_up_s(plans: Sequence[Plan]) -> float:
    """How much true pre-fault spares a relay any repeated cycle."""
    graph = plans[0].graph
    ticks = max(plan.warm_up_ticks for plan in plans) + plans[0].hyperperiod + 2
    return ticks / graph.adc_rate_hz + 0.25 / graph.network.frequency_hz


def closed_poles(waveforms: Waveforms, end: End, time_s: Floats) -> Any:
    """The contacts of one end's breaker, with a row for each time and a column for each pole."""
    closed = np.tile(_terminal(waveforms, end).closed_at_start, (len(time_s), 1))
    for each in (each for each in waveforms.operations if each.end == end):
        # Rounding must not put an operation on the sample after its own.
        since = np.searchsorted(time_s, 1e-3 * each.time_ms - 1e-12)
        closed[since:, "ABC".index(each.pole)] = each.action == "close"
    return closed


def _terminal(waveforms: Waveforms, end: End) -> Terminal:
    terminal = waveforms.local if end == "local" else waveforms.remote
    assert terminal is not None
    return terminal


class Sampler:
    """Resampling is causal, so waveforms that come a stretch at a time give the same rows as they do whole."""

    def __init__(self, plans: Sequence[Plan], waveforms: Waveforms, last_s: float | None = None) -> None:
        """With `last_s`, the waveforms are the first stretch of an event that goes on until then."""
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
        self._check_length(last_s or max(float(each.time_s[-1]) for each in terminals))
        self._delay_s = max(resampling_delay_s(each, analog_hz, frequency_hz) for each in terminals)
        self._repeats_hz, used_s = zip(*(repeat_frequency_hz(each, frequency_hz) for each in terminals), strict=True)
        self.earliest_s: float = max(used_s)
        """The pre-roll is made of the first cycle, so no decision may be dated before that cycle's end."""
        self.inputs = [self._rows(waveforms, end, self._first_row) for end in range(len(terminals))]
        """For each end, a row for each analog sample."""
        self._filled = [len(each) for each in self.inputs]
        if last_s is not None:
            step_s = max(float(np.diff(each.time_s).max()) for each in terminals)
            rows = math.ceil((last_s + 2 * step_s) * analog_hz) - self._first_row
            self.inputs = [np.pad(each, ((0, rows - len(each)), (0, 0))) for each in self.inputs]
        self.warnings = []
        has_contacts = waveforms.operations or not all(all(each.closed_at_start) for each in terminals)
        if "contacts" in graph.terminal_ports and waveforms.recorded and not has_contacts:
            self.warnings.append("the record has no breaker contacts, so terminal.closed is true throughout")
        if "bus_v" in graph.terminal_ports and any(each.bus_v is None for each in terminals):
            self.warnings.append("the waveforms have no bus voltage, so terminal.bus_v is the line's own voltage")
        unmeasured = all(each.parallel_3i0 is None for each in terminals)
        if "parallel_3i0" in graph.terminal_ports and unmeasured and line_data(graph.network).z0m:
            self.warnings.append("the waveforms lack the coupled line's current, so terminal.parallel_3i0 is zero")

    @property
    def ticks(self) -> int:
        """How many every end has the rows for."""
        return min(self._filled) // self._graph.oversample

    @property
    def needs_from_s(self) -> float:
        """The next stretch must reach back this far, to fill the resampler's window."""
        return (self._first_row + min(self._filled) - 3) / self._analog_hz - self._delay_s

    def time_s(self, tick: Any) -> Any:
        return (self.first_tick + tick) / self._graph.adc_rate_hz

    def extend(self, stretch: Waveforms) -> None:
        for end, filled in enumerate(self._filled):
            room = self.inputs[end][filled:]
            rows = self._rows(stretch, end, self._first_row + filled)[: len(room)]
            room[: len(rows)] = rows
            self._filled[end] += len(rows)

    def finish(self) -> None:
        self.inputs = [each[: min(self._filled)] for each in self.inputs]

    def _check_length(self, last_s: float) -> None:
        length_s = last_s - self.time_s(0)
        if length_s * self._analog_hz > MOST_ANALOG_SAMPLES:
            raise InputError(
                f"{length_s:.4g} s at the scheme's analog rate of {self._analog_hz:g} Hz, with its warm-up, "
                f"is more than the limit of {MOST_ANALOG_SAMPLES:,} samples"
            )

    def _rows(self, waveforms: Waveforms, end: int, first_row: int) -> Floats:
        terminal, ports = _terminal(waveforms, ENDS[end]), self._graph.terminal_ports

        def resampled(source: Terminal) -> Floats:
            return resample(source, self._analog_hz, first_row, self._repeats_hz[end], self._delay_s)

        vi = resampled(terminal)
        if self._graph.input_columns == vi.shape[1]:
            return vi
        rows = np.zeros((len(vi), self._graph.input_columns))
        rows[:, TERMINAL_PORTS["vi"]] = vi
        further = np.zeros_like(terminal.vi)
        further[:, :3] = terminal.vi[:, :3] if terminal.bus_v is None else terminal.bus_v
        further[:, 3] = 0 if terminal.parallel_3i0 is None else terminal.parallel_3i0
        further = resampled(Terminal(terminal.time_s, further))
        rows[:, TERMINAL_PORTS["bus_v"]] = further[:, :3]
        if "parallel_3i0" in ports:
            rows[:, TERMINAL_PORTS["parallel_3i0"]] = further[:, 3:4]
        if "contacts" in ports:
            time_s = (first_row + np.arange(len(rows))) / self._analog_hz
            rows[:, TERMINAL_PORTS["contacts"]] = closed_poles(waveforms, ENDS[end], time_s)
        return rows
