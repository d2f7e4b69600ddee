"""Workers on a Dask cluster. They need relayfw installed, and none of the user's files."""

import atexit
import pickle
import shutil
import tempfile
import threading
import time
from collections.abc import Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path, PureWindowsPath
from typing import Any

from relayfw.base.errors import InputError, Place, RelayError
from relayfw.extension.registry import registry
from relayfw.study.fingerprint import code_digest
from relayfw.study.job import Job
from relayfw.study.row import Row
from relayfw.study.runner import Runner

CONNECT_S = 10
NO_WORKERS_S = 60
_POLL_S = 1
_BATCHES_PER_THREAD = 3


class Cluster:
    def __init__(self, job: Job, address: str) -> None:
        self._place = Place(f"--scheduler {address}")
        try:
            import distributed
        except ImportError:
            raise InputError('this needs Dask: pip install "dask[distributed]"', self._place) from None
        if not address.strip():
            raise InputError("give the scheduler's address, such as tcp://127.0.0.1:8786", Place("--scheduler"))
        self._dask = distributed
        self._work = pickle.dumps(job), dict(job.plugins), code_digest(job)
        self._batches: dict[Any, range] = {}
        self._threads, self._counted_at, self._staffed_at = 0, -_POLL_S - 1.0, time.monotonic()
        try:
            self._client = distributed.Client(address, timeout=CONNECT_S, set_as_default=False)
        except (OSError, ValueError, RuntimeError, TypeError, ImportError) as error:
            raise InputError(f"no Dask scheduler answers there: {error}", self._place) from None

    def slots(self) -> int:
        return _BATCHES_PER_THREAD * max(self._count_threads(), 1)

    def start(self, batch: range) -> None:
        with self._blamed():
            future = self._client.submit(_rows, *self._work, batch, pure=False, priority=-batch.start)
        self._batches[future] = batch

    def wait(self) -> list[tuple[range, list[Row] | None]]:
        """Dask itself moves a lost worker's batches to another, and gives up on one that keeps losing workers."""
        ended: list[tuple[range, list[Row] | None]] = []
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
    work: tuple[bytes, str] | None = None
    runner: Runner
    paths: dict[str, str] = {}


def _rows(job: bytes, plugins: dict[str, bytes], code: str, batch: range) -> list[Row]:
    with _Worker.lock:
        if _Worker.work != (job, code):
            _Worker.work = None
            _Worker.paths = _load_plugins(plugins)
            _Worker.runner = Runner(pickle.loads(job))
            if code_digest(_Worker.runner.job) != code:
                raise InputError(
                    "relayfw or a plugin differs from the one here; install the same and restart the worker"
                )
            _Worker.work = job, code
        rows = _Worker.runner.rows(batch)
        for copy, original in _Worker.paths.items():
            rows = [replace(row, error=row.error.replace(copy, original)) if row.error else row for row in rows]
        return rows


def _load_plugins(plugins: dict[str, bytes]) -> dict[str, str]:
    """The original's path for each copy. A worker outlives a sweep, so an earlier one's plugins are dropped."""
    loaded = registry().plugin_files
    if [path.read_bytes() for path in loaded if path.is_file()] != list(plugins.values()) or len(loaded) != len(
        plugins
    ):
        registry.cache_clear()
        for original, source in plugins.items():
            folder = tempfile.mkdtemp(prefix="relayfw-")
            atexit.register(shutil.rmtree, folder, ignore_errors=True)
            (copy := Path(folder, PureWindowsPath(original).name)).write_bytes(source)
            registry().load_file(copy)
    return dict(zip(map(str, registry().plugin_files), plugins, strict=True))
