"""The readers that come with relayfw. Each loads its parser only when it has a file to read."""

import re
from pathlib import Path

from relayfw.base.record import Record
from relayfw.extension.hookspecs import hookimpl
from relayfw.extension.reader import Reader


class ComtradeReader(Reader):
    """COMTRADE 1991 to 2013: .cfg with .dat, .cff, or either in a .zip or .zic."""

    name = "comtrade"

    def accepts(self, path: Path) -> bool:
        suffix = path.suffix.lower()
        return suffix in (".cfg", ".dat", ".hdr", ".cff", ".zip", ".zic") or (suffix == ".inf" and not _is_pscad(path))

    def read(self, path: Path, encoding: str | None) -> Record:
        from relayfw.records.comtrade import read_comtrade

        return read_comtrade(path, encoding)


class PscadReader(Reader):
    """PSCAD's NAME_01.out, NAME_02.out, ... with the channel names in NAME.inf."""

    name = "pscad"

    def accepts(self, path: Path) -> bool:
        return bool(re.search(r"_\d\d+\.out$", path.name.lower())) or (
            path.suffix.lower() == ".inf" and _is_pscad(path)
        )

    def read(self, path: Path, encoding: str | None) -> Record:
        from relayfw.records.pscad import read_pscad

        return read_pscad(path, encoding)


class CevReader(Reader):
    """A SEL relay's compressed event report, .cev."""

    name = "cev"

    def accepts(self, path: Path) -> bool:
        return path.suffix.lower() == ".cev"

    def read(self, path: Path, encoding: str | None) -> Record:
        from relayfw.records.cev import read_cev

        return read_cev(path, encoding)


class MatlabReader(Reader):
    """MATLAB's .mat, up to version 7: vectors, matrices and Simulink's structures with time."""

    name = "matlab"

    def accepts(self, path: Path) -> bool:
        return path.suffix.lower() == ".mat"

    def read(self, path: Path, encoding: str | None) -> Record:
        from relayfw.records.matlab import read_matlab

        return read_matlab(path)


class CsvReader(Reader):
    """A table with a column of times: .csv, .tsv, .txt, .prn, .out or ATP's .adf."""

    name = "csv"
    fallback = True

    def accepts(self, path: Path) -> bool:
        return path.suffix.lower() in (".csv", ".tsv", ".tab", ".txt", ".prn", ".out", ".adf")

    def read(self, path: Path, encoding: str | None) -> Record:
        from relayfw.records.csv_record import read_csv

        return read_csv(path, encoding)


def _is_pscad(inf: Path) -> bool:
    with inf.open("rb") as file:
        return b"PGB(" in file.read(4096).replace(b"\0", b"")


@hookimpl
def relayfw_readers() -> list[Reader]:
    return [ComtradeReader(), PscadReader(), CevReader(), MatlabReader(), CsvReader()]
