"""Reading a record with whichever registered reader takes it."""

import os
from pathlib import Path

from relayfw.base.errors import InputError, Place, unknown
from relayfw.base.record import Record
from relayfw.extension.reader import Reader
from relayfw.extension.registry import registry


def read_record(path: str | os.PathLike[str], *, encoding: str | None = None) -> Record:
    """Read a record, given any file of its set. `encoding` overrules the guess at its text's code page."""
    file = Path(path)
    readers = registry().readers
    try:
        if not file.is_file():
            raise InputError(_why_no_file(file), Place(str(file)))
        willing: list[Reader] = [reader for reader in readers.values() if reader.accepts(file)]
        if not willing:
            cause = f"no reader takes this kind of file; save it as COMTRADE or CSV (readers: {', '.join(readers)})"
            raise InputError(cause, Place(str(file)))
        # A plugin that accepts a file knows it better than a built-in reader that goes by the suffix alone.
        reader = min(willing, key=lambda each: (each.fallback, type(each).__module__.startswith("relayfw.")))
        return reader.read(file, encoding)
    except OSError as error:
        raise InputError(f"cannot read the file: {error.strerror or error}", Place(str(file))) from error


def _why_no_file(path: Path) -> str:
    if path.is_dir():
        return "this is a folder, not a file"
    if path.exists():
        return "this is not an ordinary file"
    neighbours = [each.name for each in path.parent.iterdir()] if path.parent.is_dir() else []
    _, _, nearest = unknown("file", path.name, neighbours).partition("; did you mean ")
    return f"no such file; did you mean {nearest}" if nearest else "no such file"
