"""When each sample of a COMTRADE record was taken."""

from typing import NamedTuple

import numpy as np

from relayfw.base.arrays import Floats
from relayfw.base.errors import InputError, Place
from relayfw.records.comtrade_config import Config
from relayfw.records.comtrade_data import Samples
from relayfw.records.stamps import DAY_NS, SECOND_NS, Stamp, parse_stamp, within_half_a_day
from relayfw.records.timing import increasing_times

Rates = tuple[tuple[float, int], ...]

_FARTHEST_TRIGGER_S = 60.0
_FASTEST_LIKELY_RATE_HZ = 1e8
_FEWEST_SAMPLES = 8
"""Of a record that is cut short. Fewer are of no use, and cannot show that they fit the configuration."""
_STAMP_RANGE = 2.0**32


class Clock(NamedTuple):
    start_ns: int | None
    trigger_ns: int | None
    dated: bool
    nanoseconds: bool

    @property
    def lead_s(self) -> float:
        """From the first sample to the trigger."""
        return 0.0 if self.start_ns is None or self.trigger_ns is None else (self.trigger_ns - self.start_ns) / 1e9


def read_clock(config: Config, warnings: list[str]) -> Clock:
    start, trigger = parse_stamp(config.start), parse_stamp(config.trigger)
    if start is None or trigger is None:
        which, text = ("start", config.start) if start is None else ("trigger", config.trigger)
        warnings.append(f'the {which} stamp "{text[:40]}" is no time, so time counts from the first sample')
        if start is None:
            return Clock(None, None, False, False)
        trigger = start
    nanoseconds = max(start.decimals, trigger.decimals) > 6
    if dated := _dated(start, trigger, month_first=config.year == 1991):
        return Clock(*dated, True, nanoseconds)
    warnings.append(f'"{config.start[:40]}" or the trigger stamp has an impossible date, so only the times are used')
    return Clock(
        start.clock_ns, start.clock_ns + within_half_a_day(trigger.clock_ns - start.clock_ns), False, nanoseconds
    )


def _dated(start: Stamp, trigger: Stamp, month_first: bool) -> tuple[int, int] | None:
    """Both instants, in the year's own order of day and month unless only the other makes sense."""
    readings = []
    for order in (month_first, not month_first):
        start_ns, trigger_ns = start.instant_ns(order), trigger.instant_ns(order)
        if start_ns is not None and trigger_ns is not None:
            readings.append((start_ns, trigger_ns))
    return min(readings, key=lambda pair: abs(pair[1] - pair[0]) > DAY_NS, default=None)


def with_usable_trigger(clock: Clock, duration_s: float, config: Config, warnings: list[str]) -> Clock:
    """Recorders that never set the trigger stamp leave it at 1970 or at midnight."""
    if clock.start_ns is None or clock.trigger_ns is None or -1e-6 <= clock.lead_s <= duration_s * 1.01:
        return clock
    if -_FARTHEST_TRIGGER_S <= clock.lead_s <= duration_s + _FARTHEST_TRIGGER_S:
        warnings.append(f"the trigger stamp is outside the record, {clock.lead_s * 1e3:.6g} ms from its first sample")
        return clock
    lead_ns = within_half_a_day(clock.trigger_ns - clock.start_ns)
    if 0 <= lead_ns <= duration_s * SECOND_NS:
        warnings.append("the trigger stamp's date is not the record's, so only its time of day is used")
        return clock._replace(trigger_ns=clock.start_ns + lead_ns)
    warnings.append(
        f'the trigger stamp "{config.trigger}" is far from the record, so time counts from the first sample'
    )
    return clock._replace(trigger_ns=clock.start_ns)


def timed(
    samples: Samples, config: Config, clock: Clock, place: Place, warnings: list[str]
) -> tuple[Samples, Floats, Rates]:
    """The samples that the configuration declares, their times from the first, and the rates that gave those."""
    ends = _section_ends(samples, config, warnings)
    found, declared = len(samples.numbers), ends[-1]
    numbers = samples.numbers
    lost = 1 < found < declared and numbers[-1] - numbers[0] + 1 == declared and bool((np.diff(numbers) >= 1).all())
    if lost:
        warnings.append(f"{declared - found:,} of the {declared:,} samples are absent: their numbers are skipped")
    elif found < declared or not found:
        cause = f"the data end after {found:,} samples, but the configuration declares {declared:,}"
        cause += "; the file is cut short or belongs to another record"
        if found < _FEWEST_SAMPLES:
            raise InputError(cause, place)
        warnings.append(cause)
        ends = [min(end, found) for end in ends]
        _check_numbers(samples, place, warnings)
    else:
        if found > declared:
            warnings.append(f"the data hold {found:,} samples; only the {declared:,} that are declared were read")
            samples = samples.first(declared)
        _check_numbers(samples, place, warnings)

    rates_hz = [rate_hz for rate_hz, _ in config.sections]
    stamps = samples.stamps
    stamped = bool(stamps[-1] > stamps[0])
    if not rates_hz or 0 in rates_hz or (config.stamps_rule and stamped):
        return samples, _from_stamps(stamps, config, clock, place, warnings), ()
    rates = tuple(
        (rate, end - start) for rate, start, end in zip(rates_hz, [0, *ends], ends, strict=False) if end > start
    )
    time_s = _from_rates(rates)
    if lost:
        time_s = time_s[(numbers - numbers[0]).astype(np.int64)]
    if stamped:
        _compare_with_stamps(time_s, stamps, config, warnings)
    return samples, time_s, rates


def _section_ends(samples: Samples, config: Config, warnings: list[str]) -> list[int]:
    """How many samples there are up to the end of each section."""
    found, ends = len(samples.numbers), [last for _, last in config.sections]
    if not any(ends):
        return [found] * max(len(ends), 1)
    if found == ends[-1] + 1 > 1 and samples.numbers[0] == 0:
        return [end + 1 for end in ends]
    if ends[-1] != found == sum(ends) or ends != sorted(ends):
        warnings.append("each rate's number of samples is given in place of its last sample's number")
        return np.cumsum(ends).tolist()  # type: ignore[no-any-return]
    return ends


def _check_numbers(samples: Samples, place: Place, warnings: list[str]) -> None:
    numbers = samples.numbers
    steps = numbers[1:] - numbers[:-1]
    odd = steps != 1
    if not odd.any() or not steps.any() or np.isnan(numbers).all():
        return
    # Counters wrap at 16 bits, and some start again with each rate.
    odd &= ~((steps < 0) & ((numbers[1:] == 0) | (numbers[1:] == 1) | (steps == -65535)))
    if not odd.any():
        return
    at = int(odd.argmax())
    cause = f"sample {at + 2:,} is numbered {numbers[at + 1]:.0f} after {numbers[at]:.0f}"
    if np.count_nonzero(odd) > 2 and not (np.diff(samples.stamps) > 0).all():
        raise InputError(f"{cause}; the data are damaged or do not fit the configuration", place)
    warnings.append(f"{cause}, so samples may be lost, repeated or damaged there")


def _from_rates(rates: Rates) -> Floats:
    """A section's rate gives the time from the sample before each of its samples."""
    (rate_hz, count), *later = rates
    sections = [np.arange(count) / rate_hz]
    for rate_hz, count in later:
        sections.append(sections[-1][-1] + np.arange(1, count + 1) / rate_hz)
    return np.concatenate(sections)


def _from_stamps(stamps: Floats, config: Config, clock: Clock, place: Place, warnings: list[str]) -> Floats:
    wraps = np.diff(stamps) < -_STAMP_RANGE / 2
    if wraps.any():
        stamps = stamps + _STAMP_RANGE * np.cumsum(np.append(False, wraps))
    ticks = increasing_times(stamps, 1.0 if not (stamps % 1).any() else 0.0, place, warnings)
    if config.time_multiplier is None and config.year > 1991:
        warnings.append("the time multiplier is missing, and was taken as 1")
    microseconds: Floats = (ticks - ticks[0]) * (config.time_multiplier or 1.0)
    if not clock.nanoseconds:
        return microseconds / 1e6
    # Nine decimals in the header mean nanosecond stamps, but some recorders keep to microseconds.
    duration_s = microseconds[-1] / 1e9
    if duration_s < clock.lead_s <= duration_s * 1e3 or len(ticks) - 1 > duration_s * _FASTEST_LIKELY_RATE_HZ:
        warnings.append("the header has nanoseconds, but the samples' stamps make sense only as microseconds")
        return microseconds / 1e6
    if config.year < 2011:
        warnings.append(f"the samples' stamps were read as nanoseconds, like the header's, in a file of {config.year}")
    return microseconds / 1e9


def _compare_with_stamps(time_s: Floats, stamps: Floats, config: Config, warnings: list[str]) -> None:
    ticks = float(stamps[-1] - stamps[0])
    slack_s = 0.01 * time_s[-1] + (time_s[-1] - time_s[-2])
    multiplier = config.time_multiplier or 1.0
    for tick_s in (multiplier * 1e-6, multiplier * 1e-9):
        error_s = (time_s[-1] - ticks * tick_s + slack_s + tick_s) % (_STAMP_RANGE * tick_s)
        if error_s <= 2 * (slack_s + tick_s) < _STAMP_RANGE * tick_s / 4 or abs(time_s[-1] - ticks * tick_s) <= slack_s:
            return
    warnings.append(
        f"the sampling rates, which were used, make the record {time_s[-1]:.6g} s long, "
        f"but its time stamps make it {ticks * multiplier * 1e-6:.6g} s"
    )
