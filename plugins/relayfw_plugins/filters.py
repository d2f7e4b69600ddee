"""Linear filters for waveforms. Ahead of the ADC they stand for analog ones."""

from typing import Literal

from relayfw import Context, setting
from relayfw_plugins.biquads import BiquadCascade, butterworth_sections, prewarped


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
