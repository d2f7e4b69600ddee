"""Linear filters for waveforms. Ahead of the ADC they stand for analog ones."""

import cmath
import math
from typing import Literal

import numpy as np

from relayfw import Context, Floats, Stage, setting, state
from relayfw_plugins.biquads import BiquadCascade, butterworth_sections, check_below_nyquist, prewarped

LINE_X_OVER_R = "line.z1.imag / max(line.z1.real, 1e-3 * line.z1.imag)"


class Butterworth(BiquadCascade):
    """A maximally flat low-pass or high-pass filter.

    |H(f)|² = 1 / (1 + (f / cutoff)^(2·order)), made digital by the bilinear transform.
    """

    kind = "butterworth"
    cutoff_hz: float = setting(gt=0, doc="Where the gain is 3 dB down")
    order: int = setting(2, ge=1, le=64, doc="The number of poles")
    band: Literal["lowpass", "highpass"] = setting("lowpass", doc="What it passes")

    def setup(self, ctx: Context) -> None:
        corner = prewarped(self.cutoff_hz, ctx)
        self.use_sections(butterworth_sections(self.order, corner, highpass=self.band == "highpass"), ctx)


class Notch(BiquadCascade):
    """Removes one frequency. At the system's, it leaves the transient that a fault makes.

    H(s) = (s² + ω²) / (s² + 2π·bandwidth·s + ω²). A new sine at that frequency fades as exp(−π·bandwidth·t).
    """

    kind = "notch"
    frequency_hz: float = setting("system.frequency_hz", gt=0, doc="What it removes")
    bandwidth_hz: float = setting("system.frequency_hz / 2", gt=0, doc="Between the two 3 dB points")

    def setup(self, ctx: Context) -> None:
        centre, width = prewarped(self.frequency_hz, ctx), prewarped(self.bandwidth_hz, ctx)
        scale = 1 / (1 + width)
        middle = -2 * scale * (1 - centre**2) / (1 + centre**2)
        self.use_sections([[scale, middle, scale, middle, (1 - width) * scale]], ctx)


class Mimic(Stage):
    """Removes a current's decaying offset, as a replica of the line's R and L would.

    y[n] = K·(x[n] − a·x[n−1]), with a = exp(−1 / (rate · time constant)). K gives the fundamental a gain of 1. The
    fundamental comes out ahead by nearly the line's angle, so pass the voltages through the same filter.
    """

    kind = "mimic"
    x_over_r: float = setting(LINE_X_OVER_R, gt=0, doc="Of the fault's loop")
    previous: float = state(0.0)

    def setup(self, ctx: Context) -> None:
        self.turn_per_hz = math.tau / ctx.rate_hz
        turn = self.turn_per_hz * ctx.system.frequency_hz
        self.decay = math.exp(-turn / self.x_over_r)
        self.scale = 1 / abs(1 - self.decay * cmath.exp(-1j * turn))
        self.fill_samples = 1

    def gain(self, frequency_hz: float) -> float:
        return self.scale * abs(1 - self.decay * cmath.exp(-1j * self.turn_per_hz * frequency_hz))

    def step(self, x: float) -> float:
        filtered = self.scale * (x - self.decay * self.previous)
        self.previous = x
        return filtered


class Fir(Stage):
    """A weighted sum of the latest samples: your own taps, or a low-pass of linear phase.

    y[n] = Σ taps[k] · x[n − k]. The low-pass is a sinc under a Hamming window, with a gain of 1 for a constant.
    """

    kind = "fir"
    taps: Floats | None = setting(None, doc="The weights, the newest sample's first")
    cutoff_hz: float | None = setting(None, gt=0, doc="Instead of taps: where a low-pass is 6 dB down")
    length: int = setting(31, ge=1, le=100_000, doc="How many taps the low-pass has")
    history: Floats = state()
    newest: int = state(0)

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
        # Each sample is stored twice, so that the window is in one piece wherever it starts.
        self.history = np.zeros(2 * len(self.weights))

    def gain(self, frequency_hz: float) -> float:
        return float(abs(np.polyval(self.weights, cmath.exp(1j * math.tau * frequency_hz / self.running_hz))))

    def step(self, x: float) -> float:
        length = len(self.weights)
        newest = min(max(self.newest, 0), length - 1)
        self.history[newest] = self.history[newest + length] = x
        total = 0.0
        for k in range(len(self.weights)):
            total += self.weights[k] * self.history[newest + k]
        self.newest = newest - 1 if newest > 0 else length - 1
        return total
