"""Running cases in this process."""

from collections.abc import Callable
from functools import cache, lru_cache, partial
from typing import Any, NamedTuple

from relayfw.base.errors import cause_of
from relayfw.base.waveforms import Waveforms
from relayfw.grid.emt import simulate
from relayfw.grid.network import Network
from relayfw.grid.vary import Loading, sir_of
from relayfw.runtime.relay import Relay
from relayfw.study.case import Case
from relayfw.study.constants import constants_digest
from relayfw.study.job import Entrant, Job, assignments
from relayfw.study.relays import Relays
from relayfw.study.row import Row
from relayfw.study.score import describe, score

_LONGEST_ERROR = 500


_NO_RELAY = "none"


class Outcome(NamedTuple):
    row: Row
    constants: str | None = None
    """The digest of those that made the row; None if that is not known."""


class Runner:
    def __init__(self, job: Job) -> None:
        self.job = job
        self._network = job.cases.network
        self._relays = {
            each.name: Relays(each.scheme, str(each.target_file) if each.target_file else each.target)
            for each in job.entrants
        }
        self._loaded = lru_cache(maxsize=64)(self._load)
        self._bus_voltage = False

    def run(self, indexes: range) -> list[Outcome]:
        """One for each scheme in each case. A case that raises is a row too."""
        outcomes = []
        for index in indexes:
            case = self.job.cases[index]
            # Schemes that ask for the same simulation share it, and so each gets just what it would get alone.
            solver = partial(self._solve, cache(simulate))
            outcomes += [self._outcome(entrant, case, solver) for entrant in self.job.entrants]
        return outcomes

    def relay(self, entrant: Entrant, case: Case, network: Network) -> Relay:
        return self._relays[entrant.name].get(self.job.all_settings(entrant, case), network)

    def first_relays(self, entrant: Entrant | None = None) -> list[Relay]:
        """With the settings of each group's first case, for one entrant or for all."""
        entrants, cases = [entrant] if entrant else self.job.entrants, self.job.cases.first_of_each_group()
        return [self.relay(each, case, self._network) for each in entrants for case in cases]

    def first_constants(self) -> dict[str, list[str]]:
        return {each.name: list(map(constants_digest, self.first_relays(each))) for each in self.job.entrants}

    def constants(self, entrant: Entrant, case: Case) -> str:
        """As the case's outcome would have them, without running it."""
        try:
            return constants_digest(self.relay(entrant, case, self._loaded(case.loading)[0]))
        except Exception:
            return _NO_RELAY

    def failed(self, entrant: Entrant, case: Case, cause: str) -> Row:
        fields = describe(case, self._network, internal=bool(case.internal_faults(self._network)))
        return self._row(entrant, case, fields | {"status": "failed", "error": cause[:_LONGEST_ERROR]})

    def _outcome(self, entrant: Entrant, case: Case, solver: Callable[..., Waveforms]) -> Outcome:
        constants = _NO_RELAY
        try:
            network, ratios = self._loaded(case.loading)
            relay = self.relay(entrant, case, network)
            constants = constants_digest(relay)
            if case.breaker_ms is None:
                result = relay.run_on(partial(solver, network, case.fault), case.events, case.duration_ms, None)
            else:
                times = {"duration_ms": case.duration_ms, "breaker_ms": case.breaker_ms}
                result = relay.simulate(case.fault, events=case.events, network=network, **times)
            fields = score(case, network, result.local, result.remote) | ratios
        except Exception as error:
            return Outcome(self.failed(entrant, case, cause_of(error)), constants)
        return Outcome(self._row(entrant, case, fields), constants)

    def _solve(
        self, solver: Callable[..., Waveforms], *case: Any, bus_voltage: bool = False, **needs: Any
    ) -> Waveforms:
        """The buses' voltages change nothing else, so once one scheme has asked for them, all get them."""
        self._bus_voltage |= bus_voltage
        return solver(*case, bus_voltage=self._bus_voltage, **needs)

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
