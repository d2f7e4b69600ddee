"""A modal distance that says how far it can be trusted, and the zone that goes with it."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from relayfw import Bools, Context, Curve, Drawing, Floats, Ring, Stage, View, chain_matrix, setting, state
from relayfw_plugins.distance.modal import ROWS, row_of


class Fit(NamedTuple):
    per_unit: float
    misfit: float


class ModalFit(Stage):
    """The modal criterion by least squares over a window, and what the fit leaves unexplained. NaN with no current.

    x = Σ v·r / Σ r² and misfit = √(Σ (v − x·r)² / Σ r²), where v and r are the voltage and the replica of the loop that
    the faulted phases choose. A bolted fault has no misfit; resistance, ringing and pre-fault samples all add to it.
    """

    kind = "modal_fit"
    units = {"per_unit": "pu", "misfit": "pu"}
    window_cycles: float = setting(0.5, gt=0, le=10, doc="Rounded to whole samples")
    least_replica_v: float = setting("0.002 * system.voltage_base_v", gt=0, doc="The least RMS of r")
    exact_at: float = setting(0.8, ge=0, le=10, doc="The fraction of the line for which mode 0's charging is allowed")
    modes: Ring = state()

    def setup(self, ctx: Context) -> None:
        ctx.require_size(3, "v", "replica", "phases")
        self.fill_samples = samples = round(self.window_cycles * ctx.rate_hz / ctx.system.frequency_hz)
        if samples < 3:
            raise ValueError(f"a fit needs a window of at least 3 samples, not {samples}")
        self.rows = np.array(ROWS, dtype=np.float64)
        # At a fault v = D·v_relay − B·i in each mode, and on a long line the ground mode's D is the smaller.
        ground, aerial = (chain_matrix(ctx.line, self.exact_at, ground=each)[1, 1] for each in (True, False))
        self.ground_gain = float((ground / aerial).real)
        # The modes are kept, and not the loop, so that a change of selection applies to the whole window.
        self.modes = Ring(samples, np.zeros(6))
        self.least_sum = samples * self.least_replica_v**2

    def step(self, v: Floats, replica: Floats, phases: Bools) -> Fit:
        self.modes.push(np.concatenate([v, replica]))
        a0, a1, a2 = self.rows[row_of(phases)]
        ground = a0 * self.ground_gain
        vv = vr = rr = 0.0
        for v0, v1, v2, r0, r1, r2 in self.modes.values:
            loop_v, loop_r = ground * v0 + a1 * v1 + a2 * v2, a0 * r0 + a1 * r1 + a2 * r2
            vv += loop_v * loop_v
            vr += loop_v * loop_r
            rr += loop_r * loop_r
        if not rr > self.least_sum:
            return Fit(math.nan, math.nan)
        x = vr / rr
        return Fit(x, math.sqrt(max(vv / rr - x * x, 0.0)))


class FitZone(Stage):
    """Operates when an estimate is inside the reach by a margin that grows with its misfit.

    x + caution · misfit < reach, and misfit² < (x − nearest)(reach − x). The second is a mho circle. It keeps out a
    replica that rings while the voltage does not, which pulls x towards zero.
    """

    kind = "fit_zone"
    reach: float = setting(0.8, doc="In the estimate's units")
    caution: float = setting(1.0, gt=0, doc="How much reach each unit of misfit costs")
    nearest: float = setting(
        -0.02, doc="The lowest estimate that counts; below 0, the direction must come from elsewhere"
    )

    def step(self, x: float, misfit: float, enable: bool = True) -> bool:
        margin = self.reach - x
        return enable and self.caution * misfit < margin and misfit * misfit < (x - self.nearest) * margin

    def explain(self, inputs: Mapping[str, Any]) -> str:
        return f"{inputs['x']:.3f} with a misfit of {inputs['misfit']:.3f} is inside the reach of {self.reach:.3g}"

    def draw(self, view: View) -> list[Drawing]:
        x = np.linspace(self.nearest, self.reach, 100)
        margin = self.reach - x
        limit = np.minimum(margin / self.caution, np.sqrt(np.abs((x - self.nearest) * margin)))
        outline = Curve(view.name, [*x, self.nearest], [*limit, 0], "outline")
        locus = Curve(f"{view.name} estimate", view.inputs["x"], view.inputs["misfit"], time_ms=view.time_ms)
        return [Drawing("Estimate and misfit", "Estimate (pu)", "Misfit (pu)", [outline, locus])]
