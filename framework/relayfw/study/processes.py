"""Workers on this machine's cores.

Each has a pipe of its own. A pool's shared queue can hang for ever when a worker is killed as it writes, and does not
say which batch was lost.
"""

import contextlib
import multiprocessing
import os
import signal
import sys
import threading
from multiprocessing.connection import wait
from typing import Any

from relayfw.base.errors import InputError
from relayfw.study.parcel import Parcel, Unpacked, pack
from relayfw.study.runner import Outcome, Runner

MOST_JOBS = 512
# A forked worker starts at once, with the relays already made. Elsewhere forking is not safe.
START_METHOD = "fork" if sys.platform == "linux" else "spawn"


def check_jobs(jobs: int | None) -> None:
    if jobs is not None and not 1 <= jobs <= MOST_JOBS:
        raise InputError(f"--jobs should be from 1 to {MOST_JOBS}, not {jobs}")


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class Processes:
    def __init__(self, runner: Runner, jobs: int) -> None:
        self._work = runner if START_METHOD == "fork" else pack(runner, with_files=False)
        self._jobs = jobs
        self._processes: dict[Any, Any] = {}
        self._batches: dict[Any, range] = {}
        self._greeted: set[Any] = set()
        """A worker sends an empty list once it is ready, or the error that stops it."""

    def slots(self) -> int:
        return self._jobs

    def start(self, batch: range) -> None:
        for pipe in [pipe for pipe in self._processes if pipe not in self._batches]:
            if self._processes[pipe].is_alive():
                break
            self._end(pipe)
        else:
            context: Any = multiprocessing.get_context(START_METHOD)
            pipe, theirs = context.Pipe()
            process = context.Process(target=_serve, args=(self._work, theirs), daemon=True)
            process.start()
            theirs.close()
            self._processes[pipe] = process
        self._batches[pipe] = batch
        # A worker that has just died is found by `wait`.
        with contextlib.suppress(OSError):
            pipe.send(batch)

    def wait(self) -> list[tuple[range, list[Outcome] | None]]:
        ended: list[tuple[range, list[Outcome] | None]] = []
        pipes: list[Any] = wait(list(self._batches))
        for pipe in pipes:
            try:
                rows = pipe.recv()
            except (EOFError, OSError):
                self._processes[pipe].join(1)
                if self._end(pipe) > 0 and pipe not in self._greeted:
                    hint = 'try --jobs 1, or in a script put the sweep under `if __name__ == "__main__":`'
                    raise InputError(f"a worker process could not start; {hint}") from None
                ended.append((self._batches.pop(pipe), None))
                continue
            if isinstance(rows, InputError):
                raise InputError(f"in a worker process: {rows}")
            self._greeted.add(pipe)
            ended += [(self._batches.pop(pipe), rows)] if rows else []
        return ended

    def close(self) -> None:
        for pipe in list(self._processes):
            self._end(pipe)

    def _end(self, pipe: Any) -> int:
        process = self._processes.pop(pipe)
        process.kill()
        process.join()
        pipe.close()
        return int(process.exitcode)


def _serve(work: Runner | Parcel, pipe: Any) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_exit_with_parent, daemon=True).start()
    with contextlib.suppress(EOFError, ConnectionError):
        try:
            runner = Unpacked(work).runner if isinstance(work, Parcel) else work
        except InputError as error:
            pipe.send(error)
            pipe.recv()
            return
        pipe.send([])
        while True:
            pipe.send(runner.run(pipe.recv()))


def _exit_with_parent() -> None:
    """No worker outlives a sweep that is killed."""
    parent = multiprocessing.parent_process()
    assert parent is not None
    parent.join()
    os._exit(0)
