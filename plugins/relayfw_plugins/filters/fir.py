"""Filters with no feedback."""

import cmath
import math

import numpy as np

from relayfw import Context, Floats, Ring, Stage, setting, state
from relayfw_plugins.filters.biquads import check_below_nyquist


class Fir(Stage):
    """A weighted sum of the latest samples: your own taps, or a low-pass of linear phase.

    y[n] = Σ taps[k] · x[n − k]. The low-pass is a sinc under a Hamming window, with a gain of 1 for a constant.
    """

    kind = "fir"
    taps: Floats | None = setting(None, doc="The weights, the newest sample's first")
    cutoff_hz: float | None = setting(None, gt=0, doc="Instead of taps: where a low-pass is 6 dB down")
    length: int = setting(31, ge=1, le=100_000, doc="How many taps the low-pass has")
    history: Ring = state()

    def setup(self, ctx: Context) -> None:
        if self.taps is not None and self.cutoff_hz is None:
            if self.taps.ndim != 1:
                raise ValueError("taps should be one list of numbers")
            self.weights = self.taps
        elif self.cutoff_hz is not None and self.taps is None:
            check_below_nyquist(self.cutoff_hz, ctx)
            offsets = np.arange(self.length) - (self.length - 1) / 2
            shape = np.hamming(self.length) * np.sinc(2 * self.cutoff_hz / ctx.rate_hz * offsets)
            self.weights = shape / shape.sum()
        else:
            raise ValueError("give either taps or cutoff_hz")
        self.running_hz = ctx.rate_hz
        self.fill_samples = len(self.weights) - 1
        self.history, self.weights_twice = Ring(len(self.weights)), np.tile(self.weights[::-1], 2)

    def gain(self, frequency_hz: float) -> float:
        return float(abs(np.polyval(self.weights, cmath.exp(1j * math.tau * frequency_hz / self.running_hz))))

    def step(self, x: float) -> float:
        self.history.push(x)
        return float(self.history.dot(self.weights_twice))
