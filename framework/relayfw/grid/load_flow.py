"""A network's steady voltages and flows, and its buses' fault levels."""

import cmath
import math
from typing import NamedTuple

import numpy as np

from relayfw.base.arrays import Complexes
from relayfw.grid.circuit import peak_phase_v
from relayfw.grid.events import Events
from relayfw.grid.layout import lay_out
from relayfw.grid.modes import POSITIVE, SEQUENCES
from relayfw.grid.network import Network
from relayfw.grid.prefault import Prefault, driven
from relayfw.grid.steady import Steady, sequence_part

_KA_PER_PEAK_A = 1e-3 / math.sqrt(2)


class BusFlow(NamedTuple):
    """The positive-sequence voltage, and the RMS currents into bolted faults from that voltage.

    Every inverter plant adds its limit current, in phase, as in IEC 60909.
    """

    voltage_pu: float
    angle_deg: float
    three_phase_ka: float
    earth_fault_ka: float


class Flow(NamedTuple):
    """From a bus into an element. The current is the largest phase's, RMS."""

    mw: float
    mvar: float
    current_ka: float


class LoadFlow(NamedTuple):
    buses: dict[str, BusFlow]
    flows: dict[str, Flow]
    """By breaker, such as "line.NAME:BUS", "transformer.NAME:BUS" or "source.NAME"."""


def load_flow(network: Network) -> LoadFlow:
    named = [element.breakers(name) for name, element in network.elements]
    circuit = lay_out(network, switched={breaker for each in named for meant in each.values() for breaker in meant})
    prefault = Prefault(network, circuit, None, Events())
    phasors = prefault.phasors[:, :, 0] / prefault.turn
    flows = {}
    for name, (node, _) in circuit.breakers.items():
        current_a = phasors[prefault.current_index[name]]
        mva = complex(phasors[node] @ current_a.conj()) / 2e6
        flows[name] = Flow(mva.real, mva.imag, float(abs(current_a).max()) * _KA_PER_PEAK_A)

    unswitched = Steady(lay_out(network.without_plants()))
    per_ampere = unswitched.per_ampere_into(list(circuit.bus_nodes.values()))
    thevenin = driven(unswitched, 1, 1) if circuit.plants else phasors
    buses = {}
    for bus, node in circuit.bus_nodes.items():
        v1, z_ohm = sequence_part(phasors[node], POSITIVE), per_ampere[node, node]
        driving_v = abs(sequence_part(thevenin[node], POSITIVE))
        for plant in circuit.plants:
            transfer_ohm = _positive_ohm(per_ampere[circuit.bus_nodes[plant.bus], node])
            driving_v += abs(transfer_ohm) * plant.limit_pu * plant.base_a
        loop_ohms = _positive_ohm(z_ohm), complex(np.trace(z_ohm)) / 3
        currents_ka = (driving_v / abs(each) * _KA_PER_PEAK_A for each in loop_ohms)
        buses[bus] = BusFlow(abs(v1) / peak_phase_v(circuit.bus_kv[bus]), math.degrees(cmath.phase(v1)), *currents_ka)
    return LoadFlow(buses, flows)


def _positive_ohm(by_phase_ohm: Complexes) -> complex:
    return sequence_part(by_phase_ohm @ SEQUENCES[POSITIVE], POSITIVE)
