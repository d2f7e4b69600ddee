"""Whole functions, whose inner decisions are now the outputs of other kinds."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from relayfw import Bools, Context, Floats, Stage, setting, state
from relayfw_plugins.common.plane import dot, squared
from relayfw_plugins.supervision.swing import quadrature


class Swing(NamedTuple):
    block: bool
    swinging: bool
    centre_v: float


class PowerSwing(Stage):
    """Blocks distance zones during a power swing, and frees them for a fault. It needs no study of the sources.

    The swing centre's voltage is u = |V1|·sin(line angle − angle of V1/I1). A swing is declared when u moves one way
    for a cycle and a half with no `jump`, or when a `zone` picks up with none. The block lifts for strong unbalance,
    and once u has stood still for `reset_ms`. A zone that picked up with a jump is no swing while u is an arc's.
    """

    kind = "power_swing"
    units = {"centre_v": "v1"}
    near_ohm: float = setting("3 * abs(line.z1_at(1))", gt=0, doc="Movement counts only inside this impedance")
    moving_v: float = setting("0.004 * system.voltage_base_v", gt=0, doc="The least change of u in a cycle")
    still_v: float = setting("0.02 * system.voltage_base_v", gt=0, doc="How far u may stray and stand still")
    arc_v: float = setting("0.12 * system.voltage_base_v", gt=0, doc="The largest u of a three-phase fault")
    unbalance: float = setting(0.6, gt=0, doc="(|I2| + |I0|) / |I1| above which there is a fault")
    reset_ms: float = setting(500.0, gt=0, le=1e5, doc="How long u must stand still, or be far away, to end a swing")
    earlier: Floats = state()
    was_inside: Bools = state()
    oldest: int = state(0)
    since_jump: int = state()
    moving_for: int = state(0)
    rising: bool = state(False)
    anchor: float = state(0.0)
    still_for: int = state(0)
    unbalanced_for: int = state(0)
    faulted: bool = state(False)
    swinging: bool = state(False)

    def setup(self, ctx: Context) -> None:
        self.cycle = ctx.samples_per_cycle
        self.earlier, self.was_inside = np.zeros(self.cycle), np.zeros(ctx.shape("zones"), bool)
        self.quadrature = quadrature(ctx)
        self.reset_samples = ctx.samples(self.reset_ms)
        self.since_jump = self.long_ago = self.reset_samples + 2 * self.cycle
        self.proof_samples = 3 * self.cycle // 2
        self.fill_samples = self.cycle

    def step(self, v1: complex, i0: complex, i1: complex, i2: complex, jump: bool, zones: Bools) -> Swing:
        current = abs(i1)
        near = squared(v1) < (self.near_ohm * current) ** 2
        centre = (v1 * i1.conjugate() * self.quadrature).real / current if near else abs(v1)
        moved = centre - self.earlier[self.oldest]
        self.earlier[self.oldest] = centre
        self.oldest = self.oldest + 1 if self.oldest + 1 < len(self.earlier) else 0
        self.since_jump = 0 if jump else min(self.since_jump + 1, self.long_ago)
        moving = near and not jump and abs(moved) > self.moving_v and (moved > 0.0) == self.rising
        self.moving_for, self.rising = min(self.moving_for + 1, self.long_ago) if moving else 0, moved > 0.0
        self.still_for = min(self.still_for + 1, self.long_ago)
        if near and abs(centre - self.anchor) > self.still_v:
            self.anchor, self.still_for = centre, 0
        unbalanced = abs(i2) + abs(i0) > self.unbalance * current
        self.unbalanced_for = min(self.unbalanced_for + 1, self.long_ago) if unbalanced else 0

        recent, arcing, inside, entered = self.since_jump < self.cycle, abs(centre) < self.arc_v, False, False
        for k in range(len(zones)):
            inside = inside or zones[k]
            entered = entered or (zones[k] and not self.was_inside[k])
            self.was_inside[k] = zones[k]
        if recent and not self.swinging:
            self.faulted = inside
        elif not (inside and arcing):
            self.faulted = False
        if not (recent or self.faulted) and (entered or self.moving_for >= self.proof_samples):
            self.still_for = self.still_for if self.swinging else 0
            self.swinging = True
        elif self.still_for > self.reset_samples:
            self.swinging = False
        return Swing(self.swinging and not self.faulted and self.unbalanced_for <= self.cycle, self.swinging, centre)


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


class IncrementalReach(Stage):
    """Operates when a loop's voltage at the reach point has changed by more than any fault beyond it could change it.

    A fault can only take away the voltage that was there. So the change must oppose the pre-fault voltage and exceed
    `level_pu` of its peak. It must do so both as measured and with the largest series capacitor that the line
    could have, whose voltage is Xc·ω∫Δi dt. The voltage at the relay must not have reversed with it, as it does when
    a weakly fed line rings, and the current must flow towards the fault. A saturating CT imitates a near fault, so the
    element gives up once a current that has brought `ct_flux_pu` begins to fall.
    """

    kind = "incremental_reach"
    level_pu: float = setting(1.2, gt=0, doc="In pre-fault peaks, at least nominal; a long line adds a margin")
    capacitor_ohm: float = setting(
        "max(0.75 * line.z1.imag, line.series_capacitor_ohm)", ge=0, doc="Xc, in the line or just beyond it"
    )
    confirm_ms: float = setting("50 / system.frequency_hz", ge=0, le=1e3, doc="How long a loop must stay inside")
    ct_flux_pu: float = setting(5.0, gt=0, doc="The least ω∫Δi dt that might saturate a CT, in current bases")
    charge: Floats = state()
    previous: Floats = state()
    doubted: bool = state(False)
    count: int = state(0)

    def setup(self, ctx: Context) -> None:
        ctx.require_size(3, "at_reach", "at_relay", "change", "current_change")
        self.charge, self.previous = np.zeros(3), np.zeros(3)
        self.turn = math.tau * ctx.system.frequency_hz / ctx.rate_hz
        self.idle_decay = math.exp(-self.turn)
        self.most_charge = self.ct_flux_pu * ctx.system.current_base_a
        self.nominal_v = ctx.system.voltage_base_v
        # The constants hold at the power frequency only, and err more with the line's angle, above all in the ground.
        omega = math.tau * ctx.system.frequency_hz
        self.pair_level = math.sqrt(3) * (self.level_pu + 0.1 * omega * ctx.line.travel_time_s)
        self.ground_level = self.level_pu + 0.35 * omega * ctx.line.ground_travel_time_s
        self.amperes_per_volt = 0.1 / abs(ctx.line.z1)
        self.needed = ctx.samples(self.confirm_ms) + 1

    def step(self, at_reach: Floats, at_relay: Floats, change: Floats, current_change: Floats, enable: bool) -> bool:
        keep = 1.0 if enable else self.idle_decay
        for k in range(3):
            self.charge[k] = keep * self.charge[k] + self.turn * current_change[k]
            falling = (current_change[k] - self.previous[k]) * self.charge[k] < 0
            self.doubted = enable and (self.doubted or (falling and abs(self.charge[k]) > self.most_charge))
            self.previous[k] = current_change[k]
        squares = 0.0
        for k in range(3):
            squares += (at_reach[k] - change[k]) * (at_reach[k] - change[k])
        peak = max(math.sqrt(squares * (2 / 3)), self.nominal_v)
        inside = False
        for k in range(3):
            for pair in range(2):
                j, other = k + 1 if k < 2 else 0, float(pair)
                level = peak * (self.pair_level if pair == 1 else self.ground_level)
                reach, fall = at_reach[k] - other * at_reach[j], other * change[j] - change[k]
                side = math.copysign(1.0, reach + fall)
                capacitor = self.capacitor_ohm * min(side * (self.charge[k] - other * self.charge[j]), 0.0)
                if (
                    side * fall + capacitor > level
                    and side * (at_relay[k] - other * at_relay[j] - 0.15 * reach) > 0
                    and side * (current_change[k] - other * current_change[j]) > self.amperes_per_volt * level
                ):
                    inside = True
        inside = inside and peak < 1.5 * self.nominal_v and not self.doubted
        self.count = min(self.count + 1, self.needed) if inside and enable else 0
        return self.count == self.needed

    def explain(self, inputs: Mapping[str, Any]) -> str:
        return f"the voltage at the reach point changed by more than {self.level_pu:g} times its peak"


class InfeedComparison(Stage):
    """Operates when a phase's current goes into the line and does not come out. It needs no quiet pre-fault.

    With per-unit phasors a and b, and each end's recent peak, any one of these must hold for `confirm_ms`:
    both ends feed (aligned, within 70° of each other, and each a tenth of the other); one end feeds (the other's peak
    is no more than a load, and under 0.4 of it); or both peaks are light (aligned, and |a + b| is more than the
    pickup and 0.45 of the two peaks). A saturated CT shrinks and advances a through current, which meets none.
    Above 1 pu of `voltage` the pickup grows as its square, since the charging current is then less well known.
    It is armed by first seeing the currents balance, so a wrong ratio or polarity does not trip it on load.
    """

    kind = "infeed_comparison"
    pickup: float = setting(0.7, gt=0, doc="The least current that the line keeps")
    load_pu: float = setting(1.5, gt=0, doc="An end with more than this is not idle")
    light_pu: float = setting(3.5, gt=0, doc="Under this, a CT does not saturate before its peak is seen")
    confirm_ms: float = setting("500 / system.frequency_hz", ge=0, le=1e5, doc="Keep it above any misalignment")
    memory_ms: float = setting(300.0, gt=0, doc="The time constant with which a peak is forgotten")
    near_peak: float = state(0.0)
    far_peak: float = state(0.0)
    silence_left: int = state(0)
    armed: bool = state(False)
    count: int = state(0)

    def setup(self, ctx: Context) -> None:
        self.needed = ctx.samples(self.confirm_ms) + 1
        self.silence_samples = ctx.samples(125 / ctx.system.frequency_hz)
        self.decay = math.exp(-1e3 / (self.memory_ms * ctx.rate_hz))

    def step(self, near: complex, far: complex, aligned: bool, ok: bool = True, voltage: complex = 0j) -> bool:
        near_size, far_size = math.sqrt(dot(near, near)), math.sqrt(dot(far, far))
        self.near_peak = max(near_size, self.decay * self.near_peak)
        # In a long silence the other end may have carried as much as this one.
        self.silence_left = self.silence_samples if ok else max(self.silence_left - 1, 0)
        self.far_peak = max(far_size if self.silence_left > 0 else near_size, self.decay * self.far_peak)
        pickup = self.pickup * max(dot(voltage, voltage), 1.0)
        larger, smaller = max(near_size, far_size), min(near_size, far_size)
        idle_peak = self.far_peak if near_size > far_size else self.near_peak
        kept_square, restraint = dot(near + far, near + far), pickup + 0.45 * (self.near_peak + self.far_peak)
        both_feed = dot(near, far) > 0.34 * larger * smaller and smaller > 0.1 * larger and larger > pickup
        one_feeds = idle_peak < self.load_pu and larger > pickup + 2.5 * idle_peak
        light = max(self.near_peak, self.far_peak) < self.light_pu and kept_square > restraint * restraint
        if ok:
            self.armed = self.armed or kept_square < pickup * pickup
            inside = self.armed and (one_feeds or (aligned and (both_feed or light)))
            self.count = min(self.count + 1, self.needed) if inside else max(self.count - 1, 0)
        return ok and self.count == self.needed

    def explain(self, inputs: Mapping[str, Any]) -> str:
        near, far = inputs["near"], inputs["far"]
        return f"{abs(near):.2f} pu here and {abs(far):.2f} pu at the other end leave {abs(near + far):.2f} in the line"
