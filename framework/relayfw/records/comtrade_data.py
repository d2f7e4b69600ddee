"""The .dat of a COMTRADE record, checked against what its configuration declares."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from relayfw.base.arrays import Bools, Floats
from relayfw.base.encoding import decode
from relayfw.base.errors import InputError, Place
from relayfw.records.comtrade_config import AnalogConfig, Config
from relayfw.records.limits import check_size
from relayfw.records.rows import CUT_WARNING, last_value_looks_cut, most_rows, number_blocks

VALUE_TYPES = {"BINARY": "<i2", "BINARY32": "<i4", "FLOAT32": "<f4"}
NO_STAMP = 0xFFFFFFFF

_MISSING_CODES = {
    "ASCII": (99999.0, 999999.0),
    "BINARY": (-32768.0,),
    "BINARY32": (-2147483648.0,),
    "FLOAT32": (),
}
_FLOAT32_MISSING = 3.4e38


class Samples(NamedTuple):
    numbers: Floats
    stamps: Floats
    analog: Floats
    """One row a channel, as stored."""
    digital: Bools
    """One row a channel."""

    def first(self, count: int) -> "Samples":
        return Samples(self.numbers[:count], self.stamps[:count], self.analog[:, :count], self.digital[:, :count])


def row_type(data_format: str, analog: int, digital: int) -> np.dtype[np.void]:
    status_bytes = 2 * -(-digital // 16)
    values = ("analog", VALUE_TYPES[data_format], (analog,))
    return np.dtype([("number", "<u4"), ("stamp", "<u4"), values, ("digital", "u1", (status_bytes,))])


def read_samples(data: bytes, config: Config, place: Place, warnings: list[str]) -> Samples:
    """Every whole sample that the file holds."""
    if not data:
        raise InputError("the data file is empty", place)
    if config.data_format == "ASCII":
        return _from_text(data, config, place, warnings)
    return _from_binary(data, config, place, warnings)


def _from_text(data: bytes, config: Config, place: Place, warnings: list[str]) -> Samples:
    text, _ = decode(data, None, place, [])
    if "\0" in text[:64].rstrip("\0"):
        raise InputError("the configuration says ASCII, but the data are binary", place)
    analog, digital = len(config.analog), len(config.digital)
    room, count = most_rows(text, 2 + analog + digital), 0
    columns, states = np.empty((2 + analog, room)), np.empty((digital, room), bool)
    delimiter = "," if "," in text[:1000] else None
    for block in number_blocks(text, 2 + analog + digital, delimiter, place):
        status = block[:, 2 + analog :].T
        on = status == 1
        if (odd := ~on & (status != 0)).any():
            sample, channel = np.argwhere(odd.T)[0]
            value = "empty" if np.isnan(status[channel, sample]) else f"{status[channel, sample]:g}"
            cause = f'digital channel "{config.digital[channel]}" is {value} at sample {count + sample + 1}, not 0 or 1'
            raise InputError(cause, Place(place.source))
        check_size(count + len(block), analog, digital, place)
        columns[:, count : count + len(block)] = block[:, : 2 + analog].T
        states[:, count : count + len(block)] = on
        count += len(block)
    if not digital and last_value_looks_cut(text, columns[-1, :count]):
        warnings.append(CUT_WARNING)
    return Samples(columns[0], columns[1], columns[2:], states).first(count)


def _from_binary(data: bytes, config: Config, place: Place, warnings: list[str]) -> Samples:
    analog, digital = len(config.analog), len(config.digital)
    layout = row_type(config.data_format, analog, digital)
    count, spare = divmod(len(data), layout.itemsize)
    check_size(count, analog, digital, place)
    rows = np.frombuffer(data, layout, count)
    declared = config.sections[-1][1] if config.sections else 0
    exact = count == declared and not spare
    if not exact and not _counts_up(rows["number"]):
        raise InputError(_why_no_fit(data, config, layout.itemsize), Place(place.source))
    # Padding may be longer than a sample. Real samples are told from it by their numbers.
    content = len(data.rstrip(b"\0\x1a\r\n "))
    if _counts_up(rows["number"]) or content <= layout.itemsize:
        rows = rows[: -(-content // layout.itemsize)]
    if content > count * layout.itemsize and count >= declared:
        warnings.append(f"the last {spare} bytes of the data are no whole sample, and were left out")
    stamps = rows["stamp"].astype(np.float64)
    stamps[stamps == NO_STAMP] = np.nan
    bits = np.unpackbits(np.ascontiguousarray(rows["digital"].T), axis=0, count=digital, bitorder="little")
    with np.errstate(invalid="ignore"):
        values = rows["analog"].T.astype(np.float64, order="C")
    return Samples(rows["number"].astype(np.float64), stamps, values, bits.view(bool))


def _counts_up(numbers: NDArray[Any]) -> bool:
    head = numbers[:9]
    return 2 * int(np.count_nonzero(head[1:] - head[:-1] == 1)) >= len(head) - 1


def _why_no_fit(data: bytes, config: Config, row_bytes: int) -> str:
    if not data[:200].translate(None, b"0123456789+-.,eE \t\r\n"):
        return f"the configuration says {config.data_format}, but the data are text"
    cause = (
        f"the data do not fit the configuration: {len(config.analog)} analog and {len(config.digital)} digital "
        f"channels in {config.data_format} make samples of {row_bytes} bytes"
    )
    following = data.find((int.from_bytes(data[:4], "little") + 1 & NO_STAMP).to_bytes(4, "little"), 8)
    return f"{cause}, but these seem to have {following}" if following > 0 else cause


def mark_missing(stored: Floats, config: Config) -> None:
    """Put NaN wherever the recorder wrote that it had no value."""
    if not stored.size:
        return
    lowest, highest = stored.min(), stored.max()
    if not (lowest > -_FLOAT32_MISSING and highest < _FLOAT32_MISSING):
        stored[~(np.abs(stored) < _FLOAT32_MISSING)] = np.nan
    for code in _MISSING_CODES[config.data_format]:
        if not (code < lowest or code > highest):
            for index in np.flatnonzero((stored == code).any(axis=1)):
                _mark_code(stored[index], code, config.analog[index])


def _mark_code(values: Floats, code: float, channel: AnalogConfig) -> None:
    """Many recorders use the reserved code as a value too. It is one where the waveform runs up to it."""
    coded = values == code
    values[coded] = np.nan
    others = values[np.isfinite(values)]
    if len(others) < 2:
        return
    keeps_its_range = channel.lowest <= others.min() and others.max() <= channel.highest
    if keeps_its_range and not channel.lowest <= code <= channel.highest:
        return
    known = np.pad(values, 2, constant_values=np.nan)
    starts, ends = np.flatnonzero(np.diff(coded, prepend=False, append=False)).reshape(-1, 2).T
    reached = np.zeros(len(starts), bool)
    for near, far in ((known[starts + 1], known[starts]), (known[ends + 2], known[ends + 3])):
        reached |= np.abs(code - near) <= 2 * np.abs(near - far) + 1
    values[coded] = np.repeat(np.where(reached, code, np.nan), ends - starts)
