"""Taking the line's charging current out of the measured current."""

from relayfw import Complexes, Context, Stage, chain_matrix, setting
from relayfw_plugins.common.phases import residual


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
        return i - self.own * v - complex(self.mutual * residual(v))
