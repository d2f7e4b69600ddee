import math
from dataclasses import replace

import numpy as np
import pytest

from grid_helpers import FEEDER, OMEGA, TOWER_F_PER_KM, TOWER_OHM_PER_KM, from_text, phasors
from relayfw import Events, Fault, simulate, solve_phasors
from relayfw.base.line import Section
from relayfw.grid.network import Named
from relayfw.grid.quantities import line_data

PAIR = (
    FEEDER.replace("[[-8, 20], [0, 20], [8, 20]]", "[[-5, 26], [-6, 21], [-5, 16], [5, 16], [6, 21], [5, 26]]").replace(
        "[[-5, 28], [5, 28]]", "[[0, 32]]"
    )
    + '[line.other]\nfrom = "a"\nto = "b"\n[[line.other.section]]\nlength_km = 40\ntower = "flat"\n'
)


def tower_of(network):
    return network.protected_line.sections[0].conductors.tower


def faulted(network, fault):
    state = solve_phasors(network, fault).faulted
    return np.array([state.local.v, state.local.i, state.remote.v, state.remote.i])


def test_a_tower_has_opendss_matrices(tmp_path):
    tower = tower_of(from_text(tmp_path, FEEDER))
    assert tower.z_ohm_per_km().real == pytest.approx(TOWER_OHM_PER_KM.real, rel=1e-4)
    assert tower.z_ohm_per_km().imag == pytest.approx(TOWER_OHM_PER_KM.imag, rel=1e-4)
    assert tower.c_f_per_km() * 1e9 == pytest.approx(TOWER_F_PER_KM * 1e9, rel=1e-4)


def test_a_bundle_has_the_textbook_positive_sequence(tmp_path):
    text = FEEDER.replace("radius_mm = 15 }", "radius_mm = 15, bundle = 4, spacing_m = 0.45 }")
    text = "\n".join(line for line in text.split("\n") if not line.startswith("shield"))
    z1_ohm = line_data(from_text(tmp_path, text)).z1 / 40
    gmr_m, gmd_m = 1.091 * (0.012 * 0.45**3) ** 0.25, 8 * 2 ** (1 / 3)
    assert z1_ohm.imag == pytest.approx(OMEGA * 2e-4 * math.log(gmd_m / gmr_m), rel=1e-3)
    assert z1_ohm.real == pytest.approx(0.07 / 4, rel=5e-3)


def test_a_transposed_tower_is_the_line_of_its_sequence_constants(tmp_path):
    network = from_text(tmp_path, FEEDER.replace('tower = "flat"', 'tower = "flat"\ntransposed = true'))
    z, c = (((np.trace(m) - m.sum() / 3) / 2, m.sum() / 3) for m in (TOWER_OHM_PER_KM, TOWER_F_PER_KM))
    line = replace(network.protected_line, sections=(Section(40, *z, *(1j * OMEGA * each for each in c)),))
    fault = Fault("CAG", at=0.3, rf=4)
    assert faulted(network, fault) == pytest.approx(
        faulted(replace(network, lines=Named({"main": line})), fault), rel=1e-4
    )


@pytest.mark.parametrize("text", [FEEDER, PAIR], ids=["one circuit", "two"])
@pytest.mark.parametrize("at", [0.01, 0.6])
@pytest.mark.parametrize("rounded", ["false", "true"])
def test_the_waves_settle_to_the_exact_line(tmp_path, text, at, rounded):
    network = from_text(tmp_path, text.replace('to = "b"', f'to = "b"\nfrequency_dependent = {rounded}'))
    fault = Fault("BG", at=at, rf=8)
    waveforms, exact = simulate(network, fault, duration_ms=300), faulted(network, fault)
    stepped = np.reshape([phasors(waveforms.local), phasors(waveforms.remote)], (4, 3))
    assert (abs(stepped - exact).max(axis=1) < 3e-3 * abs(exact).max(axis=1)).all()


def test_a_front_arrives_at_nearly_the_speed_of_light_and_is_rounded_on_the_way(tmp_path):
    def change(rounded):
        text = FEEDER.replace("= 40", "= 200").replace('to = "b"', f'to = "b"\nfrequency_dependent = {rounded}')
        network = from_text(tmp_path, text)
        local = simulate(network, Fault("AG", at=0.9), duration_ms=1.2, rate_hz=1e6).local
        return local.time_s, local.vi[:, 3:] - local.vi[:, 3:][local.time_s.searchsorted(0)]

    (time_s, sharp), (_, round_) = change("false"), change("true")
    assert 180 / 3e5 < time_s[(time_s > 0) & (abs(sharp[:, 0]) > 100)][0] < 180 / 2.8e5
    assert abs(np.diff(round_.sum(axis=1))).max() < 0.3 * abs(np.diff(sharp.sum(axis=1))).max()


def test_two_circuits_on_a_tower_pair_up_whichever_way_they_are_written(tmp_path):
    network = from_text(tmp_path, PAIR)
    opposed = from_text(tmp_path, PAIR.replace('other]\nfrom = "a"\nto = "b"', 'other]\nfrom = "b"\nto = "a"'))
    expected = faulted(network, Fault("AG", on="other", at=0.2))
    assert faulted(opposed, Fault("AG", on="other", at=0.8)) == pytest.approx(expected, rel=1e-6)
    assert line_data(network).z0m == pytest.approx(tower_of(network).z_ohm_per_km()[:3, 3:].sum() / 3 * 40)


def test_circuits_may_share_towers_for_part_of_the_way(tmp_path):
    spur = "[[line.main.section]]\nlength_km = 10\nz1_ohm = [1, 4]\nz0_ohm = [3, 12]\n"
    network = from_text(tmp_path, PAIR.replace("[[line.main.section]]", spur + "[[line.main.section]]"))
    assert line_data(network).z0m == pytest.approx(line_data(from_text(tmp_path, PAIR)).z0m)
    fault = Fault("AG", on="other", at=0.3, rf=8)
    assert phasors(simulate(network, fault, duration_ms=300).local)[3:] == pytest.approx(
        faulted(network, fault)[1], abs=2
    )


def test_a_dead_circuit_takes_the_voltage_of_its_capacitive_divider(tmp_path):
    network = from_text(tmp_path, PAIR.replace("= 40", "= 2"))
    events = Events(opened=["line"])
    dead_v = phasors(simulate(network, None, events=events).local)[:3]
    live_v = phasors(simulate(network.protecting("other"), None, events=Events(opened=["line.main"])).local)[:3]
    c = tower_of(network).c_f_per_km()
    assert dead_v == pytest.approx(-np.linalg.solve(c[:3, :3], c[:3, 3:] @ live_v), rel=0.02)
