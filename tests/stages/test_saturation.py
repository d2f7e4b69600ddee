"""The saturation detector, on offset sines and on a current that is cut off."""

import numpy as np
import pytest

from relayfw.testing import run_stage

TURNED = 2 * np.pi * np.arange(256) / 64
SETTINGS = {"least_flux_a": 3000}


def detected(current):
    return run_stage("saturation_detector", {"i": current}, SETTINGS, rate_hz=64 * 60)


@pytest.mark.parametrize("angle", np.radians(np.arange(0, 360, 15)))
def test_no_offset_makes_a_sine_look_saturated(angle):
    assert not detected(2e4 * (np.cos(angle) * np.exp(-TURNED / 15) - np.cos(TURNED + angle))).any()


@pytest.mark.parametrize(("amperes", "first"), [(2e4, [30]), (-2e4, [30]), (500, [])])
def test_a_collapse_counts_only_after_enough_flux(amperes, first):
    current = amperes * (1 - np.cos(TURNED)) * (np.arange(256) < 30)
    assert np.nonzero(detected(current))[0][:1].tolist() == first
