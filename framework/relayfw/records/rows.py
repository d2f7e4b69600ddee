"""Rows of numbers in text, read a block at a time so that memory stays close to the size of the result."""

import re
from collections.abc import Iterator

import numpy as np

from relayfw.base.arrays import Floats
from relayfw.base.errors import InputError, Place
from relayfw.records.limits import MOST_SAMPLES

CUT_WARNING = "the file ends with no newline on an odd value, so its last number may be cut short"

_BLOCK_CHARACTERS = 250_000
_MISSING = frozenset(("", "nan", "na", "n/a", "#n/a", "null", "none", "-", "--"))
_SPREADSHEET_ERROR = re.compile(r"#[\w/]+[!?]|#nv|#н/д")
_DECIMALS = re.compile(r"\.[\deE+-]*$")
_DECIMALS_OR_COMMA = re.compile(r"[.,][\deE+-]*$")
_FORTRAN_EXPONENT = re.compile(r"(?<=[\d.])(?:d|(?=[-+]\d{3}$))")


def most_rows(text: str, columns: int) -> int:
    """A bound that comes from the text itself, so that no header's claim decides what is allocated."""
    return min(text.count("\n") + 1, len(text) // columns + 1, MOST_SAMPLES)


def number_blocks(text: str, columns: int, delimiter: str | None, start: Place) -> Iterator[Floats]:
    """Each block's rows, with NaN for an empty field. `start` is the place of the text's first line."""
    position, line = 0, start.line or 1
    while position < len(text):
        end = text.find("\n", position + _BLOCK_CHARACTERS)
        end = len(text) if end < 0 else end
        block = text[position:end]
        lines = block.split("\n")
        rows = _plain_rows(lines, columns, delimiter) if block.strip() else np.empty((0, columns))
        if rows is None and delimiter:
            rows = _plain_rows(_with_gaps_marked(block, delimiter), columns, delimiter)
        yield _careful_rows(lines, columns, delimiter, start.source, line) if rows is None else rows
        position, line = end + 1, line + len(lines)


def _plain_rows(lines: list[str], columns: int, delimiter: str | None) -> Floats | None:
    if not lines:
        return None
    try:
        rows = np.loadtxt(lines, delimiter=delimiter, comments=None, ndmin=2)
    except ValueError:
        return None
    fits = rows.shape[1] == columns or (rows.shape[1] > columns and np.isnan(rows[:, columns:]).all())
    return rows[:, :columns] if fits else None


def _with_gaps_marked(block: str, delimiter: str) -> list[str]:
    """Keeps files with blank time stamps or a delimiter at each line's end on the fast path."""
    gap, marked = delimiter * 2, f"{delimiter}nan{delimiter}"
    return [
        line.replace(gap, marked).replace(gap, marked) + "nan" * line.endswith(delimiter)
        for line in block.replace(f"{delimiter} {delimiter}", gap).split("\n")
        if line.strip(delimiter + " \t")
    ]


def _careful_rows(lines: list[str], columns: int, delimiter: str | None, source: str, first_line: int) -> Floats:
    rows = []
    for number, line in enumerate(lines, first_line):
        fields = [field.strip(' \t\xa0"\0\x1a') for field in line.split(delimiter)]
        if not any(fields):
            continue
        if len(fields) < columns or any(fields[columns:]):
            hint = "; is the file cut short?" if len(fields) < columns else ""
            raise InputError(f"this row has {len(fields)} values, not {columns}{hint}", Place(source, number))
        row = [parse_number(field) for field in fields[:columns]]
        if None in row:
            column = row.index(None)
            raise InputError(f"{fields[column][:40]!r} in column {column + 1} is not a number", Place(source, number))
        rows.append(row)
    return np.array(rows, dtype=np.float64).reshape(-1, columns)


def parse_number(field: str) -> float | None:
    """The value, NaN for the ways of writing that there is none, or None for anything else."""
    if "_" in field:
        return None
    try:
        return float(field)
    except ValueError:
        field = field.strip().lower()
    if field in _MISSING or _SPREADSHEET_ERROR.fullmatch(field):
        return np.nan
    try:
        return float(_FORTRAN_EXPONENT.sub("e", field.replace("−", "-")))
    except ValueError:
        return None


def last_value_looks_cut(text: str, last_column: Floats) -> bool:
    """Whether a file with no final newline ends on a jump, or on fewer decimals than every row before it."""
    if not text[-1:].strip() or len(last_column) < 4:
        return False
    lines = text[-20_000:].split("\n")[-40:]
    decimals = _DECIMALS_OR_COMMA if ";" in lines[-1] or "\t" in lines[-1] else _DECIMALS
    *before, last = (len(found[0]) if (found := decimals.search(line[-40:])) else 0 for line in lines)
    if len(before) > 10 and len(set(before[1:])) == 1 and last < before[-1]:
        return True
    with np.errstate(all="ignore"):
        steps = np.abs(np.diff(last_column[-16:]))
        return bool(steps[-1] > 2 * steps[:-1].max())
