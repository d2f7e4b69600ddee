import cmath
import math

import numpy as np
import pytest

from grid_helpers import FEEDER, from_text, phasors
from relayfw import Events, Fault, simulate, solve_phasors, with_load_angle, with_sir
from relayfw.base.errors import InputError
from relayfw.grid.load_flow import load_flow
from relayfw.grid.quantities import line_data

# The transformer alone: an all but ideal source, a metre of line and no load.
BARE = FEEDER.replace("[0.5, 6]", "[0, 1e-4]").replace("= 40", "= 0.001").replace("[22, 8]", "[1e9, 0]")
Z_PU, RATED_KA = 0.005 + 0.12j, 60 / 33 / math.sqrt(3)
CLOSING = [{"breaker": "transformer.step_down", "action": "close"}]
GROUPS = ["YNyn0", "YNyn6", "Yy0", "Dd0", "Dd4", "Dyn1", "Dyn5", "Dyn11", "YNd1", "YNd11", "Yzn5", "Dzn0", "ZNyn11"]


@pytest.mark.parametrize("group", GROUPS)
def test_the_low_side_lags_by_its_hour(tmp_path, group):
    bus = load_flow(from_text(tmp_path, BARE.replace("Dyn1", group) + "tap = 1.05\n")).buses["c"]
    hour = int("".join(filter(str.isdigit, group)))
    assert cmath.rect(bus.voltage_pu, math.radians(bus.angle_deg)) == pytest.approx(
        cmath.rect(1 / 1.05, math.radians(-30 * hour)), abs=1e-4
    )
    assert bus.three_phase_ka == pytest.approx(RATED_KA / 1.05 / abs(Z_PU), rel=1e-4)


@pytest.mark.parametrize(
    ("group", "keys", "z0_pu"),
    [
        ("Dyn1", "", Z_PU),
        ("Dyn1", "z0_pu = [0, 0.09]\nlv_earthing_ohm = [2, 0]", 0.09j + 3 * 2 * 60 / 33**2),
        ("YNyn0", "hv_earthing_ohm = [0, 20]", Z_PU + 3 * 20j * 60 / 132**2),
        ("YNa0", "", Z_PU),
        ("Yyn0", "z0_pu = [0.1, 0.8]", 0.1 + 0.8j),
        ("Yzn5", "z0_pu = [0.004, 0.01]", 0.004 + 0.01j),
        ("Yyn0", "", math.inf),
        ("YNd1", "", math.inf),
    ],
)
def test_an_earth_fault_draws_what_the_sequence_networks_give(tmp_path, group, keys, z0_pu):
    network = from_text(tmp_path, BARE.replace("Dyn1", group) + keys)
    drawn_ka = abs(solve_phasors(network, Fault("AG", on="c")).fault_i[0]) / math.sqrt(2) / 1e3
    assert drawn_ka == pytest.approx(3 * RATED_KA / abs(2 * Z_PU + z0_pu), rel=1e-4, abs=1e-4)


@pytest.mark.parametrize(
    ("group", "kind", "shares"),
    [
        ("Dyn1", "AG", np.array([1, 0, -1]) / math.sqrt(3)),
        ("Dyn11", "AG", np.array([1, -1, 0]) / math.sqrt(3)),
        ("YNd1", "BC", np.array([-1, 2, -1]) / math.sqrt(3)),
        ("YNyn6", "AG", np.array([-1, 0, 0])),
    ],
)
def test_a_fault_beyond_it_appears_in_the_textbook_phases(tmp_path, group, kind, shares):
    network, fault = from_text(tmp_path, BARE.replace("Dyn1", group)), Fault(kind, on="c", rf=2)
    fault_a = solve_phasors(network, fault).fault_i["ABC".index(kind[0])]
    assert phasors(simulate(network, fault).local)[3:] == pytest.approx(shares * fault_a / 4, abs=1e-3 * abs(fault_a))


@pytest.mark.parametrize("residual_pu", [0, 0.7])
def test_the_first_inrush_peak_is_the_closed_form(tmp_path, residual_pu):
    keys = f"knee_pu = 1.2\nair_core_pu = 0.3\nresidual_flux_pu = {residual_pu}\n"
    network = from_text(tmp_path, BARE.replace("Dyn1", "YNyn0").replace("0.005,", "0,") + keys)
    peak_a = simulate(network, None, events=Events(switching=CLOSING, angle=0)).local.vi[:, 3].max()
    assert peak_a == pytest.approx((2 + residual_pu - 1.2) / 0.3 * RATED_KA / 4 * 1e3 * math.sqrt(2), rel=3e-3)


def test_three_saturated_limbs_do_not_chop_each_other(tmp_path):
    keys = "knee_pu = 1.2\nresidual_flux_pu = [0.7, -0.1, -0.6]\n"
    network = from_text(tmp_path, FEEDER.replace("Dyn1", "YNd11").replace("[22, 8]", "[1e6, 0]") + keys)
    remote = simulate(network, None, events=Events(switching=CLOSING, angle=0), duration_ms=20).remote.vi
    # 110 kV across the air-core inductance, which is the least in the path, moves the current by 5 A in a step.
    assert abs(remote[:, 3:]).max() > 1000
    assert abs(np.diff(remote[:, 3:], axis=0)).max() < 10


def test_a_live_core_starts_with_its_steady_flux(tmp_path):
    fault = Fault("AG", on="c", rf=1e9)
    linear = simulate(from_text(tmp_path, FEEDER), fault).local.vi
    saturating = simulate(from_text(tmp_path, FEEDER + "knee_pu = 1.01\nresidual_flux_pu = 0.8\n"), fault).local.vi
    assert saturating == pytest.approx(linear, abs=1e-3)


def test_a_core_that_the_steady_state_saturates_is_named(tmp_path):
    with pytest.raises(InputError, match=r'transformer "step_down" has 1.25 pu of flux'):
        simulate(from_text(tmp_path, BARE + "knee_pu = 1.2\ntap = 0.8\n"), Fault())


def test_sources_are_varied_as_the_protected_line_sees_them(tmp_path):
    mill = '[source.mill]\nbus = "c"\nshort_circuit_mva = 200\nx_over_r = 10\nz0_over_z1 = 1\nangle_deg = -30\n'
    network = from_text(tmp_path, FEEDER + mill)
    assert abs(network.sources["mill"].z1_ohm) == pytest.approx(33**2 / 200)
    assert with_load_angle(network, 10).sources["mill"].angle_deg == pytest.approx(-40)
    assert abs(with_sir(network, remote=2).sources["mill"].z1_ohm) == pytest.approx(2 * abs(line_data(network).z1) / 16)


def test_the_relay_can_move_to_another_voltage_level(tmp_path):
    spur = '[line.spur]\nfrom = "c"\nto = "d"\n[[line.spur.section]]\n'
    spur += "length_km = 5\nz1_pu = [0.1, 0.2]\nz0_pu = [0.2, 0.6]\n"
    network = from_text(tmp_path, FEEDER.replace("[132, 33]", "[138, 33]") + spur)
    moved = network.protecting("spur")
    assert (moved.voltage_kv, moved.bus_kv["a"]) == (33, 132)
    assert line_data(moved).z1 == pytest.approx((0.1 + 0.2j) * 33**2 / 100)
    assert load_flow(moved).buses["d"] == pytest.approx(load_flow(network).buses["d"])


def test_an_equivalent_with_a_shift_acts_as_the_transformer_does(tmp_path):
    z_ohm = Z_PU * 132**2 / 60
    table = (
        f'[equivalent.x]\nfrom = "b"\nto = "c"\nz1_ohm = [{z_ohm.real}, {z_ohm.imag}]\nratio = 0.25\nshift_deg = 30\n'
    )
    fault = Fault("BC", on="c", rf=1)
    expected = simulate(from_text(tmp_path, FEEDER), fault).local.vi
    found = simulate(from_text(tmp_path, FEEDER[: FEEDER.index("[transformer")] + table), fault).local.vi
    assert found == pytest.approx(expected, abs=1)
