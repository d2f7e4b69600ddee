"""Writing generated files into a folder that may hold a user's own."""

import hashlib
import itertools
import json
import os
from collections.abc import Mapping
from pathlib import Path

from relayfw.base.errors import InputError, Place

MANIFEST = ".relayfw-build.json"
"""The digest of each file as it was written, which tells the next build what it may replace."""


def write_files(folder: Path, files: Mapping[str, str], *, force: bool) -> dict[Path, Path]:
    """Write all of the files or none. With `force`, a user's file that is in the way is renamed; those are returned."""
    if os.path.lexists(folder) and not folder.is_dir():
        raise InputError("it is not a folder; give --out a folder, new or old", Place(str(folder)))
    contents = {name: text.encode() for name, text in files.items()}
    digests = {name: _digest(content) for name, content in contents.items()}
    earlier = _manifest(folder)
    in_the_way = [
        name
        for name in files
        if os.path.lexists(folder / name) and not _has_digest(folder / name, earlier.get(name), digests[name])
    ]
    if in_the_way and not force:
        raise InputError(
            f"building would replace {', '.join(in_the_way)}, which someone wrote or changed; "
            "choose another folder, or add --force to keep each as NAME.bak",
            Place(str(folder)),
        )
    folder.mkdir(parents=True, exist_ok=True)
    contents[MANIFEST] = (json.dumps(digests, indent=2) + "\n").encode()
    drafts = {name: _unused(folder / f"{name}.part") for name in contents}
    try:
        for name, content in contents.items():
            drafts[name].write_bytes(content)
        kept = {folder / name: (folder / name).rename(_unused(folder / f"{name}.bak")) for name in in_the_way}
        for name, draft in drafts.items():
            draft.replace(folder / name)
    finally:
        for draft in drafts.values():
            draft.unlink(missing_ok=True)
    # Another target's files would otherwise stay, and be compiled with these.
    for path in list(folder.iterdir()):
        if path.name not in contents and _has_digest(path, earlier.get(path.name)):
            path.unlink()
    return kept


def _manifest(folder: Path) -> dict[str, object]:
    try:
        listed = json.loads((folder / MANIFEST).read_bytes())
    except (OSError, ValueError):
        return {}
    return listed if isinstance(listed, dict) else {}


def _digest(content: bytes) -> str:
    # Version control may have changed the line ends, which is no edit.
    return hashlib.sha256(content.replace(b"\r\n", b"\n")).hexdigest()


def _has_digest(path: Path, *digests: object) -> bool:
    return any(digests) and path.is_file() and not path.is_symlink() and _digest(path.read_bytes()) in digests


def _unused(path: Path) -> Path:
    numbered = (path.with_name(f"{path.name}{number}") for number in itertools.count(2))
    return next(each for each in itertools.chain([path], numbered) if not os.path.lexists(each))
