"""Load encroachment."""

import math

import numpy as np

from relayfw import Context, Curve, Drawing, Stage, View, setting
from relayfw_plugins.common.plane import rx_plane, squared


class LoadEncroachment(Stage):
    """True while a loop's impedance is measurable and outside the two wedges where load lies.

    Load is |Z| > load_ohm with |X| < |R|·tan(angle_deg), for export and import alike.
    """

    kind = "load_encroachment"
    load_ohm: float = setting("line.surge_ohm / 4", gt=0, doc="The heaviest load; by default 4 times the natural load")
    angle_deg: float = setting(35.0, ge=0, lt=90, doc="The load's largest angle")

    def setup(self, ctx: Context) -> None:
        self.slope = math.tan(math.radians(self.angle_deg))

    def step(self, z: complex) -> bool:
        return squared(z) < self.load_ohm**2 or abs(z.imag) > self.slope * abs(z.real)

    def draw(self, view: View) -> list[Drawing]:
        arc = np.exp(1j * np.radians(np.linspace(-self.angle_deg, self.angle_deg, 15)))
        edge = self.load_ohm * np.concatenate([2 * arc[:1], arc, 2 * arc[-1:]])
        return rx_plane([Curve(view.name, side * edge.real, edge.imag, "outline") for side in (1, -1)])
