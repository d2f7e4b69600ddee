"""The electromagnetic transients solver."""

from collections import deque
from collections.abc import Sequence

import numpy as np

from relayfw.base.allocator import keep_large_blocks
from relayfw.base.arrays import Floats
from relayfw.base.errors import InputError
from relayfw.base.waveforms import Terminal, Waveforms
from relayfw.grid.circuit import ALPHA, BETA, ZERO, Circuit, PhaseWeights
from relayfw.grid.companion import Companion
from relayfw.grid.equations import Equations, drive_weights
from relayfw.grid.events import Events
from relayfw.grid.fault import Fault
from relayfw.grid.network import Network
from relayfw.grid.noise import add_noise
from relayfw.grid.prefault import Prefault
from relayfw.grid.switches import Command, Switch, make_switches, operations
from relayfw.grid.time_loop import MEASURED_CELLS, march
from relayfw.grid.timebase import Timebase, choose_timebase, drive_table
from relayfw.grid.vary import sources_named

MOST_PRODUCTS = 1e11
# Small enough that BLAS starts no threads, which would spin on the cores of a sweep's other workers.
_BLOCK_ROWS = 2048


def simulate(
    network: Network,
    fault: Fault | None,
    *,
    duration_ms: float | None = None,
    rate_hz: float | None = None,
    prefault_ms: float | None = None,
    events: Events | None = None,
) -> Waveforms:
    """What both relays see of a fault at t = 0 and of any other events, on an even time axis.

    The run lasts `duration_ms` after t = 0, or else 4 cycles after the last event. `rate_hz` and `prefault_ms` are
    lower bounds. The pre-fault is never under 1.25 cycles, and is 12 by default unless `events.periodic`.
    """
    keep_large_blocks()
    events = events or Events()
    timebase = choose_timebase(network.frequency_hz, events, duration_ms, prefault_ms, rate_hz)
    faults = [(0.0, fault)] if fault else []
    faults += [(later.time_ms, later.fault) for later in events.faults]
    by_breaker, opened = operations(network, events)
    circuit = Circuit(network, [each for _, each in faults], by_breaker)
    prefault = Prefault(circuit, fault, events, opened)
    _check_varistors(circuit, prefault)
    drives = drive_table(timebase, prefault.orders, events, constant=bool(circuit.varistors))
    ends = _steady_waveforms(prefault, drives, timebase.samples)

    warnings: tuple[str, ...] = ()
    if faults or events.switching or events.swing:
        alone = not (events.faults or events.switching or events.swing or events.harmonics or circuit.varistors)
        modes = _modes_excited(fault) if fault and alone else (ALPHA, BETA, ZERO)
        switches, commands = make_switches(circuit, modes, faults, by_breaker, opened)
        companion = Companion(circuit, modes, 1 / timebase.rate_hz, MEASURED_CELLS + len(switches))
        swinging = sources_named(network, events.swing.sources) if events.swing else []
        equations = Equations(circuit, companion, prefault, switches, swinging, drives.shape[1])
        _add_transient(ends, timebase, companion, equations, drives, switches, commands)
        waiting = dict.fromkeys(switch.breaker for switch in switches if switch.watched and switch.breaker)
        warnings = tuple(f"breaker {name} had met no current zero in every pole when the run ended" for name in waiting)
    if events.noise is not None:
        add_noise(ends, network, events.noise, timebase)
    time_s = timebase.time_s()
    return Waveforms(Terminal(time_s, ends[0]), Terminal(time_s, ends[1]), network.frequency_hz, warnings=warnings)


def _modes_excited(fault: Fault) -> Sequence[PhaseWeights]:
    """Clarke's modes about the phase that the fault treats differently, less those that it leaves at rest."""
    if len(fault.phases) == 3:
        return ALPHA, BETA
    odd = next(index for index, phase in enumerate("ABC") if (phase in fault.phases) == (len(fault.phases) == 1))
    alpha, beta = ((mode[-odd], mode[1 - odd], mode[2 - odd]) for mode in (ALPHA, BETA))
    if len(fault.phases) == 1:
        return alpha, ZERO
    return (alpha, beta, ZERO) if fault.grounded else (beta,)


def _check_varistors(circuit: Circuit, prefault: Prefault) -> None:
    for varistor in circuit.varistors:
        peak_v = abs(sum(weight * prefault.phasors[node, 0, 0] for node, weight in varistor.terms))
        if peak_v >= varistor.level_v:
            raise InputError(
                f"network {circuit.network.name}: the load alone puts {peak_v / 1e3:.4g} kV peak across "
                f'series_capacitor "{varistor.name}", above its protective_level_kv of {varistor.level_v / 1e3:g}'
            )


def _steady_waveforms(prefault: Prefault, drives: Floats, samples: int) -> list[Floats]:
    ends = []
    for weights in drive_weights(prefault.phasors[prefault.measured]).reshape(2, 6, -1):
        vi = np.empty((len(drives), 6))
        for start in range(0, len(drives), _BLOCK_ROWS):
            rows = slice(start, start + _BLOCK_ROWS)
            np.matmul(drives[rows, : weights.shape[1]], weights.T, out=vi[rows])
        ends.append(
            vi if len(vi) == samples else np.concatenate([vi] * (samples // len(vi)) + [vi[: samples % len(vi)]])
        )
    return ends


def _add_transient(
    ends: list[Floats],
    timebase: Timebase,
    companion: Companion,
    equations: Equations,
    drives: Floats,
    switches: list[Switch],
    commands: list[Command],
) -> None:
    """Run the time loop from each change of a switch to the next."""
    tape = np.zeros(timebase.steps + companion.cells + 1)
    emfs = np.zeros(companion.branches + drives.shape[1])
    to_phases = np.zeros((3, 3))
    to_phases[:, : len(companion.modes)] = companion.modes.T
    pending = deque(commands)
    step = 0
    while step < timebase.steps:
        while pending and timebase.step_at(pending[0].time_ms) <= step:
            _, switch, close = pending.popleft()
            switch.command(close)
        last = min(timebase.step_at(pending[0].time_ms), timebase.steps) if pending else timebase.steps
        watching = [switch for switch in switches if switch.watched]
        seen = np.array([switch.last_seen for switch in watching], float)
        limits = np.array([switch.limit_v for switch in watching], float)
        fired = np.zeros(len(watching), bool)
        rows = equations.step()
        if len(rows.weights) * timebase.steps > MOST_PRODUCTS:
            raise InputError(
                f"the run would take {len(rows.weights) * timebase.steps:.1e} multiplications, and the limit is "
                f"{MOST_PRODUCTS:.0e}; shorten it, or merge lines and sections that a wave crosses within one step"
            )
        step = march(
            step, last, timebase.steps, tape, emfs,
            companion.branches, companion.taps, companion.tap_weights,
            drives.shape[1], drives.ravel(), len(drives),
            len(rows.row_cells), rows.row_ends, rows.row_cells, rows.columns, rows.weights,
            len(companion.reflections), companion.resistor_cells, companion.reflections,
            len(companion.shelf_cells), companion.shelf_cells, companion.shelf_values,
            len(watching), limits, seen, fired,
            to_phases.ravel(), timebase.before, ends[0].ravel(), ends[1].ravel(),
        )  # fmt: skip
        for switch, value, acts in zip(watching, seen.tolist(), fired, strict=True):
            switch.last_seen = value
            if acts:
                switch.act()
