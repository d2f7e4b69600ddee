"""The direction of a fault, from the impedance that its own currents and voltages show."""

import cmath
import math
from collections.abc import Mapping
from typing import Any, NamedTuple

from relayfw import (
    Complexes,
    Context,
    Stage,
    chain_matrix,
    setting,
    state,
)
from relayfw_plugins.common.plane import squared


class Direction(NamedTuple):
    forward: bool
    reverse: bool
    fed: bool


class ChangeEnergy(Stage):
    """The energy that a disturbance has sent into the line, from the changes in three phasors of voltage and current.

    W = ∫ Re Σ ΔV·ΔI* dt / 2 over the aerial modes, while `hold` is true. Apart from the disturbance the network is
    passive, so W is positive for one behind the relay and negative for one ahead, whether it meets inductance or
    capacitance. Both phasors must come through the same filter.
    """

    kind = "change_energy"
    units = {"out": "J"}
    doubt_deg: float = setting(3.0, ge=0, lt=90, doc="Power this close to purely reactive may be a transducer's error")
    energy: float = state(0.0)

    def setup(self, ctx: Context) -> None:
        ctx.require_size(3, "v", "i")
        self.least_ratio, self.half_period_s = math.tan(math.radians(self.doubt_deg)), 0.5 / ctx.rate_hz

    def step(self, v: Complexes, i: Complexes, hold: bool) -> float:
        i0, power = (i[0] + i[1] + i[2]) * (1 / 3), 0j
        for k in range(3):
            power += v[k] * (i[k] - i0).conjugate()
        if not hold:
            self.energy = 0.0
        elif abs(power.real) > self.least_ratio * abs(power.imag):
            self.energy += self.half_period_s * power.real
        return self.energy


class ImpedanceDirection(Stage):
    """Forward or reverse, from quantities that only the fault drives: three changes, or one negative sequence.

    z = Re(Σ V·(I·∠line)*) / Σ |I|² is minus the source's impedance for a fault ahead, and at least the line's for one
    behind. For a current that passes through, the two ends' z add up to the line's, so both cannot say forward. The
    zero sequence, which a parallel line upsets, is left out. `fed` is forward with more current than the line's
    capacitance could draw, and reverse needs a third of forward's current, so the other end is sure to see it.

    A lightly loaded line or a weak bus is a capacitance, which turns z round. So above `weak_ohm` a positive `energy`
    from `change_energy` means reverse, and a negative one means forward for as long as power flows out of the line.
    """

    kind = "impedance_direction"
    boundary_ohm: float = setting(
        "0.45 * max(abs(line.z1) - line.series_capacitor_ohm, 0)", ge=0, doc="The z between forward and reverse"
    )
    least_current_a: float = setting("0.015 * system.current_base_a", gt=0, doc="Peak amperes, for forward")
    weak_ohm: float = setting("0.5 * line.surge_ohm", gt=0, doc="The least |V/I| that could be a capacitance's")
    restraint: float = setting(0.0, ge=0, doc="Forward also needs this fraction of the current `against`")
    restraint_ms: float = setting(300.0, gt=0, doc="How slowly its peak fades: a CT stays saturated after a fault")
    against_squared: float = state(0.0)

    def setup(self, ctx: Context) -> None:
        self.count = ctx.shape("v")[0]
        if self.count not in (1, 3) or ctx.shape("i") != (self.count,):
            raise ValueError("v and i need three phases each, or one sequence each")
        self.common = 1 / 3 if self.count == 3 else 0.0
        self.fade = math.exp(-2e3 / (self.restraint_ms * ctx.rate_hz))
        self.share = 1 / self.count
        self.line_angle = cmath.rect(1.0, cmath.phase(ctx.line.z1))
        chain = chain_matrix(ctx.line, 1.0)
        self.charging_squared = float(2 * abs(chain[1, 0] / chain[0, 0])) ** 2

    def step(self, v: Complexes, i: Complexes, against: complex = 0.0, energy: float = 0.0) -> Direction:
        v0, i0 = 0j, 0j
        for k in range(len(v)):
            v0 += self.common * v[k]
            i0 += self.common * i[k]
        power, current, voltage = 0j, 0.0, 0.0
        for k in range(len(v)):
            power += (v[k] - v0) * (i[k] - i0).conjugate()
            current += squared(i[k] - i0)
            voltage += squared(v[k] - v0)
        behind = (power * self.line_angle.conjugate()).real > self.boundary_ohm * current
        if voltage > self.weak_ohm**2 * current:
            drawn_out = energy < 0.0 and power.real < -0.15 * abs(power.imag)
            behind = energy > 0.0 or (behind and not drawn_out)
        self.against_squared = max(self.fade * self.against_squared, squared(against))
        least = max(self.least_current_a**2, self.restraint**2 * self.against_squared)
        forward = not behind and self.share * current > least
        reverse = behind and 9.0 * self.share * current > least
        return Direction(forward, reverse, forward and current > self.charging_squared * voltage)


class ReverseGuard(Stage):
    """Remembers a fault behind the relay, so that nothing trips as its current turns round or dies away.

    It picks up once `reverse` has lasted `pickup_ms`, stays while that or `collapsed` is true, and then for `hold_ms`.
    """

    kind = "reverse_guard"
    pickup_ms: float = setting("250 / system.frequency_hz", ge=0, le=1e5, doc="Rounded up to whole samples")
    hold_ms: float = setting("2000 / system.frequency_hz", ge=0, le=1e5, doc="Rounded up to whole samples")
    seen: int = state(0)
    left: int = state(0)

    def setup(self, ctx: Context) -> None:
        self.pickup_samples, self.hold_samples = ctx.samples(self.pickup_ms), ctx.samples(self.hold_ms)

    def step(self, reverse: bool, collapsed: bool = False) -> bool:
        self.seen = min(self.seen + 1, self.pickup_samples + 1) if reverse else 0
        if self.seen > self.pickup_samples or (self.left > 0 and (reverse or collapsed)):
            self.left = self.hold_samples + 1
        else:
            self.left = max(self.left - 1, 0)
        return reverse or self.left > 0

    def explain(self, inputs: Mapping[str, Any]) -> str:
        return "the fault is, or just was, behind the relay"
