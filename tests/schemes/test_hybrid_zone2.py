"""Pathirana's algorithm 2, and the transfer trip that it was published against."""

from functools import cache

import pytest

from relayfw import Fault, Relay

relay = cache(Relay)


def fault(kind, km, angle=90):
    return Fault(kind, at=km / 537, angle=angle)


def test_a_three_phase_fault_at_500_km_trips_6_ms_before_the_transfer_trip():
    ours, theirs = (relay(name).simulate(fault("ABCG", 500)) for name in ("hybrid-zone2", "transfer-trip"))
    assert (ours.tripped_by, theirs.tripped_by, theirs.remote.tripped_by) == ("accelerated", "channel", "zone1")
    assert ours.trip_ms <= theirs.trip_ms - 6
    assert ours.distance_km == pytest.approx(500, abs=9.6)
    assert theirs.trip_ms == pytest.approx(20.4, abs=1)
    assert theirs.trip_ms - theirs.remote.trip_ms == pytest.approx(10 + 1.8, abs=0.1)


def test_with_no_echo_zone_2_waits_30_cycles():
    result = relay("hybrid-zone2").simulate(fault("BC", 490), duration_ms=560)
    assert result.tripped_by == "zone2_delayed"
    assert 500 < result.trip_ms < 530


def test_a_wave_distance_alone_does_not_trip():
    result = relay("hybrid-zone2").simulate(Fault("ABCG", at=0.9, rf=150))
    assert result.signal("wave").any()
    assert not result.trip
