import cmath
import math

import numpy as np
import pytest

from relayfw import InputError, Relay
from relayfw.testing import run_stage

WINDOWS = {"full": 1.0, "half": 0.5, "cosine": 1.25}
A = cmath.exp(1j * math.tau / 3)


def phasors(window, x, samples=16, mode="python"):
    return run_stage("dft", {"x": x}, {"window": window}, rate_hz=60 * samples, mode=mode)


def angles(samples=16, cycles=5):
    return math.tau * np.arange(cycles * samples) / samples


@pytest.mark.parametrize(("window", "cycles"), WINDOWS.items())
@pytest.mark.parametrize("samples", [8, 16, 18])
def test_a_phasor_is_exact_as_soon_as_its_window_is_full(window, cycles, samples):
    turning = 3 * np.exp(1j * (angles(samples) + 0.4))
    errors = np.abs(phasors(window, turning.real, samples) - turning)
    full = round(cycles * samples) - 1
    assert errors[full:].max() < 1e-12 < 1e-3 < errors[full - 1]


@pytest.mark.parametrize(("window", "orders"), [("full", range(8)), ("cosine", range(8)), ("half", [3, 5, 7])])
def test_the_harmonics_that_each_rejects(window, orders):
    x = sum(np.cos(order * angles() + 1) for order in orders if order != 1)
    assert np.abs(phasors(window, x)[20:]).max() < 1e-12


def test_a_constant_goes_through_a_half_cycle_window():
    assert np.abs(phasors("half", np.ones(40))[8:]) == pytest.approx(4 / 16 / math.sin(math.pi / 16))


def test_only_the_cosine_filter_rejects_a_ramp():
    assert np.abs(phasors("cosine", np.arange(80.0))[20:]).max() < 1e-12
    assert np.abs(phasors("full", np.arange(80.0))[20:]) == pytest.approx(1 / math.sin(math.pi / 16))


@pytest.mark.parametrize("window", WINDOWS)
def test_a_huge_sample_leaves_no_trace_in_float32(window):
    x = np.cos(angles(cycles=200))
    x[20] = 1e9
    assert np.abs(phasors(window, x, mode="float32")[80:]) == pytest.approx(1, abs=1e-5)


def test_an_offset_filter_leaves_the_fundamental_alone():
    turning = np.exp(1j * angles())
    phasor = phasors("full", turning.real - np.exp(-angles() / 6))
    assert run_stage("mimic", {"x": phasor}, {"x_over_r": 6})[16:] == pytest.approx(turning[16:])


@pytest.mark.parametrize(
    ("window", "rate_hz", "message"),
    [("full", 1000, "whole number"), ("cosine", 120, "at least 3"), ("half", 900, "even number")],
)
def test_a_rate_that_cannot_work_is_refused(window, rate_hz, message):
    with pytest.raises(InputError, match=message):
        run_stage("dft", {"x": [0.0]}, {"window": window}, rate_hz=rate_hz)


@pytest.mark.long
@pytest.mark.parametrize("window", WINDOWS)
def test_each_swaps_into_a_scheme(window):
    result = Relay("transfer-trip", target="python", settings={"dft.window": window}).simulate(duration_ms=15)
    assert result.remote.tripped_by == "zone1"
    assert abs(result.signal("dft")[0, 0]) == pytest.approx(500e3 * math.sqrt(2 / 3), rel=0.05)


@pytest.mark.parametrize(
    ("transform", "expected"),
    [("clarke", [4, 3, -1 / math.sqrt(3)]), ("karrenbauer", [4, 5 / 3, 4 / 3]), ("wedepohl", [4, 2, 1])],
)
def test_modal_transforms(transform, expected):
    assert run_stage("modal_transform", {"x": [[7.0, 2, 3]]}, {"transform": transform})[0] == pytest.approx(expected)


@pytest.mark.parametrize("transform", ["clarke", "karrenbauer", "wedepohl"])
def test_the_modes_of_a_transposed_line_are_uncoupled(transform):
    matrix = run_stage("modal_transform", {"x": np.eye(3)}, {"transform": transform}).T
    own, mutual = 5.0, 2.0
    coupled = mutual + (own - mutual) * np.eye(3)
    assert matrix @ coupled @ np.linalg.inv(matrix) == pytest.approx(np.diag([own + 2 * mutual, *[own - mutual] * 2]))


def test_symmetrical_components():
    sets = np.array([[1, 1, 1], [1, A * A, A], [1, A, A * A], [3, 0, 0], [0, 1, -1]]) * (2 + 1j)
    expected = np.array([*np.eye(3), [1, 1, 1], [0, 1j / math.sqrt(3), -1j / math.sqrt(3)]]) * (2 + 1j)
    assert run_stage("symmetrical_components", {"x": sets}) == pytest.approx(expected)
