"""Reading a SEL relay's compressed event report (.cev): pairs of lines with names and values, then the samples."""

import csv
import math
import re
from collections.abc import Iterator, Mapping
from datetime import date
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np

from relayfw.base.arrays import Bools, Floats
from relayfw.base.encoding import decode
from relayfw.base.errors import InputError, Place
from relayfw.base.record import AnalogChannel, DigitalChannel, Record
from relayfw.base.textfile import read_bytes
from relayfw.records.limits import MOST_HEADER_BYTES, check_size
from relayfw.records.stamps import DAY_NS, SECOND_NS
from relayfw.records.units import electrical_unit

_MOST_BYTES = 10 * MOST_HEADER_BYTES
_MOST_FILTERED_SAMPLES_A_CYCLE = 8
_CHECKSUM = re.compile(r',\s*"?([0-9A-Fa-f]{4})"?\s*$')
_NAME = re.compile(r"(.*?)\s*(?:\((.*)\)|(kV))?")


class _Line(NamedTuple):
    place: Place
    fields: list[str]
    damaged: bool


def read_cev(path: Path, encoding: str | None = None) -> Record:
    warnings: list[str] = []
    place = Place(str(path))
    text, encoding = decode(read_bytes(path, _MOST_BYTES), encoding, place, warnings)
    report, _, settings = text.partition('"SETTINGS"')
    lines = list(_lines(report, place.source))
    at = next((k for k, line in enumerate(lines) if "TRIG" in line.fields), None)
    if at is None:
        raise InputError('this is no SEL event report: no line names the channels and "TRIG"', place)
    header: dict[str, str] = {}
    for keys, written in pairwise(lines[:at]):
        if {"FID", "MONTH", "SAM/CYC_A"} & set(keys.fields):
            header |= dict(zip(keys.fields, written.fields, strict=False))
    names, rows = lines[at].fields, lines[at + 1 :]
    marker = names.index("TRIG")
    if rows and not settings and len(rows[-1].fields) < len(rows[0].fields):
        rows.pop()
    if len(rows) < 2:
        raise InputError("the report has no samples; is it cut short?", place)
    check_size(len(rows), marker, len(" ".join(names[marker + 1 :]).split()), place)
    if damaged := [row.place.line for row in rows if row.damaged]:
        warnings.append(
            f"{len(damaged):,} samples fail their checksum, first on line {damaged[0]}, so they may be wrong"
        )

    per_cycle, measured_hz = _number(header, "SAM/CYC_A", place), _number(header, "FREQ", place)
    if "NUM_OF_CYC" in header and len(rows) < (declared := round(per_cycle * _number(header, "NUM_OF_CYC", place))):
        warnings.append(f"the report ends after {len(rows):,} of its {declared:,} samples")
    analog = [_channel(name, values, header) for name, values in zip(names, _values(rows, marker), strict=False)]
    marks = [row.fields[marker] if len(row.fields) > marker else "" for row in rows]
    # The mark of the largest current takes the trigger's place where they coincide.
    trigger = next((marks.index(mark) for mark in (">", "*") if mark in marks), 0)
    # The relay samples in step with the frequency that it measures.
    rate_hz = per_cycle * measured_hz
    time_s = (np.arange(len(rows)) - trigger) / rate_hz
    trigger_ns = _trigger_ns(header, warnings)
    return Record(
        path,
        time_s,
        tuple(analog),
        tuple(_digital(" ".join(names[marker + 1 :]).split(), rows, marker + 1)),
        frequency_hz=min((50.0, 60.0), key=lambda hz: abs(hz - measured_hz)),
        start_ns=None if trigger_ns is None else trigger_ns + round(time_s[0] * 1e9),
        trigger_ns=trigger_ns,
        dated=trigger_ns is not None,
        rates=((rate_hz, len(rows)),),
        station=header.get("SID", ""),
        device=header.get("FID", ""),
        format="SEL compressed event report",
        encoding=encoding,
        warnings=tuple(warnings),
        filtered=per_cycle <= _MOST_FILTERED_SAMPLES_A_CYCLE,
        notes=settings.partition("\n")[2],
    )


def _lines(report: str, source: str) -> Iterator[_Line]:
    """Each ends in the sum of its own bytes. A terminal's capture has start and end characters around them."""
    for number, line in enumerate(report.split("\n"), 1):
        if line := line.strip("\x02\x03\0"):
            checksum = _CHECKSUM.search(line)
            body = line[: checksum.start()] if checksum else line
            damaged = bool(checksum and sum(map(ord, body + ",")) % 0x10000 != int(checksum[1], 16))
            try:
                fields = [each.strip() for each in next(csv.reader([body]), [])]
            except csv.Error as error:
                raise InputError(f"this is no line of an event report: {error}", Place(source, number)) from None
            if any(fields):
                yield _Line(Place(source, number), fields, damaged)


def _number(header: Mapping[str, str], name: str, place: Place) -> float:
    try:
        value = float(header[name])
    except (KeyError, ValueError):
        value = math.nan
    if not 0 < value < 1e6:
        raise InputError(f"the report's {name} should be a positive number, not {header.get(name, '')[:20]!r}", place)
    return value


def _values(rows: list[_Line], count: int) -> Floats:
    columns = np.empty((count, len(rows)))
    for k, row in enumerate(rows):
        try:
            if len(row.fields) <= count:
                raise ValueError(f"it has {len(row.fields)} fields")
            columns[:, k] = [float(each or "nan") for each in row.fields[:count]]
        except ValueError as error:
            raise InputError(f"a sample should be {count} numbers and a mark: {error}"[:160], row.place) from None
    return np.where(np.isfinite(columns), columns, np.nan)


def _channel(heading: str, values: Floats, header: Mapping[str, str]) -> AnalogChannel:
    parts = _NAME.fullmatch(heading)
    assert parts
    name, unit = parts[1], parts[2] or parts[3] or ("A" if heading[:1] == "I" else "")
    if not electrical_unit(unit) or name.upper().startswith("VDC"):
        return AnalogChannel(name, unit or ("Hz" if name == "FREQ" else ""), values)
    ratio = header.get(f"CTR_{name}", header.get(f"PTR_{name}", "")) if header.get("PRIM_VAL") == "NO" else ""
    # The samples are scaled so that two of them, a quarter of a cycle apart, give the RMS value.
    scale = math.sqrt(2) * (float(ratio) if re.fullmatch(r"\d+\.?\d*", ratio) else 1.0)
    return AnalogChannel(name, unit, values * scale)


def _digital(names: list[str], rows: list[_Line], column: int) -> Iterator[DigitalChannel]:
    """Hexadecimal words, first bit first. Rows between two updates of the logic have none, and * is a spare bit."""
    bits: Bools = np.zeros((len(rows), len(names)), bool)
    known = np.zeros(len(rows), bool)
    for k, row in enumerate(rows if names else ()):
        if word := "".join(row.fields[column:]):
            if not re.fullmatch(r"[0-9A-Fa-f]+", word) or 4 * len(word) < len(names):
                raise InputError(f"the {len(names)} relay word bits cannot be read from {word[:24]!r}", row.place)
            bits[k] = np.unpackbits(np.frombuffer(bytes.fromhex(word + "0" * (len(word) % 2)), np.uint8))[: len(names)]
            known[k] = True
    held = bits[np.maximum.accumulate(np.where(known, np.arange(len(rows)), known.argmax()))]
    return (DigitalChannel(name, values) for name, values in zip(names, held.T, strict=True) if name != "*")


def _trigger_ns(header: Mapping[str, str], warnings: list[str]) -> int | None:
    try:
        year, month, day, hour, minute = (int(header[each]) for each in ("YEAR", "MONTH", "DAY", "HOUR", "MIN"))
        days = (date(year + 2000 * (year < 100), month, day) - date(1970, 1, 1)).days
        within_minute_ns = round((float(header["SEC"]) + float(header.get("MSEC") or 0) / 1e3) * 1e9)
    except (KeyError, ValueError, OverflowError):
        warnings.append("the report's date and time cannot be read, so it has no clock")
        return None
    return days * DAY_NS + (hour * 60 + minute) * 60 * SECOND_NS + within_minute_ns
