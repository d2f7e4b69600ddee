"""The analog front end of a time-domain distance relay: a replica of the line, and a gentle low-pass filter."""

import math
from typing import NamedTuple

from relayfw import Context, Stage, setting, state
from relayfw_plugins.biquads import BiquadCascade, prewarped


class Aligned(NamedTuple):
    drop: float
    v: float


class ReplicaImpedance(Stage):
    """The voltage that a current drops across an impedance, and the voltage `v` at the same instant.

    drop[n] = R·i[n−1] + L·(i[n] − i[n−2]) / (2·Δt). Both outputs are one sample late.
    """

    kind = "replica_impedance"
    units = {"drop": "V", "v": "V"}
    labels = {"v": "v"}
    z_ohm: complex = setting("line.z1", doc="R and X at the system frequency")
    last: float = state(0.0)
    before_last: float = state(0.0)
    last_v: float = state(0.0)

    def setup(self, ctx: Context) -> None:
        self.r_ohm = self.z_ohm.real
        self.slope_ohm = self.z_ohm.imag / (math.tau * ctx.system.frequency_hz) * ctx.rate_hz / 2
        self.fill_samples = 2

    def step(self, i: float, v: float = 0.0) -> Aligned:
        drop = self.r_ohm * self.last + self.slope_ohm * (i - self.before_last)
        earlier_v = self.last_v
        self.before_last, self.last, self.last_v = self.last, i, v
        return Aligned(drop, earlier_v)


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
