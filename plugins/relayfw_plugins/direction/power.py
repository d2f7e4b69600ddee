"""The direction of an event, from the sign of the power that its transient carries past the relay."""

from typing import Literal, NamedTuple

from relayfw import Context, Countdown, Floats, Stage, setting, state


class PowerDecision(NamedTuple):
    forward: bool
    reverse: bool
    started: bool


class PowerDirection(Stage):
    """The direction of an event, decided once, from the power p = Δv·Δi of each phase or mode. Forward is negative.

    By the "first_crossing", any p above +δ is reverse and any below −δ is forward. Later crossings are ignored until
    all have been quiet for `rearm_ms`. `forward` lapses sooner, so that it cannot meet the other end's answer to a
    later event. By the "energy", W = ∫ Σp dt from `start`, which a passive network keeps from changing sign. The sign
    of ∫ W dt decides, and a reverse decision stands for `rearm_ms`. `started` is true until it can decide again.
    """

    kind = "power_direction"
    rule: Literal["first_crossing", "energy"] = setting("first_crossing", doc="What decides")
    forward_w: float = setting("6.6e-4 * system.voltage_base_v * system.current_base_a", gt=0, doc="δ for forward")
    reverse_w: float = setting("forward_w", gt=0, doc="δ for reverse; too low, and a healthy phase blocks")
    decide_ms: float = setting("500 / system.frequency_hz", gt=0, le=1e5, doc="Energy counts while the increments hold")
    forward_ms: float = setting("1500 / system.frequency_hz", gt=0, le=1e5, doc="How long a forward decision stands")
    rearm_ms: float = setting("2 * forward_ms", gt=0, le=1e5, doc="The time before a new decision")
    reverse: bool = state(False)
    forward: Countdown = state()
    busy: Countdown = state()
    energy: float = state(0.0)
    summed: float = state(0.0)
    age: int = state(0)

    def setup(self, ctx: Context) -> None:
        if self.rule == "first_crossing" and self.rearm_ms < self.forward_ms:
            raise ValueError("rearm_ms cannot be less than forward_ms")
        self.forward, self.busy = Countdown(ctx.samples(self.forward_ms)), Countdown(ctx.samples(self.rearm_ms))
        self.decide_samples = ctx.samples(self.decide_ms)

    def step(self, p: Floats, start: bool = False) -> PowerDecision:
        if self.rule == "energy":
            if self.age > 0:
                lasts = self.forward.samples if self.summed < 0.0 else self.busy.samples
                self.age = self.age + 1 if self.age < lasts else 0
            elif start:
                self.age, self.energy, self.summed = 1, 0.0, 0.0
            if 0 < self.age <= self.decide_samples:
                self.energy += sum(p)
                self.summed += self.energy
            return PowerDecision(self.age > 0 and self.summed < 0.0, self.age > 0 and self.summed > 0.0, self.age > 0)
        highest, lowest = p[0], p[0]
        for k in range(1, len(p)):
            highest = max(highest, p[k])
            lowest = min(lowest, p[k])
        above, below = highest > self.reverse_w, lowest < -self.forward_w
        deciding = not self.busy.running
        if deciding:
            # When both are crossed between two samples, the one that is further past crossed first.
            self.reverse = above and highest * self.forward_w >= -lowest * self.reverse_w
        forward, started = self.forward.tick(deciding and below and not self.reverse), self.busy.tick(above or below)
        return PowerDecision(forward, started and self.reverse, started)
