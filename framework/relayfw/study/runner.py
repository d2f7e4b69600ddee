"""Running cases in this process."""

from collections.abc import Callable
from functools import cache, lru_cache, partial
from typing import Any

from relayfw.base.errors import RelayError
from relayfw.base.waveforms import Waveforms
from relayfw.grid.emt import simulate
from relayfw.grid.network import Network
from relayfw.grid.vary import Loading, sir_of
from relayfw.study.case import Case
from relayfw.study.job import Entrant, Job, assignments
from relayfw.study.relays import Relays
from relayfw.study.row import Row
from relayfw.study.score import describe, score

_LONGEST_ERROR = 500


class Runner:
    def __init__(self, job: Job) -> None:
        self.job = job
        self._network = job.cases.network
        self.relays = {each.name: Relays(each.scheme, job.target) for each in job.entrants}
        self._loaded = lru_cache(maxsize=64)(self._load)

    def rows(self, indexes: range) -> list[Row]:
        """One for each scheme in each case. A case that raises is a row too."""
        rows = []
        for index in indexes:
            case = self.job.cases[index]
            # Schemes that ask for the same simulation share it, and so each gets just what it would get alone.
            solver = cache(simulate)
            for entrant in self.job.entrants:
                try:
                    rows.append(self._row(entrant, case, self._outcome(entrant, case, solver)))
                except Exception as error:
                    cause = str(error) if isinstance(error, RelayError) else f"{type(error).__name__}: {error}"
                    rows.append(self.failed(entrant, case, cause))
        return rows

    def failed(self, entrant: Entrant, case: Case, cause: str) -> Row:
        fields = describe(case, self._network, internal=bool(case.internal_faults(self._network)))
        return self._row(entrant, case, fields | {"status": "failed", "error": cause[:_LONGEST_ERROR]})

    def _outcome(self, entrant: Entrant, case: Case, solver: Callable[..., Waveforms]) -> dict[str, Any]:
        network, ratios = self._loaded(case.loading)
        settings = {**self.job.study_settings(entrant, case), **self.job.settings}
        relay = self.relays[entrant.name].get(settings, network)
        result = relay.run_on(partial(solver, network, case.fault), case.events, case.duration_ms, case.breaker_ms)
        return score(case, network, result.local, result.remote) | ratios

    def _load(self, loading: Loading) -> tuple[Network, dict[str, float | None]]:
        network = loading.applied_to(self._network)
        ratios = {"sir": sir_of(network, "local"), "remote_sir": sir_of(network, "remote")}
        return network, {key: value and float(f"{value:.5g}") for key, value in ratios.items()}

    def _row(self, entrant: Entrant, case: Case, fields: dict[str, Any]) -> Row:
        return Row(
            case=case.index,
            scheme=entrant.name,
            group=case.group,
            load_angle_deg=case.loading.load_angle_deg,
            settings=" ".join(assignments(self.job.study_settings(entrant, case))) or None,
            repeat=self.job.repeat(entrant, case),
            **fields,
        )
