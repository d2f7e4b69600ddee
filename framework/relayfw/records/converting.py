"""Writing a record in the format that a file's name asks for."""

import csv
import io
from pathlib import Path

import numpy as np

from relayfw.base.errors import InputError, Place
from relayfw.base.record import Record
from relayfw.base.textfile import refuse_overwriting, replace_together
from relayfw.records.comtrade_files import record_files
from relayfw.records.writing import DEFAULT_FORMAT, combined_bytes, plain_label, write_comtrade

_BLOCK_ROWS = 10_000


def write_record(path: str | Path, record: Record, format: str | None = None) -> list[Path]:
    """Write .cfg with its .dat, .cff, .csv or .mat, and return the files. `format` is COMTRADE's."""
    path = Path(path)
    suffix, place = path.suffix.lower(), Place(str(path))
    if suffix not in (".cfg", ".cff", ".csv", ".mat"):
        raise InputError("the name should end in .cfg, .cff, .csv or .mat", place)
    if format is not None and suffix in (".csv", ".mat"):
        raise InputError(f"--format is for COMTRADE, not for {suffix}", place)
    outputs = [path.with_suffix(each) for each in (".cfg", ".dat")] if suffix == ".cfg" else [path]
    refuse_overwriting(outputs, record_files(record.path) if record.path.is_file() else ())
    if suffix == ".cfg":
        return list(write_comtrade(path, record, format or DEFAULT_FORMAT))
    if suffix == ".mat":
        from relayfw.records.matlab import matlab_bytes

        content = matlab_bytes(record)
    else:
        content = _csv_bytes(record) if suffix == ".csv" else combined_bytes(record, format or DEFAULT_FORMAT, place)
    replace_together({path: content})
    return outputs


def _csv_bytes(record: Record) -> bytes:
    def heading(name: str, unit: str = "") -> str:
        # A spreadsheet would run a leading + or - too.
        name = plain_label(name)
        return f"{'_' * (name[:1] in ('+', '-'))}{name}{f' [{plain_label(unit)}]' if unit else ''}"

    text = io.StringIO()
    names = [*(heading(each.name, each.unit) for each in record.analog), *(heading(x.name) for x in record.digital)]
    csv.writer(text).writerow(["time [s]", *names])
    columns = [record.time_s, *(x.values for x in record.analog), *(x.values for x in record.digital)]
    formats = ["%.12g"] + ["%.9g"] * len(names)
    for first in range(0, len(record.time_s), _BLOCK_ROWS):
        block = np.column_stack([each[first : first + _BLOCK_ROWS] for each in columns])
        np.savetxt(text, block, formats, delimiter=",", newline="\r\n")
    return text.getvalue().encode("utf-8-sig", errors="replace")
