"""Everything that opens or closes: a fault's legs, breakers' poles and varistors."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from relayfw.grid.circuit import PHASES, Circuit, PhaseWeights, Terms, fault_legs
from relayfw.grid.events import Events, Switching, breakers_named
from relayfw.grid.fault import Fault
from relayfw.grid.network import Network

# A conducting varistor's slope, over its capacitor's reactance.
VARISTOR_SLOPE = 0.02


@dataclass(slots=True, eq=False)
class Switch:
    """Closed, its voltage is `ohm` times its current, plus `polarity` times `level_v` for a varistor."""

    terms: Terms
    weights: PhaseWeights
    ohm: float = 0.0
    closed: bool = False
    breaker: str | None = None
    level_v: float = 0.0
    polarity: float = 0.0
    watched: bool = False
    """It is a varistor, or a pole that waits for its current zero."""
    last_seen: float = 0.0

    @property
    def limit_v(self) -> float:
        """The voltage that the time loop watches for, or 0 if it watches for a current zero."""
        return 0.0 if self.closed else self.level_v

    def command(self, close: bool) -> None:
        self.closed = self.closed or close
        self.watched = self.closed and not close

    def act(self) -> None:
        """Its current has reached zero, or its voltage the protective level."""
        self.closed = not self.closed
        self.watched = self.level_v > 0
        self.polarity = math.copysign(1, self.last_seen) if self.closed else 0.0
        self.last_seen = self.polarity * 1e-100


class Command(NamedTuple):
    time_ms: float
    switch: Switch
    close: bool


def operations(network: Network, events: Events) -> tuple[dict[str, list[Switching]], set[str]]:
    """Each named breaker's operations in order of time, and the breakers that start open."""
    opened = {breaker for name in events.opened for breaker in breakers_named(network, name)}
    by_breaker: dict[str, list[Switching]] = {breaker: [] for breaker in sorted(opened)}
    for operation in sorted(events.switching, key=lambda each: each.time_ms):
        for breaker in breakers_named(network, operation.breaker):
            by_breaker.setdefault(breaker, []).append(operation)
    return by_breaker, opened | {name for name, each in by_breaker.items() if each and each[0].action == "close"}


def make_switches(
    circuit: Circuit,
    modes: Sequence[PhaseWeights],
    faults: Sequence[tuple[float, Fault]],
    by_breaker: dict[str, list[Switching]],
    opened: set[str],
) -> tuple[list[Switch], list[Command]]:
    """The circuit's switches as they stand before t = 0, and what they are told later, in order of time."""
    switches, commands = [], []
    for name, (bus, inner) in circuit.breakers.items():
        # A breaker that never moves is balanced, and switching it by modes keeps the modes apart.
        poles = [
            Switch(((bus, 1.0), (inner, -1.0)), weights, closed=name not in opened, breaker=name)
            for weights in (PHASES if by_breaker.get(name) else modes)
        ]
        switches += poles
        for each in by_breaker.get(name, ()):
            commands += [Command(each.time_ms, poles["ABC".index(p)], each.action == "close") for p in each.poles]
    for node, (time_ms, fault) in zip(circuit.fault_nodes, faults, strict=True):
        legs = [Switch(((node, 1.0),), leg.weights, leg.ohm) for leg in fault_legs(fault)]
        switches += legs
        commands += [Command(time_ms, leg, True) for leg in legs]
    for varistor in circuit.varistors:
        ohm = VARISTOR_SLOPE * varistor.capacitor_ohm
        switches += [Switch(varistor.terms, phase, ohm, level_v=varistor.level_v, watched=True) for phase in PHASES]
    return switches, sorted(commands, key=lambda command: command.time_ms)
