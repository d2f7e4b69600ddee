"""Everything that opens or closes: a fault's legs, breakers' poles and varistors."""

import math
from bisect import insort
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from relayfw.grid.circuit import Circuit
from relayfw.grid.device import Nonlinear
from relayfw.grid.events import Events, Switching, break_name, breakers_named
from relayfw.grid.fault import Fault
from relayfw.grid.fault_path import changing_resistance, fault_legs
from relayfw.grid.feeding import fed_conductors
from relayfw.grid.modes import PHASES, PhaseWeights, Terms
from relayfw.grid.network import Network
from relayfw.grid.timebase import Timebase

# A conducting varistor's slope, over its capacitor's reactance.
VARISTOR_SLOPE = 0.02
# A plant stops with no switch moving, so a temporary fault that it may be feeding is looked at this often.
_PLANT_POLL_MS = 5.0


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
    stuck: bool = False

    @property
    def limit_v(self) -> float:
        """The voltage that the time loop watches for, or 0 if it watches for a current zero."""
        return 0.0 if self.closed else self.level_v

    def command(self, close: bool) -> None:
        if not self.watched:
            self.last_seen = 0.0
        self.closed = self.closed or close
        self.watched = self.closed and not close and not self.stuck

    def act(self) -> None:
        """Its current has reached zero, or its voltage the protective level."""
        self.closed = not self.closed
        self.watched = self.level_v > 0
        self.polarity = math.copysign(1, self.last_seen) if self.closed else 0.0
        self.last_seen = self.polarity * 1e-100


class Command(NamedTuple):
    step: int
    switch: Switch
    close: bool


@dataclass(eq=False)
class _TemporaryFault:
    legs: list[Switch]
    conductors: set[tuple[int, int]]
    unfed_steps: int
    ends_at: int | None = None


def operations(network: Network, events: Events) -> tuple[dict[str, list[Switching]], set[str]]:
    """Each named breaker's operations in order of time, and the breakers that start open."""
    opened = {breaker for name in events.opened for breaker in breakers_named(network, name)}
    by_breaker: dict[str, list[Switching]] = {breaker: [] for breaker in sorted(opened)}
    for operation in sorted(events.switching, key=lambda each: each.time_ms):
        for breaker in breakers_named(network, operation.breaker):
            by_breaker.setdefault(breaker, []).append(operation)
    for index, each in enumerate(events.broken):
        name = break_name(index)
        by_breaker[name] = [Switching(breaker=name, action="open", time_ms=each.time_ms, poles=each.phases)]
    return by_breaker, opened | {name for name, each in by_breaker.items() if each and each[0].action == "close"}


class Switchgear:
    """A circuit's switches, as they stand before t = 0, and what they are told to do later.

    The poles of the breakers in `moving` can be worked one by one.
    """

    def __init__(
        self,
        circuit: Circuit,
        timebase: Timebase,
        modes: Sequence[PhaseWeights],
        faults: Sequence[tuple[float, Fault]],
        moving: Collection[str],
        opened: Collection[str],
    ) -> None:
        self._circuit, self._timebase = circuit, timebase
        self.switches: list[Switch] = []
        self.poles: dict[str, list[Switch]] = {}
        self.nonlinear: list[Nonlinear] = []
        self._commands: list[Command] = []
        self._temporary: list[_TemporaryFault] = []
        self._fed_for: tuple[set[tuple[str, int]], Collection[str]] | None = None
        self._fed: set[tuple[int, int]] = set()
        for name, (bus, inner) in circuit.breakers.items():
            # A breaker that never moves is balanced, and switching it by modes keeps the modes apart.
            self.poles[name] = [
                Switch(((bus, 1.0), (inner, -1.0)), weights, closed=name not in opened, breaker=name)
                for weights in (PHASES if name in moving else modes)
            ]
            self.switches += self.poles[name]
        for node, (time_ms, fault) in zip(circuit.fault_nodes, faults, strict=True):
            self._add_fault(node, time_ms, fault)
        for varistor in circuit.varistors:
            ohm = VARISTOR_SLOPE * varistor.capacitor_ohm
            self.switches += [Switch(varistor.terms, x, ohm, level_v=varistor.level_v, watched=True) for x in PHASES]

    def _add_fault(self, node: int, time_ms: float, fault: Fault) -> None:
        if nonlinear := changing_resistance(fault, time_ms, len(self.switches)):
            self.nonlinear.append(nonlinear)
        legs = [Switch(((node, 1.0),), leg.weights, leg.ohm) for leg in fault_legs(fault)]
        self.switches += legs
        for leg in legs:
            self.command(leg, True, time_ms)
        if fault.temporary_ms is not None:
            conductors = {(node, "ABC".index(phase)) for phase in fault.phases}
            self._temporary.append(_TemporaryFault(legs, conductors, self._timebase.step_at(fault.temporary_ms)))

    def command(self, switch: Switch, close: bool, time_ms: float) -> None:
        insort(self._commands, Command(self._timebase.step_at(time_ms), switch, close), key=lambda each: each.step)

    def obey(self, step: int, stopped_plants: Collection[str] = ()) -> tuple[list[Switch], int]:
        """Carry out what is due. The result is the switches that this closed, and the step at which more is due."""
        closing = []
        while self._commands and self._commands[0].step <= step:
            _, switch, close = self._commands.pop(0)
            if close and not switch.closed:
                closing.append(switch)
            switch.command(close)
        due = [self._commands[0].step if self._commands else self._timebase.steps]
        return closing, min(due + self._end_temporary_faults(step, stopped_plants) if self._temporary else due)

    def _end_temporary_faults(self, step: int, stopped: Collection[str]) -> list[int]:
        open_poles = {
            (name, k) for name, poles in self.poles.items() for k, pole in enumerate(poles) if not pole.closed
        }
        if (open_poles, stopped) != self._fed_for:
            self._fed_for, self._fed = (open_poles, stopped), fed_conductors(self._circuit, open_poles, stopped)
        for fault in list(self._temporary):
            if not fault.legs[0].closed or fault.conductors & self._fed:
                fault.ends_at = None
            elif fault.ends_at is None:
                fault.ends_at = step + fault.unfed_steps
            if fault.ends_at is not None and fault.ends_at <= step:
                self._temporary.remove(fault)
                # Only a small coupled current is left, which a reactor's offset could keep from ever meeting zero.
                for leg in fault.legs:
                    leg.closed = False
        due = [fault.ends_at for fault in self._temporary if fault.ends_at is not None]
        if len(due) < len(self._temporary) and len(stopped) < len(self._circuit.plants):
            due.append(step + self._timebase.step_at(_PLANT_POLL_MS))
        return due
