"""The modal, ABCD and differential-equation relays on ngspice's records, and on networks other than their own."""

import csv

import pytest

from grid_helpers import has_plant
from relayfw import Fault, Relay
from relayfw.extension.shipped_files import shipped
from shared_data import SHARED, needs_shared

MODAL = {"spc-abc-half": True, "spc-ag-half": True, "spc-bc-beyond": False}
COMPOSITE = {"composite-ag-10ohm": True, "composite-bc-cable": True, "composite-ag-past-reach": False}
TRIPS = {
    "modal": MODAL,
    "modal-1440": MODAL,
    "modal-sachdev-kolla": MODAL,
    "modal-secure": MODAL,
    "abcd": COMPOSITE | {"composite-ag-past-reach": True},
    "abcd-infeed": COMPOSITE,
    "quadrilateral": COMPOSITE | {"composite-ag-past-reach": True},
    "mho": COMPOSITE | {"composite-ag-10ohm": False},
    "differential-equation": {"moose-ag-50km": True},
}


@pytest.mark.long
@needs_shared
@pytest.mark.parametrize("scheme", TRIPS)
def test_it_decides_on_a_record_as_on_our_own_simulation(scheme):
    relay = Relay(scheme)
    with (SHARED / "records" / "cases.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if row["network"] == relay.network.name]
    decided = {}
    for row in rows:
        ours = relay.simulate(Fault(row["fault"], row["on"], *(float(row[k]) for k in ("at", "rf_ohm", "angle_deg"))))
        theirs = relay.replay(SHARED / "records" / f"{row['name']}-local.cfg")
        assert (theirs.trip, theirs.phases) == (ours.trip, ours.phases), row["name"]
        assert theirs.trip_ms == pytest.approx(ours.trip_ms, abs=2.1e3 / relay.plan.graph.adc_rate_hz)
        decided[row["name"]] = theirs.trip
    assert decided == TRIPS[scheme]


@pytest.mark.long
@pytest.mark.parametrize("scheme", TRIPS)
def test_it_runs_unedited_on_every_network_within_the_dsks_budget(scheme):
    assert Relay(scheme, target="dsk").simulate().trip
    for network in shipped("network"):
        relay = Relay(scheme, network)
        allowed = ("B", None) if has_plant(network) else ("B",)
        assert relay.simulate(Fault("BG", at=0.2)).phases in allowed, network
