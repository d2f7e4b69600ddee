"""Whether plants return to their load flow after a small disturbance.

The network and the current loops are taken to be instant, which leaves the slow loops that a weak grid upsets.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from relayfw.base.arrays import Complexes
from relayfw.grid.circuit import Plant
from relayfw.grid.plants.following import PLL_GAIN_PER_S, PLL_GAIN_PER_S2
from relayfw.grid.plants.forming import DROOP
from relayfw.grid.plants.vectors import filter_rate

# Of the loop from a sag through k1 and the grid's impedance. From about 3.5 it oscillates near the limit.
MOST_SUPPORT_GAIN = 3.0
# An island's common angle neither grows nor decays.
_GROWS_PER_S = 1e-3


class Operating(NamedTuple):
    emf: Complexes
    v: Complexes
    i: Complexes


class Linear(NamedTuple):
    """The plants' positive-sequence voltages and currents with no EMFs, and for each EMF, all in per unit."""

    v: Complexes
    v_per_emf: Complexes
    i: Complexes
    i_per_emf: Complexes

    def at(self, emf: Complexes) -> Operating:
        return Operating(emf, self.v + self.v_per_emf @ emf, self.i + self.i_per_emf @ emf)


def unstable(plants: Sequence[Plant], grid: Linear, point: Operating, omega: float) -> tuple[Plant, str] | None:
    """The plant that swings most in a mode that grows, and the cause."""
    count, rate = len(plants), filter_rate(omega)
    # A following plant sets its current, and a forming plant its EMF.
    emf_per_set = np.linalg.inv(np.where([[plant.forming] for plant in plants], np.eye(count), grid.i_per_emf))
    v_per_set, i_per_set = grid.v_per_emf @ emf_per_set, grid.i_per_emf @ emf_per_set

    # Each plant has four states: its angle, the PLL's slip, and the two parts of its filtered voltage or its power.
    sets = np.zeros((count, 4 * count), complex)
    for k, (plant, emf, v, i) in enumerate(zip(plants, *point, strict=True)):
        sets[k, 4 * k] = 1j * (emf if plant.forming else i)
        sets[k, 4 * k + 2] = 0 if plant.forming else -(v * i.conjugate()).real * v / abs(v) ** 3
    d_v, d_i = v_per_set @ sets, i_per_set @ sets
    rates = -rate * np.eye(4 * count)
    for k, (plant, emf, v, i) in enumerate(zip(plants, *point, strict=True)):
        angle, slip, along, across = range(4 * k, 4 * k + 4)
        rates[angle, angle] = 0
        if plant.forming:
            rates[along] += rate * (sets[k] * i.conjugate() + emf * d_i[k].conj()).real
            rates[angle, along] = -DROOP * omega
            continue
        seen = d_v[k] * (rate * abs(v) / v)
        rates[along] += seen.real
        rates[across] += seen.imag
        # The filter turns with the PLL's slip.
        rates[across, slip] += abs(v)
        rates[slip, [angle, slip, across]] = -PLL_GAIN_PER_S2, 0, PLL_GAIN_PER_S2 / abs(v)
        rates[angle, [angle, slip, across]] = -PLL_GAIN_PER_S, 1, PLL_GAIN_PER_S / abs(v)
    if np.linalg.eigvals(rates).real.max() > _GROWS_PER_S:
        roots, shapes = np.linalg.eig(rates)
        plant = plants[int(abs(shapes[::4, roots.real.argmax()]).argmax())]
        return plant, "its load flow is unstable; lower its power, or strengthen the grid"

    following = np.array([not plant.forming for plant in plants])
    for plant, grid_pu in zip(plants, abs(v_per_set) @ following, strict=True):
        if not plant.forming and plant.k1 * grid_pu > MOST_SUPPORT_GAIN:
            most = MOST_SUPPORT_GAIN / grid_pu
            return plant, f'behind {grid_pu:.2g} pu it would oscillate in a fault, unless "k1" is below {most:.2g}'
    return None
