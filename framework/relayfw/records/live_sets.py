"""Telling from the waveforms which of several three-phase sets can be the line's."""

from collections.abc import Callable

import numpy as np

from relayfw.base.arrays import Floats
from relayfw.base.record import AnalogChannel, Record
from relayfw.records.phase_sets import PhaseSet
from relayfw.records.units import electrical_unit

_NEGLIGIBLE = 0.05
"""Of the largest set. Leaving out a second breaker's current that small costs about what a CT's error does."""


def alternating(record: Record, sets: list[PhaseSet]) -> list[PhaseSet]:
    """Without those that hold magnitudes, which never change sign, unless that leaves none."""

    def is_magnitude(values: Floats) -> bool:
        return bool(np.fmin.reduce(values) >= 0 and np.fmax.reduce(values) > 0)

    return [each for each in sets if not all(is_magnitude(record.analog[k].values) for k in each.indexes)] or sets


def narrowed(record: Record, sets: list[PhaseSet], frequency_hz: float) -> tuple[list[PhaseSet], str]:
    """The sets that the waveforms leave, and the words for why, such as "are live"."""

    def change(values: Floats) -> Floats:
        first = int(np.searchsorted(record.time_s, record.time_s[0] + 1 / frequency_hz))
        return values[first:] - np.interp(record.time_s[first:] - 1 / frequency_hz, record.time_s, values)

    def peaks(each: PhaseSet, of: Callable[[Floats], Floats] = np.asarray) -> list[float]:
        return [float(np.fmax.reduce(abs(of(_scaled(record.analog[k]))), initial=0.0)) for k in each.indexes]

    def largest(sizes: list[float]) -> list[PhaseSet]:
        return [each for each, size in zip(sets, sizes, strict=True) if size >= _NEGLIGIBLE * max(sizes)]

    if len(sets) < 2 or len({bool(electrical_unit(record.analog[each.indexes[0]].unit)) for each in sets}) > 1:
        return sets, ""
    # A synchronising input has one live phase of three, but a line that is fed only a fault's current may too.
    sets = largest([(min if each.quantity == "V" else max)(peaks(each)) for each in sets])
    if len(sets) == 1:
        return sets, "are live"
    changes = [max(peaks(each, change)) for each in sets]
    # With no event in the record, a change is only noise or a frequency error.
    if any(size > 4 * _NEGLIGIBLE * max(peaks(each)) for each, size in zip(sets, changes, strict=True)):
        sets = largest(changes)
    return sets, "see the fault"


def _scaled(channel: AnalogChannel) -> Floats:
    unit = electrical_unit(channel.unit)
    return channel.values * unit[1] if unit else channel.values
