"""The events in a folder or a list of records, each with one end's record or with both."""

import csv
import io
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

from relayfw.analysis.parallel import in_order
from relayfw.base.encoding import decode
from relayfw.base.errors import InputError, Place
from relayfw.base.textfile import read_bytes
from relayfw.extension.registry import registry
from relayfw.records.limits import MOST_HEADER_BYTES
from relayfw.records.reading import read_record
from relayfw.records.stamps import SECOND_NS, ZONE_STEP_NS

MOST_RECORDS = 100_000

_TOGETHER_NS = SECOND_NS // 2
"""Two ends trigger within this, even on a delayed element, and a reclosure comes later."""
_MOST_ZONE_NS = 14 * 3600 * SECOND_NS
_END_IN_NAME = re.compile(r"(.*?)[-_ .]?(local|remote)", re.IGNORECASE)
_PSCAD_PART = re.compile(r"(.*)_\d\d+\.out", re.IGNORECASE)


@dataclass(frozen=True)
class Event:
    name: str
    local: Path
    remote: Path | None = None
    network: str | None = None
    channels: str | None = None
    remote_channels: str | None = None
    warning: str = ""
    error: str = ""


class _Stamped(NamedTuple):
    trigger_ns: int
    recorder: str
    path: Path


def listed_events(path: Path) -> list[Event]:
    """Files and networks are relative to the list."""
    place = Place(str(path))
    text = decode(read_bytes(path, MOST_HEADER_BYTES), None, place, [])[0].lstrip("\n")
    heading = text.partition("\n")[0]
    try:
        rows = list(csv.reader(io.StringIO(text), delimiter=max(",;\t", key=heading.count)))
    except csv.Error as error:
        raise InputError(f"this is no list of records: {error}", place) from None
    names = [re.sub(r"[ -]", "_", each.strip().lower()) for each in (rows[0] if rows else ())]
    if not {"local", "record"} & set(names):
        raise InputError('a list needs a column "local" with the files; for one record, use `relayfw run`', place)
    events = []
    for row in rows[1:]:
        cells = {name: cell.strip() for name, cell in zip(names, row, strict=False) if cell.strip()}
        if cells:
            written = cells.get("local", cells.get("record", ""))
            local, remote = (path.parent / each.replace("\\", "/") for each in (written, cells.get("remote", "")))
            network = _network_near(path.parent, cells["network"]) if "network" in cells else None
            lacking = "" if written else "the list names no local record for it"
            channels = cells.get("channels"), cells.get("remote_channels")
            events.append(
                Event(
                    cells.get("name", local.stem),
                    local,
                    remote if "remote" in cells else None,
                    network,
                    *channels,
                    error=lacking,
                )
            )
    return events


def _network_near(folder: Path, name: str) -> str:
    """A file's path, or else the name as it is, which may be a shipped network's."""
    beside = (folder / each for each in (name, f"{name}.toml", f"networks/{name}.toml"))
    return next((str(each) for each in beside if each.is_file()), name)


def folder_events(folder: Path, local_bus: str, jobs: int, skipped: Sequence[Path] = ()) -> list[Event]:
    """Names that differ only in "local" and "remote" are a pair. The rest are paired by their triggers' stamps."""
    files = list(_records_in(folder, {each.resolve() for each in skipped}))
    if len(files) > MOST_RECORDS:
        raise InputError(f"it holds more than the limit of {MOST_RECORDS:,} records", Place(str(folder)))

    def name(path: Path) -> str:
        return path.relative_to(folder).with_suffix("").as_posix()

    by_name: defaultdict[tuple[str, str], dict[str, Path]] = defaultdict(dict)
    for path in files:
        if named := _END_IN_NAME.fullmatch(name(path)):
            by_name[named[1], path.suffix.lower()][named[2].lower()] = path
    events = [
        Event(stem or "event", ends["local"], ends["remote"]) for (stem, _), ends in by_name.items() if len(ends) == 2
    ]

    paired = {path for each in events for path in (each.local, each.remote)}
    rest = [path for path in files if path not in paired]
    stamped = sorted(each for each in in_order(_stamped, rest, jobs, lambda path: None) if each)
    crowded = set()
    for group in _groups(stamped):
        if len(group) == 2 and not (group[0].recorder and group[0].recorder == group[1].recorder):
            # The same station is the local one in every event.
            near, far = sorted(group, key=lambda each: (not _is_at(each, local_bus), each.recorder, each.path))
            events.append(Event(name(near.path), near.path, far.path))
            paired |= {near.path, far.path}
        elif len(group) > 2:
            crowded |= {each.path for each in group}
    doubt = "over two records have this trigger time, so it was replayed alone; pair them in a list"
    events += [Event(name(path), path, warning=doubt * (path in crowded)) for path in rest if path not in paired]
    return sorted(events, key=lambda each: (each.name, each.local))


def _records_in(folder: Path, skipped: set[Path]) -> Iterator[Path]:
    """One file of each set."""
    sets = set()
    for path in sorted(folder.rglob("*")):
        hidden = any(part.startswith(".") for part in path.relative_to(folder).parts)
        if hidden or not path.is_file() or path.suffix.lower() in (".hdr", ".inf") or path.resolve() in skipped:
            continue
        pscad = _PSCAD_PART.fullmatch(path.name)
        shared = pscad[1] if pscad else path.stem if path.suffix.lower() in (".cfg", ".dat") else None
        key = (path.parent, shared.casefold(), bool(pscad)) if shared else path
        if key not in sets and any(reader.accepts(path) for reader in registry().readers.values()):
            sets.add(key)
            yield path


def _stamped(path: Path) -> _Stamped | None:
    try:
        record = read_record(path)
    except Exception:  # Its row will say why.
        return None
    if record.trigger_ns is None or not record.dated:
        return None
    trigger_ns = record.trigger_ns - (record.utc_offset_s or 0) * SECOND_NS
    return _Stamped(trigger_ns, f"{record.station} {record.device}".strip().casefold(), path)


def _is_at(stamped: _Stamped, bus: str) -> bool:
    return bool(re.search(rf"(?<!\w){re.escape(bus.casefold())}(?!\w)", stamped.recorder))


def _groups(stamped: Sequence[_Stamped]) -> Iterator[list[_Stamped]]:
    """Those that triggered together, and then those left alone that did so on clocks in different time zones."""
    alone = []
    for group in _runs([(each.trigger_ns, each) for each in stamped]):
        if len(group) > 1:
            yield group
        else:
            alone += group
    for group in _runs([(each.trigger_ns % ZONE_STEP_NS, each) for each in alone]):
        if len(group) == 2 and abs(group[0].trigger_ns - group[1].trigger_ns) <= _MOST_ZONE_NS + _TOGETHER_NS:
            yield group


def _runs(timed: list[tuple[int, _Stamped]]) -> list[list[_Stamped]]:
    timed = sorted(timed)
    runs = [[each] for _, each in timed[:1]]
    for (earlier_ns, _), (time_ns, each) in pairwise(timed):
        if time_ns - earlier_ns > _TOGETHER_NS:
            runs.append([])
        runs[-1].append(each)
    return runs
