"""The direction of a fault, from the impedance that its own currents and voltages show."""

import cmath
import math
from typing import NamedTuple

from relayfw import Complexes, Context, Stage, chain_matrix, setting, state
from relayfw_plugins.common.phases import residual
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
        power = v @ (i - residual(i) * (1 / 3)).conj()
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
    capacitance could draw, and reverse needs less current than forward, so the other end is sure to see it.

    On an untransposed line the load drops a negative-sequence voltage too, and the two z no longer add up. So forward
    must be short of the boundary by boundary · restraint · |against| / |I|, as any z below zero is. Nearer is reverse.

    A lightly loaded line or a weak bus is a capacitance, which turns z round. So above `weak_ohm` a positive `energy`
    from `change_energy` means reverse, and a negative one means forward for as long as power flows out of the line.
    Power that flows into the line means reverse once the pre-fault is forgotten, and always in the negative sequence.
    """

    kind = "impedance_direction"
    boundary_ohm: float = setting(
        "0.45 * max(abs(line.z1) - line.series_capacitor_ohm, 0)", ge=0, doc="The z between forward and reverse"
    )
    least_current_a: float = setting("0.015 * system.current_base_a", gt=0, doc="Peak amperes, for forward")
    weak_ohm: float = setting("0.5 * line.surge_ohm", gt=0, doc="The least |V/I| that could be a capacitance's")
    restraint: float = setting(0.0, ge=0, doc="Forward also needs this fraction of the current `against`")
    restraint_ms: float = setting(300.0, gt=0, doc="How slowly its peak fades: a CT stays saturated after a fault")
    reverse_share: float = setting(
        1 / 3, gt=0, le=1, doc="Of forward's least current, so that a block is never missing"
    )
    least_active: float = setting(0.15, ge=0, doc="Active over reactive power that is more than a transducer's error")
    charging_margin: float = setting(2.0, ge=0, doc="`fed` needs this many times the charging current, which may ring")
    against_squared: float = state(0.0)

    def setup(self, ctx: Context) -> None:
        self.count = ctx.shape("v")[0]
        if self.count not in (1, 3) or ctx.shape("i") != (self.count,):
            raise ValueError("v and i need three phases each, or one sequence each")
        self.fade = math.exp(-2e3 / (self.restraint_ms * ctx.rate_hz))
        self.share = 1 / self.count
        self.least_squared, self.weak_squared = self.least_current_a**2, self.weak_ohm**2
        self.restraint_squared = self.restraint**2
        self.line_angle = cmath.rect(1.0, cmath.phase(ctx.line.z1))
        chain = chain_matrix(ctx.line, 1.0)
        self.charging_squared = float(self.charging_margin * abs(chain[1, 0] / chain[0, 0])) ** 2

    def step(self, v: Complexes, i: Complexes, against: complex = 0.0, energy: float = 0.0) -> Direction:
        v0, i0 = (residual(v) * (1 / 3), residual(i) * (1 / 3)) if len(v) == 3 else (0j, 0j)
        power, current, voltage = 0j, 0.0, 0.0
        for k in range(len(v)):
            aerial_v, aerial_i = v[k] - v0, i[k] - i0
            power += aerial_v * aerial_i.conjugate()
            current, voltage = current + squared(aerial_i), voltage + squared(aerial_v)
        margin = self.boundary_ohm * current - (power * self.line_angle.conjugate()).real
        behind = margin < 0.0
        if voltage > self.weak_squared * current:
            least_power = self.least_active * abs(power.imag)
            sent_in = energy > 0.0 or ((len(v) == 1 or energy == 0.0) and power.real > self.reverse_share * least_power)
            behind = sent_in or (behind and not (energy < 0.0 and power.real < -least_power))
        self.against_squared = max(self.fade * self.against_squared, squared(against))
        doubt = self.restraint_squared * self.against_squared
        least = max(self.least_squared, doubt)
        enough = self.share * current > least
        behind = behind or (enough and margin**2 < self.boundary_ohm**2 * doubt * current)
        forward = enough and not behind
        reverse = behind and self.share * current > self.reverse_share**2 * least
        return Direction(forward, reverse, forward and current > self.charging_squared * voltage)
