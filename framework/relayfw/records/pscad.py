"""Reading PSCAD's output: NAME_01.out, NAME_02.out, ... of ten channels each, which NAME.inf names."""

import re
from pathlib import Path

import numpy as np

from relayfw.base.arrays import Floats
from relayfw.base.encoding import decode
from relayfw.base.errors import InputError, Place
from relayfw.base.record import Record
from relayfw.base.textfile import read_bytes
from relayfw.records.comtrade_files import sibling
from relayfw.records.csv_record import Heading, read_csv, table_record
from relayfw.records.limits import MOST_BYTES, MOST_HEADER_BYTES, check_size
from relayfw.records.table import Table, read_table

_ATTRIBUTE = re.compile(r'(Desc|Group|Units)="([^"]*)"')


def read_pscad(path: Path, encoding: str | None = None) -> Record:
    given_index = path.suffix.lower() == ".inf"
    stem = path.stem if given_index else path.stem.rpartition("_")[0]
    index = path if given_index else sibling(path, stem, ".inf")
    if index is None:
        return read_csv(path, encoding)
    warnings: list[str] = []
    text, encoding = decode(read_bytes(index, MOST_HEADER_BYTES), encoding, Place(str(index)), warnings)
    channels = [dict(_ATTRIBUTE.findall(line)) for line in text.split("\n") if line.lstrip().startswith("PGB(")]
    if not channels:
        raise InputError("the file lists no PGB channels", Place(str(index)))

    parts: list[Floats] = []
    count, number = 0, 1
    while count < len(channels):
        part = sibling(path, f"{stem}_{number:02}", ".out")
        if part is None:
            cause = f"{stem}_{number:02}.out, which holds channel {count + 1} onwards, is not in the same folder"
            raise InputError(cause, Place(str(index)))
        table = read_table(decode(read_bytes(part, MOST_BYTES), None, Place(str(part)), [])[0], str(part), warnings)
        check_size(table.columns.shape[1], len(channels), 0, Place(str(part)))
        if not parts:
            parts.append(table.columns[:1])
        elif not np.array_equal(table.columns[:1], parts[0]):
            raise InputError(f"its times differ from those of {stem}_01.out; is one cut short?", Place(str(part)))
        parts.append(table.columns[1:])
        count, number = count + len(table.columns) - 1, number + 1
    if count != len(channels):
        raise InputError(f"{len(channels)} channels are listed, but the .out files hold {count}", Place(str(index)))

    names = [channel.get("Desc", "") for channel in channels]
    headings = [Heading("time", "s")] + [
        Heading(f"{channel.get('Group', '')}:{name}" if names.count(name) > 1 else name, channel.get("Units", ""))
        for name, channel in zip(names, channels, strict=True)
    ]
    return table_record(path, Table([], np.concatenate(parts), {}), headings, "PSCAD", encoding, warnings)
