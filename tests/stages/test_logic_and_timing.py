import itertools

import numpy as np
import pytest

from relayfw import InputError
from relayfw.testing import run_stage

# The gates are retired.
pytestmark = pytest.mark.filterwarnings("ignore:the stage kind")

THREE = np.array(list(itertools.product([False, True], repeat=3)))


def bits(text):
    return np.array([each == "1" for each in text])


def written(kind, settings=None, **inputs):
    """Runs at 1 kHz, so that a character is a millisecond."""
    out = run_stage(kind, {port: bits(text) for port, text in inputs.items()}, settings, rate_hz=1000)
    return "".join(str(int(each)) for each in out)


def test_gates():
    assert written("and", a="00001111", b="00110011", block="01010101") == "00000010"
    assert written("and", a="0011", block="0101") == "0010"
    assert written("or", a="0011", b="0101") == "0111"
    assert written("not", x="01") == "10"


@pytest.mark.parametrize(
    ("kind", "settings", "expected"),
    [
        ("any", {}, "01111111"),
        ("all", {}, "00000001"),
        ("vote", {"needed": 1}, "01111111"),
        ("vote", {"needed": 2}, "00010111"),
        ("vote", {"needed": 3}, "00000001"),
    ],
)
def test_voting(kind, settings, expected):
    assert (run_stage(kind, {"x": THREE}, settings) == bits(expected)).all()


def test_a_vote_that_can_never_pass_is_refused():
    with pytest.raises(InputError, match="needs 4 votes, but has only 3"):
        run_stage("vote", {"x": THREE}, {"needed": 4})


def test_a_threshold_takes_the_size_and_never_passes_nan():
    assert run_stage("threshold", {"x": [5.0, -5.1, np.nan]}, {"level": 5}).tolist() == [False, True, False]
    assert run_stage("threshold", {"x": [3 + 3.9j, -3 + 4.1j]}, {"level": 5}).tolist() == [False, True]


@pytest.mark.parametrize(
    ("settings", "x", "expected"),
    [
        ({}, "0101100", "0101100"),
        ({"pickup_ms": 2}, "110111100", "000001100"),
        ({"pickup_ms": 1.2}, "0111100", "0001100"),
        ({"dropout_ms": 2}, "0100100000", "0111111000"),
        ({"pickup_ms": 1, "dropout_ms": 1}, "101101000", "000111100"),
    ],
)
def test_timer(settings, x, expected):
    assert written("timer", settings, x=x) == expected


def test_a_counter_forgives_a_gap_and_stops_at_both_ends():
    assert written("updown_counter", {"threshold": 3}, inside="0001101111010") == "0000000111010"


def test_a_latch_holds_until_reset_which_wins():
    assert written("latch", x="01000110", reset="00010100") == "01100011"


def test_delay():
    assert run_stage("delay", {"x": [1.0, 2, 3, 4, 5]}, {"samples": 2}).tolist() == [0, 0, 1, 2, 3]


@pytest.mark.parametrize(("single_pole", "alone"), [(True, "010"), (False, "111")])
def test_a_trip_grows_to_three_poles_and_is_held(single_pole, alone):
    phases = [bits(each) for each in ("100", "010", "000", "001", "000", "000", "000")]
    inputs = {"phases": phases, "permit": bits("0111111")}
    out = run_stage("pole_selector", inputs, {"hold_ms": 2, "single_pole": single_pole}, rate_hz=1000)
    assert (out["trip"] == bits("0111110")).all()
    assert (out["poles"] == [bits(each) for each in ("000", alone, alone, "111", "111", "111", "000")]).all()
    assert (out["phases"][5] == bits("011")).all()
