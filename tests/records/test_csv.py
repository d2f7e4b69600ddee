import numpy as np
import pytest

from relayfw.base.errors import InputError
from relayfw.records.reading import read_record

TIME_S = np.arange(80) / 1000
VA = np.round(1234.5 * np.sin(2 * np.pi * 50 * TIME_S + 0.3), 2)
IA = np.round(7.5 * np.cos(2 * np.pi * 50 * TIME_S + 0.1), 3)


def rows(template="{t},{v},{i}", change=lambda line: line):
    numbers = enumerate(zip(TIME_S.tolist(), VA.tolist(), IA.tolist(), strict=True))
    return "".join(change(template.format(n=n, t=t, v=v, i=i)) + "\n" for n, (t, v, i) in numbers)


def commas(line):
    return line.replace(".", ",")


def read(tmp_path, text, encoding="utf-8", name="r.csv"):
    (tmp_path / name).write_bytes(text.encode(encoding))
    return read_record(tmp_path / name)


HEADER = "time [s],VA [kV],IA [A]\n"
SEMICOLONS = HEADER.replace(",", ";")
LAYOUTS = {
    "plain": HEADER + rows(),
    "no final newline": HEADER + rows().rstrip(),
    "round brackets": "Time (s),VA (kV),IA (A)\n" + rows(),
    "suffixes": "time_s,VA_kV,IA_A\n" + rows(),
    "slashes": "t/s,VA / kV,IA in A\n" + rows(),
    "row of units": "Time,VA,IA\ns,kV,A\n" + rows(),
    "empty row of units": HEADER + "-,-,-\n" + rows(),
    "milliseconds": "Zeit [ms],VA [kV],IA [A]\n" + rows("{n},{v},{i}"),
    "microseconds": "t [µs],VA [kV],IA [A]\n" + rows("{n}000,{v},{i}"),
    "no time unit": "Domain,VA [kV],IA [A]\n" + rows(),
    "semicolons": SEMICOLONS + rows("{t};{v};{i}"),
    "decimal commas": SEMICOLONS + rows("{t};{v};{i}", commas),
    "excel's hint": "sep=;\n" + SEMICOLONS + rows("{t};{v};{i};", commas) + ";;;\n;;;\n",
    "tabs": HEADER.replace(",", "\t") + rows("{t}\t{v}\t{i}\t", commas),
    "spaces": "# " + HEADER.replace(",", "   ") + rows("  {t:.6E}  {v:.8E}  {i:.6E}"),
    "spaces and commas": HEADER.replace(",", " ") + rows("{t:.3f} {v:.2f} {i:.3f}", commas),
    "quoted commas": '"time [s]","VA [kV]","IA [A]"\n' + rows('"{t}","{v}","{i}"', commas),
    "thousands": HEADER + rows('{t},"{v:,.2f}",{i}'),
    "european thousands": SEMICOLONS + rows("{t};{v:_.2f};{i}", lambda line: commas(line).replace("_", ".")),
    "spaced thousands": SEMICOLONS + rows("{t};{v:_.2f};{i}", lambda line: commas(line).replace("_", "\xa0")),
    "title": "Fault at North, 2 March,,\nRate,1000,\n1,2,3\n,,\n" + HEADER + rows(),
    "blank lines": "\n" + HEADER + "\n" + rows("{t},{v},{i}\n"),
    "comments": "# exported\n" + HEADER + rows(change=lambda line: line + "\n# note" * line.startswith("0.04,")),
    "index": "," + HEADER + rows("{n},{t},{v},{i}"),
    "sample numbers": "Sample," + HEADER + rows("{n},{t},{v},{i}"),
    "empty first column": "," + HEADER + rows(",{t},{v},{i}"),
    "time last": "VA [kV],IA [A],time [s]\n" + rows("{v},{i},{t}"),
    "clock": "Date,Time,VA [kV],IA [A]\n" + rows("02.03.2021,10:00:0{t:.3f},{v},{i}"),
    "iso stamps": "timestamp,VA [kV],IA [A]\n" + rows("2021-03-02 10:00:0{t:.6f},{v},{i}"),
    "fortran": HEADER + rows("{t:.6E},{v:.8E},{i:.6E}", lambda line: line.replace("E", "D")),
}


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_layouts(tmp_path, layout, encoding):
    record = read(tmp_path, LAYOUTS[layout].replace("\n", "\r\n"), encoding)
    assert [(each.name, each.unit) for each in record.analog] == [("VA", "kV"), ("IA", "A")]
    assert record.time_s == pytest.approx(TIME_S)
    assert record.analog[0].values == pytest.approx(VA)
    assert record.analog[1].values == pytest.approx(IA)
    assert (record.frequency_hz, record.warnings) == (50, ())


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        ("t,VA,IA\n" + rows("{n},{v},{i}"), "read as ms"),
        (rows(), "no header"),
        (HEADER + rows("{t},{v},{i:.3f}")[:-2], "may be cut short"),
        (HEADER + "x,y,3\n" + rows(), "neither names nor numbers"),
        ("x1,VA,IA\n" + rows(), '"x1" was taken for it'),
        (HEADER + rows() + "Total,1,2\n", "below the table"),
        ("t,VA,IA,note\n" + rows("{t},{v},{i},fine"), '"note" holds text'),
    ],
)
def test_a_guess_is_announced(tmp_path, text, warning):
    record = read(tmp_path, text)
    assert record.time_s == pytest.approx(TIME_S)
    assert record.analog[0].values == pytest.approx(VA)
    assert warning in " ".join(record.warnings)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "empty"),
        (HEADER, "no rows of numbers"),
        ("t [ms];VA\n1;1,234\n2;2,345\n3;12\n", "r.csv:2: the comma in 1,234 may be"),
        ("t [s];VA\n0,1;1.5\n0,2;2.5\n", "both decimal commas and decimal points"),
        ("t,VA\n1,5\n2,6\n3,7\n", "seconds or milliseconds"),
        ("t [min],VA\n1,5\n2,6\n3,7\n", "not a unit of time"),
        ("VA,IA\n" + rows("{v},{i}"), "holds times"),
        ("n,VA,IA\n" + rows("{n},{v},{i}"), "holds times"),
        (HEADER + rows(change=commas), "header names 3 columns, but the rows have 6"),
        (HEADER + rows() + "0.08,1", "r.csv:82: this row has 2 values"),
        (HEADER + rows().replace("0.002,", "0.002,x"), "r.csv:4: 'x"),
        (HEADER + "#DIV/0!,1,2\n" + rows(), "sample 1 has no time"),
        (HEADER + rows("{t} s,{v},{i}"), "holds '0.0 s'"),
        (HEADER + rows() + rows(), "time does not increase at sample 81"),
    ],
)
def test_what_cannot_be_known_is_refused(tmp_path, text, cause):
    with pytest.raises(InputError, match=cause):
        read(tmp_path, text)


def test_a_phase_letter_is_not_taken_for_amperes(tmp_path):
    record = read(tmp_path, "t,I_A,V_A,Current (A),Phase A,TRIP\n" + rows("{t},{i},{v},{i},{i},1"))
    assert [(each.name, each.unit) for each in record.analog] == [
        (n, "") for n in ("I_A", "V_A", "Current (A)", "Phase A")
    ]
    assert [each.name for each in record.digital] == ["TRIP"]


def test_rounded_times_become_even_but_a_lost_row_stays_a_gap(tmp_path):
    rounded = read(tmp_path, "t [s],VA\n" + "".join(f"{n / 4800:.4f},{n}\n" for n in range(481)))
    assert rounded.time_s == pytest.approx(np.arange(481) / 4800)
    gapped = read(tmp_path, "t [s],VA\n" + "".join(f"{n / 1000:.3f},{n}\n" for n in range(99) if n != 50))
    assert gapped.time_s == pytest.approx(np.delete(np.arange(99), 50) / 1000)


def test_two_rows_at_one_instant_are_both_kept(tmp_path):
    record = read(tmp_path, "t [ms],VA\n" + "".join(f"{n},{n}\n" for n in sorted([*range(20), 7])))
    assert record.time_s * 1e3 == pytest.approx(sorted([*range(20), 7.5]))
    assert "sample 9 has the time of the one before" in record.warnings[0]


def test_an_empty_cell_is_a_missing_value(tmp_path):
    record = read(tmp_path, "t [ms],VA,IA\n0,1,\n1,,5\n2,#N/A,6\n3,4,7\n")
    np.testing.assert_array_equal([each.values for each in record.analog], [[1, np.nan, np.nan, 4], [np.nan, 5, 6, 7]])


def test_atp(tmp_path):
    text = "//ADF file created by a plotting program\nt\tvBusa\tiBusaLinea\t\n" + rows("{t}\t{v}\t{i}\t")
    record = read(tmp_path, text, name="r.adf")
    assert [each.name for each in record.analog] == ["vBusa", "iBusaLinea"]
    assert record.analog[1].values == pytest.approx(IA)


@pytest.mark.parametrize("given", ["run.inf", "run_01.out", "run_02.out"])
def test_pscad(tmp_path, given):
    index = [f'PGB({n}) Output Desc="E{n}" Group="Main" Max=2.0 Min=-2.0 Units="kV"\n' for n in range(1, 12)]
    (tmp_path / "run.inf").write_text("".join(index))
    (tmp_path / "run_01.out").write_text("\n" + rows("  {t:.8E}" + "  {v:.8E}" * 10))
    (tmp_path / "run_02.out").write_text("\n" + rows("  {t:.8E}  {i:.8E}"))
    record = read_record(tmp_path / given)
    assert (len(record.analog), record.analog[10].name, record.analog[10].unit) == (11, "E11", "kV")
    assert record.analog[10].values == pytest.approx(IA)
    (tmp_path / "run_02.out").unlink()
    with pytest.raises(InputError, match=r"run_02\.out, which holds channel 11"):
        read_record(tmp_path / "run.inf")
