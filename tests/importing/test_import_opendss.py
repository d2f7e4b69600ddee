"""Imported OpenDSS circuits against OpenDSS's own faults in the whole circuit."""

import sys
import tomllib

import pytest

import relayfw
from opendss_models import circuit, faulted, worst_error
from shared_data import ROOT

RING = (ROOT / "examples" / "ring-110kv.dss").read_text(encoding="utf-8")
SMALL = """
new circuit.small bus1=a basekv=110 z1=[1, 10] z0=[2, 15]
new line.main bus1=a bus2=b r1=0.1 x1=0.4 r0=0.3 x0=1.2 c1=9 c0=5 length=20 units=km
"""


@pytest.fixture
def imported(tmp_path):
    def run(script, protect="main", **options):
        (tmp_path / "in.dss").write_text(script, encoding="utf-8")
        return relayfw.import_network(tmp_path / "in.dss", protect, tmp_path / "out.toml", **options)

    return run


def tables(result):
    return tomllib.loads(result.path.read_text(encoding="utf-8"))


def worst_against_opendss(script, line, result):
    dss, terminals = circuit(script), [(f"line.{line}", 0), (f"line.{line}", 1)]
    dss.Text.Command("set tolerance=1e-9")
    before, errors = faulted(dss, None, "", (), 0, terminals), []
    dss.Text.Command("set controlmode=off")
    for bus in result.buses:
        for kind in ("AG", "BC", "CAG", "ABC"):
            solution = relayfw.solve_phasors(result.network, relayfw.Fault(kind, on=f"bus.{bus}", rf=0.5))
            during = faulted(dss, kind, bus, (1, 2, 3), 0.5, terminals)
            errors.append((worst_error(solution, before, during), bus, kind))
    return max(errors)


@pytest.mark.parametrize(
    ("line", "depth"),
    [("north_mill", 0), ("north_mill", 1), ("mill_town", 1), ("farm_quarry", 1), ("south_farm", 9), ("works", 0)],
)
def test_faults_are_those_of_the_whole_circuit(imported, line, depth):
    worst = worst_against_opendss(RING, line, imported(RING, line, depth=depth))
    print(worst)
    assert worst[0] < 0.01


def test_what_is_kept_reads_as_the_script_does(imported):
    result = imported(RING, "Line.Mill_Town")
    file = tables(result)
    assert list(file["line"]) == ["mill_town", "north_mill", "town_south"]
    [section] = file["line"]["mill_town"]["section"]
    assert section["length_km"] == pytest.approx(25 * 1.609344, rel=1e-5)
    assert section["z0_ohm_per_km"] == [0.32, 1.26]
    mill = file["transformer"]["mill"]
    assert (mill["group"], mill["kv"], mill["lv_earthing_ohm"]) == ("Dyn11", [110, 20], [12, 0])
    assert mill["tap"] == pytest.approx(1.025 * 20 / 21)
    assert list(file["equivalent"]) == ["north-south"]
    assert result.assumptions == []
    assert any('transformer "north"' in each for each in result.warnings)


def test_a_line_in_feet_and_a_neutral_reactor(imported):
    assert imported(RING, "works").network.protected_line.length_km == pytest.approx(2.7432)
    assert tables(imported(RING, "farm_quarry"))["transformer"]["quarry"]["hv_earthing_ohm"] == [1, 30]


def test_switches_spurs_regulators_and_parallel_lines(imported):
    script = SMALL + "\n".join(
        [
            "new line.twin like=main bus1=a bus2=b",
            "new line.spare like=main bus1=a bus2=b enabled=no",
            "new line.coupler bus1=b bus2=b2 switch=yes",
            *(f"new transformer.r{p} phases=1 buses=[b2.{p} c.{p}] kvs=[63.5 66] kvas=[2e4 2e4] xhl=1" for p in "123"),
            *(f"new regcontrol.r{p} transformer=r{p} winding=2 vreg=120 ptratio=540 delay=1" for p in "123"),
            *(f"new line.s{p} phases=1 bus1=c.{p} bus2=s{p}.{p} rmatrix=[1] xmatrix=[2] length=3" for p in "123"),
            *(f"new load.s{p} phases=1 bus1=s{p}.{p} kv=63.5 kw=9000 model=2" for p in "123"),
        ]
    )
    result = imported(script)
    assert list(result.network.lines) == ["main", "twin"]
    assert worst_against_opendss(script, "main", result)[0] < 0.01


def test_plants_and_machines(imported):
    result = imported(
        SMALL
        + "new transformer.t buses=[b p] conns=[wye delta] kvs=[110 20] kvas=[50000 50000] xhl=10\n"
        + "new pvsystem.sun bus1=p kv=20 kva=20000 pmpp=15000\n"
        + "new generator.set bus1=p kv=20 kva=10000 kw=8000 xdpp=0.15"
    )
    file = tables(result)
    assert (file["inverter"]["sun"]["mva"], file["inverter"]["sun"]["power_pu"]) == (20, pytest.approx(0.75))
    assert file["source"]["set"]["z1_ohm"][1] == pytest.approx(0.15 * 20**2 / 10)
    assert any("not earthed" in each for each in result.warnings)


def test_opendss_defaults_are_not_taken_for_zero_sequence_data(imported, tmp_path):
    script = SMALL.replace("r0=0.3 x0=1.2", "").replace("z0=[2, 15]", "")
    with pytest.raises(relayfw.InputError, match=r'line "main" has no zero-sequence impedance: --assume line_z0'):
        imported(script)
    with pytest.raises(relayfw.InputError, match="grid_z0_over_z1=1") as refusal:
        imported(script, assume={"line_z0_over_z1": 2.5})
    assert "line_z0" not in str(refusal.value)
    assert not (tmp_path / "out.toml").exists()
    result = imported(script, assume={"line_z0_over_z1": 2.5}, assume_typical=True)
    text = result.path.read_text(encoding="utf-8")
    assert "z0_ohm_per_km = [0.25, 1]  # assumed: line_z0_over_z1" in text
    assert '# - grid_z0_over_z1=1, as source "source" has no zero-sequence impedance' in text


def test_zero_sequence_data_beyond_a_delta_are_not_asked_for(imported):
    script = SMALL + "new transformer.t buses=[b c] conns=[delta wye] kvs=[110 20] kvas=[9000 9000]\n"
    script += "new line.x bus1=c bus2=d r1=0.1 x1=0.4 r0=0.3 x0=1.2 c1=9 c0=5 length=2 units=km\n"
    script += "new transformer.u buses=[d e] conns=[delta wye] kvs=[20 0.4] kvas=[900 900]\n"
    script += "new line.y bus1=e bus2=f r1=0.1 x1=0.1 length=0.2 units=km"
    assert imported(script, depth=0).assumptions == []
    with pytest.raises(relayfw.InputError, match='line "y" has no zero'):
        imported(script, depth=2)


def test_a_script_writes_nothing(imported, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    script = SMALL + "\n".join(
        [
            "new loadshape.day npts=2 mult=[1 2] action=dblsave",
            "new generator.g bus1=b kv=110 kw=10 xdpp=0.2 daily=day debugt=yes",
            "new energymeter.m line.main action=save",
            "set demandinterval=yes tracecontrol=yes",
            "solve",
            f'expo voltages "{tmp_path / "volts.csv"}"',
            "save circuit",
            "show voltages",
            "doscmd echo hello",
        ]
    )
    assert "these commands were not run: doscmd, export, save, show" in imported(script).warnings
    assert sorted(each.name for each in tmp_path.iterdir()) == ["in.dss", "out.toml"]


def test_files_as_windows_saves_them(imported, tmp_path):
    expected = imported(SMALL).network.lines
    (tmp_path / "my data").mkdir()
    head, line = SMALL.strip().splitlines()
    (tmp_path / "my data" / "Lines.DSS").write_bytes(line.replace(" r1", "\r\n~r1").encode("utf-16"))
    script = f'\ufeff/* für\r\n uns */\r\n{head} // note\r\nRedirect "My Data\\lines.dss" ! note\r\n'
    assert imported(script).network.lines == expected


@pytest.mark.parametrize(
    ("more", "protect", "cause"),
    [
        ("", "mian", 'unknown line "mian"; did you mean "main"'),
        ("open line.main 1", "main", "is open or dead"),
        ("~ lenght=3", "main", 'in.dss:4: line.main: unknown property "lenght"'),
        ("~ linecode=none", "main", "in.dss:4: OpenDSS says"),
        ("redirect gone.dss", "main", 'in.dss:4: there is no file "gone.dss"'),
        ("clear\nredirect in.dss", "main", "in a circle"),
        ("new generator.g bus1=b userm=model.dll", "main", "usermodel would load a program"),
        ("new upfc.u", "main", 'class "upfc" cannot be imported'),
        ("line.main.x1=-0.4", "main", "cannot be protected"),
    ],
)
def test_mistakes_exit_2(cli, tmp_path, more, protect, cause):
    (tmp_path / "in.dss").write_text(SMALL + more, encoding="utf-8")
    outcome = cli("import", tmp_path / "in.dss", "--protect", protect, "--out", tmp_path / "out.toml")
    assert (outcome.status, cause in outcome.err) == (2, True), outcome.err


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["--assume", "line_z0=3"], "unknown assumption"),
        (["--assume", "line_z0_over_z1"], "NAME=VALUE"),
        (["--assume", "line_z0_over_z1=nan"], "should be a number"),
        (["--assume", "group_shifted=Dyn11"], "no clock number"),
        (["--depth", "-1"], "from 0 to 100"),
        (["--out", "in.dss"], "is an input"),
    ],
)
def test_wrong_options_exit_2(cli, tmp_path, monkeypatch, options, cause):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "in.dss").write_text(SMALL, encoding="utf-8")
    outcome = cli("import", "in.dss", "--protect", "main", "--out", "out.toml", *options)
    assert (outcome.status, cause in outcome.err) == (2, True), outcome.err


def test_a_relay_runs_on_the_imported_network(cli, tmp_path):
    out = tmp_path / "ring.toml"
    command = ["import", ROOT / "examples" / "ring-110kv.dss", "--protect", "mill_town", "--out", out]
    assert "mill20" in cli(*command).out
    assert cli(*command, "--json").json["buses"]["mill20"]["kv"] == 20
    run = cli("run", "distance", "--network", out, "--at", "0.5", "--json").json
    assert run["trip"]
    assert run["distance_km"] == pytest.approx(20.1, abs=2)


def test_a_missing_package_names_its_extra(imported, monkeypatch):
    monkeypatch.setitem(sys.modules, "opendssdirect", None)
    with pytest.raises(relayfw.InputError, match=r'pip install "relayfw\[opendss\]"'):
        imported(SMALL)
