"""The direction of an event, from the sign of the power that its transient carries past the relay."""

from typing import NamedTuple

from relayfw import Context, Floats, Stage, setting, state


class TransientPower(Stage):
    """The power of a transient, into the line. It is negative at first for a fault in front of the relay.

    p = Δv · Δi.
    """

    kind = "transient_power"
    units = {"out": "W"}

    def step(self, v: float, i: float) -> float:
        return v * i


class PowerDecision(NamedTuple):
    forward: bool
    reverse: bool
    started: bool


class PowerDirection(Stage):
    """The first threshold crossing decides: any phase above +δ is reverse, and any below −δ is forward.

    Later crossings are ignored until every phase has been quiet for `rearm_ms`, and `started` is true until then.
    `forward` lapses sooner, so that it cannot meet the other end's answer to a later event.
    """

    kind = "power_direction"
    forward_w: float = setting(gt=0, doc="δ for a forward decision")
    reverse_w: float = setting("forward_w", gt=0, doc="δ for a reverse one; too low, and a healthy phase blocks")
    forward_ms: float = setting("1500 / system.frequency_hz", gt=0, le=1e5, doc="How long a forward decision stands")
    rearm_ms: float = setting("2 * forward_ms", gt=0, le=1e5, doc="The quiet time before a new decision")
    reverse: bool = state(False)
    forward_left: int = state(0)
    quiet_needed: int = state(0)

    def setup(self, ctx: Context) -> None:
        if self.rearm_ms < self.forward_ms:
            raise ValueError("rearm_ms cannot be less than forward_ms")
        self.forward_samples, self.rearm_samples = ctx.samples(self.forward_ms), ctx.samples(self.rearm_ms)

    def step(self, p: Floats) -> PowerDecision:
        highest, lowest = max(p), min(p)
        above, below = highest > self.reverse_w, lowest < -self.forward_w
        self.forward_left = max(self.forward_left - 1, 0)
        if self.quiet_needed == 0:
            # When both are crossed between two samples, the one that is further past crossed first.
            self.reverse = above and highest * self.forward_w >= -lowest * self.reverse_w
            self.forward_left = self.forward_samples if below and not self.reverse else 0
        self.quiet_needed = self.rearm_samples if above or below else max(self.quiet_needed - 1, 0)
        started = self.quiet_needed > 0
        return PowerDecision(self.forward_left > 0, started and self.reverse, started)


class OnsetDirection(Stage):
    """True for `hold_ms` after a disturbance that sends energy out of the line, so lies in front of the relay.

    Without the disturbance's own source the network is passive, so W = ∫ Σ Δv·Δi dt never changes sign. The sign of
    ∫ W dt over the first half cycle decides. A disturbance is a rise of Σ Δv² + (Zc·Δi)² well above its recent mean,
    which noise and an off-nominal frequency raise.
    """

    kind = "onset_direction"
    level_v: float = setting("0.03 * system.voltage_base_v", gt=0, doc="The least disturbance")
    surge_ohm: float = setting("line.surge_ohm", gt=0, doc="Zc")
    rise: float = setting(3.0, ge=1, doc="How many times its recent RMS a disturbance must be")
    hold_ms: float = setting("4000 / system.frequency_hz", gt=0, le=1e5, doc="How long a forward decision stands")
    block_ms: float = setting("10000 / system.frequency_hz", gt=0, le=1e5, doc="How long a reverse one does")
    recent: float = state(0.0)
    energy: float = state(0.0)
    summed: float = state(0.0)
    age: int = state(0)
    learning: int = state()

    def setup(self, ctx: Context) -> None:
        ctx.require_size(ctx.shape("v")[0], "i")
        cycle_ms = 1e3 / ctx.system.frequency_hz
        self.deciding, self.fading = ctx.samples(cycle_ms / 2), 1 / ctx.samples(cycle_ms)
        self.holding, self.blocking = ctx.samples(self.hold_ms), ctx.samples(self.block_ms)
        self.fill_samples = self.learning = self.deciding

    def step(self, v: Floats, i: Floats) -> bool:
        size = power = 0.0
        for k in range(len(v)):
            wave = self.surge_ohm * i[k]
            size += v[k] * v[k] + wave * wave
            power += v[k] * i[k]
        if self.learning > 0:
            self.learning -= 1
            self.recent = max(self.recent, size)
        elif self.age > 0:
            self.age = self.age + 1 if self.age < (self.holding if self.summed < 0.0 else self.blocking) else 0
        elif size > self.level_v * self.level_v + self.rise * self.rise * self.recent:
            self.age, self.energy, self.summed = 1, 0.0, 0.0
        self.recent += self.fading * (size - self.recent)
        if 0 < self.age <= self.deciding:
            self.energy += power
            self.summed += self.energy
        return self.age > 0 and self.summed < 0.0
