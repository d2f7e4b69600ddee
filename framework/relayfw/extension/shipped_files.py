"""Finding schemes, networks, parts and studies, by path or by the name that a plugin ships them under."""

import os
import re
from pathlib import Path
from typing import Literal

from relayfw.base.errors import InputError, Place, unknown
from relayfw.extension.registry import registry

Sort = Literal["scheme", "network", "part", "study"]
_FOLDERS: dict[Sort, str] = {"scheme": "", "network": "networks", "part": "parts", "study": "studies"}
_RELEASED = "released"


def shipped(sort: Sort) -> dict[str, list[Path]]:
    """Each shipped name, with every file that claims it."""
    found: dict[str, list[Path]] = {}
    for folder in registry().scheme_folders:
        for path in (folder / _FOLDERS[sort]).glob("*.toml"):
            found.setdefault(path.stem, []).append(path)
    return dict(sorted(found.items()))


def shipped_from(path: Path) -> Path:
    """The folder of schemes that a file would be in, itself or through one such as `parts`."""
    return path.parent.parent if path.parent.name in _FOLDERS.values() else path.parent


def release_of(path: Path) -> str | None:
    """The release whose form of a file this is, if a plugin keeps it under released/VERSION."""
    folder = shipped_from(path)
    is_kept = folder.parent.name == _RELEASED and folder.parent.parent in registry().scheme_folders
    return folder.name if is_kept else None


def released_forms(path: Path) -> list[Path]:
    """The earlier forms that are kept of a shipped file, the latest first."""
    folder = shipped_from(path)
    return _kept([folder], path.relative_to(folder)) if folder in registry().scheme_folders else []


def _kept(folders: list[Path], name: Path) -> list[Path]:
    paths = [release / name for folder in folders for release in folder.glob(f"{_RELEASED}/*")]
    found = filter(os.path.isfile, paths)
    return sorted(found, key=lambda path: [*map(int, re.findall(r"\d+", shipped_from(path).name))], reverse=True)


def installed() -> dict[str, list[str]]:
    """The names of the stages, targets, readers, schemes, networks, parts and studies that the plugins provide."""
    plugins = registry()
    names = {"stages": plugins.stages, "targets": plugins.targets, "readers": plugins.readers}
    files = {folder or "schemes": list(shipped(sort)) for sort, folder in _FOLDERS.items()}
    return {sort: sorted(each) for sort, each in names.items()} | files


def find(sort: Sort, name: str | Path, *, named_in: Path | None = None, place: Place | None = None) -> Path:
    """A bare word is a shipped name, and anything else a path, which a file gives relative to itself.

    A file never finds itself, so a user's hybrid.toml can extend the shipped "hybrid". A retired name gives its last
    released form, and a released form finds those of its own release first.
    """
    folder = named_in.parent if named_in else Path()
    written = str(name).replace("\\", "/")
    is_bare = isinstance(name, str) and "/" not in written and not written.lower().endswith(".toml")
    known = shipped(sort)
    kept = _kept(registry().scheme_folders, Path(_FOLDERS[sort], f"{written}.toml")) if is_bare else []
    if named_in and release_of(named_in):
        kept = [each for each in kept if shipped_from(each) == shipped_from(named_in)] or kept
    if kept and (written not in known or (named_in and shipped_from(kept[0]) == shipped_from(named_in))):
        return kept[0]
    if is_bare and written in known:
        if len(known[written]) > 1:
            raise InputError(f'two plugins ship the {sort} "{name}": {" and ".join(map(str, known[written]))}', place)
        return known[written][0]
    for path in (folder / written, folder / f"{written}.toml"):
        # Unlike Path.exists, this is False for a name that the system refuses.
        if os.path.exists(path) and not os.path.isdir(path) and not (named_in and path.samefile(named_in)):  # noqa: PTH110, PTH112
            return path
    if is_bare:
        raise InputError(unknown(sort, written, known), place)
    missing = folder / written
    if named_in and os.path.realpath(missing) == os.path.realpath(named_in):
        raise InputError(f"the {sort} refers to itself", place)
    beside = missing.parent.glob("*.toml") if os.path.isdir(missing.parent) else ()  # noqa: PTH112
    nearby = [*(str(Path(written).with_name(each.name)) for each in beside if Path(written).name), *known]
    raise InputError(unknown(f"{sort} file", written, nearby), place)
