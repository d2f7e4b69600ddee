"""How far a relay reaches at each fault resistance, found by moving a fault along the line."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from itertools import groupby

from relayfw.base.errors import InputError
from relayfw.grid.elements.inverter import Inverter
from relayfw.grid.fault import Fault
from relayfw.grid.phasor import phasor_waveforms
from relayfw.runtime.relay import Relay

RESISTANCES_OHM = (0.0, 2.0, 5.0, 10.0, 15.0, 20.0, 25.0, 30.0, 40.0, 50.0)
MOST_RESISTANCES = 200
STEPS = 40
"""A line is tried at this many equal steps, so a stretch that is shorter than one can be missed."""
_HALVINGS = 5

Span = tuple[float, float]


@dataclass(frozen=True)
class Reach:
    """Distances run from the relay, in lengths of the protected line, and are good to 0.001."""

    rf_ohm: float
    reach: float | None
    """The farthest fault that trips, or None if none does. Past 1 it is on a line that leaves the remote bus."""
    spans: tuple[Span, ...]
    """The stretches of the protected line that trip. Gaps lie between them."""
    past_line: bool
    """A fault on the remote bus, or on a line that leaves it, trips."""
    at_least: bool
    """The farthest fault that could be tried trips, so the true reach may be longer."""


def measure_reach(
    relay: Relay,
    fault_type: str | None = None,
    resistances_ohm: Iterable[float] = RESISTANCES_OHM,
    *,
    duration_ms: float | None = None,
    transients: bool = False,
) -> list[Reach]:
    """The local relay's reach at each resistance, by default for its scheme's own type of fault.

    The relay runs on sinusoids from the phasor solver, or on the EMT solver's waveforms with `transients` or if
    the network has an inverter plant.
    """
    faults = [relay.default_fault(type=fault_type, rf=rf) for rf in resistances_ohm]
    if not 1 <= len(faults) <= MOST_RESISTANCES:
        raise InputError(f"give from 1 to {MOST_RESISTANCES} fault resistances, not {len(faults)}")

    def trips(fault: Fault) -> bool:
        if transients or relay.network.of(Inverter):
            return relay.simulate(fault, duration_ms=duration_ms).local.trip
        rate_hz = relay.plan.graph.adc_rate_hz
        return relay.run(phasor_waveforms(relay.network, fault, duration_ms=duration_ms, rate_hz=rate_hz)).local.trip

    return [_reach(relay, fault, trips) for fault in faults]


def _reach(relay: Relay, fault: Fault, trips: Callable[[Fault], bool]) -> Reach:
    network = relay.network

    def along(line: str, start_bus: str) -> tuple[Span, ...]:
        forwards = network.lines[line].from_bus == start_bus
        return _spans(lambda x: trips(replace(fault, on=line, at=x if forwards else 1 - x)))

    spans = along(network.protected, network.local_bus)
    onward = {
        name: line.length_km / network.protected_line.length_km
        for name, line in network.lines.items()
        if name != network.protected and network.remote_bus in line.buses
    }
    ends = {name: found[-1][1] for name in onward if (found := along(name, network.remote_bus))}
    if ends or trips(replace(fault, on=f"bus.{network.remote_bus}")):
        farthest = 1 + max((end * onward[name] for name, end in ends.items()), default=0.0)
        return Reach(fault.rf, round(farthest, 3), spans, past_line=True, at_least=not onward or 1 in ends.values())
    return Reach(fault.rf, spans[-1][1] if spans else None, spans, past_line=False, at_least=False)


def _spans(trips: Callable[[float], bool]) -> tuple[Span, ...]:
    def edge(step: int, outwards: int) -> float:
        inside, outside = step / STEPS, (step + outwards) / STEPS
        for _ in range(_HALVINGS if 0 <= outside <= 1 else 0):
            middle = (inside + outside) / 2
            inside, outside = (middle, outside) if trips(middle) else (inside, middle)
        return round(inside, 3)

    runs = [list(steps) for tripped, steps in groupby(range(STEPS + 1), lambda k: trips(k / STEPS)) if tripped]
    return tuple((edge(run[0], -1), edge(run[-1], 1)) for run in runs)
