"""Units, ranges and the setting sheet."""

import math
import tomllib
from dataclasses import replace

import pytest

from language_helpers import graph, scheme
from relayfw import Fault, InputError, Relay, Stage, load_network, setting

MOOSE = load_network("moose-400kv")
WITH_RATIOS = replace(MOOSE, ct_ratio=2000, vt_ratio=4000)
PEAK_V = 400e3 * math.sqrt(2 / 3)


def built(settings, network=WITH_RATIOS, **changes):
    return Relay(scheme(more=f"[settings]\n{settings}"), network, "python", settings=changes).plan.graph


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ('x_ms = "0.1 cycle"', 2),
        ('x_ms = "1/4 cycle + 2 * 1ms"', 7),
        ('x_ms = "(1 + 2) s"', 3000),
        ('x_ms = "(1 + 30 ms) cycles"', 50),
        ('y = "30 ms"\nx_ms = "(y + 1) cycles"', 50),
        ('x_ms = "500 \N{MICRO SIGN}s"', 0.5),
        ('x_ohm = "5 \N{OHM SIGN}"', 5),
        ('x_us = "1 ms"', 1000),
        ('x_s = "5 cycles"', 0.1),
        ('x_cycles = "30 ms"', 1.5),
        ('x_hz = "32 per_cycle"', 1600),
        ('x_hz = "1.2 kHz"', 1200),
        ('x_a = "0.5 secondary_a"', 1000),
        ('x_a = "0.5 secondary_a rms"', 1000 * math.sqrt(2)),
        ('x_a = "max(2 kA, 300 primary_a)"', 2000),
        ('x_a = "[1, 2] kA"', [1000, 2000]),
        ('x_a = ["1 kA", 5]', [1000, 5]),
        ('x_secondary_a = "3 kA"', 1.5),
        ('x_v = "0.5 pu"', PEAK_V / 2),
        ('x_kv = "50 secondary_v"', 200),
        ('x_voltage_pu = "100 kV"', 100e3 / PEAK_V),
        ('x_pu = "80 %"', 0.8),
        ('x = "7 % 4"', 3),
        ('x_ohm = "8.96 secondary_ohm"', 17.92),
        ('x_ohm = "(1 + 2j) secondary_ohm"', 2 + 4j),
        ('x_secondary_ohm = "10 ohm"', 5),
        ('x_reach = "80 km"', 0.8),
        ('x_reach = "80%"', 0.8),
        ('x = { value = "2 s", unit = "cycle" }', 100),
        ('x = "2 cycles"', 40),
        ('y = { value = 2, unit = "cycles" }\nx_ms = "y + 1 ms"', 41),
        ('y_cycles = 2\nx_ms = "y_cycles * 20"', 40),
    ],
)
def test_a_quantity_is_converted_to_the_settings_unit(line, expected):
    assert list(built(line).settings.values())[-1] == pytest.approx(expected)


class Late(Stage):
    wait: float = setting(0.0, unit="s")
    level: float = setting(0.0, unit="x")

    def step(self, x: float) -> bool:
        return x > self.level + self.wait


def test_a_stage_may_declare_the_unit_of_a_setting():
    def settings(**written):
        tables = tomllib.loads(scheme())
        tables["stage"]["late"] = {"kind": Late, "in": {"x": "adc.IA"}, **written}
        return Relay(tables, WITH_RATIOS, "python").plan.graph.nodes["late"].settings

    assert settings(wait="5 cycles", level="2 secondary_a") == pytest.approx({"wait": 0.1, "level": 4000})
    for level in ("2 kV", ["2 kA", "2 kV"]):
        with pytest.raises(InputError, match="level is given in kV, but input x is in A"):
            settings(level=level)


def test_cycles_follow_the_network():
    assert built('x_ms = "3 cycles"', load_network("dorsey-500kv")).settings["x_ms"] == pytest.approx(50)


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ('x_ms = "5 ohm"', "ohm is a unit of impedance, but this is in ms"),
        ('x_a = "5 secondary_v"', "unit of voltage"),
        ('x_ms = "5 pu"', "in ms"),
        ('x_ms = "5 ms rms"', "only a current or a voltage"),
        ('x_reach = "5 ms"', "a fraction of the line's length"),
        ('x_reach = "1e6 ohm"', "far beyond the line"),
        ('x_pu = "5 A"', 'unit = "current_pu"'),
        ('x = "2 pu"', "ends in no unit"),
        ('x_a = "120 % * 5"', "% could be of anything"),
        ('x_km_per_s = "5 s"', "ends in no unit"),
        ('x_ms = "5 cycels"', 'did you mean "cycles"?'),
        ('x_ms = "pi / 2 cycles"', "put brackets"),
        ('x = { value = 1, unit = "amp" }', "unknown unit"),
        ("x = { value = 1, maxx = 2 }", 'did you mean "max"?'),
        ('x_ms = { value = 1, unit = "s" }', "its name says ms"),
        ("x = { min = 1 }", "no value"),
        ('x_ms = { value = 1, max = "1 A" }', "max"),
        ('x_ms = { value = "2 s", min = 0, max = "1 s" }', "should be from 0 to 1000 ms, not 2000"),
        ("x = { value = [1, -1], min = 0 }", "at least 0, not -1"),
        ('x_ohm = { value = "3 + 4j", max = 4.5 }', "at most 4.5 ohm, not 5"),
        ("x = { value = true, max = 4 }", "should be a number"),
    ],
)
def test_a_wrong_unit_or_value_is_refused_with_its_line(line, cause):
    with pytest.raises(InputError) as refusal:
        built(line)
    assert cause in refusal.value.cause
    assert scheme(more=f"[settings]\n{line}").split("\n")[refusal.value.place.line - 1] == line


def test_a_secondary_value_needs_the_ratios_from_somewhere():
    line = 'x_ohm = "10 secondary_ohm"'
    with pytest.raises(InputError, match=r"needs vt_ratio.*\[protect\]"):
        built(line, replace(MOOSE, ct_ratio=None, vt_ratio=None))
    assert built(line, ct_ratio=[1200, 5], vt_ratio=1200).settings["x_ohm"] == pytest.approx(50)
    with pytest.raises(InputError, match="above 0"):
        built(line, ct_ratio=0)


REACH = 'reach = { value = 0.8, min = 0, max = 1.5, doc = "Zone 1" }'


def test_a_reach_in_secondary_ohms_is_where_a_fault_shows_that_impedance():
    reach = built(REACH, reach="8.96 secondary_ohm").settings["reach"]
    text = scheme('z = "dft.VA / dft.IA"').replace("20 per_cycle", "64 per_cycle")
    z = Relay(text, WITH_RATIOS).simulate(Fault("ABC", at=reach), duration_ms=300).signal("z")
    assert abs(z[-64:].mean()) == pytest.approx(17.92, rel=0.01)


@pytest.mark.parametrize("given", ["10 secondary_ohm", "20 ohm", "(12 + 16j) ohm"])
def test_a_reach_of_the_series_impedance_gives_a_zone_of_the_ohms_that_were_asked_for(given):
    graph = built('reach = { value = "80 %", unit = "line_z1" }\nzone_ohm = "abs(reach * line.z1)"', reach=given)
    assert graph.settings["zone_ohm"] == pytest.approx(20)
    assert graph.sheet["reach"].secondary == (pytest.approx(10), "ohm")


def test_the_series_branch_of_the_equivalent_pi_is_the_textbook_one():
    text = 'angle = "sqrt(line.z1 * line.y1)"\nratio = "line.pi_z1_at(1) / (line.z1 * sinh(angle) / angle)"'
    assert built(text).settings["ratio"] == pytest.approx(1, abs=1e-9)


def test_a_bare_value_keeps_the_range_and_the_help(tmp_path):
    (tmp_path / "base.toml").write_text(scheme(more=f'[settings]\n{REACH}\nwait = "1 cycle"'))
    (tmp_path / "mine.toml").write_text('[scheme]\nextends = "base.toml"\n[settings]\nreach = 1.2\nwait = { max = 50 }')
    sheet = Relay(tmp_path / "mine.toml").plan.graph.sheet
    assert (sheet["reach"].value, sheet["reach"].most, sheet["reach"].doc) == (1.2, 1.5, "Zone 1")
    assert (sheet["wait"].value, sheet["wait"].unit, sheet["wait"].most) == (20, "ms", 50)
    for change, cause in (
        ({"reach": 2}, "from 0 to 1.5"),
        ({"wait": "3 cycles"}, "at most 50"),
        ({"wait": "3 A"}, "in ms"),
    ):
        with pytest.raises(InputError, match=cause):
            Relay(tmp_path / "mine.toml", settings=change)


def test_two_settings_may_limit_each_other():
    pair = 'near = { value = 1, max = "far" }\nfar = { value = 2, min = "near" }'
    assert built(pair, near=2).settings["near"] == 2
    with pytest.raises(InputError, match="at most 2, not 3"):
        built(pair, near=3)


def test_a_part_holds_its_user_to_its_ranges(tmp_path):
    part = '[part]\n[settings]\nwait_ms = { value = 1, max = "2 * most" }\nmost = 10\n[output]\nx = true'
    (tmp_path / "p.toml").write_text(part)
    (tmp_path / "s.toml").write_text(scheme(more='[stage.p]\nuse = "p.toml"\nwait_ms = "1 cycle"'))
    assert Relay(tmp_path / "s.toml").plan.graph.settings["p.wait_ms"] == 20
    with pytest.raises(InputError, match="at most 20 ms"):
        Relay(tmp_path / "s.toml", settings={"p.wait_ms": 21})


@pytest.mark.parametrize("network", [WITH_RATIOS, replace(MOOSE, ct_ratio=None, vt_ratio=None)])
def test_a_reach_that_looks_like_secondary_ohms_is_refused(network):
    with pytest.raises(InputError, match=r'looks like secondary ohms; if so, write reach = "8\.96 secondary_ohm"'):
        built(REACH, network, reach=8.96)


def test_the_sheet_has_both_sides_of_the_transformers():
    sheet = built(
        f'{REACH}\npickup_a = 500\nlow = {{ value = 0.5, unit = "voltage_pu" }}\nwait_ms = 3\nx_reach = 99'
    ).sheet
    assert (sheet["pickup_a"].primary, sheet["pickup_a"].secondary) == ((500, "A"), (0.25, "A"))
    assert sheet["low"].secondary == (pytest.approx(PEAK_V / 8000), "V")
    per_km = abs(MOOSE.protected_line.sections[0].z1_ohm_per_km)
    assert sheet["reach"].secondary == (pytest.approx(80 * per_km / 2, rel=0.005), "ohm")
    assert sheet["wait_ms"].primary is None and sheet["x_reach"].primary is None


def test_a_quantity_in_an_equation_takes_the_unit_of_the_signal_beside_it():
    settings = graph('x = "abs(dft[VA, IA]) > 2 pu"', network=WITH_RATIOS).nodes["x"].settings
    base_a = PEAK_V / MOOSE.protected_line.sections[0].surge_ohm
    assert list(settings.values()) == pytest.approx([2 * PEAK_V, 2 * base_a])
