"""Handing batches of cases to workers that may die, and putting their rows back in order."""

from collections import deque
from collections.abc import Iterator
from typing import Protocol

from relayfw.study.runner import Outcome, Runner

KILLED_ITS_WORKER = "the process that ran this case died, and did so again when the case was run alone"
# Rows are written in order, and this bounds how many wait for a slow batch.
_MOST_WAITING_PER_SLOT = 8


class Workers(Protocol):
    def slots(self) -> int:
        """How many batches may be under way at once."""

    def start(self, batch: range) -> None: ...

    def wait(self) -> list[tuple[range, list[Outcome] | None]]:
        """Batches that have ended since the last call, each with its rows, or None if it lost its worker."""


def dispatch(runner: Runner, indexes: range, batch_size: int, workers: Workers) -> Iterator[list[Outcome]]:
    """A lost batch is run again, a case at a time and with nothing beside it, so that a case at fault is known."""
    fresh = (indexes[start : start + batch_size] for start in range(0, len(indexes), batch_size))
    suspects: deque[int] = deque()
    finished: dict[int, list[Outcome]] = {}
    following, running, alone = indexes.start, 0, False
    while following < indexes.stop:
        if not running:
            alone = bool(suspects)
            if alone:
                workers.start(range(index := suspects.popleft(), index + 1))
                running = 1
        slots = 0 if alone or suspects else workers.slots()
        while running < slots and len(finished) < _MOST_WAITING_PER_SLOT * slots and (batch := next(fresh, None)):
            workers.start(batch)
            running += 1
        while rows := finished.pop(following, None):
            following = rows[-1].row.case + 1
            yield rows
        for batch, rows in workers.wait() if running else ():
            running -= 1
            if rows is not None:
                finished[batch.start] = rows
            elif alone:
                case = runner.job.cases[batch.start]
                finished[batch.start] = [
                    Outcome(runner.failed(each, case, KILLED_ITS_WORKER)) for each in runner.job.entrants
                ]
            else:
                suspects += batch
