"""Letting a relay's trips open the breakers of the network that it watches."""

from collections.abc import Callable

from relayfw.graph.build import End
from relayfw.grid.events import Events
from relayfw.runtime.result import Result


def run_with_breakers(run: Callable[[Events], Result], events: Events, duration_ms: float, breaker_ms: float) -> Result:
    """Simulate again with each opening that the relays command, until they command no more."""
    obeyed: set[tuple[End, str]] = set()
    while True:
        result = run(events)
        told = {(end, pole): time_ms for end in result.ends for pole, time_ms in result.pole_commands(end).items()}
        waiting = {key: time_ms for key, time_ms in told.items() if key not in obeyed}
        parting_ms = min(waiting.values(), default=duration_ms) + breaker_ms
        if parting_ms >= duration_ms:
            return result
        # A command given after the first contacts part might not be given once they do, so it waits its turn.
        for (end, pole), time_ms in waiting.items():
            if time_ms <= parting_ms:
                events = events.opening(end, min(max(time_ms + breaker_ms, 0.0), duration_ms), pole)
                obeyed.add((end, pole))
