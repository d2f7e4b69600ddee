"""Direction and phase selection from the sign of the power that a fault's transient carries past the relay."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from relayfw import Bools, Context, Floats, Stage, setting, state
from relayfw_plugins.loops import PHASES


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


class EnergyPhaseSelector(Stage):
    """The phases through which a fault in front of the relay sends its energy.

    From `start`, W = ∫ p dt for each phase. A phase is faulted while −W is above `least_j`, and also above `share` of
    the largest |W| that any phase has reached. The second test keeps out the energy that couples into healthy phases.
    """

    kind = "energy_phase_selector"
    labels = {"out": PHASES}
    least_j: float = setting(gt=0, doc="The least energy of a faulted phase")
    share: float = setting(0.35, ge=0, lt=1, doc="A front's aerial modes give each healthy phase a quarter")
    energy: Floats = state()
    largest: float = state(0.0)

    def setup(self, ctx: Context) -> None:
        ctx.require_size(3, "p")
        self.energy = np.zeros(3)
        self.period_s = 1 / ctx.rate_hz

    def step(self, p: Floats, start: bool) -> Bools:
        for k in range(3):
            self.energy[k] = self.energy[k] + p[k] * self.period_s if start else 0.0
            self.largest = max(self.largest, abs(self.energy[k])) if start else 0.0
        level = max(self.least_j, self.share * self.largest)
        faulted = np.zeros(3, bool)
        for k in range(3):
            faulted[k] = -self.energy[k] > level
        return faulted

    def explain(self, inputs: Mapping[str, Any]) -> str:
        return f"more than {self.least_j:.4g} J came from the line"


class DirectionalComparison(Stage):
    """Operates when both ends say forward; or, with `weak_end`, when one has for a while and the other has not started.

    The other end's silence counts only in a message that arrived, so a lost channel never operates it.
    """

    kind = "directional_comparison"
    weak_end: bool = setting(False, doc="Whether one end's forward decision is enough")
    weak_end_ms: float = setting(10.0, ge=0, le=1e5, doc="The wait; longer than the channel and the line together")
    waited: int = state(0)

    def setup(self, ctx: Context) -> None:
        self.wait_samples = ctx.samples(self.weak_end_ms)

    def step(self, forward: bool, started: bool, remote_forward: bool, remote_started: bool, ok: bool) -> bool:
        alone = (forward and not remote_started) or (remote_forward and not started)
        # A lost message neither counts towards the wait nor restarts it.
        if ok:
            self.waited = min(self.waited + 1, self.wait_samples + 1) if alone else 0
        return ok and ((forward and remote_forward) or (self.weak_end and self.waited > self.wait_samples))

    def explain(self, inputs: Mapping[str, Any]) -> str:
        if inputs["forward"] and inputs["remote_forward"]:
            return "both ends say forward"
        return f"one end has said forward for {self.weak_end_ms:.4g} ms, and the other has seen nothing"
