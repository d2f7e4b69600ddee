"""What `relayfw inspect` says of a record, as plain data."""

from typing import Any

import numpy as np

from relayfw.base.record import AnalogChannel, Record
from relayfw.records.events import digital_events, recorded_trip
from relayfw.records.phase_sets import phase_sets
from relayfw.records.relay_settings import relay_line
from relayfw.records.stamps import date_and_clock
from relayfw.records.suitability import FILTERED_WARNING

_MOST_EVENTS = 10_000


def summarise(record: Record) -> dict[str, Any]:
    warnings = list(record.warnings)
    analog = [_analog(channel) for channel in record.analog]
    if holed := [f"{each['missing']:,} in {each['name']}" for each in analog if each["missing"]]:
        warnings.append(f"values are missing: {', '.join(holed[:6])}{', ...' if len(holed) > 6 else ''}")
    events = digital_events(record, _MOST_EVENTS + 1)
    if len(events) > _MOST_EVENTS:
        warnings.append(f"only the first {_MOST_EVENTS:,} digital events are listed")
    trip, line = recorded_trip(record), relay_line(record)
    warnings += [FILTERED_WARNING] if record.filtered else []
    return {
        "station": record.station,
        "device": record.device,
        "format": record.format,
        "encoding": record.encoding,
        "samples": len(record.time_s),
        "duration_s": record.duration_s,
        "frequency_hz": record.frequency_hz,
        "rates": [{"rate_hz": rate_hz, "samples": count} for rate_hz, count in record.rates or _even_rate(record)],
        "start": _stamp(record, record.start_ns),
        "trigger": _stamp(record, record.trigger_ns),
        "first_sample_ms": float(record.time_s[0]) * 1e3,
        "analog": analog,
        "phase_sets": [[record.analog[index].name for index in each.indexes] for each in phase_sets(record.analog)],
        "digital": [{"name": channel.name, "initial": bool(channel.values[0])} for channel in record.digital],
        "events": [
            {"time_ms": each.time_s * 1e3, "name": each.channel, "on": each.on} for each in events[:_MOST_EVENTS]
        ],
        "recorded_trip_ms": None if trip is None else trip.time_s * 1e3,
        "recorded_trip_channel": None if trip is None else trip.channel,
        "filtered": record.filtered,
        "line": None if line is None else str(line),
        "warnings": warnings,
    }


def _analog(channel: AnalogChannel) -> dict[str, Any]:
    known = channel.values[np.isfinite(channel.values)]
    return {
        "name": channel.name,
        "unit": channel.unit,
        "max_abs_primary": float(np.abs(known).max()) if len(known) else None,
        "phase": channel.phase,
        "skew_us": channel.skew_s * 1e6,
        "missing": len(channel.values) - len(known),
    }


def _even_rate(record: Record) -> list[tuple[float, int]]:
    steps_s = np.diff(record.time_s)
    even = len(steps_s) and np.ptp(steps_s) < 1e-3 * steps_s[0]
    return [(len(steps_s) / record.duration_s, len(record.time_s))] if even else []


def _stamp(record: Record, instant_ns: int | None) -> str | None:
    """ISO 8601, or the time of day alone where the date is unknown."""
    if instant_ns is None:
        return None
    day, clock = date_and_clock(instant_ns)
    if record.utc_offset_s is not None:
        hours, minutes = divmod(abs(record.utc_offset_s) // 60, 60)
        clock += f"{'-' if record.utc_offset_s < 0 else '+'}{hours:02}:{minutes:02}"
    return f"{day.isoformat()}T{clock}" if record.dated else clock
