"""The stages of the distance family, against closed forms."""

import cmath

import numpy as np
import pytest

from relayfw import InputError, chain_matrix, k0_at, load_network, z1_at
from relayfw.grid.quantities import line_data
from relayfw.testing import run_stage

RATE_HZ, CYCLE = 960.0, 16
TURN = cmath.exp(2j * np.pi / CYCLE)
ABC = np.exp(-2j * np.pi / 3 * np.arange(3))
VOLTS = 230e3 * (2 / 3) ** 0.5
Z1, Z0 = 3 + 35j, 30 + 110j  # the whole of run_stage's line


def once(kind, inputs, settings=None, **options):
    outputs = run_stage(kind, {port: np.array([value]) for port, value in inputs.items()}, settings, **options)
    return {port: each[0] for port, each in outputs.items()} if isinstance(outputs, dict) else outputs[0]


def turning(steps, hz=60.0):
    return np.exp(2j * np.pi * hz * np.arange(steps) / RATE_HZ)


def drop(i, z1, z0):
    return z1 * (i - i.mean()) + z0 * i.mean()


def test_a_bolted_loop_measures_the_line_whatever_the_other_phases_carry():
    i = np.array([4000 - 900j, 300j, -200])
    to_ground = once("loop_impedance", {"v": drop(i, 0.4 * Z1, 0.4 * Z0) + np.array([0, 1e5, 1e5j]), "i": i})
    between = once("loop_impedance", {"v": drop(i, 0.4 * Z1, 0.4 * Z0) + np.array([7e4, 1e5, 7e4]), "i": i})
    assert [to_ground["z"][0], between["z"][5]] == pytest.approx([0.4 * Z1] * 2)
    assert np.isnan(once("loop_impedance", {"v": VOLTS * ABC, "i": ABC})["z"]).all()


def test_a_ground_loop_is_exact_on_a_long_line():
    line = line_data(load_network("dorsey-500kv"))
    aerial, ground = (chain_matrix(line, 0.8, ground=each) for each in (False, True))
    at_fault = np.array([0, 4e5 * ABC[1], 3e5 * ABC[2]]), np.array([2000j, 100, -300])
    v, i = (sum(drop(at_fault[k], aerial[row, k], ground[row, k]) for k in range(2)) for row in range(2))
    settings = {"k0": k0_at(line, 0.8), "exact_at": 0.8}
    measured = once("loop_impedance", {"v": v, "i": i}, settings, network="dorsey-500kv")
    assert measured["z"][0] == pytest.approx(z1_at(line, 0.8))


@pytest.mark.parametrize(
    ("change", "phases", "loops"),
    [
        ([-100, 2000, -100], [1], [1]),
        ([2000, 0, -2000], [0, 2], [5]),
        (2000 * ABC * [1, 1, 0], [0, 1], [3]),
        (2000 * ABC, [0, 1, 2], [3, 4, 5]),
        (2000 * ABC.conj(), [0, 1, 2], [3, 4, 5]),
        ([10, 0, 0], [], []),
    ],
)
def test_phase_selection(change, phases, loops):
    selected = once("phase_selector", {"change": np.array(change, complex)})
    assert [np.flatnonzero(selected[port]).tolist() for port in ("phases", "loops")] == [phases, loops]


def test_the_locator_ignores_fault_resistance_under_load():
    change = np.array([0, 3000j, -3000j])
    loop_i = np.full(6, 6000j + 900)
    loop_v = z1_at(line_data(load_network("dorsey-500kv")), 0.6) * loop_i + 40 * 6000j
    inputs = {"v": loop_v, "i": loop_i, "change": change, "selected": np.arange(6) == 4}
    assert once("impedance_locator", inputs, network="dorsey-500kv") == pytest.approx(0.6 * 537, abs=1)
    assert np.isnan(once("impedance_locator", inputs | {"selected": np.zeros(6, bool)}))


@pytest.mark.parametrize(("scale", "inside"), [(0.99, True), (1.01, False)])
def test_the_circles(scale, inside):
    def ring(one_end, other_end):
        return (one_end + other_end) / 2 + scale * (other_end - one_end) / 2 * np.exp(1j * np.arange(12))

    reach = {"reach_ohm": Z1}
    assert (run_stage("mho", {"z": ring(0, Z1)}, reach) == inside).all()
    assert (run_stage("mho", {"z": ring(-Z1 / 4, Z1)}, reach | {"behind_ohm": "0.25 * reach_ohm"}) == inside).all()
    # Polarised by the source's EMF, the circle reaches back to the source.
    z = ring(-20j, Z1)
    assert (run_stage("polarised_mho", {"v": z, "i": 1 + 0j, "polarising": z + 20j}, reach) == inside).all()


def test_a_settled_mho_is_not_fooled_by_an_error_that_does_not_turn():
    i = 1000 * turning(4 * CYCLE)
    inputs, reach = {"i": i, "polarising": Z1 * i}, {"reach_ohm": Z1}
    beyond = inputs | {"v": 1.05 * Z1 * i + 5000}
    assert run_stage("polarised_mho", beyond, reach).any()
    assert not run_stage("settled_mho", beyond, reach).any()
    assert run_stage("settled_mho", inputs | {"v": 0.99 * Z1 * i}, reach)[-CYCLE:].all()


def test_load_is_a_wedge_on_each_side():
    z = np.array([100, -100 + 60j, 100 + 80j, 40, 500j, complex("nan")])
    assert run_stage("load_encroachment", {"z": z}, {"load_ohm": 50}).tolist() == [0, 0, 1, 1, 1, 0]


@pytest.mark.parametrize("hz", [57.5, 60, 62])
def test_the_tracker_finds_frequency_and_image_and_ignores_a_jump(hz):
    phasors = VOLTS * turning(12 * CYCLE, hz)[:, None] * ABC * [1, 0.95, 1.02]
    phasors[6 * CYCLE :] *= cmath.exp(0.5j)
    tracked = run_stage("frequency_tracker", {"v": phasors + 0.02j * phasors.conj()})
    assert tracked["frequency_hz"][3 * CYCLE :] == pytest.approx(hz, abs=0.03)
    assert tracked["image"][5 * CYCLE] == pytest.approx(0.02j, abs=1e-3)


def test_memory_turns_on_at_the_system_frequency():
    steady, hold = turning(10 * CYCLE, 62), np.arange(10 * CYCLE) >= 2.5 * CYCLE
    turns = {"turn": steady[1], "cycle_turn": steady[CYCLE]}
    faulted = steady * np.where(np.arange(10 * CYCLE) >= 2 * CYCLE, 0.25, 1)
    change = run_stage("prefault_memory", {"x": faulted, "hold": hold, **turns}, {"keep": "phasor"})["change"]
    assert change[hold] == pytest.approx(-0.75 * steady[hold])


def test_a_step_is_sudden_and_a_slip_is_not():
    slipping = turning(8 * CYCLE, 62)
    slipping[5 * CYCLE :] *= 2
    sudden = run_stage("sudden_change", {"x": slipping}, {"level": 0.03})
    assert np.flatnonzero(sudden[2 * CYCLE :]).tolist() == list(range(3 * CYCLE, 3 * CYCLE + CYCLE // 2))


@pytest.mark.parametrize("acb", [False, True])
def test_polarising_outlives_a_collapse_and_then_expires(acb):
    before, disturbed = VOLTS * turning(300), np.arange(300) >= 10
    inputs = {"v1": before * ~disturbed, "before": before, "disturbed": disturbed, "turn": TURN, "acb": acb}
    loops = run_stage("memory_polarising", inputs, {"expiry_ms": 250})["loops"]
    phases = before[249] * (ABC.conj() if acb else ABC)
    assert loops[249] == pytest.approx([*phases, *(phases - np.roll(phases, -1))])
    assert not loops[250:].any()


@pytest.mark.parametrize(("z", "forward"), [(-50j, True), (0, True), (10j, True), (Z1, False), (Z1 + 50j, False)])
def test_direction_is_the_sign_of_the_impedance_and_ignores_the_zero_sequence(z, forward):
    i = np.array([1000, -500, -500 + 0j])
    direction = once("impedance_direction", {"v": z * i + 9e4j, "i": i - 700})
    assert (direction["forward"], direction["reverse"]) == (forward, not forward)


def test_direction_refuses_two_values():
    with pytest.raises(InputError, match="three phases each"):
        once("impedance_direction", {"v": np.ones(2, complex), "i": np.ones(2, complex)})


def test_a_short_window_is_exact_for_a_sine_and_a_constant():
    wanted = (3 - 4j) * turning(40)
    assert run_stage("dft", {"x": wanted.real + 7}, {"window": "short"})[8:] == pytest.approx(wanted[8:])


def test_compensated_currents_cancel_on_a_sound_composite_feeder():
    network = load_network("composite-33kv")
    far = np.array([27e3, 300 - 100j])
    near = chain_matrix(line_data(network), 1.0) @ far
    local = once("shunt_compensation", {"v": near[0] * ABC, "i": near[1] * ABC}, network=network)
    remote = once("shunt_compensation", {"v": far[0] * ABC, "i": -far[1] * ABC}, network=network.protecting("feeder:r"))
    assert abs(near[1] - far[1]) > 30
    assert local == pytest.approx(-remote)


@pytest.mark.parametrize(("secure", "slope"), [(False, 0.2), (True, 0.8)])
def test_the_differential_tolerates_twice_the_arcsine_of_its_slope(secure, slope):
    remote = -1e6 * np.exp(2j * np.arcsin(slope) * np.array([0.99, 1.01]))
    inputs = {"local": 1e6 + 0j, "remote": remote, "secure": secure}
    assert run_stage("percent_differential", inputs).tolist() == [False, True]


@pytest.mark.parametrize("ohms", [200, -200])
def test_the_energy_of_a_change_is_its_mean_power_times_its_length(ohms):
    v = 1000 * turning(CYCLE)[:, None] * ABC
    energy = run_stage("change_energy", {"v": v + 500, "i": v / ohms + 3, "hold": np.arange(CYCLE) < CYCLE - 1})
    assert energy[-2:] == pytest.approx([3 * 1000**2 / (2 * ohms) * (CYCLE - 1) / (60 * CYCLE), 0])


@pytest.mark.parametrize(
    ("z", "energy", "forward"),
    [(100 - 900j, 1.0, False), (-10 - 900j, -1.0, True), (-900 + 900j, -1.0, True), (10 + 900j, -1.0, False)],
)
def test_energy_settles_the_direction_of_what_may_be_a_capacitance(z, energy, forward):
    assert once("impedance_direction", {"v": z * 200 * ABC, "i": 200 * ABC, "energy": energy})["forward"] == forward


def test_a_heavy_current_restrains_until_its_memory_has_faded():
    against = np.where(np.arange(600) == 0, 1000 * np.e, 0j)
    inputs = {"v": np.full((600, 1), -5000j), "i": np.full((600, 1), 100 + 0j), "against": against}
    forward = run_stage("impedance_direction", inputs, {"restraint": 0.1, "restraint_ms": 300})["forward"]
    assert forward.argmax() == pytest.approx(0.3 * RATE_HZ, abs=1)
