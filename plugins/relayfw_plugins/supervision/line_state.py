"""Loss of potential, an open breaker and a dead line."""

from typing import NamedTuple

from relayfw import Complexes, Context, Stage, setting, state
from relayfw_plugins.common.plane import squared


class VoltageLoss(Stage):
    """A failed VT circuit: the voltage falls and the current does not change. It lasts until the voltage is back.

    It operates while Σ|ΔV|² > drop_v² and Σ|ΔI|² < current_a², and latches if that goes on for `latch_ms`.
    """

    kind = "voltage_loss"
    drop_v: float = setting("0.1 * system.voltage_base_v", gt=0, doc="Peak volts")
    current_a: float = setting("0.01 * system.current_base_a", gt=0, doc="A smaller change is none")
    load_share: float = setting(0.05, ge=0, doc="So is one smaller than this fraction of the current")
    healthy_v: float = setting("0.85 * system.voltage_base_v", gt=0, doc="With every phase above this, it resets")
    latch_ms: float = setting("1000 / system.frequency_hz", ge=0, le=1e5, doc="Rounded up to whole samples")
    seen: int = state(0)

    def setup(self, ctx: Context) -> None:
        ctx.require_size(3, "v", "i", "v_change", "i_change")
        self.latch_samples = ctx.samples(self.latch_ms)

    def step(self, v: Complexes, i: Complexes, v_change: Complexes, i_change: Complexes, dead: bool = False) -> bool:
        lowest, drop, change, load = squared(v[0]), 0.0, 0.0, 0.0
        for k in range(3):
            lowest = min(lowest, squared(v[k]))
            drop += squared(v_change[k])
            change += squared(i_change[k])
            load += squared(i[k])
        lost = drop > self.drop_v**2 and change < max(self.current_a**2, self.load_share**2 * load)
        if dead or lowest > self.healthy_v**2:
            self.seen = 0
        elif self.seen <= self.latch_samples:
            self.seen = self.seen + 1 if lost else 0
        return self.seen > 0


class LineState(NamedTuple):
    open: bool
    dead: bool
    energising: bool
    undervoltage: bool


class BreakerState(Stage):
    """What the currents and voltages say of the breaker and the line, with no auxiliary contact.

    `open` is no current in any phase for `confirm_ms`, and `dead` is that with no voltage. `energising` lasts for
    `energising_ms` after a dead line. A relay that starts up on an open or dead line believes it at once.
    """

    kind = "breaker_state"
    least_current_a: float = setting("0.01 * system.current_base_a", gt=0, doc="Peak amperes; less is none")
    dead_v: float = setting("0.3 * system.voltage_base_v", gt=0, doc="Peak volts; less in every phase is none")
    low_v: float = setting("0.6 * system.voltage_base_v", gt=0, doc="Less in any phase is `undervoltage`")
    confirm_ms: float = setting(100.0, ge=0, le=1e5, doc="Rounded up to whole samples")
    energising_ms: float = setting(200.0, ge=0, le=1e5, doc="Rounded up to whole samples")
    until_open: int = state(0)
    until_dead: int = state(0)
    energising_left: int = state(0)

    def setup(self, ctx: Context) -> None:
        ctx.require_size(3, "v", "i")
        self.confirm_samples, self.energising_samples = (
            ctx.samples(self.confirm_ms) + 1,
            ctx.samples(self.energising_ms),
        )

    def step(self, v: Complexes, i: Complexes) -> LineState:
        current, highest, lowest = 0.0, 0.0, squared(v[0])
        for k in range(3):
            current = max(current, squared(i[k]))
            highest, lowest = max(highest, squared(v[k])), min(lowest, squared(v[k]))
        flowing = current > self.least_current_a**2
        self.until_open = self.confirm_samples if flowing else max(self.until_open - 1, 0)
        self.until_dead = self.confirm_samples if flowing or highest > self.dead_v**2 else max(self.until_dead - 1, 0)
        dead = self.until_dead == 0
        self.energising_left = self.energising_samples if dead else max(self.energising_left - 1, 0)
        return LineState(self.until_open == 0, dead, self.energising_left > 0, lowest < self.low_v**2)
