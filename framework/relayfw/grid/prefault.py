"""The steady state before anything happens, timed so that t = 0 falls at the inception angle."""

import cmath
import math
from collections.abc import Collection, Sequence

import numpy as np

from relayfw.base.arrays import Complexes
from relayfw.base.errors import InputError
from relayfw.grid.circuit import Circuit, Meter
from relayfw.grid.events import Events
from relayfw.grid.fault import Fault
from relayfw.grid.fault_path import driving_weights
from relayfw.grid.modes import AERIAL, GROUND, POSITIVE, SEQUENCES
from relayfw.grid.network import Network
from relayfw.grid.plants.flow import cannot_settle, settle_plants
from relayfw.grid.steady import Steady

_DEAD_PU = 1e-6


class Prefault:
    """`phasors[unknown, phase, tone]` are peak values against a cosine, with the unknowns as in Steady.

    `fault` is the one at the circuit's first fault node, if there is one at t = 0.
    """

    def __init__(
        self, network: Network, circuit: Circuit, fault: Fault | None, events: Events, opened: Collection[str] = ()
    ) -> None:
        if not network.fed:
            raise InputError(f"network {network.name} has no source, so it serves only to replay records")
        self.frequency_pu = 1 + events.frequency_offset_hz / network.frequency_hz
        self.steady = Steady(circuit, self.frequency_pu, opened)
        solution = driven(self.steady, 1, 1)
        self._plant_emfs: dict[int, Complexes] = {}
        if circuit.plants:
            if not (network.sources or any(plant.forming for plant in circuit.plants)):
                cause = "it follows a voltage, and no source or forming plant makes one"
                raise cannot_settle(circuit, circuit.plants[0], cause)
            solution, self._plant_emfs = settle_plants(self.steady, solution, opened, network.bus_shift_deg)
        self.turn = _turn(network, circuit, solution, fault, events.angle)
        """What a phasor on the sources' own time base is multiplied by."""
        self.orders = (1, *(harmonic.order for harmonic in events.harmonics))
        self.phasors = np.empty((len(solution), 3, len(self.orders)), complex)
        self.phasors[:, :, 0] = solution * self.turn
        self._tones = [self.steady]
        for tone, harmonic in enumerate(events.harmonics, 1):
            order = harmonic.order
            self._tones.append(Steady(circuit, self.frequency_pu * order, opened))
            gain = cmath.rect(harmonic.magnitude_pu, math.radians(harmonic.angle_deg + 90 * (order - 1)))
            self.phasors[:, :, tone] = driven(self._tones[-1], order, gain) * self.turn**order
        self.current_index = self.steady.current_index

    def unknowns(self, meters: Sequence[Meter]) -> list[int]:
        """The rows of `phasors` that they measure."""
        breakers = self.steady.circuit.breakers
        return [self.current_index[name] if x == "current" else getattr(breakers[name], x) for name, x in meters]

    def lump_emf(self, index: int) -> Complexes:
        """By phase, at the fundamental."""
        if index in self._plant_emfs:
            return self._plant_emfs[index] * self.turn
        emf_v: Complexes = SEQUENCES[POSITIVE] * (self.steady.circuit.lumps[index].emf_v * self.turn)
        return emf_v

    def lump_current(self, index: int) -> Complexes:
        """By phase and tone, for a lump that is open to the ground mode and whose EMF has no harmonics."""
        lump = self.steady.circuit.lumps[index]
        across_v = np.sum([weight * self.phasors[node] for node, weight in lump.terms], axis=0)
        across_v[:, 0] -= self.lump_emf(index)
        current: Complexes = (across_v - across_v.mean(axis=0)) * [
            x.admittance(lump.z_ohm[AERIAL]) for x in self._tones
        ]
        return current


def driven(steady: Steady, order: int, gain: complex) -> Complexes:
    """The response to one harmonic of the sources' EMFs, in its natural sequence."""
    injected = np.zeros(steady.size, complex)
    for lump in steady.circuit.lumps:
        if lump.source is not None:
            emf_v = lump.emf_v if order == 1 else gain * cmath.rect(abs(lump.emf_v), order * cmath.phase(lump.emf_v))
            injected[lump.terms[0][0]] += emf_v * steady.admittance(lump.z_ohm[AERIAL if order % 3 else GROUND])
    return steady.respond(injected, order % 3)


def _turn(network: Network, circuit: Circuit, solution: Complexes, fault: Fault | None, angle_deg: float) -> complex:
    # A fault on a dead line has no voltage to take its angle from, so a live bus stands in.
    nodes = [circuit.bus_nodes[network.local_bus], circuit.bus_nodes[network.remote_bus]]
    weights = (1.0, 0.0, 0.0)
    if fault is not None:
        nodes.insert(0, circuit.fault_nodes[0])
        weights, angle_deg = driving_weights(fault), fault.angle % 360
    live = (solution[node] for node in nodes if abs(solution[node, 0]) > _DEAD_PU * network.voltage_base_v)
    driving_v = complex(next(live, SEQUENCES[POSITIVE]) @ weights)
    return cmath.rect(1, math.radians(angle_deg - 90) - cmath.phase(driving_v))
