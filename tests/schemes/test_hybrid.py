"""The hybrid relay against Pathirana's table, ngspice's records, and itself on every target."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from relayfw import Fault, Relay, read_record
from shared_data import ROOT, SHARED, needs_shared

LENGTH_KM = 537
WAVE_TRIPS = [
    ("AG", 325, 90, 5.4),
    ("BG", 270, 60, 5.2),
    ("CG", 245, 45, 5.1),
    ("ABG", 425, 90, 5.8),
    ("CA", 490, 90, 5.96),
    ("ABCG", 325, 90, 5.4),
    ("CAG", 95, 90, 4.7),
]
OTHERS = [
    ("CG", 195, 4, {"zone1"}),
    ("AG", 220, 154, {"zone1", "wave"}),
    ("BG", 25, 270, {"zone1"}),
    ("ABCG", 525, 90, {None}),
]


@cache
def relay(target="sim"):
    return Relay("hybrid", target=target)


def fault(kind, km, angle):
    return Fault(kind, at=km / LENGTH_KM, angle=angle)


def test_the_main_job(cli):
    result = cli("run", ROOT / "schemes/hybrid.toml", "--target", "dsk", "--json").json
    assert (result["trip"], result["tripped_by"], result["phases"], result["remote"]) == (True, "wave", "ABC", None)
    assert result["trip_ms"] == pytest.approx(5.4, abs=0.5)
    assert result["distance_km"] == pytest.approx(325, abs=10)
    assert result["budget"]["fits"]
    assert result["budget"]["cycles_worst"] <= result["budget"]["cycles_available"] == 150_000_000 // 15360
    summary = cli("run", ROOT / "schemes/hybrid.toml", "--target", "dsk").out
    assert all(each in summary for each in ("TRIP at", "by wave", "is within", "TW32F", "fits"))


@pytest.mark.parametrize(("kind", "km", "angle", "published_ms"), WAVE_TRIPS)
def test_published_wave_trips(kind, km, angle, published_ms):
    result = relay().simulate(fault(kind, km, angle))
    assert (result.tripped_by, result.phases) == ("wave", Fault(kind).phases)
    assert result.trip_ms == pytest.approx(published_ms, abs=0.5)
    assert result.distance_km == pytest.approx(km, abs=10)


@pytest.mark.parametrize(("kind", "km", "angle", "paths"), OTHERS)
def test_published_cases_without_a_good_echo(kind, km, angle, paths):
    assert relay().simulate(fault(kind, km, angle)).tripped_by in paths


@pytest.mark.parametrize("target", ["dsk", pytest.param("python", marks=pytest.mark.long)])
@pytest.mark.parametrize("case", [each[:3] for each in WAVE_TRIPS + OTHERS])
def test_every_target_trips_on_the_same_sample(case, target):
    ours, reference = relay(target).simulate(fault(*case)), relay().simulate(fault(*case))
    assert replace(ours.local, distance_km=None) == replace(reference.local, distance_km=None)
    assert (ours.distance_km or 0) == pytest.approx(reference.distance_km or 0, rel=1e-4)


def test_the_interpreter_agrees_on_the_default_fault():
    assert relay("python").simulate(duration_ms=8).trip_ms == relay().simulate().trip_ms


@needs_shared
@pytest.mark.parametrize(("name", "km", "published_ms"), [("abcg-325km", 325, 5.4), ("bg-270km", 270, 5.2)])
def test_ngspice_records_trip_as_published(name, km, published_ms):
    result = relay("dsk").replay(SHARED / f"records/dorsey-{name}-local.cfg")
    assert result.tripped_by == "wave"
    assert result.trip_ms == pytest.approx(published_ms, abs=0.5)
    assert result.distance_km == pytest.approx(km, abs=10)


@needs_shared
@pytest.mark.parametrize(
    ("scheme", "network", "path", "channels"),
    [
        ("hybrid", None, "records/dorsey-abcg-325km-local.cfg", None),
        ("distance", "networks/spc-230kv.toml", "records/spc-ag-half-local.cfg", None),
        ("distance", "public/networks/field-2020.toml", "public/field/ag-2020-local.CFG", "VAY,VBY,VCY,IAW,IBW,ICW"),
    ],
)
def test_a_record_cut_off_at_the_reported_trip_still_trips(scheme, network, path, channels):
    chosen, record = Relay(scheme, network and SHARED / network), read_record(SHARED / path)
    whole = chosen.replay(record, channels=channels)
    kept = np.count_nonzero(record.time_s <= whole.trip_ms * 1e-3 + 1e-12)
    analog = tuple(replace(each, values=each.values[:kept]) for each in record.analog)
    cut = replace(record, time_s=record.time_s[:kept], analog=analog, digital=(), rates=())
    assert chosen.replay(cut, channels=channels).trip_ms == whole.trip_ms
