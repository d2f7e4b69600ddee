"""Loss of potential, an open breaker and a dead line."""

from typing import NamedTuple

from relayfw import Complexes, Context, Countdown, Stage, setting, state
from relayfw_plugins.common.plane import squares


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
        self.drop_squared, self.current_squared = self.drop_v**2, self.current_a**2
        self.share_squared, self.healthy_squared = self.load_share**2, self.healthy_v**2

    def step(self, v: Complexes, i: Complexes, v_change: Complexes, i_change: Complexes, dead: bool = False) -> bool:
        drop, change, load = squares(v_change).sum(), squares(i_change).sum(), squares(i).sum()
        lost = drop > self.drop_squared and change < max(self.current_squared, self.share_squared * load)
        if dead or min(squares(v)) > self.healthy_squared:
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
    closed: Countdown = state()
    live: Countdown = state()
    energising: Countdown = state()

    def setup(self, ctx: Context) -> None:
        ctx.require_size(3, "v", "i")
        self.closed, self.live = (Countdown(ctx.samples(self.confirm_ms) + 1) for _ in range(2))
        self.energising = Countdown(ctx.samples(self.energising_ms))
        self.least_squared, self.dead_squared, self.low_squared = self.least_current_a**2, self.dead_v**2, self.low_v**2

    def step(self, v: Complexes, i: Complexes) -> LineState:
        flowing, voltages = bool(max(squares(i)) > self.least_squared), squares(v)
        closed, live = self.closed.tick(flowing), self.live.tick(flowing or max(voltages) > self.dead_squared)
        return LineState(not closed, not live, self.energising.tick(not live), min(voltages) < self.low_squared)
