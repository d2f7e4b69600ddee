"""The .cfg of a COMTRADE record. It is read by the shape of its lines, since its stated year is no guide to them."""

import math
import re
from dataclasses import dataclass
from typing import NamedTuple

from relayfw.base.errors import InputError, Place
from relayfw.records.limits import check_size
from relayfw.records.stamps import parse_zone
from relayfw.records.units import secondary_and_primary

DATA_FORMATS = ("ASCII", "BINARY", "BINARY32", "FLOAT32")

_COUNTS = re.compile(r"\s*(\d{1,12})\s*,\s*(\d{0,12})\s*([AD])\s*(?:,\s*(\d{0,12})\s*([AD]))?[\s,]*", re.IGNORECASE)
_FILLER = re.compile('[\t"\0\x1a\xa0]')
_YEAR = re.compile(r"(?:19|20)\d\d")
_SIDES = {"P": False, "Р": False, "PRIMARY": False, "S": True, "SECONDARY": True}


class AnalogConfig(NamedTuple):
    name: str
    phase: str
    circuit: str
    unit: str
    gain: float
    """From a stored number to a primary value."""
    offset: float
    skew_s: float
    lowest: float
    highest: float


@dataclass(frozen=True)
class Config:
    station: str
    device: str
    year: int
    analog: list[AnalogConfig]
    digital: list[str]
    frequency_hz: float | None
    sections: list[tuple[float, int]]
    """Each rate, which may be zero, with the number of its last sample."""
    stamps_rule: bool
    """The file says that its time stamps count, and not its rates."""
    start: str
    trigger: str
    data_format: str
    time_multiplier: float | None
    utc_offset_s: int | None


class _Line(NamedTuple):
    source: str
    number: int
    fields: list[str]

    def error(self, cause: str) -> InputError:
        return InputError(cause, Place(self.source, self.number))

    def value(self, index: int, what: str, default: float | None = None) -> float:
        field = self.fields[index] if index < len(self.fields) else ""
        if not field and default is not None:
            return default
        value = _number(field)
        if value is None:
            raise self.error(f"{what} should be a number, not {field[:40]!r}" if field else f"{what} is missing")
        return value


def parse_config(text: str, start: Place, warnings: list[str]) -> Config:
    """`start` is the place of the text's first line."""
    lines = [
        _Line(start.source, number, list(map(str.strip, trimmed.split(","))))
        for number, line in enumerate(_FILLER.sub(" ", text).split("\n"), start.line or 1)
        if (trimmed := line.rstrip(", "))
    ]
    if not lines:
        raise InputError("the configuration is empty", Place(start.source))
    first, analog_count, digital_count = _channel_counts(lines)
    station, device, year = _identity(lines[first - 2].fields if first > 1 else [])
    end = first + analog_count + digital_count
    if len(lines) <= end:
        cause = f"the file ends here, too soon for {analog_count} analog and {digital_count} digital channels"
        raise lines[-1].error(f"{cause}; is it cut short?")
    analog = [_analog(line, year, warnings) for line in lines[first : first + analog_count]]
    digital = [_digital(line) for line in lines[first + analog_count : end]]

    tail = lines[end:]
    if len(tail[0].fields) > 2:
        raise tail[0].error(f"there are more channels than the {analog_count}A and {digital_count}D declared")
    format_at = _format_line(tail)
    stamps = [line for line in tail[:format_at] if _is_stamp(line)]
    if len(stamps) > 2:
        raise stamps[2].error("there are more time stamps than the start and the trigger")
    frequency_hz, sections, stamps_rule = _sampling(tail[: format_at - len(stamps)] or tail[:1])
    start_text, trigger_text, *_ = [",".join(line.fields) for line in stamps] + ["", ""]
    after = tail[format_at + 1 :]
    return Config(
        station,
        device,
        year,
        analog,
        digital,
        frequency_hz,
        sections,
        stamps_rule,
        start_text,
        trigger_text,
        _format_name(tail[format_at]),
        _time_multiplier(after[0], year) if after else None,
        parse_zone(after[1].fields[0]) if len(after) > 1 and year >= 2001 else None,
    )


def _number(field: str) -> float | None:
    try:
        value = float(field)
    except ValueError:
        return None
    return value if math.isfinite(value) and "_" not in field else None


def _channel_counts(lines: list[_Line]) -> tuple[int, int, int]:
    """The index of the first channel's line, and the numbers of analog and digital channels."""
    for index, line in enumerate(lines[:4]):
        if counts := _COUNTS.fullmatch(",".join(line.fields)):
            by_letter = {(counts[n + 1] or "").upper(): int(counts[n] or 0) for n in (2, 4)}
            analog, digital = by_letter.get("A", 0), by_letter.get("D", 0)
            check_size(0, analog, digital, Place(line.source, line.number))
            if analog + digital != int(counts[1]):
                raise line.error(f"{analog} analog and {digital} digital channels do not make {counts[1]}")
            return index + 1, analog, digital
    raise lines[:2][-1].error('this is no COMTRADE configuration: the channel counts, such as "8,6A,2D", are missing')


def _identity(fields: list[str]) -> tuple[str, str, int]:
    year = 1991
    if len(fields) > 2 and (written := _YEAR.search(fields[-1])):
        fields, year = fields[:-1], int(written[0])
    return "".join(fields[:1]), ",".join(fields[1:]), year


def _analog(line: _Line, year: int, warnings: list[str]) -> AnalogConfig:
    fields = line.fields
    if len(fields) < 7:
        raise line.error(f"an analog channel has 10 or 13 fields, not {len(fields)}; are the channel counts right?")
    # Commas in a name push the later fields along. The multiplier is the first number after the unit.
    at = 5
    while at + 5 < len(fields) and _number(fields[at]) is None:
        at += 1
    name, (phase, circuit, unit) = ",".join(fields[1 : at - 3]), fields[at - 3 : at]
    count = len(fields) - at
    side = fields[at + 7].upper() if count > 7 else None
    if at > 5 and count != 5 and side not in _SIDES:
        raise line.error(f"the multiplier should be a number, not {fields[5][:40]!r}")
    if count > 5 and side not in _SIDES and (count != 7 or year == 1991):
        cause = f'channel "{name}" has {len(fields)} fields, not 10, or 13 that end in P or S'
        raise line.error(f"{cause}; numbers need a decimal point, not a comma")
    gain, offset = line.value(at, "the multiplier"), line.value(at + 1, "the offset", 0.0)
    if count > 5 and side is None and fields[at + 5] != fields[at + 6]:
        warnings.append(f'channel "{name}" is marked neither P nor S, and was read as primary')
    secondary_unit, unit = secondary_and_primary(unit)
    if side and _SIDES[side]:
        primary, secondary = line.value(at + 5, "the primary", 0.0), line.value(at + 6, "the secondary", 0.0)
        if primary and secondary:
            gain, offset = gain * primary / secondary, offset * primary / secondary
        else:
            unit = secondary_unit
            warnings.append(f'channel "{name}" holds secondary values but no ratio, so they stay secondary')
    if not math.isfinite(gain + offset):
        raise line.error(f'the scale of channel "{name}" is too large to be a number')
    skew_s = line.value(at + 2, "the skew", 0.0) * 1e-6
    lowest, highest = (_number(field) or 0.0 for field in [*fields[at + 3 : at + 5], "", ""][:2])
    return AnalogConfig(name, phase, circuit, unit, gain, offset, skew_s, lowest, highest)


def _digital(line: _Line) -> str:
    fields = line.fields
    if len(fields) >= 10 and _number(fields[5]) is not None:
        raise line.error("an analog channel stands where a digital one should; are the channel counts right?")
    if not fields[0].isdigit() and fields[0]:
        raise line.error("a digital channel should stand here; are the channel counts right?")
    return ",".join(fields[1 : max(2, len(fields) - 3)])


def _format_name(line: _Line) -> str:
    name = re.sub(r"[ _-]", "", line.fields[0].upper())
    return {"BINARY16": "BINARY", "ASC": "ASCII", "BIN": "BINARY"}.get(name, name)


def _is_stamp(line: _Line) -> bool:
    return ":" in line.fields[-1] or "/" in line.fields[0] or ":" in line.fields[0]


def _format_line(tail: list[_Line]) -> int:
    for index, line in enumerate(tail):
        if line.fields[0][:1].isalpha() and not _is_stamp(line):
            if _format_name(line) in DATA_FORMATS:
                return index
            raise line.error(f"{line.fields[0][:40]!r} is not a data format: {', '.join(DATA_FORMATS)}")
    raise tail[-1].error("the file ends before it names the data format; is it cut short?")


def _sampling(lines: list[_Line]) -> tuple[float | None, list[tuple[float, int]], bool]:
    # The frequency may be left blank, and then the number of rates stands alone.
    alone = len(lines) > 1 and len(lines[1].fields) == 1
    frequency_hz = lines[0].value(0, "the frequency") if alone else 0.0
    count_line, *rate_lines = lines[alone:]
    if len(count_line.fields) != 1:
        raise count_line.error("the frequency and the number of rates should stand here; are the channel counts right?")
    count = count_line.value(0, "the number of rates")
    if len(rate_lines) != count and (count or len(rate_lines) > 1):
        raise count_line.error(f"{count:g} sampling rates are declared, but {len(rate_lines)} follow")
    sections = []
    for line in rate_lines:
        rate_hz, last = line.value(0, "the rate", 0.0), line.value(1, "the last sample's number")
        if len(line.fields) > 2 or not (rate_hz == 0 or 1e-6 <= rate_hz <= 1e12) or last < 0 or last % 1:
            raise line.error(
                f'expected a rate and a last sample, such as "1200,480", not {",".join(line.fields)!r:.60}'
            )
        sections.append((rate_hz, int(last)))
    return frequency_hz if frequency_hz > 0 else None, sections, count == 0


def _time_multiplier(line: _Line, year: int) -> float | None:
    if year == 1991 and _number(line.fields[0]) is None:
        return None
    # A lone number cannot be two fields, so a comma here is a decimal comma.
    multiplier = line._replace(fields=[".".join(line.fields)]).value(0, "the time multiplier")
    if multiplier and not 1e-12 <= multiplier <= 1e12:
        raise line.error(f"the time multiplier cannot be {multiplier:g}")
    return multiplier or None
