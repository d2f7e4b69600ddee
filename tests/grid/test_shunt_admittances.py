"""Capacitances and reactors, against circuits small enough to solve by hand."""

import math

import pytest

from grid_helpers import PEAK_V, overhead, phasors, radial
from relayfw import Events, Fault, simulate
from relayfw.base.line import Section
from relayfw.grid.network import Coupling, Line, Reactor, Shunt, Source
from relayfw.grid.phasor import solve_phasors

UNEARTHED = {"s": Source("s", 0.01j, 1e12j)}


def short_line(y0_s_per_km):
    return Section(1.0, 0.035 + 0.42j, 0.3 + 1.15j, 2.75e-6j, y0_s_per_km)


def test_two_circuits_at_one_voltage_draw_no_current_through_the_capacitance_between_them():
    # An earth fault lifts an unearthed neutral by the phase voltage. A circuit's own y0 includes the mutual one.
    own_s, mutual_s = 1.9e-6j, 0.5e-6j
    network = radial(
        short_line(own_s),
        sources=UNEARTHED,
        lines={"other": Line("s", "r", (short_line(own_s),))},
        couplings={"pair": Coupling(("main", "other"), 0.25 + 0.7j, mutual_s)},
    )
    amperes = abs(solve_phasors(network, Fault("AG", on="s")).fault_i[0])
    assert amperes == pytest.approx(2 * 3 * PEAK_V * abs(own_s - mutual_s), rel=1e-3)


@pytest.mark.parametrize("tuning", [0.5, 1.0])
def test_a_neutral_reactor_cancels_the_capacitive_current_of_an_earth_fault(tuning):
    y0_s = 1.9e-6j
    network = radial(short_line(y0_s), sources=UNEARTHED, reactors={"x": Reactor(1000j, -1 / (tuning * y0_s), bus="s")})
    amperes = abs(solve_phasors(network, Fault("AG", on="s")).fault_i[0])
    assert amperes == pytest.approx(3 * PEAK_V * abs(y0_s) * (1 - tuning), abs=1e-3)


@pytest.mark.parametrize("hz", [47, 53])
def test_a_capacitor_draws_more_current_as_the_frequency_rises(hz):
    network = radial(overhead(0.01), shunts={"bank": Shunt("r", 5.0)})
    local = simulate(network, None, duration_ms=5, events=Events(frequency_offset_hz=hz - 50)).local
    v, i = phasors(local, -25, hz)[[0, 3]]
    assert i / v == pytest.approx(2j * math.pi * hz * 5e-6, rel=1e-3)
