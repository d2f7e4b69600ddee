"""The six fault loops' impedances, and the distance that they give."""

import math
from typing import NamedTuple

import numpy as np

from relayfw import Bools, Complexes, Context, Curve, Drawing, Stage, View, chain_matrix, setting, z1_at
from relayfw_plugins.common.phases import LOOPS, NEXT_PHASE, residual
from relayfw_plugins.common.plane import rx_plane, squared


class Loops(NamedTuple):
    z: Complexes
    v: Complexes
    i: Complexes


class LoopImpedance(Stage):
    """The voltage, current and impedance of the loops AG, BG, CG, AB, BC and CA.

    Z = Va / (Ia + k0·(Ia + Ib + Ic)) to ground, and (Va − Vb) / (Ia − Ib) between phases. With too little current a
    loop's impedance is NaN, which no zone contains. On a long line the two sequences' voltages change differently along
    it, and `exact_at` allows for that by adding (D0/D1 − 1)·V0 to a ground loop's, with D from the chain matrices.
    """

    kind = "loop_impedance"
    units = {"z": "Ω", "v": "v", "i": "i"}
    labels = {"z": LOOPS, "v": LOOPS, "i": LOOPS}
    k0: complex = setting("line.k0", doc="Residual compensation, (Z0 − Z1) / (3 Z1)")
    least_current_a: float = setting("0.05 * system.current_base_a", gt=0, doc="Peak amperes")
    exact_at: float = setting(0.0, ge=0, doc="The fraction of the line's length that k0 = line.k0_at(...) is for")

    def setup(self, ctx: Context) -> None:
        ctx.require_size(3, "v", "i")
        aerial, ground = (chain_matrix(ctx.line, self.exact_at, ground=each)[1, 1] for each in (False, True))
        self.voltage_k0 = complex(ground / aerial - 1) / 3
        self.least_squared = self.least_current_a**2

    def step(self, v: Complexes, i: Complexes) -> Loops:
        z, loop_v, loop_i = np.empty(6, complex), np.empty(6, complex), np.empty(6, complex)
        residual_v, residual_i = self.voltage_k0 * residual(v), self.k0 * residual(i)
        for k in range(3):
            loop_v[k], loop_v[k + 3] = v[k] + residual_v, v[k] - v[NEXT_PHASE[k]]
            loop_i[k], loop_i[k + 3] = i[k] + residual_i, i[k] - i[NEXT_PHASE[k]]
        for k in range(6):
            size = squared(loop_i[k])
            z[k] = loop_v[k] * loop_i[k].conjugate() * (1 / size if size > self.least_squared else math.nan)
        return Loops(z, loop_v, loop_i)

    def draw(self, view: View) -> list[Drawing]:
        loci = zip(LOOPS, view.outputs["z"].T, strict=True)
        return rx_plane([Curve(loop, z.real, z.imag, time_ms=view.time_ms) for loop, z in loci])


class ImpedanceLocator(Stage):
    """The distance to a fault from the selected loops, by Takagi's method; NaN while none is selected.

    X = X1 · Im(V·ΔI*) / Im(Z1·I·ΔI*), where ΔI is the change in the loop's current without its zero sequence. The
    distance is where a bolted fault would show that reactance, which allows for sections and for line charging.
    """

    kind = "impedance_locator"
    units = {"out": "km"}

    def setup(self, ctx: Context) -> None:
        ctx.require_size(6, "v", "i", "selected")
        ctx.require_size(3, "change")
        fractions = np.linspace(0.0, 1.2, 13)
        self.reactances = np.array([z1_at(ctx.line, each).imag for each in fractions])
        self.step_km = float(fractions[1] * ctx.line.length_km)
        self.per_reactance = ctx.line.z1 / ctx.line.z1.imag

    def step(self, v: Complexes, i: Complexes, change: Complexes, selected: Bools) -> float:
        zero_sequence = residual(change) * (1 / 3)
        voltage = current = 0.0
        for k in range(3):
            # No fault selects both a phase's ground loop and its pair, so one pass serves the two.
            if selected[k] or selected[k + 3]:
                loop = k if selected[k] else k + 3
                reference = (change[k] - (zero_sequence if selected[k] else change[NEXT_PHASE[k]])).conjugate()
                voltage += (v[loop] * reference).imag
                current += (self.per_reactance * i[loop] * reference).imag
        reactance = voltage / current
        below = 0
        for k in range(1, len(self.reactances) - 1):
            below = k if reactance > self.reactances[k] else below
        lower, upper = self.reactances[below], self.reactances[below + 1]
        return float(self.step_km * (below + (reactance - lower) / (upper - lower)))
