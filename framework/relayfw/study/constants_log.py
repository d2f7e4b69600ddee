"""Constants that first appear in the middle of a sweep, as when a study's setting makes `setup` read another file."""

import re
from collections.abc import Iterable, Mapping

from relayfw.study.runner import Outcome, Runner
from relayfw.study.store import LATER_CONSTANTS, Store

_LINE = re.compile(rb"^(\d{1,9}) (\d{1,2}) (\w+);", re.MULTILINE)


class ConstantsLog:
    """Each line has a case, the number of a scheme, and the digest of its constants there."""

    def __init__(self, store: Store, runner: Runner, first: Mapping[str, list[str]]) -> None:
        """Refuses to go on unless each case in the log still gets the same constants."""
        job = runner.job
        self._path = store.folder / LATER_CONSTANTS
        self._numbers = {each.name: k for k, each in enumerate(job.entrants)}
        self._known = {(name, digest) for name, digests in first.items() for digest in digests}
        for case, number, digest in _LINE.findall(self._path.read_bytes() if self._path.exists() else b""):
            if int(case) >= len(job.cases) or int(number) >= len(job.entrants):
                raise store.holds_another(LATER_CONSTANTS)
            entrant = job.entrants[int(number)]
            if runner.constants(entrant, job.cases[int(case)]) != digest.decode():
                raise store.holds_another(f'constant or code in the stages of "{entrant.name}"')
            self._known.add((entrant.name, digest.decode()))

    def note(self, outcomes: Iterable[Outcome]) -> None:
        """Before their rows are written, so that no row is ever without its line."""
        for row, digest in outcomes:
            if digest and (row.scheme, digest) not in self._known:
                self._known.add((row.scheme, digest))
                with self._path.open("ab") as file:
                    file.write(f"\n{row.case} {self._numbers[row.scheme]} {digest};".encode())
