"""The stages of the time-domain scheme and the wave locator, against closed forms."""

import numpy as np
import pytest

from relayfw import Fault, chain_matrix, load_network
from relayfw.grid.phasor import solve_phasors
from relayfw.grid.quantities import line_data
from relayfw.testing import run_stage

RATE_HZ = 9600
ANGLE = 2 * np.pi * 60 * np.arange(400) / RATE_HZ
BALANCED = np.exp(-2j * np.pi * np.arange(3) / 3)


def waveforms(phasors):
    return (np.exp(1j * ANGLE)[:, None] * phasors).real


def test_a_balanced_set_is_a_unit_circle_whatever_its_ground_mode():
    vector = run_stage("space_vector", {"x": 5 * waveforms(BALANCED + 0.3)}, {"base": 5})
    np.testing.assert_allclose(vector, np.exp(1j * ANGLE), atol=1e-12)


def test_the_half_cycle_comb_leaves_the_sine_of_a_frequency_error():
    left = run_stage("comb", {"x": np.exp(1j * ANGLE * 62 / 60)}, {"cycles": 0.5}, rate_hz=RATE_HZ)
    np.testing.assert_allclose(abs(left[80:]), 2 * np.sin(np.pi / 60))


def test_an_event_does_not_raise_its_background_for_a_quarter_cycle():
    level = run_stage("background", {"x": np.where(np.arange(400) < 200, 0.1, 3.0) + 0j}, rate_hz=RATE_HZ)
    np.testing.assert_allclose(level[80:240], 0.1)
    np.testing.assert_allclose(level[280:], 3.0)


def test_a_window_opens_once_for_an_event_that_goes_on():
    x = np.where(np.arange(400) < 100, 0.3, 1.0)[:, None] + 0j
    window = run_stage("event_window", {"x": x, "background": np.full((400, 1), 0.1)}, rate_hz=RATE_HZ)
    assert list(np.flatnonzero(window["open"])) == list(range(100, 180))


@pytest.mark.parametrize(("sign", "decision", "never"), [(-1, "forward", "reverse"), (1, "reverse", "forward")])
def test_the_energy_of_an_inductance_gives_the_direction(sign, decision, never):
    inputs = {"v": sign * np.sin(ANGLE[:80]), "i": 5 * (1 - np.cos(ANGLE[:80])), "open": True}
    direction = run_stage("energy_direction", inputs, rate_hz=RATE_HZ)
    assert direction[decision][1:].all()
    assert not direction[never].any()


def test_a_voltage_under_its_noise_gives_no_direction():
    inputs = {"v": -0.01 * np.sin(ANGLE), "i": 1 - np.cos(ANGLE), "open": True, "v_noise": 0.01}
    assert not run_stage("energy_direction", inputs, rate_hz=RATE_HZ)["forward"].any()


@pytest.mark.parametrize(
    ("near", "far", "operates"), [(0.3, 0.2, True), (3, -3, False), (3, 0, False), (0.2, 0.1, False)]
)
def test_signatures_need_both_ends_one_polarity_and_enough_size(near, far, operates):
    assert run_stage("signature_comparison", {"near": np.full(9, near), "far": far})[-1] == operates


@pytest.mark.filterwarnings("ignore:the stage kind")
def test_a_sound_line_has_one_midline_current_and_voltage():
    network = load_network("dorsey-500kv")
    solution = solve_phasors(network, Fault("AG", "FC"))
    near, far = (
        run_stage("midline_phasors", {"v": [end.v], "i": [end.i]}, network=network)
        for end in (solution.faulted.local, solution.faulted.remote)
    )
    np.testing.assert_allclose(near["currents"], -far["currents"], atol=1e-6)
    np.testing.assert_allclose(near["voltage"], far["voltage"], atol=1e-6)


@pytest.mark.parametrize("ground", [False, True])
def test_the_reach_voltage_is_that_of_the_chain_matrix(ground):
    network = load_network("spc-230kv")
    pattern, v, i = np.ones(3) if ground else BALANCED, 1e5, 900 - 400j
    vi = np.hstack([waveforms(v * pattern), waveforms(i * pattern)])
    profile = run_stage("bergeron_line", {"vi": vi}, {"at": 0.8}, rate_hz=RATE_HZ, network=network)
    there = np.linalg.solve(chain_matrix(line_data(network), 0.8, ground=ground), [v, i])[0]
    at_reach, at_relay = (profile[port][80:240, 0] @ np.exp(-1j * ANGLE[80:240]) for port in ("v", "relay_v"))
    assert at_reach / at_relay == pytest.approx(there / v, abs=0.01)


@pytest.mark.parametrize(
    ("currents", "phases"), [([0, 1, 0], "B"), ([1, 0, -1], "AC"), (BALANCED * [0, 1, 1], "BC"), (BALANCED, "ABC")]
)
def test_the_pattern_gives_the_phases_in_either_rotation_and_with_a_full_offset(currents, phases):
    for rotation in (np.array(currents), np.conj(currents)):
        wave = waveforms(1e5 * rotation) - 1e5 * rotation.real
        chosen = run_stage("pattern_selector", {"wave": wave, "start": True}, rate_hz=RATE_HZ)[-1]
        assert "".join(np.array(["A", "B", "C"])[chosen]) == phases


def test_the_front_filter_makes_a_triangle_of_a_step_and_nothing_of_a_slope():
    x = 0.01 * np.arange(200) + (np.arange(200) >= 100)
    y = run_stage("front_filter", {"x": x}, {"baseline_us": 1e5}, rate_hz=1e6)
    np.testing.assert_allclose(y.real[20:], np.maximum(1 - abs(np.arange(20, 200) - 109) / 10, 0), atol=1e-3)
