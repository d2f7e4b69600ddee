"""The independent zone, and mutual compensation."""

import cmath
import math
from functools import cache

import numpy as np
import pytest

from relayfw import Fault, InputError, Relay, load_network, simulate
from relayfw.testing import run_stage
from shared_data import ROOT

REACH = 4 + 40j


def inside(points, reach=REACH, reference=0, **settings):
    """For a current of 1 A that lags the polarising voltage as the impedance's angle says."""
    z = np.array(points, complex)
    inputs = {"v": z, "i": np.ones_like(z), "polarising": z, "reference": np.full_like(z, reference)}
    return list(run_stage("zone_element", inputs, {"reach_ohm": reach, "resistance_ohm": 30, **settings}, rate_hz=1600))


@pytest.mark.parametrize("sign", [1, -1])
def test_the_mho_is_the_circle_on_its_reach(sign):
    rim = sign * REACH / 2 * np.exp(1j * np.array([0, 1, 2, -2]))
    assert all(inside(sign * REACH / 2 + 0.99 * rim, sign * REACH))
    assert not any(inside(sign * REACH / 2 + 1.01 * rim, sign * REACH))


@pytest.mark.parametrize("sign", [1, -1])
def test_each_side_of_the_quadrilateral(sign):
    # At X = 30 the sides are at R = 3 + 30 and 3 − 15. The top falls by 20·tan 10° = 3.53 Ω in 20 Ω.
    within = sign * np.array([32.5 + 30j, -11.5 + 30j, 24 + 36.3j, 4 + 39.9j, 20 - 9.5j])
    beyond = sign * np.array([33.5 + 30j, -12.5 + 30j, 24 + 36.6j, 4 + 40.1j, 20 - 10.5j, -1 - 5j])
    assert all(inside(within, sign * REACH, shape="quadrilateral", tilt_deg=-10))
    assert not any(inside(beyond, sign * REACH, shape="quadrilateral", tilt_deg=-10))


def test_the_top_follows_the_current_in_the_faults_resistance():
    fault_current = cmath.rect(1, math.radians(-20))
    points = [share * REACH + 20 * fault_current for share in (0.98, 1.02)]
    assert inside(points, reference=fault_current, shape="quadrilateral") == [True, False]
    assert inside(points, shape="quadrilateral") == [True, True]


@pytest.mark.parametrize("shape", ["mho", "quadrilateral"])
def test_no_reach_is_off(shape):
    inputs = {"v": np.array([-1 - 1j, 1 - 1j]), "i": np.ones(2, complex), "polarising": np.full(2, 1 + 1j)}
    assert not run_stage("zone_element", inputs, {"reach_ohm": 0, "shape": shape}, rate_hz=1600).any()


def test_a_reach_with_no_reactance_is_refused():
    with pytest.raises(InputError, match="needs an X"):
        inside([1], 5)


@cache
def example():
    return Relay(ROOT / "examples/zones.toml", settings={"bus_backup.delay_ms": 50})


@pytest.mark.parametrize(
    ("fault", "zone"),
    [
        (Fault("AG", at=0.5, rf=30), "resistive.timed"),
        (Fault("AG", at=0.85, rf=10), None),
        (Fault("BC", on="bus1", rf=1), "bus_backup.timed"),
        (Fault("AG", on="bus2"), None),
    ],
    ids=str,
)
def test_the_examples_zones(fault, zone):
    assert example().simulate(fault).tripped_by == zone


def test_mutual_compensation_gives_the_lines_own_reactance():
    # The other circuit's current is what a relay on it would measure. Both see the same bus voltage.
    name, at = "double-circuit-400kv", 0.7
    own, other = load_network(name), Relay("mho", name, protect="parallel").network
    waveforms, beside = (simulate(each, Fault("AG", "main", at), duration_ms=200) for each in (own, other))
    distance = Relay("distance", own)
    parallel_i0 = complex(distance.run(beside).signal("tracked.sequences.i0")[-1])
    compensated = f"""
        scheme.extends = "distance"
        [stage.mutual]
        use = "mutual-compensation"
        in.loop_i = "loops.i"
        in.i0 = "tracked.sequences.i0"
        in.parallel_i0 = "{parallel_i0.real} + {parallel_i0.imag} * 1j"
    """
    result = Relay(compensated, own).run(waveforms)
    bolted_ohm = at * sum(each.length_km * each.z1_ohm_per_km.imag for each in own.lines["main"].sections)
    volts = result.signal("loops.v.AG")[-1]
    assert (volts / result.signal("mutual.loop_i")[-1, 0]).imag == pytest.approx(bolted_ohm, rel=0.02)
    assert (volts / result.signal("loops.i.AG")[-1]).imag > 1.05 * bolted_ohm
