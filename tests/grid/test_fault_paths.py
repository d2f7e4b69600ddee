"""Arcs, trees, temporary faults, broken conductors, blown fuses, stuck breakers and arresters."""

import math
from dataclasses import replace

import numpy as np
import pytest

from grid_helpers import PEAK_V, between, lossless, overhead, phasors, radial, two_ended
from relayfw import Events, Fault, LaterFault, simulate, solve_phasors
from relayfw.base.errors import InputError
from relayfw.grid.elements.arrester import Arrester
from relayfw.grid.network import Load, Named
from relayfw.grid.simulation import Simulation

NETWORK = two_ended(overhead(80))


def switching(*rows):
    return [dict(zip(("breaker", "action", "time_ms", "poles"), row, strict=True)) for row in rows]


def with_arrester(network, level_kv):
    return replace(network, equipment=Named({"arrester.end": Arrester(level_kv, line="main", at=1.0)}))


@pytest.mark.parametrize("source_ohm", [2 + 20j, 10 + 100j])
@pytest.mark.parametrize("kind", ["AG", "ABCG"])
def test_an_arc_holds_its_voltage_at_any_current(source_ohm, kind):
    local = simulate(radial(overhead(0.01), source_ohm=source_ohm), Fault(kind, at=0, arc_m=4), duration_ms=200).local
    last = between(local, 180, 200)
    # At the current's peak the arc's lag leaves its conductance at 1 / (1 + (ωτ)²) of the steady one.
    assert last[last[:, 3].argmax(), 0] == pytest.approx(4 * 1250 * (1 + (100 * math.pi * 1e-3) ** 2), rel=0.02)


def test_a_later_arc_is_the_same_arc():
    network = radial(overhead(20))
    now = simulate(network, Fault("BC", at=0, arc_m=3, angle=0), duration_ms=60).local
    events = Events(faults=[LaterFault(time_ms=20, type="BC", at=0, arc_m=3)], angle=90)
    later = simulate(network, None, events=events, duration_ms=80).local
    assert phasors(later) == pytest.approx(phasors(now), rel=2e-3, abs=20)


@pytest.mark.parametrize("kind", ["AG", "BCG", "ABC"])
def test_a_falling_resistance_passes_through_each_steady_state(kind):
    local = simulate(NETWORK, Fault(kind, rf=400, final_rf=20, fall_ms=760), duration_ms=900).local
    for start_ms, rf in ((190, 300), (870, 20)):
        expected = solve_phasors(NETWORK, Fault(kind, rf=rf)).faulted.local.i
        assert phasors(local, start_ms)[3:] == pytest.approx(expected, abs=4e-3 * abs(expected).max())


@pytest.mark.parametrize(
    ("opened", "poles", "dead_ms", "ends"),
    [
        ("line", "A", 150, True),
        ("line", "ABC", 150, True),
        ("line", "A", 90, False),
        ("local", "A", 150, False),
        ("line", "B", 150, False),
    ],
)
def test_a_temporary_fault_ends_only_once_it_has_been_unfed_long_enough(opened, poles, dead_ms, ends):
    events = Events(switching=switching((opened, "open", 20, poles), (opened, "close", 20 + dead_ms, poles)))
    local = simulate(NETWORK, Fault("AG", rf=5, temporary_ms=100), events=events, duration_ms=500).local
    states = solve_phasors(NETWORK, Fault("AG", rf=5))
    assert phasors(local)[3:] == pytest.approx((states.prefault if ends else states.faulted).local.i, abs=10)


def test_a_broken_conductor_leaves_only_its_stub_to_charge():
    network = radial(overhead(80), loads={"town": Load("r", 400 + 100j)})
    waveforms = simulate(network, None, events=Events(broken=[{"at": 0.25, "phases": "B"}]), duration_ms=300)
    stub_a = PEAK_V * 20 * (2 * 2.75e-6 + 1.9e-6 + (2.75e-6 - 1.9e-6)) / 3
    assert abs(phasors(waveforms.local)[4]) == pytest.approx(stub_a, rel=0.03)
    assert abs(phasors(waveforms.remote)[1]) < 0.05 * PEAK_V < abs(phasors(waveforms.remote)[0])


def test_a_blown_fuse_takes_one_voltage_from_one_relay():
    sound = simulate(NETWORK, None, duration_ms=50)
    blown = simulate(
        NETWORK, None, events=Events(fuses=[{"end": "remote", "phases": "C", "time_ms": 10}]), duration_ms=50
    )
    expected = sound.remote.vi.copy()
    expected[sound.remote.time_s >= 0.01 - 1e-12, 2] = 0
    assert np.array_equal(blown.remote.vi, expected)
    assert np.array_equal(blown.local.vi, sound.local.vi)


def test_a_stuck_pole_stays_closed():
    events = Events(stuck=[{"breaker": "local", "poles": "A"}]).opening("line", 10)
    waveforms = simulate(NETWORK, Fault("AG"), events=events)
    assert {(each.end, each.pole) for each in waveforms.operations} == {
        *(("remote", pole) for pole in "ABC"),
        *(("local", pole) for pole in "BC"),
    }
    assert abs(phasors(waveforms.local)[3]) > 2000


def test_an_arrester_meets_a_switching_surge_where_the_load_line_says():
    network = radial(lossless(200), source_ohm=1e-3 + 0j)
    events = Events(opened=["remote"], switching=switching(("local", "close", 0, "ABC")))
    bare, held = (
        simulate(each, None, events=events, duration_ms=1.5).remote.vi[:, 0].max()
        for each in (network, with_arrester(network, 300))
    )
    assert bare == pytest.approx(2 * PEAK_V, rel=0.01)
    # Twice the wave, behind the phase's own surge impedance, against 270 kV and 15 ohms.
    surge_ohm = (2 * math.sqrt(0.42 / 2.75e-6) + math.sqrt(1.15 / 1.9e-6)) / 3
    assert held - 270e3 == pytest.approx(15 * (2 * PEAK_V - 270e3) / (surge_ohm + 15), rel=0.02)


def test_an_arrester_that_the_steady_state_would_burn_is_named():
    with pytest.raises(InputError, match='arrester "end" stands at'):
        simulate(with_arrester(radial(overhead(400)), 215), Fault())


def test_devices_do_the_same_with_no_compiler(monkeypatch):
    network, fault = with_arrester(NETWORK, 215), Fault("ABCG", at=0.3, arc_m=2, rf=30, final_rf=1, fall_ms=1)
    compiled = simulate(network, fault, duration_ms=2).remote.vi
    monkeypatch.setenv("RELAYFW_CC", "none")
    assert simulate(network, fault, duration_ms=2).remote.vi == pytest.approx(compiled, abs=1e-4)


def test_commands_given_on_the_way_act_as_events_do():
    fault, fuses = Fault("AG", arc_m=1, temporary_ms=20), [{"time_ms": 33}]
    simulation = Simulation(
        NETWORK, fault, duration_ms=100, events=Events(fuses=fuses), bus_voltage=True, operated=True
    )
    for until_ms in range(0, 110, 10):
        simulation.advance(until_ms)
        for end in ("local", "remote") if until_ms in (10, 60) else ():
            simulation.command(end, 0, until_ms == 60, until_ms + 5)
    events = Events(switching=switching(("line", "open", 15, "A"), ("line", "close", 65, "A")), fuses=fuses)
    planned, stepped = simulate(NETWORK, fault, duration_ms=100, events=events), simulation.waveforms()
    assert stepped.local.vi == pytest.approx(planned.local.vi, abs=1e-4)
    assert stepped.operations == planned.operations
    assert [each.action for each in stepped.operations] == ["open", "open", "close", "close"]
    closed = stepped.remote.time_s > 0.066
    assert stepped.remote.bus_v[closed] == pytest.approx(stepped.remote.vi[closed, :3], abs=1e-3)


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"arc_m": -1}, "arc_m"),
        ({"temporary_ms": -1}, "0 or more"),
        ({"final_rf": 1}, "go together"),
        ({"arc_m": "2"}, "number"),
    ],
)
def test_a_wrong_fault_is_refused(fields, cause):
    with pytest.raises(InputError, match=cause):
        Fault(**fields)
