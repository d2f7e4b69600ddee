"""Averaging, choosing and judging estimates of the distance."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from relayfw import Context, Floats, Stage, setting, state
from relayfw_plugins.distance.loop_fit import Estimate


class MeanDistance(Stage):
    """A fading mean of per-unit estimates, in km. It holds while their weight is zero, and is NaN before the first.

    distance = length · Σ λ^k·weight·x / Σ λ^k·weight, over the estimates k samples old.
    """

    kind = "mean_distance"
    units = {"out": "km"}
    memory_ms: float = setting("500 / system.frequency_hz", gt=0, doc="The time in which a weight fades to 1/e")
    length_km: float = setting("line.length_km", gt=0, doc="The distance at 1 per unit")
    total: float = state(0.0)
    weights: float = state(0.0)

    def setup(self, ctx: Context) -> None:
        self.fading = 1 - math.exp(-1e3 / (self.memory_ms * ctx.rate_hz))

    def step(self, x: float, weight: float) -> float:
        if weight > 0.0:
            self.total += self.fading * (weight * x - self.total)
            self.weights += self.fading * (weight - self.weights)
        return self.length_km * (self.total / self.weights) if self.weights > 0.0 else math.nan


class BestEstimate(Stage):
    """Of several distances, the one with the least error. NaN counts as no estimate."""

    kind = "best_estimate"
    units = {"distance_km": "km", "error_km": "km"}

    def setup(self, ctx: Context) -> None:
        ctx.require_size(ctx.shape("distance_km")[0], "error_km")

    def step(self, distance_km: Floats, error_km: Floats) -> Estimate:
        distance, error = math.nan, math.inf
        for k in range(len(error_km)):
            if error_km[k] < error:
                distance, error = distance_km[k], error_km[k]
        return Estimate(distance, error if error < math.inf else math.nan)


class BelievableDistance(Stage):
    """A distance that was `measured` and lies on the line or close to its ends. Any other becomes NaN.

    While a delayed zone is `backing_up` the next line, the fault may be as far off as that zone reaches.
    """

    kind = "believable_distance"
    units = {"out": "km"}
    margin_km: float = setting("0.15 * line.length_km", ge=0, doc="The error that resistance and infeed may give")
    backup_km: float = setting("2 * line.length_km", ge=0, doc="The longest zone's reach")

    def setup(self, ctx: Context) -> None:
        self.far_km, self.farthest_km = (max(ctx.line.length_km, each) + self.margin_km for each in (0, self.backup_km))

    def step(self, distance_km: float, measured: bool = True, backing_up: bool = False) -> float:
        within = -self.margin_km < distance_km < (self.farthest_km if backing_up else self.far_km)
        return distance_km if measured and within else math.nan


class Confirmation(NamedTuple):
    agreed: bool
    distance_km: float


class ConfirmedDistance(Stage):
    """Operates while it is enabled and one of several distances is close to an independent estimate.

    `distance_km` is the last one that was confirmed.
    """

    kind = "confirmed_distance"
    units = {"distance_km": "km"}
    within_km: float = setting(gt=0, doc="The most that the two may differ")
    to_km: float = setting("line.length_km", doc="A greater distance is never confirmed")
    confirmed_km: float = state(0.0)

    def step(self, distance_km: Floats, estimate_km: float, enable: bool = True) -> Confirmation:
        gap = self.within_km
        for k in range(len(distance_km)):
            if enable and distance_km[k] <= self.to_km and abs(distance_km[k] - estimate_km) < gap:
                gap, self.confirmed_km = abs(distance_km[k] - estimate_km), distance_km[k]
        return Confirmation(gap < self.within_km, self.confirmed_km)

    def explain(self, inputs: Mapping[str, Any]) -> str:
        nearest = np.nanargmin(np.abs(inputs["distance_km"] - inputs["estimate_km"]))
        return f"{inputs['distance_km'][nearest]:.1f} km agrees with an independent {inputs['estimate_km']:.1f} km"


class DistanceZone(Stage):
    """Operates while it is enabled and a distance is between two limits, by at least its error if it has one."""

    kind = "distance_zone"
    from_km: float = setting(0.0, doc="The nearer limit")
    to_km: float = setting(doc="The farther limit")
    most_error_km: float = setting("0.1 * line.length_km", gt=0, doc="A vaguer estimate counts for nothing")

    def step(self, distance_km: float, enable: bool = True, error_km: float = 0.0) -> bool:
        inside = self.from_km + error_km <= distance_km <= self.to_km - error_km
        return enable and inside and error_km < self.most_error_km

    def explain(self, inputs: Mapping[str, Any]) -> str:
        error = f" ± {inputs['error_km']:.1f}" if inputs["error_km"] else ""
        return f"{inputs['distance_km']:.1f}{error} km is within {self.from_km:.1f} to {self.to_km:.1f} km"
