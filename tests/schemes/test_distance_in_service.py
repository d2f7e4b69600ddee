"""The phasor schemes when breakers close, zones are switched off, and networks are unlike the shipped ones."""

from functools import cache
from pathlib import Path

import numpy as np
import pytest

from phasor_waveforms import injected, phases
from relayfw import Events, Fault, Loading, Relay, load_network, simulate

NETWORKS = Path(__file__).parent / "networks"
MOOSE = load_network("moose-400kv")
REAL_TRANSDUCERS = {"transducers.vt.kind": "cvt", "transducers.ct.kind": "saturating_ct"}
CYCLE_MS = 20
long = pytest.mark.long


@cache
def relay(scheme="distance", **settings):
    return Relay(scheme, MOOSE, settings=settings)


def switching(*operations, **others):
    listed = [dict(zip(("breaker", "action", "time_ms"), each, strict=True)) for each in operations]
    return Events(switching=listed, **others)


@pytest.mark.parametrize(
    ("scheme", "fault"),
    [
        ("distance", Fault("AG", at=0.5)),
        ("distance", Fault("BC", at=0.95)),
        ("distance", Fault("ABC", at=0.2, rf=5)),
        pytest.param("pott", Fault("AG", at=0.5), marks=long),
    ],
)
def test_closing_onto_a_fault_that_the_far_end_feeds_trips_within_two_cycles(scheme, fault):
    result = relay(scheme).simulate(fault, events=switching(("local", "close", 200)), duration_ms=270)
    assert 200 < result.trip_ms < 200 + 2 * CYCLE_MS
    assert result.phases == fault.phases
    assert not result.signal("loss_of_potential")[-1]


@pytest.mark.parametrize("lost", ["A", "BC"])
def test_closing_onto_load_with_a_failed_vt_does_not_trip(lost):
    events = switching(("local", "close", 200), fuses=[{"end": "local", "phases": lost, "time_ms": 0}])
    result = relay().simulate(None, events=events, duration_ms=600)
    assert abs(result.signal("tracked.i")[-1]).min() > 200
    assert not result.trip
    assert result.signal("loss_of_potential")[-1]


def test_a_line_that_went_dead_with_its_fault_gives_the_phase_and_the_distance_on_closing():
    events = switching(("remote", "open", 60), ("local", "close", 500))
    result = relay().simulate(Fault("AG", at=0.5), events=events, duration_ms=600)
    assert (result.phases, result.distance_km) == ("A", pytest.approx(50, abs=2))


@pytest.mark.parametrize(
    "reaches",
    [
        pytest.param({"zone3_reach": 0}, marks=long),
        pytest.param({"zone3_reach": -0.2}, marks=long),
        {"zone2_reach": 0, "zone3_reach": 0},
    ],
    ids=str,
)
def test_zone_1_and_its_swing_blocking_need_no_other_zone(reaches):
    waveforms = simulate(MOOSE, Fault("AG", at=0.5))
    result = relay(**reaches).run(waveforms)
    assert (result.tripped_by, result.trip_ms) == ("zone1", relay().run(waveforms).trip_ms)
    assert not result.signal("overreaching.zone3").any()
    assert not relay(**reaches).simulate(None, events=Events(swing={"slip_hz": 2}), duration_ms=550).trip


@long
def test_a_zone_that_is_off_does_not_pick_up_for_a_reversed_voltage():
    volts = phases(MOOSE.voltage_base_v)
    result = relay(zone2_reach=0, zone3_reach=0).run(injected((volts, 0 * volts), (-0.1 * volts, -volts / 10j), 60))
    assert result.signal("overreaching.not_load")[-1].all()
    assert not result.signal("overreaching.mho3").any()


@long
@pytest.mark.parametrize("kind", ["AG", "BC"])
def test_zone_3_looks_backwards(kind):
    reversed_zone = relay(zone3_reach=-0.2, zone3_ms=100)
    behind = reversed_zone.simulate(Fault(kind, on="s", rf=1), duration_ms=160)
    assert (behind.tripped_by, behind.trip_ms) == ("zone3", pytest.approx(115, abs=15))
    assert not reversed_zone.simulate(Fault(kind, on="m"), duration_ms=160).trip


def test_every_trip_is_held_until_its_current_has_stopped():
    events = switching(("line", "open", 60), ("local", "close", 400))
    result = relay().simulate(Fault("ABC", at=0.5), events=events, duration_ms=650, breaker_ms=30)
    assert abs(result.signal("tracked.i")[-1]).max() < 10
    assert not result.signal("trip")[-1]
    # With no breaker, zone 1 drops out when it forgets the pre-fault, and zone 2 has yet to time out.
    result = relay().simulate(Fault("ABC", at=0.5), duration_ms=250)
    assert not result.signal("zone1")[-1].any()
    assert result.signal("trip")[result.time_ms() >= result.trip_ms].all()


@long
@pytest.mark.parametrize("scheme", ["pott", "dcb"])
def test_an_end_whose_fault_resistance_the_other_end_magnifies_trips(scheme):
    chosen = Relay(scheme, NETWORKS / "strong-remote-220kv.toml")
    result = chosen.simulate(Fault("ABC", at=0.99, rf=3.3))
    assert not result.signal("overreaching.zone2")[-1].any()
    assert max(result.trip_ms, result.remote.trip_ms) < 3 * CYCLE_MS
    outside = chosen.simulate(Fault("ABC", on="r", rf=3.3), duration_ms=290)
    assert outside.signal("pilot.phase_infeed").any()
    assert not (outside.trip or outside.remote.trip)


@long
@pytest.mark.parametrize("own_share", [0.4, 0])
def test_an_earthed_load_does_not_trip_zone_1_for_two_phases_to_earth_on_the_far_bus(own_share):
    # With no share, the sound phase's loop picks up late and is taken for a swing, which the second guard must survive.
    settings = REAL_TRANSDUCERS | {"transducers.vt.damping": "passive", "transducers.ct.remanence": 0.6}
    settings["overreaching.own_share"] = own_share
    chosen = Relay("pott", NETWORKS / "cable-feeder-66kv.toml", settings=settings, loading=Loading(source_scale=3))
    result = chosen.simulate(Fault("ABG", on="s", rf=2.7, angle=32), duration_ms=200)
    assert result.signal("overreaching.arcing.AG", "remote").any() == (own_share == 0)
    assert not (result.trip or result.remote.trip)


@long
@pytest.mark.parametrize("scheme", ["pott", "dcb"])
def test_a_harmonic_at_which_the_line_resonates_is_no_negative_sequence(scheme):
    loading = Loading(source_scale=0.5, remote_source_scale=0.5, load_angle_deg=-9.671)
    chosen = Relay(scheme, NETWORKS / "long-400kv.toml", settings=REAL_TRANSDUCERS, loading=loading)
    noise = {"voltage_pu": 0.002, "current_pu": 0.005, "seed": 339798}
    events = Events(frequency_offset_hz=-1.7164, harmonics=[{"order": 5, "magnitude_pu": 0.01}], noise=noise)
    result = chosen.simulate(Fault("CA", at=0.4442, rf=7.6517, angle=62.22), events=events)
    before = result.time_ms() < 0
    assert result.signal("fault.negative.fed")[before][-64:].all()
    assert not result.signal("pilot.forward")[before].any()
    assert min(result.trip_ms, result.remote.trip_ms) > 0


def test_a_distance_that_is_far_off_the_line_is_null():
    result = relay().simulate(Fault("AG", on="beyond", at=0.9))
    assert result.signal("fault.distance_km")[-1] > 130
    assert np.isnan(result.signal("believable_km")[[0, -1]]).all()
    backup = relay().simulate(Fault("AB", on="beyond", at=0.9), duration_ms=1060)
    assert backup.tripped_by == "zone3"
    assert backup.distance_km == pytest.approx(145, abs=3)  # 100 km, and 0.9 of the next 50


@long
@pytest.mark.parametrize("scheme", ["distance", "pott", "dcb"])
def test_it_fits_the_memory_on_the_dsks_chip(scheme):
    budget = Relay(scheme, target="dsk").budget
    assert budget.program_bytes + budget.ram_bytes < 65536
