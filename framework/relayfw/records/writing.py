"""Writing COMTRADE 2013 with 32-bit binary data."""

import os
import re
import tempfile
from pathlib import Path

import numpy as np

from relayfw.base.arrays import Floats
from relayfw.base.errors import InputError, Place
from relayfw.base.record import AnalogChannel, DigitalChannel, Record
from relayfw.base.waveforms import CHANNELS, Terminal
from relayfw.records.comtrade_data import NO_STAMP, row_type
from relayfw.records.limits import MOST_BYTES, check_size
from relayfw.records.stamps import DAY_NS, date_and_clock

_FULL_SCALE = 2_000_000_000
_MISSING = -(2**31)
_UNDATED_TRIGGER_NS = 10_957 * DAY_NS + DAY_NS // 2
"""Noon on 1 January 2000: fixed, so that both ends share a clock and the same run writes the same bytes."""


def terminal_record(terminal: Terminal, frequency_hz: float, station: str = "") -> Record:
    """VA, VB, VC, IA, IB and IC in primary volts and amperes, with the trigger at time zero."""
    analog = tuple(
        AnalogChannel(name, "V" if name[0] == "V" else "A", terminal.vi[:, column], phase=name[1])
        for column, name in enumerate(CHANNELS)
    )
    return Record(Path(), terminal.time_s, analog, frequency_hz=frequency_hz, station=station, device="relayfw")


def write_comtrade(stem: str | os.PathLike[str], record: Record) -> tuple[Path, Path]:
    """Write STEM.cfg and STEM.dat, and return their paths. If that fails, files of those names stay as they were."""
    base = re.sub(r"\.(cfg|dat)$", "", os.fspath(stem), flags=re.IGNORECASE)
    config_path, data_path = Path(f"{base}.cfg"), Path(f"{base}.dat")
    place = Place(str(config_path))
    if not Path(base).name or base.endswith(("/", os.sep)):
        raise InputError("give a name for the files, not only a folder", Place(base))
    time_s = record.time_s
    if not len(time_s) or not np.isfinite(time_s).all() or (np.diff(time_s) <= 0).any():
        raise InputError("a record needs at least one sample, and times that increase", place)
    channels: list[AnalogChannel | DigitalChannel] = [*record.analog, *record.digital]
    for channel in channels:
        if channel.values.shape != time_s.shape:
            raise InputError(f'channel "{channel.name}" does not have one value at each time', place)
    check_size(len(time_s), len(record.analog), len(record.digital), place)
    layout = row_type("BINARY32", len(record.analog), len(record.digital))
    if len(time_s) * layout.itemsize > MOST_BYTES:
        raise InputError(f"the data would be larger than the limit of {MOST_BYTES:,} bytes", place)

    rows = np.zeros(len(time_s), layout)
    rows["number"] = np.arange(1, len(time_s) + 1)
    lines = [
        f"{_text(record.station)},{_text(record.device)},2013",
        f"{len(record.analog) + len(record.digital)},{len(record.analog)}A,{len(record.digital)}D",
    ]
    for index, analog in enumerate(record.analog):
        finite = np.isfinite(analog.values)
        gain = float(f"{float(np.abs(analog.values[finite]).max(initial=0.0)) / _FULL_SCALE:.6e}") or 1.0
        rows["analog"][:, index] = np.where(finite, np.rint(analog.values / gain), _MISSING)
        labels = ",".join(map(_text, (analog.name, analog.phase, analog.circuit, analog.unit)))
        lines.append(f"{index + 1},{labels},{gain!r},0,{analog.skew_s * 1e6:.9g},-2147483647,2147483647,1,1,P")
    for index, digital in enumerate(record.digital):
        rows["digital"][:, index // 8] |= digital.values.astype(bool).astype(np.uint8) << index % 8
        lines.append(f"{index + 1},{_text(digital.name)},,,0")

    stamps, tick_s = _header_stamps(record)
    multiplier = _time_multiplier(record.duration_s, tick_s, even := _even_rate_hz(time_s))
    rows["stamp"] = np.rint((time_s - time_s[0]) / (tick_s * multiplier))
    lines += [f"{record.frequency_hz or 0:.12g}", "1" if even else "0", f"{even:.15g},{len(time_s)}", *stamps]
    # F says that no clock vouches for the stamps, and 3 that leap seconds are unknown.
    lines += ["BINARY32", f"{multiplier:.12g}", _zone(record.utc_offset_s), "F,3", ""]
    _replace_together({config_path: "\r\n".join(lines).encode(errors="replace"), data_path: rows.tobytes()})
    return config_path, data_path


def _text(label: str) -> str:
    """A comma or a line break would shift the fields, and a spreadsheet would run a leading = or @."""
    printable = "".join(letter if letter.isprintable() else " " for letter in label)
    return printable.replace(",", ";").replace('"', "'").lstrip("=@ ")[:128].strip()


def _even_rate_hz(time_s: Floats) -> float:
    """The one rate that gives these times, or zero."""
    if len(time_s) < 2:
        return 1.0
    rate_hz = float(f"{(len(time_s) - 1) / (time_s[-1] - time_s[0]):.12g}")
    return rate_hz if np.abs((time_s - time_s[0]) * rate_hz - np.arange(len(time_s))).max() < 1e-4 else 0.0


def _header_stamps(record: Record) -> tuple[list[str], float]:
    """The start and trigger lines, and the unit in seconds that their decimals give the samples' stamps."""
    trigger_ns = _UNDATED_TRIGGER_NS if record.trigger_ns is None else record.trigger_ns
    stamps = [date_and_clock(ns) for ns in (trigger_ns + round(float(record.time_s[0]) * 1e9), trigger_ns)]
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


def _replace_together(contents: dict[Path, bytes]) -> None:
    path = next(iter(contents))
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=path.parent, prefix=".relayfw-") as folder:
            for path, content in contents.items():
                if path.is_dir():
                    raise InputError("cannot write the file: a folder has this name", Place(str(path)))
                Path(folder, f"new{path.suffix}").write_bytes(content)
            moves = [(each, Path(folder, f"old{each.suffix}")) for each in contents if each.exists()]
            moves += [(Path(folder, f"new{each.suffix}"), each) for each in contents]
            _move_all_or_none(moves)
    except OSError as error:
        raise InputError(f"cannot write the file: {error.strerror or error}", Place(str(path))) from error


def _move_all_or_none(moves: list[tuple[Path, Path]]) -> None:
    done = []
    try:
        for source, target in moves:
            source.replace(target)
            done.append((source, target))
    except BaseException:
        for source, target in reversed(done):
            target.replace(source)
        raise
