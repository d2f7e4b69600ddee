"""Reading text as editors on any system save it, and never writing over an input."""

import codecs
from collections.abc import Iterable
from pathlib import Path

from relayfw.base.errors import InputError, Place

# UTF-32 comes first because its little-endian mark begins with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def marked_encoding(data: bytes) -> str | None:
    """The encoding that a byte-order mark declares, or that the zero bytes of unmarked UTF-16 betray."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:64]
    even, odd = head[0::2], head[1::2]
    if len(head) >= 4 and odd.count(0) > len(odd) // 2 and 0 not in even:
        return "utf-16-le"
    if len(head) >= 4 and even.count(0) > len(even) // 2 and 0 not in odd:
        return "utf-16-be"
    return None


def read_bytes(path: Path, most_bytes: int) -> bytes:
    """A file's content, or an InputError that says why it cannot be had."""
    try:
        if path.is_dir():
            raise InputError("this is a folder, not a file", Place(str(path)))
        size = path.stat().st_size
        with path.open("rb") as file:
            # A pipe or a device has no size, so the limit is applied to what is read as well.
            data = b"" if size > most_bytes else file.read(size + 1 if size else most_bytes + 1)
    except OSError as error:
        raise InputError(f"cannot read the file: {error.strerror}", Place(str(path))) from error
    if max(size, len(data)) > most_bytes:
        raise InputError(f"the file is larger than the limit of {most_bytes:,} bytes", Place(str(path)))
    return data


def refuse_overwriting(outputs: Iterable[Path], inputs: Iterable[Path]) -> None:
    existing = [each for each in inputs if each.is_file()]
    for output in outputs:
        if output.is_file() and any(output.samefile(each) for each in existing):
            raise InputError("this file is an input of the run; write to another name", Place(str(output)))
