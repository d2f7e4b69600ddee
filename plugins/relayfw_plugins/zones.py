"""Distance characteristics."""

import cmath
import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from relayfw import Curve, Drawing, Stage, View, setting


def ohms(z: complex) -> str:
    return f"{abs(z):.4g} Ω at {math.degrees(cmath.phase(z)):.0f}°"


def rx_plane(curves: Sequence[Curve]) -> list[Drawing]:
    """Every stage that draws through this shares one plot."""
    return [Drawing("R–X plane", "R (Ω)", "X (Ω)", curves, equal_axes=True)]


def _circle(name: str, diameter_ohm: complex) -> Curve:
    points = diameter_ohm / 2 * (1 + np.exp(1j * np.linspace(0, math.tau, 121)))
    return Curve(name, points.real, points.imag, "outline")


class Mho(Stage):
    """A circle on the R–X plane whose diameter runs from the origin to the reach.

    Operates when Re((reach − Z) · Z*) > 0.
    """

    kind = "mho"
    reach_ohm: complex = setting(doc="Such as 0.8 * line.z1, or [R, X]")

    def step(self, z: complex, enable: bool = True) -> bool:
        return enable and z.real * (self.reach_ohm.real - z.real) + z.imag * (self.reach_ohm.imag - z.imag) > 0.0

    def explain(self, inputs: Mapping[str, Any]) -> str:
        return f"{ohms(inputs['z'])} is inside the reach of {ohms(self.reach_ohm)}"

    def draw(self, view: View) -> list[Drawing]:
        return rx_plane([_circle(view.name, self.reach_ohm)])


class PolarisedMho(Stage):
    """A mho element that takes its direction from another voltage, so that it is sure of a fault at the relay.

    Operates when Re((I · reach − V) · Vpol*) > 0.
    """

    kind = "polarised_mho"
    reach_ohm: complex = setting(doc="Such as line.z1_at(0.8), or [R, X]")

    def step(self, v: complex, i: complex, polarising: complex, enable: bool = True) -> bool:
        operating = i * self.reach_ohm - v
        return enable and operating.real * polarising.real + operating.imag * polarising.imag > 0.0

    def explain(self, inputs: Mapping[str, Any]) -> str:
        return f"{ohms(inputs['v'] / inputs['i'])} is inside the reach of {ohms(self.reach_ohm)}"

    def draw(self, view: View) -> list[Drawing]:
        return rx_plane([_circle(view.name, self.reach_ohm)])
