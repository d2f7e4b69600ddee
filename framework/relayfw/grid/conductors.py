"""The three or six phases of a tower as a multiconductor line: its exact two-port, and its travelling modes."""

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from relayfw.base.arrays import Complexes, Floats
from relayfw.grid.carson import Tower
from relayfw.grid.modes import CLARKE

_SERIES_TERMS = 8


class Modes(NamedTuple):
    """Per km, from the fastest mode to the slowest. They part L and C exactly, and leave R a full matrix."""

    weights: Floats
    """A row for each mode, over the Clarke modes of each circuit."""
    x_ohm: Floats
    b_s: Floats
    r_ohm: Floats
    lumped_r_ohm: Floats
    """The part of R that joins the modes, with enough of the diagonal to be passive by itself."""


@dataclass(frozen=True)
class Conductors:
    """Its matrices are per km, over the Clarke modes of each circuit."""

    tower: Tower
    transposed: bool

    def z_ohm(self, frequency_hz: float | None = None) -> Complexes:
        return _matrices(self, frequency_hz)[0]

    def y_s(self) -> Complexes:
        return _matrices(self, None)[1]

    def modes(self) -> Modes:
        return _modes(self)

    def pi_section(self, length_km: float, frequency_pu: float) -> tuple[Complexes, Complexes]:
        """The series admittance and each end's shunt admittance, with the nominal frequency's R, L and C."""
        z_ohm = (self.z_ohm().real + 1j * frequency_pu * self.z_ohm().imag) * length_km
        squared = z_ohm @ self.y_s() * (frequency_pu * length_km)
        # Power series of sinh(x) / x and cosh(x) - 1, on a piece short enough for them, which is then doubled.
        doublings = max(0, math.ceil(math.log(np.linalg.norm(squared), 4)))
        squared, one = squared / 4**doublings, np.eye(len(squared), dtype=complex)
        power, sinh, cosh = one, 0 * one, 0 * one
        for k in range(_SERIES_TERMS):
            sinh = sinh + power / math.factorial(2 * k + 1)
            power = power @ squared
            cosh = cosh + power / math.factorial(2 * k + 2)
        for _ in range(doublings):
            sinh, cosh, squared = sinh @ (one + cosh), 2 * squared @ sinh @ sinh, 4 * squared
        series = np.linalg.inv(sinh @ z_ohm).astype(complex)
        return series, series @ cosh


@dataclass(frozen=True)
class ModeLosses:
    conductors: Conductors
    mode: int

    def ohm_per_km(self, frequency_hz: float) -> float:
        weights = self.conductors.modes().weights[self.mode]
        return float(weights @ self.conductors.z_ohm(frequency_hz).real @ weights)


@lru_cache(maxsize=1024)
def _matrices(conductors: Conductors, frequency_hz: float | None) -> tuple[Complexes, Complexes]:
    tower = conductors.tower
    circuits = len(tower.phases) // 3
    clarke = np.kron(np.eye(circuits), CLARKE)
    in_phases = tower.z_ohm_per_km(frequency_hz), 1j * math.tau * tower.nominal_hz * tower.c_f_per_km()
    z_ohm, y_s = (clarke @ each @ clarke.T for each in in_phases)
    return (_transposed(z_ohm), _transposed(y_s)) if conductors.transposed else (z_ohm, y_s)


def _transposed(matrix: Complexes) -> Complexes:
    """Each phase takes each place in turn, which leaves only the circuits' ground modes coupled."""
    diagonal = matrix.diagonal().reshape(-1, 3)
    mean = np.diag(np.repeat(diagonal[:, :2].mean(axis=1), 3))
    mean[2::3, 2::3] = matrix[2::3, 2::3]
    return mean


@lru_cache(maxsize=256)
def _modes(conductors: Conductors) -> Modes:
    z_ohm = conductors.z_ohm()
    root = np.linalg.cholesky(conductors.y_s().imag)
    squares, vectors = np.linalg.eigh(root.T @ z_ohm.imag @ root)
    weights = vectors.T @ root.T
    sizes = np.linalg.norm(weights, axis=1)
    weights /= sizes[:, None]
    r_ohm = weights @ z_ohm.real @ weights.T
    own = r_ohm.diagonal()
    mutual = r_ohm - np.diag(own)
    mutual[abs(mutual) < 1e-9 * own.max()] = 0
    shares = (abs(mutual) / np.sqrt(np.outer(own, own))).sum(axis=1)
    lumped = mutual + np.diag(own * shares if shares.max() <= 1 else own)
    return Modes(weights, squares / sizes**2, sizes**2, mutual + np.diag(own), lumped)
