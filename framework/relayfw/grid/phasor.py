"""The steady state before and during a fault, with exact distributed lines."""

import math
from dataclasses import dataclass, replace

import numpy as np

from relayfw.base.arrays import Complexes
from relayfw.base.errors import InputError
from relayfw.base.waveforms import Terminal, Waveforms
from relayfw.grid.elements.inverter import Inverter
from relayfw.grid.events import Events
from relayfw.grid.fault import Fault
from relayfw.grid.fault_path import fault_legs
from relayfw.grid.layout import lay_out
from relayfw.grid.network import Network
from relayfw.grid.prefault import Prefault
from relayfw.grid.timebase import choose_timebase


@dataclass(frozen=True)
class TerminalPhasors:
    """Phases A, B and C as peak primary values: a waveform is Re(phasor exp(jωt)), with t = 0 at inception."""

    v: Complexes
    i: Complexes


@dataclass(frozen=True)
class PhasorState:
    local: TerminalPhasors
    remote: TerminalPhasors


@dataclass(frozen=True)
class PhasorSolution:
    prefault: PhasorState
    faulted: PhasorState
    fault_i: Complexes
    """The current from each phase into the fault."""


def solve_phasors(network: Network, fault: Fault) -> PhasorSolution:
    """The network is linear here, so no varistor or arrester conducts and no core saturates."""
    if fault.arc_m:
        raise InputError("an arc is not linear, so it has no phasors; simulate the fault, or give the arc's ohms as rf")
    for name in network.of(Inverter):
        raise InputError(
            f'inverter "{name}" is not linear, so network {network.name} has no phasors; simulate the fault'
        )
    if fault.final_rf is not None:
        fault = replace(fault, rf=fault.final_rf, final_rf=None, fall_ms=None)
    circuit = lay_out(network, [fault])
    prefault = Prefault(network, circuit, fault, Events())
    [node] = circuit.fault_nodes
    [per_ampere] = prefault.steady.per_ampere_into([node])
    legs = fault_legs(fault)
    weights = np.array([leg.weights for leg in legs])
    loop_ohm = weights @ per_ampere[node] @ weights.T + np.diag([leg.ohm for leg in legs])
    before = prefault.phasors[:, :, 0]
    fault_i = weights.T @ np.linalg.solve(loop_ohm, weights @ before[node])
    during = before - per_ampere @ fault_i
    measured = prefault.unknowns(circuit.relay_meters)
    return PhasorSolution(_state(before[measured]), _state(during[measured]), fault_i)


def phasor_waveforms(
    network: Network, fault: Fault, *, duration_ms: float | None = None, rate_hz: float | None = None
) -> Waveforms:
    """Pre-fault sinusoids that become the faulted ones at t = 0, with no transient, on `simulate`'s time axis."""
    timebase = choose_timebase(network.frequency_hz, Events(), duration_ms, None, rate_hz)
    solution = solve_phasors(network, fault)
    time_s = timebase.time_s()
    cycle = np.exp(1j * math.tau / timebase.per_cycle * np.arange(timebase.per_cycle))[:, None]
    rows = np.arange(-timebase.before, timebase.steps) % timebase.per_cycle
    rows[timebase.before :] += timebase.per_cycle

    def terminal(*states: TerminalPhasors) -> Terminal:
        cycles = np.vstack([(cycle * np.concatenate([state.v, state.i])).real for state in states])
        return Terminal(time_s, cycles[rows])

    before, during = solution.prefault, solution.faulted
    return Waveforms(terminal(before.local, during.local), terminal(before.remote, during.remote), network.frequency_hz)


def _state(measured: Complexes) -> PhasorState:
    return PhasorState(TerminalPhasors(*measured[:2]), TerminalPhasors(*measured[2:]))
