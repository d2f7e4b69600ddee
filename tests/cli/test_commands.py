import comtrade
import numpy as np
import pytest

from relayfw import Relay, read_record
from shared_data import SHARED, needs_shared

SIX = ["trip", "trip_ms", "tripped_by", "phases", "poles", "distance_km"]


def test_what_a_run_does_not_produce_is_null(cli):
    result = cli("run", "distance", "--on", "beyond", "--json").json
    assert [result[key] for key in (*SIX, "remote", "budget", "warnings")] == [False, *[None] * 7, []]


def test_a_flag_that_is_left_out_takes_the_default_faults_value(cli):
    result = cli("run", "hybrid", "--fault", "gca", "--json").json
    assert (result["phases"], result["distance_km"]) == ("AC", pytest.approx(325, abs=10))


def test_protect_moves_the_relay_and_at_still_counts_from_the_from_bus(cli):
    result = cli("run", "distance", "--protect", "main:m", "--at", "0.7", "--json").json
    assert result["distance_km"] == pytest.approx(30, abs=1.5)


def test_set_changes_a_setting_and_a_delayed_zone_needs_a_longer_run(cli):
    assert not cli("run", "distance", "--set", "reach=0.4", "--json").json["trip"]
    late = cli("run", "distance", "--set", "reach=0.4", "--set", "zone2_ms=200", "--duration-ms", 300, "--json").json
    assert late["tripped_by"] == "zone2"
    assert 200 < late["trip_ms"] < 230


def test_check_gives_the_budget_only_for_a_processor(cli):
    assert cli("check", "hybrid", "--json").json["budget"] is None
    budget = cli("check", "hybrid", "--target", "dsk", "--json").json["budget"]
    assert budget["fits"]
    assert budget["ram_bytes"] > 6 * 256 * 4
    assert budget["stages"]["correlator"] > 0
    assert "antialias" not in budget["stages"]


def test_simulate_writes_both_ends_and_they_replay(cli, tmp_path):
    options = ["--fault", "BG", "--at", 0.3]
    assert cli("simulate", "moose-400kv", *options, "--rate", 4000, "--out", tmp_path / "case.1").status == 0
    for end in ("local", "remote"):
        record = comtrade.load(str(tmp_path / f"case.1-{end}.cfg"))
        assert record.analog_channel_ids == ["VA", "VB", "VC", "IA", "IB", "IC"]
        assert record.cfg.sample_rates[0][0] == 4000
    replayed = cli("run", "distance", "--record", tmp_path / "case.1-local.cfg", "--json").json
    assert replayed["phases"] == "B"
    assert replayed["trip_ms"] == pytest.approx(cli("run", "distance", *options, "--json").json["trip_ms"], abs=1.3)


@needs_shared
def test_simulate_agrees_with_ngspice_sample_by_sample(cli, tmp_path):
    cli("simulate", "moose-400kv", "--fault", "AG", "--rf", 20, "--angle", 45, "--out", tmp_path / "case")
    ours, theirs = read_record(tmp_path / "case-remote.cfg"), read_record(SHARED / "records/moose-ag-50km-remote.cfg")
    current = np.interp(theirs.time_s, ours.time_s, ours.analog[3].values)
    assert np.sqrt(np.mean((current - theirs.analog[3].values) ** 2)) < 0.005 * abs(current).max()


def test_save_writes_what_comtrade_reads_back(cli, tmp_path):
    assert (
        cli("run", "hybrid", "--save", tmp_path / "run", "--signal", "dft[3]", "--signal", "waves.incoming").status == 0
    )
    saved, result = comtrade.load(str(tmp_path / "run.cfg")), Relay("hybrid").simulate()
    analog = dict(zip(saved.analog_channel_ids, map(np.array, saved.analog), strict=True))
    incoming = result.signal("waves.incoming")
    np.testing.assert_allclose(analog["waves.incoming"], incoming, atol=1e-4 * abs(incoming).max())
    np.testing.assert_allclose(analog["dft[3].im"], result.signal("dft[3]").imag, atol=1)
    trip = np.array(saved.status[saved.status_channel_ids.index("TRIP")])
    assert 1e3 * (saved.time[trip.argmax()] - saved.trigger_time) == pytest.approx(result.trip_ms, abs=0.01)
    assert cli("run", "hybrid", "--record", tmp_path / "run.cfg", "--json").json["tripped_by"] == "wave"


@needs_shared
@pytest.mark.parametrize(("name", "year", "phases", "real_ms"), [("ag", 2020, "A", 3.2), ("cag", 2019, "AC", 8.6)])
def test_distance_trips_in_zone_1_on_field_faults(cli, name, year, phases, real_ms):
    arguments = ["run", "distance", "--network", SHARED / f"public/networks/field-{year}.toml"]
    arguments += ["--record", SHARED / f"public/field/{name}-{year}-local.CFG"]
    result = cli(*arguments, "--channels", "VAY,VBY,VCY,IAW,IBW,ICW", "--json").json
    assert (result["tripped_by"], result["phases"]) == ("zone1", phases)
    assert result["record"]["recorded_trip_ms"] == pytest.approx(real_ms, abs=0.1)
    assert f"tripped at {real_ms}" in cli(*arguments, "--channels", "VAY,VBY,VCY,IAW,IBW,ICW").out


@pytest.mark.parametrize(
    ("arguments", "shown"),
    [
        ("stages", "updown_counter"),
        ("stages updown_counter", "threshold"),
        ("schemes", "dorsey-500kv"),
        ("targets", "dsk"),
        ("graph hybrid", "480"),
        ("graph hybrid --format mermaid", "flowchart"),
        ("graph hybrid --format dot", "digraph"),
        ("check hybrid --target dsk", "correlator"),
        ("--version", "relayfw 0."),
        ("", "simulate"),
    ],
)
def test_listings(cli, arguments, shown):
    outcome = cli(*arguments.split())
    assert (outcome.status, outcome.err) == (0, "")
    assert shown in outcome.out
