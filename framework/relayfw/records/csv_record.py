"""Reading a record from a table, as spreadsheets and simulators export one."""

import re
from pathlib import Path
from typing import NamedTuple

import numpy as np

from relayfw.base.arrays import Floats
from relayfw.base.encoding import decode
from relayfw.base.errors import InputError, Place
from relayfw.base.record import AnalogChannel, DigitalChannel, Record
from relayfw.base.textfile import read_bytes
from relayfw.records.limits import MOST_BYTES
from relayfw.records.measure import measured_frequency
from relayfw.records.phase_sets import quantity_of
from relayfw.records.stamps import parse_stamp, within_half_a_day
from relayfw.records.table import Table, read_table
from relayfw.records.timing import increasing_times
from relayfw.records.units import folded, is_unit, is_unstated, seconds_in

_TIME_NAME = re.compile(
    r"(?:(?:rel(?:ative)?|elapsed|sim(?:ulation)?)[ _.]?)?"
    r"(?:t|time|times|time[ _]?stamp|date[ _/]?time|domain|tempo|tiempo|temps|zeit|czas|время|时间)"
)
_COUNTER_NAME = re.compile(r"|#|n|no\.?|nr\.?|index|idx|row|step|samples?(?:[ _]?(?:no\.?|number|#))?|unnamed: 0|date")
_BRACKETED = re.compile(r"(.*?)[\s_]*(?:\[([^\[\]]*)\]|\(([^()]*)\))")
_SUFFIXED = re.compile(r"(.+?)(?: in |\s*[/,]\s*|[_ ])([^\s_/,]+)")
_POWER_HZ = (40.0, 70.0)


class Heading(NamedTuple):
    name: str
    unit: str


def read_csv(path: Path, encoding: str | None = None) -> Record:
    warnings: list[str] = []
    text, encoding = decode(read_bytes(path, MOST_BYTES), encoding, Place(str(path)), warnings)
    table = read_table(text, str(path), warnings)
    return table_record(path, table, _headings(table, Place(str(path)), warnings), "CSV", encoding, warnings)


def table_record(
    path: Path, table: Table, headings: list[Heading], format_name: str, encoding: str, warnings: list[str]
) -> Record:
    place = Place(str(path))
    if table.columns.shape[1] < 2:
        raise InputError("the table has only one row of samples", place)
    time_column = _time_column(table, headings, place, warnings)
    analog, digital = [], []
    for column, (heading, values) in enumerate(zip(headings, table.columns, strict=True)):
        counter = column < time_column and _COUNTER_NAME.fullmatch(folded(heading.name))
        if column == time_column or counter or (not heading.name and np.isnan(values).all()):
            continue
        if column in table.texts:
            warnings.append(f'column "{heading.name}" holds text, and was left out')
            continue
        values[np.isinf(values)] = np.nan
        channel = AnalogChannel(heading.name or f"column {column + 1}", heading.unit, values)
        if is_unstated(heading.unit) and heading.name and not quantity_of(channel) and np.isin(values, (0, 1)).all():
            digital.append(DigitalChannel(channel.name, values == 1))
        else:
            analog.append(channel)

    if time_column in table.texts:
        time, unit_s = _clock_times(table.texts[time_column], place), 1.0
    else:
        time, unit_s = table.columns[time_column], seconds_in(headings[time_column].unit) or 0.0
    with np.errstate(all="ignore"):
        time = increasing_times(time, _resolution(time), place, warnings)
        start = slice(0, 200_000)
        frequency = measured_frequency(time[start], (channel.values[start] for channel in analog[:12]))
    unit_s = unit_s or _time_unit_s(headings[time_column], time, frequency, place, warnings)
    time_s = time * unit_s
    if abs(time_s[0]) > 1e5:
        warnings.append("the times look like a clock's, so they were counted from the first row")
        time_s = time_s - time_s[0]
    if not np.diff(time_s).min() > 1e-13:
        raise InputError("the samples are too close together in time to be a record", place)
    nominal_hz = next((hz for hz in (50.0, 60.0) if frequency and abs(frequency / unit_s / hz - 1) < 0.05), None)
    return Record(
        path,
        time_s,
        tuple(analog),
        tuple(digital),
        frequency_hz=nominal_hz,
        dated=False,
        format=format_name,
        encoding=encoding,
        warnings=tuple(warnings),
    )


def _headings(table: Table, place: Place, warnings: list[str]) -> list[Heading]:
    width = len(table.columns)
    lines = [_aligned([field[:200] for field in row], width) for row in table.heading]
    units = [""] * width
    if len(lines) > 1 and _is_units(lines[-1]):
        units = [unit.strip("[]() ") for unit in lines.pop()]
    full = [row for row in lines if len(row) == width and sum(map(bool, row)) >= max(width // 2 + 1, 2)]
    if not full and lines and sum(map(bool, lines[-1])) > 1 and any(is_time(split_heading(each)) for each in lines[-1]):
        count = sum(map(bool, lines[-1]))
        hint = "; if its numbers have decimal commas, they need semicolons between them" if count < width else ""
        raise InputError(f"the header names {count} columns, but the rows have {width}{hint}", place)
    if not full:
        warnings.append("no header was found, so the first column was taken for time, and the others are numbered")
        return [Heading("time", "")] + [Heading("", "")] * (width - 1)
    if len(full) > 1 and any(re.fullmatch(r"[-+]?[.,]?\d[\d.,eE+-]*", field) for field in lines[-1]):
        warnings.append(f"the line above the first sample is neither names nor numbers, and was left out: {lines[-1]}")
    names = next((row for row in reversed(full) if any(is_time(split_heading(each)) for each in row)), full[-1])
    return [
        split_heading(name) if is_unstated(unit) else Heading(split_heading(name).name, unit)
        for name, unit in zip(names, units + [""] * width, strict=False)
    ]


def _aligned(row: list[str], width: int) -> list[str]:
    """A heading's fields, without a comment mark before them, and with a unit that a space split off put back."""
    fields = [re.sub(r"^(?:#|//|%|!)\s*(?=\S)", "", row[0]), *row[1:]]
    if len(fields) > width and fields[0] in ("#", "//", "%", "!"):
        fields = fields[1:]
    for index in reversed(range(1, len(fields))):
        if len(fields) > width and fields[index][:1] in ("[", "(") and fields[index][-1:] in ("]", ")"):
            fields[index - 1 : index + 1] = [" ".join(fields[index - 1 : index + 1])]
    return (fields + [""] * width)[:width] if not any(fields[width:]) else fields


def _is_units(row: list[str]) -> bool:
    fields = [field.strip("[]() ") for field in row if not is_unstated(field)]
    return 2 * sum(map(is_unit, fields)) > len(fields) and not any(
        _TIME_NAME.fullmatch(folded(each)) for each in fields
    )


def split_heading(text: str) -> Heading:
    """Split off a unit. The A of "I_A" and "Current (A)" is a phase or a unit by what else the name says."""
    if bracketed := _BRACKETED.fullmatch(text):
        name, unit = bracketed[1], (bracketed[2] or bracketed[3] or "").strip()
        phase = folded(name) in ("i", "v", "u", "current", "voltage") and folded(unit) in ("a", "b", "c")
        if name and not phase and (is_unit(unit) or (bracketed[2] is not None and not unit.isdigit())):
            return Heading(name, unit)
    elif (suffixed := _SUFFIXED.fullmatch(text)) and is_unit(unit := suffixed[2]):
        name = suffixed[1]
        timed = _TIME_NAME.fullmatch(folded(name))
        phased = re.search(r"(?<![a-z])[iuv][ _]?(?:[abcn]|l?[123])[ng]?$", folded(name)) and unit in ("A", "V")
        if timed or phased or len(unit) > 1:
            return Heading(name, unit)
    return Heading(text, text if seconds_in(text) else "")


def is_time(heading: Heading) -> bool:
    return bool(_TIME_NAME.fullmatch(folded(heading.name)) or seconds_in(heading.unit))


def _time_column(table: Table, headings: list[Heading], place: Place, warnings: list[str]) -> int:
    named = [column for column, heading in enumerate(headings) if is_time(heading)]
    clocks = [column for column, entries in table.texts.items() if parse_stamp(entries[0])]
    usable = [column for column in named if column not in table.texts] + clocks
    if usable:
        return usable[0]
    if named:
        cause = f'column "{headings[named[0]].name}" holds {table.texts[named[0]][0][:40]!r}, not a number or hh:mm:ss'
        raise InputError(cause, place)
    first = table.columns[0]
    steps = np.diff(first) if np.isfinite(first).all() else np.zeros(1)
    if (steps >= 0).all() and steps.any() and not (steps == 1).all():
        if headings[0].name:
            warnings.append(f'no column is named "time", so "{headings[0].name}" was taken for it')
        return 0
    listed = ", ".join(heading.name for heading in headings[:12])
    raise InputError(f'none of the columns ({listed}) holds times; name one "time [s]" or "time [ms]"', place)


def _clock_times(entries: list[str], place: Place) -> Floats:
    """Seconds from the first row, by the times of day."""
    clocks_ns = []
    for row, entry in enumerate(entries, 1):
        stamp = parse_stamp(entry)
        if stamp is None:
            raise InputError(f"{entry[:40]!r}, the time of sample {row}, is not hh:mm:ss", place)
        clocks_ns.append(stamp.clock_ns)
    return np.array([within_half_a_day(clock_ns - clocks_ns[0]) / 1e9 for clock_ns in clocks_ns])


def _resolution(time: Floats) -> float:
    """The last decimal place to which the largest times were written."""
    ends = np.concatenate((time[:20], time[-20:]))
    largest = ends[np.abs(ends) >= 0.5 * np.abs(ends).max()]
    for decimals in range(13):
        if (np.abs(largest - np.round(largest, decimals)) <= 4 * np.spacing(np.abs(largest))).all():
            return float(10.0**-decimals)
    return 0.0


def _time_unit_s(heading: Heading, time: Floats, frequency: float | None, place: Place, warnings: list[str]) -> float:
    """The unit of a time column that names none: the one that puts the waveforms at a power frequency."""
    remedy = f'name the column "{heading.name or "time"} [s]" or "{heading.name or "time"} [ms]"'
    if not is_unstated(heading.unit):
        raise InputError(f'"{heading.unit}" is not a unit of time that is known (s, ms, us, ns); {remedy}', place)
    for unit in ("s", "ms", "us", "ns"):
        unit_s = seconds_in(unit) or 1.0
        if frequency and _POWER_HZ[0] < frequency / unit_s < _POWER_HZ[1]:
            if unit != "s":
                warnings.append(f"time has no unit; it was read as {unit}, which gives {frequency / unit_s:.1f} Hz")
            return unit_s
    step = float(np.median(np.diff(time)))
    if step > 0.005:
        raise InputError(f"time has no unit, and its step of {step:g} may be seconds or milliseconds; {remedy}", place)
    warnings.append(f"time has no unit and was read as seconds; if that is wrong, {remedy}")
    return 1.0
