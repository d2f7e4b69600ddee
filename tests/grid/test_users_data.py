"""Networks written as utilities hold their data, and each way of getting that wrong."""

import cmath
import math

import pytest

from grid_helpers import FEEDER, from_text
from relayfw.base.errors import InputError
from relayfw.grid.load_flow import load_flow
from relayfw.grid.quantities import line_data

TOWER = 'tower = "flat"'
OHMS = "z1_ohm = [4, 16]\nz0_ohm = [12, 48]"
SOURCE = "z1_ohm = [0.5, 6]\nz0_ohm = [0.5, 6]"
LAST = "z_pu = [0.005, 0.12]"
BASE_OHM = 132**2 / 100


@pytest.mark.parametrize(
    "section",
    [
        OHMS + "\nb1_us = 116\nb0_us = 72",
        f"z1_pu = [{4 / BASE_OHM}, {16 / BASE_OHM}]\nz0_pu = [{12 / BASE_OHM}, {48 / BASE_OHM}]\n"
        f"b1_pu = {116e-6 * BASE_OHM}\nb0_pu = {72e-6 * BASE_OHM}",
        OHMS + "\nb1_us_per_km = 2.9\nb0_us_per_km = 1.8",
    ],
)
def test_totals_in_ohms_or_per_unit_give_the_same_line(tmp_path, section):
    network = from_text(tmp_path, FEEDER.replace(TOWER, section))
    line = line_data(network)
    assert (line.z1, line.z0, line.y1 * 1e6, line.y0 * 1e6) == pytest.approx((4 + 16j, 12 + 48j, 116j, 72j))
    assert network.warnings == ()


def test_a_source_has_the_fault_level_that_it_was_given(tmp_path):
    text = FEEDER.replace(SOURCE, "short_circuit_mva = 3000\nx_over_r = 12\nz0_over_z1 = 1.6")
    network = from_text(tmp_path, text.replace("[22, 8]", "[1e9, 0]").replace("= 40", "= 0.1"))
    bus = load_flow(network).buses["a"]
    assert bus.three_phase_ka * 132 * math.sqrt(3) == pytest.approx(3000, rel=1e-4)
    assert bus.earth_fault_ka == pytest.approx(bus.three_phase_ka * 3 / 3.6, rel=1e-4)
    assert math.tan(cmath.phase(network.sources["grid"].z1_ohm)) == pytest.approx(12)


def test_an_unearthed_system_has_only_its_charging_current_in_an_earth_fault(tmp_path):
    text = FEEDER.replace(SOURCE, "z1_ohm = [0, 0.01]\nearthed = false").replace(
        TOWER, OHMS + "\nb1_us = 116\nb0_us = 72"
    )
    assert load_flow(from_text(tmp_path, text)).buses["a"].earth_fault_ka == pytest.approx(
        math.sqrt(3) * 132 * 72e-6, rel=0.01
    )


def test_a_load_draws_its_power_at_the_nominal_voltage(tmp_path):
    flow = load_flow(from_text(tmp_path, FEEDER.replace("z_ohm = [22, 8]", "mw = 30\nmvar = 10")))
    squared = flow.buses["c"].voltage_pu ** 2
    assert flow.flows["load.town"][:2] == pytest.approx((30 * squared, 10 * squared), rel=1e-3)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        (TOWER, OHMS, "an overhead line's susceptance is assumed: b1 = 2.86 and b0 = 1.72"),
        (TOWER, "z1_ohm_per_km = [4, 16]\nz0_ohm_per_km = [12, 48]", "look like whole-line ohms"),
        (TOWER, "z1_ohm = [0.1, 0.4]\nz0_ohm = [0.3, 1.2]", "look like ohms per km"),
        (TOWER, "z1_ohm = [4, 16]\nz0_ohm = [0.3, 1.2]", "times its Z1"),
        (SOURCE, "short_circuit_mva = 3000\nx_over_r = 12", '"z0_over_z1" is not given'),
        (SOURCE, "short_circuit_mva = 3000\nz0_over_z1 = 1", '"x_over_r" is not given'),
        (LAST, f'{LAST}\n[source.mill]\nbus = "c"\n{SOURCE}', "angle_deg = -30 is no load"),
        (
            LAST,
            f'{LAST}\n[transformer.t2]\nhv = "b"\nlv = "c"\nmva = 60\nkv = [132, 33]\ngroup = "Dyn11"\n{LAST}',
            "60°",
        ),
        ("Dyn1", "Dzn0", "zigzag"),
    ],
)
def test_what_is_assumed_or_looks_wrong_is_said(tmp_path, old, new, cause):
    [warning] = [each for each in from_text(tmp_path, FEEDER.replace(old, new)).warnings if cause in each]
    assert "grid.toml:" in warning


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("voltage_kv = 132", "voltage_kv = 132\nbase_mva = 0", "base_mva"),
        (SOURCE, f"{SOURCE}\nshort_circuit_mva = 3000", "not both"),
        (SOURCE, "short_circuit_mva = -1", "short_circuit_mva"),
        (SOURCE, f"{SOURCE}\nx_over_r = 10", "goes with"),
        (SOURCE, f"{SOURCE}\nz0_over_z1 = 1", "not both"),
        (SOURCE, "z1_ohm = [0.5, 6]\nearthed = false\nz0_over_z1 = 1", "not earthed"),
        ("[[-8, 20], [0, 20], [8, 20]]", "[[-8, 20], [0, 20]]", "3 positions"),
        ("[[-8, 20], [0, 20], [8, 20]]", "[[-8, 20], [8, 20], [8, 20]]", "touch"),
        ("[[-8, 20], [0, 20], [8, 20]]", "[[-8000, 20000], [0, 20000], [8000, 20000]]", "in metres"),
        ("[[-5, 28], [5, 28]]", "[-5, 28]", "two numbers"),
        ("gmr_mm = 12", "gmr_mm = 22", "at most"),
        ("radius_mm = 15", "radius_mm = 0.015", "radius_mm"),
        ("radius_mm = 15", "radius_mm = 15, bundle = 2", "spacing_m"),
        ("radius_mm = 15", "radius_mm = 15, bundle = 2, spacing_m = 0.01", "overlap"),
        (TOWER, 'tower = "falt"', 'did you mean "flat"'),
        (TOWER, f"{TOWER}\nz1_ohm = [4, 16]", "not needed"),
        (TOWER, f"{OHMS}\ntransposed = false", 'give a "tower"'),
        (TOWER, f"{OHMS}\nz1_pu = [0.02, 0.1]", "not both"),
        (TOWER, f"{OHMS}\nb1_us = 2.9", "waves would travel"),
        (TOWER, f"{OHMS}\nb0_pu = 72", "waves would travel"),
        ("z_ohm = [22, 8]", "mw = 0", "draws nothing"),
        ("z_ohm = [22, 8]", "z_ohm = [22, 8]\nmvar = 3", "goes with"),
        ('lv = "c"', 'lv = "b"', "same bus"),
        ("kv = [132, 33]", "kv = [33, 132]", "hv winding first"),
        ("kv = [132, 33]", "kv = [400, 33]", 'has 400 kV at bus "b"'),
        ("kv = [132, 33]", "kv = 132", "list"),
        ("mva = 60", "mva = 0", "mva"),
        ("Dyn1", "Dyn0", "odd hour"),
        ("Dyn1", "YNyn0d1", "two windings"),
        (LAST, "z_pu = [0.5, 12]", "12 % is 0.12"),
        (LAST, f"{LAST}\nhv_earthing_ohm = [5, 0]", "neutral"),
        (LAST, f"{LAST}\nknee_pu = 0.9", "knee_pu"),
        (LAST, f"{LAST}\nresidual_flux_pu = 0.5", 'without "knee_pu"'),
        (LAST, f"{LAST}\nknee_pu = 1.2\nresidual_flux_pu = 80", "residual_flux_pu"),
        (LAST, f"{LAST}\nknee_pu = 1.2\nair_core_pu = 0.01", "above 0.06"),
        (LAST, f"{LAST}\ntap = 5", "tap"),
        (LAST, f'{LAST}\n[arrester.x]\nbus = "b"\nprotective_level_kv = 108', "nominal voltage"),
        (LAST, f'{LAST}\n[arrester.x]\nprotective_level_kv = 250\nbus = "bb"', 'did you mean "b"'),
        (LAST, f'{LAST}\n[equivalent.x]\nfrom = "a"\nz1_ohm = [1, 9]\nto = "a"', "same bus"),
    ],
)
def test_a_wrong_key_is_refused_at_its_line(tmp_path, old, new, cause):
    line = FEEDER[: FEEDER.index(old)].count("\n") + new.count("\n") + 1
    with pytest.raises(InputError, match=f"grid.toml:{line}: .*{cause}"):
        from_text(tmp_path, FEEDER.replace(old, new, 1))


def test_a_tower_of_two_circuits_needs_both(tmp_path):
    with pytest.raises(InputError, match=r"line.main.section\[1\]: .* carries two circuits"):
        from_text(tmp_path, FEEDER.replace("[8, 20]]", "[8, 20], [-8, 12], [0, 12], [8, 12]]"))
