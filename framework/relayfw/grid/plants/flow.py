"""The load flow of a circuit's plants: the EMFs at which each gives what it is set to give."""

import cmath
import math
from collections.abc import Collection, Mapping, Sequence

import numpy as np

from relayfw.base.arrays import Complexes
from relayfw.base.errors import InputError
from relayfw.grid.circuit import Circuit, Plant
from relayfw.grid.feeding import conductors_joined
from relayfw.grid.modes import AERIAL, NEGATIVE, POSITIVE, SEQUENCES
from relayfw.grid.plants.following import DEAD_BAND_PU, HIGH_PU
from relayfw.grid.plants.stability import Linear, unstable
from relayfw.grid.steady import Steady

_MOST_ITERATIONS = 25
_TOLERANCE_PU = 1e-10
_BOTH = SEQUENCES[[POSITIVE, NEGATIVE]]


def settle_plants(
    steady: Steady, by_sources: Complexes, opened: Collection[str], shift_deg: Mapping[str, float]
) -> tuple[Complexes, dict[int, Complexes]]:
    """The steady state with the plants in it, from that with the sources alone, and the EMFs by lump and phase."""
    circuit = steady.circuit
    plants, islands = _running(circuit, opened)
    if not plants:
        return by_sources, {}
    count, nodes = len(plants), [plant.node for plant in plants]
    base_v, base_a = np.array([(plant.base_v, plant.base_a) for plant in plants]).T
    siemens = np.array([steady.admittance(circuit.lumps[plant.lump].z_ohm[AERIAL]) for plant in plants])
    injected = np.zeros((steady.size, count), complex)
    injected[nodes, range(count)] = siemens * base_v
    per_emf = np.concatenate([steady.respond(injected, sequence) for sequence in (POSITIVE, NEGATIVE)], axis=1)

    # Rows are the plants' positive sequences and then their negative ones. So are the columns, after the sources'.
    at_plants = np.concatenate([by_sources[nodes, None], per_emf[nodes]], axis=1) / base_v[:, None, None]
    voltage = (at_plants @ _BOTH.conj().T / 3).transpose(2, 0, 1).reshape(2 * count, -1)
    emf = np.eye(2 * count, 2 * count + 1, 1, complex)
    current = (emf - voltage) * np.tile(siemens * base_v / base_a, 2)[:, None]
    # A following plant gives no negative-sequence current, and a forming plant no such EMF.
    nothing = np.where([[plant.forming] for plant in plants], emf[count:], current[count:])
    negative = -np.linalg.solve(nothing[:, count + 1 :], nothing[:, : count + 1])
    reduced = np.vstack([np.eye(count + 1), negative])
    voltage, current = voltage @ reduced, current[:count] @ reduced
    grid = Linear(voltage[:count, 0], voltage[:count, 1:], current[:, 0], current[:, 1:])

    angles = [cmath.rect(1, math.radians(shift_deg[plants[island[0]].bus])) for island in islands]
    positive = _newton(circuit, plants, grid, islands, angles)
    point, given = grid.at(positive), np.append(1, positive)
    for plant, v1, v2, i1 in zip(plants, abs(point.v), abs(voltage[count:] @ given), abs(point.i), strict=True):
        _check_range(circuit, plant, v1, v2, i1)
    if found := unstable(plants, grid, point, math.tau * circuit.frequency_hz):
        raise cannot_settle(circuit, *found)
    emfs = np.append(positive, negative @ given)
    by_phase = emfs.reshape(2, count).T @ _BOTH * base_v[:, None]
    return by_sources + emfs @ per_emf, {plant.lump: each for plant, each in zip(plants, by_phase, strict=True)}


def _running(circuit: Circuit, opened: Collection[str]) -> tuple[list[Plant], list[list[int]]]:
    """The plants that have a voltage to follow or make one, and the forming ones of each island with no source."""
    joined = conductors_joined(circuit, {(name, pole) for name in opened for pole in range(3)})
    live = joined(lump.terms[0][0] for lump in circuit.lumps if lump.emf_v)
    islands = []
    for plant in circuit.plants:
        if plant.forming and (plant.node, 0) not in live:
            islands.append(joined([plant.node]))
            live |= islands[-1]
    plants = [plant for plant in circuit.plants if (plant.node, 0) in live]
    return plants, [[k for k, x in enumerate(plants) if x.forming and (x.node, 0) in island] for island in islands]


def _newton(
    circuit: Circuit, plants: Sequence[Plant], grid: Linear, islands: list[list[int]], angles: list[complex]
) -> Complexes:
    """An island's first forming plant fixes its angle, and all of them share its imbalance, as equal droops do."""
    count, leaders = len(plants), [island[0] for island in islands]
    forming = np.array([plant.forming for plant in plants])
    holds = np.array([plant.voltage_pu is not None for plant in plants])
    power = np.array([plant.power_pu for plant in plants])
    wanted = np.array([plant.reactive_pu if plant.voltage_pu is None else plant.voltage_pu for plant in plants])

    # It starts from no current in any plant but the leaders.
    matrix, known = grid.i_per_emf.copy(), -grid.i
    matrix[leaders], known[leaders] = np.eye(count)[leaders], angles
    idle = np.linalg.solve(matrix, known)
    emf: Complexes = np.where(forming, wanted * np.exp(1j * np.angle(idle)), idle)

    # The unknowns are the EMFs' real parts, their imaginary parts, and each island's imbalance.
    d_emf = np.hstack([np.eye(count), 1j * np.eye(count)])
    d_v, d_i = grid.v_per_emf @ d_emf, grid.i_per_emf @ d_emf
    d_held = np.where(forming[:, None], d_emf, d_v)
    jacobian, missed = np.zeros((2 * count + len(islands),) * 2), np.zeros(2 * count + len(islands))
    for row, (island, angle) in enumerate(zip(islands, angles, strict=True), 2 * count):
        jacobian[island, row] = 1
        jacobian[row, : 2 * count] = (d_emf[island[0]] / angle).imag
    for _ in range(_MOST_ITERATIONS):
        _, v, i = grid.at(emf)
        held, mva = np.where(forming, emf, v), v * i.conj()
        missed[:count] = mva.real - power
        missed[count : 2 * count] = np.where(holds, abs(held) ** 2 - wanted**2, mva.imag - wanted)
        if abs(missed).max() < _TOLERANCE_PU:
            return emf
        d_mva = d_v * i.conj()[:, None] + v[:, None] * d_i.conj()
        jacobian[:count, : 2 * count] = d_mva.real
        jacobian[count : 2 * count, : 2 * count] = np.where(
            holds[:, None], 2 * (d_held * held.conj()[:, None]).real, d_mva.imag
        )
        try:
            change = np.linalg.solve(jacobian, -missed)
        except np.linalg.LinAlgError:
            break
        emf = emf + d_emf @ change[: 2 * count]
        power = power - jacobian[:count, 2 * count :] @ change[2 * count :]
    plant = plants[int(abs(missed[: 2 * count]).argmax()) % count]
    raise cannot_settle(circuit, plant, "no load flow carries its power; lower that, or strengthen the grid")


def _check_range(circuit: Circuit, plant: Plant, v1: float, v2: float, i1: float) -> None:
    if i1 > plant.limit_pu:
        cause = f"it would carry {i1:.3g} pu before anything happens, above its limit_pu of {plant.limit_pu:g}"
        raise cannot_settle(circuit, plant, cause)
    if not plant.forming and not 1 - DEAD_BAND_PU <= v1 <= HIGH_PU:
        cause = f"its voltage would be {v1:.3g} pu, and it runs from {1 - DEAD_BAND_PU:g} to {HIGH_PU:g}"
        raise cannot_settle(circuit, plant, f'{cause}; give it a "voltage_pu" to hold, or change its power')
    if not plant.forming and v2 > DEAD_BAND_PU:
        raise cannot_settle(circuit, plant, f"it would stand in {v2:.3g} pu of negative-sequence voltage")


def cannot_settle(circuit: Circuit, plant: Plant, cause: str) -> InputError:
    return InputError(f'network {circuit.name}: inverter "{plant.name}" cannot settle on its grid: {cause}')
