import math
import pickle

import pytest

from grid_helpers import NETWORKS, overhead, radial, shipped
from relayfw.base.errors import InputError
from relayfw.grid.fault import Fault
from relayfw.grid.network_file import read_network
from relayfw.grid.quantities import line_data, system_data
from relayfw.grid.vary import sources_named, with_load_angle, with_sir, with_source_scale

PARALLEL = (NETWORKS / "parallel-230kv.toml").read_text()
COUPLING = '[coupling.pair]\nlines = ["main", "parallel"]\nz0m_ohm_per_km = [0.25, 0.7]\n'


def read(tmp_path, text, encoding="utf-8"):
    path = tmp_path / "grid.toml"
    path.write_bytes(text.encode(encoding))
    return read_network(path)


@pytest.mark.parametrize("path", sorted(NETWORKS.glob("*.toml")), ids=lambda path: path.stem)
def test_shipped_networks_are_hashable_and_picklable(path):
    network = read_network(path)
    assert {network: path.stem}[pickle.loads(pickle.dumps(network))] == network.name


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ('line = "main"', 'line = "mian"', 'did you mean "main"'),
        ('bus = "s2"', 'bus = "ss2"', 'did you mean "s2"'),
        ("length_km = 20.0", "lenght_km = 20.0", 'did you mean "length_km"'),
        ('from = "s1"', 'form = "s1"', 'did you mean "from"'),
        ("length_km = 20.0", "length_km = 0", "length_km"),
        ("length_km = 20.0", "length_km = nan", "finite"),
        ("length_km = 20.0", 'length_km = "20"', "number"),
        ("frequency_hz = 50", "frequency_hz = -50", "frequency_hz"),
        ("frequency_hz = 50", "format = 2\nfrequency_hz = 50", "format"),
        ('to = "bus2"', 'to = "bus1"', "same bus"),
        ("[0.035, 0.42]", "[-0.035, 0.42]", "resistance should not be negative"),
        ("[0.035, 0.42]", "[0.035, 0]", "reactance should be greater than 0"),
        ("[0.035, 0.42]", "0.42", r"two numbers, \[R, X\]"),
        ("[0.97746, 14.662]", "[0, 0]", "impedance should be between"),
        ("b1_us_per_km = 2.75", "b1_us_per_km = 2.75e-6", "microsiemens"),
        ('line = "main"', 'ct_ratio = [2000, 0]\nline = "main"', r"\[primary, secondary\]"),
        ('from = "bus2"', 'from = "bus22"', 'nothing joins it.*did you mean "bus2"'),
    ],
)
def test_a_mistake_is_reported_at_its_line(tmp_path, old, new, cause):
    line = PARALLEL[: PARALLEL.index(old)].count("\n") + 1
    with pytest.raises(InputError, match=f"grid.toml:{line}: .*{cause}"):
        read(tmp_path, PARALLEL.replace(old, new, 1))


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        (COUPLING.replace("parallel", "paralel"), 'did you mean "parallel"'),
        (COUPLING.replace("parallel", "beyond"), "same length_km"),
        (COUPLING.replace("parallel", "main"), "one other line only"),
        (COUPLING.replace("0.7", "1.2"), "at most"),
        ('[reactor.x]\nline = "main"\nmvar = 50\n', 'either "bus", or "line" and "at"'),
        ('[series_capacitor.c]\nline = "main"\nat = 50\nx_ohm = 10\n', "less than or equal to 1"),
        ("".join(f'[shunt.c{n}]\nbus = "s1"\ncapacitance_uf = 1\n' for n in range(500)), "the limit is 400"),
    ],
    ids=lambda value: value[:24],
)
def test_a_mistake_in_an_optional_table_is_reported(tmp_path, table, cause):
    with pytest.raises(InputError, match=rf"grid.toml:\d+: .*{cause}"):
        read(tmp_path, PARALLEL + table)


def test_a_file_from_windows_reads_the_same(tmp_path):
    assert read(tmp_path, PARALLEL.replace("\n", "\r\n"), "utf-16") == read(tmp_path, PARALLEL)


def test_optional_tables_reach_the_line_data(tmp_path):
    text = PARALLEL.replace('line = "main"', 'line = "main"\nct_ratio = [2000, 5]\nvt_ratio = 2000') + COUPLING
    text += '[series_capacitor.c]\nline = "main"\nat = 0.25\nx_ohm = 12\n'
    text += '[reactor.x]\nline = "main"\nat = 1\nmvar = 52.9\nneutral_x_ohm = 500\n'
    network = read(tmp_path, text.replace("[line.main]", "[line.main]\nfrequency_dependent = true")).from_remote_end()
    line = line_data(network)
    assert (network.ct_ratio, network.vt_ratio) == (400, 2000)
    assert (line.series_capacitor_ohm, line.series_capacitors[0].distance_km) == (12, 75)
    assert line.z0m == pytest.approx(25 + 70j)
    assert (1 / line.reactor_y1).imag == pytest.approx(1000)
    assert (1 / line.reactor_y0).imag == pytest.approx(2500)
    assert line.sections[0].frequency_dependent


def test_line_data_give_the_published_surge_impedance_and_speed():
    line = line_data(shipped("dorsey-500kv"))
    assert (line.surge_ohm, line.speed_km_per_s) == pytest.approx((264, 294_600), rel=1e-3)


def test_sections_are_in_order_from_the_relay():
    network = shipped("composite-33kv")
    assert [section.length_km for section in line_data(network).sections] == [10, 20]
    assert [section.length_km for section in line_data(network.protecting("feeder:r")).sections] == [20, 10]
    assert line_data(network).z1 == pytest.approx(3.65 + 7.95j)


def test_the_impedance_behind_each_end():
    system = system_data(shipped("moose-400kv"))
    assert system.local_z1 == pytest.approx(0.57628 + 11.526j)
    assert system.remote_z0 == pytest.approx(0.57628 + 11.526j + 50 * (0.262 + 1.04j), rel=0.01)
    assert system.voltage_base_v == pytest.approx(326_599, abs=1)
    assert system_data(radial(overhead(10))).remote_z1 is None


@pytest.mark.parametrize(("where", "cause"), [("DG", "unknown line"), ("DF:chisago", 'runs from "dorsey" to "forbes"')])
def test_protecting_what_is_not_there(where, cause):
    with pytest.raises(InputError, match=cause):
        shipped("dorsey-500kv").protecting(where)


def test_a_fault_type_is_read_in_any_order_and_case():
    assert [(fault.type, fault.phases) for fault in map(Fault, ("ga", "ac", "GCA", "cbag"))] == [
        ("AG", "A"),
        ("CA", "AC"),
        ("CAG", "AC"),
        ("ABCG", "ABC"),
    ]


@pytest.mark.parametrize(
    "wrong", [{"type": "A"}, {"type": "AAG"}, {"at": 1.1}, {"rf": -1}, {"angle": math.inf}, {"at": "1"}]
)
def test_an_impossible_fault_is_refused(wrong):
    with pytest.raises(InputError, match=next(iter(wrong))):
        Fault(**wrong)


def test_a_fault_stays_put_when_the_relay_moves():
    network, fault = shipped("moose-400kv"), Fault(at=0.2)
    assert (fault.distance_km(network), fault.distance_km(network.from_remote_end())) == (20, 80)
    assert Fault(on="m").distance_km(network) is None
    assert Fault(on="beyond").is_internal(network.protecting("beyond:r"))
    with pytest.raises(InputError, match='did you mean "beyond"'):
        Fault(on="beynod").is_internal(network)


def test_sources_belong_to_the_nearer_end():
    network = shipped("spc-230kv")
    assert (sources_named(network, "local"), sources_named(network, "remote")) == (["pr"], ["bd", "qe"])
    assert sources_named(shipped("parallel-230kv"), "remote") == ["s2"]


def test_varying_the_sources():
    network = shipped("composite-33kv")
    system, line_ohm = system_data(with_sir(network, local=30, remote=0.1)), abs(line_data(network).z1)
    assert (abs(system.local_z1), abs(system.remote_z1)) == pytest.approx((30 * line_ohm, 0.1 * line_ohm))
    assert with_source_scale(network, remote=2).sources["r"].z0_ohm == 2 * (0.68874 + 2.0662j)
    assert with_load_angle(network.from_remote_end(), 10).sources["s"].angle_deg == -24
    with pytest.raises(InputError, match="no source behind the remote end"):
        with_load_angle(radial(overhead(10)), 10)
