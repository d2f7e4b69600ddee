"""A sweep's folder. cases.csv holds the rows in order, so whatever stops a sweep leaves a beginning to resume from."""

import csv
import dataclasses
import json
import re
import sys
import typing
import zlib
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from relayfw.base.errors import InputError, Place
from relayfw.base.textfile import read_bytes
from relayfw.study.fingerprint import digest
from relayfw.study.row import Row

FORMAT = 1
LATER_CONSTANTS = "constants.log"

_MANIFEST = "fingerprint.json"
_COLUMNS = [each.name for each in dataclasses.fields(Row)]
_HEADER = ",".join([*_COLUMNS, "check"]).encode()
_KINDS = {
    name: next((kind for kind in (bool, int, float) if kind in (hint, *typing.get_args(hint))), str)
    for name, hint in typing.get_type_hints(Row).items()
}
_FORMULA = re.compile(r"\s*[=+\-@＝＋－＠]|'")
_CONTROL = re.compile(r"[\x00-\x1f\x7f\x85\u2028\u2029]")
_LONGEST_LINE = 1_000_000
_AFRESH = "give another --out, or add --restart to discard its rows"


class Store:
    def __init__(self, folder: Path, fingerprint: Mapping[str, str]) -> None:
        self.folder = folder
        self.path = folder / "cases.csv"
        self._manifest = folder / _MANIFEST
        self._fingerprint = dict(fingerprint)
        self._salt = int(digest(self._fingerprint)[:8], 16)

    @contextmanager
    def claimed(self, *, restart: bool = False) -> Iterator[None]:
        """Make the folder this sweep's, or refuse if it holds another's or is in use."""
        if self.folder.exists() and not self.folder.is_dir():
            raise InputError("--out should be a folder, but this is a file", Place(str(self.folder)))
        self.folder.mkdir(parents=True, exist_ok=True)
        with (self.folder / ".lock").open("ab") as lock:
            if not _try_lock(lock.fileno()):
                raise InputError("another sweep is writing to this folder", Place(str(self.folder)))
            if self.path.exists() and not self._manifest.exists():
                cause = f"no {self._manifest.name} says which sweep wrote this; move it, or give another --out"
                raise InputError(cause, Place(str(self.path)))
            if self.path.exists() and self.path.stat().st_size > len(_HEADER) + 1 and not restart:
                self._check_same_sweep()
            else:
                for name in (
                    (self.path.name, LATER_CONSTANTS, "summary.json", "report.html") if self._manifest.exists() else ()
                ):
                    (self.folder / name).unlink(missing_ok=True)
                write_json(self._manifest, {"format": FORMAT, "fingerprint": self._fingerprint})
            yield

    def resume(self, schemes: int) -> Iterator[Row]:
        """The rows of every whole case. An unfinished last case is then cut off."""
        kept, pending = 0, []
        if self.path.exists():
            for number, (row, end) in enumerate(self._read()):
                if row is not None:
                    if row.case != (number - 1) // schemes:
                        cause = f"rows have been moved or removed; {_AFRESH}"
                        raise InputError(cause, Place(str(self.path), number + 1))
                    pending.append(row)
                if len(pending) in (0, schemes):
                    yield from pending
                    kept, pending = end, []
        with self.path.open("ab") as file:
            file.truncate(kept)
            file.write(b"" if kept else _HEADER + b"\n")

    def append(self, rows: Iterable[Row]) -> None:
        lines = [",".join(csv_cell(getattr(row, name)) for name in _COLUMNS).encode(errors="replace") for row in rows]
        with self.path.open("ab") as file:
            file.write(b"".join(b"%s,%s\n" % (line, self._check(line)) for line in lines))

    def rows(self) -> Iterator[Row]:
        return (row for row, _ in self._read() if row is not None)

    def holds_another(self, what: str) -> InputError:
        cause = f"this folder holds the rows of a sweep with a different {what}; {_AFRESH}"
        return InputError(cause, Place(str(self.folder)))

    def _check(self, line: bytes) -> bytes:
        return b"c%08x" % zlib.crc32(line, self._salt)

    def _read(self) -> Iterator[tuple[Row | None, int]]:
        """Each whole line, the header first, with the offset of its end."""
        with self.path.open("rb") as file:
            for number, line in enumerate(iter(lambda: file.readline(_LONGEST_LINE), b""), 1):
                if not line.strip() or not line.endswith(b"\n"):
                    rest = file.read(_LONGEST_LINE)
                    if not rest.strip(b"\0\r\n\x1a ") and b"\r" not in line.strip():
                        return
                cells, _, check = line.rstrip().rpartition(b",")
                if number == 1 and line.rstrip().removeprefix(b"\xef\xbb\xbf") == _HEADER:
                    yield None, file.tell()
                elif number > 1 and check == self._check(cells):
                    values = zip(_COLUMNS, next(csv.reader([cells.decode()])), strict=True)
                    yield Row(**{name: _value(_KINDS[name], cell) for name, cell in values}), file.tell()
                else:
                    cause = f"this line is not as the sweep wrote it (was it saved from a spreadsheet?); {_AFRESH}"
                    raise InputError(cause, Place(str(self.path), number))

    def _check_same_sweep(self) -> None:
        before = _stored_fingerprint(self._manifest, f"; {_AFRESH}")
        if changed := [name for name, each in self._fingerprint.items() if before.get(name) != each]:
            raise self.holds_another(changed[0])


def read_sweep(folder: str | Path) -> Iterator[Row]:
    """The rows that a sweep stored with `--out`, whichever release wrote them and whether or not it finished."""
    return Store(Path(folder), _stored_fingerprint(Path(folder) / _MANIFEST, "")).rows()


def _stored_fingerprint(path: Path, advice: str) -> dict[str, str]:
    try:
        manifest = json.loads(read_bytes(path, _LONGEST_LINE))
        if manifest["format"] != FORMAT:
            raise InputError(f"this sweep is in format {manifest['format']}; upgrade relayfw", Place(str(path)))
        return dict(manifest["fingerprint"])
    except (ValueError, KeyError, TypeError, RecursionError):
        raise InputError(f"this file is damaged{advice}", Place(str(path))) from None


def write_json(path: Path, document: Mapping[str, Any]) -> None:
    """All or nothing."""
    part = path.with_suffix(".part")
    part.write_text(json.dumps(document, indent=2) + "\n", encoding="utf-8")
    part.replace(path)


def one_line(text: str) -> str:
    return _CONTROL.sub(" ", text)


def csv_cell(value: Any) -> str:
    if not isinstance(value, str):
        return "" if value is None else str(value).lower()
    # A spreadsheet runs a cell that starts like a formula, unless an apostrophe comes first.
    text = one_line(value).replace('"', '""')
    return f'"\'{text}"' if _FORMULA.match(text) else f'"{text}"'


def _value(kind: type, cell: str) -> Any:
    if not cell:
        return None
    return cell.removeprefix("'") if kind is str else cell == "true" if kind is bool else kind(cell)


def _try_lock(descriptor: int) -> bool:
    """The system drops the lock when this process ends, however it ends. Workers do not inherit it."""
    try:
        if sys.platform == "win32":
            import msvcrt

            msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.lockf(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except (BlockingIOError, PermissionError):
        return False
    except OSError:
        # Some network file systems have no locks.
        pass
    return True
