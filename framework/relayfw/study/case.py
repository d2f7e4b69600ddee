"""One case of a study, and what a relay ought to do in it."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from relayfw.grid.events import Events, breakers_named
from relayfw.grid.fault import Fault
from relayfw.grid.network import Network
from relayfw.grid.switches import operations
from relayfw.grid.vary import Loading

_SOONEST_BACKUP_MS = 100.0
"""No protection can know much sooner than this that a breaker has failed to open."""


@dataclass(frozen=True)
class Case:
    index: int
    group: str
    fault: Fault | None
    events: Events
    loading: Loading
    settings: Mapping[str, Any]
    duration_ms: float | None = None
    breaker_ms: float | None = None

    def internal_faults(self, network: Network) -> list[tuple[float, Fault]]:
        """Each fault on the protected line within the run, with its time. On a dead line that is the closing's."""
        faults = [(0.0, self.fault)] if self.fault else []
        faults += [(later.time_ms, later.fault) for later in self.events.faults]
        live_ms = min(self.closed_from_ms(network).values(), default=None)
        if live_ms is None:
            return []
        timed = [(max(time_ms, live_ms), fault) for time_ms, fault in faults if fault.is_internal(network)]
        return [each for each in timed if self.duration_ms is None or each[0] < self.duration_ms]

    def may_trip_from_ms(self, network: Network) -> float:
        """When a trip stops being wrong, although no fault on the line calls for one.

        That is when a conductor of the line breaks, or when backup is due for a faulted line whose breaker is stuck.
        """
        times = [each.time_ms for each in self.events.broken if each.on in (None, network.protected)]
        if self.fault and self.events.stuck and (line := self.fault.line(network)):
            stuck = {
                name
                for each in self.events.stuck
                if set(each.poles) & set(self.fault.phases)
                for name in breakers_named(network, each.breaker)
            }
            failing = stuck & set(breakers_named(network, f"line.{line}"))
            times += [
                each.time_ms + _SOONEST_BACKUP_MS
                for each in self.events.switching
                if each.action == "open" and failing & set(breakers_named(network, each.breaker))
            ]
        return min(times, default=math.inf)

    def closed_from_ms(self, network: Network) -> dict[str, float]:
        """When each end's breaker is first closed. One that stays open is left out."""
        if not (self.events.switching or self.events.opened):
            return {"local": 0.0, "remote": 0.0}
        by_breaker, opened = operations(network, self.events)
        times = {}
        for end in ("local", "remote"):
            [name] = breakers_named(network, end)
            closings = [each.time_ms for each in by_breaker.get(name, ()) if each.action == "close"]
            if name not in opened or closings:
                times[end] = closings[0] if name in opened else 0.0
        return times
