"""The impedance and capacitance of wires above a resistive earth, after Carson."""

import cmath
import math
from dataclasses import dataclass

import numpy as np

from relayfw.base.arrays import Complexes, Floats

MU_H_PER_KM = 4e-4 * math.pi
_EPSILON_F_PER_KM = 8.8541878128e-9


def skin_ohm_per_km(dc_ohm_per_km: float, subconductors: int, frequency_hz: float) -> complex:
    """The internal impedance of a bundle of round wires, which grows as the root of the frequency."""
    return cmath.sqrt(dc_ohm_per_km**2 + 0.5j * frequency_hz * MU_H_PER_KM * dc_ohm_per_km / subconductors)


@dataclass(frozen=True)
class Wire:
    """One conductor, or a bundle as the single one that acts like it."""

    x_m: float
    height_m: float
    r_ohm_per_km: float
    gmr_m: float
    radius_m: float
    subconductors: int = 1


@dataclass(frozen=True)
class Tower:
    """Its matrices have a row for each phase. The shields are earthed all along, and so drop out."""

    name: str
    phases: tuple[Wire, ...]
    shields: tuple[Wire, ...]
    nominal_hz: float
    earth_ohm_m: float

    def z_ohm_per_km(self, frequency_hz: float | None = None) -> Complexes:
        """Above the nominal frequency, skin effect adds to the wires' stated resistance."""
        wires, hz = self.phases + self.shields, frequency_hz or self.nominal_hz
        ohms = [
            wire.r_ohm_per_km
            + skin_ohm_per_km(wire.r_ohm_per_km, wire.subconductors, hz).real
            - skin_ohm_per_km(wire.r_ohm_per_km, wire.subconductors, self.nominal_hz).real
            for wire in wires
        ]
        images = self._log_ratios([wire.gmr_m for wire in wires])
        z = np.diag(ohms) + 1j * hz * MU_H_PER_KM * (images + 2 * self._earth_integral(hz))
        count = len(self.phases)
        return np.linalg.inv(np.linalg.inv(z)[:count, :count]).astype(complex)

    def c_f_per_km(self) -> Floats:
        potentials = self._log_ratios([wire.radius_m for wire in self.phases + self.shields])
        count = len(self.phases)
        return (math.tau * _EPSILON_F_PER_KM * np.linalg.inv(potentials)[:count, :count]).astype(float)

    def _distances_m(self) -> tuple[Floats, Floats, Floats]:
        """Between each two wires: across, up, and down to the other's image."""
        x_m, height_m = np.array([(wire.x_m, wire.height_m) for wire in self.phases + self.shields], float).T
        return x_m[:, None] - x_m, height_m[:, None] - height_m, height_m[:, None] + height_m

    def _log_ratios(self, radii_m: list[float]) -> Floats:
        across, up, down = self._distances_m()
        ratios: Floats = np.log(np.hypot(across, down) / (np.hypot(across, up) + np.diag(radii_m)))
        return ratios

    def _earth_integral(self, frequency_hz: float) -> Complexes:
        across, _, down = self._distances_m()
        depth_squared = 1j * math.tau * frequency_hz * MU_H_PER_KM * 1e-3 / self.earth_ohm_m
        # The integrand spans many decades of wavenumber, so the steps are even in its logarithm.
        step = 0.02
        per_m = np.exp(np.arange(math.log(1e-6 * abs(depth_squared) ** 0.5), math.log(30 / down.min()), step))
        weights = step * per_m / (per_m + np.sqrt(per_m**2 + depth_squared))
        waves = np.exp(-down[..., None] * per_m) * np.cos(across[..., None] * per_m)
        integral: Complexes = (waves * weights).sum(axis=-1)
        return integral
