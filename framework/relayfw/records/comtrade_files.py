"""Finding the configuration and the data of a COMTRADE set: side by side, in one .cff, or zipped."""

import contextlib
import re
from collections.abc import Callable, Iterable
from itertools import pairwise
from pathlib import Path, PurePath, PurePosixPath
from typing import NamedTuple

from relayfw.base.errors import InputError, Place
from relayfw.base.textfile import marked_encoding, read_bytes
from relayfw.records.limits import MOST_BYTES, MOST_HEADER_BYTES, MOST_ZIP_MEMBERS

_SECTION = re.compile(
    rb"-{2,9} *file +type *: *(CFG|INF|HDR|DAT)[ \t]*(\w*)[ \t]*(?::[ \t]*(\d{0,12}))?[ \t]*"
    rb"-{2,9}[ \t,]*(?:\r*\n|\r|\Z)",
    re.IGNORECASE,
)


class Parts(NamedTuple):
    config: bytes
    config_place: Place
    load_data: Callable[[], bytes]
    """Called once the configuration has passed its checks."""
    data_place: Place
    data_format: str = ""
    """What a .cff's own section heading says."""
    header: bytes = b""
    """The .hdr, which is free text."""


def find_parts(path: Path) -> Parts:
    suffix = path.suffix.lower()
    if suffix in (".zip", ".zic"):
        return _unzipped(path)
    if suffix == ".cff":
        return _combined(read_bytes(path, MOST_BYTES), str(path))
    config, data = (path if suffix == wanted else sibling(path, path.stem, wanted) for wanted in (".cfg", ".dat"))
    if config is None and (combined := sibling(path, path.stem, ".cff")) and suffix != ".dat":
        return find_parts(combined)
    if config is None or data is None:
        missing, role = (".cfg", "describes its channels") if config is None else (".dat", "holds its samples")
        raise InputError(f"{path.stem}{missing}, which {role}, is not in the same folder", Place(str(path)))
    return Parts(
        read_bytes(config, MOST_HEADER_BYTES),
        Place(str(config)),
        lambda: read_bytes(data, MOST_BYTES),
        Place(str(data)),
        header=_header_beside(path),
    )


def _header_beside(path: Path) -> bytes:
    """The record is whole without it, so one that cannot be read counts as none."""
    try:
        return read_bytes(header, MOST_HEADER_BYTES) if (header := sibling(path, path.stem, ".hdr")) else b""
    except InputError:
        return b""


def sibling(path: Path, stem: str, suffix: str) -> Path | None:
    """The file beside `path` with this name, in the same letter case if there is one, or else in any."""
    same_case = path.with_name(stem + (suffix.upper() if path.suffix.isupper() else suffix))
    if same_case.is_file():
        return same_case
    name = _only((each.name for each in path.parent.iterdir()), stem, suffix, Place(str(path)))
    return path.with_name(name) if name else None


def _only(names: Iterable[str], stem: str, suffix: str, place: Place) -> str | None:
    matches = [name for name in names if name.casefold() == (stem + suffix).casefold()]
    matches = [name for name in matches if name.startswith(stem)] or matches
    if len(matches) > 1:
        raise InputError(f"{' and '.join(sorted(matches))} could each belong to this record; remove one", place)
    return matches[0] if matches else None


def _combined(content: bytes, source: str) -> Parts:
    wide = marked_encoding(content)
    if wide and wide != "utf-8-sig":
        content = content.decode(wide, errors="replace").encode()
    headings = []
    for heading in _SECTION.finditer(content, 0, MOST_HEADER_BYTES):
        headings.append(heading)
        if heading[1].upper() == b"DAT":
            break
    kinds = [heading[1].upper().decode() for heading in headings]
    for kind in ("CFG", "DAT"):
        if kind not in kinds:
            raise InputError(f'there is no "--- file type: {kind} ---" section; is the file cut short?', Place(source))
    at, data = kinds.index("CFG"), headings[-1]
    data_format, end = data[2].upper().decode(), len(content)
    if data_format in ("", "ASCII") and (later := _SECTION.search(content, max(content.find(b"--", data.end()), 0))):
        end = later.start() if later.start() >= data.end() else end
    elif data[3] and int(data[3]) and (after := _SECTION.search(content, data.end() + int(data[3]))):
        end = after.start()

    def place(heading: re.Match[bytes]) -> Place:
        return Place(source, content.count(b"\n", 0, heading.end()) + 1)

    config = content[headings[at].end() : headings[at + 1].start()]
    notes = b"".join(
        content[one.end() : other.start()] for one, other in pairwise(headings) if one[1].upper() == b"HDR"
    )
    return Parts(config, place(headings[at]), lambda: content[data.end() : end], place(data), data_format, notes)


def _unzipped(path: Path) -> Parts:
    import io
    import zipfile

    place = Place(str(path))
    content = read_bytes(path, MOST_BYTES)
    try:
        archive = zipfile.ZipFile(io.BytesIO(content))
    except (zipfile.BadZipFile, ValueError, NotImplementedError) as error:
        raise InputError("this is no zip archive, or it is cut short", place) from error
    if len(archive.infolist()) > MOST_ZIP_MEMBERS:
        raise InputError(f"the archive holds more than the limit of {MOST_ZIP_MEMBERS:,} files", place)

    def member(name: str, most_bytes: int) -> bytes:
        info = archive.getinfo(name)
        if info.file_size > most_bytes:
            raise InputError(f"{name} unzips to {info.file_size:,} bytes, past the limit of {most_bytes:,}", place)
        if info.flag_bits & 1:
            raise InputError(f"{name} is locked with a password; unzip it first", place)
        if info.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            # zipfile bounds the output of these two methods alone.
            raise InputError(f"{name} is packed by a method other than deflate; unzip it first", place)
        try:
            with archive.open(info) as file:
                return file.read(info.file_size + 1)
        except Exception as error:  # zipfile and zlib raise half a dozen unrelated types for a damaged archive.
            raise InputError(f"{name} is damaged and cannot be unzipped: {error}", place) from error

    # macOS adds a ._NAME twin of every file.
    names = [name for name in archive.namelist() if not PurePosixPath(name).name.startswith("._")]
    name = _only_record(names, place)
    if name.lower().endswith(".cff"):
        return _combined(member(name, MOST_BYTES), f"{path}/{name}")
    data = _only(names, name[:-4], ".dat", place)
    if data is None:
        raise InputError(f"the archive holds {name} but not {name[:-4]}.dat, which has its samples", place)
    config = member(name, MOST_HEADER_BYTES)
    header = b""
    with contextlib.suppress(InputError):
        header = member(notes, MOST_HEADER_BYTES) if (notes := _only(names, name[:-4], ".hdr", place)) else b""
    return Parts(config, Place(f"{path}/{name}"), lambda: member(data, MOST_BYTES), Place(f"{path}/{data}"), "", header)


def _only_record(names: list[str], place: Place) -> str:
    by_stem = {
        name[:-4].casefold(): name
        for suffix in (".cff", ".cfg")
        for name in names
        if PurePath(name).suffix.lower() == suffix
    }
    if not by_stem:
        raise InputError("the archive holds no .cfg or .cff file", place)
    if len(by_stem) > 1:
        listed = ", ".join(sorted(by_stem.values())[:8])
        raise InputError(f"the archive holds {len(by_stem)} records ({listed}); unzip it and name one", place)
    return next(iter(by_stem.values()))


def record_files(path: Path) -> list[Path]:
    """A COMTRADE record is two files, and either may have been named."""
    if path.suffix.lower() not in (".cfg", ".dat") or not path.is_file():
        return [path]
    return [each for suffix in (".cfg", ".dat") if (each := sibling(path, path.stem, suffix))]
