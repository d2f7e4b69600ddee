"""Two-ended travelling-wave location."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from public_events import event, replay
from relayfw import Fault, Relay, Terminal, Waveforms, sweep
from relayfw.grid.quantities import line_data
from shared_data import needs_shared

relay = cache(lambda network: Relay("wave-locator", network))


@needs_shared
@pytest.mark.parametrize("name", ["wave-bg-2023", "wave-cg-2025"])
def test_a_real_fault_is_within_a_kilometre_of_the_utilitys_figure(name):
    result = replay("wave-locator", name)
    assert result.remote.trip
    assert result.distance_km == pytest.approx(float(event(name)["distance_km"]), abs=1)


@needs_shared
def test_a_real_external_fault_does_not_trip():
    result = replay("wave-locator", "wave-external-2023")
    assert np.isfinite(result.signal("fronts.age_us")[-1]).all()
    assert (result.trip, result.remote.trip, result.distance_km) == (False, False, None)


@pytest.mark.parametrize("network", ["parallel-230kv", "dorsey-500kv", "composite-33kv", "double-circuit-400kv"])
@pytest.mark.parametrize("fault", [Fault("AG", at=0.137), Fault("BC", at=0.81, rf=50, angle=40)], ids=["AG", "BC"])
def test_a_simulated_fault_is_within_300_m_from_each_end(network, fault):
    result = relay(network).simulate(fault, duration_ms=8)
    length_km = relay(network).network.protected_line.length_km
    assert result.distance_km == pytest.approx(fault.at * length_km, abs=0.3)
    assert result.remote.distance_km == pytest.approx((1 - fault.at) * length_km, abs=0.3)


def test_a_fault_just_inside_trips_and_one_on_the_bus_does_not():
    assert relay("parallel-230kv").simulate(Fault(at=0), duration_ms=8).distance_km == pytest.approx(0, abs=0.3)
    assert not relay("parallel-230kv").simulate(Fault(on="bus1"), duration_ms=8).trip


@pytest.mark.parametrize("at", [0.03, 0.5, 0.7])
def test_a_parallel_line_has_the_timing_and_polarity_of_an_internal_fault_and_does_not_trip(at):
    result = relay("parallel-230kv").simulate(Fault("AG", "parallel", at), duration_ms=25)
    assert result.signal("locator.on_line").any()
    assert not result.trip


def test_the_reflection_of_a_front_too_faint_to_see_is_not_taken_for_it():
    result = relay("composite-33kv").simulate(Fault("AG", at=0.89035, rf=40.401, angle=7.34), duration_ms=12)
    assert not result.trip or result.distance_km == pytest.approx(0.89035 * 30, abs=1)


def short_record(arrival_s, *, start_s=-1e-3, size_a=300.0, seed=0):
    """Noise, and a rounded step in phase A, at 1.5625 MHz."""
    time_s = start_s + np.arange(6000) / 1.5625e6
    vi = np.random.default_rng(seed).normal(size=(len(time_s), 6)) * [0, 0, 0, 1, 1, 1]
    vi[:, 3] += size_a * (1 + np.tanh((time_s - arrival_s) / 2e-6)) / 2
    return Terminal(time_s, vi)


def pair(local, remote):
    return Waveforms(local, remote, 50.0, recorded=True)


def test_fronts_are_timed_to_a_fifth_of_a_sample():
    speed = line_data(relay("parallel-230kv").network).speed_km_per_s
    for later_s in np.linspace(100e-6, 101e-6, 6):
        result = relay("parallel-230kv").run(pair(short_record(0), short_record(later_s, seed=1)))
        assert result.distance_km == pytest.approx((100 - speed * later_s) / 2, abs=speed * 0.2e-6 / 2)


def test_a_measured_speed_overrules_the_line_data():
    slow = Relay("wave-locator", settings={"speed_km_per_s": 250e3})
    result = slow.run(pair(short_record(0), short_record(200e-6, seed=1)))
    assert result.distance_km == pytest.approx(25, abs=0.03)


def test_the_starts_of_two_noisy_records_are_no_fronts():
    for seed in range(5):
        quiet = pair(short_record(0, size_a=0, seed=seed), short_record(0, start_s=-0.9e-3, size_a=0, seed=seed))
        assert np.isnan(relay("parallel-230kv").run(quiet).signal("fronts.age_us")).all()


def test_nothing_is_reported_from_one_end_or_over_a_lossy_channel():
    both = pair(short_record(0), short_record(100e-6, seed=1))
    assert not relay("parallel-230kv").run(replace(both, remote=None)).trip
    assert not Relay("wave-locator", settings={"channel.loss": 0.01}).run(both).trip


@pytest.mark.long
@pytest.mark.parametrize("network", ["parallel-230kv", "spc-230kv", "double-circuit-400kv"])
def test_a_sweep_has_no_false_trip_and_locates_within_300_m(network):
    rows = list(sweep("wave-locator", network, cases=100, seed=0))
    assert [row.repeat for row in rows if row.status in ("false_trip", "failed")] == []
    errors_km = [abs(row.distance_km - row.fault_km) for row in rows if row.status == "tripped"]
    assert len(errors_km) >= 0.95 * sum(row.internal for row in rows)
    assert np.percentile(errors_km, 90) < 0.3
