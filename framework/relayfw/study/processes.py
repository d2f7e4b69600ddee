"""Running a sweep's batches on this machine's cores."""

import multiprocessing
import os
import signal
import sys
import threading
from collections import deque
from collections.abc import Iterator
from concurrent.futures import Future, ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager
from itertools import islice
from pathlib import Path
from typing import Any

from relayfw.registry import registry
from relayfw.study.job import Job
from relayfw.study.row import Row
from relayfw.study.runner import Runner

MOST_JOBS = 512
BATCHES_AHEAD = 4
"""For each worker. Rows are written in order, and this bounds how many wait for a slow batch."""
KILLED_ITS_WORKER = "the process that ran this case died, and did so again when the case was run alone"

_runner: Runner | None = None


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def run_in_processes(runner: Runner, batches: Iterator[range], jobs: int) -> Iterator[list[Row]]:
    """Each batch's rows, in order. When a worker dies, its batch is run again."""
    waiting: deque[range] = deque()
    while True:
        try:
            with _pool(runner, jobs) as pool:
                futures: deque[Future[list[Row]]] = deque(pool.submit(_rows, batch) for batch in waiting)
                while True:
                    for batch in islice(batches, BATCHES_AHEAD * jobs - len(waiting)):
                        waiting.append(batch)
                        futures.append(pool.submit(_rows, batch))
                    if not waiting:
                        return
                    yield futures.popleft().result()
                    waiting.popleft()
        except BrokenProcessPool:
            if waiting:
                yield from _run_alone(runner, waiting.popleft())


def _run_alone(runner: Runner, batch: range) -> Iterator[list[Row]]:
    """One case at a time in one worker, so that a case that kills it is known."""
    indexes = deque(batch)
    while indexes:
        with _pool(runner, 1) as pool:
            # A worker that cannot even start is no case's fault, and its error is not caught.
            pool.submit(_rows, range(0)).result()
            try:
                while indexes:
                    yield pool.submit(_rows, range(indexes[0], indexes[0] + 1)).result()
                    indexes.popleft()
            except BrokenProcessPool:
                case = runner.job.cases[indexes.popleft()]
                yield [runner.failed(each, case, KILLED_ITS_WORKER) for each in runner.job.entrants]


@contextmanager
def _pool(runner: Runner, jobs: int) -> Iterator[ProcessPoolExecutor]:
    # A forked worker starts at once, with the relays already made. Elsewhere forking is not safe.
    forks = sys.platform == "linux"
    context = multiprocessing.get_context("fork" if forks else "spawn")
    stop, stopper = context.Pipe(duplex=False)
    pool = ProcessPoolExecutor(jobs, context, _start_worker, (runner if forks else runner.job, stop, stopper))
    try:
        yield pool
    finally:
        stopper.close()
        pool.shutdown(cancel_futures=True)
        stop.close()


def _start_worker(work: Runner | Job, stop: Any, stopper: Any) -> None:
    global _runner
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    stopper.close()
    threading.Thread(target=_exit_when_closed, args=(stop,), daemon=True).start()
    if isinstance(work, Job):
        for path in work.plugins:
            registry().load_file(Path(path))
    _runner = Runner(work) if isinstance(work, Job) else work


def _exit_when_closed(stop: Any) -> None:
    """The pipe closes when the sweep ends, is interrupted or is killed, so no worker outlives it."""
    try:
        stop.poll(None)
    finally:
        os._exit(0)


def _rows(indexes: range) -> list[Row]:
    assert _runner is not None
    return _runner.rows(indexes)
