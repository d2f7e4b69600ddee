"""From three phases to modes."""

import math
from typing import Literal

import numpy as np

from relayfw import Complexes, Context, Floats, Stage, setting

_MATRICES = {
    "clarke": [[1, 1, 1], [2, -1, -1], [0, math.sqrt(3), -math.sqrt(3)]],
    "karrenbauer": [[1, 1, 1], [1, -1, 0], [1, 0, -1]],
    "wedepohl": [[1, 1, 1], [1.5, 0, -1.5], [0.5, -1, 0.5]],
}
_SIN_120_OVER_3 = math.sqrt(3) / 6


class ModalTransform(Stage):
    """The ground mode and two aerial modes of three phase values.

    Mode 0 is (a + b + c)/3. Modes 1 and 2 are, for Clarke, (2a − b − c)/3 and (b − c)/√3; for Karrenbauer,
    (a − b)/3 and (a − c)/3; for Wedepohl, (a − c)/2 and (a − 2b + c)/6.
    """

    kind = "modal_transform"
    labels = {"out": ("mode 0", "mode 1", "mode 2")}
    transform: Literal["clarke", "karrenbauer", "wedepohl"] = setting("clarke", doc="Whose modes")

    def setup(self, ctx: Context) -> None:
        ctx.require_size(3, "x")
        self.matrix = np.array(_MATRICES[self.transform]) / 3

    def step(self, x: Floats) -> Floats:
        modes = np.zeros(3)
        for k in range(3):
            modes[k] = self.matrix[k, 0] * x[0] + self.matrix[k, 1] * x[1] + self.matrix[k, 2] * x[2]
        return modes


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
        sequences = np.zeros(3, complex)
        sequences[0] = (x[0] + x[1] + x[2]) * (1 / 3)
        sequences[1] = common + turned
        sequences[2] = common - turned
        return sequences
