import cmath
import math
import random
from dataclasses import replace

import numpy as np
import pytest

from grid_helpers import OMEGA, PEAK_V, between, lossless, overhead, phasors, radial, shipped, two_ended
from relayfw.base.errors import InputError
from relayfw.base.line import Section
from relayfw.grid.emt import simulate
from relayfw.grid.events import Events, Harmonic
from relayfw.grid.fault import FAULT_TYPES, Fault
from relayfw.grid.network import Coupling, Line, Load, Named, Reactor, SeriesCapacitor, Shunt, Source
from relayfw.grid.phasor import solve_phasors
from relayfw.grid.quantities import line_data

SPEED_KM_PER_S = OMEGA / math.sqrt(0.42 * 2.75e-6)


def test_the_prefault_is_whole_cycles_of_one_sinusoid():
    waveforms = simulate(shipped("spc-230kv"), Fault("CG", at=0))
    time_s, vi = waveforms.local.time_s, waveforms.local.vi
    before = vi[time_s < 0]
    assert (len(before), time_s[len(before)]) == (2560, 0)
    assert time_s[-1] == pytest.approx(4 / 60)
    assert np.array_equal(before[2048:], before[:-2048])


@pytest.mark.parametrize("kind", FAULT_TYPES)
def test_the_angle_is_that_of_the_faulted_voltage(kind):
    waveforms = simulate(shipped("moose-400kv"), Fault(kind, at=1, angle=37), duration_ms=1)
    v = dict(zip("ABC", phasors(waveforms.remote, -21), strict=False))
    driving = v[kind[0]] - v[kind[1]] if len(kind.removesuffix("G")) == 2 else v[kind[0]]
    assert math.degrees(cmath.phase(driving * 1j)) == pytest.approx(37)


@pytest.mark.parametrize("kind", FAULT_TYPES)
def test_leaving_out_the_modes_at_rest_changes_nothing(kind):
    network, fault = shipped("parallel-230kv"), Fault(kind, at=0.3, rf=3, angle=60)
    all_modes = Events(harmonics=[Harmonic(order=3, magnitude_pu=0)])
    few, every = (simulate(network, fault, duration_ms=10, events=events).local.vi for events in (None, all_modes))
    assert abs(few - every).max() < 1e-3


def test_a_bolted_fault_draws_the_textbook_offset_current():
    waveforms = simulate(radial(overhead(0.001)), Fault("ABC", at=0, angle=0))
    time_s, z = waveforms.local.time_s.clip(0), 2 + 20j
    lag = cmath.phase(z)
    expected = PEAK_V / abs(z) * (np.sin(OMEGA * time_s - lag) + math.sin(lag) * np.exp(-time_s * OMEGA / 10))
    assert abs(waveforms.local.vi[:, 3] - expected).max() < 1e-4 * PEAK_V / abs(z)


@pytest.mark.parametrize("rate_hz", [None, 2e6])
@pytest.mark.parametrize("km", [10.0, 101.3, 250.7])
def test_a_front_arrives_on_time_and_sharp(km, rate_hz):
    surge_ohm = math.sqrt(0.42 / 2.75e-6)
    network, fault = radial(lossless(300), source_ohm=surge_ohm + 0j), Fault("ABC", at=km / 300)
    faulted, healthy = (
        simulate(network, replace(fault, rf=rf), duration_ms=2, rate_hz=rate_hz).local for rf in (0, 1e15)
    )
    change, time_s = healthy.vi[:, 0] - faulted.vi[:, 0], faulted.time_s
    step_s, arrival_s = time_s[1] - time_s[0], km / SPEED_KM_PER_S
    near = abs(time_s - arrival_s) < 3 * step_s
    rises = np.diff(change[near])
    assert np.average(time_s[near][1:] - step_s / 2, weights=rises) == pytest.approx(arrival_s, abs=0.01 * step_s)
    assert not change[time_s < arrival_s - 1.001 * step_s].round(3).any()
    at_fault = abs(solve_phasors(network, Fault("ABC", at=km / 300, rf=1e9)).fault_i[0]) * 1e9
    assert change[time_s > arrival_s + 2 * step_s][0] == pytest.approx(at_fault, rel=1e-3)


def test_a_lossy_line_attenuates_a_front_as_the_telegraph_equation_says():
    network = radial(overhead(300, z1_ohm_per_km=1 + 0.42j))
    surge_ohm = math.sqrt(0.42 / 2.75e-6)
    fault = Fault("ABC", at=1)
    waveforms = simulate(network, fault, duration_ms=2, rate_hz=1e6)
    v, i = (between(waveforms.local, -0.01 + 3e5 / SPEED_KM_PER_S, 2)[:, channel] for channel in (0, 3))
    front = ((v - surge_ohm * i)[0] - (v - surge_ohm * i)[14]) / 2
    launched = abs(solve_phasors(network, fault).prefault.remote.v[0])
    assert front / launched == pytest.approx(math.exp(-300 / (2 * surge_ohm)), rel=0.01)


def test_shorting_a_capacitor_leaves_no_numerical_oscillation():
    network = radial(overhead(0.002), shunts={"bank": Shunt("s", 10.0)})
    current = between(simulate(network, Fault("AG", at=0, rf=0.01)).local, 0.2, 80)[:, 3]
    assert abs(np.diff(current, 2)).max() < 1e-4 * abs(current).max()


def random_network(draw):
    def spread(low, high):
        return math.exp(draw.uniform(math.log(low), math.log(high)))

    def section():
        length_km = draw.choice([spread(1e-4, 3), spread(3, 250)])
        if draw.random() < 0.3:
            ohm = spread(0.05, 2)
            return Section(length_km, ohm + 0.1j, 3 * ohm + 0.3j, 120e-6j, 120e-6j, draw.random() < 0.3)
        return overhead(length_km, frequency_dependent=draw.random() < 0.3)

    def sections():
        return tuple(section() for _ in range(draw.randint(1, 3)))

    main, buses, lines = sections(), ["s", "r"], {}
    for index in range(draw.randint(0, 3)):
        buses.append(f"b{index}")
        lines[f"l{index}"] = Line(*draw.sample(buses[:-1], 1), buses[-1], sections())
    tables = {"lines": lines}
    if draw.random() < 0.4:
        lines["twin"] = Line("r", "s", main[::-1])
        tables["couplings"] = {"pair": Coupling(("main", "twin"), 0.1 + 0.15j, opposed=True)}
    if draw.random() < 0.7:
        tables["sources"] = {"far": Source(buses[-1], draw.choice([30, 9 + 40j]), 10 + 25j, 1.02, -10)}
    kinds = [1, 1j, -1j, 0.9 + 0.4j, 0.9 - 0.4j]
    tables["loads"] = {bus: Load(bus, spread(300, 1e5) * draw.choice(kinds)) for bus in draw.sample(buses, 2)}
    if draw.random() < 0.3:
        tables["shunts"] = {"bank": Shunt(draw.choice(buses), spread(0.001, 5))}
    if draw.random() < 0.3:
        tables["reactors"] = {"x": Reactor(30 + 900j, 40 + 1500j, line="main", at=draw.choice([0, 0.4, 1]))}
    if draw.random() < 0.3:
        ohm = 0.3 * sum(each.z1_ohm_per_km.imag * each.length_km for each in main)
        tables["series_capacitors"] = {"c": SeriesCapacitor("main", draw.choice([0, 0.4, 1]), ohm)}
    network = radial(*main, source_ohm=spread(2, 100) * (0.2 + 1j), **tables)
    joint = main[0].length_km / network.protected_line.length_km
    at = draw.choice([0, 1, 1e-6, 1 - 1e-5, joint, min(joint + 2e-5, 1), draw.random(), draw.random()])
    on = draw.choice([None, None, *network.lines, *buses])
    fault = Fault(draw.choice(FAULT_TYPES), on, at, draw.choice([0, 0, 1, 50, 1e6, 1e300]), draw.uniform(0, 360))
    return draw.choice([network, network.from_remote_end()]), fault


def settled_error(network, fault, duration_ms):
    """How far the last cycles are from the phasor solver, over the largest voltage and the largest current."""
    waveforms, exact = simulate(network, fault, duration_ms=duration_ms), solve_phasors(network, fault).faulted
    ours = np.array([phasors(end, cycles=5) for end in (waveforms.local, waveforms.remote)])
    theirs = np.array([[*end.v, *end.i] for end in (exact.local, exact.remote)])
    error = abs(ours - theirs)
    return max(error[:, :3].max() / PEAK_V, error[:, 3:].max() / max(abs(theirs[:, 3:]).max(), 100))


@pytest.mark.parametrize("seed", [*range(24), *(pytest.param(n, marks=pytest.mark.long) for n in range(24, 400))])
def test_any_network_settles_to_the_phasor_solution(seed):
    network, fault = random_network(random.Random(seed))
    rounded = any(section.frequency_dependent for line in network.lines.values() for section in line.sections)
    assert settled_error(network, fault, 600) < (0.004 if rounded else 0.001)


def test_a_network_without_loss_stays_bounded_for_ten_seconds():
    waveforms = simulate(radial(lossless(80), source_ohm=20j), Fault("BC", at=0.4), duration_ms=10_000)
    assert abs(between(waveforms.local, 9900, 10_000)).max() <= abs(between(waveforms.local, 0, 100)).max()


def test_the_ends_of_a_line_are_inside_the_cts_and_its_buses_outside():
    network = two_ended(overhead(1))
    for on, at, internal in (("main", 0, True), ("main", 1, True), ("s", 0.5, False), ("r", 0.5, False)):
        waveforms = simulate(network, Fault("AG", on, at))
        differential = abs(phasors(waveforms.local)[3] + phasors(waveforms.remote)[3])
        assert differential > 10_000 if internal else differential < 1


def test_moving_the_relay_swaps_the_ends_and_leaves_the_fault():
    network, fault = shipped("composite-33kv"), Fault("CAG", at=0.2, rf=4)
    forward, backward = simulate(network, fault), simulate(network.protecting("feeder:r"), fault)
    assert backward.local.vi == pytest.approx(forward.remote.vi, abs=1e-4)


def test_the_interpreted_loop_gives_the_same_waveforms(monkeypatch):
    network = two_ended(overhead(60, frequency_dependent=True))
    arguments = {"duration_ms": 3, "events": Events().opening("local", 0.2)}
    compiled = simulate(network, Fault("ABG"), **arguments)
    monkeypatch.setenv("RELAYFW_CC", "none")
    assert abs(simulate(network, Fault("ABG"), **arguments).local.vi - compiled.local.vi).max() < 1e-6


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"duration_ms": 1e9}, "at most 20,000 ms"),
        ({"duration_ms": math.nan}, "duration"),
        ({"duration_ms": 0}, "above 0"),
        ({"rate_hz": -1}, "rate"),
        ({"rate_hz": 1e7, "duration_ms": 1000}, "the limit is 4,000,000"),
    ],
)
def test_a_run_past_the_limits_is_refused(arguments, cause):
    with pytest.raises(InputError, match=cause):
        simulate(shipped("moose-400kv"), Fault(), **arguments)


def test_lines_too_long_for_the_rate_are_refused():
    with pytest.raises(InputError, match="lower the rate"):
        simulate(radial(*[overhead(5000)] * 4), Fault(), duration_ms=1, rate_hz=1e8)


def test_a_network_without_a_source_is_refused():
    with pytest.raises(InputError, match="no source"):
        simulate(replace(shipped("moose-400kv"), sources=Named()), Fault())


def test_the_rate_is_at_least_the_one_asked_for():
    network = shipped("dorsey-500kv")
    time_s = simulate(network, Fault(), duration_ms=1e3 * line_data(network).travel_time_s, rate_hz=1e6).local.time_s
    assert 1e6 <= 1 / (time_s[1] - time_s[0]) < 1.001e6
