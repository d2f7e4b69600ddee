"""What a plant does in a fault and after it. The figures asked for are IEEE 2800's."""

import cmath
import math
from itertools import product

import numpy as np
import pytest

from grid_helpers import shipped
from plant_helpers import BASE_OHM, PER_UNIT, TRANSFORMER_PU, peak_pu, plant_network, sequences
from relayfw import Events, Fault, simulate, with_plant

LIMIT_PU, CYCLE_MS = 1.15, 1e3 / 60
VOLTAGES = slice(0, 3)


def opening(breaker, time_ms=0.0, **more):
    return Events(switching=[{"breaker": breaker, "action": "open", "time_ms": time_ms}], **more)


def faults(scr, depths):
    for (kind, angle), depth in product((("AG", 0), ("BC", 90), ("CAG", 45), ("ABC", 0)), depths):
        yield Fault(kind, "tie", 0.5, depth * BASE_OHM / scr, angle)


@pytest.mark.parametrize(
    ("scr", "hz", "power_pu", "k2"),
    [(3, 60, 1.0, 2), (20, 50, 0.2, 2), (5, 60, 0.9, 0)]
    + [
        pytest.param(*each, marks=pytest.mark.long)
        for each in product((3, 5, 10, 20), (50, 60), (-0.5, 0.2, 1.0), (0, 2, 6))
    ],
)
def test_a_following_plant_keeps_its_limit_leads_v2_and_settles(tmp_path, scr, hz, power_pu, k2):
    network = plant_network(tmp_path, scr, f"power_pu = {power_pu}\nvoltage_pu = 1.0\nk2 = {k2}", hz)
    leads = []
    for fault in faults(scr, (0, 0.3, 1)):
        local = simulate(network, fault, duration_ms=8e3 / hz).local
        assert peak_pu(local, 1.5e3 / hz) <= 1.05 * LIMIT_PU, fault
        fourth, sixth, last = (sequences(local, start, hz) for start in (3, 5, None))
        for _, v2, i1, i2 in (fourth, sixth):
            assert np.abs([i1, i2]) == pytest.approx(np.abs(last[2:]), abs=0.025 * LIMIT_PU), fault
            if abs(i2) > 0.05:
                leads.append(math.degrees(cmath.phase(i2 / v2)))
    assert len(leads) >= 12 if k2 else not leads
    assert all(90 <= lead <= 100 for lead in leads), leads


@pytest.mark.parametrize(("k1", "k2"), [(2, 2), (3, 0), (1, 4)])
def test_below_its_limit_it_gives_what_its_gains_ask_for(tmp_path, k1, k2):
    network = plant_network(tmp_path, 10, f"power_pu = 0.2\nk1 = {k1}\nk2 = {k2}")
    v1, v2, i1, i2 = sequences(simulate(network, Fault("BC", "tie", rf=25), duration_ms=200).local)
    assert abs(v1) < 0.85
    assert abs(v2) > 0.15
    assert (v1 * i1.conjugate()).real == pytest.approx(0.2, abs=0.01)
    assert -(i1 / v1).imag * abs(v1) == pytest.approx(k1 * (0.9 - abs(v1)), abs=0.01)
    assert abs(i2) == pytest.approx(k2 * (abs(v2) - 0.1), abs=0.005)


def test_its_power_returns_at_one_per_unit_a_second():
    fault = Fault("ABC", "beyond", 0.05)
    local = simulate(shipped("plant-230kv"), fault, events=opening("line.beyond", 90), duration_ms=1200).local
    early, later, last = ((v * i.conjugate()).real for v, _, i, _ in (sequences(local, x) for x in (12, 30, None)))
    assert later - early == pytest.approx(0.3, abs=0.01)
    assert last == pytest.approx(0.9, abs=0.01)


def test_below_its_limit_a_forming_plant_is_an_impedance_to_the_negative_sequence(tmp_path):
    network = plant_network(tmp_path, 10, 'power_pu = 0.1\ncontrol = "forming"')
    _, v2, _, i2 = sequences(simulate(network, Fault("AG", "tie", rf=150), duration_ms=300).local)
    assert -v2 / i2 == pytest.approx(0.03 + 0.15j, abs=0.002)


@pytest.mark.parametrize("scr", [3, 20])
def test_a_forming_plant_is_held_to_its_limit(tmp_path, scr):
    network = plant_network(tmp_path, scr, 'power_pu = 0.8\ncontrol = "forming"')
    for fault in faults(scr, (0, 0.3)):
        local = simulate(network, fault, duration_ms=100).local
        assert 0.85 * LIMIT_PU < peak_pu(local, 1.5 * CYCLE_MS) <= 1.05 * LIMIT_PU, fault


def test_a_forming_plant_stays_in_step_through_a_bolted_fault():
    network = with_plant(shipped("plant-230kv"), control="forming")
    local = simulate(network, Fault("ABC", "beyond", 0.05), events=opening("line.beyond", 150), duration_ms=700).local
    assert peak_pu(local, 250) < LIMIT_PU
    (v1, _, i1, _), (v_before, _, i_before, _) = sequences(local), sequences(local, -1.1)
    assert (v1 * i1.conjugate()).real == pytest.approx((v_before * i_before.conjugate()).real, abs=0.01)


def test_an_islanded_forming_plant_runs_on_at_the_frequency_of_its_droop(tmp_path):
    network = plant_network(tmp_path, 10, 'power_pu = 0.5\ncontrol = "forming"')
    local = simulate(network, None, events=opening("line.tie:star"), duration_ms=400).local
    late = local.time_s > 0.2
    vector = local.vi[late, :3] @ np.exp(2j * math.pi / 3 * np.arange(3)) / 1.5 / PER_UNIT[0]
    hz = np.polyfit(local.time_s[late], np.unwrap(np.angle(vector)), 1)[0] / math.tau
    assert hz == pytest.approx(60 * (1 + 0.02 * 0.5), abs=0.02)
    assert abs(vector) == pytest.approx(1, abs=0.01)


@pytest.mark.parametrize("fault", [None, Fault("AG"), Fault("BC"), Fault("ABC")], ids=lambda x: x and x.type)
def test_an_islanded_following_plant_stops_and_says_so(fault):
    waveforms = simulate(shipped("plant-230kv"), fault, events=opening("remote", 30), duration_ms=500)
    [warning] = [each for each in waveforms.warnings if "inverter" in each]
    assert warning.startswith('inverter "plant" stopped at')
    assert peak_pu(waveforms.local, 80, columns=VOLTAGES) < 1.7
    assert abs(sequences(waveforms.local)[2]) < 0.001


def test_a_following_plant_whose_breaker_starts_open_does_not_run(tmp_path):
    events = Events(switching=[{"breaker": "inverter.wind", "action": "close", "time_ms": 10.0}])
    waveforms = simulate(plant_network(tmp_path), None, events=events)
    assert peak_pu(waveforms.local, -20) < 0.001
    assert waveforms.warnings == ('inverter "wind" has no voltage to follow, so it does not run',)


@pytest.mark.parametrize(
    ("control", "close_ms", "gone"), [("following", 150, False), ("following", 400, True), ("forming", 400, False)]
)
def test_a_temporary_fault_lasts_while_a_plant_feeds_it(control, close_ms, gone):
    moves = [{"breaker": "remote", "action": x, "time_ms": float(ms)} for x, ms in (("open", 30), ("close", close_ms))]
    network, fault = with_plant(shipped("plant-230kv"), control=control), Fault("AG", temporary_ms=50)
    remote = simulate(network, fault, events=Events(switching=moves)).remote
    assert (peak_pu(remote, close_ms + 40) < 1) == gone


def test_the_first_wave_meets_only_passive_parts(tmp_path):
    """Behind the transformer's leakage, the current can at first rise no faster than an inductor lets it."""
    local = simulate(plant_network(tmp_path), Fault("ABC", "bus.star"), duration_ms=1).local
    start = np.searchsorted(local.time_s, 0)
    change = (local.vi[start + 6, 3:] - local.vi[start - 1, 3:]) / PER_UNIT[3:]
    radians = math.tau * 60 * (local.time_s[start + 6] - local.time_s[start])
    assert np.linalg.norm(change) / math.sqrt(1.5) == pytest.approx(radians / (0.105 + TRANSFORMER_PU.imag), rel=0.1)


@pytest.mark.parametrize("control", ["following", "forming"])
def test_the_controllers_do_the_same_with_no_compiler(tmp_path, monkeypatch, control):
    network, fault = plant_network(tmp_path, plant=f'power_pu = 0.9\ncontrol = "{control}"'), Fault("BC", "tie")
    compiled = simulate(network, fault, duration_ms=6).local.vi
    monkeypatch.setenv("RELAYFW_CC", "none")
    assert abs((simulate(network, fault, duration_ms=6).local.vi - compiled) / PER_UNIT).max() < 1e-8
