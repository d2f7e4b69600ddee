"""The replica, the modal criteria, the ABCD stages and the line's equation, against closed forms."""

import numpy as np
import pytest

from relayfw import Fault, load_network
from relayfw.grid.phasor import solve_phasors
from relayfw.testing import run_stage

OMEGA = 2 * np.pi * 60


def test_the_low_pass_has_the_published_gain_and_denominator():
    impulse = run_stage("rc_lowpass", {"x": np.eye(1, 40)[0]}, {"cutoff_hz": 300}, rate_hz=23040)
    numerator = np.convolve(impulse, [1, -3.31196, 4.11342, -2.27058, 0.470005])[:8]
    assert numerator / 5.4712e-5 == pytest.approx([1, 4, 6, 4, 1, 0, 0, 0], abs=0.02)


def test_the_replica_gives_the_drop_of_an_offset_current_in_step_with_the_voltage():
    t = np.arange(400) / 23040
    i = np.cos(OMEGA * t) - np.exp(-OMEGA * t * 3 / 40)
    v = 3 * np.cos(OMEGA * t) - 40 * np.sin(OMEGA * t)
    out = run_stage("replica_impedance", {"i": i, "v": v}, {"z_ohm": [3, 40]}, rate_hz=23040)
    assert out["drop"][2:] == pytest.approx(out["v"][2:], abs=0.01)


@pytest.mark.parametrize("form", ["one_division", "sachdev_kolla"])
@pytest.mark.parametrize(
    "loop", [(1, 0, 0), (0, 1, 0), (0, 0, 1), (1, -1, 0), (0, 1, -1), (1, 0, -1)], ids=["A", "B", "C", "AB", "BC", "CA"]
)
def test_each_row_measures_its_own_loop(form, loop):
    v, drop = np.array([0.3, -0.2, 0.5]), np.array([0.9, -0.7, 1.4])
    modes = np.array([[1, 1, 1], [1, -1, 0], [1, 0, -1]]) / 3
    inputs = {"v": [modes @ v], "replica": [modes @ drop], "phases": [np.array(loop) != 0]}
    out = run_stage("modal_criterion", inputs, {"form": form})
    assert out["per_unit"][0] == pytest.approx((v @ loop) / (drop @ loop))


def test_the_counters_race_and_a_negative_estimate_is_outside():
    x = [0.5, 0.5, -0.1, 0.9, 0.9, 0.5, 0.5, 0.5]
    out = run_stage("reach_counters", {"x": x, "started": True}, {"trip_count": 3, "rearm_count": 3})
    assert [np.flatnonzero(out[port]).tolist() for port in ("rearm", "trip")] == [[4], [7]]


def test_over_half_a_cycle_the_fit_gives_the_two_parts_of_the_phasors_ratio():
    turning = np.exp(1j * OMEGA * np.arange(30) / 960)[:, None] * [0, 1e5, 0]
    phases = np.tile([True, True, False], (30, 1))
    out = run_stage("modal_fit", {"v": ((0.6 - 0.25j) * turning).real, "replica": turning.real, "phases": phases})
    assert (out["per_unit"][-1], out["misfit"][-1]) == pytest.approx((0.6, 0.25))


@pytest.mark.parametrize(("sign", "forward"), [(-1, True), (1, False)])
def test_the_onset_direction_holds_at_every_inception_angle(sign, forward):
    turn = np.maximum(OMEGA * (np.arange(100) - 40) / 2880, 0)[:, None]
    for angle in np.radians(np.arange(0, 180, 7)):
        v, i = 1e5 * np.sin(turn + angle) * (turn > 0), sign * 1e3 * (np.cos(angle) - np.cos(turn + angle))
        start = run_stage("onset_detector", {"v": v, "i": i}, rate_hz=2880)
        out = run_stage("power_direction", {"p": v * i, "start": start}, {"rule": "energy"}, rate_hz=2880)["forward"]
        assert (out[:41].any(), out[-1]) == (False, forward)


def test_the_reach_point_and_the_infeed_recover_the_fault_that_the_phasor_solver_put_there():
    network = load_network("composite-33kv")
    solved = solve_phasors(network, Fault("BG", at=0.8, rf=12))
    states = (solved.prefault.local, solved.faulted.local)
    far = run_stage(
        "reach_point", {"v": [each.v for each in states], "i": [each.i for each in states]}, network=network
    )
    inputs = {"v": far["v"][1:], "i": far["i"][1:], "v_before": far["v"][:1], "i_before": far["i"][:1]}
    assert far["v"][1, 1] == pytest.approx(12 * solved.fault_i[1], rel=1e-4)
    source = {"remote_z1_ohm": "system.remote_z1", "remote_z0_ohm": "system.remote_z0"}
    assert run_stage("fault_current", inputs, source, network=network)[0] == pytest.approx(solved.fault_i, abs=0.1)


def test_load_compensation_takes_off_the_loads_current_and_nothing_after_a_dead_line():
    v = np.array([[4e4, 9e4j, -1e5]] * 2)
    before = np.array([[1e5, 1e5j, -1e5], [0, 0, 0]])
    inputs = {"v": v, "i": v / (400 + 90j) + [50, 0, 0], "v_before": before, "i_before": before / (400 + 90j)}
    live, dead = run_stage("fault_current", inputs)
    assert live == pytest.approx([50, 0, 0])
    assert dead == pytest.approx(inputs["i"][1])


def test_the_differential_equation_sees_through_an_offset_and_guards_a_dead_line():
    t = np.arange(48) / 1440
    i = 1e3 * (np.cos(OMEGA * t) - 0.5 * np.exp(-OMEGA * t * 4 / 20))
    v = 1e3 * (4 * np.cos(OMEGA * t) - 20 * np.sin(OMEGA * t))
    z = run_stage("differential_equation", {"v": v, "i_r": i, "i_x": i}, rate_hz=1440)["z"]
    assert z[2:] == pytest.approx([4 + 20j] * 46, abs=0.05)
    assert np.isnan(run_stage("differential_equation", {"v": v, "i_r": 0 * i, "i_x": 0 * i})["z"]).all()


def test_each_side_of_the_quadrilateral():
    inside, outside = [2 + 9.9j, 20.9 + 5j, 10 - 2.6j, -2.3 + 5j], [2 + 10.1j, 21.1 + 5j, 10 - 2.8j, -2.4 + 5j, 0j]
    out = run_stage("quadrilateral", {"z": inside + outside}, {"reach_ohm": [2, 10], "resistance_ohm": 20})
    assert out.tolist() == [True] * 4 + [False] * 5
