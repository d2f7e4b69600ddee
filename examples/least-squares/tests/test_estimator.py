import numpy as np
import pytest
from relayfw_least_squares import LeastSquaresPhasor

from relayfw import InputError, Relay
from relayfw.testing import check_stage

ANGLES = 2 * np.pi * np.arange(64) / 16


def test_it_recovers_a_phasor_under_a_ramp_and_a_harmonic():
    phasor = 3 * np.exp(1j * (ANGLES + 0.4))
    x = phasor.real + 2 - 0.1 * ANGLES + 0.5 * np.cos(2 * ANGLES)
    settings = {"offset_terms": 2, "highest_harmonic": 2}
    estimate = check_stage(LeastSquaresPhasor, {"x": x}, settings, float32_tolerance=1e-4)
    np.testing.assert_allclose(estimate[11:], phasor[11:])


def test_a_window_too_short_for_its_model_is_refused():
    with pytest.raises(InputError, match="lengthen the window"):
        check_stage(LeastSquaresPhasor, {"x": ANGLES}, {"window_cycles": 0.1})


def test_the_relay_fits_the_dsk_and_finds_the_fault():
    result = Relay("distance-least-squares", target="dsk").simulate()
    assert (result.tripped_by, result.phases) == ("zone1", "A")
    assert result.distance_km == pytest.approx(50, abs=5)
