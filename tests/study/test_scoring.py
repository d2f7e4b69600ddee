import numpy as np
import pytest

from relayfw import Decision, Events, Fault, load_network
from relayfw.grid.events import LaterFault, Switching
from relayfw.grid.vary import Loading
from relayfw.study.case import Case
from relayfw.study.metrics import Histogram, Metrics, Proportion
from relayfw.study.row import Row
from relayfw.study.score import score

NETWORK = load_network("parallel-230kv")
INSIDE, OUTSIDE = Fault("AG", "main", 0.3), Fault("AG", "parallel")
THEN_INSIDE = Events(faults=[LaterFault(time_ms=20, type="BG", on="main")])
CLOSING = Events(opened=["remote"], switching=[Switching(breaker="local", action="close", time_ms=5)])
FAR_CLOSING = Events(opened=["local"], switching=[Switching(breaker="remote", action="close")])
NO = Decision(False)


def trip(time_ms, phases=None, poles=None):
    return Decision(True, time_ms, "stage", phases, poles)


def scored(fault, events, local, remote=None, duration_ms=None):
    return score(Case(0, "g", fault, events or Events(), Loading(), {}, duration_ms), NETWORK, local, remote)


@pytest.mark.parametrize(
    ("fault", "events", "local", "remote", "status", "trip_ms"),
    [
        (INSIDE, None, trip(4), None, "tripped", 4),
        (INSIDE, None, NO, None, "missed", None),
        (INSIDE, None, trip(4), trip(7), "tripped", 7),
        (INSIDE, None, trip(4), NO, "missed", None),
        (INSIDE, None, trip(-2), None, "false_trip", -2),
        (INSIDE, None, trip(4), trip(-2), "false_trip", -2),
        (OUTSIDE, None, NO, NO, "restrained", None),
        (OUTSIDE, None, NO, trip(9), "false_trip", 9),
        (Fault("AG", "bus1"), None, trip(9), None, "false_trip", 9),
        (None, None, trip(9), None, "false_trip", 9),
        (None, None, NO, None, "restrained", None),
        (OUTSIDE, THEN_INSIDE, trip(19), trip(25), "false_trip", 19),
        (OUTSIDE, THEN_INSIDE, trip(23), trip(25), "tripped", 5),
        (OUTSIDE, THEN_INSIDE, NO, None, "missed", None),
        (INSIDE, CLOSING, trip(8), NO, "tripped", 3),
        (INSIDE, CLOSING, trip(2), NO, "false_trip", 2),
        (INSIDE, FAR_CLOSING, NO, None, "unscored", None),
        (INSIDE, FAR_CLOSING, NO, trip(3), "tripped", 3),
    ],
)
def test_verdicts(fault, events, local, remote, status, trip_ms):
    fields = scored(fault, events, local, remote)
    assert (fields["status"], fields.get("trip_ms")) == (status, trip_ms)
    assert fields["internal"] == (status in ("tripped", "missed", "unscored"))


def test_a_fault_after_the_end_of_the_run_is_not_missed():
    assert scored(OUTSIDE, THEN_INSIDE, NO, duration_ms=15)["status"] == "restrained"


@pytest.mark.parametrize(
    ("fault", "events", "local", "remote", "wrong"),
    [
        (INSIDE, None, trip(1), None, None),
        (INSIDE, None, trip(1, "A", "ABC"), None, False),
        (INSIDE, None, trip(1, "AB", "ABC"), None, True),
        (INSIDE, None, trip(1, "A", "B"), None, True),
        (INSIDE, None, trip(1, "A", "A"), trip(1, "C", "C"), True),
        (INSIDE, THEN_INSIDE, trip(1, "A", "ABC"), None, False),
        (INSIDE, THEN_INSIDE, trip(1, "A", "A"), None, True),
        (OUTSIDE, THEN_INSIDE, trip(21, "B", "B"), None, False),
        (OUTSIDE, THEN_INSIDE, trip(21, "A", "A"), None, True),
    ],
)
def test_wrong_phases(fault, events, local, remote, wrong):
    assert scored(fault, events, local, remote)["wrong_phase"] is wrong


def test_bounds_are_clopper_and_pearsons():
    assert Proportion(100, 100).bounds == pytest.approx((0.025 ** (1 / 100), 1))
    assert Proportion(0, 20).bounds == pytest.approx((0, 1 - 0.025 ** (1 / 20)))
    assert Proportion(5, 10).bounds == pytest.approx((0.1871, 0.8129), abs=1e-4)
    assert (Proportion(0, 0).value, Proportion(0, 0).bounds) == (None, (0, 1))


def test_percentiles_are_numpys():
    values = np.random.default_rng(1).integers(0, 40, 137) / 4
    for percent in (0, 50, 90, 99, 100):
        assert Histogram(values.tolist()).percentile(percent) == pytest.approx(np.percentile(values, percent))


def test_a_failed_case_is_in_no_figure():
    metrics = Metrics()
    for status, internal, more in [
        ("tripped", True, {"trip": True, "trip_ms": 2.0, "position": 0.5, "fault_km": 50.0, "distance_km": 47.0}),
        ("missed", True, {"position": 0.9, "rf": 0.0}),
        ("missed", True, {"position": 0.1, "rf": 50.0}),
        ("false_trip", False, {"trip": True, "trip_ms": 99.0, "position": 1.2}),
        ("failed", True, {}),
        ("failed", False, {}),
    ]:
        metrics.add(Row(case=0, scheme="s", group="g", status=status, internal=internal, **more))
    figures = metrics.as_json()
    assert [figures["internal"][key] for key in ("cases", "tripped", "median_ms", "p99_ms")] == [3, 1, 2, 2]
    assert (figures["external"], figures["failed"]) == ({"cases": 1, "tripped": 1}, 2)
    assert figures["reach"] == {"farthest_trip": 1.2, "nearest_bolted_miss": 0.9}
    assert figures["location_error"]["median_km"] == 3
