"""A simulation that is advanced a little at a time, so that relays can work its breakers as it goes."""

import math
from collections.abc import Sequence
from typing import Literal

import numpy as np

from relayfw.base.allocator import keep_large_blocks
from relayfw.base.arrays import Complexes, Floats
from relayfw.base.errors import InputError
from relayfw.base.waveforms import Operation, Terminal, Waveforms
from relayfw.grid.circuit import Circuit, Meter, line_breaker
from relayfw.grid.equations import drive_weights
from relayfw.grid.events import Events, breakers_named
from relayfw.grid.fault import Fault
from relayfw.grid.layout import lay_out
from relayfw.grid.modes import ALPHA, BETA, ZERO, PhaseWeights
from relayfw.grid.network import Network
from relayfw.grid.noise import add_noise
from relayfw.grid.prefault import Prefault
from relayfw.grid.switches import Switchgear, operations
from relayfw.grid.timebase import choose_timebase, drive_table
from relayfw.grid.transient import Transient
from relayfw.grid.vary import sources_named

End = Literal["local", "remote"]
ENDS: tuple[End, End] = ("local", "remote")
# Small enough that BLAS starts no threads, which would spin on the cores of a sweep's other workers.
_BLOCK_ROWS = 2048


class Simulation:
    """The arguments are `simulate`'s. With `operated`, the breakers at both ends take commands.

    `vi` has every row from the start, and the rows that `advance` has counted are final.
    """

    def __init__(
        self,
        network: Network,
        fault: Fault | None,
        *,
        duration_ms: float | None = None,
        rate_hz: float | None = None,
        prefault_ms: float | None = None,
        events: Events | None = None,
        bus_voltage: bool = False,
        parallel_current: bool = False,
        operated: bool = False,
    ) -> None:
        keep_large_blocks()
        self._events = events = events or Events()
        self.timebase = timebase = choose_timebase(network.frequency_hz, events, duration_ms, prefault_ms, rate_hz)
        self.time_s = timebase.time_s()
        faults = [(0.0, fault)] if fault else []
        faults += [(later.time_ms, later.fault) for later in events.faults]
        by_breaker, opened = operations(network, events)
        parallel = _parallel_breakers(network) if parallel_current else {}
        circuit = lay_out(network, [each for _, each in faults], {*by_breaker, *parallel.values()}, events.broken)
        prefault = Prefault(network, circuit, fault, events, opened)
        _check_varistors(circuit, prefault)
        drives = drive_table(timebase, prefault.orders, events, constant=bool(circuit.varistors))

        self._breakers = dict(zip(ENDS, circuit.relays, strict=True))
        further = {(end, "bus_v"): Meter(name, "bus") for end, name in self._breakers.items() if bus_voltage}
        further |= {(end, "parallel_i"): Meter(name, "current") for end, name in parallel.items()}
        meters = [*circuit.relay_meters, *further.values()]
        phasors = prefault.phasors[prefault.unknowns(meters)]
        outputs = [_steady_waveforms(x, drives, timebase.samples) for x in np.split(phasors, [2, 4]) if len(x)]
        if events.noise is not None:
            add_noise(outputs[:2], network, events.noise, timebase)
        self.vi = dict(zip(ENDS, outputs, strict=False))
        self._further = {key: outputs[2][:, 3 * k : 3 * k + 3] for k, key in enumerate(further)}
        self._closed_at_start = {end: (name not in opened,) * 3 for end, name in self._breakers.items()}
        self.operations: list[Operation] = []
        self._step = 0

        moving = {name for name, each in by_breaker.items() if each} | set(circuit.relays if operated else ())
        alone = not (events.faults or moving or events.swing or events.harmonics)
        modes = _modes_excited(circuit, fault) if fault and alone else (ALPHA, BETA, ZERO)
        self._switchgear = switchgear = Switchgear(circuit, timebase, modes, faults, moving, opened)
        self._operated = operated
        for stuck in events.stuck:
            for name in moving.intersection(breakers_named(network, stuck.breaker)):
                for pole in stuck.poles:
                    switchgear.poles[name]["ABC".index(pole)].stuck = True
        for name, planned in by_breaker.items():
            for each in planned:
                for pole in each.poles:
                    switchgear.command(switchgear.poles[name]["ABC".index(pole)], each.action == "close", each.time_ms)
        self._transient = None
        if faults or moving or events.swing:
            swinging = sources_named(network, events.swing.sources) if events.swing else []
            self._transient = Transient(
                circuit, prefault, switchgear, modes, timebase, drives, swinging, meters, outputs
            )

    @property
    def done(self) -> bool:
        return self._step == self.timebase.steps

    def command(self, end: End, pole: int, close: bool, time_ms: float) -> None:
        """Close a pole at a time, or open it at its first current zero from then on. A time gone by means now."""
        assert self._operated, "only an operated simulation takes commands"
        self._switchgear.command(self._switchgear.poles[self._breakers[end]][pole], close, time_ms)

    def advance(self, until_ms: float = math.inf) -> int:
        """Take the steps before a time, and return how many rows are final."""
        timebase, first = self.timebase, self._step
        stop = timebase.steps if until_ms == math.inf else min(timebase.step_at(until_ms), timebase.steps)
        self._step = max(first, stop)
        if transient := self._transient:
            for switch in transient.run_until(stop):
                for end, name in self._breakers.items():
                    if switch.breaker == name:
                        pole, time_ms = "ABC"[switch.weights.index(1)], transient.step / timebase.rate_hz * 1e3
                        self.operations.append(Operation(end, pole, "close" if switch.closed else "open", time_ms))
        for fuse in self._events.fuses:
            rows = slice(timebase.before + max(first, timebase.step_at(fuse.time_ms)), timebase.before + self._step)
            self.vi[fuse.end][rows, ["ABC".index(phase) for phase in fuse.phases]] = 0
        return timebase.before + self._step

    def terminal(self, end: End, rows: slice = slice(None)) -> Terminal:
        bus_v, parallel_i = (self._further.get((end, name)) for name in ("bus_v", "parallel_i"))
        return Terminal(
            self.time_s[rows],
            self.vi[end][rows],
            None if bus_v is None else bus_v[rows],
            self._closed_at_start[end],
            None if parallel_i is None else parallel_i[rows].sum(axis=1),
        )

    def waveforms(self) -> Waveforms:
        """Run to the end, and give the whole."""
        self.advance()
        waiting = dict.fromkeys(x.breaker for x in self._switchgear.switches if x.watched and x.breaker)
        warnings = tuple(f"breaker {name} had met no current zero in every pole when the run ended" for name in waiting)
        for name, time_ms in self._transient.stopped_plants().items() if self._transient else ():
            cause = f"stopped at {time_ms:.0f} ms, as its voltage or frequency had stayed out of range"
            warnings += (f'inverter "{name}" {cause if time_ms else "has no voltage to follow, so it does not run"}',)
        local, remote = map(self.terminal, ENDS)
        return Waveforms(local, remote, self.timebase.nominal_hz, False, warnings, tuple(self.operations))


def _parallel_breakers(network: Network) -> dict[End, str]:
    """Those of the line that is coupled to the protected one, at each end whose bus it shares."""
    pairs = [each.lines for each in network.couplings.values() if network.protected in each.lines]
    return {
        end: line_breaker(line, bus)
        for end, bus in zip(ENDS, (network.local_bus, network.remote_bus), strict=True)
        for pair in pairs
        for line in pair
        if line != network.protected and bus in network.lines[line].buses
    }


def _modes_excited(circuit: Circuit, fault: Fault) -> Sequence[PhaseWeights]:
    """Clarke's modes about the phase that a lone fault treats differently, less those that it leaves at rest."""
    linear = not (circuit.varistors or circuit.nonlinear or fault.arc_m or fault.final_rf is not None)
    if not (linear and circuit.balanced and fault.temporary_ms is None):
        return ALPHA, BETA, ZERO
    if len(fault.phases) == 3:
        return ALPHA, BETA
    odd = next(index for index, phase in enumerate("ABC") if (phase in fault.phases) == (len(fault.phases) == 1))
    alpha, beta = ((mode[-odd], mode[1 - odd], mode[2 - odd]) for mode in (ALPHA, BETA))
    if len(fault.phases) == 1:
        return alpha, ZERO
    return (alpha, beta, ZERO) if fault.grounded else (beta,)


def _check_varistors(circuit: Circuit, prefault: Prefault) -> None:
    for varistor in circuit.varistors:
        peak_v = abs(np.sum([weight * prefault.phasors[node, :, 0] for node, weight in varistor.terms], axis=0)).max()
        if peak_v >= varistor.level_v:
            raise InputError(
                f"network {circuit.name}: the load alone puts {peak_v / 1e3:.4g} kV peak across "
                f'series_capacitor "{varistor.name}", above its protective_level_kv of {varistor.level_v / 1e3:g}'
            )


def _steady_waveforms(phasors: Complexes, drives: Floats, samples: int) -> Floats:
    """Three columns for each row of phasors."""
    weights = drive_weights(phasors).reshape(3 * len(phasors), -1)
    values = np.empty((len(drives), len(weights)))
    for start in range(0, len(drives), _BLOCK_ROWS):
        rows = slice(start, start + _BLOCK_ROWS)
        np.matmul(drives[rows, : weights.shape[1]], weights.T, out=values[rows])
    whole, rest = divmod(samples, len(values))
    return values if len(values) == samples else np.concatenate([values] * whole + [values[:rest]])
