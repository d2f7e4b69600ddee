"""Kinds whose successors do the same job through other ports."""

import math
from collections.abc import Mapping
from typing import Any, Literal, NamedTuple

import numpy as np

from relayfw import Bools, Complexes, Context, Countdown, Floats, chain_matrix, setting, state
from relayfw_plugins.common.phases import PHASES
from relayfw_plugins.common.plane import magnitude
from relayfw_plugins.differential.charging import ShuntCompensation
from relayfw_plugins.differential.comparison import CurrentComparison
from relayfw_plugins.direction.power import PowerDirection
from relayfw_plugins.distance.estimates import DistanceZone
from relayfw_plugins.distance.incremental import IncrementalDistance
from relayfw_plugins.filters.replica import Mimic
from relayfw_plugins.selection.pairs import PhaseSelector
from relayfw_plugins.selection.share import ShareSelector
from relayfw_plugins.supervision.starters import OnsetDetector
from relayfw_plugins.supervision.swing import SwingBlocking, SwingCentre
from relayfw_plugins.waves.bergeron import BergeronLine

# mypy: disable-error-code="override, dict-item"


class OffsetFilter(Mimic):
    kind = "offset_filter"

    def step(self, x: complex) -> complex:
        return Mimic.step(self, x)


class BoundedZone(DistanceZone):
    kind = "bounded_zone"

    def step(self, distance_km: float, error_km: float) -> bool:
        return error_km < self.most_error_km and self.from_km + error_km < distance_km < self.to_km - error_km


class LinePoint(BergeronLine):
    kind = "line_point"

    def step(self, vi: Floats) -> Floats:
        v, i, _, _ = BergeronLine.step(self, vi)
        return np.concatenate([v, i])


class Profile(NamedTuple):
    at_reach: Floats
    at_relay: Floats
    current: Floats


class ReachVoltage(BergeronLine):
    kind = "reach_voltage"
    units = {"at_reach": "v", "at_relay": "v", "current": "i"}
    reach: float = setting(0.8, gt=0, le=2)
    at: float = setting("reach")
    one_lump: bool = setting(True)

    def setup(self, ctx: Context) -> None:
        ctx.require_size(3, "v", "i")
        self.model_line(ctx)
        self.fill_samples = 2 * self.latency + 2

    def step(self, v: Floats, i: Floats) -> Profile:
        at_reach, _, at_relay, current = BergeronLine.step(self, np.concatenate([v, i]))
        return Profile(at_reach, at_relay, current)


class Midline(NamedTuple):
    currents: Complexes
    voltage: complex


class MidlinePhasors(ShuntCompensation):
    kind = "midline_phasors"
    labels = {"currents": PHASES}

    def setup(self, ctx: Context) -> None:
        super().setup(ctx)
        self.per_ampere, self.per_volt = 1 / ctx.system.current_base_a, 1 / (math.sqrt(3) * ctx.system.voltage_base_v)
        self.half_line_ohm = complex(chain_matrix(ctx.line, 1.0)[0, 1] - 1j * ctx.line.series_capacitor_ohm) / 2

    def step(self, v: Complexes, i: Complexes) -> Midline:
        series = ShuntCompensation.step(self, v, i)
        voltage = v[0] - v[1] - self.half_line_ohm * (series[0] - series[1])
        return Midline(series * self.per_ampere, voltage * self.per_volt)


class LoopChooser(PhaseSelector):
    kind = "loop_chooser"
    least_change_a: float = setting(0.0)
    single_phase_ratio: float = setting(0.15, gt=0, lt=1)
    settle_ms: float = setting("400 / system.frequency_hz", ge=0, le=1e5)

    def step(self, change: Floats, start: bool) -> int:
        return PhaseSelector.step(self, change.astype(np.complex128), start).loop


class EnergyPhaseSelector(ShareSelector):
    kind = "energy_phase_selector"
    labels = {"out": PHASES}
    measure: Literal["energy"] = setting("energy")
    least_j: float = setting(gt=0)
    level: float = setting("least_j")
    share: float = setting(0.35, ge=0, lt=1)

    def step(self, p: Floats, start: bool) -> Bools:
        return ShareSelector.step(self, p, not start).phases


class Swing(NamedTuple):
    block: bool
    swinging: bool
    centre_v: float


class PowerSwing(SwingCentre, SwingBlocking):
    kind = "power_swing"
    units = {"centre_v": "v1"}
    unbalance: float = setting(0.6, gt=0)
    unbalanced: Countdown = state()

    def setup(self, ctx: Context) -> None:
        SwingCentre.setup(self, ctx)
        SwingBlocking.setup(self, ctx)
        self.unbalanced = Countdown(ctx.samples_per_cycle + 1, running=True)

    def step(self, v1: complex, i0: complex, i1: complex, i2: complex, jump: bool, zones: Bools) -> Swing:
        centre_v, moving, strayed = SwingCentre.step(self, v1, i1, jump)
        unbalanced = self.unbalanced.lasted(magnitude(i2) + magnitude(i0) > self.unbalance * magnitude(i1))
        block, swinging, _ = SwingBlocking.step(self, centre_v, moving, strayed, jump, zones, unbalanced)
        return Swing(block, swinging, centre_v)


class OnsetDirection(OnsetDetector, PowerDirection):
    kind = "onset_direction"
    rule: Literal["energy"] = setting("energy")
    hold_ms: float = setting("4000 / system.frequency_hz", gt=0, le=1e5)
    block_ms: float = setting("10000 / system.frequency_hz", gt=0, le=1e5)
    forward_ms: float = setting("hold_ms")
    rearm_ms: float = setting("block_ms")

    def setup(self, ctx: Context) -> None:
        OnsetDetector.setup(self, ctx)
        PowerDirection.setup(self, ctx)

    def step(self, v: Floats, i: Floats) -> bool:
        return PowerDirection.step(self, v * i, OnsetDetector.step(self, v, i)).forward


class IncrementalReach(IncrementalDistance):
    kind = "incremental_reach"
    confirm_ms: float = setting("50 / system.frequency_hz", ge=0, le=1e3)
    ct_flux_pu: float = setting(5.0, gt=0)
    previous: Floats = state()
    doubted: bool = state(False)
    confirming: Countdown = state()

    def setup(self, ctx: Context) -> None:
        super().setup(ctx)
        self.previous, self.most_charge = np.zeros(3), self.ct_flux_pu * ctx.system.current_base_a
        self.confirming = Countdown(ctx.samples(self.confirm_ms) + 1, running=True)

    def step(self, at_reach: Floats, at_relay: Floats, change: Floats, current_change: Floats, enable: bool) -> bool:
        loops = IncrementalDistance.step(self, at_reach, at_relay, change, current_change, enable)
        falling = (current_change - self.previous) * self.charge < 0
        self.doubted = enable and (self.doubted or any(falling & (np.abs(self.charge) > self.most_charge)))
        self.previous[:] = current_change
        inside = any(loops.changed & loops.unreversed & loops.forward)
        return self.confirming.lasted(enable and inside and not (loops.overvoltage or self.doubted))

    def explain(self, inputs: Mapping[str, Any]) -> str:
        return f"the voltage at the reach point changed by more than {self.level_pu:g} times its peak"


class InfeedComparison(CurrentComparison):
    kind = "infeed_comparison"
    confirm_ms: float = setting("500 / system.frequency_hz", ge=0, le=1e5)
    count: int = state(0)

    def setup(self, ctx: Context) -> None:
        super().setup(ctx)
        self.needed = ctx.samples(self.confirm_ms) + 1

    def step(self, near: complex, far: complex, aligned: bool, ok: bool = True, voltage: complex = 0j) -> bool:
        both_feed, one_feeds, light, armed = CurrentComparison.step(self, near, far, ok, voltage)
        if ok:
            inside = armed and (one_feeds or (aligned and (both_feed or light)))
            self.count = min(self.count + 1, self.needed) if inside else max(self.count - 1, 0)
        return ok and self.count == self.needed

    def explain(self, inputs: Mapping[str, Any]) -> str:
        near, far = inputs["near"], inputs["far"]
        return f"{abs(near):.2f} pu here and {abs(far):.2f} pu at the other end leave {abs(near + far):.2f} in the line"
