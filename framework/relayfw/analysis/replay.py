"""Replaying schemes over many records."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import asdict, astuple, dataclass, fields
from functools import lru_cache
from pathlib import Path
from typing import Any

from relayfw.analysis.events import Event, folder_events, listed_events
from relayfw.analysis.parallel import in_order
from relayfw.base.errors import InputError, Place, RelayError, cause_of
from relayfw.base.record import Record
from relayfw.base.textfile import refuse_overwriting, replace_together
from relayfw.extension.registry import registry
from relayfw.graph.scheme import SchemeLike, load_scheme
from relayfw.grid.network import Network
from relayfw.records.events import has_trip_channel
from relayfw.records.reading import read_record
from relayfw.runtime.decide import Decision
from relayfw.runtime.relay import Relay, default_network_file, load_network
from relayfw.study.processes import check_jobs, usable_cores
from relayfw.study.store import csv_cell

_TABLE, _PAGE = "replay.csv", "report.html"


@dataclass(frozen=True, kw_only=True)
class ReplayRow:
    """One scheme at one end of one event. Times count from the trigger stamp of that end's own record."""

    event: str
    end: str
    file: str
    scheme: str
    recorded_trip: bool | None = None
    """None if the record has no trip channel."""
    recorded_trip_ms: float | None = None
    trip: bool | None = None
    """None if it could not be replayed."""
    trip_ms: float | None = None
    tripped_by: str | None = None
    phases: str | None = None
    poles: str | None = None
    distance_km: float | None = None
    error: str | None = None
    warnings: str | None = None


@dataclass(frozen=True)
class Replays:
    source: Path
    schemes: tuple[str, ...]
    rows: tuple[ReplayRow, ...]
    """In order of event, end and scheme."""

    def counts(self, scheme: str) -> dict[str, int]:
        """Of records, by who tripped. "unknown" is those with no trip channel."""
        rows = [row for row in self.rows if row.scheme == scheme]
        verdicts = [(row.trip, row.recorded_trip) for row in rows if row.error is None]
        kinds = {
            "both": (True, True),
            "only_scheme": (True, False),
            "only_relay": (False, True),
            "neither": (False, False),
        }
        counts = {name: verdicts.count(kind) for name, kind in kinds.items()}
        return counts | {"unknown": len(verdicts) - sum(counts.values()), "failed": len(rows) - len(verdicts)}

    def as_json(self) -> dict[str, Any]:
        return {"schemes": {name: self.counts(name) for name in self.schemes}, "rows": list(map(asdict, self.rows))}


def replay_records(
    schemes: SchemeLike | Sequence[SchemeLike],
    records: str | Path,
    network: Network | str | Path | None = None,
    *,
    settings: Mapping[str, Any] | None = None,
    target: str = "sim",
    protect: str | None = None,
    channels: str | None = None,
    jobs: int | None = None,
    out: str | Path | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> Replays:
    """Run every scheme on every record in a folder or a list. The arguments are the options of `relayfw replay`.

    `progress` is called with the number of events done and the total.
    """
    check_jobs(jobs)
    source, jobs = Path(records), jobs or usable_cores()
    listed = schemes if isinstance(schemes, list | tuple) else [schemes]
    replayer = _Replayer(listed, settings, target, network, protect, channels)
    outputs = [Path(out, name) for name in (_TABLE, _PAGE)] if out else []
    if source.is_dir():
        events = folder_events(source, replayer.network(None).local_bus, jobs, outputs)
    else:
        events = listed_events(source)
    if not events:
        raise InputError("there is no record in it", Place(str(source)))
    refuse_overwriting(outputs, [source])
    replayer.prepare(next((event for event in events if not event.network), None))

    def crashed(event: Event) -> list[ReplayRow]:
        return replayer.failed(event, "the process that read it died")

    rows: list[ReplayRow] = []
    for done, each in enumerate(in_order(replayer.rows, events, jobs, crashed), 1):
        rows += each
        if progress:
            progress(done, len(events))
    result = Replays(source, tuple(replayer.schemes), tuple(rows))
    if outputs:
        lines = [
            ",".join(each.name for each in fields(ReplayRow)),
            *(",".join(map(csv_cell, astuple(x))) for x in rows),
        ]
        replace_together({outputs[0]: "\r\n".join([*lines, ""]).encode("utf-8-sig", errors="replace")})
        registry().hook.relayfw_report_replay(path=outputs[1], result=result)
    return result


class _Replayer:
    def __init__(
        self,
        schemes: Sequence[Any],
        settings: Mapping[str, Any] | None,
        target: str,
        network: Network | str | Path | None,
        protect: str | None,
        channels: str | None,
    ) -> None:
        loaded = [load_scheme(each, settings) for each in schemes]
        self.schemes = {each.name: each for each in loaded}
        if len(self.schemes) != len(loaded) or not loaded:
            raise InputError("give one scheme or more, each with a name of its own")
        self._target, self._network, self._protect, self._channels = target, network, protect, channels
        self.network = lru_cache(maxsize=8)(self._load_network)
        self._relay = lru_cache(maxsize=8 * len(loaded))(self._make_relay)

    def prepare(self, event: Event | None) -> None:
        """A mistake in a scheme or the common network stops the job, and workers inherit what is compiled here."""
        for name in self.schemes if event else ():
            self._relay(name, None, False).program(recorded=True)

    def rows(self, event: Event) -> list[ReplayRow]:
        if event.error:
            return self.failed(event, event.error)
        records: dict[str, Record] = {}
        rows = []
        for end, path in self._ends(event).items():
            try:
                records[end] = read_record(path)
            except Exception as error:
                rows += [self._row(event, end, name, error=cause_of(error)) for name in self.schemes]
        for name in self.schemes:
            rows += self._replayed(event, name, records)
        return sorted(rows, key=lambda row: row.end)

    def failed(self, event: Event, cause: str) -> list[ReplayRow]:
        return [self._row(event, end, name, error=cause) for end in self._ends(event) for name in self.schemes]

    def _replayed(self, event: Event, name: str, records: Mapping[str, Record]) -> Iterator[ReplayRow]:
        channels = {"local": event.channels or self._channels}
        channels["remote"] = event.remote_channels or channels["local"]
        for end, record in records.items():
            try:
                relay = self._relay(name, event.network, False)
                together = relay.plan.two_ended and len(records) == 2
                if together and end == "remote":
                    continue
                relay = relay if end == "local" else self._relay(name, event.network, True)
                other = records["remote"] if together else None
                result = relay.replay(record, other, channels=channels[end], remote_channels=channels["remote"])
            except Exception as error:
                ends = list(records) if end == "local" and self._is_two_ended(name, event) else [end]
                yield from (self._row(event, each, name, error=cause_of(error)) for each in ends)
                if len(ends) == 2:
                    return
                continue
            replay = result.replay
            assert replay is not None
            warnings = "; ".join(filter(None, (event.warning, *result.warnings))) or None
            yield self._row(
                event, end, name, **_found(record, result.local, replay.recorded_trip_ms, 0), warnings=warnings
            )
            if together and result.remote:
                found = _found(records["remote"], result.remote, replay.remote_recorded_trip_ms, replay.remote_shift_ms)
                yield self._row(event, "remote", name, **found, warnings=warnings)

    def _is_two_ended(self, name: str, event: Event) -> bool:
        try:
            return self._relay(name, event.network, False).plan.two_ended
        except RelayError:
            return False

    def _load_network(self, own: str | None) -> Network:
        given = own or self._network or default_network_file(next(iter(self.schemes.values())))
        network = given if isinstance(given, Network) else load_network(given)
        return network.protecting(self._protect) if self._protect and not own else network

    def _make_relay(self, name: str, own_network: str | None, at_remote_end: bool) -> Relay:
        network = self.network(own_network)
        return Relay(self.schemes[name], network.from_remote_end() if at_remote_end else network, self._target)

    def _ends(self, event: Event) -> dict[str, Path]:
        return {"local": event.local} | ({"remote": event.remote} if event.remote else {})

    def _row(self, event: Event, end: str, scheme: str, **found: Any) -> ReplayRow:
        return ReplayRow(event=event.name, end=end, file=str(self._ends(event)[end]), scheme=scheme, **found)


def _found(record: Record, decision: Decision, recorded_ms: float | None, shift_ms: float) -> dict[str, Any]:
    def own(time_ms: float | None) -> float | None:
        return None if time_ms is None else round(time_ms - shift_ms, 4)

    distance_km = None if decision.distance_km is None else round(decision.distance_km, 3)
    return asdict(decision) | {
        "trip_ms": own(decision.trip_ms),
        "recorded_trip": recorded_ms is not None if has_trip_channel(record) else None,
        "recorded_trip_ms": own(recorded_ms),
        "distance_km": distance_km,
    }
