import subprocess
import tomllib
from dataclasses import replace
from importlib.resources import files
from pathlib import Path

import numpy as np
import pytest

import relayfw
from relayfw import Fault, Terminal, Waveforms
from relayfw_targets.fixed_point import calibration

TYPES = ["AG", "BG", "CG", "AB", "BC", "CA", "ABG", "BCG", "CAG", "ABC", "ABCG"]
SCHEMES = sorted(
    each.name.removesuffix(".toml") for each in files("relayfw_schemes").iterdir() if each.name.endswith(".toml")
)


def derived(folder, *lines):
    path = folder / "mine.toml"
    path.write_text("\n".join(["[scheme]", 'extends = "modal"', *lines, ""]), encoding="utf-8")
    return path


def saturations(result):
    return [each for each in result.warnings if "saturated" in each]


def faults_away_from_the_reach(network, count):
    random = np.random.default_rng(2024)
    lines = [network.protected] * 6 + list(network.lines)
    while count:
        fault = Fault(str(random.choice(TYPES)), str(random.choice(lines)), *(random.random(3) * (1, 20, 360)))
        if not (fault.is_internal(network) and abs(fault.at - 0.8) < 0.05):
            count -= 1
            yield fault


def test_modal_fits_the_published_processor(cli):
    budget = cli("check", "modal", "--target", "tms32010", "--json").json["budget"]
    assert budget["fits"]
    assert budget["cycles_worst"] <= budget["cycles_available"] == 6944
    # One cycle of three replica voltages is 36 words by itself.
    assert 2 * 36 < budget["ram_bytes"] <= budget["ram_available_bytes"] == 2 * 144
    assert budget["program_bytes"] <= budget["program_available_bytes"] == 2 * 4096
    assert "model" in budget["method"]
    assert "estimate.per_unit" in budget["binary_points"]
    assert not budget["warnings"]


def test_sachdev_and_kollas_form_costs_at_least_five_more_divisions(modal):
    budget = relayfw.Relay("modal-sachdev-kolla", target="tms32010").budget
    assert budget.stages["estimate"] >= modal.budget.stages["estimate"] + 5 * 16
    assert budget.cycles_worst > modal.budget.cycles_worst


def test_hybrid_is_refused_with_the_reason_and_no_sweep(cli, monkeypatch):
    monkeypatch.setattr(calibration, "calibration_faults", None)
    outcome = cli("run", "hybrid", "--target", "tms32010", "--json")
    assert outcome.status == 3
    assert "the 325 in a sampling period" in outcome.json["error"]
    assert "words of RAM" in outcome.json["error"]


def test_an_int_that_no_word_holds_is_an_overrun(monkeypatch):
    monkeypatch.setenv("RELAYFW_CC", "none")
    with pytest.raises(relayfw.BudgetError, match='stage "counters" needs the int 40,000'):
        relayfw.Relay("modal", target="tms32010", settings={"counters.rearm_count": 40_000})


@pytest.mark.parametrize("count", [100, pytest.param(1000, marks=pytest.mark.long)])
def test_modal_agrees_with_sim(modal, count):
    sim = relayfw.Relay("modal")
    pairs = [(modal.simulate(x), sim.simulate(x)) for x in faults_away_from_the_reach(modal.network, count)]
    assert 0.3 < np.mean([exact.trip for _, exact in pairs]) < 0.7
    assert np.mean([(a.trip, a.trip_ms, a.phases) == (b.trip, b.trip_ms, b.phases) for a, b in pairs]) >= 0.99


def test_signals_are_whole_words_in_engineering_units(modal):
    result, exact = modal.simulate(), relayfw.Relay("modal").simulate()
    step = 2.0 ** -modal.budget.binary_points["voltage_modes.out"]
    words = result.signal("voltage_modes") / step
    assert np.array_equal(words, np.round(words))
    np.testing.assert_allclose(result.signal("voltage_modes"), exact.signal("voltage_modes"), atol=100)
    assert result.distance_km == pytest.approx(exact.distance_km, abs=0.5)
    assert np.isnan(result.signal("distance")[0])
    assert not saturations(result)


def test_a_dead_line_never_trips(modal):
    time_s = np.arange(-1000, 3000) / 30720
    result = modal.run(Waveforms(Terminal(time_s, np.zeros((len(time_s), 6))), None, 60.0))
    assert not result.trip
    assert np.isnan(result.signal("distance")).all()


def test_an_overruled_point_is_used_and_its_saturation_is_reported_for_that_run_alone(tmp_path):
    relay = relayfw.Relay(derived(tmp_path, "[target.tms32010]", "estimate.weight = 0"), target="tms32010")
    assert relay.budget.binary_points["estimate.weight"] == 0
    result = relay.simulate()
    assert result.signal("estimate.weight").max() == 32767
    assert any('"estimate.weight" saturated' in each and '"estimate.weight" = -1' in each for each in result.warnings)
    assert not saturations(relay.simulate(Fault("AG", rf=1e6)))


@pytest.mark.long
def test_check_warns_when_sixteen_bits_change_the_decisions(cli):
    outcome = cli("check", "modal", "--target", "tms32010", "--set", "target.tms32010.adc.out=-20", "--json")
    assert any("that sim trips for" in each for each in outcome.json["warnings"])


@pytest.mark.long
def test_an_input_beyond_the_calibration_is_reported(modal):
    waveforms = relayfw.simulate(modal.network, Fault("ABC", at=0.0, angle=0))
    narrow = relayfw.Relay("modal", target="tms32010", settings={"target.tms32010.adc.out": -2})
    assert any('"adc.out" saturated' in each for each in narrow.run(waveforms).warnings)


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ('"estimate.per_unti" = 3', 'did you mean "estimate.per_unit"'),
        ("estimat.per_unit = 3", 'did you mean "estimate.per_unit"'),
        ("estimate.per_unit = 1.5", "a whole number from -100 to 100, not 1.5"),
        ("estimate.per_unit = true", "a whole number"),
        ("estimate.per_unit = 4000", "not 4000"),
        ("counters.reach = 16", "has to hold 0.8, so its binary point can be 15 at most"),
    ],
)
def test_a_bad_overrule_is_refused_with_its_line(cli, tmp_path, line, cause):
    outcome = cli("check", derived(tmp_path, "[target.tms32010]", line), "--target", "tms32010", "--json")
    assert outcome.status == 2
    assert "mine.toml:4" in outcome.json["error"]
    assert cause in outcome.json["error"]


def test_the_points_of_the_released_export_can_still_be_pasted(tmp_path, modal):
    listing = Path(__file__).with_name("modal-0.1.0-points.toml").read_text("utf-8")
    relay = relayfw.Relay(derived(tmp_path, listing), target="tms32010")
    pinned, used = tomllib.loads(listing)["target"]["tms32010"], relay.budget.binary_points
    [warning] = relay.budget.warnings
    assert '"start.least"' in warning
    for name, point in pinned.items():
        assert f'"{name}"' in warning or used.get(name, used.get(f"{name}.values")) == point
    result = relay.simulate()
    assert result.trip
    assert result.trip_ms == modal.simulate().trip_ms


def test_a_point_for_a_local_that_has_gone_is_warned_of(tmp_path):
    [warning] = relayfw.Relay(
        derived(tmp_path, "[target.tms32010]", "start.least = 0"), target="tms32010"
    ).budget.warnings
    assert 'mine.toml:4: the stages\' code has no "start.least"' in warning


def test_a_point_follows_its_stage_to_a_new_name(tmp_path):
    base = derived(tmp_path, "[renamed]", 'old = "estimate"')
    relay = relayfw.Relay(base, target="tms32010", settings={"target.tms32010.old.weight": -9})
    assert relay.budget.binary_points["estimate.weight"] == -9


def test_the_export_passes_its_self_test_and_its_points_can_be_pasted_back(cli, tmp_path, modal, check_export):
    check_export(modal.target, modal.plan)
    out = tmp_path / "out"
    assert cli("build", "modal", "--target", "tms32010", "--out", out).status == 0
    done = subprocess.run(["make", "-C", out, "test"], capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stdout + done.stderr
    [bench] = modal.target.load([modal.plan]).compiled.benches
    assert (out / "relay.c").read_text(encoding="utf-8") == bench.files["relay.c"]
    listing = (out / "binary-points.toml").read_text(encoding="utf-8")
    assert tomllib.loads(listing)["target"]["tms32010"] == modal.budget.binary_points
    assert relayfw.Relay(derived(tmp_path, listing), target="tms32010").budget == modal.budget


@pytest.mark.long
def test_a_record_is_replayed_with_the_points_of_a_simulation(cli, tmp_path, modal):
    assert cli("simulate", "spc-230kv", "--fault", "BC", "--at", "0.3", "--out", tmp_path / "bc").status == 0
    result = modal.replay(tmp_path / "bc-local.cfg")
    assert (result.trip, result.phases) == (True, "BC")
    assert modal.target.budget(result.playback.plans[0]).binary_points == modal.budget.binary_points


@pytest.mark.long
def test_the_sweep_is_cached_and_a_damaged_cache_is_made_again(modal, tmp_path, monkeypatch):
    monkeypatch.setattr(calibration, "cache_folder", lambda: tmp_path)
    first = calibration.calibrate(modal.plan, modal.target)
    [path] = tmp_path.iterdir()
    path.write_text(path.read_text()[:50])
    assert calibration.calibrate(modal.plan, modal.target) == first
    written = path.stat().st_ino
    assert calibration.calibrate(modal.plan, modal.target) == first
    assert path.stat().st_ino == written


@pytest.mark.long
def test_a_network_with_no_source_is_calibrated_with_stand_ins(modal):
    relay = relayfw.Relay("modal", replace(modal.network, sources=type(modal.network.sources)()), "tms32010")
    assert any("no source" in each for each in relay.warnings)
    assert relay.run(relayfw.simulate(modal.network, Fault("CA", at=0.4))).trip


def test_with_no_compiler_it_checks_and_says_why_it_cannot_run(cli, monkeypatch):
    monkeypatch.setenv("RELAYFW_CC", "none")
    assert cli("check", "modal", "--target", "tms32010").status == 0
    outcome = cli("run", "modal", "--target", "tms32010", "--json")
    assert outcome.status == 2
    assert "needs a C compiler" in outcome.json["error"]


@pytest.mark.long
@pytest.mark.parametrize("scheme", SCHEMES)
def test_every_shipped_scheme_lowers_to_clean_integer_c(scheme, modal, check_export, monkeypatch):
    # The sweep would take most of the time, and only moves the shifts.
    monkeypatch.setattr("relayfw_targets.fixed_point.target.calibrate", lambda plan, target: {})
    check_export(modal.target, relayfw.Relay(scheme).plan)
