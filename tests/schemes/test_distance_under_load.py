"""Resistive faults while the line carries a heavy load or a swing, judged by the trip alone."""

import pytest

from relayfw import Events, Fault, Relay, load_network, simulate
from relayfw.grid.vary import with_load_angle, with_source_scale

MOOSE = load_network("moose-400kv")


@pytest.fixture(scope="module")
def relay():
    return Relay("distance", MOOSE, settings={"zone2_ms": 100})


@pytest.mark.parametrize("kind", ["AG", "BC", "ABC"])
def test_exported_load_does_not_bring_a_resistive_fault_into_zone_1(relay, kind):
    # The far end's infeed lags, so the fault's resistance looks like a negative reactance.
    exporting = with_load_angle(with_source_scale(MOOSE, local=0.1, remote=0.1), 60)
    inside, beyond = (relay.run(simulate(exporting, Fault(kind, at=at, rf=4), duration_ms=90)) for at in (0.5, 0.82))
    assert (inside.trip, beyond.trip) == (True, False)


def test_an_earth_fault_with_more_than_an_arcs_voltage_is_cleared_during_a_swing(relay):
    fault = {"time_ms": 350, "type": "AG", "at": 0.2, "rf": 8}
    result = relay.run(simulate(MOOSE, None, duration_ms=550, events=Events(swing={"slip_hz": 0.5}, faults=[fault])))
    assert result.trip
    assert 350 < result.trip_ms < 350 + 100 + 60, "zone 2's delay, and three cycles to measure"
