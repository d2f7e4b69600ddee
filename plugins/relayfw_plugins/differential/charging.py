"""Taking the line's charging current out of the measured current."""

import math
from typing import NamedTuple

import numpy as np

from relayfw import Complexes, Context, Stage, chain_matrix, setting


def _near_shunt_s(ctx: Context, *, ground: bool) -> complex:
    """The admittance at this end of the line's exact π equivalent, with half of the reactors inside the CTs."""
    line = ctx.line
    chain = chain_matrix(line, 1.0, ground=ground)
    return complex((chain[1, 1] - 1) / chain[0, 1] + (line.reactor_y0 if ground else line.reactor_y1) / 2)


class ShuntCompensation(Stage):
    """Three current phasors less what their voltages drive through a shunt: by default, this end's charging current.

    I' = I − Y1·(V − V0) − Y0·V0. The default is the line's exact π equivalent, so for any current that passes through,
    the two ends' I' add up to zero.
    """

    kind = "shunt_compensation"
    units = {"out": "i"}
    labels = {"out": "i"}
    y1_s: complex | None = setting(None, doc="Positive-sequence admittance; by default from the line data")
    y0_s: complex | None = setting(None, doc="Zero-sequence admittance; by default from the line data")

    def setup(self, ctx: Context) -> None:
        ctx.require_size(3, "v", "i")
        self.own = _near_shunt_s(ctx, ground=False) if self.y1_s is None else self.y1_s
        self.mutual = ((_near_shunt_s(ctx, ground=True) if self.y0_s is None else self.y0_s) - self.own) / 3

    def step(self, v: Complexes, i: Complexes) -> Complexes:
        common = self.mutual * (v[0] + v[1] + v[2])
        series = np.zeros(3, complex)
        for k in range(3):
            series[k] = i[k] - self.own * v[k] - common
        return series


class Midline(NamedTuple):
    currents: Complexes
    voltage: complex


class MidlinePhasors(Stage):
    """Per-unit currents in the series branch of the line's equivalent pi, and the A-to-B voltage at its middle.

    On a sound line the two ends give opposite currents and the same voltage. Known reactors and series capacitors
    are shared equally between the ends.
    """

    kind = "midline_phasors"
    labels = {"currents": ("A", "B", "C")}

    def setup(self, ctx: Context) -> None:
        ctx.require_size(3, "v", "i")
        line, system = ctx.line, ctx.system
        aerial, ground = (chain_matrix(line, 1.0, ground=ground) for ground in (False, True))
        self.per_ampere = 1 / system.current_base_a
        self.shunt = complex((aerial[1, 1] - 1) / aerial[0, 1] + line.reactor_y1 / 2)
        self.residual_shunt = complex((ground[1, 1] - 1) / ground[0, 1] + line.reactor_y0 / 2 - self.shunt) / 3
        self.per_volt = 1 / (math.sqrt(3) * system.voltage_base_v)
        self.half_line = complex(aerial[0, 1] - 1j * line.series_capacitor_ohm) / 2 * system.current_base_a

    def step(self, v: Complexes, i: Complexes) -> Midline:
        currents = np.zeros(3, complex)
        residual = self.residual_shunt * (v[0] + v[1] + v[2])
        for k in range(3):
            currents[k] = (i[k] - self.shunt * v[k] - residual) * self.per_ampere
        return Midline(currents, (v[0] - v[1] - self.half_line * (currents[0] - currents[1])) * self.per_volt)
