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


def test_the_coupled_lines_current_is_what_a_relay_on_it_measures():
    own, fault = load_network("double-circuit-400kv"), Fault("AG", "main", 0.7)
    waveforms = simulate(own, fault, parallel_current=True, bus_voltage=True)
    beside = simulate(own.protecting("parallel"), fault)
    for ours, theirs in ((waveforms.local, beside.local), (waveforms.remote, beside.remote)):
        assert abs(ours.parallel_3i0).max() > 300
        assert ours.parallel_3i0 == pytest.approx(theirs.vi[:, 3:].sum(axis=1), abs=0.1)
        assert ours.bus_v == pytest.approx(theirs.vi[:, :3], abs=1)
    assert simulate(load_network("parallel-230kv"), fault, parallel_current=True).local.parallel_3i0 is None


@pytest.mark.long
def test_mutual_compensation_gives_the_lines_own_reactance():
    network, at = load_network("double-circuit-400kv"), 0.7
    bolted_ohm = at * sum(each.length_km * each.z1_ohm_per_km.imag for each in network.lines["main"].sections)

    def reactance_ohm(on):
        result = Relay("line-relay", network, settings={"mutual.on": on}).simulate(Fault("AG", at=at), duration_ms=200)
        return result.signal("loops.z.AG")[-1].imag

    assert reactance_ohm(True) == pytest.approx(bolted_ohm, rel=0.02)
    assert reactance_ohm(False) > 1.05 * bolted_ohm
    unmeasured = Relay("line-relay", network).run(simulate(network, None, bus_voltage=True))
    assert any("terminal.parallel_3i0 is zero" in each for each in unmeasured.warnings)
