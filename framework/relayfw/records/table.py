"""A table of numbers in delimited text: finding its delimiter, its decimal mark and where its rows begin."""

import csv
import re
from collections import Counter
from typing import NamedTuple

import numpy as np

from relayfw.base.arrays import Floats
from relayfw.base.errors import InputError, Place
from relayfw.records.limits import check_size
from relayfw.records.rows import CUT_WARNING, last_value_looks_cut, most_rows, number_blocks, parse_number

_HEAD_LINES = 300
_LONGEST_LINE = 1_000_000
# In this order, since a row with semicolons or tabs may hold decimal commas too.
_DELIMITERS = ("\t", ";", "|", ",", None)
_NUMERIC = re.compile(
    r"[-+−]?(?:[.,]?\d[\d.,'’\xa0\u202f]*|\d{1,3}(?: \d{3})+(?:[.,]\d*)?)(?:[ed]?[-+]?\d{1,3})?", re.I
)
_STAMP = re.compile(
    r"(?:\w{1,4}[-/.]\w{1,3}[-/.]\d{1,4}[ ,T]{1,2})?\d\d?:\d\d(?::\d\d)?(?:[.,]\d+)? ?(?:[AP]M|Z|[-+]\d\d:?\d\d)?"
    r"|\d{1,4}[-/.]\d\d?[-/.]\d{1,4}"
)
_SPACED_THOUSANDS = re.compile(r"(?<=\d)[ '’\xa0\u202f](?=\d{3}(?!\d))")
_COMMENT = ("#", "//", "%", "!")


class Table(NamedTuple):
    heading: list[list[str]]
    """The fields of each line above the numbers."""
    columns: Floats
    """One row for each of the file's columns. A column of text is all NaN."""
    texts: dict[int, list[str]]
    """The columns that hold text, such as times of day."""


def read_table(text: str, source: str, warnings: list[str]) -> Table:
    head = text.lstrip("\n").split("\n", _HEAD_LINES)[:_HEAD_LINES] if text.strip() else []
    if not head:
        raise InputError("the file is empty", Place(source))
    if "\0" in text[:1000].rstrip("\0") or max(map(len, head)) > _LONGEST_LINE:
        raise InputError("this is no table of text", Place(source))
    delimiter, rows, first = _layout(head, source)
    start = Place(source, first + 1 + len(text) - len(text.lstrip("\n")))
    body, footer = _without_footer(text.lstrip("\n").split("\n", first)[-1], delimiter)
    if footer:
        warnings.append(f"the text below the table was left out: {footer[:60]!r}")
    sample = [row for row in rows[first:] if any(row)]
    heading = [row for row in rows[:first] if any(row)]
    width = max(Counter(map(_width, sample)).most_common(1)[0][0], _width(sample[0]))
    if heading and width < _width(heading[-1]) <= len(sample[0]):
        width = _width(heading[-1])
    check_size(0, width, 0, start)

    worded = [column for column in range(width) if _is_text_column(sample, column)]
    texts: dict[int, list[str]] = {column: [] for column in worded}
    if worded or '"' in body or any(mark in body for mark in _COMMENT):
        body, delimiter = _numbers_only(body, delimiter, texts), "\t"
    if delimiter is not None and any(_SPACED_THOUSANDS.search(field) for row in sample for field in row):
        body = _SPACED_THOUSANDS.sub("", body)
    mark = "." if delimiter == "," else _decimal_mark(body, start)
    if delimiter != "," and "," in body:
        body = body.replace(".", "").replace(",", ".") if mark == "," else body.replace(",", "")

    columns, count = np.empty((width, most_rows(body, width))), 0
    for block in number_blocks(body, width, delimiter, start):
        check_size(count + len(block), width, 0, start)
        columns[:, count : count + len(block)] = block.T
        count += len(block)
    columns = columns[:, :count]
    if last_value_looks_cut(text, columns[-1]):
        warnings.append(CUT_WARNING)
    return Table(heading, columns, texts)


def _split(line: str, delimiter: str | None) -> list[str]:
    if '"' not in line or len(line) >= csv.field_size_limit():
        return [field.strip() for field in line.split(delimiter)]
    quoted = csv.reader([line if delimiter else line.strip()], delimiter=delimiter or " ", skipinitialspace=True)
    return [field.strip() for field in next(quoted)]


def _width(row: list[str]) -> int:
    return max((index + 1 for index, field in enumerate(row) if field), default=0)


def _is_value(field: str) -> bool:
    return parse_number(field) is not None or bool(_NUMERIC.fullmatch(field[:60]) or _STAMP.fullmatch(field))


def _is_comment(first_field: str) -> bool:
    return first_field.startswith(_COMMENT) and parse_number(first_field) is None


def _is_data(row: list[str]) -> bool:
    """A sample's row is mostly numbers or stamps. A row of settings such as "Rate, 4800" is not."""
    fields = [field for field in row[:40] if field]
    values = sum(map(_is_value, fields))
    has_digits = any(letter.isdigit() for field in fields for letter in field[:3])
    return has_digits and values >= 2 and 2 * values > len(fields) and not _is_comment(fields[0])


def _layout(head: list[str], source: str) -> tuple[str | None, list[list[str]], int]:
    """The delimiter, the first lines' fields, and the index of the first row of samples."""
    filled = [line for line in head if line.strip(' \t,;|"')]
    probe = [line[:4000] for line in filled[-12:]]
    scores = {each: sum(_is_data(_split(line, each)) for line in probe) for each in _DELIMITERS}
    if not any(scores.values()):
        cause = "no rows of numbers were found; a record needs a column of times and at least one of values"
        raise InputError(cause, Place(source))
    delimiter = next(each for each in _DELIMITERS if 2 * scores[each] > max(scores.values()))
    # "0,001 5,2" splits at its commas into fields that hold a space.
    if (
        delimiter == ","
        and scores[None] >= scores[","]
        and not any(", " in line or " ," in line for line in probe[-1:])
    ):
        delimiter = "," if ":" in probe[-1] else None
    check_size(0, len(_split(filled[-1], delimiter)) - 1, 0, Place(source))
    rows = [_split(line, delimiter) for line in head]
    data = [index for index, row in enumerate(rows) if _is_data(row)] or [len(rows) - 1]
    usual = Counter(len(rows[index]) for index in data).most_common(1)[0][0]

    def is_names(row: list[str]) -> bool:
        return _width(row) >= max(usual - 1, 2) and not _is_data(row) and not any(map(_NUMERIC.fullmatch, row))

    # Numbers in a title block are passed over, but damage among the rows must not be taken for one.
    first = next(index for index in data if len(rows[index]) == usual)
    names = [index for index in range(min(first + 12, data[-1])) if is_names(rows[index])]
    widest_above = max((_width(rows[index]) for index in names if index < first), default=0)
    below = max((index for index in names if index < first or _width(rows[index]) > widest_above), default=-1)
    return delimiter, rows, next(index for index in data if index > below and (names or index >= first))


def _without_footer(body: str, delimiter: str | None) -> tuple[str, str]:
    """The rows, and the first line of any notes or totals below them. Those begin with a word, where rows do not."""

    def begins_with_a_word(line: str) -> bool:
        first = next((field for field in _split(line, delimiter) if field), "")
        return any(map(str.isalpha, first)) and not _is_value(first)

    if begins_with_a_word(body[: body.find("\n")]):
        return body, ""
    end, footer = len(body), ""
    for _ in range(20):
        start = body.rfind("\n", 0, end) + 1
        line = body[start:end].strip(' \t,;|"')
        if not start or (line and not begins_with_a_word(body[start:end])):
            break
        end, footer = start - 1, line or footer
    return body[:end], footer


def _is_text_column(rows: list[list[str]], column: int) -> bool:
    fields = [row[column] for row in rows[:20] if column < len(row) and row[column]]
    return 2 * sum(not _is_value(field) or bool(_STAMP.fullmatch(field)) for field in fields) > len(fields)


def _numbers_only(body: str, delimiter: str | None, texts: dict[int, list[str]]) -> str:
    """The same lines with tabs, and without quotes, comments or the columns that go to `texts`."""
    lines = []
    for line in body.split("\n"):
        fields = _split(line, delimiter)
        if not any(fields) or _is_comment(fields[0]):
            fields = []
        for column, entries in texts.items() if fields else ():
            entries.append(fields[column] if column < len(fields) else "")
            if column < len(fields):
                fields[column] = "nan"
        lines.append("\t".join(fields))
    return "\n".join(lines)


def _decimal_mark(body: str, start: Place) -> str:
    """A mark that cannot be separating thousands is the decimal one, and then the other must be."""
    if "," not in body:
        return "."
    decimal = {mark: _not_thousands(mark).search(body) if mark in body else None for mark in ",."}

    def error(cause: str, position: int) -> InputError:
        around = re.split(r"[\s;|]", body[max(position - 20, 0) : position])[-1]
        value = around + re.split(r"[\s;|]", body[position : position + 20])[0]
        return InputError(cause.format(value), Place(start.source, (start.line or 1) + body.count("\n", 0, position)))

    comma, point = decimal[","], decimal["."]
    if comma and point:
        cause = "the file has both decimal commas and decimal points, as in {}; save it with one kind"
        raise error(cause, max(comma.start(), point.start()))
    if not comma and not point:
        cause = "the comma in {} may be a decimal mark or separate thousands; save the file with decimal points alone"
        raise error(cause, body.index(","))
    return "," if comma else "."


def _not_thousands(mark: str) -> re.Pattern[str]:
    """Matches the mark unless it has one to three digits, not a lone 0, before it and exactly three after."""
    it, other = re.escape(mark), re.escape("." if mark == "," else ",")
    before = rf"(?<!\d{it})|(?<=\d{{4}}{it})|(?<=0{it})(?<!\d0{it})|(?<={other}\d{{3}}{it})"
    return re.compile(rf"{it}(?:(?!\d{{3}}(?![\deE]))|{before})")
