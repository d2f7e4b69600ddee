"""Power swing blocking (68), and finding a fault during a swing."""

import cmath
import math
from typing import NamedTuple

import numpy as np

from relayfw import Bools, Context, Floats, Stage, setting, state
from relayfw_plugins.common.plane import squared


def quadrature(ctx: Context) -> complex:
    """Turns the line's impedance onto the imaginary axis."""
    return cmath.rect(1.0, math.pi / 2 - cmath.phase(ctx.line.z1))


class Centre(NamedTuple):
    voltage: float
    moving: bool
    strayed: bool


class SwingCentre(Stage):
    """The voltage at the centre of a power swing, and how it moves. It needs no study of the sources.

    u = |V1|·sin(line angle − angle of V1/I1). It is `moving` once it has gone one way for `moving_cycles` with no
    `jump`, and has `strayed` each time that it leaves the place where it last stood.
    """

    kind = "swing_centre"
    units = {"voltage": "v1"}
    near_ohm: float = setting("3 * abs(line.z1_at(1))", gt=0, doc="Movement counts only inside this impedance")
    moving_v: float = setting("0.004 * system.voltage_base_v", gt=0, doc="The least change of u in a cycle")
    moving_cycles: float = setting(1.5, gt=0, le=1e3, doc="Longer than a step takes to pass through the phasors")
    still_v: float = setting("0.02 * system.voltage_base_v", gt=0, doc="How far u may stray and stand still")
    earlier: Floats = state()
    oldest: int = state(0)
    moving_for: int = state(0)
    rising: bool = state(False)
    anchor: float = state(0.0)

    def setup(self, ctx: Context) -> None:
        self.fill_samples = ctx.samples_per_cycle
        self.earlier, self.quadrature = np.zeros(self.fill_samples), quadrature(ctx)
        self.moving_samples = max(int(self.moving_cycles * ctx.samples_per_cycle), 1)

    def step(self, v1: complex, i1: complex, jump: bool) -> Centre:
        current = abs(i1)
        near = squared(v1) < (self.near_ohm * current) ** 2
        centre = (v1 * i1.conjugate() * self.quadrature).real / current if near else abs(v1)
        moved = centre - self.earlier[self.oldest]
        self.earlier[self.oldest] = centre
        self.oldest = self.oldest + 1 if self.oldest + 1 < len(self.earlier) else 0
        moving = near and not jump and abs(moved) > self.moving_v and (moved > 0.0) == self.rising
        self.moving_for, self.rising = min(self.moving_for + 1, self.moving_samples) if moving else 0, moved > 0.0
        strayed = near and abs(centre - self.anchor) > self.still_v
        if strayed:
            self.anchor = centre
        return Centre(centre, self.moving_for == self.moving_samples, strayed)


class Blocking(NamedTuple):
    block: bool
    swinging: bool
    faulted: bool


class SwingBlocking(Stage):
    """Blocks distance zones during a power swing, and frees them for a fault. It takes a `swing_centre`'s outputs.

    A swing is declared when the centre is `moving`, or when a zone picks up with no `jump`. It ends once the centre has
    not `strayed` for `reset_ms`. A zone that picked up with a jump is `faulted`, and no swing, while the centre's
    voltage is an arc's. The block also lifts while the currents are `unbalanced`.
    """

    kind = "swing_blocking"
    arc_v: float = setting("0.12 * system.voltage_base_v", gt=0, doc="The largest voltage of a three-phase fault")
    jump_cycles: float = setting(1.0, gt=0, le=1e3, doc="A zone that picks up this soon after a jump is due to it")
    reset_ms: float = setting(500.0, gt=0, le=1e5, doc="How long the centre must stand still, or be far away")
    was_inside: Bools = state()
    jump_left: int = state(0)
    still_left: int = state(0)
    faulted: bool = state(False)
    swinging: bool = state(False)

    def setup(self, ctx: Context) -> None:
        self.was_inside = np.zeros(ctx.shape("zones"), bool)
        self.jump_samples, self.still_samples = (
            ctx.samples(1e3 * self.jump_cycles / ctx.system.frequency_hz),
            ctx.samples(self.reset_ms) + 1,
        )

    def step(
        self, centre_v: float, moving: bool, strayed: bool, jump: bool, zones: Bools, unbalanced: bool = False
    ) -> Blocking:
        self.jump_left = self.jump_samples if jump else max(self.jump_left - 1, 0)
        self.still_left = self.still_samples if strayed else max(self.still_left - 1, 0)
        recent, inside, entered = self.jump_left > 0, False, False
        for k in range(len(zones)):
            inside = inside or zones[k]
            entered = entered or (zones[k] and not self.was_inside[k])
            self.was_inside[k] = zones[k]
        self.faulted = inside and ((recent and not self.swinging) or (self.faulted and abs(centre_v) < self.arc_v))
        if not (recent or self.faulted) and (entered or moving):
            if not self.swinging:
                self.still_left = self.still_samples
            self.swinging = True
        elif self.still_left == 0:
            self.swinging = False
        return Blocking(self.swinging and not (self.faulted or unbalanced), self.swinging, self.faulted)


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
        self.quadrature = quadrature(ctx)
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
