"""Estimating the fundamental's phasor. Every phasor is a peak value and turns with time, so Re X is the waveform."""

import cmath
import math

import numpy as np

from relayfw import Context, Floats, Stage, setting, state


class Dft(Stage):
    """The full-cycle DFT. It rejects a constant and every harmonic.

    X[n] = (2/N) Σ x[n − k] · exp(j2πk/N), over k from 0 to N − 1. The sum slides, and is replaced once a cycle by one
    taken afresh, so rounding cannot build up.
    """

    kind = "dft"
    window: Floats = state()
    position: int = state(0)
    sliding: complex = state(0j)
    fresh: complex = state(0j)

    def setup(self, ctx: Context) -> None:
        self.fill_samples = samples = ctx.samples_per_cycle
        if samples < 3:
            raise ValueError(f"a phasor needs at least 3 samples a cycle, not {samples}")
        self.window = np.zeros(samples)
        # The weight is applied twice, on the way in and on the way out, so each carries the root of 2/N.
        self.weights = math.sqrt(2 / samples) * np.exp(-2j * np.pi * np.arange(samples) / samples)

    def step(self, x: float) -> complex:
        k = self.position
        weight: complex = self.weights[k]
        self.sliding += weight * (x - self.window[k])
        self.fresh += weight * x
        self.window[k] = x
        self.position = k + 1
        if self.position == len(self.window):
            self.sliding, self.fresh, self.position = self.fresh, 0j, 0
        return self.sliding * weight.conjugate()


class OffsetFilter(Stage):
    """Removes a current's decaying offset from its phasor, and leaves the fundamental's size and angle alone.

    Y[n] = (X[n] − a·X[n−1]) / (1 − a·exp(−j2π/N)), with a = exp(−1 / (rate · time constant)).
    """

    kind = "offset_filter"
    x_over_r: float = setting("line.z1.imag / max(line.z1.real, 1e-3 * line.z1.imag)", gt=0, doc="Of the fault's loop")
    previous: complex = state(0j)

    def setup(self, ctx: Context) -> None:
        turn = math.tau * ctx.system.frequency_hz / ctx.rate_hz
        self.decay = math.exp(-turn / self.x_over_r)
        self.scale = 1 / (1 - self.decay * cmath.exp(-1j * turn))
        self.fill_samples = 1

    def step(self, x: complex) -> complex:
        filtered = (x - self.decay * self.previous) * self.scale
        self.previous = x
        return filtered
