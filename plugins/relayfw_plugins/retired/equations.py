"""Kinds that an equation replaces."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from relayfw import Bools, Complexes, Context, Countdown, Floats, Stage, Value, setting, state
from relayfw_plugins.common.plane import dot, magnitude, squared
from relayfw_plugins.distance.modal import Ratio


class Threshold(Stage):
    """True while a value's size, or a phasor's, is above a level."""

    kind = "threshold"
    level: float = setting(ge=0, unit="x", doc="In the input's units")

    def step(self, x: Value) -> bool:
        return abs(x) > self.level

    def explain(self, inputs: Mapping[str, Any]) -> str:
        return f"{abs(inputs['x']):.4g} is above {self.level:.4g}"


class AnyOf(Stage):
    """True while any element of a list is."""

    kind = "any"

    def step(self, x: Bools) -> bool:
        return any(x)

    def decided_by(self, inputs: Mapping[str, Any]) -> tuple[str, int]:
        return "x", int(np.argmax(inputs["x"]))


class AllOf(Stage):
    """True while every element of a list is."""

    kind = "all"

    def step(self, x: Bools) -> bool:
        return all(x)

    def explain(self, inputs: Mapping[str, Any]) -> str:
        return f"all {len(inputs['x'])} conditions hold"


class Vote(Stage):
    """True while at least `needed` elements of a list are: m of n."""

    kind = "vote"
    needed: int = setting(ge=1, doc="m")

    def setup(self, ctx: Context) -> None:
        if self.needed > ctx.shape("x")[0]:
            raise ValueError(f"it needs {self.needed} votes, but has only {ctx.shape('x')[0]} inputs")

    def step(self, x: Bools) -> bool:
        return bool(sum(x) >= self.needed)

    def explain(self, inputs: Mapping[str, Any]) -> str:
        return f"{np.count_nonzero(inputs['x'])} of {len(inputs['x'])} agree, and {self.needed} must"


class And(Stage):
    """a and b and not block, element by element. A trip through it is credited to `a`."""

    kind = "and"

    def step(self, a: bool, b: bool = True, block: bool = False) -> bool:
        return a and b and not block

    def decided_by(self, inputs: Mapping[str, Any]) -> tuple[str, int]:
        return "a", 0


class Or(Stage):
    """a or b, element by element."""

    kind = "or"

    def step(self, a: bool, b: bool) -> bool:
        return a or b

    def decided_by(self, inputs: Mapping[str, Any]) -> tuple[str, int]:
        return "a" if inputs["a"] else "b", 0


class Not(Stage):
    """The opposite of its input."""

    kind = "not"

    def step(self, x: bool) -> bool:
        return not x


class Verdict(NamedTuple):
    trip: bool
    distance_km: float


class HybridSelector(Stage):
    """Trips on an accepted wave result, and otherwise on the impedance path. The distance is that path's too."""

    kind = "hybrid_selector"
    units = {"distance_km": "km"}

    def step(self, wave: bool, wave_km: float, impedance: bool, impedance_km: float) -> Verdict:
        return Verdict(wave or impedance, wave_km if wave else impedance_km)

    def decided_by(self, inputs: Mapping[str, Any]) -> tuple[str, int]:
        return "wave" if inputs["wave"] else "impedance", 0


class TransientPower(Stage):
    """The power of a transient, into the line. It is negative at first for a fault in front of the relay."""

    kind = "transient_power"
    units = {"out": "W"}

    def step(self, v: float, i: float) -> float:
        return v * i


class ImageFilter(Stage):
    """Removes the ripple, and the false negative sequence, that a phasor has off the nominal frequency."""

    kind = "image_filter"
    units = {"out": "x"}

    def step(self, x: complex, image: complex) -> complex:
        return x - image * x.conjugate()


class LoadAngle(Stage):
    """The angle from the relay's voltage to that at the reach, as a phasor of size 1."""

    kind = "load_angle"
    reach_ohm: complex = setting(doc="Such as line.z1_at(0.8), or [R, X]")

    def step(self, v: complex, i: complex) -> complex:
        across = (v - i * self.reach_ohm) * v.conjugate()
        size = magnitude(across)
        return across * (1.0 / size) if size > 0.0 else 1 + 0j


class SelectedReactance(Stage):
    """The reactance of the selected loops in per unit of the line's, as a weighted mean, and their total weight."""

    kind = "selected_reactance"
    units = {"per_unit": "pu", "weight": "weight"}
    line_ohm: float = setting("line.z1.imag", gt=0, doc="The reactance at 1 per unit")

    def setup(self, ctx: Context) -> None:
        ctx.require_size(ctx.shape("z")[0], "weight", "selected")

    def step(self, z: Complexes, weight: Floats, selected: Bools) -> Ratio:
        used = selected & (weight > 0.0)
        total = np.where(used, weight, 0.0).sum()
        return Ratio(np.where(used, weight * z.imag, 0.0).sum() / (total * self.line_ohm), total)


class ReverseGuard(Stage):
    """Remembers a fault behind the relay, so that nothing trips as its current turns round or dies away."""

    kind = "reverse_guard"
    pickup_ms: float = setting("250 / system.frequency_hz", ge=0, le=1e5, doc="Rounded up to whole samples")
    hold_ms: float = setting("2000 / system.frequency_hz", ge=0, le=1e5, doc="Rounded up to whole samples")
    pickup: Countdown = state()
    hold: Countdown = state()

    def setup(self, ctx: Context) -> None:
        self.pickup = Countdown(ctx.samples(self.pickup_ms) + 1, running=True)
        self.hold = Countdown(ctx.samples(self.hold_ms) + 1)

    def step(self, reverse: bool, collapsed: bool = False) -> bool:
        return self.hold.tick(self.pickup.lasted(reverse) or (self.hold.running and (reverse or collapsed))) or reverse

    def explain(self, inputs: Mapping[str, Any]) -> str:
        return "the fault is, or just was, behind the relay"


class DirectionalComparison(Stage):
    """Operates when both ends say forward; or, with `weak_end`, when one has and the other has not started."""

    kind = "directional_comparison"
    weak_end: bool = setting(False, doc="Whether one end's forward decision is enough")
    weak_end_ms: float = setting(10.0, ge=0, le=1e5, doc="The wait; longer than the channel and the line together")
    wait: Countdown = state()

    def setup(self, ctx: Context) -> None:
        self.wait = Countdown(ctx.samples(self.weak_end_ms) + 1, running=True)

    def step(self, forward: bool, started: bool, remote_forward: bool, remote_started: bool, ok: bool) -> bool:
        # A lost message neither counts towards the wait nor restarts it.
        waited = ok and self.wait.lasted((forward and not remote_started) or (remote_forward and not started))
        return ok and ((forward and remote_forward) or (self.weak_end and waited))

    def explain(self, inputs: Mapping[str, Any]) -> str:
        if inputs["forward"] and inputs["remote_forward"]:
            return "both ends say forward"
        return f"one end has said forward for {self.weak_end_ms:.4g} ms, and the other has seen nothing"


class ThroughFault(Stage):
    """True for `hold_ms` after current rises through the line. It sees that before a CT has had time to saturate."""

    kind = "through_fault"
    level_a: float = setting("0.3 * system.current_base_a", gt=0, doc="Peak amperes")
    ratio: float = setting(0.35, gt=0, lt=1, doc="Differential over restraint")
    pickup_ms: float = setting("60 / system.frequency_hz", ge=0, le=1e5, doc="Rounded up to whole samples")
    hold_ms: float = setting(500.0, ge=0, le=1e5, doc="Rounded up to whole samples")
    pickup: Countdown = state()
    hold: Countdown = state()

    def setup(self, ctx: Context) -> None:
        self.pickup = Countdown(ctx.samples(self.pickup_ms) + 1, running=True)
        self.hold = Countdown(ctx.samples(self.hold_ms) + 1)

    def step(self, local: complex, remote: complex) -> bool:
        restraint = magnitude(local) + magnitude(remote)
        return self.hold.tick(
            self.pickup.lasted(restraint > self.level_a and magnitude(local + remote) < self.ratio * restraint)
        )


class AlignmentCheck(Stage):
    """True while the two ends' samples are known to be of the same instant, because their mid-line voltages agree."""

    kind = "alignment_check"
    most_angle_deg: float = setting(30.0, gt=0, le=90, doc="Between the two voltages")
    least_voltage_pu: float = setting(0.7, gt=0, doc="A healthy voltage")
    aligned: bool = state(False)

    def setup(self, ctx: Context) -> None:
        self.least_cosine_squared = math.cos(math.radians(self.most_angle_deg)) ** 2
        self.least_square = self.least_voltage_pu**2

    def step(self, near: complex, far: complex, disturbed: bool = False) -> bool:
        near_square, far_square, product = squared(near), squared(far), dot(near, far)
        if not disturbed and min(near_square, far_square) > self.least_square:
            self.aligned = product * abs(product) > self.least_cosine_squared * near_square * far_square
        return self.aligned
