"""A distance zone whose shape and direction are settings."""

import cmath
import math
from collections.abc import Mapping
from typing import Any, Literal

import numpy as np

from relayfw import Context, Curve, Drawing, Stage, View, setting
from relayfw_plugins.common.plane import dot, ohms, rx_plane, squared


class ZoneElement(Stage):
    """One loop of a polarised mho or quadrilateral. A negative reach looks backwards, and with none it is off.

    The mho operates when Re((I·reach − V)·Vpol*) > 0. The quadrilateral's top is Im((I·reach − V)·(R·∠tilt)*) > 0.
    Where the `reference` R is in phase with the current in the fault's resistance, as I0 nearly is, load does not move
    its reach. With no reference it takes I. Its sides are parallel to the reach, and its bottom is behind the origin,
    so that it holds a fault with no voltage. Its direction is I's lag behind Vpol: half the reach's angle, ± 90°.
    """

    kind = "zone_element"
    shape: Literal["mho", "quadrilateral"] = setting(
        "mho", doc="A quadrilateral covers more resistance on a short line"
    )
    reach_ohm: complex = setting(doc="Such as line.z1_at(1.2), or [R, X]")
    resistance_ohm: float = setting("abs(line.z1)", ge=0, doc="Where the right side crosses the R axis")
    left_share: float = setting(0.5, gt=0, doc="The left side's distance from the origin, over the right side's")
    behind_share: float = setting(0.25, gt=0, doc="The bottom's distance from the origin, over the reach")
    tilt_deg: float = setting(0.0, ge=-45, le=45, doc="Turns the top about the reach; negative lowers its right end")

    def setup(self, ctx: Context) -> None:
        self.on, self.sign = self.reach_ohm != 0, -1.0 if self.reach_ohm.imag < 0 else 1.0
        self.ahead_ohm = self.sign * self.reach_ohm
        if self.on and (self.ahead_ohm.imag == 0 or self.ahead_ohm.real < 0):
            raise ValueError(f"reach_ohm needs an X, and an R of the same sign, but is {ohms(self.reach_ohm)}")
        self.r_per_x = self.ahead_ohm.real / self.ahead_ohm.imag if self.on else 0.0
        self.tilt = cmath.rect(1.0, math.radians(self.tilt_deg))
        self.middle = cmath.rect(1.0, cmath.phase(self.ahead_ohm) / 2)
        self.left_ohm, self.bottom_ohm = (
            -self.left_share * self.resistance_ohm,
            -self.behind_share * self.ahead_ohm.imag,
        )

    def step(self, v: complex, i: complex, polarising: complex, reference: complex = 0.0, enable: bool = True) -> bool:
        current = self.sign * i
        operating = current * self.ahead_ohm - v
        if self.shape == "mho":
            inside = dot(operating, polarising) > 0.0
        else:
            level = (self.sign * reference if squared(reference) > 0.0 else current) * self.tilt
            power, size = v * current.conjugate(), squared(current)
            across = power.real - self.r_per_x * power.imag
            inside = (
                (operating * level.conjugate()).imag > 0.0
                and power.imag > self.bottom_ohm * size
                and self.left_ohm * size < across < self.resistance_ohm * size
                and dot(current * self.middle, polarising) > 0.0
            )
        return self.on and enable and inside

    def explain(self, inputs: Mapping[str, Any]) -> str:
        return f"{ohms(inputs['v'] / inputs['i'])} is inside the {self.shape} that reaches {ohms(self.reach_ohm)}"

    def draw(self, view: View) -> list[Drawing]:
        if not self.on:
            return []
        if self.shape == "mho":
            points = self.reach_ohm / 2 * (1 + np.exp(1j * np.linspace(0, math.tau, 121)))
        else:
            sides = np.array([self.left_ohm, self.resistance_ohm])
            top = self.ahead_ohm + self.tilt * sides / (self.tilt.real - self.r_per_x * self.tilt.imag)
            bottom = sides + self.bottom_ohm * (self.r_per_x + 1j)
            points = self.sign * np.array([*top, *bottom[::-1], top[0]])
        return rx_plane([Curve(view.name, points.real, points.imag, "outline")])
