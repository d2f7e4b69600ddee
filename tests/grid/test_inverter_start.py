"""A plant's table, its load flow, and what the rest of the product makes of it."""

import math
import shlex

import pytest

from grid_helpers import shipped
from plant_helpers import BASE_OHM, PER_UNIT, TOWER, TRANSFORMER_PU, grid_pu, plant_network, plant_text, sequences
from relayfw import Events, Fault, InputError, Relay, measure_reach, simulate, solve_phasors, sweep, with_plant
from relayfw.extension.shipped_files import shipped as shipped_files
from relayfw.grid.elements.transformer import Transformer
from relayfw.grid.load_flow import load_flow
from relayfw.grid.plants import flow
from relayfw.grid.quantities import system_data

FORMING = 'power_pu = 0.7\ncontrol = "forming"'
HOLDING = "power_pu = 1\nvoltage_pu = 1\nlimit_pu = 2"
LOAD = '[load.town]\nbus = "grid"\nmw = 60'


def drift_pu(network, **events):
    """A fault that draws nothing makes the controllers run. With no fault, the waveforms are the load flow's."""
    run, steady = (
        simulate(network, None, events=Events(faults=faults, **events), duration_ms=150).local.vi
        for faults in ([{"time_ms": 0.0, "type": "ABC", "rf": 1e12}], [])
    )
    return abs((run - steady) / PER_UNIT).max()


@pytest.mark.parametrize("plant", ["power_pu = -0.6\nreactive_pu = 0.2", HOLDING, FORMING])
@pytest.mark.parametrize("offset_hz", [0.0, -2.5])
def test_it_starts_in_steady_state_on_an_untransposed_line(tmp_path, plant, offset_hz):
    network = plant_network(tmp_path, 4, plant, tie=TOWER, more=LOAD.replace("grid", "star"))
    assert abs(sequences(simulate(network, None).local)[1]) > 1e-4
    assert drift_pu(network, frequency_offset_hz=offset_hz) < 1e-5


@pytest.mark.parametrize("control", ["following", "forming"])
def test_plants_at_both_ends_start_in_steady_state_with_no_source(control):
    network = with_plant(shipped("island-230kv"), control=control)
    assert not network.sources
    assert drift_pu(network, frequency_offset_hz=0.7) < 1e-5


def test_forming_plants_share_an_islands_imbalance_by_their_ratings():
    flows = load_flow(with_plant(shipped("island-230kv"), control="forming", power_pu=0.1)).flows
    extra_pu = -flows["inverter.plant"].mw / 200 - 0.1
    assert extra_pu > 0.1
    assert -flows["inverter.battery"].mw / 500 - 0.25 == pytest.approx(extra_pu)


def test_its_load_flow_is_the_two_bus_closed_form(tmp_path):
    v1, _, i1, _ = sequences(simulate(plant_network(tmp_path, 4, "power_pu = 0.8\nreactive_pu = 0.1"), None).local)
    assert v1 * i1.conjugate() == pytest.approx(0.8 + 0.1j, abs=1e-6)
    drop = (grid_pu(4) + TRANSFORMER_PU) * (0.8 - 0.1j)
    half = 0.5 + drop.real
    # The tie line's charging adds 0.4 %.
    assert abs(v1) == pytest.approx(math.sqrt(half + math.sqrt(half**2 - abs(drop) ** 2)), rel=0.005)


@pytest.mark.parametrize(
    ("scr", "plant", "cause"),
    [
        (0.9, HOLDING, "no load flow carries its power"),
        (1.0, 'power_pu = 1\ncontrol = "forming"', "no load flow carries its power"),
        (1.3, HOLDING, "its load flow is unstable"),
        (2.5, "power_pu = 0.9", 'give it a "voltage_pu"'),
        (20, "power_pu = 1\nvoltage_pu = 1.15", "above its limit_pu of 1.15"),
        (2, "power_pu = 0.5\nk1 = 8", 'unless "k1" is below 4.'),
    ],
)
def test_a_plant_that_cannot_settle_is_named(tmp_path, cli, scr, plant, cause):
    plant_network(tmp_path, scr, plant)
    outcome = cli("run", "distance", "--network", tmp_path / "plant.toml")
    assert outcome.status == 2
    message = " ".join(outcome.err.split())
    assert 'inverter "wind" cannot settle on its grid' in message
    assert cause in message


@pytest.mark.parametrize(("scr", "stable"), [(1.55, True), (1.35, False)])
def test_the_linearisation_agrees_with_the_simulation(tmp_path, monkeypatch, scr, stable):
    verdicts, unstable = [], flow.unstable
    monkeypatch.setattr(flow, "unstable", lambda *arguments: verdicts.append(unstable(*arguments)))
    nudged = simulate(plant_network(tmp_path, scr, HOLDING), Fault("ABC", "tie", rf=3e6), duration_ms=1000)
    assert (abs(abs(sequences(nudged.local)[0]) - 1) < 0.002) == stable
    assert (verdicts == [None]) == stable


def test_a_following_plant_alone_is_no_source():
    network = with_plant(shipped("island-230kv").from_remote_end(), control="following")
    with pytest.raises(InputError, match=r'inverter "plant" cannot settle.*no source or forming plant'):
        simulate(network, Fault())


@pytest.mark.parametrize(
    ("written", "cause"),
    [
        ('control = "folowing"', "following"),
        ("k1 = -1", "k1"),
        ("k2 = 11", "k2"),
        ('k2 = "off"', "k2"),
        ("k3 = 2", "k3"),
        ("limit_pu = 115", "limit_pu"),
        ("limit_pu = 0.4", "needs 0.5 pu of current"),
        ("voltage_pu = 230", "voltage_pu"),
        ("reactive_pu = 40", "reactive_pu"),
        ("voltage_pu = 1\nreactive_pu = 0", "not both"),
        ('control = "forming"\nreactive_pu = 0.1', "is for a following plant"),
        ("power_pu = 180", "power_pu"),
        ("mva = 0", "mva"),
        ('bus = "convertor"', 'did you mean "converter"'),
    ],
)
def test_a_wrong_key_exits_2_with_its_line(tmp_path, cli, written, cause):
    head, _, table = plant_text(plant="power_pu = 0.5").rpartition("[inverter.wind]")
    kept = [line for line in table.splitlines() if not line.startswith(written.split()[0])]
    text = head + "[inverter.wind]" + "\n".join([*kept, written])
    (tmp_path / "plant.toml").write_text(text)
    outcome = cli("check", "distance", "--network", tmp_path / "plant.toml", "--json")
    assert outcome.status == 2
    assert f"plant.toml:{len(text.splitlines())}" in outcome.json["error"]
    assert cause in outcome.json["error"]


def test_a_fault_level_has_the_plants_limit_current(tmp_path):
    network = plant_network(tmp_path, 10, "power_pu = 0")
    rated_ka = 200 / 230 / math.sqrt(3)
    assert load_flow(network).buses["star"].three_phase_ka == pytest.approx((10 + 1.15) * rated_ka, rel=0.002)
    assert system_data(network).local_z1 == pytest.approx(1j * BASE_OHM / 1.15)


def test_there_are_no_phasors_so_reach_is_simulated():
    with pytest.raises(InputError, match='inverter "plant" is not linear'):
        solve_phasors(shipped("plant-230kv"), Fault())
    [reach] = measure_reach(Relay("mho", "plant-230kv"), "AG", [0], duration_ms=50)
    assert 0.7 < reach.reach < 0.9


def test_its_own_transformer_grows_with_a_plant():
    sizes = {name: x.mva for name, x in with_plant(shipped("island-230kv"), mva=50).of(Transformer).items()}
    assert sizes == {"plant": 50, "battery": 500}


@pytest.mark.parametrize(
    ("network", "option", "cause"),
    [
        ("moose-400kv", "--plant-mva=100", "has no inverter plant"),
        ("plant-230kv", "--plant-power-pu=90", "from -1 to 1"),
        ("plant-230kv", "--plant-control=formng", 'did you mean "forming"'),
        ("plant-230kv", "--sir=1", "a plant is varied by its size"),
    ],
)
def test_a_wrong_option_exits_2(cli, network, option, cause):
    outcome = cli("run", "distance", "--network", network, option, "--json")
    assert outcome.status == 2
    assert cause in outcome.json["error"]


def test_a_case_of_the_study_is_repeated_by_its_line(cli):
    rows = list(sweep("mho", study="inverters", cases=16, jobs=1))
    assert "failed" not in {row.status for row in rows}
    for control in ("following", "forming"):
        row = next(row for row in rows if row.trip and control in row.repeat)
        assert cli(*shlex.split(row.repeat)[1:], "--json").json["trip_ms"] == pytest.approx(row.local_ms)


def test_a_relay_that_reads_the_source_impedance_follows_the_plants_size(tmp_path):
    study = tmp_path / "sizes.toml"
    study.write_text("[group.g]\ntype = 'AG'\nat = 0.5\nrf = 20\nplant_mva = [20, 100, 250]")
    rows = sweep("abcd-infeed", "plant-230kv", study, protect="main:grid", jobs=1)
    for mva, row in zip((20, 100, 250), rows, strict=True):
        network = with_plant(shipped("plant-230kv").protecting("main:grid"), mva=mva)
        alone = Relay("abcd-infeed", network).simulate(Fault("AG", rf=20))
        assert row.distance_km == pytest.approx(alone.distance_km, abs=1e-3)


@pytest.mark.long
@pytest.mark.parametrize("scheme", shipped_files("scheme"))
def test_every_shipped_scheme_runs_beside_a_plant_and_ignores_its_load(scheme):
    for network in ("plant-230kv", "island-230kv"):
        assert not Relay(scheme, network).simulate(Fault("AG", rf=1e9)).trip
