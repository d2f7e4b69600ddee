"""Power swing blocking (68), and finding a fault during a swing."""

import cmath
import math
from typing import NamedTuple

import numpy as np

from relayfw import Bools, Context, Countdown, Ring, Stage, setting, state
from relayfw_plugins.common.plane import magnitude, magnitudes, squared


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
    earlier: Ring = state()
    proof: Countdown = state()
    rising: bool = state(False)
    anchor: float = state(0.0)

    def setup(self, ctx: Context) -> None:
        self.fill_samples = ctx.samples_per_cycle
        self.earlier, self.quadrature = Ring(self.fill_samples), quadrature(ctx)
        self.proof = Countdown(max(int(self.moving_cycles * ctx.samples_per_cycle), 1), running=True)

    def step(self, v1: complex, i1: complex, jump: bool) -> Centre:
        voltage, current = magnitudes(v1, i1)
        near = squared(v1) < (self.near_ohm * current) ** 2
        centre = (v1 * i1.conjugate() * self.quadrature).real / current if near else voltage
        moved = centre - self.earlier.push(centre)
        moving = near and not jump and abs(moved) > self.moving_v and (moved > 0.0) == self.rising
        self.rising = moved > 0.0
        strayed = near and abs(centre - self.anchor) > self.still_v
        if strayed:
            self.anchor = centre
        return Centre(centre, self.proof.lasted(moving), strayed)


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
    jumped: Countdown = state()
    restless: Countdown = state()
    faulted: bool = state(False)
    swinging: bool = state(False)

    def setup(self, ctx: Context) -> None:
        self.was_inside = np.zeros(ctx.shape("zones"), bool)
        self.jumped = Countdown(ctx.samples(1e3 * self.jump_cycles / ctx.system.frequency_hz))
        self.restless = Countdown(ctx.samples(self.reset_ms) + 1)

    def step(
        self, centre_v: float, moving: bool, strayed: bool, jump: bool, zones: Bools, unbalanced: bool = False
    ) -> Blocking:
        recent, entered = self.jumped.tick(jump), any(zones & ~self.was_inside)
        self.was_inside[:] = zones
        self.faulted = any(zones) and ((recent and not self.swinging) or (self.faulted and abs(centre_v) < self.arc_v))
        seen = not (recent or self.faulted) and (entered or moving)
        restless = self.restless.tick(strayed or (seen and not self.swinging))
        self.swinging = seen or (self.swinging and restless)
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
    restless: Countdown = state()
    jumped: Countdown = state()
    faulted: bool = state(False)

    def setup(self, ctx: Context) -> None:
        self.quadrature = quadrature(ctx)
        self.restless = Countdown(ctx.samples(self.still_ms), running=True)
        self.jumped = Countdown(ctx.samples(self.within_ms))

    def step(self, v: complex, i: complex, jump: bool, enable: bool = True) -> bool:
        across = (v * i.conjugate() * self.quadrature).real / max(magnitude(i), 1e-6)
        strayed = abs(across - self.anchor) > self.still_v
        if strayed:
            self.anchor = across
        recent, restless = self.jumped.tick(jump), self.restless.tick(strayed)
        self.faulted = enable and abs(across) < self.arc_v and (self.faulted or (recent and not restless))
        return self.faulted
