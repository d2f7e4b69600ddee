"""The sequences of three phasors."""

import math
from typing import NamedTuple

import numpy as np

from relayfw import Complexes, Context, Stage, setting, state
from relayfw_plugins.common.phases import residual
from relayfw_plugins.common.plane import squared

_SIN_120_OVER_3 = math.sqrt(3) / 6


class SymmetricalComponents(Stage):
    """The zero, positive and negative sequences of three phasors, as phase A's.

    X0 = (A + B + C)/3, X1 = (A + a·B + a²·C)/3 and X2 = (A + a²·B + a·C)/3, with a = exp(j2π/3).
    """

    kind = "symmetrical_components"
    labels = {"out": ("zero", "positive", "negative")}

    def setup(self, ctx: Context) -> None:
        ctx.require_size(3, "x")

    def step(self, x: Complexes) -> Complexes:
        common = (x[0] - 0.5 * (x[1] + x[2])) * (1 / 3)
        across = (x[1] - x[2]) * _SIN_120_OVER_3
        turned = complex(-across.imag, across.real)
        return np.array([residual(x) * (1 / 3), common + turned, common - turned])


class Sequences(NamedTuple):
    v1: complex
    v2: complex
    i0: complex
    i1: complex
    i2: complex
    acb: bool


class PhaseRotation(Stage):
    """Finds whether the phases turn ABC or ACB, and names the symmetrical components to suit.

    The inputs are zero, positive and negative sequences for ABC. The rotation changes only when one voltage sequence is
    healthy and far above the other.
    """

    kind = "phase_rotation"
    units = {"v1": "v", "v2": "v", "i0": "i", "i1": "i", "i2": "i"}
    healthy_v: float = setting("0.5 * system.voltage_base_v", gt=0, doc="Peak volts")
    ratio: float = setting(5.0, gt=1, doc="One sequence over the other; no fault raises V2 above V1")
    acb: bool = state(False)

    def setup(self, ctx: Context) -> None:
        ctx.require_size(3, "v", "i")

    def step(self, v: Complexes, i: Complexes) -> Sequences:
        larger, smaller = max(squared(v[1]), squared(v[2])), min(squared(v[1]), squared(v[2]))
        if larger > self.healthy_v**2 and larger > self.ratio**2 * smaller:
            self.acb = squared(v[2]) > squared(v[1])
        if self.acb:
            return Sequences(v[2], v[1], i[0], i[2], i[1], True)
        return Sequences(v[1], v[2], i[0], i[1], i[2], False)
