"""Workers on a Dask cluster. They need relayfw installed, and none of the user's files."""

import pickle
import threading
import time
import uuid
from collections.abc import Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from dataclasses import replace
from typing import Any

from relayfw.base.errors import InputError, Place, RelayError
from relayfw.study.parcel import Unpacked, pack
from relayfw.study.runner import Outcome, Runner

CONNECT_S = 10
NO_WORKERS_S = 60
_POLL_S = 1
_BATCHES_PER_THREAD = 3


class Cluster:
    def __init__(self, runner: Runner, address: str) -> None:
        self._place = Place(f"--scheduler {address}")
        try:
            import distributed
        except ImportError:
            raise InputError('this needs Dask: pip install "dask[distributed]"', self._place) from None
        if not address.strip():
            raise InputError("give the scheduler's address, such as tcp://127.0.0.1:8786", Place("--scheduler"))
        self._dask = distributed
        self._id, self._parcel = uuid.uuid4().hex, pickle.dumps(pack(runner, with_files=True))
        self._sent: Any = None
        self._batches: dict[Any, range] = {}
        self._threads, self._counted_at, self._staffed_at = 0, -_POLL_S - 1.0, time.monotonic()
        try:
            self._client = distributed.Client(address, timeout=CONNECT_S, set_as_default=False)
        except (OSError, ValueError, RuntimeError, TypeError, ImportError) as error:
            raise InputError(f"no Dask scheduler answers there: {error}", self._place) from None
        _Worker.own_sweeps[self._id] = runner

    def slots(self) -> int:
        return _BATCHES_PER_THREAD * max(self._count_threads(), 1)

    def start(self, batch: range) -> None:
        with self._blamed():
            # As a task's result the parcel travels once, and Dask can make it again if a worker is lost.
            self._sent = self._sent or self._client.submit(bytes, self._parcel, key=f"parcel-{self._id}")
            future = self._client.submit(_run, self._id, self._sent, batch, pure=False, priority=-batch.start)
        self._batches[future] = batch

    def wait(self) -> list[tuple[range, list[Outcome] | None]]:
        """Dask itself moves a lost worker's batches to another, and gives up on one that keeps losing workers."""
        ended: list[tuple[range, list[Outcome] | None]] = []
        if not self._count_threads() and time.monotonic() > self._staffed_at + NO_WORKERS_S:
            raise InputError(f"the cluster has had no worker for {NO_WORKERS_S} s", self._place)
        with self._blamed(), suppress(TimeoutError):
            for future in self._dask.wait(list(self._batches), _POLL_S, "FIRST_COMPLETED").done:
                try:
                    rows = future.result(_POLL_S)
                except self._dask.KilledWorker:
                    rows = None
                ended.append((self._batches.pop(future), rows))
        return ended

    def close(self) -> None:
        self._batches.clear()
        with suppress(OSError):
            self._client.close(timeout=CONNECT_S)
        with _Worker.lock:
            _Worker.own_sweeps[self._id] = None

    def _count_threads(self) -> int:
        if (now := time.monotonic()) > self._counted_at + _POLL_S:
            with self._blamed():
                self._threads, self._counted_at = sum(self._client.nthreads().values()), now
            self._staffed_at = now if self._threads else self._staffed_at
        return self._threads

    @contextmanager
    def _blamed(self) -> Iterator[None]:
        try:
            with self._client.as_current():
                yield
        except RelayError as error:
            raise InputError(f"on a worker: {error}", self._place) from None
        except (Exception, CancelledError) as error:
            cause = f"the cluster failed ({type(error).__name__}: {error!s:.300})"
            raise InputError(f"{cause}; is its scheduler up, and relayfw on every worker?", self._place) from None


class _Worker:
    """What a worker process keeps between batches. Its threads take turns, since they share one registry."""

    lock = threading.Lock()
    sweep: tuple[str, Unpacked] | None = None
    own_sweeps: dict[str, Runner | None] = {}
    """Those that this very process began, for workers that are its threads. They must leave its registry alone."""


def _run(sweep: str, parcel: bytes, batch: range) -> list[Outcome]:
    with _Worker.lock:
        if sweep in _Worker.own_sweeps:
            return runner.run(batch) if (runner := _Worker.own_sweeps[sweep]) else []
        if _Worker.sweep and _Worker.sweep[0] != sweep:
            _Worker.sweep[1].close()
            _Worker.sweep = None
        _Worker.sweep = _Worker.sweep or (sweep, Unpacked(pickle.loads(parcel)))
        work = _Worker.sweep[1]
        return [
            Outcome(replace(row, error=work.as_sent(row.error)) if row.error else row, constants)
            for row, constants in work.runner.run(batch)
        ]
