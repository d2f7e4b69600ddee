"""Settings, derived schemes, parts, rates and loops."""

import cmath
import pickle

import numpy as np
import pytest

from relayfw import InputError, Relay, Terminal, Waveforms, load_scheme
from small_schemes import OVERCURRENT, current_step, write

# With no retired kind, so that it gives no warning of its own.
BY_EQUATION = OVERCURRENT.partition("[stage.high]")[0] + '[output]\ntrip = "any(abs(dft) > pickup_a)"\n'

PART = """\
[part]
inputs = ["phasor"]

[settings]
level = 1
margin = "2 * level"

[stage.high]
kind = "threshold"
in.x = "input.phasor"
level = "margin"

[output]
high = "high"
"""


def with_stages(folder, stages):
    return write(folder, old="[output]", new=stages + "\n[output]")


@pytest.mark.parametrize("target", ["python", "sim", "dsk"])
def test_a_small_relay_measures_and_trips(tmp_path, target):
    relay = Relay(write(tmp_path), target=target)
    result = relay.run(current_step(1000, 8000))
    assert (result.trip, result.tripped_by, result.phases, result.poles) == (True, "high", "B", None)
    assert 0 < result.trip_ms < 20
    # The second-order filter at 200 Hz passes 1 / sqrt(1 + (50/200)^4) of the fundamental.
    np.testing.assert_allclose(abs(result.signal("dft")[-1]), np.array([1000, 8000, 1000]) * 0.99805, rtol=3e-3)
    assert not relay.run(current_step(1000, 4000)).trip


def test_expressions_see_settings_the_line_the_system_and_other_stages(tmp_path):
    more = """
    a = "settings.b * 2"
    b = "abs(line.z1)"
    c = "line.sections[0].length_km if system.frequency_hz < 55 else 0"
    d = "adc.rate_hz / max(2, 4)"
    e = ["sqrt(16)", "angle_deg(polar(2, 30))"]
    f = "line.z1_at(0.5)"
    g = "fallback(system.ct_ratio, 2500) + fallback(system.frequency_hz, 7)"
    pickup_a"""
    settings = Relay(write(tmp_path, old="pickup_a", new=more)).plan.graph.settings
    z, y = 0.027 + 0.334j, 3.45e-6j
    assert settings["a"] == pytest.approx(2 * abs(100 * z))
    assert (settings["c"], settings["d"], settings["e"]) == (100, 200, pytest.approx([4, 30]))
    assert settings["g"] == 2550
    assert settings["f"] == pytest.approx(cmath.sqrt(z / y) * cmath.tanh(50 * cmath.sqrt(z * y)))


def test_a_list_gives_each_copy_of_a_stage_its_own_setting(tmp_path):
    relay = Relay(write(tmp_path), settings={"high.level": [9000, 9000, 900]})
    result = relay.run(current_step(1000, 8000))
    assert result.signal("high")[-1].tolist() == [False, False, True]
    assert result.trip_ms < 0


def test_extends_changes_adds_swaps_and_removes(tmp_path):
    with_stages(tmp_path, '[stage.spare]\nkind = "not"\nin.x = "high"')
    derived = """
    [scheme]
    extends = "mine.toml"
    [settings]
    pickup_a = 3000
    [stage.antialias]
    order = 3
    [stage.any_phase]
    kind = "vote"
    needed = 2
    [stage.spare]
    remove = true
    """
    relay = Relay(write(tmp_path, derived, "derived.toml"))
    nodes = relay.plan.graph.nodes
    assert (nodes["antialias"].settings["cutoff_hz"], nodes["antialias"].settings["order"]) == (200, 3)
    assert "spare" not in nodes
    result = relay.run(current_step(1000, 4000))
    assert result.signal("high")[-1].tolist() == [False, True, False]
    assert not result.trip


def test_a_file_may_extend_the_shipped_scheme_of_its_own_name(tmp_path):
    scheme = load_scheme(write(tmp_path, '[scheme]\nextends = "hybrid"\n[settings]\nreach = 0.5', "hybrid.toml"))
    assert Relay(scheme).plan.graph.settings["reach"] == 0.5


def test_each_use_of_a_part_has_its_own_settings(tmp_path):
    write(tmp_path, PART, "level.toml")
    uses = """
    [stage.low]
    use = "level.toml"
    in.phasor = "dft[1]"
    level = "pickup_a / 5"
    [stage.top]
    use = "level.toml"
    in.phasor = "dft"
    [stage.top.high]
    level = "pickup_a * 2"
    """
    scheme = pickle.loads(pickle.dumps(load_scheme(with_stages(tmp_path, uses))))
    (tmp_path / "level.toml").unlink()
    result = Relay(scheme).run(current_step(1000, 4000))
    assert result.signal("low")[[0, -1]].tolist() == [False, True]
    assert result.signal("top.high")[-1].tolist() == [False] * 3
    assert Relay(scheme, settings={"low.level": 7}).plan.graph.nodes["low.high"].settings["level"] == 14


@pytest.mark.parametrize("target", ["python", "sim"])
def test_rates_change_by_whole_factors_on_one_schedule(tmp_path, target):
    stages = """
    [stage.half]
    kind = "decimate"
    in.x = "adc[0]"
    factor = 2
    [stage.third]
    kind = "decimate"
    in.x = "adc[0]"
    factor = 3
    [stage.held]
    kind = "hold"
    in.x = "third"
    [stage.late]
    kind = "delay"
    in.x = "half"
    samples = 2
    """
    relay = Relay(with_stages(tmp_path, stages), target=target)
    result = relay.run(current_step(1000, 1000))
    ticks, samples = np.round(result.time_ms() * 0.8).astype(int), result.signal("adc[0]")
    rows = np.arange(8, len(ticks))
    assert relay.plan.hyperperiod == 6
    np.testing.assert_array_equal(result.signal("held")[rows], samples[rows - ticks[rows] % 3])
    np.testing.assert_array_equal(result.signal("late")[rows], samples[rows - ticks[rows] % 2 - 4])
    assert any('stage "third"' in each and "aliases" in each for each in relay.warnings)


@pytest.mark.parametrize("target", ["python", "sim"])
@pytest.mark.parametrize("factor", [1, 4])
def test_a_delay_closes_a_loop_whose_type_size_and_rate_are_worked_out(tmp_path, target, factor):
    stages = f"""
    [stage.slow]
    kind = "decimate"
    in.x = "high"
    factor = {factor}
    [stage.sealed]
    kind = "or"
    in.a = "slow"
    in.b = "before"
    [stage.before]
    kind = "delay"
    in.x = "sealed"
    """
    result = Relay(with_stages(tmp_path, stages), target=target).run(current_step(8000, 1000))
    assert result.signal("high")[-1].tolist() == [True, False, True]
    assert result.signal("sealed")[-1].tolist() == [True, True, True]


def test_filling_a_window_neither_trips_nor_latches(tmp_path):
    stages = """
    [stage.change]
    kind = "comb"
    in.x = "adc"
    [stage.moved]
    kind = "threshold"
    in.x = "change"
    level = 50
    [stage.held]
    kind = "latch"
    in.x = "moved"
    """
    path = with_stages(tmp_path, stages)
    write(tmp_path, path.read_text(), old='trip = "any_phase"', new='trip = "held"')
    assert not Relay(path).run(current_step(3000, 3000)).trip
    assert 0 < Relay(path).run(current_step(3000, 4000)).trip_ms < 5


def test_well_filtered_sampling_gives_no_warning(tmp_path):
    path = write(tmp_path, BY_EQUATION)
    assert Relay(path).warnings == ()
    assert "aliases" in Relay(path, settings={"antialias.cutoff_hz": 2000}).warnings[0]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"])
def test_a_scheme_saved_on_windows_loads_like_a_clean_one(cli, tmp_path, encoding):
    text = "# 90° à Québec\n" + BY_EQUATION
    (tmp_path / "saved.toml").write_bytes(text.replace("\n", "\r\n").encode(encoding))
    clean = write(tmp_path, BY_EQUATION)
    assert cli("run", tmp_path / "saved.toml", "--json").json == cli("run", clean, "--json").json
    (tmp_path / "saved.toml").write_bytes(text.replace('"dft"', '"dtf"', 1).replace("\n", "\r\n").encode(encoding))
    assert "saved.toml:19: " in cli("run", tmp_path / "saved.toml").err


def test_no_decision_is_dated_before_the_cycle_that_the_pre_roll_repeats(tmp_path):
    whole = current_step(1000, 8000).local
    late_start = whole.time_s >= -0.002
    relay = Relay(write(tmp_path, BY_EQUATION))
    result = relay.run(Waveforms(Terminal(whole.time_s[late_start], whole.vi[late_start]), None, 50))
    assert result.trip_ms >= 17.9
    assert "operated on the first cycle" in result.warnings[0]


@pytest.mark.parametrize(
    ("time_s", "vi", "cause"),
    [([0, 1], np.zeros((6, 2)), "six values"), ([1, 0], np.zeros((2, 6)), "increase"), ([0], [[np.nan] * 6], "finite")],
)
def test_a_users_own_arrays_are_checked(time_s, vi, cause):
    with pytest.raises(InputError, match=cause):
        Terminal(time_s, vi)
