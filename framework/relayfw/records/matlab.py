"""Reading and writing MATLAB's .mat files, up to version 7."""

import io
import math
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
from scipy.io import loadmat, savemat, whosmat

from relayfw.base.arrays import Floats
from relayfw.base.errors import InputError, Place
from relayfw.base.record import Record
from relayfw.base.textfile import read_bytes
from relayfw.records.csv_record import Heading, is_time, split_heading, table_record
from relayfw.records.limits import MOST_BYTES, check_size
from relayfw.records.table import Table

_DEEPEST_STRUCT = 8
_Column = tuple[Heading, Floats]


def read_matlab(path: Path) -> Record:
    place, warnings = Place(str(path)), list[str]()
    found = list(_columns(_variables(read_bytes(path, MOST_BYTES), place), "", 0))
    if not found:
        cause = "it holds no arrays of real numbers; save a timeseries or a table as plain arrays, or as CSV"
        raise InputError(cause, place)
    times = [values for heading, values in found if is_time(heading)]
    time = times[0] if times else max((values for _, values in found), key=len)
    if any(len(each) == len(time) and not np.array_equal(each, time) for each in times):
        raise InputError("its signals have different times; save those of one recorder, with one time vector", place)
    kept = [
        (each, values) for each, values in found if len(values) == len(time) and (values is time or not is_time(each))
    ]
    if others := [heading.name for heading, values in found if len(values) != len(time)]:
        warnings.append(f"arrays that do not have {len(time):,} samples were left out: {', '.join(others[:6])}")
    check_size(len(time), len(kept), 0, place)
    table = Table([], np.array([values for _, values in kept]), {})
    return table_record(path, table, [heading for heading, _ in kept], "MATLAB", "", warnings)


def matlab_bytes(record: Record) -> bytes:
    """`time_s`, and a structure for each channel in `signals`, as Simulink's "structure with time" has."""
    channels = [(each.name, each.unit, each.values) for each in record.analog]
    channels += [(each.name, "", each.values.astype(np.uint8)) for each in record.digital]
    signals = np.array(
        [(name, unit, values[:, None]) for name, unit, values in channels],
        [("label", object), ("unit", object), ("values", object)],
    )
    file: Any = io.BytesIO()
    savemat(file, {"time_s": record.time_s, "signals": signals}, oned_as="column")
    return bytes(file.getvalue())


def _variables(data: bytes, place: Place) -> dict[str, Any]:
    if data.startswith(b"MATLAB 7.3"):
        raise InputError("this is a version 7.3 file, which is HDF5; in MATLAB, save it again with -v7", place)
    file: Any = io.BytesIO(data)
    try:
        # Compressed arrays are measured before they are unpacked.
        shapes: list[Any] = [shape for _, shape, _ in whosmat(file)]
        if (values := sum(map(math.prod, shapes))) > MOST_BYTES // 8:
            raise InputError(f"{values:,} values are more than the limit of {MOST_BYTES // 8:,}", place)
        loaded = loadmat(file, simplify_cells=True)
    except InputError:
        raise
    except Exception as error:  # scipy raises a dozen kinds for damaged files
        raise InputError(f"this is no MATLAB file, or it is damaged: {error}"[:200], place) from error
    return {name: value for name, value in loaded.items() if not name.startswith("__")}


def _columns(value: Any, name: str, depth: int, unit: str = "") -> Iterator[_Column]:
    if depth > _DEEPEST_STRUCT:
        return
    if isinstance(value, Mapping) and "values" in value:
        label, unit = (text if isinstance(text := value.get(key), str) else "" for key in ("label", "unit"))
        yield from _columns(value["values"], label or name, depth + 1, unit)
    elif isinstance(value, Mapping):
        for key, each in value.items():
            # A structure's one signal takes the structure's name, and its time needs none.
            inner = name if key == "signals" and name else key if is_time(split_heading(key)) else f"{name}.{key}"
            yield from _columns(each, inner.removeprefix("."), depth + 1)
    elif isinstance(value, list) or (isinstance(value, np.ndarray) and value.dtype == object):
        for number, each in enumerate(value if np.ndim(value) else (), 1):
            yield from _columns(each, f"{name}({number})", depth + 1)
    elif isinstance(value, np.ndarray) and value.dtype.kind in "biuf" and value.size > 1 and value.ndim < 3:
        rows = np.atleast_2d(value).astype(np.float64)
        yield from _named(rows.T if len(rows) > rows.shape[1] else rows, name, unit)


def _named(rows: Floats, name: str, unit: str) -> Iterator[_Column]:
    """Three columns are the phases. A first column that only rises is time, as Simulink's To File block writes it."""
    heading = Heading(name, unit) if unit else split_heading(name)
    if len(rows) > 1 and (np.diff(rows[0]) > 0).all():
        yield Heading("time", ""), rows[0]
        rows = rows[1:]
    for k, values in enumerate(rows):
        suffix = "" if len(rows) == 1 else f" {'ABC'[k]}" if len(rows) == 3 else f" #{k + 1}"
        yield Heading(heading.name + suffix, heading.unit), values
