"""Warnings that a record is not what the scheme or the network expects."""

from collections.abc import Iterator

import numpy as np

from relayfw.base.arrays import Complexes
from relayfw.base.record import Record
from relayfw.base.waveforms import Terminal
from relayfw.records.channels import Choice
from relayfw.records.conditioning import is_root_two_low, phase_peak_v
from relayfw.records.measure import clipped_samples, first_cycle_phasors, measured_frequency

_TURN = np.exp(2j * np.pi / 3)
FILTERED_WARNING = "the values have been through the relay's one-cycle filter, and are no raw samples"


def suitability_warnings(
    record: Record,
    choice: Choice,
    terminal: Terminal,
    frequency_hz: float,
    voltage_kv: float,
    adc_rate_hz: float | None,
) -> Iterator[str]:
    rate_hz = 1 / float(np.median(np.diff(terminal.time_s)))
    if adc_rate_hz is not None and rate_hz < 0.98 * adc_rate_hz:
        yield (
            f"the record is too slow for the scheme: it is sampled at {rate_hz:,.0f} Hz and the scheme at "
            f"{adc_rate_hz:,.0f} Hz, so whatever the scheme looks for above {rate_hz / 2:,.0f} Hz is absent"
        )
    if record.filtered:
        yield f"{FILTERED_WARNING}; a scheme filters them again, so it trips about a cycle late, and sees no wave"
    yield from _frequency(record, terminal, frequency_hz)
    phasors = first_cycle_phasors(terminal.time_s, terminal.vi, frequency_hz)
    if "VA" in choice:
        yield from _voltage(terminal, phasors, voltage_kv)
    if phasors is not None:
        yield from _rotation(terminal, phasors)
        yield from _start(terminal, phasors, frequency_hz, voltage_kv)
    used = sorted({term.channel for terms in choice.values() for term in terms})
    for channel in (record.analog[index] for index in used):
        if count := int(np.count_nonzero(~np.isfinite(channel.values))):
            yield f'{count:,} values of channel "{channel.name}" are missing; short holes repeat the cycle before'
        if count := clipped_samples(channel.values, channel.resolution):
            yield f'channel "{channel.name}" clips: {count:,} samples lie flat at its limit'
    for name, terms in choice.items():
        if twin := next((other for other in choice if other < name and choice[other] == terms), None):
            yield f"{twin} and {name} are the same channel"


def _frequency(record: Record, terminal: Terminal, frequency_hz: float) -> Iterator[str]:
    # Once its breakers open, a compensated line rings at a frequency of its own, so only the start is measured.
    cycles = (terminal.time_s - terminal.time_s[0]) * frequency_hz
    start = slice(int(np.searchsorted(cycles, 5)))
    measured_hz = measured_frequency(terminal.time_s[start], terminal.vi[start].T) if cycles[-1] > 2 else None
    if measured_hz and abs(measured_hz / frequency_hz - 1) > 0.05:
        yield f"the record's measured frequency is {measured_hz:.1f} Hz, but the network's is {frequency_hz:g} Hz"
    elif record.frequency_hz and abs(record.frequency_hz / frequency_hz - 1) > 0.02:
        yield f"the record gives its frequency as {record.frequency_hz:g} Hz; the network's {frequency_hz:g} Hz is used"


def _voltage(terminal: Terminal, phasors: Complexes | None, voltage_kv: float) -> Iterator[str]:
    peak_v = float(np.abs(terminal.vi[:, :3]).max())
    steady_v = 0.0 if phasors is None else float(np.abs(phasors[:3]).max())
    # A line that starts dead, or a record of under a cycle, is judged by its peak, which transients can double.
    level_v, most = (steady_v, 1.2) if steady_v > 0.2 * peak_v else (peak_v, 2.5)
    ratio = level_v / phase_peak_v(voltage_kv)
    # Recorders of travelling waves filter out the power frequency.
    least = 0.02 if phasors is None else 0.8
    if not least <= ratio <= most:
        hint = "; if its values are secondary, give the ratios in --channels, as 2000*VA" if ratio < 0.02 else ""
        if is_root_two_low(ratio):
            hint = "; if its samples are scaled to RMS, multiply each by √2 in --channels, as 1.4142*VA"
        yield f"the record's voltage is {ratio * voltage_kv:.4g} kV, but the network's is {voltage_kv:g} kV{hint}"


def _start(terminal: Terminal, phasors: Complexes, frequency_hz: float, voltage_kv: float) -> Iterator[str]:
    elapsed_s = terminal.time_s - terminal.time_s[0]
    elapsed_s = elapsed_s[elapsed_s * frequency_hz < 1]
    steady_v = (np.exp(2j * np.pi * frequency_hz * elapsed_s)[:, None] * phasors[:3]).real
    rest_v = (terminal.vi[: len(elapsed_s), :3] - steady_v).std(axis=0).max()
    if rest_v > 0.07 * max(np.abs(phasors[:3]).max(), 0.2 * phase_peak_v(voltage_kv)):
        yield "the first cycle, which is repeated to start the scheme, is not steady, so an early trip may be false"


def _rotation(terminal: Terminal, phasors: Complexes) -> Iterator[str]:
    for what, columns in (("voltages", slice(0, 3)), ("currents", slice(3, 6))):
        a, b, c = phasors[columns]
        forward, backward = abs(a + _TURN * b + _TURN**2 * c) / 3, abs(a + _TURN**2 * b + _TURN * c) / 3
        # An unloaded line's currents are noise, which turns either way.
        first_cycle = terminal.vi[: max(len(terminal.vi) // 50, 8), columns]
        if backward > 3 * forward and backward > 0.5 * np.abs(first_cycle).max():
            yield f"the rotation of the {what} is ACB, and schemes expect ABC; swap B and C in --channels"
        elif max(forward, backward) < 2 * abs(a + b + c) / 3 > 0.1 * np.abs(terminal.vi[:, columns]).max():
            yield f"the {what} are no three-phase set in the first cycle, so they may be the wrong channels"
