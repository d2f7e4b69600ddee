"""One time step as a sparse matrix, for each state of the switches.

Only the change from the pre-fault state is simulated. That starts at exactly zero, and the switches drive it: one that
closes must cancel its pre-fault voltage, and one that opens its pre-fault current.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from relayfw.base.arrays import Complexes, Floats, Ints
from relayfw.grid.circuit import Circuit, Meter
from relayfw.grid.companion import Companion
from relayfw.grid.device import LegPort, Port, SeriesPort, ShuntPort
from relayfw.grid.prefault import Prefault
from relayfw.grid.steady import LEAK_S
from relayfw.grid.switches import Switch
from relayfw.grid.time_loop import MEASURED_CELLS

_NEGLIGIBLE = 1e-14
# A branch below this has its current as an unknown. As a conductance it would swamp its nodes' small ones, and the
# rounding error would make an isolated piece of line gain energy.
_STIFF_OHM = 1.0
# Only this many states of the switches are remembered, so that a long run does not grow.
_MOST_STEPS = 128


class Step(NamedTuple):
    """Compressed rows, each a cell of the tape as a weighted sum of the branches' EMFs, the drives and the ports.

    The first rows are not cells, but what each port sees while no port applies anything.
    """

    row_ends: Ints
    row_cells: Ints
    columns: Ints
    weights: Floats
    responses: Floats
    """What each port sees for one unit that each applies."""


def drive_weights(phasors: Complexes) -> Floats:
    """The weights on each tone's cosine and sine, from phasors whose last axis is the tone."""
    return np.ascontiguousarray(phasors.conj()).view(np.float64)


class Equations:
    """The drives are a cosine and a sine for each tone, the same for a swing if any, and last a 1 for varistors."""

    def __init__(
        self,
        circuit: Circuit,
        companion: Companion,
        prefault: Prefault,
        switches: list[Switch],
        ports: Sequence[Port],
        swinging: Sequence[str],
        drive_count: int,
        meters: Sequence[Meter],
    ) -> None:
        self._companion, self._switches = companion, switches
        self._steps: dict[tuple[tuple[bool, bool, float], ...], Step] = {}
        modes, branches, unknowns = companion.modes, companion.branches, companion.unknowns
        tones = slice(branches, branches + 2 * len(prefault.orders))
        self._first_port = branches + drive_count
        inputs = self._first_port + len(ports)

        self._emfs = np.eye(branches, inputs)
        for index, lump in enumerate(circuit.lumps) if swinging else ():
            if lump.source in swinging:
                emf_v = drive_weights((modes[:2] @ prefault.lump_emf(index))[:, None])
                self._emfs[[companion.lump_branches[index, mode] for mode in (0, 1)], tones.stop : tones.stop + 2] = (
                    emf_v
                )
        self._at_nodes, self._in_branches, self._in_switches = _port_incidence(ports, companion, len(switches))
        if ports:
            self._emfs[:, self._first_port :] = self._in_branches.T

        across, through = np.zeros((2, len(switches), len(prefault.phasors)))
        for index, switch in enumerate(switches):
            for node, weight in switch.terms:
                across[index, node] = weight
            if switch.breaker is not None:
                through[index, prefault.current_index[switch.breaker]] = 1
        phase_weights = np.array([switch.weights for switch in switches], float)
        mode_weights = phase_weights @ modes.T
        mode_weights[abs(mode_weights) < _NEGLIGIBLE] = 0
        self._across = (across[:, : circuit.nodes, None] * mode_weights[:, None, :]).reshape(len(switches), unknowns)
        steady = np.einsum("sp,upd->sud", phase_weights, drive_weights(prefault.phasors))
        self._steady_v, self._steady_a = np.zeros((2, len(switches), inputs))
        self._steady_v[:, tones] = np.einsum("su,sud->sd", across, steady)
        self._steady_a[:, tones] = np.einsum("su,sud->sd", through, steady)

        self._stiff = np.flatnonzero(companion.ohms < _STIFF_OHM)
        if companion.mutual_ohms:
            self._stiff = np.union1d(self._stiff, [branch for branch, _, _ in companion.mutual_ohms])
        self._first_stiff = unknowns + len(switches)
        size = self._first_stiff + len(self._stiff)
        self._conductances = companion.incidence / companion.ohms[:, None]
        self._conductances[self._stiff] = 0
        self._matrix = np.zeros((size, size))
        self._matrix[:unknowns, :unknowns] = companion.incidence.T @ self._conductances
        self._matrix.flat[: unknowns * (size + 1) : size + 1] += LEAK_S
        self._matrix[:unknowns, unknowns : self._first_stiff] = self._across.T
        self._known = np.zeros((size, inputs))
        self._known[:unknowns] = self._conductances.T @ self._emfs
        for row, branch in enumerate(self._stiff, self._first_stiff):
            self._matrix[row, :unknowns] = self._matrix[:unknowns, row] = companion.incidence[branch]
            self._matrix[row, row] = -companion.ohms[branch]
            self._known[row] = self._emfs[branch]
        for one, other, ohm in companion.mutual_ohms:
            self._matrix[tuple(self._first_stiff + self._stiff.searchsorted((one, other)))] = -ohm
        if ports:
            self._known[:unknowns, self._first_port :] -= self._at_nodes.T

        self._measured = np.zeros((len(meters), len(modes), size))
        for weights, (name, quantity) in zip(self._measured, meters, strict=True):
            if quantity == "current":
                pole = next(index for index, switch in enumerate(switches) if switch.breaker == name)
                poles = slice(pole, pole + len(modes))
                weights[:, unknowns:][:, poles] = mode_weights[poles].T
            else:
                for mode in range(len(modes)):
                    weights[mode, getattr(circuit.breakers[name], quantity) * len(modes) + mode] = 1

    def step(self) -> Step:
        """The step for the switches as they stand now."""
        state = tuple((switch.closed, switch.watched, switch.polarity) for switch in self._switches)
        step = self._steps.pop(state) if state in self._steps else self._compress(self._solve())
        self._steps[state] = step
        if len(self._steps) > _MOST_STEPS:
            del self._steps[next(iter(self._steps))]
        return step

    def _solve(self) -> Floats:
        unknowns = self._companion.unknowns
        matrix, known = self._matrix.copy(), self._known.copy()
        for index, switch in enumerate(self._switches):
            row = unknowns + index
            if switch.closed:
                scale = 1 / (1 + switch.ohm)
                matrix[row, :unknowns] = scale * self._across[index]
                matrix[row, row] = -scale * switch.ohm
                known[row] = -scale * self._steady_v[index]
                known[row, self._first_port - 1] += scale * switch.polarity * switch.level_v
                if len(self._in_switches):
                    known[row, self._first_port :] = scale * self._in_switches[:, index]
            else:
                matrix[row, row] = 1
                known[row] = -self._steady_a[index]
        return np.linalg.solve(matrix, known).astype(float, copy=False)

    def _compress(self, solution: Floats) -> Step:
        companion = self._companion
        voltages, currents = solution[: companion.unknowns], solution[companion.unknowns :]
        amperes = self._conductances @ voltages - self._emfs / companion.ohms[:, None]
        amperes[self._stiff] = solution[self._first_stiff :]
        watched = [
            currents[index] + self._steady_a[index]
            if switch.closed
            else self._across[index] @ voltages + self._steady_v[index]
            for index, switch in enumerate(self._switches)
            if switch.watched
        ]
        dense = np.vstack(
            [
                companion.per_ampere[:, None] * amperes + companion.per_volt[:, None] * self._emfs,
                self._measured.reshape(-1, len(solution)) @ solution,
                *watched,
            ]
        )
        ports = len(self._at_nodes)
        responses, port_cells = np.zeros(0), np.zeros(ports, np.int32)
        if ports:
            seen = self._at_nodes @ voltages + self._in_branches @ amperes
            seen += self._in_switches @ currents[: len(self._switches)]
            responses = seen[:, self._first_port :].flatten()
            seen[:, self._first_port :] = 0
            dense = np.vstack([seen, dense])
        cells = [3 * quantity + mode for quantity in range(len(self._measured)) for mode in range(len(companion.modes))]
        cells += range(MEASURED_CELLS, MEASURED_CELLS + len(watched))
        size = abs(dense)
        # A branch's EMF and a drive differ in scale, so each is judged against its own kind.
        kept = size > _NEGLIGIBLE * size[:, : companion.branches].max(axis=1, keepdims=True)
        return Step(
            kept.sum(axis=1).cumsum().astype(np.int32),
            np.concatenate([port_cells, companion.branch_cells, np.array(cells, np.int32)]),
            kept.nonzero()[1].astype(np.int32),
            dense[kept],
            responses,
        )


def _port_incidence(ports: Sequence[Port], companion: Companion, switches: int) -> tuple[Floats, Floats, Floats]:
    """Each port's weights on the nodes' voltages, the branches' currents and the switches' currents."""
    at_nodes, in_branches, in_switches = [
        np.zeros((len(ports), n)) for n in (companion.unknowns, companion.branches, switches)
    ]
    for row, port in enumerate(ports):
        if isinstance(port, LegPort):
            in_switches[row, list(port.switches)] = list(port.switches.values())
            continue
        for mode, weight in enumerate(companion.modes @ port.weights):
            if abs(weight) > _NEGLIGIBLE and isinstance(port, ShuntPort):
                at_nodes[row, 3 * port.node + mode] = weight
            elif abs(weight) > _NEGLIGIBLE and isinstance(port, SeriesPort):
                in_branches[row, companion.lump_branches[port.lump, mode]] = weight
    return at_nodes, in_branches, in_switches
