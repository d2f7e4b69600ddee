"""A circuit in the sinusoidal steady state, with exact distributed lines."""

import cmath
from collections.abc import Collection, Sequence

import numpy as np

from relayfw.base.arrays import Complexes
from relayfw.base.errors import InputError
from relayfw.grid.circuit import Circuit
from relayfw.grid.modes import AERIAL, CLARKE, GROUND, SEQUENCES, ZERO_SEQUENCE, Terms, between

# Every node has this conductance to ground, so that one between open breakers still has a voltage.
LEAK_S = 1e-14


class Steady:
    """The unknowns are the nodes' voltages and then the breakers' currents, as peak phasors."""

    def __init__(self, circuit: Circuit, frequency_pu: float = 1.0, opened: Collection[str] = ()) -> None:
        self.circuit, self._frequency_pu, self._opened = circuit, frequency_pu, opened
        self.current_index = {name: circuit.nodes + index for index, name in enumerate(circuit.breakers)}
        self.size = circuit.nodes + len(circuit.breakers)
        self._matrices: dict[int | None, Complexes] = {}

    def admittance(self, z_ohm: complex | None) -> complex:
        """Of a lump, at this frequency."""
        return 0j if z_ohm is None else 1 / _at_frequency(z_ohm, self._frequency_pu)

    def respond(self, injected: Complexes, sequence: int) -> Complexes:
        """The response to currents of one sequence into the nodes, with the sources' EMFs at zero.

        `injected` is phase A's, with a row for each unknown and any columns. The result gains a last axis of phases.
        """
        response: Complexes
        if self.circuit.balanced:
            response = self._solve(GROUND if sequence == ZERO_SEQUENCE else AERIAL, injected)
            return np.asarray(response[..., None] * SEQUENCES[sequence])
        in_modes = np.kron(injected.reshape(self.size, -1), (CLARKE @ SEQUENCES[sequence])[:, None])
        response = self._solve(None, in_modes).reshape(self.size, 3, -1).swapaxes(1, 2) @ CLARKE
        return response.reshape(*injected.shape, 3)

    def per_ampere_into(self, nodes: Sequence[int]) -> Complexes:
        """`[k, unknown, phase, fed phase]`, for one ampere into a phase of the kth node."""
        injected = np.zeros((self.size, len(nodes)), complex)
        injected[nodes, range(len(nodes))] = 1
        by_sequence = np.stack([self.respond(injected, sequence) for sequence in range(3)], axis=-1)
        per_ampere: Complexes = (by_sequence @ SEQUENCES.conj() / 3).swapaxes(0, 1)
        return per_ampere

    def impedance_at(self, node: int, sequence: int) -> complex:
        injected = np.zeros(self.size, complex)
        injected[node] = 1
        return sequence_part(self.respond(injected, sequence)[node], sequence)

    def _solve(self, mode: int | None, injected: Complexes) -> Complexes:
        if mode not in self._matrices:
            self._matrices[mode] = self._all_modes() if mode is None else self._one_mode(mode)
        try:
            return np.linalg.solve(self._matrices[mode], injected).astype(complex, copy=False)
        except np.linalg.LinAlgError:
            raise InputError(f"network {self.circuit.name} resonates without loss, so it has no steady state") from None

    def _one_mode(self, mode: int) -> Complexes:
        circuit, size = self.circuit, self.size
        matrix = np.zeros((size, size), complex)
        matrix.flat[: circuit.nodes * (size + 1) : size + 1] = LEAK_S
        for span in circuit.spans[mode]:
            z, y = _at_frequency(span.z_ohm_per_km, self._frequency_pu), span.y_s_per_km * self._frequency_pu
            gamma = cmath.sqrt(z * y)
            angle = gamma * span.length_km
            # Past this much attenuation nothing arrives, and sinh would overflow.
            series = gamma / z / cmath.sinh(angle) if angle.real < 300 else 0j
            shunt = gamma / z * cmath.tanh(angle / 2)
            _add(matrix, between(span.start, span.end), series)
            _add(matrix, span.start, shunt)
            _add(matrix, span.end, shunt)
        for lump in circuit.lumps:
            _add(matrix, lump.terms, self.admittance(lump.z_ohm[mode]))
        for name, (bus, inner) in circuit.breakers.items():
            index = self.current_index[name]
            if name in self._opened:
                matrix[index, index] = 1
            else:
                matrix[bus, index] = matrix[index, bus] = 1
                matrix[inner, index] = matrix[index, inner] = -1
        return matrix

    def _all_modes(self) -> Complexes:
        matrix = np.zeros((3 * self.size, 3 * self.size), complex)
        matrix[0::3, 0::3] = matrix[1::3, 1::3] = self._one_mode(AERIAL)
        matrix[2::3, 2::3] = self._one_mode(GROUND)
        for terms, z_ohm in self.circuit.branches:
            _add(matrix, terms, self.admittance(z_ohm))
        for span in self.circuit.tower_spans:
            series, shunt = span.conductors.pi_section(span.length_km, self._frequency_pu)
            start, end = (np.add.outer(3 * np.array(nodes), range(3)).ravel() for nodes in (span.start, span.end))
            for rows, columns, block in (
                (start, start, series + shunt),
                (end, end, series + shunt),
                (start, end, -series),
                (end, start, -series),
            ):
                # Two circuits may end on one node, whose entries must then add up.
                np.add.at(matrix, (rows[:, None], columns), block)
        return matrix


def sequence_part(phases: Complexes, sequence: int) -> complex:
    return complex(phases @ SEQUENCES[sequence].conj()) / 3


def _add(matrix: Complexes, terms: Terms, admittance: complex) -> None:
    for row, row_weight in terms:
        for column, weight in terms:
            matrix[row, column] += row_weight * weight * admittance


def _at_frequency(z_ohm: complex, frequency_pu: float) -> complex:
    return complex(z_ohm.real, z_ohm.imag * frequency_pu if z_ohm.imag > 0 else z_ohm.imag / frequency_pu)
