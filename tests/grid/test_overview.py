"""The load flow, the fault levels and the SIR against hand calculations, and the warnings that go with a network."""

import cmath
import math

import pytest

import relayfw
from relayfw import network_overview

ROOT_3 = math.sqrt(3)
# The line has the least capacitance that a file may give, so that series impedances alone set every figure.
LINE = """
network = { frequency_hz = 50, voltage_kv = 132 }
protect.line = "main"
[line.main]
from = "a"
to = "b"
section = [{ length_km = 2, z1_ohm = [0.2, 1.6], z0_ohm = [0.6, 4.8], b1_us = 0.7, b0_us = 0.25 }]
"""
Z1, Z0 = 0.2 + 1.6j, 0.6 + 4.8j
GRID = '[source.grid]\nbus = "a"\nshort_circuit_mva = 3000\nx_over_r = 12\nz0_over_z1 = 1.5\n'
GRID_OHM = cmath.rect(132**2 / 3000, math.atan(12))
STEP_DOWN = '[transformer.t]\nhv = "b"\nlv = "c"\nmva = 60\nkv = [132, 33]\ngroup = "Dyn1"\nz_pu = [0.005, 0.12]\n'
STEP_DOWN_OHM = (0.005 + 0.12j) * 132**2 / 60


def far(angle_deg, ohm=8):
    return f'[source.far]\nbus = "b"\nz1_ohm = [0, {ohm}]\nz0_ohm = [0, 20]\nangle_deg = {angle_deg}\n'


def close(value):
    return pytest.approx(value, rel=5e-4)


@pytest.fixture
def written(tmp_path):
    def write(*tables, line=LINE):
        (tmp_path / "grid.toml").write_text("\n".join([line, *tables]), encoding="utf-8")
        return tmp_path / "grid.toml"

    return write


@pytest.fixture
def overview(written):
    return lambda *tables, **line: network_overview(relayfw.read_network(written(*tables, **line)))


def test_fault_levels_follow_the_sequence_impedances_through_a_transformer(overview):
    buses = overview(GRID, STEP_DOWN).buses
    assert buses["a"].three_phase_mva == close(3000)
    assert buses["a"].earth_fault_mva == close(3000 * 3 / 3.5)
    assert buses["b"].three_phase_ka == close(132 / ROOT_3 / abs(GRID_OHM + Z1))
    assert buses["b"].earth_fault_ka == close(ROOT_3 * 132 / abs(3.5 * GRID_OHM + 2 * Z1 + Z0))
    # The delta hides the grid's zero sequence from the 33 kV side.
    z1, z0 = (GRID_OHM + Z1 + STEP_DOWN_OHM) / 16, STEP_DOWN_OHM / 16
    assert buses["c"].three_phase_mva == close(33**2 / abs(z1))
    assert buses["c"].earth_fault_ka == close(ROOT_3 * 33 / abs(2 * z1 + z0))
    assert (buses["c"].nominal_kv, buses["c"].angle_deg) == (33, close(-30))


def test_a_radial_load_flow_is_a_voltage_divider(overview):
    found = overview(GRID, STEP_DOWN, '[load.town]\nbus = "c"\nz_ohm = [22, 8]')
    load_ohm = 16 * (22 + 8j)
    ka = 132 / ROOT_3 / (GRID_OHM + Z1 + STEP_DOWN_OHM + load_ohm)
    assert found.buses["c"].voltage_pu == close(abs(ka * load_ohm) * ROOT_3 / 132)
    assert found.buses["c"].angle_deg == close(math.degrees(cmath.phase(ka * load_ohm)) - 30)
    load, into_transformer = found.flow("load.town"), found.flow("transformer.t", "b")
    assert complex(load.mw, load.mvar) == close(3 * abs(ka) ** 2 * load_ohm)
    assert load.current_ka == close(4 * abs(ka))
    assert complex(into_transformer.mw, into_transformer.mvar) == close(3 * abs(ka) ** 2 * (load_ohm + STEP_DOWN_OHM))
    assert found.flow("source.grid").mw == close(-3 * abs(ka) ** 2 * (load_ohm + STEP_DOWN_OHM + Z1).real)
    assert (found.ends["remote"].sir, found.warnings) == (None, ())


def test_the_sir_and_the_flow_between_two_sources(overview):
    found = overview(GRID, far(-10))
    assert found.ends["local"].sir == close(abs(GRID_OHM / Z1))
    assert found.ends["remote"].sir == close(8 / abs(Z1))
    assert found.ends["remote"].earth_sir == close(36 / abs(2 * Z1 + Z0))
    far_kv = cmath.rect(132, math.radians(-10))
    assert found.flow("line.main", "b").mw == close(
        -(far_kv * ((132 - far_kv) / (GRID_OHM + Z1 + 8j)).conjugate()).real
    )


def test_the_flows_balance_at_each_bus_of_an_equivalent_that_shifts(overview):
    equivalent = '[equivalent.e]\nfrom = "b"\nto = "c"\nz1_ohm = [3, 30]\nratio = 0.25\nshift_deg = 30'
    found = overview(GRID, equivalent, '[load.town]\nbus = "c"\nmw = 40\nmvar = 10')
    for bus in "bc":
        one, other = (each for each in found.flows if each.bus == bus)
        assert (one.mw, one.mvar, one.current_ka) == (close(-other.mw), close(-other.mvar), close(other.current_ka))


@pytest.mark.parametrize(
    ("tables", "words"),
    [
        ([GRID, STEP_DOWN, '[load.town]\nbus = "c"\nmw = 30\nmvar = 150'], 'pu at bus "c"'),
        ([GRID, '[shunt.bank]\nbus = "b"\ncapacitance_uf = 100'], 'pu at bus "a"'),
        ([GRID, STEP_DOWN, '[load.town]\nbus = "c"\nmw = 110'], 'of the rating of "t"'),
        ([GRID, far(-90)], 'kA in line "main"'),
        ([GRID, far(0, ohm=0.05)], 'kA at bus "b"'),
    ],
)
def test_a_load_flow_that_no_real_grid_has_is_warned_of(overview, tables, words):
    assert any(words in each for each in overview(*tables).warnings)


def test_a_line_with_too_great_an_angle_is_warned_of(overview):
    long = LINE.replace("length_km = 2,", "length_km = 300,").replace("1.6]", "120]").replace("4.8]", "360]")
    long = long.replace("b1_us = 0.7", "b1_us = 800").replace("b0_us = 0.25", "b0_us = 500")
    assert any('° across line "main"' in each for each in overview(GRID, far(-80), line=long).warnings)


def test_check_lists_the_network(cli, written):
    path = written(GRID, STEP_DOWN, '[load.town]\nbus = "c"\nmw = 110')
    document = cli("check", "mho", "--network", path, "--protect", "main:b", "--json").json
    assert document["network"]["ends"]["remote"]["sir"] == close(abs(GRID_OHM / Z1))
    assert document["network"]["buses"]["c"]["nominal_kv"] == 33
    assert any('rating of "t"' in each for each in document["warnings"])
    text = cli("check", "mho", "--network", written(GRID)).out
    assert f"The SIR at the local end, a, is {abs(GRID_OHM / Z1):.2f}" in text
    assert ["a", "132", "1.000", "0.0", "13.1", "3,000", "11.2", "2,571"] in map(str.split, text.splitlines())


def test_a_network_with_no_source_still_checks(cli, written):
    checked = cli("check", "mho", "--network", written())
    assert (checked.status, "no load flow" in checked.out) == (0, True)
    assert cli("check", "mho", "--network", written(), "--json").json["network"]["buses"] == {}


@pytest.mark.parametrize("command", ["check", "run", "simulate", "sweep", "replay"])
def test_a_networks_warning_reaches_the_user_once(cli, written, tmp_path, command):
    totals_as_per_km = "z1_ohm_per_km = [5, 16.8], z0_ohm_per_km = [15, 50], b1_us_per_km = 3, b0_us_per_km = 2"
    path = written(GRID, line=LINE[: LINE.index("z1_ohm")] + totals_as_per_km + " }]")
    report, on_network = tmp_path / "out" / "report.html", ["--network", path]
    simulate = ["simulate", path, "--out", tmp_path / "record"]
    arguments = {
        "check": ["check", "mho", *on_network],
        "run": ["run", "mho", *on_network, "--report", report],
        "simulate": simulate,
        "sweep": ["sweep", "mho", "abcd", *on_network, "--cases", 2, "--jobs", 1, "--out", report.parent],
        "replay": ["run", "mho", *on_network, "--record", tmp_path / "record-local.cfg", "--report", report],
    }[command]
    if command == "replay":
        cli(*simulate)
    words = "these look like whole-line ohms"
    assert cli(*arguments).err.count(words) == 1
    assert sum(words in each for each in cli(*arguments, "--json").json["warnings"]) == 1
    if command not in ("check", "simulate"):
        assert report.read_text("utf-8").count(words) == 1
