"""The whole line relay, working both breakers."""

from functools import cache

import pytest

from breaker_stories import locked_out, stories
from phasor_waveforms import operated
from relayfw import Events, Fault, Relay
from shared_data import ROOT

TEMPORARY = Fault("BG", at=0.4, rf=2, temporary_ms=100)
PERMANENT = Fault("BG", at=0.4, rf=2)
NO_DATA = {"data_channel.loss": 1}
NO_CHANNEL = NO_DATA | {"channel.loss": 1}
CHANNELS = [
    pytest.param({}, id="sound"),
    pytest.param(NO_DATA, id="no-data", marks=pytest.mark.long),
    pytest.param(NO_CHANNEL, id="none", marks=pytest.mark.long),
]


@cache
def relay(network, settings):
    return Relay("line-relay", network, settings=dict(settings))


def run(fault, duration_ms, settings=None, network=None, **events):
    chosen = relay(network, tuple((settings or {}).items()))
    return chosen.simulate(fault, events=Events(**events), duration_ms=duration_ms, breaker_ms=40)


def assert_nothing_trips(result):
    assert (result.trip, result.remote.trip, result.breakers) == (False, False, ())


@pytest.mark.parametrize("settings", CHANNELS)
def test_a_temporary_earth_fault_opens_one_pole_at_each_end_and_recloses(settings):
    result = run(TEMPORARY, 1200, settings)
    assert stories(result) == ["open B, close B"] * 2
    assert (result.phases, result.remote.phases) == ("B", "B")


@pytest.mark.parametrize("settings", CHANNELS)
def test_a_permanent_one_recloses_once_then_opens_three_poles_and_locks_out(settings):
    result = run(PERMANENT, 1400, settings)
    assert stories(result) == ["open B, close B, open ABC"] * 2
    assert result.breakers[-1].time_ms < 900
    assert locked_out(result) == [True, True]


@pytest.mark.parametrize("settings", CHANNELS)
def test_a_second_fault_in_the_dead_time_opens_three_poles(settings):
    result = run(TEMPORARY, 1000, settings, faults=[{"type": "CG", "time_ms": 300, "temporary_ms": 20}])
    assert stories(result) == ["open ABC"] * 2
    assert result.breakers[-1].time_ms < 400


def test_a_fault_between_phases_is_reclosed_on_three_poles_one_end_after_the_other():
    result = run(Fault("BC", at=0.9, temporary_ms=100), 900)
    assert stories(result) == ["open ABC, close ABC"] * 2
    assert [each.end for each in result.breakers if each.action == "close"] == ["local"] * 3 + ["remote"] * 3


def test_a_stuck_breaker_is_backed_up():
    result = run(TEMPORARY, 900, stuck=[{"breaker": "local", "poles": "B"}])
    assert result.signal("failure.backup")[-1]
    assert stories(result) == ["open AC", "open ABC"]


@pytest.mark.parametrize("settings", CHANNELS)
def test_the_parallel_lines_reclosing_trips_nothing(settings):
    switching = [
        {"breaker": "line.parallel", "action": action, "poles": poles, "time_ms": time_ms}
        for action, poles, time_ms in (("open", "A", 60), ("close", "A", 700), ("open", "ABC", 760))
    ]
    assert_nothing_trips(run(Fault("AG", on="parallel", at=0.1), 1000, settings, switching=switching))


@pytest.mark.parametrize("settings", CHANNELS)
def test_a_blown_fuse_trips_nothing(settings):
    result = run(None, 1200, settings, fuses=[{"end": "local", "phases": "A", "time_ms": 10}])
    assert_nothing_trips(result)
    assert result.signal("loss_of_potential")[-1]


@pytest.mark.long
def test_a_transformers_inrush_trips_nothing():
    switching = [{"breaker": "transformer.town", "action": "close"}]
    assert_nothing_trips(run(None, 1200, network="untransposed-220kv", switching=switching))


@pytest.mark.parametrize(
    ("settings", "tripped_by", "within_ms"),
    [
        ({}, "waves", 4),
        pytest.param({"fast.pilot_on": False}, "differential.phase", 30, marks=pytest.mark.long),
        pytest.param(NO_DATA, "permissive", 40, marks=pytest.mark.long),
        pytest.param(NO_CHANNEL, "z2.timed", 340, marks=pytest.mark.long),
    ],
)
def test_a_fault_at_the_far_end_falls_to_the_next_element(settings, tripped_by, within_ms):
    result = run(Fault("AG", at=0.95), 400, settings)
    assert (result.tripped_by, result.phases) == (tripped_by, "A")
    assert result.trip_ms < within_ms


@pytest.mark.long
def test_a_channel_that_misaligns_the_ends_trips_nothing_and_brings_pott_in():
    settings = {"data_channel_ms": 6, "data_channel.asymmetry_ms": 10}
    assert_nothing_trips(run(Fault("ABC", on="beyond", at=0.1), 150, settings))
    assert "POTT" in operated(result := run(Fault("AG", at=0.95), 150, settings))
    assert stories(result) == ["open A"] * 2


@pytest.mark.long
def test_with_every_element_switched_off_nothing_trips():
    switches = """
        fast.pilot_on fast.zone_on differential.on pott_on zone1_on zone2_on zone3_on switch_onto_fault_on
        overcurrent.instant_on overcurrent.phase_on overcurrent.earth_on directional.earth_on directional.negative_on
    """
    assert_nothing_trips(run(Fault("AG", at=0.1), 1500, dict.fromkeys(switches.split(), False)))


@pytest.mark.long
def test_the_unit_relay_fits_on_the_dsks_chip_and_recloses():
    small = Relay(ROOT / "examples/unit-relay.toml", target="dsk")
    assert small.budget.ram_bytes + small.budget.program_bytes < 65_536
    assert not small.budget.warnings
    result = small.simulate(PERMANENT, duration_ms=1000, breaker_ms=40)
    assert stories(result) == ["open B, close B, open ABC"] * 2
    assert result.distance_km is None


@pytest.mark.long
@pytest.mark.parametrize(
    ("settings", "fault", "tripped_by"),
    [
        ({}, Fault("AG", at=0.6, rf=30), None),
        ({"z1.reach": 0.75}, Fault("AG", at=0.6, rf=30), "z1.timed"),
        ({"z1.reach": 0.75}, Fault("AG", at=0.85, rf=10), None),
        ({"z2.element.shape": "quadrilateral", "zone2_ms": 100}, Fault("AG", at=0.8, rf=25), "z2.timed"),
        ({"zone2_ms": 100}, Fault("AG", at=0.8, rf=25), None),
        ({"z2.reach": -0.25, "zone2_ms": 100}, Fault("BC", on="bus1", rf=1), "z2.timed"),
        ({"z2.reach": -0.25, "zone2_ms": 100}, Fault("BC", at=0.95), None),
        ({"zone3_reach": -0.25, "zone3_ms": 100}, Fault("BC", on="bus1", rf=1), "z3.timed"),
    ],
    ids=str,
)
def test_each_zone_has_its_own_shape_and_direction(settings, fault, tripped_by):
    assert relay(None, tuple((NO_CHANNEL | settings).items())).simulate(fault, duration_ms=145).tripped_by == tripped_by


@pytest.mark.long
def test_the_grids_end_recloses_three_poles_when_the_first_end_has_only_a_plant():
    result = run(Fault("BC", temporary_ms=20), 1700, network="plant-230kv")
    assert stories(result) == ["open ABC, close ABC"] * 2
    assert [each.end for each in result.breakers if each.action == "close"] == ["remote"] * 3 + ["local"] * 3
