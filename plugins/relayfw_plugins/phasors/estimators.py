"""From samples to a phasor."""

import cmath
import math
from typing import Literal

import numpy as np

from relayfw import Context, Ring, Stage, setting, state
from relayfw_plugins.filters.increments import samples_in


class Dft(Stage):
    """The fundamental's phasor, from a window of the latest samples. N is the number in a cycle.

    "full" is X[n] = (2/N) Σ x[n − k] · exp(j2πk/N) over a cycle, and rejects a constant and every harmonic. "half" is
    twice that sum over half a cycle; it rejects only odd harmonics, and an offset goes through. "cosine" takes a cycle
    and a quarter and rejects a ramp too, so nearly all of a decaying offset: c[n] = (2/N) Σ x[n − k]·cos(2π(k + ½)/N),
    and X[n] = (c[n] + j·c[n − N/4]) · exp(−jπ/N). "short" fits a sine and a constant to part of a cycle. The constant
    takes up a CVT's transient, and harmonics leak in, the more the shorter it is.
    """

    kind = "dft"
    window: Literal["full", "half", "cosine", "short"] = setting("full", doc="Shorter is faster, and less selective")
    cycles: float = setting(0.5625, ge=0.25, le=1, doc="The short window's length")
    samples: Ring = state()
    sliding: complex = state(0j)
    fresh: complex = state(0j)
    cosines: Ring = state()

    def setup(self, ctx: Context) -> None:
        cycle = ctx.samples_per_cycle
        if cycle < 3:
            raise ValueError(f"a phasor needs at least 3 samples a cycle, not {cycle}")
        turn, quarter = math.tau / cycle, round(cycle / 4)
        if self.window == "short":
            length = max(round(self.cycles * cycle), 3)
            angles = turn * np.arange(1 - length, 1)
            fit = np.linalg.pinv(np.column_stack([np.cos(angles), -np.sin(angles), np.ones(length)]))
            self.weights = np.tile(fit[0] + 1j * fit[1], 2)
        else:
            # The weight is applied twice, on the way in and on the way out, so each carries the root of the scale.
            length = samples_in(0.5 if self.window == "half" else 1, ctx)
            self.weights = math.sqrt(2 / length) * np.exp(-2j * np.pi * np.arange(length) / cycle)
        self.samples, self.cosines = Ring(length), Ring(quarter)
        self.fill_samples = length + (quarter if self.window == "cosine" else 0)
        # Where N/4 is not whole, the nearest whole delay is used and corrected for.
        self.half_turn = cmath.exp(0.5j * turn)
        self.of_latest = (1 - 1j / math.tan(turn * quarter)) / self.half_turn
        self.of_earlier = 1j / math.sin(turn * quarter) / self.half_turn

    def step(self, x: float) -> complex:
        if self.window == "short":
            self.samples.push(x)
            return complex(self.samples.dot(self.weights))
        weight: complex = self.weights[self.samples.position]
        leaving = self.samples.push(x)
        # Half a cycle ago the weight had the opposite sign.
        self.sliding += weight * (x + leaving if self.window == "half" else x - leaving)
        self.fresh += weight * x
        if self.samples.next == 0:
            # The sliding sum is replaced by one taken afresh, so that rounding cannot build up.
            self.sliding, self.fresh = self.fresh, 0j
        phasor = self.sliding * weight.conjugate()
        if self.window == "half":
            self.sliding *= -1.0 if self.samples.next == 0 else 1.0
        elif self.window == "cosine":
            cosine = (phasor * self.half_turn).real
            phasor = self.of_latest * cosine + self.of_earlier * self.cosines.push(cosine)
        return phasor
