"""Frequency-dependent lines."""

import math
from dataclasses import replace

import numpy as np
import pytest

from grid_helpers import OMEGA, overhead, phasors, radial, two_ended
from relayfw.grid.emt import simulate
from relayfw.grid.fault import Fault
from relayfw.grid.phasor import solve_phasors

GROUND_SURGE_OHM = math.sqrt(1.15 / 1.9e-6)
AERIAL_SURGE_OHM = math.sqrt(0.42 / 2.75e-6)


def arriving(km, rounded, ground):
    """The times, and one mode's wave at the relay as a share of the wave that left a fault `km` away."""
    network, fault = radial(overhead(km, frequency_dependent=rounded)), Fault("AG", at=1)
    faulted, healthy = (simulate(network, replace(fault, rf=rf), duration_ms=3, rate_hz=2e6) for rf in (0, 1e15))
    weights, surge_ohm = ([1, 1, 1], GROUND_SURGE_OHM) if ground else ([2, -1, -1], AERIAL_SURGE_OHM)
    near, far = faulted.local.vi - healthy.local.vi, faulted.remote.vi - healthy.remote.vi
    launched = (far[:, :3] @ weights)[faulted.local.time_s > 0][0]
    return faulted.local.time_s, (near[:, :3] - surge_ohm * near[:, 3:]) @ weights / 2 / launched


def rise_s(time_s, wave):
    return time_s[np.argmax(wave > 0.8)] - time_s[np.argmax(wave > 0.1)]


def test_fronts_round_off_with_distance_and_most_in_the_ground_mode():
    assert rise_s(*arriving(100, False, ground=True)) < 1.1e-6
    assert 1.1e-6 < rise_s(*arriving(100, True, ground=False)) < rise_s(*arriving(300, True, ground=False))
    assert rise_s(*arriving(100, True, ground=True)) > 10 * rise_s(*arriving(100, True, ground=False))


@pytest.mark.parametrize("ground", [False, True])
def test_no_front_outruns_light(ground):
    time_s, wave = arriving(200, True, ground)
    assert abs(wave[time_s < 200 / 299_792.458 - 1e-6]).max() < 1e-6


@pytest.mark.parametrize("frequency_hz", [3e3, 1e4])
def test_the_ground_wave_is_attenuated_about_as_carson_says(frequency_hz):
    def carson_ohm_per_km(hz):
        u = np.linspace(0, 1, 200_001)
        m2 = 2j * math.pi * hz * 4e-7 * math.pi / 100
        integrand = np.exp(-2 * 18 * u) * (1 + 2 * np.cos(9 * u)) / (u + np.sqrt(u * u + m2))
        return (2j * hz * 4e-4 * math.pi * np.trapezoid(integrand, u)).real

    def gain(rounded):
        time_s, wave = arriving(100, rounded, ground=True)
        # The first echo of the aerial front comes back after three of its travel times.
        first = time_s[1:] < 2.9 * 100 * math.sqrt(0.42 * 2.75e-6) / OMEGA
        return abs((np.diff(wave) * np.exp(-2j * math.pi * frequency_hz * time_s[1:]))[first].sum())

    expected = (carson_ohm_per_km(frequency_hz) - carson_ohm_per_km(50)) * 100 / (2 * GROUND_SURGE_OHM)
    assert 0.8 * expected < math.log(gain(False) / gain(True)) < 1.6 * expected


def test_the_power_frequency_constants_are_kept():
    network, fault = two_ended(overhead(250, frequency_dependent=True)), Fault("AG", at=0.8)
    exact = solve_phasors(network, fault).faulted.local
    ours = phasors(simulate(network, fault, duration_ms=400).local)
    assert abs(ours[:3] - exact.v).max() < 5e-4 * abs(exact.v).max()
    assert abs(ours[3:] - exact.i).max() < 5e-4 * abs(exact.i).max()
