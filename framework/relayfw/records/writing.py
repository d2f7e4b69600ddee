"""Writing COMTRADE 1999 and 2013."""

import io
import os
import re
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from relayfw.base.arrays import Floats
from relayfw.base.errors import InputError, Place, unknown
from relayfw.base.record import AnalogChannel, DigitalChannel, Record
from relayfw.base.textfile import replace_together
from relayfw.base.waveforms import CHANNELS, Terminal
from relayfw.records.comtrade_data import NO_STAMP, row_type
from relayfw.records.limits import MOST_BYTES, check_size
from relayfw.records.stamps import DAY_NS, date_and_clock


class _Format(NamedTuple):
    year: int
    data: str
    full_scale: int
    """The stored number for a channel's peak; 0 where values are stored as they are."""
    missing: float
    limit: str


FORMATS = {
    "1999-binary": _Format(1999, "BINARY", 32_000, -(2**15), "32767"),
    "1999-ascii": _Format(1999, "ASCII", 99_000, 99_999, "99998"),
    "2013-binary32": _Format(2013, "BINARY32", 2_000_000_000, -(2**31), "2147483647"),
    "2013-float32": _Format(2013, "FLOAT32", 0, -3.4028235e38, "3.3e38"),
}
DEFAULT_FORMAT = "2013-binary32"
_UNDATED_TRIGGER_NS = 10_957 * DAY_NS + DAY_NS // 2
"""Noon on 1 January 2000: fixed, so that both ends share a clock and the same run writes the same bytes."""


def terminal_record(terminal: Terminal, frequency_hz: float, station: str = "") -> Record:
    """VA, VB, VC, IA, IB and IC in primary volts and amperes, with the trigger at time zero."""
    analog = tuple(
        AnalogChannel(name, "V" if name[0] == "V" else "A", terminal.vi[:, column], phase=name[1])
        for column, name in enumerate(CHANNELS)
    )
    return Record(Path(), terminal.time_s, analog, frequency_hz=frequency_hz, station=station, device="relayfw")


def write_comtrade(stem: str | os.PathLike[str], record: Record, format: str = DEFAULT_FORMAT) -> tuple[Path, Path]:
    """Write STEM.cfg and STEM.dat, and return their paths. If that fails, files of those names stay as they were.

    `format` is "1999-binary", "1999-ascii", "2013-binary32" or "2013-float32".
    """
    base = re.sub(r"\.(cfg|dat)$", "", os.fspath(stem), flags=re.IGNORECASE)
    config_path, data_path = Path(f"{base}.cfg"), Path(f"{base}.dat")
    if not Path(base).name or base.endswith(("/", os.sep)):
        raise InputError("give a name for the files, not only a folder", Place(base))
    config, data = _parts(record, _format(format), Place(str(config_path)))
    replace_together({config_path: config, data_path: data})
    return config_path, data_path


def combined_bytes(record: Record, format: str, place: Place) -> bytes:
    """The content of a .cff."""
    chosen = _format(format)
    if chosen.year < 2013:
        raise InputError("a .cff is COMTRADE 2013; write a .cfg for 1999", place)
    config, data = _parts(record, chosen, place)
    sections = (("CFG", config), ("INF", b""), ("HDR", b""), (f"DAT {chosen.data}: {len(data)}", data))
    return b"".join(f"--- file type: {kind} ---\r\n".encode() + content for kind, content in sections)


def _format(name: str) -> _Format:
    if name not in FORMATS:
        raise InputError(unknown("format", name, FORMATS), Place("--format"))
    return FORMATS[name]


def _parts(record: Record, form: _Format, place: Place) -> tuple[bytes, bytes]:
    time_s = record.time_s
    if not len(time_s) or not np.isfinite(time_s).all() or (np.diff(time_s) <= 0).any():
        raise InputError("a record needs at least one sample, and times that increase", place)
    channels: list[AnalogChannel | DigitalChannel] = [*record.analog, *record.digital]
    for channel in channels:
        if channel.values.shape != time_s.shape:
            raise InputError(f'channel "{channel.name}" does not have one value at each time', place)
    check_size(len(time_s), len(record.analog), len(record.digital), place)
    layout = row_type("BINARY32" if form.data == "ASCII" else form.data, len(record.analog), len(record.digital))
    row_bytes = 22 + 7 * len(record.analog) + 2 * len(record.digital) if form.data == "ASCII" else layout.itemsize
    if len(time_s) * row_bytes > MOST_BYTES:
        raise InputError(f"the data would be larger than the limit of {MOST_BYTES:,} bytes", place)

    # Some readers of 16-bit data take the digital channels to fill whole words.
    spares = [f"spare {k + 1}" for k in range(-len(record.digital) % 16 if form.data == "BINARY" else 0)]
    digital_names = [*(each.name for each in record.digital), *spares]
    longest = 128 if form.year > 1999 else 64
    rows = np.zeros(len(time_s), layout)
    rows["number"] = np.arange(1, len(time_s) + 1)
    lines = [
        f"{plain_label(record.station, longest)},{plain_label(record.device, longest)},{form.year}",
        f"{len(record.analog) + len(digital_names)},{len(record.analog)}A,{len(digital_names)}D",
    ]
    for index, analog in enumerate(record.analog):
        finite = np.isfinite(analog.values)
        peak = float(np.abs(analog.values[finite]).max(initial=0.0))
        gain = float(f"{peak / form.full_scale if form.full_scale else max(peak / 1e38, 1):.6e}") or 1.0
        stored = np.rint(analog.values / gain) if form.full_scale else analog.values / gain
        rows["analog"][:, index] = np.where(finite, stored, form.missing)
        labels = ",".join(plain_label(each, longest) for each in (analog.name, analog.phase, analog.circuit))
        scale = f"{plain_label(analog.unit, 32) or 'NONE'},{gain!r},0,{analog.skew_s * 1e6:.9g}"
        lines.append(f"{index + 1},{labels},{scale},-{form.limit},{form.limit},1,1,P")
    for index, digital in enumerate(record.digital):
        rows["digital"][:, index // 8] |= digital.values.astype(bool).astype(np.uint8) << index % 8
    lines += (f"{number},{plain_label(name, longest)},,,0" for number, name in enumerate(digital_names, 1))

    stamps, tick_s = _header_stamps(record, finest_ns=1 if form.year > 1999 else 1000)
    multiplier = _time_multiplier(record.duration_s, tick_s, even := _even_rate_hz(time_s))
    rows["stamp"] = np.rint((time_s - time_s[0]) / (tick_s * multiplier))
    lines += [f"{record.frequency_hz or 0:.12g}", "1" if even else "0", f"{even:.15g},{len(time_s)}", *stamps]
    lines += [form.data, f"{multiplier:.12g}"]
    # F says that no clock vouches for the stamps, and 3 that leap seconds are unknown.
    lines += [_zone(record.utc_offset_s), "F,3"] if form.year > 1999 else []
    data = _as_text(rows, len(record.digital)) if form.data == "ASCII" else rows.tobytes()
    return "\r\n".join([*lines, ""]).encode(errors="replace"), data


def _as_text(rows: Any, digital: int) -> bytes:
    bits = np.unpackbits(rows["digital"], axis=1, count=digital, bitorder="little")
    text = io.BytesIO()
    np.savetxt(text, np.column_stack([rows["number"], rows["stamp"], rows["analog"], bits]), "%d", ",", "\r\n")
    return text.getvalue()


def plain_label(label: str, longest: int = 128) -> str:
    """A comma or a line break would shift the fields, and a spreadsheet would run a leading = or @."""
    printable = "".join(letter if letter.isprintable() else " " for letter in label)
    return printable.replace(",", ";").replace('"', "'").lstrip("=@ ")[:longest].strip()


def _even_rate_hz(time_s: Floats) -> float:
    """The one rate that gives these times, or zero."""
    if len(time_s) < 2:
        return 1.0
    rate_hz = float(f"{(len(time_s) - 1) / (time_s[-1] - time_s[0]):.12g}")
    return rate_hz if np.abs((time_s - time_s[0]) * rate_hz - np.arange(len(time_s))).max() < 1e-4 else 0.0


def _header_stamps(record: Record, finest_ns: int) -> tuple[list[str], float]:
    """The start and trigger lines, and the unit in seconds that their decimals give the samples' stamps."""
    trigger_ns = _UNDATED_TRIGGER_NS if record.trigger_ns is None else record.trigger_ns
    instants_ns = trigger_ns + round(float(record.time_s[0]) * 1e9), trigger_ns
    stamps = [date_and_clock((ns + finest_ns // 2) // finest_ns * finest_ns) for ns in instants_ns]
    width = max(len(clock) for _, clock in stamps)
    lines = [f"{day:%d/%m/%Y},{clock.ljust(width, '0')}" for day, clock in stamps]
    return lines, 1e-9 if width > len("hh:mm:ss.ssssss") else 1e-6


def _time_multiplier(duration_s: float, tick_s: float, rate_hz: float) -> float:
    """The finest power of ten at which the last stamp fits. Beside a rate, stamps need be no finer than a tick."""
    multiplier = 1.0 if rate_hz else 1e-9 / tick_s
    while duration_s / (tick_s * multiplier) >= NO_STAMP - 1:
        multiplier *= 10
    return multiplier


def _zone(offset_s: int | None) -> str:
    if offset_s is None:
        return "x,x"
    hours, minutes = divmod(abs(offset_s) // 60, 60)
    code = f"{'-' if offset_s < 0 else ''}{hours}{f'h{minutes:02}' if minutes else ''}"
    return f"{code},{code}"
