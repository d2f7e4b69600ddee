"""The inverse-time curves, against their published equations."""

import numpy as np
import pytest

from relayfw.testing import run_stage

RATE_HZ = 960
OPERATE_S = {
    "iec_standard": lambda m: 0.14 / (m**0.02 - 1),
    "iec_very": lambda m: 13.5 / (m - 1),
    "iec_extremely": lambda m: 80 / (m**2 - 1),
    "uk_long": lambda m: 120 / (m - 1),
    "ieee_moderately": lambda m: 0.0515 / (m**0.02 - 1) + 0.114,
    "ieee_very": lambda m: 19.61 / (m**2 - 1) + 0.491,
    "ieee_extremely": lambda m: 28.2 / (m**2 - 1) + 0.1217,
    "definite": lambda m: 1.0,
}
RESET_S = {"ieee_moderately": 4.85, "ieee_very": 21.6, "ieee_extremely": 29.1}


def operated(spans, **settings):
    """Each span is a multiple of the pickup and its seconds. The arithmetic is a processor's."""
    x = np.concatenate([np.full(round(seconds * RATE_HZ), 100.0 * multiple) for multiple, seconds in spans])
    outputs = run_stage("inverse_time", {"x": x}, {"pickup_a": 100, **settings}, rate_hz=RATE_HZ, mode="float32")
    assert np.array_equal(outputs["picked_up"], x > 100)
    return outputs["operated"]


def last_span_s(spans, **settings):
    """How far into the last span it operates."""
    flags = operated(spans, **settings)[-round(spans[-1][1] * RATE_HZ) :]
    assert flags[-1]
    return flags.argmax() / RATE_HZ


def near(seconds):
    return pytest.approx(seconds, rel=0.01, abs=1.001 / RATE_HZ)


@pytest.mark.parametrize("curve", OPERATE_S)
def test_it_operates_within_one_percent_or_a_sample(curve):
    for multiple, multiplier in ((1.2, 0.05), (2, 0.1), (5, 1), (10, 0.5), (20, 1), (100, 0.05), (5000, 2)):
        wanted_s = multiplier * OPERATE_S[curve](multiple)
        assert last_span_s([(multiple, 1.1 * wanted_s + 0.01)], curve=curve, multiplier=multiplier) == near(wanted_s)


def test_the_standard_curve_gives_its_published_time():
    assert last_span_s([(10, 4)]) == near(2.971)


@pytest.mark.long
def test_float32_keeps_a_time_of_an_hour():
    # A plain sum of 3.5 million moves would be several percent out.
    assert last_span_s([(1.1, 3700)], curve="uk_long", multiplier=3) == pytest.approx(3600, rel=1e-4)


def test_a_changing_current_is_integrated():
    first_s, second_s = OPERATE_S["iec_very"](4), OPERATE_S["iec_very"](10)
    assert last_span_s([(4, first_s / 3), (10, second_s)], curve="iec_very") == near(second_s * 2 / 3)


@pytest.mark.parametrize("curve", RESET_S)
@pytest.mark.parametrize("multiple", [0, 0.7])
def test_an_ieee_curve_winds_back_like_a_disc(curve, multiple):
    operate_s, reset_s = 0.5 * OPERATE_S[curve](5), 0.5 * RESET_S[curve] / (1 - multiple**2)
    for share in (0.4, 1.5):
        spans = [(5, 2 * operate_s), (multiple, share * reset_s), (5, 2 * operate_s)]
        assert last_span_s(spans, curve=curve, multiplier=0.5) == near(min(share, 1) * operate_s)


@pytest.mark.parametrize(
    ("curve", "reset_ms", "gap_s", "left"),
    [
        ("iec_very", None, 0.002, 1),
        ("iec_very", 200, 0.198, 0.25),
        ("iec_very", 200, 0.202, 1),
        ("ieee_very", 0, 0.002, 1),
    ],
)
def test_a_definite_reset_keeps_the_travel_and_then_loses_it(curve, reset_ms, gap_s, left):
    operate_s = OPERATE_S[curve](5)
    spans = [(5, 0.75 * operate_s), (0.5, gap_s), (5, 2 * operate_s)]
    assert last_span_s(spans, curve=curve, reset_ms=reset_ms) == near(left * operate_s)


def test_it_drops_out_with_the_current_and_never_operates_at_the_pickup():
    flags = operated([(20, 1), (0.9, 0.1), (1, 30)], curve="ieee_very", multiplier=0.01)
    assert flags[RATE_HZ - 1]
    assert not flags[RATE_HZ:].any()
