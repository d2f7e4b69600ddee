import math

import numpy as np
import pytest

from relayfw import load_network
from relayfw.testing import check_stage, run_stage

RATE_HZ = 3840
OMEGA = math.tau * 60
TIME_S = np.arange(96) / RATE_HZ
POSITIVE = np.exp(-1j * math.tau / 3 * np.arange(3))

WAVEFORMS = {"least_change_a": 0, "single_phase_ratio": 0.15, "settle_ms": "400 / system.frequency_hz"}


@pytest.mark.parametrize("ground", [False, True])
@pytest.mark.parametrize("at", [0.2, 0.9])
def test_a_point_on_the_line_obeys_the_long_line_equations(ground, at):
    [section] = load_network("dorsey-500kv").protected_line.sections
    z, y = (section.z0_ohm_per_km, section.y0_s_per_km) if ground else (section.z1_ohm_per_km, section.y1_s_per_km)
    angle, surge_ohm = np.sqrt(z * y) * at * 537, np.sqrt(z / y)
    v, i, phases = 1.0, (1 - 2j) / 300, np.ones(3) if ground else POSITIVE
    late = math.ceil(at * 2.627e-3 * RATE_HZ)

    def waveforms(v, i, time_s):
        return np.outer(np.exp(1j * OMEGA * time_s), [*(v * phases), *(i * phases)]).real

    carried = run_stage(
        "bergeron_line", {"vi": waveforms(v, i, TIME_S)}, {"at": at}, rate_hz=RATE_HZ, network="dorsey-500kv"
    )
    point = np.hstack([carried["v"], carried["i"]])
    there = v * np.cosh(angle) - surge_ohm * i * np.sinh(angle), i * np.cosh(angle) - v / surge_ohm * np.sinh(angle)
    expected, scale = waveforms(*there, TIME_S - late / RATE_HZ), np.repeat([1, abs(surge_ohm)], 3)
    # Lumping the resistance costs little except in the ground mode of a long line.
    assert (point * scale)[30:] == pytest.approx((expected * scale)[30:], abs=0.05 if ground else 0.004)


@pytest.mark.parametrize(
    ("pattern", "loop"),
    [([3, 0.5, 0.5], 0), ([0, -1, 0], 1), ([0.1, 0, 2], 2), ([1, -1, 0], 3), ([0, 1, -0.6], 4), ([-1, 0, 1], 5)],
)
def test_the_loop_follows_from_the_pattern_of_currents(pattern, loop):
    inputs = {"change": np.outer([1.0, 1, -2], pattern), "start": [False, True, True]}
    assert run_stage("phase_selector", inputs, WAVEFORMS)["loop"].tolist() == [-1, loop, loop]


@pytest.mark.parametrize(("steps", "last"), [(2, 4), (12, -1)])
def test_only_an_early_change_of_loop_is_followed(steps, last):
    change = np.array([[1.0, -1, 0]] * steps + [[0, 50, -50]] * 2)
    loops = run_stage("phase_selector", {"change": change, "start": True}, WAVEFORMS)["loop"]
    assert loops[[0, -1]].tolist() == [3, last]


def fitted(loop, onward_km, rf, **settings):
    """A lumped line, with the default network's constants, from its middle to a fault that carries an offset."""
    current = 5e3 * (np.exp(-TIME_S / 0.03) - np.cos(OMEGA * TIME_S))
    slope = 5e3 * (OMEGA * np.sin(OMEGA * TIME_S) - np.exp(-TIME_S / 0.03) / 0.03)
    pattern = np.array([1, 0, 0] if loop == 0 else [0, 1, -1])
    z1, z0 = 0.03 + 0.35j, 0.3 + 1.1j
    per_km = (z1 * np.eye(3) + (z0 - z1) / 3) @ pattern
    v = np.outer(current, onward_km * per_km.real + rf * pattern) + np.outer(slope, onward_km * per_km.imag / OMEGA)
    before = np.outer(188e3 * np.exp(1j * (OMEGA * TIME_S - 1.5)), POSITIVE).real
    i = np.outer(current, pattern)
    inputs = {"vi": np.hstack([v, i]), "change": np.hstack([v - before, i]), "loop": np.full(len(TIME_S), loop)}
    estimate = check_stage("loop_fit", inputs, {"at": 0.5} | settings, rate_hz=RATE_HZ)
    return estimate["distance_km"], estimate["error_km"]


@pytest.mark.parametrize("loop", [0, 4])
@pytest.mark.parametrize(("onward_km", "rf"), [(20, 0), (-15, 0), (20, 5)])
def test_the_fit_is_exact_for_a_lumped_line_and_waits_for_its_window(loop, onward_km, rf):
    distance_km, error_km = fitted(loop, onward_km, rf, settle_ms=1, window_ms=3)
    assert np.isnan(distance_km[:15]).all()
    assert distance_km[15:] == pytest.approx(50 + onward_km, abs=0.05)
    assert (error_km[15:] > 0.1 * abs(onward_km)).all()


def test_resistance_and_a_series_capacitor_widen_the_error():
    plain = fitted(0, 20, 0)[1][-1]
    assert fitted(0, 20, 5)[1][-1] > 1.1 * plain
    assert fitted(0, 20, 0, capacitor_ohm=5)[1][-1] > 2 * plain


def test_a_fault_that_leaves_the_voltage_standing_gives_no_estimate():
    assert np.isnan(fitted(0, 20, 40)[0][-1])


def test_the_best_estimate_and_its_zone():
    nan = math.nan
    inputs = {
        "distance_km": [[nan, nan], [70, 40], [nan, 78], [nan, 40]],
        "error_km": [[nan, nan], [9, 3], [nan, 3], [nan, 11]],
    }
    best = run_stage("best_estimate", inputs)
    assert best["distance_km"] == pytest.approx([nan, 40, 78, 40], nan_ok=True)
    assert run_stage("distance_zone", best, {"to_km": 80}).tolist() == [False, True, False, False]


def test_a_distance_is_confirmed_only_near_the_estimate_and_within_reach():
    inputs = {"distance_km": [[42.0, 81]] * 3 + [[math.nan, 91]] * 2, "estimate_km": [40, 60, 80, 90, math.nan]}
    confirmed = run_stage("confirmed_distance", inputs, {"within_km": 3, "to_km": 90})
    assert confirmed["agreed"].tolist() == [True, False, True, False, False]
    assert confirmed["distance_km"].tolist() == [42, 42, 81, 81, 81]
