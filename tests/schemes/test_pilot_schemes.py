"""The two-ended schemes: pott, dcb and line-differential."""

import csv
from dataclasses import replace
from functools import cache

import pytest

from relayfw import Events, Fault, Relay, Terminal, load_network, simulate
from relayfw.extension.shipped_files import shipped
from relayfw.grid.vary import with_load_angle, with_source_scale
from relayfw.study.sweep import sweep
from relayfw.testing import run_stage
from shared_data import SHARED, needs_shared

DIRECTIONAL = ("pott", "dcb")
TWO_ENDED = (*DIRECTIONAL, "line-differential")
PARALLEL = load_network("parallel-230kv")


@cache
def relay(scheme, network="parallel-230kv", settings=()):
    return Relay(scheme, network, settings=dict(settings))


def run(scheme, fault, network=PARALLEL, settings=None, **events):
    chosen = relay(scheme, network.name, tuple((settings or {}).items()))
    return chosen.run(simulate(network, fault, events=Events(**events)))


def ends(result):
    return result.trip, result.remote.trip


@pytest.mark.parametrize("scheme", TWO_ENDED)
@pytest.mark.parametrize("fault", [Fault("BC", at=1), Fault("ABC", at=0), Fault("CG", at=0.7, rf=200)], ids=str)
def test_both_ends_trip_for_the_whole_line_and_for_high_resistance(scheme, fault):
    result = run(scheme, fault)
    assert max(result.trip_ms, result.remote.trip_ms) < 50
    assert result.phases == result.remote.phases == fault.phases


@pytest.mark.parametrize("scheme", TWO_ENDED)
@pytest.mark.parametrize("fault", [Fault("AG", at=0.95), Fault("ABC", at=0.9), Fault("BG", at=0.95, rf=60)], ids=str)
def test_current_reversal_does_not_trip(scheme, fault):
    clearing = Events().opening("line.parallel:bus2", 50).opening("line.parallel:bus1", 130)
    result = run(scheme, Fault(fault.type, "parallel", fault.at, fault.rf), switching=clearing.switching)
    assert ends(result) == (False, False)
    if scheme in DIRECTIONAL and not fault.rf:
        assert result.signal("fault.direction.forward").any()
        assert result.signal("fault.direction.reverse").any()


@pytest.mark.long
@pytest.mark.parametrize("scheme", TWO_ENDED)
@pytest.mark.parametrize("failure", [{"channel.outage_from_ms": 12}, {"channel.loss": 0.2}], ids=str)
def test_a_failing_channel_does_not_trip(scheme, failure):
    for fault in (Fault("AG", on="bus2"), Fault("ABC", on="bus1"), None):
        assert ends(run(scheme, fault, settings=failure)) == (False, False)
    if scheme in DIRECTIONAL:
        assert run(scheme, Fault("AG", at=0.5), settings=failure).trip


@pytest.mark.long
def test_an_end_with_only_load_behind_it_echoes_and_trips():
    radial = with_source_scale(load_network("double-circuit-400kv"), remote=1e4)
    result = run("pott", Fault("ABC", at=0.95), radial, opened=["line.parallel", "line.beyond", "shunt.bank"])
    assert (result.tripped_by, result.remote.tripped_by) == ("permissive", "weak_infeed.answer")
    assert result.remote.phases == "ABC"


@pytest.mark.long
@pytest.mark.parametrize("scheme", DIRECTIONAL)
def test_a_fault_behind_a_weak_end_does_not_trip(scheme):
    weak = with_source_scale(load_network("moose-400kv"), remote=1e4)
    for kind in ("AG", "ABC"):
        assert ends(run(scheme, Fault(kind, on="m"), weak)) == (False, False)


def test_an_open_end_echoes_and_does_not_trip():
    result = run("pott", Fault("AG", at=0.95), opened=["remote"])
    assert (result.tripped_by, result.remote.trip) == ("permissive", False)


@pytest.mark.parametrize("scheme", TWO_ENDED)
def test_an_open_pole_under_load_does_not_trip(scheme):
    opening = [{"breaker": "local", "action": "open", "poles": "B"}]
    assert ends(run(scheme, None, with_load_angle(PARALLEL, 40), switching=opening)) == (False, False)


@pytest.mark.long
def test_cts_that_saturate_in_a_pole_slip_do_not_look_like_an_earth_fault():
    network = with_load_angle(with_source_scale(load_network("composite-33kv"), local=0.5, remote=0.5), 17)
    slip = simulate(network, None, duration_ms=800, events=Events(swing={"slip_hz": -1.85}, angle=39))
    saturating = {"transducers.ct.kind": "saturating_ct"}
    assert ends(Relay("pott", network, settings=saturating).run(slip)) == (False, False)
    # The swing's block must hold even where the restraint has faded.
    result = Relay("pott", network, settings=saturating | {"fault.negative.restraint_ms": 0.01}).run(slip)
    assert (result.signal("fault.negative.fed") & result.signal("fault.negative.fed", "remote")).any()
    assert ends(result) == (False, False)


def test_charging_current_is_compensated():
    result = run("line-differential", None, load_network("dorsey-500kv"))
    uncompensated = result.signal("dft[3:6]")[-1] + result.signal("dft[3:6]", "remote")[-1]
    compensated = result.signal("channel.own")[-1] + result.signal("channel.received")[-1]
    assert abs(uncompensated).min() > 1000
    assert abs(compensated).max() < 10
    assert not result.signal("secure").any()


@pytest.mark.parametrize("remanence", [0.6, 0.8])
def test_one_saturated_ct_does_not_trip_the_differential(remanence):
    waveforms = simulate(load_network("moose-400kv"), Fault("AG", on="m", angle=0), duration_ms=150)
    time_s, vi = waveforms.local.time_s, waveforms.local.vi.copy()
    core = {"knee_v": 150, "remanence": remanence}
    rate_hz = 1 / (time_s[1] - time_s[0])
    vi[:, 3] = run_stage("saturating_ct", {"x": vi[:, 3]}, core, rate_hz=rate_hz, network="moose-400kv", mode="float64")
    saturated = replace(waveforms, local=Terminal(time_s, vi))
    assert ends(relay("line-differential", "moose-400kv").run(saturated)) == (False, False)
    blind_at_first = (("channel.outage_from_ms", -5), ("channel.outage_until_ms", 40))
    assert ends(relay("line-differential", "moose-400kv", blind_at_first).run(saturated)) == (False, False)
    assert Relay("line-differential", "moose-400kv", settings={"element.secure_slope": 0.2}).run(saturated).trip


@pytest.mark.long
@pytest.mark.parametrize(("scheme", "trips"), [("pott", False), ("dcb", False), ("line-differential", True)])
def test_asymmetry_trips_only_the_differential(scheme, trips):
    # 6 ms is 54° of error. Load alone then gives |Idiff| / Σ|I| = sin 27°, over twice the slope.
    loaded = with_load_angle(PARALLEL, 40)
    assert run(scheme, None, loaded, {"channel.asymmetry_ms": 6}).trip == trips
    assert ends(run(scheme, Fault("AG", at=0.9), settings={"channel.asymmetry_ms": 6})) == (True, True)


@pytest.mark.long
@pytest.mark.parametrize("network", shipped("network"))
@pytest.mark.parametrize(("study", "cases"), [("default", 200), ("security", 150)])
def test_no_false_trip_in_the_studies(network, study, cases):
    result = sweep(["distance", *TWO_ENDED], network, study, cases=cases, seed=7, jobs=1)
    assert [row.repeat for row in result if row.status in ("false_trip", "failed")] == []
    if study == "default":
        bolted = [row for row in result if row.internal and row.rf == 0 and row.scheme != "distance"]
        assert len(bolted) > 60
        assert [row.repeat for row in bolted if not row.trip or row.wrong_phase] == []


@needs_shared
@pytest.mark.long
@pytest.mark.parametrize("scheme", TWO_ENDED)
def test_the_ngspice_records(scheme):
    for case in csv.DictReader((SHARED / "records/cases.csv").read_text().splitlines()):
        chosen = relay(scheme, case["network"])
        result = chosen.replay(*(SHARED / f"records/{case['name']}-{end}.cfg" for end in ("local", "remote")))
        assert ends(result) == (case["on"] == chosen.network.protected,) * 2, case["name"]


def public_cases(folder):
    cases = csv.DictReader((SHARED / "public/cases.csv").read_text().splitlines())
    return [case for case in cases if case["local"].startswith(folder) and not case["name"].startswith("wave")]


def replay(chosen, case):
    local, remote = (SHARED / "public" / case[end] for end in ("local", "remote"))
    return chosen.replay(local, remote, channels=case["channels"])


@needs_shared
@pytest.mark.long
@pytest.mark.parametrize("scheme", ["pott", "line-differential"])
def test_both_ends_trip_for_the_field_faults(scheme):
    for case in public_cases("field"):
        result = replay(Relay(scheme, SHARED / f"public/networks/{case['network']}.toml"), case)
        assert result.phases == result.remote.phases == case["phases"]


@needs_shared
@pytest.mark.long
def test_the_differential_is_right_on_every_t400l_event():
    chosen = Relay("line-differential", SHARED / "public/networks/t400l-500kv.toml")
    for case in public_cases("t400l"):
        result = replay(chosen, case)
        assert result.phases == result.remote.phases == (case["phases"] or None)
        assert ends(result) == (case["internal"] == "1",) * 2


@needs_shared
@pytest.mark.long
@pytest.mark.parametrize("scheme", DIRECTIONAL)
def test_no_external_t400l_event_trips_once_the_series_capacitor_is_declared(scheme, tmp_path):
    capacitor = '\n[series_capacitor.bank]\nline = "main"\nat = 1.0\nx_ohm = 49\n'
    (tmp_path / "line.toml").write_text((SHARED / "public/networks/t400l-500kv.toml").read_text() + capacitor)
    chosen = Relay(scheme, tmp_path / "line.toml")
    assert [ends(replay(chosen, case)) for case in public_cases("t400l") if case["internal"] == "0"] == [
        (False, False)
    ] * 7
