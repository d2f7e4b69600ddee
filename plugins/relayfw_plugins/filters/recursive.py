"""Low-pass, high-pass and notch filters."""

import math
from typing import Literal

from relayfw import Context, setting
from relayfw_plugins.filters.biquads import BiquadCascade, butterworth_sections, prewarped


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


class RcLowpass(BiquadCascade):
    """Equal first-order low-pass sections in cascade, which never overshoot.

    H(s) = (k / (s + k))^order, with k = 2π·cutoff / √(2^(1/order) − 1), made digital by the bilinear transform.
    """

    kind = "rc_lowpass"
    cutoff_hz: float = setting(gt=0, doc="Where the whole cascade is 3 dB down")
    order: int = setting(4, ge=1, le=64, doc="The number of sections")

    def setup(self, ctx: Context) -> None:
        corner = prewarped(self.cutoff_hz, ctx) / math.sqrt(2 ** (1 / self.order) - 1)
        gain = corner / (1 + corner)
        self.use_sections([[gain, gain, 0.0, (corner - 1) / (corner + 1), 0.0]] * self.order, ctx)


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
