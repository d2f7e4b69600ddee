"""From samples to a phasor."""

import cmath
import math

import numpy as np

from relayfw import (
    Context,
    Floats,
    Stage,
    setting,
    state,
)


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
        return self._slide(x)

    def _slide(self, x: float) -> complex:
        k = self.position
        weight: complex = self.weights[k]
        self.sliding += weight * (x - self.window[k])
        self.fresh += weight * x
        self.window[k] = x
        self.position = k + 1
        if self.position == len(self.window):
            self.sliding, self.fresh, self.position = self.fresh, 0j, 0
        return self.sliding * weight.conjugate()


class HalfCycleDft(Dft):
    """The half-cycle DFT. It is twice as fast, but rejects only odd harmonics, and an offset goes through.

    X[n] = (4/N) Σ x[n − k] · exp(j2πk/N), over k from 0 to N/2 − 1.
    """

    kind = "half_cycle_dft"

    def setup(self, ctx: Context) -> None:
        super().setup(ctx)
        if ctx.samples_per_cycle % 2:
            raise ValueError(f"it needs an even number of samples a cycle, not {ctx.samples_per_cycle}")
        self.fill_samples = half = ctx.samples_per_cycle // 2
        self.window, self.weights = np.zeros(half), math.sqrt(2) * self.weights[:half]

    def step(self, x: float) -> complex:
        # Half a cycle ago the weight had the opposite sign.
        k = self.position
        weight: complex = self.weights[k]
        self.sliding += weight * (x + self.window[k])
        self.fresh += weight * x
        self.window[k] = x
        phasor: complex = self.sliding * weight.conjugate()
        self.position = k + 1
        if self.position == len(self.window):
            self.sliding, self.fresh, self.position = -self.fresh, 0j, 0
        return phasor


class CosineDft(Dft):
    """The cosine filter. It takes a cycle and a quarter, and rejects a ramp too, so nearly all of a decaying offset.

    c[n] = (2/N) Σ x[n − k] · cos(2π(k + ½)/N), and X[n] = (c[n] + j·c[n − N/4]) · exp(−jπ/N). Where N/4 is not whole,
    the nearest whole delay is used and corrected for.
    """

    kind = "cosine_dft"
    earlier: Floats = state()
    oldest: int = state(0)

    def setup(self, ctx: Context) -> None:
        super().setup(ctx)
        turn, quarter = math.tau / ctx.samples_per_cycle, round(ctx.samples_per_cycle / 4)
        self.earlier = np.zeros(quarter)
        self.fill_samples += quarter
        self.half_turn = cmath.exp(0.5j * turn)
        self.of_latest = (1 - 1j / math.tan(turn * quarter)) / self.half_turn
        self.of_earlier = 1j / math.sin(turn * quarter) / self.half_turn

    def step(self, x: float) -> complex:
        full_cycle = self._slide(x)
        cosine = (full_cycle * self.half_turn).real
        phasor: complex = self.of_latest * cosine + self.of_earlier * self.earlier[self.oldest]
        self.earlier[self.oldest] = cosine
        self.oldest = self.oldest + 1 if self.oldest + 1 < len(self.earlier) else 0
        return phasor


class ShortWindowPhasor(Stage):
    """The phasor of the sine wave that, with a constant, best fits the latest part of a cycle.

    It minimises Σ (x[n − k] − c − Re(X·exp(−j2πk/N)))². The constant takes up a CVT's transient, which a half-cycle DFT
    would pass. Harmonics leak in, the more the shorter the window.
    """

    kind = "short_window_phasor"
    cycles: float = setting(0.5625, ge=0.25, le=1, doc="The window's length")
    window: Floats = state()

    def setup(self, ctx: Context) -> None:
        self.fill_samples = samples = max(round(self.cycles * ctx.samples_per_cycle), 3)
        angles = 2 * np.pi * np.arange(1 - samples, 1) / ctx.samples_per_cycle
        fit = np.linalg.pinv(np.column_stack([np.cos(angles), -np.sin(angles), np.ones(samples)]))
        self.weights = fit[0] + 1j * fit[1]
        self.window = np.zeros(samples)

    def step(self, x: float) -> complex:
        phasor: complex = self.weights[len(self.window) - 1] * x
        for k in range(len(self.window) - 1):
            phasor += self.weights[k] * self.window[k]
            self.window[k] = self.window[k + 1]
        self.window[len(self.window) - 2] = x
        return phasor
