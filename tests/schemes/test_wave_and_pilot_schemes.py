"""The wave and pilot schemes on ngspice's records, on every shipped network, and on the DSP."""

import csv
from functools import cache

import pytest

from grid_helpers import has_plant
from relayfw import Fault, Relay
from relayfw.extension.shipped_files import shipped
from shared_data import SHARED, needs_shared

DERIVED = ["hybrid-zone2", "transfer-trip", "hybrid-secure", "directional", "directional-nonblocking"]
RECORDS = SHARED / "records"

relay = cache(Relay)


def recorded_cases(network):
    with (RECORDS / "cases.csv").open(encoding="utf-8") as file:
        rows = [row for row in csv.DictReader(file) if row["network"] == network]
    assert rows
    return {
        row["name"]: Fault(row["fault"], row["on"], *(float(row[key]) for key in ("at", "rf_ohm", "angle_deg")))
        for row in rows
    }


def replayed(scheme, name):
    return relay(scheme).replay(RECORDS / f"{name}-local.cfg", RECORDS / f"{name}-remote.cfg")


@pytest.mark.long
@needs_shared
@pytest.mark.parametrize("scheme", ["hybrid", "distance", *DERIVED])
def test_it_decides_on_ngspices_records_as_on_our_simulation(scheme):
    for name, fault in recorded_cases(relay(scheme).network.name).items():
        theirs = replayed(scheme, name)
        ours = relay(scheme).simulate(fault, duration_ms=1e3 * theirs.waveforms.local.time_s[-1])
        for simulated, recorded in [
            (ours.local, theirs.local),
            *([(ours.remote, theirs.remote)] if ours.remote else []),
        ]:
            for key in ("trip", "tripped_by", "phases", "poles"):
                assert getattr(recorded, key) == getattr(simulated, key), (name, key)
            assert recorded.trip_ms == pytest.approx(simulated.trip_ms, abs=0.6), name


@needs_shared
def test_only_the_secure_hybrid_sees_the_bc_fault_at_490_km():
    assert not replayed("hybrid", "dorsey-bc-490km").trip
    secure = replayed("hybrid-secure", "dorsey-bc-490km")
    assert (secure.tripped_by, secure.phases) == ("wave", "BC")
    assert secure.distance_km == pytest.approx(490, abs=5)
    assert not replayed("hybrid-secure", "dorsey-ag-beyond").trip


@pytest.mark.long
@pytest.mark.parametrize("scheme", DERIVED)
def test_it_fits_the_dsk_and_decides_there_as_on_the_host(scheme):
    host, dsk = relay(scheme).simulate(), Relay(scheme, target="dsk").simulate()
    assert dsk.budget.fits
    assert (dsk.tripped_by, dsk.poles) == (host.tripped_by, host.poles)
    assert dsk.trip_ms == pytest.approx(host.trip_ms, abs=0.3)


@pytest.mark.long
@pytest.mark.parametrize("network", shipped("network"))
@pytest.mark.parametrize("scheme", DERIVED)
def test_it_runs_unedited_on_every_network(scheme, network):
    elsewhere = Relay(scheme, network, "dsk")
    assert elsewhere.budget.fits
    assert elsewhere.simulate(Fault("AB", at=0.3)).trip or has_plant(network)
    assert not elsewhere.simulate(Fault("AG", f"bus.{elsewhere.network.local_bus}", rf=30)).trip
