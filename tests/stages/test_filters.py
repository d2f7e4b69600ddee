import math

import numpy as np
import pytest
from scipy import signal

from relayfw import InputError, Relay
from relayfw.testing import check_stage, run_stage

RATE_HZ = 3840
TIME_S = np.arange(RATE_HZ) / RATE_HZ


def through(kind, x, **settings):
    return run_stage(kind, {"x": x}, settings, rate_hz=RATE_HZ, mode="float64")


def response(kind, frequency_hz, /, **settings):
    """The complex gain, measured over the second half of a second."""
    turning = np.exp(1j * math.tau * frequency_hz * TIME_S)
    return 2 * np.mean((through(kind, turning.real, **settings) / turning)[RATE_HZ // 2 :])


@pytest.mark.parametrize("order", [1, 2, 3, 6])
@pytest.mark.parametrize("band", ["lowpass", "highpass"])
def test_butterworth_is_scipys(order, band):
    x = np.random.default_rng(1).normal(size=300)
    expected = signal.sosfilt(signal.butter(order, 400, band, fs=RATE_HZ, output="sos"), x)
    assert through("butterworth", x, cutoff_hz=400, order=order, band=band) == pytest.approx(expected, abs=1e-9)
    assert abs(response("butterworth", 400, cutoff_hz=400, order=order, band=band)) == pytest.approx(math.sqrt(0.5))


def test_a_notch_removes_its_frequency_and_is_3_db_down_at_its_edges():
    assert abs(response("notch", 60)) < 1e-9
    # The edges' product is the centre's square.
    assert [abs(response("notch", hz, bandwidth_hz=50)) for hz in (40, 90)] == pytest.approx([0.7071] * 2, abs=2e-3)
    assert abs(response("notch", 1000)) == pytest.approx(1, abs=1e-3)


def test_a_new_sine_fades_out_of_a_notch():
    omega, decay = math.tau * 60, math.pi * 10
    ringing = math.sqrt(omega**2 - decay**2)
    expected = omega / ringing * np.exp(-decay * TIME_S) * np.sin(ringing * TIME_S)
    assert through("notch", np.sin(omega * TIME_S), bandwidth_hz=10) == pytest.approx(expected, abs=2e-3)


def test_a_comb_removes_every_harmonic_and_doubles_what_lies_between():
    assert [abs(response("comb", hz)) for hz in (60, 120, 300, 30, 90)] == pytest.approx([0, 0, 0, 2, 2], abs=1e-9)
    assert abs(response("comb", 30, cycles=2)) < 1e-9


def test_a_mimic_removes_the_offset_and_leads_by_the_lines_angle():
    assert through("mimic", np.exp(-math.tau * 60 * TIME_S / 8), x_over_r=8)[1:] == pytest.approx(0, abs=1e-12)
    half_sample = math.pi * 60 / RATE_HZ
    assert response("mimic", 60, x_over_r=8) == pytest.approx(np.exp(1j * (math.atan(8) - half_sample)), abs=1e-3)


@pytest.mark.parametrize("taps", [[2.0], [1.0, -2.0, 0.5, 4.0]])
def test_a_fir_convolves(taps):
    x = np.random.default_rng(2).normal(size=20)
    assert check_stage("fir", {"x": x}, {"taps": taps}) == pytest.approx(np.convolve(x, taps)[:20])


def test_a_fir_low_pass_is_scipys():
    impulse_response = through("fir", np.eye(24)[0], cutoff_hz=300, length=24)
    assert impulse_response == pytest.approx(signal.firwin(24, 300, fs=RATE_HZ))


@pytest.mark.parametrize(
    ("kind", "settings", "message"),
    [
        ("fir", {}, "either taps or cutoff_hz"),
        ("fir", {"taps": [1], "cutoff_hz": 100}, "either taps or cutoff_hz"),
        ("fir", {"taps": [[1, 2], [3, 4]]}, "one list of numbers"),
        ("fir", {"cutoff_hz": 1920}, "not below half"),
        ("notch", {"frequency_hz": 2000}, "not below half"),
        ("butterworth", {"cutoff_hz": 2000}, "not below half"),
    ],
)
def test_a_filter_that_cannot_work_is_refused(kind, settings, message):
    with pytest.raises(InputError, match=message):
        through(kind, [0.0], **settings)


@pytest.mark.parametrize(
    ("kind", "settings"),
    [("fir", {"taps": [0.5, 0.2, -0.1]}), ("mimic", {}), ("notch", {})],
)
def test_the_gain_that_check_uses_is_the_filters_own(kind, settings):
    changes = {"change.kind": kind} | {f"change.{name}": value for name, value in settings.items()}
    relay = Relay("directional", "dorsey-500kv", settings=changes | {"adc.rate_hz": RATE_HZ})
    measured = abs(response(kind, 250, **relay.plan.graph.nodes["change"].settings))
    assert relay.plan.graph.nodes["change"].stage.gain(250) == pytest.approx(measured)


def test_an_adc_rounds_truncates_and_clips():
    x = [0.0, 0.12, 0.13, -0.12, -0.13, 0.9, 5.0, -5.0]
    three_bits = {"rate_hz": RATE_HZ, "bits": 3, "full_scale": 1}
    assert through("adc", x, **three_bits) == pytest.approx([0, 0, 0.25, 0, -0.25, 0.75, 0.75, -1])
    assert through("adc", x, **three_bits, rounding="truncate") == pytest.approx(
        [0, 0, 0, -0.25, -0.25, 0.75, 0.75, -1]
    )


@pytest.mark.parametrize("bits", [8, 12, 16])
def test_an_adcs_noise_is_a_step_over_root_12(bits):
    x = np.random.default_rng(3).uniform(-0.9, 0.9, 5000)
    error = through("adc", x, rate_hz=RATE_HZ, bits=bits, full_scale=1) - x
    assert error.std() == pytest.approx(2 ** (1 - bits) / math.sqrt(12), rel=0.03)


def test_an_adcs_ranges_are_per_unit():
    relay = Relay("directional", settings={"adc.voltage_range_pu": 0.5, "adc.current_range_pu": 2})
    volts = 230e3 * math.sqrt(2 / 3)
    amperes = volts / math.sqrt(0.42 / 2.75e-6)
    samples = relay.simulate().signal("adc")
    assert samples[:, [1, 3]].min(axis=0) == pytest.approx([-0.5 * volts, -2 * amperes])
