"""The solver and the relays advancing together, so that trips and closes work the breakers."""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np

from relayfw.base.arrays import Floats
from relayfw.graph.build import End
from relayfw.graph.schedule import Plan
from relayfw.graph.wires import Signal, Wire
from relayfw.grid.simulation import ENDS
from relayfw.runtime.commands import Commands
from relayfw.runtime.decide import decision_signals
from relayfw.runtime.playback import Playback
from relayfw.runtime.sampler import Sampler, closed_poles
from relayfw.runtime.stepped_grid import SteppedGrid
from relayfw.runtime.target import Program, Stepper, Traces

_SHORTEST_STRETCH_MS = 0.1
"""A faster breaker may be this late. It spares a fast relay a pause on every sample."""


class Breaker:
    """The control circuit of one end's breaker. A command that has begun is sealed in, and runs to its end.

    Each trip coil is in series with its pole's contact, so a pole that closes onto a standing trip opens again.
    A close command closes once however long it stands, which is anti-pumping.
    """

    def __init__(self, end: End) -> None:
        self.end = end
        self._energised = np.zeros((1, 2, 3), bool)

    def operations(self, commands: Commands, closed: Any) -> Iterator[tuple[int, int, bool]]:
        """The tick, the pole and whether it is to close, for each operation that these ticks start, in order."""
        energised = np.stack([commands.opening & closed, commands.closing], axis=1)
        begun = energised & ~np.concatenate([self._energised, energised[:-1]])
        begun[:, 1] &= ~closed
        self._energised = energised[-1:]
        return ((tick, pole, bool(close)) for tick, close, pole in np.argwhere(begun).tolist())


def run_with_breakers(plans: Sequence[Plan], program: Program, grid: SteppedGrid, breaker_ms: float) -> Playback:
    """No command can act sooner than `breaker_ms` after it is given, so the solver may run that far ahead."""
    solved_ms = 0.0
    stretch = grid.advance(solved_ms, -np.inf)
    sampler = Sampler(plans, stretch, grid.last_s)
    breakers = [Breaker(end) for end in ENDS[: len(sampler.inputs)]]
    probes = list({each.name: each for each in decision_signals(plans[0])}.values())
    relays = _stepper(program, plans, sampler.inputs, probes, 1e3 * sampler.time_s(0))
    pieces: list[list[Traces]] = []
    first = 0
    while True:
        if (stop := sampler.ticks) > first:
            pieces.append(relays.advance(stop))
            time_s = sampler.time_s(np.arange(first, stop))
            for plan, breaker, traces in zip(plans, breakers, pieces[-1], strict=False):
                commands = Commands(plan, partial(_trace, traces, len(time_s)), first)
                for tick, pole, close in breaker.operations(commands, closed_poles(stretch, breaker.end, time_s)):
                    time_ms = max(1e3 * float(time_s[tick]) + breaker_ms, solved_ms)
                    if time_ms < 1e3 * grid.last_s and not grid.done:
                        grid.command(breaker.end, pole, close, time_ms)
            first = stop
        if grid.done:
            break
        solved_ms = max(1e3 * sampler.time_s(first) + breaker_ms, solved_ms + _SHORTEST_STRETCH_MS)
        stretch = grid.advance(solved_ms, sampler.needs_from_s)
        sampler.extend(stretch)
    sampler.finish()
    recorded = [
        {name: np.concatenate([each[name] for each in end]) for name in end[0]} for end in zip(*pieces, strict=True)
    ]
    return Playback(plans, program, grid.waveforms(), sampler, recorded)


def _trace(traces: Traces, ticks: int, wire: Wire) -> Any:
    return wire.trace(traces, ticks)


def _stepper(
    program: Program, plans: Sequence[Plan], inputs: Sequence[Floats], probes: Sequence[Signal], start_ms: float
) -> Stepper:
    # A subclass that gives only a new `run` must not be bypassed by the stepper that it inherits.
    nearest = next((vars(each) for each in type(program).__mro__ if {"run", "stepper"} & vars(each).keys()), ())
    if "stepper" in nearest:
        stepper: Stepper = program.stepper(inputs, probes, start_ms)  # type: ignore[attr-defined]
        return stepper
    return _RunAgain(program, plans[0].graph.oversample, inputs, probes, start_ms)


class _RunAgain:
    """Steps a program that cannot pause, by running it from the start each time."""

    def __init__(
        self, program: Program, oversample: int, inputs: Sequence[Floats], probes: Sequence[Signal], start_ms: float
    ) -> None:
        self._program, self._probes, self._start_ms = program, probes, start_ms
        self._inputs, self._oversample = inputs, oversample
        self._tick = 0

    def advance(self, stop: int) -> list[Traces]:
        first, self._tick = self._tick, stop
        ends = self._program.run(
            [each[: stop * self._oversample] for each in self._inputs], self._probes, self._start_ms
        )
        return [{name: trace[first:].copy() for name, trace in end.items()} for end in ends]
