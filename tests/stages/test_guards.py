"""Guards and terms that matter only in one physical situation, each in that situation and just outside it."""

import cmath

import numpy as np
import pytest

from relayfw.testing import run_stage

CYCLE = 16  # at run_stage's rate
VOLTS = 230e3 * (2 / 3) ** 0.5
Z1, Z0 = 3 + 35j, 30 + 110j  # the whole of run_stage's line
ABC = np.exp(-2j * np.pi / 3 * np.arange(3))
TURNING = np.exp(2j * np.pi * np.arange(4 * CYCLE) / CYCLE)


def settled_mho(v, i, polarising):
    inputs = {"v": v * TURNING, "i": i * TURNING, "polarising": polarising * TURNING}
    return run_stage("settled_mho", inputs, {"reach_ohm": 0.8 * Z1})[-1]


@pytest.mark.parametrize(("at", "operates"), [(0.7, True), (0.9, False)])
@pytest.mark.parametrize("current_deg", [0, 180])
def test_a_bolted_fault_past_the_reach_is_outside_whatever_the_angle_of_the_current(at, operates, current_deg):
    # With no source behind the relay, nothing ties its current to the remembered voltage.
    i = cmath.rect(0.1 * VOLTS, np.radians(current_deg)) / Z1
    assert settled_mho(at * Z1 * i, i, VOLTS) == (operates and current_deg == 0)


@pytest.mark.parametrize(("v_pu", "operates"), [(1.1, True), (1.3, False)])
def test_a_loop_whose_voltage_has_risen_is_not_the_faulted_one(v_pu, operates):
    assert settled_mho(v_pu * VOLTS, v_pu * VOLTS / (0.5 * Z1), VOLTS) == operates


def test_a_remembered_voltage_keeps_pace_with_the_system_at_every_sample():
    system = VOLTS * np.exp(2j * np.pi * 58 / 60 * np.arange(6 * CYCLE) / CYCLE)
    faulted = np.arange(len(system)) >= CYCLE
    inputs = {"v1": system * ~faulted, "before": system, "disturbed": faulted, "turn": system[1] / system[0]}
    assert run_stage("memory_polarising", inputs, {"memory_ms": 10})["loops"][:, 0] == pytest.approx(system)


def test_the_locator_does_not_take_its_reference_from_the_zero_sequence():
    # The far end is the better earthed, so this end's share of the zero sequence is small and at another angle.
    fault_i0 = cmath.rect(1500, np.radians(-70))
    i1, i0 = 0.5 * fault_i0, cmath.rect(0.3, np.radians(25)) * fault_i0
    change = i1 * np.array([2, -1, -1]) + i0
    loop_i = 600 + change[0] + (Z0 / Z1 - 1) * i0
    inputs = {"v": np.full((1, 6), 0.4 * Z1 * loop_i + 30 * 3 * fault_i0), "i": np.full((1, 6), loop_i)}
    inputs |= {"change": change[None], "selected": np.arange(6)[None] == 0}
    assert run_stage("impedance_locator", inputs) == pytest.approx([40], abs=0.1)


@pytest.mark.parametrize("at", [0.1, 0.9])
def test_the_blinder_allows_the_same_fault_resistance_all_along_the_line(at):
    reach = 20 + 35j
    z = at * reach + np.array([9.9, 10.1])
    assert run_stage("quadrilateral", {"z": z}, {"reach_ohm": reach, "resistance_ohm": 10}).tolist() == [True, False]


def test_the_voltage_that_a_series_capacitor_could_take_is_not_counted_towards_the_reach():
    # With this current, the capacitor's voltage Xc·ω∫i dt grows by 0.1 pu a sample.
    steps, capacitor_ohm = 8, 20
    amperes = 0.1 * VOLTS / (capacitor_ohm * 2 * np.pi / CYCLE)
    phase_a = np.tile([1.0, 0, 0], (steps, 1))
    change = -1.55 * VOLTS * phase_a
    inputs = {"at_reach": VOLTS * ABC.real + change, "at_relay": 0 * change, "change": change, "event": True}
    settings = {"capacitor_ohm": capacitor_ohm, "level_pu": 1.2, "ground_margin_pu": 0}

    def changed(sign):
        outputs = run_stage("incremental_distance", inputs | {"current_change": sign * amperes * phase_a}, settings)
        return outputs["changed"][:, 0].tolist()

    assert changed(-1) == [1.55 - 0.1 * n > 1.2 for n in range(1, steps + 1)]
    assert changed(1) == [True] * steps


def test_a_centre_that_goes_to_and_fro_is_no_swing():
    # A ripple at 2.5 times the power frequency changes u over every cycle, but never one way for long.
    centre = VOLTS * (0.5 + 0.1 * np.sin(2.5 * 2 * np.pi / CYCLE * (np.arange(8 * CYCLE) + 0.5)))
    outputs = run_stage("swing_centre", {"v1": centre + 0j, "i1": 1j * VOLTS / Z1, "jump": False})
    assert outputs["voltage"] == pytest.approx(centre)
    assert not outputs["moving"].any()


@pytest.mark.filterwarnings("ignore:the stage kind")
@pytest.mark.parametrize(("i2_pu", "blocks"), [(0.1, True), (1.0, False)])
def test_the_released_swing_stage_lifts_its_block_for_a_fault_between_two_phases(i2_pu, blocks):
    i1 = VOLTS / Z1 * TURNING
    inputs = {"v1": 0.5 * Z1 * i1, "i0": 0j, "i1": i1, "i2": -i2_pu * i1, "jump": False}
    outputs = run_stage("power_swing", inputs | {"zones": np.ones((len(i1), 1), bool)})
    assert (outputs["swinging"][-1], outputs["block"][-1]) == (True, blocks)


@pytest.mark.parametrize("jumps", [True, False])
def test_a_small_steady_voltage_is_an_arc_only_after_a_jump(jumps):
    # A swing that stalls near 180° leaves the same voltage, but comes to it smoothly.
    i = VOLTS / Z1 * TURNING
    inputs = {"v": (0.4 * Z1 + 0.05 * abs(Z1)) * i, "i": i, "jump": jumps & (np.arange(len(i)) == 0)}
    assert run_stage("steady_arc", inputs)[-1] == jumps


@pytest.mark.parametrize("left", [[0, 1, 1], [1, 0, 0], [0, 0, 0]])
def test_a_blown_fuse_is_reported_until_every_phase_is_back(left):
    cycle = np.arange(6 * CYCLE)[:, None] // CYCLE
    v, i = VOLTS * ABC * np.where(cycle < 5, left, 1), np.tile(500 * ABC, (len(cycle), 1))
    inputs = {"v": v, "i": i, "v_change": (v - VOLTS * ABC) * (cycle < 2), "i_change": 0 * i}
    assert run_stage("voltage_loss", inputs).tolist() == (cycle[:, 0] < 5).tolist()


def test_a_zero_sequence_voltage_charges_only_the_capacitance_to_ground():
    v = VOLTS * ABC + 5e4
    i = 4e-4j * VOLTS * ABC + 2.5e-4j * 5e4
    left = run_stage("shunt_compensation", {"v": v[None], "i": i[None]}, {"y1_s": 4e-4j, "y0_s": 2.5e-4j})
    assert abs(left).max() < 1e-9


@pytest.mark.parametrize(("silent_samples", "one_feeds"), [(1, True), (CYCLE, False)])
def test_a_far_end_that_is_not_heard_is_not_taken_for_idle(silent_samples, one_feeds):
    ok = np.arange(2 * CYCLE) < 2 * CYCLE - silent_samples
    assert (
        run_stage("current_comparison", {"near": 5 + 0j, "far": 0.1 * ok + 0j, "ok": ok})["one_feeds"][-1] == one_feeds
    )


def test_the_restraint_outlasts_an_external_fault_by_its_time_constant():
    # 10 kA passes through and stops, and a saturated CT goes on giving 1 kA.
    through = np.arange(10 * CYCLE) == 0
    inputs = {"local": np.where(through, 1e4, 1e3) + 0j, "remote": np.where(through, -1e4, 0) + 0j, "secure": True}
    operates = run_stage("percent_differential", inputs, {"pickup_a": 200, "secure_slope": 0.5, "fade_ms": 30})
    assert operates.argmax() / (60 * CYCLE) == pytest.approx(0.03 * np.log(0.5 * 2e4 / (1e3 - 200)), abs=1.1e-3)


def test_a_zero_sequence_from_a_parallel_line_does_not_turn_a_fault_behind_into_one_ahead():
    i1, i0 = 300 * ABC, 1000
    direction = run_stage("impedance_direction", {"v": [(Z1 + 20j) * i1 - 40j * i0], "i": [i1 + i0]})
    assert (direction["forward"][0], direction["reverse"][0]) == (False, True)


def test_a_heavy_fault_ahead_leaves_no_energy_to_outweigh_a_later_one_behind():
    first, second = np.arange(40) < 20, np.arange(40) >= 20
    inputs = {"p": np.where(first, -100.0, 1.0)[:, None], "start": np.arange(40) % 20 == 0}
    outputs = run_stage("power_direction", inputs, {"rule": "energy", "decide_ms": 3, "forward_ms": 4, "rearm_ms": 6})
    assert outputs["forward"][first].any() and outputs["reverse"][second].any()
    assert not outputs["forward"][second].any()


def test_a_positive_asymmetry_lengthens_the_way_to_the_local_end():
    def arrives_ms(asymmetry_ms):
        settings = {"delay_ms": 5, "asymmetry_ms": asymmetry_ms}
        return run_stage("pilot_channel", {"x": np.arange(20) == 0}, settings, rate_hz=1000)["received"].argmax()

    assert arrives_ms(4) - arrives_ms(0) == 4 / 2
