"""From the chosen channels of a record to one terminal: volts and amperes, in step, with no holes."""

import math

import numpy as np

from relayfw.base.arrays import Bools, Floats
from relayfw.base.errors import InputError, Place
from relayfw.base.record import AnalogChannel, Record
from relayfw.base.waveforms import CHANNELS, Terminal
from relayfw.records.channels import QUANTITIES, Choice
from relayfw.records.measure import first_cycle_phasors
from relayfw.records.units import electrical_unit, is_per_unit, is_unstated

_FEWEST_SAMPLES_A_CYCLE = 3.5
_LARGEST_VALUE = 1e15


def phase_peak_v(voltage_kv: float) -> float:
    return voltage_kv * 1e3 * math.sqrt(2 / 3)


def terminal_of(
    record: Record, choice: Choice, frequency_hz: float, voltage_kv: float, warnings: list[str]
) -> Terminal:
    used = {term.channel: record.analog[term.channel] for terms in choice.values() for term in terms}
    scales = _scales(record, choice, voltage_kv, warnings)
    span = _waveform_span(record, list(used.values()), frequency_hz, warnings)
    time_s = record.time_s[span]
    skews_s = [channel.skew_s for channel in used.values()] or [0.0]
    if max(map(abs, skews_s)) > 0.25 / frequency_hz:
        warnings.append(f"a skew of {max(skews_s, key=abs) * 1e3:g} ms is not believable, so skews were ignored")
        skews_s = [0.0] * len(skews_s)
    columns = {}
    for (index, channel), skew_s in zip(used.items(), skews_s, strict=False):
        values = _filled(time_s, channel.values[span], frequency_hz)
        columns[index] = _earlier(time_s, values, skew_s - min(skews_s), frequency_hz)
    vi = np.zeros((len(time_s), len(CHANNELS)))
    with np.errstate(all="ignore"):
        for role, terms in choice.items():
            for factor, index in terms:
                vi[:, CHANNELS.index(role)] += factor * scales[role, index] * columns[index]
    if not np.abs(vi).max() < _LARGEST_VALUE:
        raise InputError(f"the values pass {_LARGEST_VALUE:g}, so their scale is wrong", Place(str(record.path)))
    if _is_scaled_to_rms(record, choice, time_s, vi, frequency_hz, voltage_kv):
        vi *= math.sqrt(2)
        warnings.append("this SEL relay scaled its samples to RMS, as the voltage shows, so all were multiplied by √2")
    # A row is dated by the last of its channels to be sampled, so that nothing is known before it was measured.
    return Terminal(time_s + max(skews_s), vi)


def _is_scaled_to_rms(
    record: Record, choice: Choice, time_s: Floats, vi: Floats, frequency_hz: float, voltage_kv: float
) -> bool:
    """Some SEL relays write true samples and some divide them by √2, and nothing in the file says which."""
    ratios_given = any(abs(term.factor) != 1 for terms in choice.values() for term in terms)
    if ratios_given or not record.format.startswith("COMTRADE") or "SEL-" not in record.station + record.device:
        return False
    phasors = first_cycle_phasors(time_s, vi[:, :3], frequency_hz)
    return phasors is not None and all(is_root_two_low(abs(each) / phase_peak_v(voltage_kv)) for each in phasors)


def is_root_two_low(voltage_pu: float) -> bool:
    return 0.92 < voltage_pu * math.sqrt(2) < 1.1


def _scales(record: Record, choice: Choice, voltage_kv: float, warnings: list[str]) -> dict[tuple[str, int], float]:
    """The factor to volts or amperes of each channel in each of its roles."""
    scales = {}
    unstated: dict[str, list[tuple[str, int]]] = {"V": [], "I": []}
    for role, terms in choice.items():
        for factor, index in terms:
            channel = record.analog[index]
            if unit := electrical_unit(channel.unit):
                scales[role, index] = unit[1]
            elif abs(factor) != 1:
                scales[role, index] = 1.0
            elif is_unstated(channel.unit):
                unstated[role[0]].append((role, index))
            elif is_per_unit(channel.unit) and role[0] == "V":
                scales[role, index] = phase_peak_v(voltage_kv)
            else:
                cause = f'"{channel.name}" is in {channel.unit}, which is no unit of {QUANTITIES[role[0]]}'
                remedy = f"give the factor to primary volts or amperes in --channels, as 1000*{channel.name}"
                raise InputError(f"{cause}; {remedy}", Place(str(record.path)))

    def peak(quantity: str) -> float:
        channels = (record.analog[index] for _, index in unstated[quantity])
        return max((float(np.fmax.reduce(np.abs(each.values), initial=0.0)) for each in channels), default=0.0)

    # PSCAD works in kV and kA, and often leaves that unsaid.
    kilovolts = 0.5 < peak("V") * 1e3 / phase_peak_v(voltage_kv) < 4
    for quantity, symbol, kilo in (("V", "V", kilovolts), ("I", "A", kilovolts and peak("I") < 100)):
        scales |= dict.fromkeys(unstated[quantity], 1e3 if kilo else 1.0)
        if unstated[quantity]:
            name = record.analog[unstated[quantity][0][1]].name
            warnings.append(
                f"the {QUANTITIES[quantity]}s have no unit and were read as {'k' * kilo}{symbol}; "
                f'if that is wrong, put the unit in the file, as "{name} [{"k" * (not kilo)}{symbol}]"'
            )
    return scales


def _waveform_span(record: Record, channels: list[AnalogChannel], frequency_hz: float, warnings: list[str]) -> slice:
    """The stretch at the trigger that holds waveforms. Recorders' slow sections hold RMS values, or too little."""
    time_s, place = record.time_s, Place(str(record.path))
    usable: Bools = np.ones(len(time_s), bool)
    for channel in channels:
        known = np.isfinite(channel.values)
        if not known.any():
            raise InputError(f'every value of channel "{channel.name}" is missing', place)
        if not known.all():
            starts, ends = np.flatnonzero(np.diff(~known, prepend=False, append=False)).reshape(-1, 2).T
            short = (time_s[ends - 1] - time_s[starts] < 1 / frequency_hz) & (starts > 0)
            known[~known] = np.repeat(short, ends - starts)
            usable &= known
    joined = (np.diff(time_s) * frequency_hz * _FEWEST_SAMPLES_A_CYCLE <= 1) & usable[1:] & usable[:-1]
    starts, ends = np.flatnonzero(np.diff(joined, prepend=False, append=False)).reshape(-1, 2).T
    if not len(starts):
        cause = f"the record holds no waveform: a replay needs at least 4 samples a cycle at {frequency_hz:g} Hz"
        raise InputError(cause, place)
    lengths_s = time_s[ends] - time_s[starts]
    worthwhile = np.flatnonzero(lengths_s >= min(2 / frequency_hz, lengths_s.max()))
    best = next((each for each in worthwhile if time_s[ends[each]] > 0), worthwhile[-1])
    start, end = int(starts[best]), int(ends[best])
    if end - start + 1 < len(time_s):
        warnings.append(
            f"only {time_s[start] * 1e3:.1f} to {time_s[end] * 1e3:.1f} ms is replayed: "
            "next to that, samples are missing or too far apart to describe a waveform"
        )
    return slice(start, end + 1)


def _filled(time_s: Floats, values: Floats, frequency_hz: float) -> Floats:
    """A hole goes on as the waveform did a cycle before, because a held value would look like a wavefront."""
    known = np.isfinite(values)
    if known.all() or not known.any():
        return np.where(known, values, 0.0)
    holes, cycle_s = np.flatnonzero(~known), 1 / frequency_hz
    last = np.maximum.accumulate(np.where(known, np.arange(len(values)), known.argmax()))[holes]

    def at(times_s: Floats) -> Floats:
        return np.asarray(np.interp(times_s, time_s[known], values[known]), dtype=np.float64)

    repeated = values[last] + at(time_s[holes] - cycle_s) - at(time_s[last] - cycle_s)
    filled = values.copy()
    filled[holes] = np.where(time_s[last] - cycle_s >= time_s[0], repeated, at(time_s[holes]))
    return filled


def _earlier(time_s: Floats, values: Floats, by_s: float, frequency_hz: float) -> Floats:
    """The values `by_s` before each sample, through three samples by a constant plus the fundamental."""
    if by_s == 0 or len(time_s) < 3:
        return values
    wanted_s = time_s - by_s
    last = np.clip(np.searchsorted(time_s, wanted_s), 2, len(time_s) - 1)
    points = (last - 2, last - 1, last)
    result = np.zeros(len(values))
    for point in points:
        weight = np.ones(len(values))
        for other in points:
            if other is not point:
                weight *= np.sin(np.pi * frequency_hz * (wanted_s - time_s[other]))
                weight /= np.sin(np.pi * frequency_hz * (time_s[point] - time_s[other]))
        result += weight * values[point]
    return result
