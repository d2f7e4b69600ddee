"""The steady state before anything happens, timed so that t = 0 falls at the inception angle."""

import cmath
import math
from collections.abc import Collection
from functools import partial

import numpy as np

from relayfw.base.arrays import Complexes
from relayfw.base.errors import InputError
from relayfw.grid.circuit import AERIAL, GROUND, Circuit, driving_weights
from relayfw.grid.events import Events
from relayfw.grid.fault import Fault
from relayfw.grid.steady import SteadyMode

POSITIVE_SEQUENCE = np.exp(-1j * math.tau / 3 * np.arange(3))
_DEAD_PU = 1e-6


class Prefault:
    """`phasors[unknown, phase, tone]` are peak values against a cosine, with the unknowns as in SteadyMode.

    `fault` is the one at the circuit's first fault node, if there is one at t = 0.
    """

    def __init__(self, circuit: Circuit, fault: Fault | None, events: Events, opened: Collection[str] = ()) -> None:
        network = circuit.network
        if not network.sources:
            raise InputError(f"network {network.name} has no source, so it serves only to replay records")
        frequency_pu = 1 + events.frequency_offset_hz / network.frequency_hz
        fundamental = SteadyMode(circuit, AERIAL, frequency_pu, opened)
        solution = fundamental.driven()
        self.turn = _turn(circuit, solution, fault, events.angle)
        """What a phasor on the sources' own time base is multiplied by."""
        self.orders = (1, *(harmonic.order for harmonic in events.harmonics))
        self.phasors = np.empty((len(solution), 3, len(self.orders)), complex)
        self.phasors[:, :, 0] = solution[:, None] * (self.turn * POSITIVE_SEQUENCE)
        for tone, harmonic in enumerate(events.harmonics, 1):
            order = harmonic.order
            mode = SteadyMode(circuit, AERIAL if order % 3 else GROUND, frequency_pu * order, opened)
            gain = cmath.rect(harmonic.magnitude_pu, math.radians(harmonic.angle_deg + 90 * (order - 1)))
            solution = mode.driven(partial(_harmonic_emf, order, gain))
            self.phasors[:, :, tone] = solution[:, None] * (self.turn * POSITIVE_SEQUENCE) ** order
        self.current_index = fundamental.current_index
        self.measured = [
            index for name in circuit.relays for index in (circuit.breakers[name].inner, self.current_index[name])
        ]
        """The unknowns that the relays see: local voltage and current, then remote."""


def _harmonic_emf(order: int, gain: complex, emf_v: complex) -> complex:
    return gain * cmath.rect(abs(emf_v), order * cmath.phase(emf_v))


def _turn(circuit: Circuit, solution: Complexes, fault: Fault | None, angle_deg: float) -> complex:
    network = circuit.network
    # A fault on a dead line has no voltage to take its angle from, so a live bus stands in.
    nodes = [circuit.bus_nodes[network.local_bus], circuit.bus_nodes[network.remote_bus]]
    driving = 1 + 0j
    if fault is not None:
        nodes.insert(0, circuit.fault_nodes[0])
        driving, angle_deg = complex(POSITIVE_SEQUENCE @ driving_weights(fault)), fault.angle % 360
    live = (solution[node] for node in nodes if abs(solution[node]) > _DEAD_PU * network.voltage_base_v)
    return cmath.rect(1, math.radians(angle_deg - 90) - cmath.phase(driving * next(live, 1)))
