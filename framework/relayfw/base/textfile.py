"""Reading text as editors on any system save it, and writing that never loses a file."""

import codecs
import tempfile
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


def replace_together(contents: dict[Path, bytes]) -> None:
    """Write files of one folder and different suffixes. If that fails, files of those names stay as they were."""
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
