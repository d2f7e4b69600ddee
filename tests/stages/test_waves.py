import math

import numpy as np
import pytest

from relayfw import Fault, InputError, Relay
from relayfw.testing import run_stage

RATE_HZ = 15360
SAMPLES = np.arange(-20, 300)
DISCRIMINANT = {"span_ms": 1000 / 60 / 64}


def wave(angle_deg, amplitude=1.0, late=0):
    return amplitude * np.sin(math.tau * (SAMPLES - late) / 256 + math.radians(angle_deg)) * (late <= SAMPLES)


def direction(incoming, outgoing, **settings):
    waves = {"incoming": incoming, "outgoing": outgoing}
    return run_stage("wave_direction", waves, {"threshold": 0.5} | settings, rate_hz=RATE_HZ)


def test_a_wave_that_leaves_has_no_incoming_part():
    waves = run_stage("travelling_waves", {"v": [300.0, 300.0], "i": [1.0, -1.0]}, {"surge_ohm": 300})
    assert (waves["incoming"].tolist(), waves["outgoing"].tolist()) == ([0, 600], [600, 0])


@pytest.mark.parametrize("settings", [{}, DISCRIMINANT])
def test_the_first_wave_gives_the_direction(settings):
    first, second = wave(90), wave(90, late=10)
    ahead, behind = direction(first, second, **settings), direction(second, first, **settings)
    assert (ahead["forward"] == (SAMPLES >= 0)).all()
    assert (behind["reverse"] == (SAMPLES >= 0)).all()
    assert not (ahead["reverse"] | behind["forward"]).any()


def test_the_discriminant_does_not_wait_for_a_wave_to_grow():
    def first(**settings):
        return SAMPLES[direction(wave(0), 0.0, **settings)["forward"].argmax()]

    assert first() == math.ceil(256 * 30 / 360)
    assert first(**DISCRIMINANT) <= 3


@pytest.mark.parametrize("angle_deg", [0, 40, 90, 175])
@pytest.mark.parametrize(("amplitude", "passes"), [(0.499, False), (0.501, True)])
def test_the_discriminant_of_a_sine_is_its_amplitude(angle_deg, amplitude, passes):
    forward = direction(wave(angle_deg, amplitude), 0.0, rearm_ms=0.01, **DISCRIMINANT)["forward"]
    assert (forward[SAMPLES > 4] == passes).all()


def test_too_long_a_span_is_refused():
    with pytest.raises(InputError, match="quarter of a cycle"):
        direction(wave(0), 0.0, span_ms=5)


def test_the_discriminant_swaps_into_the_hybrid_relay():
    plain, swapped = Relay("hybrid"), Relay("hybrid", settings={"direction.span_ms": "1 cycle / 64"})
    assert swapped.simulate().distance_km == pytest.approx(325, abs=9.6)

    def started_ms(relay):
        result = relay.simulate(Fault("AG", at=0.5, angle=0))
        return result.time_ms()[result.signal("direction.forward").argmax()]

    arrival_ms = 0.5 * 537 / 294.6
    # The anti-alias filter takes a sample, and the slope up to two more.
    assert arrival_ms < started_ms(swapped) < min(arrival_ms + 3e3 / RATE_HZ, started_ms(plain))


def test_the_strongest_pair_is_kept_while_held():
    incoming = np.array([[0, 1, -1], [5, -4, -1], [5, -4, -1]]) * math.sqrt(3)
    waves = run_stage("strongest_wave", {"incoming": incoming, "outgoing": incoming / 2, "hold": [False, True, False]})
    assert waves["incoming"] == pytest.approx([2, -3, 9])
    assert waves["outgoing"] == pytest.approx([1, -1.5, 4.5])


def echo(size, lag, least_echo=0.0, interpolate=False):
    def pulse(late):
        return np.exp(-(((SAMPLES - 2 - late) / 2) ** 2))

    inputs = {"incoming": -size * pulse(lag), "outgoing": pulse(0), "start": SAMPLES >= 0}
    found = run_stage("correlator", inputs, {"search_ms": 4, "least_echo": least_echo}, rate_hz=RATE_HZ)
    settings = {"speed_km_per_s": 2 * RATE_HZ, "interpolate": interpolate, "least_peak": 0.1}
    located = run_stage("echo_distance", {"match": found["match"], "lag": found["lag"]}, settings, rate_hz=RATE_HZ)
    return located["distance_km"][-1], located["peak"][-1]


def test_a_faint_echo_matches_fully_unless_a_least_size_is_set():
    assert echo(0.05, 30) == pytest.approx((30, 1))
    assert echo(0.05, 30, least_echo=0.2) == pytest.approx((30, 0.25))


def test_an_echo_between_samples():
    assert echo(0.5, 30.3)[0] == 30
    assert echo(0.5, 30.3, interpolate=True)[0] == pytest.approx(30.3, abs=0.05)
