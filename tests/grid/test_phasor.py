import cmath
import math
from dataclasses import replace

import numpy as np
import pytest

from grid_helpers import PEAK_V, overhead, phasors, radial, shipped, two_ended
from relayfw.base.line import Section
from relayfw.grid.fault import Fault
from relayfw.grid.network import Coupling, Line, Load, Named, Reactor, SeriesCapacitor
from relayfw.grid.phasor import phasor_waveforms, solve_phasors


def uncharged(length_km):
    return Section(length_km, 0.035 + 0.42j, 0.3 + 1.15j, 1e-13j, 1e-13j)


@pytest.mark.parametrize(
    ("cable_km", "rf", "published"), [(50, 0, 7.51 + 11.96j), (100, 0, 13 + 17.01j), (50, 10, 17.48 + 10.78j)]
)
def test_published_impedances_of_a_composite_feeder(cable_km, rf, published):
    cable, line = shipped("composite-33kv").protected_line.sections
    seen = solve_phasors(radial(line, replace(cable, length_km=cable_km)), Fault("ABC", at=1, rf=rf)).faulted.local
    assert seen.v[0] / seen.i[0] == pytest.approx(published, rel=0.02)


def test_fault_currents_follow_the_sequence_networks():
    network, rf = radial(uncharged(100)), 7.0
    z1, z0 = 2 + 20j + 50 * (0.035 + 0.42j), 2 + 20j + 50 * (0.3 + 1.15j)

    def current(kind):
        return solve_phasors(network, Fault(kind, rf=rf)).faulted.local.i

    assert abs(current("BG")) == pytest.approx([0, abs(3 * PEAK_V / (2 * z1 + z0 + 3 * rf)), 0], abs=0.01)
    assert abs(current("CA")) == pytest.approx(
        abs(math.sqrt(3) * PEAK_V / (2 * z1 + rf)) * np.array([1, 0, 1]), abs=0.01
    )
    assert abs(current("BCG").sum()) == pytest.approx(abs(3 * PEAK_V / (z1 + 2 * (z0 + 3 * rf))))
    for kind in ("ABC", "ABCG"):
        assert abs(current(kind)) == pytest.approx([abs(PEAK_V / (z1 + rf))] * 3)


def test_an_open_line_rises_as_ferranti_found():
    state = solve_phasors(radial(overhead(600)), Fault()).prefault
    assert state.local.v / state.remote.v == pytest.approx(
        [cmath.cosh(600 * cmath.sqrt((0.035 + 0.42j) * 2.75e-6j))] * 3
    )


@pytest.mark.parametrize("opposed", [False, True])
def test_a_coupled_circuit_shares_the_earth_return(opposed):
    other = Line(*(("r", "s") if opposed else ("s", "r")), (uncharged(100),))
    coupling = Coupling(("main", "other"), 0.25 + 0.7j, 0j, opposed)
    network = radial(uncharged(100), lines={"other": other}, couplings={"pair": coupling})
    z1, z0 = 2 + 20j + 50 * (0.035 + 0.42j), 2 + 20j + 50 * (0.3 + 1.15j + 0.25 + 0.7j)
    assert abs(solve_phasors(network, Fault("AG", on="r")).fault_i[0]) == pytest.approx(abs(3 * PEAK_V / (2 * z1 + z0)))


def test_a_ground_loop_is_exact_once_the_mutual_current_is_allowed_for():
    coupling = Coupling(("main", "other"), 0.25 + 0.7j, 0j, opposed=True)
    network = two_ended(
        uncharged(100), lines={"other": Line("r", "s", (uncharged(100),))}, couplings={"pair": coupling}
    )
    fault = Fault("AG", on="main", at=0.7)
    own, other = (solve_phasors(each, fault).faulted.local for each in (network, network.protecting("other:s")))
    per_km = (0.035 + 0.42j) * own.i[0] + (0.265 + 0.73j) * own.i.mean() + (0.25 + 0.7j) * other.i.mean()
    assert own.v[0] / per_km == pytest.approx(70)


@pytest.mark.parametrize(
    ("capacitor_at", "fault_at", "in_loop"),
    [(0, 0, 0), (0, 0.1, 1), (0.5, 0.5, 0), (0.5, 0.6, 1), (1, 0.99, 0), (1, 1, 1)],
)
def test_a_series_capacitor_counts_only_for_faults_beyond_it(capacitor_at, fault_at, in_loop):
    network = radial(uncharged(100), series_capacitors={"c": SeriesCapacitor("main", capacitor_at, 15.0)})
    seen = solve_phasors(network, Fault("ABC", at=fault_at)).faulted.local
    assert seen.v[0] / seen.i[0] == pytest.approx(100 * fault_at * (0.035 + 0.42j) - 15j * in_loop, abs=1e-5)


def test_a_line_reactor_is_inside_the_cts_and_a_bus_reactor_outside():
    network = radial(uncharged(1), loads={"r": Load("r", 1e12 + 0j)})
    for place, amperes in (({"line": "main", "at": 0.0}, abs(PEAK_V / (2 + 1020j))), ({"bus": "s"}, 0)):
        with_reactor = replace(network, reactors=Named({"x": Reactor(1000j, 1000j, **place)}))
        assert abs(solve_phasors(with_reactor, Fault()).prefault.local.i[0]) == pytest.approx(amperes, abs=1e-3)


def test_waveforms_switch_between_the_two_states_at_inception():
    network, fault = shipped("moose-400kv"), Fault("BC", at=0.3, rf=5, angle=40)
    solution, waveforms = solve_phasors(network, fault), phasor_waveforms(network, fault)
    for start_ms, state in ((-20.01, solution.prefault), (-0.001, solution.faulted)):
        assert phasors(waveforms.remote, start_ms) == pytest.approx(np.concatenate([state.remote.v, state.remote.i]))
