"""The hybrid relay that accepts a wave distance only when a fit to the waveforms agrees."""

from functools import cache
from statistics import median

import pytest

from relayfw import Fault, Relay
from relayfw.study.sweep import sweep

relay = cache(Relay)


@pytest.mark.parametrize("kind", ["AG", "BC", "CAG", "ABC"])
def test_it_trips_by_waves_near_the_far_end_for_every_sort_of_fault(kind):
    result = relay("hybrid-secure").simulate(Fault(kind, at=0.9))
    assert (result.tripped_by, result.phases) == ("wave", Fault(kind).phases)
    assert result.trip_ms < 10
    assert result.distance_km == pytest.approx(0.9 * 537, abs=5)


def test_a_false_echo_from_the_far_bus_is_not_confirmed():
    result = relay("hybrid-secure").simulate(Fault("AG", "forbes"))
    assert (result.signal("waves") < 0.9 * 537).any()
    assert not result.trip


def test_faults_whose_ringing_has_a_node_on_the_line_do_not_trip():
    for fault in (Fault("AG", "FC", 0.89, 6, 41), Fault("CG", "forbes", rf=96, angle=296)):
        assert not relay("hybrid-secure").simulate(fault).trip


def test_with_no_reflection_behind_it_the_fit_trips_alone():
    result = relay("hybrid-secure", protect="DF:forbes").simulate(Fault("BC", at=0.6))
    assert result.tripped_by == "fitted"


def check_study(result):
    pairs = list(zip(result.rows("hybrid-secure"), result.rows("distance"), strict=True))
    assert [ours.repeat for ours, _ in pairs if ours.status in ("false_trip", "failed")] == []
    zone1 = [(ours, theirs) for ours, theirs in pairs if theirs.tripped_by == "zone1"]
    assert [ours.repeat for ours, _ in zone1 if not ours.trip] == []
    assert median(ours.trip_ms for ours, _ in zone1) <= 0.75 * median(theirs.trip_ms for _, theirs in zone1)
    return pairs


@pytest.mark.long
def test_a_sample_of_the_study():
    check_study(sweep(["hybrid-secure", "distance"], study="line-end", cases=80, jobs=1))


@pytest.mark.long
def test_the_whole_study():
    rows = [ours for ours, _ in check_study(sweep(["hybrid-secure", "distance"], study="line-end"))]
    assert sum(not row.internal for row in rows) == 10_000
    far = [row.trip for row in rows if row.group == "bolted-80-to-95"]
    assert sum(far) >= 0.7 * len(far) > 0
