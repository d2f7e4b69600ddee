"""Causal resampling of a terminal's six channels to a scheme's rate.

Input that is denser than the output is averaged under a triangle two output periods wide, whose double zeros fall on
every frequency that would alias to the fundamental. Other input is interpolated through three samples by a constant
plus a sinusoid at the power frequency, which is exact for a steady waveform however slow or uneven the samples are.
"""

import math

import numpy as np

from relayfw.base.arrays import Floats
from relayfw.base.errors import InputError
from relayfw.base.waveforms import Terminal
from relayfw.kernel.routine import routine

MOST_ROWS = 30_000_000

_DENSE = 0.79
"""Input periods shorter than this many output periods are averaged. Longer ones can alias only near Nyquist."""
_SAME_INSTANT = 1e-4
"""In periods: rounding must not turn a sample at a row's own time into a later one."""
_LONGEST_GAP = 0.34
"""In cycles: samples further apart than this describe no waveform, and are held."""


def resampling_delay_s(terminal: Terminal, rate_hz: float, frequency_hz: float) -> float:
    """How late `resample` shows the waveform. It depends on the first cycle's stamps alone."""
    time_s = terminal.time_s
    head = time_s[: max(_first_cycle(time_s, frequency_hz), 2)]
    if len(head) < 2:
        return 0.0
    period_s = min(float((head[1:] - head[:-1]).max()), _LONGEST_GAP / frequency_hz)
    if period_s * rate_hz < _DENSE:
        return period_s / 2 + 1 / rate_hz
    if period_s * rate_hz < 1.5 and np.abs(head * rate_hz - np.rint(head * rate_hz)).max() < _SAME_INSTANT:
        return 0.0
    return period_s


def resample(
    terminal: Terminal, rate_hz: float, first_index: int, frequency_hz: float, delay_s: float | None = None
) -> Floats:
    """Rows at (first_index + k) / rate_hz, up to one input period past the last sample.

    Rows before the start repeat the first cycle, or the first value if there is less than a cycle. To keep two ends in
    step, give both the larger of their `resampling_delay_s` as `delay_s`.
    """
    time_s = np.ascontiguousarray(terminal.time_s, dtype=np.float64)
    vi = np.ascontiguousarray(terminal.vi, dtype=np.float64)
    if not len(time_s) or vi.shape != (len(time_s), 6):
        raise InputError(f"a terminal needs six values at each of its {len(time_s)} times, not an array of {vi.shape}")
    cycle_s, start_s = 1 / frequency_hz, float(time_s[0])
    last_period_s = float(time_s[-1] - time_s[-2]) if len(time_s) > 1 else 1 / rate_hz
    end_s = float(time_s[-1]) + last_period_s
    if not end_s * rate_hz - first_index <= MOST_ROWS:
        cause = f"{end_s - first_index / rate_hz:.6g} s at {rate_hz:,.0f} Hz is past the limit of {MOST_ROWS:,} samples"
        raise InputError(f"{cause}; use a shorter record")
    lag_s = resampling_delay_s(terminal, rate_hz, frequency_hz) if delay_s is None else delay_s

    def rows_before(instant_s: float) -> int:
        return max(math.ceil(instant_s * rate_hz - _SAME_INSTANT) - first_index, 0)

    out = np.empty((rows_before(end_s), 6))

    def fill(times_s: Floats, values: Floats, begin: int, end: int, repeat_before_s: float = -1e300) -> None:
        if rows := len(part := out[begin:end]):
            step = (float(first_index + begin), float(rate_hz), lag_s, cycle_s, repeat_before_s)
            _resample(times_s, values.reshape(-1), len(times_s), part.reshape(-1), rows, *step)

    if end_s < start_s + cycle_s - _SAME_INSTANT * last_period_s:
        fill(time_s, vi, 0, len(out))
        return out

    # The first cycle's rows look back into a copy of its own end.
    count = _first_cycle(time_s, frequency_hz)
    reach = max(int(np.searchsorted(time_s, start_s + cycle_s - 2 * lag_s - 2 / rate_hz)) - 4, 0)
    head_s = np.concatenate((time_s[reach:count] - cycle_s, time_s[:count]))
    head = np.concatenate((vi[reach:count], vi[:count]))
    split, per_cycle = min(rows_before(start_s + cycle_s), len(out)), round(rate_hz * cycle_s)
    copied = max(split - per_cycle, 0) if per_cycle and abs(rate_hz * cycle_s - per_cycle) < 1e-9 else 0
    fill(head_s, head, copied, split, start_s)
    for end in range(copied, 0, -max(per_cycle, 1)):
        begin = max(end - per_cycle, 0)
        out[begin:end] = out[begin + per_cycle : end + per_cycle]
    fill(time_s, vi, split, len(out))
    return out


def _first_cycle(time_s: Floats, frequency_hz: float) -> int:
    return int(np.searchsorted(time_s, time_s[0] + (1 - 1e-7) / frequency_hz))


def _sine(angle: float) -> float:
    # Fast input has tiny angles, and would otherwise spend most of its time here.
    return angle - angle * angle * angle / 6.0 if abs(angle) < 0.01 else math.sin(angle)


def _triangle_area(age: float) -> float:
    """The share of the window that is younger than `age` output periods."""
    if age < 1.0:
        return 0.5 * age * age
    return 1.0 - 0.5 * (2.0 - age) * (2.0 - age) if age < 2.0 else 1.0


@routine
def _resample(
    time_s: Floats,
    vi: Floats,
    count: int,
    out: Floats,
    rows: int,
    first_index: float,
    rate_hz: float,
    delay_s: float,
    cycle_s: float,
    repeat_before_s: float,
) -> None:
    period_s = 1.0 / rate_hz
    slack_s = _SAME_INSTANT * period_s
    half_omega = 3.141592653589793 / cycle_s
    longest_s = _LONGEST_GAP * cycle_s
    newest = 0
    before = 0
    dense_since_s = -1e300
    for row in range(rows):
        now_s = (first_index + row) * period_s
        if now_s + slack_s < repeat_before_s:
            now_s += cycle_s * math.ceil((repeat_before_s - now_s - slack_s) / cycle_s)
        shown_s = now_s - delay_s
        if time_s[newest] > now_s + slack_s:
            newest = 0
            before = 0
            dense_since_s = -1e300
        for index in range(newest + 1, count):
            if time_s[index] > now_s + slack_s:
                break
            if time_s[index] - time_s[newest] >= _DENSE * period_s:
                dense_since_s = time_s[index]
            newest = index
        for index in range(before + 1, newest + 1):
            if time_s[index] > shown_s + slack_s:
                break
            before = index

        last = min(before + 1, newest)
        gap_s = time_s[last] - time_s[max(last - 1, 0)]
        ahead_s = shown_s - time_s[last]
        if last > 0 and dense_since_s < shown_s - period_s and ahead_s < period_s:
            # Each sample stands until the next, which is half a gap of delay by itself.
            gap_s = max(gap_s, time_s[last - 1] - time_s[max(last - 2, 0)])
            end_s = now_s - max(delay_s - period_s - 0.5 * gap_s, 0.0)
            va, vb, vc, ia, ib, ic, covered = 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0
            for back in range(newest + 1):
                index = newest - back
                area = _triangle_area(max(end_s - time_s[index], 0.0) * rate_hz) if index > 0 else 1.0
                weight = area - covered
                va += weight * vi[6 * index]
                vb += weight * vi[6 * index + 1]
                vc += weight * vi[6 * index + 2]
                ia += weight * vi[6 * index + 3]
                ib += weight * vi[6 * index + 4]
                ic += weight * vi[6 * index + 5]
                covered = area
                if area >= 1.0:
                    break
            out[6 * row] = va
            out[6 * row + 1] = vb
            out[6 * row + 2] = vc
            out[6 * row + 3] = ia
            out[6 * row + 4] = ib
            out[6 * row + 5] = ic
            continue

        if last == 0 or shown_s - time_s[before] <= slack_s or max(gap_s, ahead_s) > longest_s:
            for channel in range(6):
                out[6 * row + channel] = vi[6 * before + channel]
            continue

        # Samples that crowd together would magnify noise, so the older two are picked well apart.
        middle = 0
        for back in range(1, last + 1):
            middle = last - back
            if time_s[last] - time_s[middle] >= ahead_s:
                break
        gap_s = time_s[last] - time_s[middle]
        oldest = middle
        for back in range(1, middle + 1):
            oldest = middle - back
            if time_s[middle] - time_s[oldest] >= 0.45 * gap_s:
                break
        older_gap_s = time_s[middle] - time_s[oldest]
        last_weight = min((shown_s - time_s[middle]) / gap_s, 2.0)
        oldest_weight = 0.0
        if older_gap_s >= 0.45 * gap_s and gap_s + older_gap_s <= 2.0 * longest_s:
            from_middle = _sine(half_omega * (shown_s - time_s[middle])) / _sine(half_omega * (gap_s + older_gap_s))
            last_weight = from_middle * _sine(half_omega * (shown_s - time_s[oldest])) / _sine(half_omega * gap_s)
            oldest_weight = from_middle * _sine(half_omega * ahead_s) / _sine(half_omega * older_gap_s)
        for channel in range(6):
            base = vi[6 * middle + channel]
            rise = last_weight * (vi[6 * last + channel] - base) + oldest_weight * (vi[6 * oldest + channel] - base)
            out[6 * row + channel] = base + rise
