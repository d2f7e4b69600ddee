"""Choosing between a relay's measuring paths."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from relayfw import Stage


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
