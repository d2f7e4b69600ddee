"""A scheme's figures, gathered row by row in memory that does not grow with the number of rows."""

import math
from bisect import bisect_right
from collections import Counter, defaultdict
from dataclasses import dataclass
from itertools import accumulate
from typing import Any

from relayfw.study.row import Row

CONFIDENCE = 0.95
FAILURES = ("false_trip", "failed", "wrong_phase", "missed")
MOST_KEPT = 100
"""Of each kind of failure. The CSV has them all."""


@dataclass(frozen=True)
class Proportion:
    count: int
    of: int

    @property
    def value(self) -> float | None:
        return self.count / self.of if self.of else None

    @property
    def bounds(self) -> tuple[float, float]:
        """Clopper and Pearson's exact two-sided interval."""
        from scipy.special import betaincinv

        tail, others = (1 - CONFIDENCE) / 2, self.of - self.count
        low = float(betaincinv(self.count, others + 1, tail)) if self.count else 0.0
        return low, float(betaincinv(self.count + 1, others, 1 - tail)) if others else 1.0

    def as_json(self) -> dict[str, Any]:
        low, high = self.bounds
        return {"value": self.value, "low": low, "high": high, "count": self.count, "of": self.of}


class Histogram(Counter[float]):
    def percentile(self, percent: float) -> float | None:
        """Interpolated between neighbours, as numpy's is."""
        if not self:
            return None
        values = sorted(self)
        ends = list(accumulate(self[value] for value in values))
        rank = percent / 100 * (ends[-1] - 1)
        below, above = (values[bisect_right(ends, each)] for each in (math.floor(rank), math.ceil(rank)))
        return round(below + (above - below) * (rank % 1), 6)


class Metrics:
    def __init__(self) -> None:
        self.counts: Counter[str] = Counter()
        """By status, and "wrong_phase" among those that are "tripped"."""
        self.groups: defaultdict[str, Counter[str]] = defaultdict(Counter)
        self.trip_ms = Histogram()
        self.location_error_km = Histogram()
        self.failures: dict[str, list[Row]] = {kind: [] for kind in FAILURES}
        self.farthest_trip: float | None = None
        self.nearest_bolted_miss: float | None = None
        self.phases_judged = 0

    def add(self, row: Row) -> None:
        for kind in [row.status, *(["wrong_phase"] if row.wrong_phase else [])]:
            self.counts[kind] += 1
            self.groups[row.group][kind] += 1
            if kind in FAILURES and len(self.failures[kind]) < MOST_KEPT:
                self.failures[kind].append(row)
        self.phases_judged += row.wrong_phase is not None
        if row.status == "tripped" and row.trip_ms is not None:
            self.trip_ms[round(row.trip_ms, 3)] += 1
            if row.distance_km is not None and row.fault_km is not None:
                self.location_error_km[float(f"{abs(row.distance_km - row.fault_km):.3g}")] += 1
        if row.position is not None:
            if row.trip and (self.farthest_trip is None or row.position > self.farthest_trip):
                self.farthest_trip = row.position
            nearer = self.nearest_bolted_miss is None or row.position < self.nearest_bolted_miss
            if row.status == "missed" and row.rf == 0 and nearer:
                self.nearest_bolted_miss = row.position

    @property
    def dependability(self) -> Proportion:
        """Internal faults that were tripped."""
        return Proportion(self.counts["tripped"], self.counts["tripped"] + self.counts["missed"])

    @property
    def security(self) -> Proportion:
        """External faults and other disturbances that were not."""
        return Proportion(self.counts["restrained"], self.counts["restrained"] + self.counts["false_trip"])

    def as_json(self) -> dict[str, Any]:
        percents = {"min": 0, "median": 50, "p90": 90, "p99": 99, "max": 100}
        return {
            "internal": {
                "cases": self.dependability.of,
                "tripped": self.counts["tripped"],
                **{f"{name}_ms": self.trip_ms.percentile(each) for name, each in percents.items()},
                "wrong_phase": self.counts["wrong_phase"] if self.phases_judged else None,
            },
            "external": {"cases": self.security.of, "tripped": self.counts["false_trip"]},
            "failed": self.counts["failed"],
            "unscored": self.counts["unscored"],
            "dependability": self.dependability.as_json(),
            "security": self.security.as_json(),
            "reach": {"farthest_trip": self.farthest_trip, "nearest_bolted_miss": self.nearest_bolted_miss},
            "location_error": {
                "cases": self.location_error_km.total(),
                **{f"{name}_km": self.location_error_km.percentile(each) for name, each in percents.items()},
            },
            "groups": {name: dict(sorted(counts.items())) for name, counts in self.groups.items()},
            "failures": {
                kind: [{"case": row.case, "repeat": row.repeat, "error": row.error} for row in rows]
                for kind, rows in self.failures.items()
            },
        }
