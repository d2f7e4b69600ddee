"""The channel between the two ends of a real scheme."""

import numpy as np
import pytest

from relayfw import Fault, InputError, Relay, Waveforms, simulate

SAMPLE_MS = 1000 / 6400
ENDS = ("local", "remote")


def relay(target="sim", weak_end=False, **channel):
    settings = {"weak_end": weak_end} | {f"channel.{name}": each for name, each in channel.items()}
    return Relay("directional", target=target, settings=settings)


def first_ms(result, name, end):
    return result.time_ms(end)[result.signal(name, end).argmax()]


@pytest.mark.long
@pytest.mark.parametrize(
    ("delay_ms", "asymmetry_ms", "samples"), [(0, 0, (1, 1)), (5, 0, (32, 32)), (1, 0, (7, 7)), (5, 2.5, (40, 24))]
)
def test_each_direction_has_its_delay(delay_ms, asymmetry_ms, samples):
    result = relay("python", delay_ms=delay_ms, asymmetry_ms=asymmetry_ms).simulate(Fault(at=0.1), duration_ms=9)
    for end, other, expected in zip(ENDS, ENDS[::-1], samples, strict=True):
        late_ms = first_ms(result, "channel.received[0]", end) - first_ms(result, "direction.forward", other)
        assert late_ms == pytest.approx(expected * SAMPLE_MS)


def test_an_impossible_asymmetry_is_refused():
    with pytest.raises(InputError, match="more than twice"):
        relay(delay_ms=1, asymmetry_ms=-3)


def test_loss_is_seeded_and_differs_between_the_directions():
    def arrived(seed, end):
        result = relay(loss=0.3, seed=seed).simulate(duration_ms=500)
        ok = result.signal("channel.ok", end)
        assert (ok == ok[:, :1]).all(), "a message is lost whole"
        assert not result.signal("channel.received", end)[~ok].any()
        assert result.trip
        return ok[:, 0]

    ok = arrived(1, "local")
    assert ok.mean() == pytest.approx(0.7, abs=0.025)
    assert (ok == arrived(1, "local")).all()
    for other in (arrived(2, "local"), arrived(1, "remote")):
        assert (ok == other).mean() == pytest.approx(0.7**2 + 0.3**2, abs=0.03)


def test_an_outage_delays_the_trip_until_a_message_arrives():
    result = relay(outage_from_ms=-5.1, outage_until_ms=9.9).simulate()
    # A message leaves one sample after it is made.
    down = result.time_ms()[~result.signal("channel.ok[0]")]
    assert (down[0], down[-1]) == pytest.approx((-5.1 + 1, 9.9 + 1), abs=1.5 * SAMPLE_MS)
    assert result.trip_ms == result.remote.trip_ms == pytest.approx(down[-1] + SAMPLE_MS)


FAILURES = [
    {"loss": 0.5},
    {"loss": 0.98},
    {"loss": 1},
    {"outage_from_ms": -10},
    {"outage_from_ms": 0.5},
    {"outage_from_ms": -1, "outage_until_ms": 20},
    {"outage_from_ms": -1, "outage_until_ms": 250},
]


@pytest.mark.parametrize(
    ("scheme", "weak_end"), [("directional", True), ("directional-nonblocking", False), ("transfer-trip", None)]
)
def test_a_failing_channel_never_trips_for_an_external_fault(scheme, weak_end):
    network = Relay("directional").network
    faults = [Fault("AG", "behind", 0.5), Fault("BC", "beyond", 0.5, 100, 10), None]
    events = [simulate(network, each, duration_ms=300) for each in faults]
    for failure in FAILURES:
        settings = {f"channel.{name}": each for name, each in failure.items()}
        settings |= {"weak_end": True} if weak_end else {}
        failing = Relay(scheme, network, settings=settings)
        for fault, waveforms in zip(faults, events, strict=True):
            result = failing.run(waveforms)
            assert (result.trip, result.remote.trip) == (False, False), (failure, fault)


def test_with_no_other_end_the_channel_is_down():
    weak = relay(weak_end=True)
    both = simulate(weak.network, Fault())
    result = weak.run(Waveforms(both.local, None, both.frequency_hz))
    assert result.signal("direction.forward").any()
    assert not np.any(result.signal("channel.ok"))
    assert not result.trip
