"""The distance relay, against the figures of docs/distance.md."""

import csv
import itertools
from functools import cache

import numpy as np
import pytest

from relayfw import Events, Fault, Relay, Terminal, Waveforms, load_network, simulate
from relayfw.grid.vary import with_load_angle, with_sir
from shared_data import SHARED, needs_shared

VTS = {
    "ideal": {},
    "passive": {"transducers.vt.kind": "cvt"},
    "active": {"transducers.vt.kind": "cvt", "transducers.vt.damping": "active"},
}
TYPES = ("AG", "BC", "CAG", "ABC")
MOOSE = load_network("moose-400kv")


@cache
def relay(network="moose-400kv", vt="ideal"):
    return Relay("distance", network, settings=VTS[vt])


def run(fault, network=MOOSE, duration_ms=None, vt="ideal", **events):
    return relay(network.name, vt).run(simulate(network, fault, duration_ms=duration_ms, events=Events(**events)))


def edited(waveforms, edit):
    vi = waveforms.local.vi.copy()
    edit(waveforms.local.time_s, vi)
    return Waveforms(Terminal(waveforms.local.time_s, vi), None, waveforms.frequency_hz)


def trip_cycles(name, sir, at, vts, angles, cycles):
    network = with_sir(load_network(name), local=sir)
    cycle_ms = 1000 / network.frequency_hz
    for kind, angle in itertools.product(TYPES, angles):
        waveforms = simulate(network, Fault(kind, at=at, angle=angle), duration_ms=cycles * cycle_ms)
        yield from ((relay(name, vt).run(waveforms).trip_ms or np.inf) / cycle_ms for vt in vts)


def test_zone_1_takes_under_a_cycle_at_70_percent_of_reach():
    assert max(trip_cycles("moose-400kv", 1, 0.56, ["passive"], (0, 90), 2)) < 1


@pytest.mark.long
@pytest.mark.parametrize("name", ["moose-400kv", "spc-230kv", "parallel-230kv", "composite-33kv"])
def test_zone_1_takes_under_a_cycle_at_any_angle_with_any_vt(name):
    assert max(trip_cycles(name, 1, 0.56, VTS, range(0, 180, 30), 2)) < 1


def test_the_cvt_does_not_overreach_at_an_sir_of_30():
    assert np.isinf(list(trip_cycles("moose-400kv", 30, 0.84, ["passive"], (0,), 9))).all()


@pytest.mark.long
@pytest.mark.parametrize("name", ["moose-400kv", "spc-230kv", "composite-33kv"])
@pytest.mark.parametrize("sir", [0.1, 1, 5, 10, 30])
def test_zone_1_ends_within_5_percent_of_its_reach_with_the_cvt(name, sir):
    cvts, angles = ["passive", "active"], (0, 45, 90, 135)
    assert np.isinf(list(trip_cycles(name, sir, 0.84, cvts, angles, 9))).all()
    assert np.isfinite(list(trip_cycles(name, sir, 0.76, cvts, angles, 9))).all()


@pytest.mark.parametrize("name", ["dorsey-500kv", "composite-33kv"])
@pytest.mark.parametrize("kind", ["AG", "BC"])
def test_reach_is_a_fraction_of_the_length_on_long_and_composite_lines(name, kind):
    network = load_network(name)
    assert run(Fault(kind, at=0.77), network, 150).tripped_by == "zone1"
    assert not run(Fault(kind, at=0.83), network, 150).trip


@pytest.mark.parametrize("offset_hz", [-2, 2])
def test_reach_and_distance_hold_off_the_nominal_frequency(offset_hz):
    inside = run(Fault("BG", at=0.77), frequency_offset_hz=offset_hz)
    assert (inside.tripped_by, inside.phases, inside.distance_km) == ("zone1", "B", pytest.approx(77, abs=3))
    assert inside.signal("tracked.frequency_hz")[-1] == pytest.approx(50 + offset_hz, abs=0.05)
    assert not run(Fault("BG", at=0.83), frequency_offset_hz=offset_hz).trip


@pytest.mark.parametrize("offset_hz", [0, -2])
def test_memory_tells_the_two_sides_of_the_ct_apart_with_no_voltage(offset_hz):
    assert run(Fault("ABC", at=0), vt="passive", frequency_offset_hz=offset_hz).tripped_by == "zone1"
    behind = run(Fault("ABC", on="s"), duration_ms=1200, vt="passive", frequency_offset_hz=offset_hz)
    assert not behind.trip
    assert not behind.signal("tracked.polarising.loops")[-1].any(), "the memory has expired"


@pytest.mark.parametrize(
    ("fault", "zone", "after_ms", "phases"),
    [
        (Fault("CG", at=0.95), "zone2", 300, "C"),
        (Fault("ABC", at=0.95), "zone2", 300, "ABC"),
        (Fault("AB", on="beyond", at=0.9), "zone3", 1000, "AB"),
    ],
)
def test_the_delayed_zones_back_it_up(fault, zone, after_ms, phases):
    result = run(fault, duration_ms=after_ms + 60)
    assert (result.tripped_by, result.phases) == (zone, phases)
    assert after_ms < result.trip_ms < after_ms + 30


@pytest.mark.long
def test_heavy_load_inside_zone_3_does_not_trip():
    time_s = np.arange(-200, 4400) / 4000
    volts = MOOSE.voltage_base_v * np.exp(2j * np.pi * (50 * time_s[:, None] - np.arange(3) / 3))
    # 100 Ω at 30° is inside a circle of 200 Ω at 85°, whose chord there is 115 Ω.
    load = Waveforms(Terminal(time_s, np.hstack([volts, volts / (86.6 + 50j)]).real), None, 50.0)
    assert not Relay("distance", settings={"zone3_reach": 6}).run(load).trip
    unguarded = Relay("distance", settings={"zone3_reach": 6, "overreaching.not_load.angle_deg": 0})
    assert unguarded.run(load).signal("overreaching.mho3")[-1].all()


@pytest.mark.parametrize("slip_hz", [pytest.param(0.5, marks=pytest.mark.long), 2, -5])
def test_a_pole_slip_through_zone_1_is_blocked(slip_hz):
    result = run(None, duration_ms=1100 / abs(slip_hz), swing={"slip_hz": slip_hz})
    assert np.nanmin(abs(result.signal("loops.z[3]") - 13j)) < 13, "the locus crosses zone 1"
    assert not result.trip
    assert not result.signal("overreaching.zone2").any()


@pytest.mark.long
@pytest.mark.parametrize("kind", ["AG", "BC", "ABC"])
@pytest.mark.parametrize("time_ms", [250, 750])
def test_a_fault_during_a_swing_lifts_the_block(kind, time_ms):
    def during_swing(**place):
        faults = [{"time_ms": time_ms, "type": kind, **place}]
        return run(None, duration_ms=time_ms + 200, swing={"slip_hz": 1}, faults=faults)

    result = during_swing(at=0.4)
    assert result.signal("overreaching.swing.block")[result.time_ms() < time_ms][-1]
    assert result.tripped_by == "zone1"
    assert time_ms < result.trip_ms < time_ms + 120
    assert not during_swing(on="m").trip
    assert not during_swing(on="s").trip


@pytest.mark.parametrize(
    ("fault", "phases"), [(Fault("ABC", at=0), "ABC"), (Fault("BG", at=0.95), "B"), (None, None)], ids=str
)
def test_closing_onto_a_fault_trips_and_onto_a_sound_line_does_not(fault, phases):
    result = run(fault, opened=["line"], switching=[{"breaker": "local", "action": "close"}])
    assert (result.tripped_by, result.phases) == (fault and "switch_onto_fault", phases)


@pytest.mark.parametrize("lost", [[0], [1, 2], [0, 1, 2]])
def test_a_lost_voltage_does_not_trip(lost):
    def blow_fuses(time_s, vi):
        vi[np.ix_(time_s > 0, lost)] = 0

    result = relay().run(edited(simulate(with_load_angle(MOOSE, 25), None, duration_ms=1200), blow_fuses))
    assert not result.trip
    assert result.signal("loss_of_potential")[-1]


@pytest.mark.parametrize("breaker", ["local", "remote"])
def test_an_open_pole_under_load_does_not_trip(breaker):
    opening = [{"breaker": breaker, "action": "open", "poles": "A"}]
    assert not run(None, with_load_angle(MOOSE, 30), 1100, switching=opening).trip


@pytest.mark.parametrize("fault", [Fault("BG", at=0.7), Fault("AB", at=0.1), Fault("ABC", at=0), Fault("BG", on="s")])
def test_the_phase_rotation_makes_no_difference(fault):
    def swap_b_and_c(time_s, vi):
        vi[:] = vi[:, [0, 2, 1, 3, 5, 4]]

    waveforms = simulate(MOOSE, fault)
    abc, acb = relay().run(waveforms), relay().run(edited(waveforms, swap_b_and_c))
    assert acb.trip_ms == abc.trip_ms
    assert set(acb.phases or "") == set((abc.phases or "").translate(str.maketrans("BC", "CB")))


@pytest.mark.long
def test_a_fault_past_a_series_capacitor_does_not_look_near():
    network = load_network("compensated-500kv")
    assert run(Fault("AG", at=0.3), network).tripped_by == "zone1"
    assert not any(run(Fault(kind, on="bus2", angle=0), network, 200).trip for kind in TYPES)


@pytest.mark.long
@pytest.mark.parametrize("estimator", ["half_cycle_dft", "cosine_dft"])
def test_another_estimator_swaps_in(estimator):
    swapped, events = Relay("distance", settings={"dft.kind": estimator}), Events(frequency_offset_hz=2)
    inside, outside = (swapped.run(simulate(MOOSE, Fault("AG", at=at), events=events)) for at in (0.7, 0.9))
    assert (inside.tripped_by, inside.phases, outside.trip) == ("zone1", "A", False)
    assert abs(inside.signal("tracked.sequence.v2")[inside.time_ms() < 0][-1]) < 0.002 * MOOSE.voltage_base_v


@pytest.mark.long
@needs_shared
def test_zone_1_on_the_ngspice_records():
    for case in csv.DictReader((SHARED / "records/cases.csv").read_text().splitlines()):
        chosen = relay(case["network"])
        result = chosen.replay(SHARED / f"records/{case['name']}-local.cfg")
        if case["on"] != chosen.network.protected or float(case["at"]) > 0.8:
            assert not result.trip, case["name"]
        elif case["rf_ohm"] == "0":
            assert (result.tripped_by, result.phases) == ("zone1", case["fault"].rstrip("G")), case["name"]
