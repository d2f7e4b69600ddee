"""The modal relay against its published results, and modal-secure against its promise."""

import numpy as np
import pytest

from relayfw import Fault, Relay, load_network
from relayfw.grid.fault import FAULT_TYPES
from relayfw.grid.vary import with_source_scale

TYPES = FAULT_TYPES[:10]
ANGLES = (0, 45, 90, 135)


def estimates(*results):
    return np.concatenate([each.signal("estimate.per_unit")[each.signal("start.started")] for each in results])


@pytest.mark.parametrize(("scheme", "most_ms"), [("modal", 14), ("modal-1440", 8.4)])
def test_every_type_of_fault_at_mid_line_is_measured_and_tripped(scheme, most_ms):
    relay, times_ms = Relay(scheme), []
    for kind in TYPES:
        results = [relay.simulate(Fault(kind, angle=angle)) for angle in ANGLES]
        assert np.median(estimates(*results)) == pytest.approx(0.5, abs=0.02), kind
        times_ms += [each.trip_ms for each in results]
        assert {each.phases for each in results} == {Fault(kind).phases}
        assert np.median([each.distance_km for each in results]) == pytest.approx(87.2, rel=0.1)
    assert np.median(times_ms) <= most_ms


@pytest.mark.parametrize("scheme", ["modal", "modal-1440"])
@pytest.mark.parametrize("at", [0.25, 0.75, 1.0])
def test_the_estimate_follows_the_fault_along_the_line(scheme, at):
    relay = Relay(scheme)
    results = [relay.simulate(Fault(kind, at=at, angle=angle)) for kind in TYPES for angle in ANGLES]
    assert np.median(estimates(*results)) == pytest.approx(at, abs=0.03)
    assert {each.trip for each in results} == {at < 0.8}


@pytest.mark.parametrize("scheme", ["modal", "modal-1440"])
def test_a_fault_behind_the_relay_reads_negative_and_does_not_trip(scheme):
    result = Relay(scheme, protect="Q1W:wol").simulate(Fault("AG", on="C1W", at=1 - 17.4 / 158.5))
    assert -0.15 < np.median(estimates(result)) < -0.03
    assert not result.trip


def test_the_two_criteria_agree_to_rounding_and_differ_in_cost():
    relays = [Relay(scheme) for scheme in ("modal", "modal-sachdev-kolla")]
    for kind in TYPES:
        one, six = (relay.simulate(Fault(kind, at=0.6, rf=2, angle=30)) for relay in relays)
        np.testing.assert_allclose(estimates(six), estimates(one), atol=1e-9)
        assert six.trip_ms == one.trip_ms
    one, six = (Relay(relay.scheme, target="dsk").budget.as_json()["stages"]["estimate"] for relay in relays)
    assert six > 1.5 * one


def wrong_decisions(relay, cases):
    """Checks the speed too. A fifth of the places are the limits themselves: 0, 0.7, 0.9 and 1."""
    rng, network = np.random.default_rng(3), relay.network
    elsewhere = [
        *(f"bus.{bus}" for bus in network.buses),
        *(name for name in network.lines if name != network.protected),
    ]
    wrong, times_ms = [], []
    for _ in range(cases // 3):
        kind, angle, share = rng.choice(FAULT_TYPES), rng.uniform(0, 360), np.clip(rng.uniform(-0.125, 1.125), 0, 1)
        rf = rng.choice([0, 0.5 * 400 ** rng.random()])
        inside = Fault(kind, None, 0.7 * share, 0, angle)
        outside = [
            Fault(kind, None, 0.9 + 0.1 * share, rf, angle),
            Fault(kind, rng.choice(elsewhere), share, rf, angle),
        ]
        result = relay.simulate(inside)
        times_ms += [result.trip_ms] if result.trip else []
        wrong += [] if result.trip and result.phases == inside.phases else [inside]
        wrong += [each for each in outside if relay.simulate(each).trip]
    assert np.median(times_ms) < 10
    return wrong


def test_the_secure_relay_trips_to_0_7_and_never_past_0_9():
    assert wrong_decisions(Relay("modal-secure"), 150) == []


@pytest.mark.long
@pytest.mark.parametrize(
    ("network", "source_scale", "cases"),
    [
        ("spc-230kv", 1, 4500),
        ("spc-230kv", 0.2, 600),
        ("spc-230kv", 8, 600),
        ("composite-33kv", 1, 600),
        ("double-circuit-400kv", 1, 600),
        ("moose-400kv", 1, 600),
        ("parallel-230kv", 1, 600),
    ],
)
def test_the_secure_relay_over_thousands_of_faults(network, source_scale, cases):
    varied = with_source_scale(load_network(network), local=source_scale)
    assert wrong_decisions(Relay("modal-secure", varied), cases) == []


@pytest.mark.parametrize("kind", ["AG", "BC", "ABC"])
def test_the_secure_relay_tells_the_two_sides_of_its_ct_apart(kind):
    relay = Relay("modal-secure")
    for angle in (0, 90, 170):
        assert relay.simulate(Fault(kind, at=0, angle=angle)).trip
        assert not relay.simulate(Fault(kind, on="bus.pr", angle=angle)).trip


@pytest.mark.parametrize(
    ("protect", "fault"),
    [
        ("DF", Fault("AG", on="bus.forbes", angle=298)),
        ("DF", Fault("AB", on="FC", at=0.2, angle=301)),
        ("FC", Fault("AG", at=0.905, rf=11.6, angle=83)),
    ],
)
def test_the_secure_relay_is_not_misled_by_slow_ringing(protect, fault):
    assert not Relay("modal-secure", "dorsey-500kv", protect=protect).simulate(fault).trip
