"""One mode of a circuit in the sinusoidal steady state, with exact distributed lines."""

import cmath
from collections.abc import Callable, Collection

import numpy as np

from relayfw.base.arrays import Complexes
from relayfw.base.errors import InputError
from relayfw.grid.circuit import Circuit, Terms

# Every node has this conductance to ground, so that one between open breakers still has a voltage.
LEAK_S = 1e-14


class SteadyMode:
    """The unknowns are the nodes' voltages and then the breakers' currents, as peak phasors of phase A."""

    def __init__(self, circuit: Circuit, mode: int, frequency_pu: float = 1.0, opened: Collection[str] = ()) -> None:
        self.circuit = circuit
        self.current_index = {name: circuit.nodes + index for index, name in enumerate(circuit.breakers)}
        size = circuit.nodes + len(circuit.breakers)
        self._matrix = np.zeros((size, size), complex)
        self._sources: list[tuple[int, complex, complex]] = []
        self._matrix.flat[: circuit.nodes * (size + 1) : size + 1] = LEAK_S
        for span in circuit.spans[mode]:
            z, y = _at_frequency(span.z_ohm_per_km, frequency_pu), span.y_s_per_km * frequency_pu
            gamma = cmath.sqrt(z * y)
            angle = gamma * span.length_km
            # Past this much attenuation nothing arrives, and sinh would overflow.
            series = gamma / z / cmath.sinh(angle) if angle.real < 300 else 0j
            shunt = gamma / z * cmath.tanh(angle / 2)
            self._add(span.start + tuple((node, -weight) for node, weight in span.end), series)
            self._add(span.start, shunt)
            self._add(span.end, shunt)
        for lump in circuit.lumps:
            admittance = 1 / _at_frequency(lump.z_ohm[mode], frequency_pu)
            self._add(lump.terms, admittance)
            if lump.emf_v:
                self._sources.append((lump.terms[0][0], lump.emf_v, admittance))
        for name, (bus, inner) in circuit.breakers.items():
            index = self.current_index[name]
            if name in opened:
                self._matrix[index, index] = 1
            else:
                self._matrix[bus, index] = self._matrix[index, bus] = 1
                self._matrix[inner, index] = self._matrix[index, inner] = -1

    def _add(self, terms: Terms, admittance: complex) -> None:
        for row, row_weight in terms:
            for column, weight in terms:
                self._matrix[row, column] += row_weight * weight * admittance

    def driven(self, change: Callable[[complex], complex] = complex) -> Complexes:
        """The response to the sources, each with `change` applied to its EMF."""
        injected = np.zeros(len(self._matrix), complex)
        for node, emf_v, admittance in self._sources:
            injected[node] += change(emf_v) * admittance
        return self._solve(injected)

    def per_ampere_into(self, node: int) -> Complexes:
        """The response to one ampere into a node, with the sources' EMFs at zero."""
        injected = np.zeros(len(self._matrix), complex)
        injected[node] = 1
        return self._solve(injected)

    def _solve(self, injected: Complexes) -> Complexes:
        try:
            return np.linalg.solve(self._matrix, injected).astype(complex, copy=False)
        except np.linalg.LinAlgError:
            name = self.circuit.network.name
            raise InputError(f"network {name} resonates without loss, so it has no steady state") from None


def _at_frequency(z_ohm: complex, frequency_pu: float) -> complex:
    return complex(z_ohm.real, z_ohm.imag * frequency_pu if z_ohm.imag > 0 else z_ohm.imag / frequency_pu)
