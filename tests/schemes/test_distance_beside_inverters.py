"""The phasor schemes at an end that only an inverter plant feeds."""

from functools import cache

import pytest

from relayfw import Fault, Loading, Relay, load_network, sweep

PLANT = load_network("plant-230kv")


@cache
def relay(scheme):
    return Relay(scheme, PLANT)


def run(scheme, fault, k2):
    return relay(scheme).simulate(fault, network=Loading(plant_k2=k2).applied_to(PLANT), duration_ms=80)


@pytest.mark.parametrize("k2", [0, 2])
@pytest.mark.parametrize(
    "fault",
    [Fault("CAG", at=0.167), Fault("ABC", at=0.5), Fault("BG", at=0.833, rf=10), Fault("AB", at=0.667, rf=5)],
    ids=str,
)
def test_pott_trips_both_ends_with_the_right_phases(fault, k2):
    result = run("pott", fault, k2)
    assert max(result.trip_ms, result.remote.trip_ms) < 45
    assert set(result.phases) == set(result.remote.phases) == set(fault.phases)


@pytest.mark.parametrize("k2", [0, 2])
@pytest.mark.parametrize("fault", [Fault("BC", on="plant", rf=2), Fault("ABG", on="grid", rf=5)], ids=str)
def test_pott_holds_for_either_bus(fault, k2):
    result = run("pott", fault, k2)
    assert not (result.trip or result.remote.trip)


def test_the_plants_own_change_of_power_is_not_taken_for_a_fault_behind_the_relay():
    result = run("pott", Fault("BC", at=0.5), 2)
    assert result.signal("tracked.first_energy")[-1] < 0 < result.signal("tracked.energy")[-1]
    assert result.signal("fault.ahead")[-1]


@pytest.mark.long
@pytest.mark.parametrize("network", ["plant-230kv", "island-230kv"])
def test_the_study_has_no_false_trip_and_zone_1_misses_no_bolted_fault(network):
    result = sweep(["distance", "pott"], network, "inverters", cases=80, seed=7, jobs=1)
    assert [row.repeat for row in result if row.status in ("false_trip", "failed")] == []
    bolted = [row for row in result if row.internal and row.rf == 0 and row.at <= 0.7]
    assert len(bolted) > 10
    assert [row.repeat for row in bolted if not row.trip] == []
