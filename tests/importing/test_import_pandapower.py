"""Imported pandapower networks against pandapower's own load flow and short circuits in the whole network."""

import cmath
import importlib
import json
import math
import sys
import tomllib

import pytest

import relayfw
from relayfw.grid.load_flow import load_flow

pytestmark = pytest.mark.filterwarnings("ignore:::pandapower", "ignore::FutureWarning", "ignore::DeprecationWarning")


@pytest.fixture
def pp():
    """Imported here, as it takes seconds."""
    pytest.importorskip("pandapower.shortcircuit")
    return importlib.import_module("pandapower")


@pytest.fixture
def imported(pp, tmp_path):
    def run(net, protect, **options):
        pp.to_json(net, str(tmp_path / "in.json"))
        return relayfw.import_network(tmp_path / "in.json", protect, tmp_path / "out.toml", **options)

    return run


def tables(result):
    return tomllib.loads(result.path.read_text(encoding="utf-8"))


def ring(pp, c1_nf=9.0):
    """A 110 kV ring with a double circuit, an open tie, a bus coupler and a transformer of each common kind."""
    net = pp.create_empty_network()
    names = ['Süd "1"', "B.2", "c", "d", "e", "e2", "top", "tertiary", "town", "mill", "plant"]
    a, b, c, d, e, e2, top, tertiary, town, mill, plant = (
        pp.create_bus(net, kv, name=name, index=10 + 3 * i)
        for i, (name, kv) in enumerate(zip(names, [110] * 6 + [220, 10, 20, 20, 30], strict=True))
    )
    for bus, mva in ((top, 8000), (d, 1500)):
        # Short circuits in the "min" case have none of IEC 60909's factors.
        levels = {"s_sc_max_mva": mva, "s_sc_min_mva": mva / 1.1, "rx_max": 0.1, "rx_min": 0.1}
        pp.create_ext_grid(net, bus, 1.02, **levels, x0x_max=1.4, r0x0_max=0.2, x0x_min=1.4, r0x0_min=0.2)
    zero = {"r0_ohm_per_km": 0.3, "x0_ohm_per_km": 1.25, "c0_nf_per_km": 0.55 * c1_nf, "endtemp_degree": 20}
    for name, ends, km, more in (
        ("a: b", (a, b), 30, {"parallel": 2}),
        ("bc", (b, c), 22, {}),
        ("cd", (c, d), 17, {}),
        ("de", (d, e), 25, {}),
        ("ea", (e2, a), 28, {}),
        ("tie", (b, e), 15, {}),
        ("old", (a, c), 40, {"in_service": False}),
    ):
        pp.create_line_from_parameters(net, *ends, km, 0.12, 0.39, c1_nf, 1, name=name, **zero, **more)
    pp.create_switch(net, e, 5, "l", closed=False)
    pp.create_switch(net, e, e2, "b")
    core = {"vk0_percent": 10, "vkr0_percent": 0.4, "mag0_percent": 1000, "mag0_rx": 0, "si0_hv_partial": 0.7}
    taps = {"tap_side": "hv", "tap_neutral": 0, "tap_pos": -2, "tap_step_percent": 1.5, "tap_changer_type": "Ratio"}
    for name, ends, kv, more in (
        ("town", (b, town), 21, {"vector_group": "Dyn", "shift_degree": 150, "xn_ohm": 5, **taps}),
        ("mill", (c, mill), 20, {"vector_group": "YNyn"}),
        ("plant", (e, plant), 30, {"vector_group": "YNd", "shift_degree": 330, "parallel": 2}),
    ):
        pp.create_transformer_from_parameters(net, *ends, 40, 110, kv, 0.4, 12, 0, 0, name=name, **core, **more)
    zero = {f"vk0_{side}_percent": vk for side, vk in (("hv", 11), ("mv", 6), ("lv", 9))}
    zero |= {f"vkr0_{side}_percent": 0.3 for side in ("hv", "mv", "lv")}
    ratings = (220, 110, 10, 200, 200, 60, 12, 7, 11, 0.3, 0.3, 0.3, 0, 0)
    pp.create_transformer3w_from_parameters(
        net, top, a, tertiary, *ratings, shift_lv_degree=150, vector_group="YNynd", name="auto", **zero
    )
    return net


def loaded(pp, net):
    bus = dict(zip(net.bus.name, net.bus.index, strict=True))
    pp.create_load(net, bus["town"], 25, 8, name="town")
    pp.create_load(net, bus["mill"], 15, 5, scaling=0.8)
    pp.create_load(net, bus["c"], 500, 0, in_service=False)
    pp.create_shunt(net, bus["c"], -8)
    pp.create_sgen(net, bus["plant"], 40, 5, sn_mva=50, name="wind")
    pp.create_gen(net, bus["tertiary"], 20, 1.01, sn_mva=30, vn_kv=10.5, xdss_pu=0.18, rdss_ohm=0.02)
    return net


def assert_same_load_flow(pp, net, result, within):
    pp.runpp(net, calculate_voltage_angles=True, numba=False)
    solved = load_flow(result.network).buses
    names = {str(name).strip(): index for index, name in net.bus.name.items()}
    shared = names.keys() & result.buses.keys()
    assert len(shared) >= 2
    for name in shared:
        expected = net.res_bus.loc[names[name]]
        assert solved[name].voltage_pu == pytest.approx(expected.vm_pu, rel=within), name
        assert abs(math.remainder(solved[name].angle_deg - expected.va_degree, 360)) < math.degrees(within), name


def test_the_load_flow_is_pandapowers(pp, imported):
    net = loaded(pp, ring(pp))
    result = imported(net, "ea")
    assert_same_load_flow(pp, net, result, 5e-4)
    file = tables(result)
    assert list(file["line"]) == ["ea", "a b", "a b_circuit2", "de"]
    assert file["line"]["a b"]["from"] == 'Süd "1"'
    assert (file["inverter"]["wind"]["mva"], file["inverter"]["wind"]["power_pu"]) == (50, 0.8)
    assert (file["transformer"]["plant"]["group"], file["transformer"]["plant"]["mva"]) == ("YNd11", 80)
    assert result.assumptions == []


@pytest.mark.long
@pytest.mark.parametrize(("line", "depth"), [("a: b", 0), ("bc", 1), ("de", 1), ("2", 5)])
def test_fault_levels_are_pandapowers(pp, imported, line, depth):
    """pandapower's short circuits leave out loads, charging and taps, so this network has none."""
    net = ring(pp, c1_nf=0)
    net.trafo["tap_pos"] = 0.0
    result = imported(net, line, depth=depth)
    solved = load_flow(result.network).buses
    for fault, key in (("3ph", "three_phase_ka"), ("1ph", "earth_fault_ka")):
        pp.shortcircuit.calc_sc(net, fault=fault, case="min")
        for index, name in net.bus.name.items():
            if name in result.buses:
                ours = getattr(solved[name], key) / solved[name].voltage_pu
                assert ours == pytest.approx(net.res_bus_sc.ikss_ka[index], rel=0.005, abs=0.002), (name, fault)


@pytest.mark.long
@pytest.mark.parametrize(
    ("case", "line"), [("case14", "3"), ("case39", "8"), ("case118", "40"), ("example_multivoltage", "1")]
)
def test_bundled_cases(pp, imported, case, line):
    net = getattr(importlib.import_module("pandapower.networks"), case)()
    with pytest.raises(relayfw.InputError, match="--assume line_z0_over_z1=3"):
        imported(net, line)
    result = imported(net, line, assume_typical=True)
    assert_same_load_flow(pp, net, result, 0.005)
    assert max(bus.error for bus in result.buses.values()) < 0.01
    assert relayfw.Relay("distance", network=result.network).simulate(relayfw.Fault("AG", at=0.4)).trip


@pytest.mark.long
def test_a_line_of_one_km_keeps_its_pi_and_gets_a_length(pp, imported):
    net = ring(pp)
    net.line.loc[1, ["length_km", "r_ohm_per_km", "x_ohm_per_km", "c_nf_per_km"]] = 1, 6, 19.5, 450
    net.line.loc[1, ["r0_ohm_per_km", "x0_ohm_per_km", "c0_nf_per_km"]] = 15, 62, 250
    result = imported(net, "bc")
    [section] = result.network.protected_line.sections
    assert section.length_km == pytest.approx(50, rel=0.05)
    z, y = section.z1_ohm_per_km, section.y1_s_per_km
    assert cmath.sqrt(z / y) * cmath.sinh(cmath.sqrt(z * y) * section.length_km) == pytest.approx(6 + 19.5j, rel=1e-5)
    assert any('"bc" has no real length' in each for each in result.warnings)


@pytest.mark.long
def test_lines_that_cannot_be_protected(pp, imported):
    net = ring(pp)
    with pytest.raises(relayfw.InputError, match="out of service"):
        imported(net, "old")
    assert any("open at one end" in each for each in imported(net, "tie").warnings)
    net.line.loc[2, "name"] = "bc"
    with pytest.raises(relayfw.InputError, match="choose from bc_1, bc_2"):
        imported(net, "bc")
    pp.create_load(net, net.bus.index[2], 1e5)
    with pytest.raises(relayfw.InputError, match="cannot solve"):
        imported(net, "de")


def test_a_file_cannot_have_a_module_imported(pp, tmp_path, monkeypatch):
    (tmp_path / "planted_module.py").write_text("class Thing: pass", encoding="utf-8")
    monkeypatch.syspath_prepend(tmp_path)
    thing = {"_module": "planted_module", "_class": "Thing", "_object": "{}"}
    document = json.loads(pp.to_json(ring(pp)))
    table = json.loads(document["_object"]["bus"]["_object"])
    table["data"][0][table["columns"].index("zone")] = thing
    document["_object"]["bus"]["_object"] = json.dumps(table)
    document["_object"]["extra"] = thing
    (tmp_path / "in.json").write_text(json.dumps(document), encoding="utf-16")
    assert relayfw.import_network(tmp_path / "in.json", "bc", tmp_path / "out.toml").network.protected == "bc"
    assert "planted_module" not in sys.modules


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('{\n"bus": ', "in.json:2: this is not valid JSON"),
        ("[1]", "not a network as pandapower"),
        ('{"a": 1}', "not a pandapower network"),
        ('{"bus": 1, "line": 1}', 'pip install "relayfw[pandapower]"'),
    ],
)
def test_mistakes_exit_2(cli, tmp_path, monkeypatch, text, cause):
    monkeypatch.setitem(sys.modules, "pandapower", None)
    (tmp_path / "in.json").write_text(text, encoding="utf-8")
    outcome = cli("import", tmp_path / "in.json", "--protect", "x", "--out", tmp_path / "out.toml")
    assert (outcome.status, cause in outcome.err) == (2, True), outcome.err
