import csv
import shlex
from dataclasses import replace

import pytest

from grid_helpers import has_plant
from relayfw import Fault, InputError, load_network, load_scheme, simulate
from relayfw.extension.shipped_files import shipped
from relayfw.grid.vary import Loading
from relayfw.study import processes
from relayfw.study.dispatch import KILLED_ITS_WORKER
from relayfw.study.relays import Relays
from relayfw.study.sweep import sweep

EVERYTHING = """
    [every]
    cases = 1
    at = { from = 0.1, to = 0.6 }
    angle = { from = -180, to = 180 }
    [group.sources]
    sir = { from = 0.1, to = 1 }
    remote_source_scale = 2
    load_angle_deg = { from = -20, to = -10 }
    settings = { reach = { from = 0.7, to = 0.9 }, transducers.vt = { damping = "active", kind = "cvt" } }
    [group.disturbed]
    frequency_offset_hz = -1.5
    noise = { voltage_pu = 0.004, current_pu = 0.01 }
    harmonics = [{ order = 5, magnitude_pu = 0.02 }]
    [group.reversal]
    on = "parallel"
    clear = { time_ms = 20 }
    evolve = { time_ms = 30, on = "protected" }
    breaker_ms = 10
    [group.energising]
    type = "none"
    switch = { breaker = "local", action = "energise" }
    [group.swing]
    type = "none"
    swing = { slip_hz = 5 }
    duration_ms = 150
    [group.bus]
    on = "local-bus"
"""


def test_the_json_has_the_promised_keys(cli):
    outcome = cli("sweep", "hybrid", "distance", "--cases", 20, "--seed", 1, "--jobs", 1, "--json")
    assert outcome.status == 0
    assert outcome.json["network"] == "dorsey-500kv"
    assert "different networks" in outcome.json["warnings"][0]
    assert list(outcome.json["schemes"]) == ["hybrid", "distance"]
    for figures in outcome.json["schemes"].values():
        assert figures["internal"]["cases"] == figures["external"]["cases"] == 10
        assert 0 < figures["internal"]["tripped"] <= 10
        assert 0 < figures["internal"]["median_ms"] <= figures["internal"]["p99_ms"]
        assert figures["external"]["tripped"] == len(figures["failures"]["false_trip"])


def test_each_rows_line_repeats_it_exactly(cli, study):
    options = {"protect": "main:bus2", "settings": {"front_pu": "0.05 + 0.04"}, "jobs": 1}
    rows = list(sweep("hybrid", "parallel-230kv", study(EVERYTHING), **options))
    assert sum(row.local_ms is not None for row in rows) >= 4
    for row in rows:
        again = cli(*shlex.split(row.repeat)[1:], "--json").json
        assert again["trip_ms"] == pytest.approx(row.local_ms, abs=1e-6), row.repeat
        assert again["distance_km"] == pytest.approx(row.distance_km, abs=1e-4), row.repeat


def test_failures_are_printed_as_lines_that_run(cli, over, study):
    file = study("[group.g]\ntype = 'ABC'\non = 'remote-bus'")
    [line] = [each for each in cli("sweep", over, "--study", file).out.splitlines() if "relayfw run" in each]
    assert "--plugin over.py" in line
    assert cli(*shlex.split(line, comments=True)[1:], "--json").json["trip"]


def test_a_scheme_gets_the_same_rows_alone_as_in_company(over, study, folder):
    slow = (folder / over).read_text().replace('in.x = "adc"', 'in.x = "change"')
    (folder / "slow.toml").write_text(f'{slow}\n[stage.change]\nkind = "comb"\nin.x = "adc"\ncycles = 20\n')
    file = study("[group.g]\ncases = 6\nnoise = { current_pu = 0.1 }\nfrequency_offset_hz = [0, 2]\nrf = 40")
    together = sweep(["slow.toml", over], study=file, jobs=1)
    for name in ("over", "slow"):
        assert list(together.rows(name)) == list(sweep(f"{name}.toml", study=file, jobs=1))


@pytest.mark.long
def test_the_files_are_the_same_however_it_ran(over, folder, monkeypatch):
    sweep(over, cases=40, jobs=1, out="one")
    sweep(over, cases=40, jobs=3, out="forked")
    monkeypatch.setattr(processes, "START_METHOD", "spawn")
    sweep(over, cases=40, jobs=2, out="spawned")
    for name in ("cases.csv", "summary.json"):
        assert len({(folder / out / name).read_bytes() for out in ("one", "forked", "spawned")}) == 1
    assert (folder / "one" / "report.html").stat().st_size


def test_processes_give_the_rows_of_one(over):
    assert list(sweep(over, cases=40, jobs=3)) == list(sweep(over, cases=40, jobs=1))


def test_a_case_that_raises_or_kills_its_worker_is_failed_and_the_rest_go_on(over, study):
    file = study(f"[group.g]\ntype = 'ABC'\nsettings.over.trouble = {[0] * 20 + [1, 0, 0, 2] + [0] * 20}")
    result = sweep(over, study=file, jobs=2)
    rows = list(result)
    assert [row.case for row in rows] == list(range(44))
    assert [(row.case, row.trip) for row in rows if row.status != "tripped"] == [(20, None), (23, None)]
    assert "a bug" in rows[20].error
    assert rows[23].error == KILLED_ITS_WORKER
    figures = result.as_json()["schemes"]["over"]
    assert (figures["internal"]["cases"], figures["internal"]["tripped"], figures["failed"]) == (42, 42, 2)
    assert "2 cases failed" in result.warnings[-1]


def test_a_sweep_in_which_every_case_fails_is_an_error(study):
    file = study("[group.g]\ntype = 'AG'\nload_angle_deg = 180\nsir = 0.01\nremote_sir = 0.01")
    with pytest.raises(InputError, match=r"every case failed.*protective_level_kv"):
        sweep("hybrid", "compensated-500kv", file)


def test_names_stay_text_in_a_spreadsheet(over, study, folder):
    (folder / over).rename("=cmd.toml")
    file = study("[group.'@SUM(1,\"2\")']\ntype = 'AG'\n[group.\"'a\\nb\"]\ntype = 'AG'\nangle = -30")
    rows = list(sweep("=cmd.toml", study=file, jobs=1, out="out"))
    with (folder / "out" / "cases.csv").open(newline="") as text:
        cells = [(each["scheme"], each["group"], each["angle"]) for each in csv.DictReader(text)]
    assert cells == [("'=cmd", '\'@SUM(1,"2")', "90.0"), ("'=cmd", "''a b", "-30.0")]
    assert [(row.scheme, row.group) for row in rows] == [("=cmd", '@SUM(1,"2")'), ("=cmd", "'a b")]


def test_a_relay_is_made_again_only_if_it_reads_the_sources(over):
    networks = [Loading(sir=sir).applied_to(load_network("moose-400kv")) for sir in (0.1, 1, 10)]
    relays = Relays(load_scheme(over), "sim")
    assert len({id(relays.get({}, each)) for each in networks}) == 1
    for reads in ("abs(system.local_z1 / line.z1)", "max(2, abs(system.local_z1 / line.z1))"):
        made = [relays.get({"pickup_a": reads}, each) for each in networks]
        assert made[2].plan.graph.nodes["over"].stage.level == pytest.approx(10)
        assert relays.get({"pickup_a": reads}, networks[0]) is made[0]


def test_set_overrides_the_study_and_optional_settings_may_be_lacking(over, study):
    file = study("[group.g]\ntype = 'ABC'\nsettings.pickup_a = 1e9\noptional_settings.transducers.vt.kind = 'cvt'")
    assert [row.status for row in sweep(over, study=file)] == ["missed"]
    result = sweep(over, study=file, settings={"pickup_a": 1500})
    assert [row.status for row in result] == ["tripped"]
    assert "transducers.vt.kind" in result.warnings[0]


def test_setting_another_kind_drops_the_studys_settings_for_that_stage():
    [row] = sweep("hybrid", study="security", cases=1, settings={"transducers.vt.kind": "ideal_transducer"})
    assert row.status != "failed"
    assert "ct.remanence" in row.settings
    assert "vt." not in row.settings


def test_objects_that_no_command_line_can_name_are_warned_of(over):
    network = replace(load_network("moose-400kv"), voltage_kv=380)
    result = sweep(load_scheme(over, {"pickup_a": 900}), network, cases=1)
    assert sum("lines that repeat" in each for each in result.warnings) == 2


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["--cases", 0], "from 1 to"),
        (["--cases", 10**12], "from 1 to"),
        (["--seed", -1], "0 or more"),
        (["--jobs", 0], "from 1 to"),
        (["--jobs", 2, "--scheduler", "tcp://127.0.0.1:1"], "not both"),
        (["--study", "securty"], '"security"'),
        (["--study", "study.toml"], "study.toml:2"),
        (["--set", "pickup_a=-1"], "above 0"),
        (["--out", "over.py"], "is a file"),
        (["--restart"], "needs --out"),
        (["over.toml"], "twice"),
    ],
)
def test_bad_input_is_refused(cli, over, study, arguments, words):
    study("[group.g]\nsettings.pickup = 5")
    outcome = cli("sweep", over, *arguments, "--json")
    assert outcome.status == 2
    assert words in outcome.json["error"]


@pytest.mark.long
@pytest.mark.parametrize("network", shipped("network"))
def test_every_shipped_study_runs_on_every_shipped_network(network):
    for name in shipped("study"):
        if name == "inverters" and not has_plant(network):
            with pytest.raises(InputError, match='nothing for its "plant_mva"'):
                sweep("hybrid", network, name)
            continue
        result = sweep("hybrid", network, name, cases=330 if name == "security" else 40, jobs=1)
        counts = result.schemes["hybrid"].counts
        assert counts["failed"] == counts["unscored"] == 0, result.warnings
        assert counts["restrained" if name == "equipment" else "tripped"]  # That study has no internal fault.
        if name in ("default", "security"):
            assert counts["restrained"]


@pytest.mark.parametrize("name", ["moose-400kv", "untransposed-220kv", "plant-230kv"])
def test_measuring_the_buses_changes_nothing_else_so_schemes_may_share_a_simulation(name):
    without, measured = (simulate(load_network(name), Fault("BCG"), bus_voltage=each) for each in (False, True))
    assert (without.local.vi == measured.local.vi).all() and (without.remote.vi == measured.remote.vi).all()
