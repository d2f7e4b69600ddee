"""The modes of three waveforms."""

import math
from typing import Literal

import numpy as np

from relayfw import Context, Floats, Stage, setting

_MATRICES = {
    "clarke": [[1, 1, 1], [2, -1, -1], [0, math.sqrt(3), -math.sqrt(3)]],
    "karrenbauer": [[1, 1, 1], [1, -1, 0], [1, 0, -1]],
    "wedepohl": [[1, 1, 1], [1.5, 0, -1.5], [0.5, -1, 0.5]],
}
_ROOT_THIRD = math.sqrt(1 / 3)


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
        # Written out, this costs a small processor less than the two loops of matrix @ x.
        modes = np.empty(3)
        for k in range(3):
            modes[k] = self.matrix[k, 0] * x[0] + self.matrix[k, 1] * x[1] + self.matrix[k, 2] * x[2]
        return modes


class SpaceVector(Stage):
    """The two aerial modes of three phase values, as one complex number. A balanced set of peak 1 has size 1.

    y = ((2a − b − c)/3 + j(b − c)/√3) / base. The ground mode, which couples to other lines, is left out.
    """

    kind = "space_vector"
    base: float = setting(1.0, gt=0, doc="The input that is one per unit")

    def setup(self, ctx: Context) -> None:
        ctx.require_size(3, "x")
        self.alpha_gain, self.beta_gain = 1 / (3 * self.base), _ROOT_THIRD / self.base

    def step(self, x: Floats) -> complex:
        return complex((2 * x[0] - x[1] - x[2]) * self.alpha_gain, (x[1] - x[2]) * self.beta_gain)
