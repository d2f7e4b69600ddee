"""Space vectors in per unit of a plant's rating, which is how its controller sees three phases."""

import cmath
import math
from dataclasses import dataclass

from relayfw.base.arrays import Complexes


def size(vector: complex) -> float:
    """Quicker than `abs`, whose guard against overflow no per-unit value needs."""
    return math.sqrt(vector.real * vector.real + vector.imag * vector.imag)


def turned(unit: complex, angle: float) -> complex:
    """A unit vector turned by a very small angle, and held to its length."""
    unit *= complex(1 - angle * angle / 2, angle)
    return unit * (1.5 - 0.5 * (unit.real * unit.real + unit.imag * unit.imag))


@dataclass
class Sequences:
    """Two integrators, in frames that turn forwards and backwards.

    Fed with what their sum misses of a vector, they become its positive and negative sequences.
    """

    positive: complex
    negative: complex

    def add(self, change: complex) -> None:
        self.positive += change
        self.negative += change

    def follow(self, vector: complex, gain: float) -> None:
        self.add(gain * (vector - self.positive - self.negative))

    def turn(self, rotation: complex) -> None:
        self.positive *= rotation
        self.negative *= rotation.conjugate()


def sequences_of(alpha_beta: Complexes, angle: float) -> Sequences:
    """From the phasors of the two aerial modes, at the instant when they have turned by `angle`."""
    alpha, beta = (complex(each) * cmath.rect(0.5, angle) for each in alpha_beta)
    return Sequences(alpha + 1j * beta, (alpha - 1j * beta).conjugate())


def filter_rate(omega: float) -> float:
    """How fast `follow` should close on a vector, per second. It is then a second-order generalised integrator."""
    return omega / 2
