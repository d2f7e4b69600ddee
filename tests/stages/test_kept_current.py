"""The stages that judge the current which stays in the line, on phasors built by Kirchhoff's law."""

import numpy as np
import pytest

from relayfw.testing import run_stage

BALANCED = np.exp(-2j * np.pi * np.arange(3) / 3)


def ends(fault, through, late_deg=0):
    """The far end feeds the whole fault, and whatever the near end gives passes through."""
    near = np.asarray(through, complex)
    return {"near": near[None], "far": (np.asarray(fault) - near)[None] * np.exp(1j * np.radians(late_deg))}


def named(flags):
    return "".join(letter for letter, flag in zip("ABC", flags, strict=True) if flag)


@pytest.mark.parametrize("through", [BALANCED, [2, 2, 2], BALANCED + BALANCED.conj() * 1j], ids=["I1", "I0", "I1, I2"])
@pytest.mark.parametrize(("fault", "phases"), [([0, 9, 0], "B"), ([9j, 0, -9j], "AC"), (9 * BALANCED, "ABC")])
@pytest.mark.parametrize("late_deg", [0, 30])
def test_the_phases_do_not_depend_on_what_the_weak_end_feeds(through, fault, phases, late_deg):
    assert named(run_stage("differential_selector", ends(fault, through, late_deg))["phases"][0]) == phases


def test_phases_that_are_almost_equally_faulted_are_named_together():
    assert named(run_stage("differential_selector", ends([0.72, 0.68, 0.66], [0, 0, 0]))["phases"][0]) == "ABC"


@pytest.mark.parametrize(("fault", "through"), [([0.6, 0, 0], [0, 0, 0]), ([0, 0, 0], 5 * BALANCED)])
def test_a_small_or_a_through_current_names_no_phase(fault, through):
    selected = run_stage("differential_selector", ends(fault, through, 30))
    assert not selected["clear"][0]
    assert not selected["phases"].any()


@pytest.mark.parametrize(
    ("inputs", "phases"),
    [
        (ends([0, 0.8, 0], 1.5 * BALANCED), "B"),
        (ends([0, 0.6, 0], BALANCED), ""),
        (ends([0, 0, 0], [1.9, 0, 0], late_deg=30), ""),
        (ends(0.8 * BALANCED, BALANCED), ""),
        (ends([0.9, 0, 0], 3 * BALANCED), ""),
        (ends([4, 0, 0], 5 * BALANCED), ""),
        (ends([0, 0.8, 0], BALANCED) | {"voltage": 1.2 + 0j}, ""),
    ],
    ids=["under load", "too light", "misaligned", "no ground", "CT error", "saturated CT", "overvoltage"],
)
def test_what_the_ground_differential_operates_for(inputs, phases):
    assert named(run_stage("ground_differential", inputs)[0]) == phases


def test_the_ground_differential_waits_until_a_heavy_current_is_forgotten():
    # 7 pu takes 300 ms * ln 2 = 208 ms to fade to 3.5.
    near = np.zeros((300, 3), complex)
    near[0, 0], near[1:, 0] = 7, 2
    operates = run_stage("ground_differential", {"near": near, "far": 0 * near}, rate_hz=1000)
    assert operates[:, 0].argmax() == 208
