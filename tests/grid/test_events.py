import cmath
import math
import pickle
from dataclasses import replace

import numpy as np
import pytest

from grid_helpers import OMEGA, PEAK_V, between, lossless, overhead, phasors, radial, shipped, two_ended
from relayfw.base.errors import InputError
from relayfw.base.tomlfile import read_toml
from relayfw.grid.emt import simulate
from relayfw.grid.events import Events, Harmonic, LaterFault, Noise, Swing, Switching
from relayfw.grid.fault import Fault
from relayfw.grid.network import Load, Named, SeriesCapacitor, Shunt, Source
from relayfw.grid.phasor import solve_phasors
from relayfw.grid.quantities import line_data

LOADED = radial(overhead(50), source_ohm=6 + 20j, loads={"town": Load("r", 300 + 100j)})


def steady(network, fault=None):
    """The local relay's six magnitudes from the phasor solver."""
    solution = solve_phasors(network, fault or Fault())
    local = (solution.faulted if fault else solution.prefault).local
    return abs(np.concatenate([local.v, local.i]))


def settled(network, fault, **events):
    return abs(phasors(simulate(network, fault, duration_ms=500, events=Events(**events)).local, cycles=5))


def test_with_no_fault_nothing_changes():
    waveforms = simulate(LOADED, None, events=Events(angle=30))
    assert abs(phasors(waveforms.local)) == pytest.approx(steady(LOADED))
    assert math.degrees(cmath.phase(1j * phasors(waveforms.local)[0])) == pytest.approx(30)


def test_an_evolving_fault_ends_as_the_fault_it_became():
    assert settled(LOADED, Fault("AG"), faults=[LaterFault(time_ms=13, type="gb")]) == pytest.approx(
        steady(LOADED, Fault("ABG")), rel=1e-3
    )


def test_a_later_fault_begins_at_its_time():
    events = Events(faults=[LaterFault(time_ms=25, type="CG", on="s")])
    one, both = (simulate(LOADED, Fault("AG"), duration_ms=30, events=each).local for each in (None, events))
    assert both.time_s[abs(both.vi - one.vi).max(axis=1) > 1][0] == pytest.approx(0.025)


def test_each_pole_opens_at_its_own_current_zero_and_changes_nothing_before():
    network, fault = shipped("parallel-230kv"), Fault("ABC", at=0.4, rf=2, angle=20)
    closed = simulate(network, fault).local
    opened = simulate(network, fault, duration_ms=80, events=Events().opening("local", 31.0)).local
    told = np.searchsorted(closed.time_s, 0.031)
    first_zero = told + np.flatnonzero((np.diff(np.sign(closed.vi[told:, 3:]), axis=0) != 0).any(axis=1))[0]
    assert abs(opened.vi - closed.vi)[:first_zero].max() < 1e-4
    ends = [np.flatnonzero(abs(current) > 1e-6)[-1] for current in opened.vi[:, 3:].T]
    assert min(ends) == pytest.approx(first_zero, abs=1)
    assert len(set(ends)) == 3
    assert opened.time_s[max(ends)] < 0.031 + 0.015
    for phase, end in enumerate(ends):
        assert abs(opened.vi[end, 3 + phase]) < 0.01 * abs(closed.vi[:, 3:]).max()


def test_one_open_pole_follows_the_sequence_networks():
    network = two_ended(overhead(0.5))
    currents = settled(network, None, switching=[Switching(breaker="local", action="open", poles="a")])[3:]
    z1, z0 = 6 + 50j + 0.5 * (0.035 + 0.42j), 7 + 45j + 0.5 * (0.3 + 1.15j)
    i1 = PEAK_V * (1 - cmath.rect(1, math.radians(-15))) / (z1 + z1 * z0 / (z1 + z0))
    i2, i0, a = -i1 * z0 / (z1 + z0), -i1 * z1 / (z1 + z0), cmath.rect(1, math.tau / 3)
    assert currents == pytest.approx([0, abs(i0 + a * a * i1 + a * i2), abs(i0 + a * i1 + a * a * i2)], abs=1)


def test_current_reverses_on_the_healthy_line_when_one_end_of_its_neighbour_opens():
    events = Events().opening("line.parallel:bus2", 60)
    waveforms = simulate(shipped("parallel-230kv"), Fault("ABC", "parallel", 0.95), duration_ms=200, events=events)
    reactive = [(p[0] * p[3].conjugate()).imag for p in (phasors(waveforms.local, 40), phasors(waveforms.local))]
    assert reactive[0] > 0 > reactive[1]


def test_opening_an_inductive_current_leaves_no_numerical_oscillation():
    events = Events().opening("remote", 5).opening("source.s", 50)
    network = two_ended(overhead(0.01), loads={"coil": Load("s", 500j)})
    voltage = between(simulate(network, None, events=events).local, 70, 130)[:, 0]
    assert abs(np.diff(voltage, 2)).max() < 1e-3 * PEAK_V


def test_an_unloaded_line_keeps_its_trapped_charge():
    local = simulate(radial(overhead(20, y0_s_per_km=2.75e-6j)), None, events=Events().opening("local", 3)).local
    assert abs(between(local, 40, 80)[:, :3]) == pytest.approx(PEAK_V, rel=0.01)


def test_an_isolated_scrap_of_line_with_a_huge_capacitor_gains_no_energy():
    network = radial(overhead(1e-4), series_capacitors={"c": SeriesCapacitor("main", 0.4, 1e-3)})
    local = simulate(network, None, duration_ms=2000, events=Events().opening("line", 3)).local
    assert abs(between(local, 1900, 2000)).max() <= 1.001 * abs(between(local, 50, 150)).max()


@pytest.mark.parametrize("action", ["open", "close"])
@pytest.mark.parametrize(("kind", "element"), [("load", Load("r", 200 + 150j)), ("shunt", Shunt("r", 2.0))])
def test_switching_an_element_ends_in_the_other_steady_state(action, kind, element):
    tables = f"{kind}s"
    with_it = replace(LOADED, **{tables: Named({**getattr(LOADED, tables), "extra": element})})
    events = Events(switching=[Switching(breaker=f"{kind}.extra", action=action, time_ms=4)])
    local = simulate(with_it, None, duration_ms=400, events=events).local
    before, after = (with_it, LOADED) if action == "open" else (LOADED, with_it)
    assert abs(phasors(local, -21)) == pytest.approx(steady(before))
    assert abs(phasors(local)) == pytest.approx(steady(after), rel=1e-4)


def test_energising_a_line_doubles_the_wave_at_its_open_end():
    events = Events(opened=["line"], switching=[Switching(breaker="local", action="close")])
    network = two_ended(lossless(100))
    network = replace(network, sources=Named({**network.sources, "s": Source("s", 0.01 + 0j, 0.01 + 0j)}))
    waveforms = simulate(network, None, duration_ms=1, events=events)
    travel_ms = line_data(network).travel_time_s * 1e3
    assert abs(between(waveforms.local, -30, 0)).max() < 1e-6
    assert abs(between(waveforms.remote, -30, travel_ms - 0.01)).max() < 1e-3
    assert between(waveforms.remote, travel_ms + 0.02, 1)[0, 0] == pytest.approx(2 * PEAK_V, rel=1e-3)
    assert abs(waveforms.remote.vi[:, 3:]).max() < 1e-6


def test_energising_onto_a_fault_ends_as_that_fault():
    close = [Switching(breaker="local", action="close", time_ms=10)]
    assert settled(LOADED, Fault("BC", rf=1), switching=close) == pytest.approx(
        steady(LOADED, Fault("BC", rf=1)), rel=1e-3
    )


def test_reclosing_restores_the_load():
    switching = [
        Switching(breaker="line", action="open", time_ms=5, poles="B"),
        Switching(breaker="line", action="close", time_ms=100, poles="B"),
    ]
    assert settled(LOADED, None, switching=switching) == pytest.approx(steady(LOADED), rel=1e-4)


def test_a_pole_that_meets_no_zero_in_time_is_reported():
    waveforms = simulate(LOADED, None, duration_ms=20, events=Events().opening("remote", 19))
    assert "line.main:r" in waveforms.warnings[0]


@pytest.mark.parametrize("swing", [Swing(slip_hz=1, start_ms=50), Swing(swing_deg=180, swing_hz=1, start_ms=50)])
def test_a_swing_reaches_the_opposition_current(swing):
    network = two_ended(overhead(1))
    local = simulate(network, None, duration_ms=600, events=Events(swing=swing)).local
    opposed = PEAK_V * abs(1 + cmath.rect(1, math.radians(-15))) / abs(6.035 + 50.42j)
    currents = between(local, 550, 551)[0, 3:]
    assert math.sqrt(2 / 3 * (currents**2).sum()) == pytest.approx(opposed, rel=0.03)
    assert abs(phasors(local, 20)) == pytest.approx(steady(network))


@pytest.mark.parametrize("offset_hz", [-2, 2])
def test_off_nominal_frequency_scales_the_reactances(offset_hz):
    events, pu = Events(frequency_offset_hz=offset_hz), 1 + offset_hz / 50
    local = simulate(radial(overhead(0.1)), Fault("ABC", at=0), duration_ms=500, prefault_ms=300, events=events).local
    assert not events.periodic
    assert local.time_s[0] <= -0.3
    assert abs(phasors(local, -300, 50 * pu, cycles=14)[0]) == pytest.approx(PEAK_V, rel=1e-4)
    assert abs(phasors(local, None, 50 * pu)[3]) == pytest.approx(PEAK_V / abs(2 + 20j * pu), rel=1e-4)


def test_harmonics_have_their_size_phase_and_sequence_and_feed_a_fault():
    events = Events(
        harmonics=[Harmonic(order=3, magnitude_pu=0.03), Harmonic(order=5, magnitude_pu=0.05, angle_deg=40)]
    )
    local = simulate(radial(overhead(0.001)), Fault("ABCG", at=0, angle=25), duration_ms=500, events=events).local
    theta = OMEGA * local.time_s[local.time_s < 0, None] + np.radians([25, -95, 145])
    expected = np.sin(theta) + 0.03 * np.sin(3 * theta) + 0.05 * np.sin(5 * theta + math.radians(40))
    assert abs(between(local, -30, 0)[:, :3] / PEAK_V - expected).max() < 1e-5
    for order, pu in ((3, 0.03), (5, 0.05)):
        amperes = abs(phasors(local, None, 50 * order, cycles=order)[3])
        assert amperes == pytest.approx(pu * PEAK_V / abs(2 + 20j * order), rel=1e-3)


def test_noise_has_its_rms_and_depends_only_on_its_seed():
    def noise(seed, duration_ms):
        events = Events(noise=Noise(voltage_pu=0.01, current_pu=0.02, seed=seed))
        noisy, clean = (
            simulate(LOADED, None, duration_ms=duration_ms, prefault_ms=50, events=e) for e in (events, None)
        )
        return np.hstack([noisy.local.vi - clean.local.vi, noisy.remote.vi - clean.remote.vi])

    long, short = noise(1, 1000), noise(1, 100)
    assert long.std(axis=0)[:6] == pytest.approx([0.01 * PEAK_V] * 3 + [0.02 * PEAK_V / 390.8] * 3, rel=0.03)
    assert abs(np.corrcoef(long.T) - np.eye(12)).max() < 0.05
    assert abs(long[: len(short)] - short).max() < 1e-6
    assert abs(noise(2, 100) - short).max() > 0.01 * PEAK_V


def through_capacitor(level_kv):
    network = radial(overhead(0.01), series_capacitors={"c": SeriesCapacitor("main", 0.5, 10.0, level_kv)})
    return between(simulate(network, Fault("ABCG", at=1), duration_ms=900).local, 800, 900)


def test_a_series_capacitor_raises_the_fault_current():
    assert abs(through_capacitor(None)[:, 3]).max() == pytest.approx(PEAK_V / abs(2 + 10j), rel=2e-3)


def test_a_varistor_holds_its_capacitor_at_the_protective_level():
    vi = through_capacitor(50.0)
    assert 50e3 < abs(vi[:, :3]).max() < 50e3 + 0.2 * abs(vi[:, 3:]).max() + 100
    assert PEAK_V / abs(2 + 20j) < abs(vi[:, 3]).max() < PEAK_V / abs(2 + 10j)
    assert np.mean(abs(vi[:, 0]) > 50e3) > 0.3


def test_a_varistor_that_conducts_under_load_is_refused():
    network = replace(LOADED, series_capacitors=Named({"c": SeriesCapacitor("main", 0.5, 10.0, 1.0)}))
    with pytest.raises(InputError, match="protective_level_kv"):
        simulate(network, Fault())


def test_events_are_read_from_toml_and_survive_pickling(tmp_path):
    path = tmp_path / "events.toml"
    path.write_text('opened = ["remote"]\n[[faults]]\ntime_ms = 5\ntype = "gca"\n[noise]\nvoltage_pu = 0.01\n')
    events = read_toml(path).validate(Events)
    assert events == Events(
        opened=("remote",), faults=(LaterFault(time_ms=5, type="CAG"),), noise=Noise(voltage_pu=0.01)
    )
    assert hash(pickle.loads(pickle.dumps(events))) == hash(events)
    path.write_text('[[switching]]\nbreaker = "local"\naction = "open"\npoles = "D"\n')
    with pytest.raises(InputError, match=r"events.toml:4: .*letters A, B and C"):
        read_toml(path).validate(Events)


def test_a_misspelt_breaker_gets_the_nearest_match():
    with pytest.raises(InputError, match=r'did you mean "load\.town"'):
        simulate(LOADED, None, events=Events().opening("load.twon", 0))
