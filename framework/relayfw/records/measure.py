"""A few measurements of a recorded waveform, for telling whether it is what it is said to be."""

from collections.abc import Iterable

import numpy as np

from relayfw.base.arrays import Complexes, Floats


def measured_frequency(time: Floats, channels: Iterable[Floats]) -> float | None:
    """Cycles in one unit of `time`, from the channels that cross zero regularly. None if none does."""
    frequencies = []
    for values in channels:
        known = np.isfinite(values)
        times, wave = time[known], values[known]
        if len(wave) < 8:
            continue
        wave = wave - np.median(wave)
        # Samples near zero are passed over, so that noise makes no crossings.
        clear = np.flatnonzero(np.abs(wave) > 0.5 * np.median(np.abs(wave)))
        turns = np.flatnonzero((wave[clear[1:]] > 0) != (wave[clear[:-1]] > 0))
        if len(turns) < 3:
            continue
        left, right = clear[turns], clear[turns + 1]
        crossings = times[left] + (times[right] - times[left]) * wave[left] / (wave[left] - wave[right])
        periods = crossings[2:] - crossings[:-2]
        period = float(np.median(periods))
        if np.mean(np.abs(periods - period) < 0.05 * period) > 0.6:
            frequencies.append(1 / period)
    return sorted(frequencies)[len(frequencies) // 2] if frequencies else None


def first_cycle_phasors(time_s: Floats, values: Floats, frequency_hz: float) -> Complexes | None:
    """The peak phasor of each column, or None if there is less than a cycle."""
    count = int(np.searchsorted(time_s, time_s[0] + 1 / frequency_hz))
    if not 3 <= count < len(time_s):
        return None
    angle = 2 * np.pi * frequency_hz * (time_s[:count] - time_s[0])
    basis = np.column_stack((np.cos(angle), -np.sin(angle), np.ones(count)))
    real, imaginary, _ = np.linalg.lstsq(basis, values[:count])[0]
    return np.asarray(real + 1j * imaginary, dtype=np.complex128)


def clipped_samples(values: Floats, resolution: float) -> int:
    """How many samples lie on flat tops that are too sharp-cornered to be a rounded crest."""
    values = values[np.isfinite(values)]
    peak = float(np.abs(values).max(initial=0.0))
    changes = np.count_nonzero(values[1:] != values[:-1])
    if not changes:
        return 0
    # A recorder that repeats each value makes short flats everywhere.
    shortest = 3 if changes > 0.6 * len(values) else 1 + 2 * _usual_run(values)
    corner = max(20 * resolution, 0.005 * peak)
    clipped = 0
    for rail in (values.min(), values.max()):
        if abs(rail) >= 0.5 * peak:
            starts, ends = np.flatnonzero(np.diff(values == rail, prepend=False, append=False)).reshape(-1, 2).T
            lengths = ends - starts
            steep = np.abs(values[np.maximum(starts - lengths, 0)] - rail) > corner
            clipped += int(lengths[steep & (lengths >= shortest)].sum())
    return clipped


def _usual_run(values: Floats) -> int:
    return int(np.median(np.diff(np.flatnonzero(values[1:] != values[:-1]), prepend=-1)))
