"""Distance by ABCD matrices: the phasors at the reach point, the fault current there, and the zone that judges them."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from relayfw import Complexes, Context, Curve, Drawing, Stage, View, chain_matrix, setting
from relayfw_plugins.common.phases import PHASES, residual
from relayfw_plugins.common.plane import ohms, squares


class ReachPhasors(NamedTuple):
    v: Complexes
    i: Complexes


class ReachPoint(Stage):
    """The phase voltages and currents at a point along the line, if there is no fault before it.

    [V; I] at the point = [D −B; −C A] · [V; I] at the relay, with the product of every section's ABCD matrix up to it.
    The line is transposed, so the 6 × 6 phase matrix is applied as one 2 × 2 for each of its two distinct modes.
    """

    kind = "reach_point"
    units = {"v": "v", "i": "i"}
    labels = {"v": PHASES, "i": PHASES}
    at: float = setting(0.8, gt=0, le=10, doc="A fraction of the line's length; past 1 the last section goes on")

    def setup(self, ctx: Context) -> None:
        ctx.require_size(3, "v", "i")
        self.aerial = np.linalg.inv(chain_matrix(ctx.line, self.at))
        self.residual = (np.linalg.inv(chain_matrix(ctx.line, self.at, ground=True)) - self.aerial) / 3

    def step(self, v: Complexes, i: Complexes) -> ReachPhasors:
        common_v, common_i = self.residual[:, 0] * residual(v) + self.residual[:, 1] * residual(i)
        (a, b), (c, d) = self.aerial
        return ReachPhasors(a * v + b * i + common_v, c * v + d * i + common_i)


class FaultCurrent(Stage):
    """The current into a fault at a point, allowing for the load or the source beyond it.

    A load keeps its pre-fault admittance, so If = I − V · I_before / V_before, and a line that was dead has none.
    A source feeds the fault, so If = ΔI − Yr·ΔV, where Δ is the change from before the fault and Yr is the 3 × 3
    admittance of the rest of the line and the source. An error in the source's angle matters more than one in its size.
    """

    kind = "fault_current"
    units = {"out": "i"}
    labels = {"out": PHASES}
    least_voltage_v: float = setting(
        "0.1 * system.voltage_base_v", gt=0, doc="For a load: below this the line was dead"
    )
    at: float = setting(0.8, gt=0, le=1, doc="For a source: where the phasors are, as a fraction of the line's length")
    remote_z1_ohm: complex | None = setting(None, doc="The source behind the far end, such as system.remote_z1")
    remote_z0_ohm: complex | None = setting(None, doc="Its zero-sequence impedance. With neither, it is a load")

    def setup(self, ctx: Context) -> None:
        ctx.require_size(3, "v", "i", "v_before", "i_before")
        if self.remote_z1_ohm is not None and self.remote_z0_ohm is not None:
            self.aerial = self._admittance(ctx, self.remote_z1_ohm, ground=False)
            self.residual = (self._admittance(ctx, self.remote_z0_ohm, ground=True) - self.aerial) / 3
        elif self.remote_z1_ohm is not self.remote_z0_ohm:
            raise ValueError("give both remote_z1_ohm and remote_z0_ohm for a source, or neither for a load")

    def _admittance(self, ctx: Context, source_ohm: complex, *, ground: bool) -> complex:
        near, whole = (chain_matrix(ctx.line, each, ground=ground) for each in (self.at, 1.0))
        v, i = np.linalg.solve(near, whole @ [source_ohm, 1])
        if abs(v) < 1e-9:
            raise ValueError("there is no impedance beyond the point; move it, or give the remote source one")
        return complex(i / v)

    def step(self, v: Complexes, i: Complexes, v_before: Complexes, i_before: Complexes) -> Complexes:
        if self.remote_z1_ohm is None:
            size = squares(v_before)
            return np.where(size > self.least_voltage_v**2, i - v * i_before * v_before.conj() * (1 / size), i)
        return i - i_before - self.aerial * (v - v_before) - complex(self.residual * (residual(v) - residual(v_before)))


class AbcdZone(Stage):
    """Operates when the fault impedance seen at the reach point puts the fault short of it, and in front of the relay.

    Im Zf < 0, Re Zf < Rb, Re Z ≥ 0 and Im Z > −Rb·tan(90° − θ), where Z is the uncompensated V/I at the relay and θ is
    the line's impedance angle.
    """

    kind = "abcd_zone"
    blinder_ohm: float = setting(40.0, gt=0, doc="Rb, the largest fault resistance in the loop")
    line_angle_deg: float = setting("angle_deg(line.z1)", gt=0, le=90, doc="θ")
    least_r_ohm: float = setting(
        0.0, le=0, doc="The limit on Re Z; just under 0, a bolted fault at the relay is inside"
    )

    def setup(self, ctx: Context) -> None:
        self.lowest_ohm = -self.blinder_ohm * math.tan(math.radians(90 - self.line_angle_deg))

    def step(self, fault_z: complex, z: complex, enable: bool = True) -> bool:
        within = fault_z.imag < 0.0 and fault_z.real < self.blinder_ohm
        return enable and within and z.real >= self.least_r_ohm and z.imag > self.lowest_ohm

    def explain(self, inputs: Mapping[str, Any]) -> str:
        return f"the fault is {ohms(inputs['fault_z'])} from the reach point, so it is short of it"

    def draw(self, view: View) -> list[Drawing]:
        z = view.inputs["fault_z"]
        locus = Curve(view.labels["fault_z"][0] or "Zf", z.real, z.imag, time_ms=view.time_ms)
        side = self.blinder_ohm
        limits = Curve(view.name, [-side, side, side], [0, 0, -side], "outline")
        return [Drawing("Fault impedance at the reach point", "R (Ω)", "X (Ω)", [limits, locus], equal_axes=True)]
