"""Comparing the two ends' phasors in ways that survive CT saturation and a channel of unknown delay."""

import math
from typing import NamedTuple

from relayfw import Context, Countdown, Stage, setting, state
from relayfw_plugins.common.plane import dot, magnitudes, squared


class Comparison(NamedTuple):
    both_feed: bool
    one_feeds: bool
    light: bool
    armed: bool


class CurrentComparison(Stage):
    """Three signs that a phase's current goes into the line and does not come out. It needs no quiet pre-fault.

    The inputs are per-unit phasors, and it remembers each end's recent peak. `both_feed` is two currents into the line.
    `one_feeds` is a current far above the other end's peak, which is no more than a load; it alone needs no alignment
    of the two ends. `light` is a biased differential, for peaks too small to saturate a CT. A saturated CT shrinks and
    advances a through current, which meets none. Above 1 pu of `voltage` the pickup grows as its square, since the
    charging current is then less well known. It is `armed` once it has seen the currents balance, which a wrong ratio
    or polarity prevents on load.
    """

    kind = "current_comparison"
    pickup: float = setting(0.7, gt=0, doc="The least current that the line keeps")
    least_cosine: float = setting(
        0.34, gt=0, lt=1, doc="Between two feeds: 70°, which saturation cannot turn 180° into"
    )
    least_share: float = setting(0.1, ge=0, lt=1, doc="The smaller feed over the larger; less has no reliable angle")
    load_pu: float = setting(1.5, gt=0, doc="An end with more than this is not idle")
    idle_ratio: float = setting(2.5, ge=1, doc="One feed over the idle end's peak; more than a CT's error at a load")
    light_pu: float = setting(3.5, gt=0, doc="Under this, a CT does not saturate before its peak is seen")
    light_slope: float = setting(0.45, ge=0, lt=1, doc="Of the sum of the peaks; allows for what misalignment is left")
    memory_ms: float = setting(300.0, gt=0, doc="The time constant with which a peak is forgotten")
    silence_ms: float = setting("125 / system.frequency_hz", gt=0, le=1e5, doc="A longer outage may hide the far peak")
    near_peak: float = state(0.0)
    far_peak: float = state(0.0)
    heard: Countdown = state()
    armed: bool = state(False)

    def setup(self, ctx: Context) -> None:
        self.heard = Countdown(ctx.samples(self.silence_ms))
        self.decay = math.exp(-1e3 / (self.memory_ms * ctx.rate_hz))

    def step(self, near: complex, far: complex, ok: bool = True, voltage: complex = 0.0) -> Comparison:
        near_size, far_size = magnitudes(near, far)
        self.near_peak = max(near_size, self.decay * self.near_peak)
        # In a long silence the other end may have carried as much as this one.
        self.far_peak = max(far_size if self.heard.tick(ok) else near_size, self.decay * self.far_peak)
        pickup = self.pickup * max(squared(voltage), 1.0)
        larger, smaller = max(near_size, far_size), min(near_size, far_size)
        idle_peak = self.far_peak if near_size > far_size else self.near_peak
        kept_square, restraint = squared(near + far), pickup + self.light_slope * (self.near_peak + self.far_peak)
        in_phase = dot(near, far) > self.least_cosine * larger * smaller
        both_feed = in_phase and smaller > self.least_share * larger and larger > pickup
        one_feeds = idle_peak < self.load_pu and larger > pickup + self.idle_ratio * idle_peak
        light = max(self.near_peak, self.far_peak) < self.light_pu and kept_square > restraint * restraint
        self.armed = self.armed or (ok and kept_square < pickup * pickup)
        return Comparison(both_feed, one_feeds, light, self.armed)
