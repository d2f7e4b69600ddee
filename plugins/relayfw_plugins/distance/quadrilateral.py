"""Distance characteristics with straight sides."""

import cmath
import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from relayfw import Context, Curve, Drawing, Stage, View, setting
from relayfw_plugins.common.plane import ohms, rx_plane


class Quadrilateral(Stage):
    """A zone whose reactive and resistive reaches are set apart.

    Operates when Z is below the level line through the reach, left of a blinder that is parallel to the reach, and
    between two directional lines from the origin. The origin itself is outside, since it has no direction.
    """

    kind = "quadrilateral"
    reach_ohm: complex = setting(doc="Such as line.z1_at(0.8), or [R, X]")
    resistance_ohm: float = setting(gt=0, doc="Where the blinder crosses the R axis")
    lower_deg: float = setting(-15.0, gt=-45, le=0, doc="The angle of the directional line under the R axis")
    left_deg: float = setting(115.0, ge=90, lt=135, doc="The angle of the directional line left of the X axis")

    def setup(self, ctx: Context) -> None:
        if self.reach_ohm.imag <= 0 or self.reach_ohm.real < 0:
            raise ValueError(f"reach_ohm needs R ≥ 0 and X > 0, but is {ohms(self.reach_ohm)}")
        self.r_per_x = self.reach_ohm.real / self.reach_ohm.imag
        self.lower = cmath.rect(1, math.radians(self.lower_deg))
        self.left = cmath.rect(1, math.radians(self.left_deg))

    def step(self, z: complex, enable: bool = True) -> bool:
        forward = (z * self.lower.conjugate()).imag > 0.0 and (z * self.left.conjugate()).imag < 0.0
        within = z.imag < self.reach_ohm.imag and z.real - self.r_per_x * z.imag < self.resistance_ohm
        return enable and forward and within

    def explain(self, inputs: Mapping[str, Any]) -> str:
        return f"{ohms(inputs['z'])} is inside X = {self.reach_ohm.imag:.4g} Ω and R = {self.resistance_ohm:.4g} Ω"

    def draw(self, view: View) -> list[Drawing]:
        lower = self.lower * self.resistance_ohm / (self.lower.real - self.r_per_x * self.lower.imag)
        left = self.left * self.reach_ohm.imag / self.left.imag
        corners = np.array([0, lower, self.reach_ohm + self.resistance_ohm, left, 0])
        return rx_plane([Curve(view.name, corners.real, corners.imag, "outline")])
