"""The exported float32 C neither drifts on load nor fills with subnormal numbers on a dead line."""

import platform
import runpy
from pathlib import Path

import pytest

endure = runpy.run_path(str(Path(__file__).parents[2] / "benchmarks" / "endurance.py"))["endure"]


@pytest.mark.parametrize("scheme", ["mho", *(pytest.param(n, marks=pytest.mark.long) for n in ("hybrid", "modal"))])
def test_after_an_hour_of_load_a_fault_trips_as_usual(scheme):
    outcome = endure(scheme)
    assert outcome.load_trips == 0
    assert outcome.aged_trip_tick == outcome.fresh_trip_tick is not None
    assert outcome.drift < 1e-3
    assert outcome.subnormals == 0 or platform.machine().lower() not in ("x86_64", "amd64")
