"""The network as a closed loop sees it: waveforms that come a stretch at a time, and breakers that take commands."""

from collections.abc import Callable
from dataclasses import replace
from typing import Protocol

import numpy as np

from relayfw.base.arrays import Floats
from relayfw.base.waveforms import Terminal, Waveforms
from relayfw.graph.build import End
from relayfw.grid.events import Events, Switching
from relayfw.grid.simulation import ENDS, Simulation

_OVERLAP_SAMPLES = 8
"""More than a resampler looks back when it interpolates."""


class SteppedGrid(Protocol):
    last_s: float

    @property
    def done(self) -> bool: ...

    def advance(self, until_ms: float, from_s: float) -> Waveforms:
        """Solve up to a time, and give the samples from a little before `from_s`, with every operation so far."""

    def command(self, end: End, pole: int, close: bool, time_ms: float) -> None: ...

    def waveforms(self) -> Waveforms: ...


class SteppedSimulation:
    def __init__(self, simulation: Simulation) -> None:
        self._simulation = simulation
        self.last_s = float(simulation.time_s[-1])

    @property
    def done(self) -> bool:
        return self._simulation.done

    def advance(self, until_ms: float, from_s: float) -> Waveforms:
        simulation = self._simulation
        rows = slice(_first_row(simulation.time_s, from_s), simulation.advance(until_ms))
        local, remote = (simulation.terminal(end, rows) for end in ENDS)
        return Waveforms(local, remote, simulation.timebase.nominal_hz, operations=tuple(simulation.operations))

    def command(self, end: End, pole: int, close: bool, time_ms: float) -> None:
        self._simulation.command(end, pole, close, time_ms)

    def waveforms(self) -> Waveforms:
        return self._simulation.waveforms()


class RepeatedSolver:
    """Steps a solver that cannot pause, by solving again from the start with each command as one more event."""

    def __init__(self, solve: Callable[[Events], Waveforms], events: Events) -> None:
        self._solve, self._events = solve, events
        self._solved: Waveforms | None = None
        self.last_s = float(self.waveforms().local.time_s[-1])
        self.done = False

    def advance(self, until_ms: float, from_s: float) -> Waveforms:
        whole = self.waveforms()
        self.done = until_ms > 1e3 * self.last_s

        def stretch(terminal: Terminal) -> Terminal:
            stop = None if self.done else int(np.searchsorted(terminal.time_s, 1e-3 * until_ms - 1e-12))
            return terminal.stretch(slice(_first_row(terminal.time_s, from_s), stop))

        return replace(whole, local=stretch(whole.local), remote=whole.remote and stretch(whole.remote))

    def command(self, end: End, pole: int, close: bool, time_ms: float) -> None:
        switching = Switching(breaker=end, action="close" if close else "open", time_ms=time_ms, poles="ABC"[pole])
        events = self._events
        self._events, self._solved = events.model_copy(update={"switching": (*events.switching, switching)}), None

    def waveforms(self) -> Waveforms:
        self._solved = self._solved or self._solve(self._events)
        return self._solved


def _first_row(time_s: Floats, from_s: float) -> int:
    return max(int(np.searchsorted(time_s, from_s)) - _OVERLAP_SAMPLES, 0)
