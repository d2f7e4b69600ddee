"""Circular characteristics."""

import cmath
import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from relayfw import Context, Curve, Drawing, Ring, Stage, View, setting, state
from relayfw_plugins.common.plane import dot, magnitudes, ohms, rx_plane, squared


class _Circle(Stage):
    reach_ohm: complex = setting(doc="Such as line.z1_at(0.8), or [R, X]")
    behind_ohm = 0j

    def explain(self, inputs: Mapping[str, Any]) -> str:
        z = inputs["z"] if "z" in inputs else inputs["v"] / inputs["i"]
        return f"{ohms(z)} is inside the reach of {ohms(self.reach_ohm)}"

    def draw(self, view: View) -> list[Drawing]:
        points = (self.reach_ohm + self.behind_ohm) / 2 * (
            1 + np.exp(1j * np.linspace(0, math.tau, 121))
        ) - self.behind_ohm
        return rx_plane([Curve(view.name, points.real, points.imag, "outline")])


class Mho(_Circle):
    """A circle on the R–X plane whose diameter runs from the origin, or from behind it, to the reach.

    Operates when Re((reach − Z) · (Z + behind)*) > 0.
    """

    kind = "mho"
    behind_ohm: complex = setting(0j, doc="How far back it reaches; an offset mho sees a fault that leaves no voltage")

    def step(self, z: complex, enable: bool = True) -> bool:
        return enable and dot(self.reach_ohm - z, z + self.behind_ohm) > 0.0


class PolarisedMho(_Circle):
    """A mho element that takes its direction from another voltage, so that it is sure of a fault at the relay.

    Operates when Re((I · reach − V) · Vpol*) > 0. A negative reach looks backwards, and with none it never operates.
    """

    kind = "polarised_mho"

    def setup(self, ctx: Context) -> None:
        self.least_torque = 0.0 if self.reach_ohm else math.inf

    def step(self, v: complex, i: complex, polarising: complex, enable: bool = True) -> bool:
        operating = i * self.reach_ohm - v
        return enable and dot(operating, polarising) > self.least_torque


class SettledMho(_Circle):
    """A polarised mho that leaves a margin for its phasors' own error, and so does not overreach in a transient.

    With S = I · reach − V, it operates when Re(S · Vpol*) / |Vpol| > margin_v + caution · E. A settled S only turns, so
    E = |S[n] − S[n − k]·turn^k| / |1 − turn^k| measures what a CVT, an offset or ringing has added to it. The test is
    made again with Vpol turned by `tilt`, the load angle to the reach, so that fault resistance cannot overreach.
    It also needs Re(S · (I · reach)*) > 0, since at an end with no source the current has any angle to Vpol.
    """

    kind = "settled_mho"
    margin_v: float = setting(0.0, ge=0, doc="The margin that is always kept, in peak volts")
    caution: float = setting(1.5, ge=0, doc="The margin for each volt of measured error")
    span_cycles: float = setting(0.25, gt=0, le=0.5, doc="k, over which the error is measured")
    fade_cycles: float = setting(0.25, gt=0, doc="The time constant with which an error is forgotten")
    most_ratio: float = setting(1.2, gt=1, doc="|V| over |Vpol| above which the loop has an overvoltage, not a fault")
    earlier: Ring = state()
    error_v: float = state(0.0)

    def setup(self, ctx: Context) -> None:
        cycle = ctx.samples_per_cycle
        self.fill_samples = span = max(round(self.span_cycles * cycle), 1)
        self.earlier = Ring(span, 0j)
        self.span_turn = cmath.exp(1j * math.tau * span / cycle)
        self.per_departure = 1 / abs(1 - self.span_turn)
        self.fade = math.exp(-1 / (self.fade_cycles * cycle))

    def step(self, v: complex, i: complex, polarising: complex, tilt: complex = 1.0, enable: bool = True) -> bool:
        drop = i * self.reach_ohm
        operating = drop - v
        departure, size = magnitudes(operating - self.earlier.push(operating) * self.span_turn, polarising)
        self.error_v = max(departure * self.per_departure, self.fade * self.error_v)
        torque = operating * polarising.conjugate()
        needed = (self.margin_v + self.caution * self.error_v) * size
        short_of_reach = dot(operating, drop) > 0.0
        no_overvoltage = squared(v) < (self.most_ratio * size) ** 2
        return (
            enable and short_of_reach and no_overvoltage and min(torque.real, (torque * tilt.conjugate()).real) > needed
        )
