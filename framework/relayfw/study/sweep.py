"""Running schemes over a study."""

import shutil
import tempfile
import weakref
from collections.abc import Callable, Generator, Iterable, Iterator, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from relayfw.base.errors import InputError, unknown
from relayfw.extension.registry import registry
from relayfw.graph.scheme import SchemeLike
from relayfw.grid.network import Network
from relayfw.runtime.relay import Relay
from relayfw.study.cluster import Cluster
from relayfw.study.constants_log import ConstantsLog
from relayfw.study.dispatch import dispatch
from relayfw.study.fingerprint import fingerprint
from relayfw.study.metrics import CONFIDENCE, Metrics
from relayfw.study.prepare import prepare
from relayfw.study.processes import Processes, check_jobs, usable_cores
from relayfw.study.row import Row
from relayfw.study.runner import Outcome, Runner
from relayfw.study.store import Store, write_json
from relayfw.study.study_file import DEFAULT_STUDY, Study, load_study

_LARGEST_BATCH = 32


@dataclass(frozen=True, eq=False)
class SweepResult:
    """Iterating gives every Row, by case and then by scheme. They are read from disk each time."""

    study: Study
    network: Network
    target: str
    seed: int
    cases: int
    resumed: int
    """How many of the cases an earlier run had finished."""
    schemes: Mapping[str, Metrics]
    warnings: tuple[str, ...]
    _store: Store

    def __iter__(self) -> Iterator[Row]:
        yield from self._store.rows()

    def __repr__(self) -> str:
        return f"SweepResult({', '.join(self.schemes)}: {self.cases} cases of {self.study.name} on {self.network.name})"

    def rows(self, scheme: str | None = None) -> Iterator[Row]:
        if scheme is not None and scheme not in self.schemes:
            raise InputError(unknown("scheme", scheme, self.schemes))
        return (row for row in self if scheme in (None, row.scheme))

    def write_report(self, path: str | Path) -> None:
        """Write one offline HTML file."""
        registry().hook.relayfw_report_sweep(path=Path(path), result=self)

    def as_json(self) -> dict[str, Any]:
        return {
            "study": self.study.name,
            "network": self.network.name,
            "line": self.network.protected,
            "target": self.target,
            "seed": self.seed,
            "cases": self.cases,
            "confidence": CONFIDENCE,
            "schemes": {name: metrics.as_json() for name, metrics in self.schemes.items()},
            "warnings": list(self.warnings),
        }


def sweep(
    schemes: SchemeLike | Relay | Sequence[SchemeLike | Relay],
    network: Network | str | Path | None = None,
    study: Study | str | Path | None = None,
    *,
    cases: int | None = None,
    seed: int | None = None,
    target: str | None = None,
    settings: Mapping[str, Any] | None = None,
    protect: str | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    out: str | Path | None = None,
    restart: bool = False,
    progress: Callable[[int, int], None] | None = None,
) -> SweepResult:
    """Run every scheme on every case of a study. The arguments are the options of `relayfw sweep`.

    A Relay brings its own network, target and settings, and the arguments override them. Any other scheme runs on
    "sim" by default. `progress` is called with the number of cases done and the total.
    """
    if jobs is not None and scheduler is not None:
        raise InputError("give --jobs or --scheduler, not both")
    check_jobs(jobs)
    if restart and out is None:
        raise InputError("--restart needs --out")
    study = study if isinstance(study, Study) else load_study(DEFAULT_STUDY if study is None else study)
    schemes = list(schemes) if isinstance(schemes, Iterable) and not isinstance(schemes, str | Mapping) else [schemes]
    runner, warnings = prepare(
        schemes, network, study, count=cases, seed=seed, target=target, settings=dict(settings or {}), protect=protect
    )
    job, total = runner.job, len(runner.job.cases)
    first_constants = runner.first_constants()
    folder = Path(tempfile.mkdtemp(prefix="relayfw-") if out is None else out).absolute()
    store = Store(folder, fingerprint(job, first_constants))
    if out is None:
        weakref.finalize(store, shutil.rmtree, store.folder, ignore_errors=True)
    metrics = {each.name: Metrics() for each in job.entrants}
    in_order = list(metrics.values())
    report = progress or (lambda done, total: None)

    with store.claimed(restart=restart):
        constants = ConstantsLog(store, runner, first_constants)
        resumed = 0
        for number, row in enumerate(store.resume(len(metrics))):
            in_order[number % len(metrics)].add(row)
            resumed = row.case + 1
        report(resumed, total)
        with closing(_run(runner, range(resumed, total), jobs, scheduler)) as batches:
            for outcomes in batches:
                constants.note(outcomes)
                rows = [each.row for each in outcomes]
                store.append(rows)
                for row in rows:
                    metrics[row.scheme].add(row)
                report(rows[-1].case + 1, total)
        warnings += _failure_warnings(metrics, total)
        targets = ", ".join(dict.fromkeys(each.target_name for each in job.entrants))
        result = SweepResult(
            study, job.cases.network, targets, job.cases.seed, total, resumed, metrics, tuple(warnings), store
        )
        if out is not None:
            write_json(store.folder / "summary.json", result.as_json())
            result.write_report(store.folder / "report.html")
    return result


def _run(
    runner: Runner, indexes: range, jobs: int | None, scheduler: str | None
) -> Generator[list[Outcome], None, None]:
    if not indexes:
        return
    jobs = min(jobs or usable_cores(), len(indexes))
    size = max(1, min(_LARGEST_BATCH // len(runner.job.entrants), len(indexes) // 16))
    if scheduler is None and jobs == 1:
        yield from (runner.run(range(index, index + 1)) for index in indexes)
        return
    workers = Processes(runner, jobs) if scheduler is None else Cluster(runner, scheduler)
    try:
        yield from dispatch(runner, indexes, size, workers)
    finally:
        workers.close()


def _failure_warnings(metrics: Mapping[str, Metrics], total: int) -> list[str]:
    warnings = []
    for name, each in metrics.items():
        if count := each.counts["failed"]:
            first = each.failures["failed"][0]
            if all(other.counts["failed"] == total for other in metrics.values()):
                raise InputError(f"every case failed; the first: {first.error}\nrepeat it with: {first.repeat}")
            warnings.append(f"{name}: {count:,} cases failed and are in no figure; the first: {first.error}")
    return warnings
