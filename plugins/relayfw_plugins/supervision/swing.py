"""Power swing blocking (68), and finding a fault during a swing."""

import cmath
import math
from typing import NamedTuple

import numpy as np

from relayfw import (
    Bools,
    Context,
    Floats,
    Stage,
    setting,
    state,
)
from relayfw_plugins.common.plane import squared


def _quadrature(ctx: Context) -> complex:
    """Turns the line's impedance onto the imaginary axis."""
    return cmath.rect(1.0, math.pi / 2 - cmath.phase(ctx.line.z1))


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
        self.quadrature = _quadrature(ctx)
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


class SteadyArc(Stage):
    """Finds a faulted loop during a swing, when the change from the pre-fault no longer shows it.

    The loop's voltage across the line's angle, u = |V|·sin(line angle − angle of V/I), is the arc's in a faulted loop
    and keeps moving in a sound one. It picks up when u is small and has stood still for `still_ms`, no later than
    `within_ms` after a `jump`, and stays while u is small.
    """

    kind = "steady_arc"
    arc_v: float = setting("0.15 * system.voltage_base_v", gt=0, doc="The largest u of a fault")
    still_v: float = setting("0.02 * system.voltage_base_v", gt=0, doc="How far u may stray and stand still")
    still_ms: float = setting("2000 / system.frequency_hz", gt=0, le=1e5, doc="Rounded up to whole samples")
    within_ms: float = setting("6000 / system.frequency_hz", gt=0, le=1e5, doc="Rounded up to whole samples")
    anchor: float = state(0.0)
    still_for: int = state(0)
    time_left: int = state(0)
    faulted: bool = state(False)

    def setup(self, ctx: Context) -> None:
        self.quadrature = _quadrature(ctx)
        self.still_samples, self.within_samples = ctx.samples(self.still_ms), ctx.samples(self.within_ms)

    def step(self, v: complex, i: complex, jump: bool, enable: bool = True) -> bool:
        across = (v * i.conjugate() * self.quadrature).real / max(abs(i), 1e-6)
        self.time_left = self.within_samples if jump else max(self.time_left - 1, 0)
        self.still_for = min(self.still_for + 1, self.still_samples)
        if abs(across - self.anchor) > self.still_v:
            self.anchor, self.still_for = across, 0
        found = self.still_for == self.still_samples and self.time_left > 0
        self.faulted = enable and abs(across) < self.arc_v and (self.faulted or found)
        return self.faulted
