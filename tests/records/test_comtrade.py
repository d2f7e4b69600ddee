import tracemalloc
import zipfile
from datetime import UTC, datetime

import numpy as np
import pytest

from relayfw.base.errors import InputError
from relayfw.records.reading import read_record

FORMATS = ["ASCII", "BINARY", "BINARY32", "FLOAT32"]


def assert_is_the_default(record):
    assert record.time_s == pytest.approx([-0.002, -0.001, 0, 0.001, 0.002, 0.003])
    assert [(each.name, each.unit) for each in record.analog] == [("VA", "kV"), ("IA", "A")]
    assert record.analog[0].values.tolist() == [6, 11, 16, 21, 26, 31]
    assert record.analog[1].values.tolist() == [-80, -60, -40, -20, 0, 20]
    assert record.digital[0].values.tolist() == [0, 0, 0, 1, 1, 0]
    assert record.warnings == ()


def midnight_ns(*day):
    return int(datetime(*day, tzinfo=UTC).timestamp()) * 10**9


@pytest.mark.parametrize("data_format", [*FORMATS, "binary", "Float32"])
@pytest.mark.parametrize("year", [1997, 1999, 2000, 2001, 2011, 2013])
def test_every_format_in_every_year(recording, data_format, year):
    assert_is_the_default(read_record(recording(data_format=data_format, first_line=f"a,b,{year}").save()))


def test_1991_has_short_lines_and_the_month_first(recording):
    changes = {"start": "02/03/98,10:00:00.000000", "trigger": "02/03/98,10:00:00.002000", "after": ()}
    analog = ["1,VA,A,,kV,0.5,1,0,-2048,2047", "2,IA,A,,A,20,0,,,"]
    record = read_record(recording(first_line="North,7", analog=analog, digital=["1,TRIP,0"], **changes).save())
    assert_is_the_default(record)
    assert record.start_ns == midnight_ns(1998, 2, 3) + 36_000 * 10**9


@pytest.mark.parametrize(
    "changes",
    [
        {"numbers": range(6)},
        {"numbers": range(6), "sampling": ("50", "1", "1000,5")},
        {"numbers": (65533, 65534, 65535, 0, 1, 2), "data_format": "BINARY"},
        {"stamps": [""] * 6},
        {"stamps": [" "] * 6},
        {"stamps": [0xFFFFFFFF] * 6, "data_format": "BINARY"},
        {"stamps": [0] * 6, "sampling": ("50", "0", "1000,6")},
        {"sampling": ("", "1", "1000,6")},
        {"sampling": ("50", "0")},
        {"sampling": ("50", "1", "0,6")},
        {"sampling": ("50.000", "1", " 1.0e3 , 000006 ")},
        {"sampling": ("50", "0", "0,6"), "stamps": range(0, 24000, 4000), "after": ("0,25",)},
        {"sampling": ("50", "0", "0,6"), "stamps": [(2**32 - 2500 + 1000 * n) % 2**32 for n in range(6)]},
        {"first_line": "North, bay 2,DFR,1999"},
        {"first_line": ",,1999"},
        {"start": "2021-03-02,10:00:00", "trigger": "2-Mar-21, 10:00:00.002"},
        {"start": "31/12/2021,23:59:59.999000", "trigger": "01/01/2022,00:00:00.001000"},
        {"start": "03/02/2021,23:59:59.999000", "trigger": "03/03/2021,00:00:00.001000"},
        {"after": ()},
        {"after": ("0",)},
    ],
)
def test_other_ways_to_say_the_same(recording, changes):
    assert_is_the_default(read_record(recording(**changes).save()))


@pytest.mark.parametrize("data_format", FORMATS)
@pytest.mark.parametrize("padding", [b"\x1a", b"\0" * 100, b"\x1a" * 100, b"\r\n", b"\r\n\x1a\0\0"])
def test_padding_at_the_end(recording, data_format, padding):
    made = recording(data_format=data_format)
    assert_is_the_default(read_record(made.save(made.config() + padding, made.data() + padding)))


@pytest.mark.parametrize(
    "change",
    [
        lambda text: b"\xef\xbb\xbf" + text,
        lambda text: text.decode().encode("utf-16"),
        lambda text: text.replace(b"\r\n", b"\r"),
        lambda text: text.replace(b"\r\n", b"\r\n\r\n"),
        lambda text: text.replace(b"\r\n", b",\r\n"),
        lambda text: text.replace(b",", b" , "),
        lambda text: text.rstrip(),
    ],
)
def test_text_as_editors_save_it(recording, change):
    made = recording()
    assert_is_the_default(read_record(made.save(change(made.config()), change(made.data()))))


@pytest.mark.parametrize("given", ["r.CfG", "R.dat", "r.HDR", "r.inf"])
def test_any_file_of_the_set_in_any_case(recording, tmp_path, given):
    made = recording()
    for name, content in {"r.CfG": made.config(), "R.dat": made.data(), "r.HDR": b"x", "r.inf": b"[Public]"}.items():
        (tmp_path / name).write_bytes(content)
    assert_is_the_default(read_record(tmp_path / given))


@pytest.mark.parametrize("data_format", FORMATS)
def test_combined_and_zipped(recording, tmp_path, data_format):
    made = recording(data_format=data_format)
    (tmp_path / "r.CFF").write_bytes(made.combined())
    with zipfile.ZipFile(tmp_path / "pair.ZIC", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("bay/R.CFG", made.config())
        archive.writestr("bay/r.dat", made.data())
        archive.writestr("__MACOSX/bay/._R.CFG", b"\0\5")
    with zipfile.ZipFile(tmp_path / "one.zip", "w") as archive:
        archive.writestr("r.cff", made.combined())
    for name in ("r.CFF", "pair.ZIC", "one.zip"):
        assert_is_the_default(read_record(tmp_path / name))


@pytest.mark.parametrize("sections", [("1000,3", "100,6"), ("1000,3", "100,3")])
def test_several_rates(recording, sections):
    record = read_record(recording(sampling=("50", "2", *sections), stamps=[""] * 6).save())
    assert record.time_s == pytest.approx([-0.002, -0.001, 0, 0.01, 0.02, 0.03])


def test_uneven_stamps_are_kept(recording):
    record = read_record(recording(sampling=("50", "0", "0,6"), stamps=(0, 10, 30, 35, 70, 90), after=("100",)).save())
    assert record.time_s == pytest.approx([-0.002, -0.001, 0.001, 0.0015, 0.005, 0.007])


def test_nanoseconds_and_the_zone_are_exact(recording):
    stamps = {"start": "02/03/2021,00:00:00.123456789", "trigger": "02/03/2021,00:00:00.123458790"}
    made = recording(first_line="a,b,2013", sampling=("50", "0", "0,6"), after=("1", "-3h30,x", "0,0"), **stamps)
    record = read_record(made.save())
    assert record.start_ns == midnight_ns(2021, 3, 2) + 123_456_789
    assert (record.trigger_ns - record.start_ns, record.utc_offset_s) == (2001, -12600)
    assert record.duration_s == pytest.approx(5e-6)


@pytest.mark.parametrize(
    ("changes", "first_s", "warning"),
    [
        ({"start": "00/00/0000,10:00:00.000", "trigger": "31/02/2021,10:00:00.002"}, -0.002, "impossible date"),
        ({"trigger": "01/01/1970,00:00:00.000000"}, 0, "far from the record"),
        ({"trigger": "01/01/1970,10:00:00.002000"}, -0.002, "only its time of day"),
        ({"trigger": "02/03/2021,10:00:00581309.000"}, 0, "is no time"),
        ({"start": ",", "trigger": ","}, 0, "is no time"),
        ({"sampling": ("50", "1", "1000,4")}, -0.002, "only the 4 that are declared"),
        ({"sampling": ("50", "1", "4000,6")}, -0.002, "time stamps make it 0.005 s"),
        ({"numbers": (1, 2, 3, 4, 9, 10)}, -0.002, "numbered 9 after 4"),
        ({"trigger": "02/03/2021,10:00:00.002000000", "sampling": ("50", "0", "0,6")}, -0.002, "as microseconds"),
    ],
)
def test_what_is_doubtful_is_warned_of(recording, changes, first_s, warning):
    record = read_record(recording(**changes).save())
    assert record.time_s[0] == pytest.approx(first_s)
    assert warning in " ".join(record.warnings)


def test_skipped_sample_numbers_leave_a_gap_in_time(recording):
    record = read_record(recording(numbers=(1, 2, 3, 5, 6, 7), sampling=("50", "1", "1000,7")).save())
    assert record.time_s == pytest.approx([-0.002, -0.001, 0, 0.002, 0.003, 0.004])
    assert "1 of the 7 samples are absent" in record.warnings[0]


@pytest.mark.parametrize(
    ("data_format", "code"),
    [("ASCII", ""), ("ASCII", 99999), ("BINARY", -32768), ("BINARY32", -(2**31)), ("FLOAT32", -3.4028234e38)],
)
def test_missing_values(recording, data_format, code):
    values = [(10, 1), (20, 1), (code, 1), (40, 1), (50, 1), (60, 1)]
    record = read_record(recording(data_format=data_format, values=values).save())
    np.testing.assert_array_equal(record.analog[0].values, [6, 11, np.nan, 21, 26, 31])


@pytest.mark.parametrize(("data_format", "code"), [("ASCII", 99999), ("BINARY", -32768)])
def test_the_missing_code_is_a_value_where_the_waveform_runs_up_to_it(recording, data_format, code):
    stored = [round(code * share) for share in (0.7, 0.92, 1, 0.92, 0.7, 0.3)]
    analog = ["1,VA,A,,V,1,0,0,-32768,99999,1,1,P"]
    made = recording(data_format=data_format, analog=analog, values=[(each,) for each in stored])
    assert read_record(made.save()).analog[0].values.tolist() == stored


NAMES = {
    "gbk": ["A相电压", "母线电压", "线路保护电流", "故障录波器", "主变高压侧", "南京东善桥", "零序"],
    "cp1251": ["Ток фазы А", "Напряжение", "ВЛ 110 кВ", "ПС Южная", "Iв", "ТОК", "Пуск МТЗ"],
    "cp866": ["Ток фазы А", "Напряжение", "ВЛ 110 кВ", "ПС Южная", "Iв", "ТОК", "Пуск МТЗ"],
    "cp1252": ["Tensão", "Proteção", "Auslösung", "Déclenchement", "Línea Cañón", "SUBESTAÇÃO", "Strøm", "Temp °C"],
}


@pytest.mark.parametrize(("encoding", "name"), [(code, name) for code, names in NAMES.items() for name in names])
def test_the_code_page_is_guessed_from_one_name(recording, encoding, name):
    assert read_record(recording(encoding=encoding, digital=[f"1,{name},,,0"]).save()).digital[0].name == name


def test_utf8_survives_a_name_that_was_cut_within_a_character(recording):
    made = recording(first_line="Подстанция,b,1999", digital=["1,Пуск,,,0"])
    record = read_record(made.save(made.config().replace("я".encode(), "я".encode()[:1])))
    assert record.digital[0].name == "Пуск"


def test_the_code_page_can_be_given(recording):
    path = recording(encoding="cp1250", digital=["1,Wyłącz,,,0"]).save()
    assert read_record(path, encoding="cp1250").digital[0].name == "Wyłącz"
    for wrong, cause in (("klingon", "unknown encoding"), ("hex", "unknown encoding"), ("ascii", "not valid ascii")):
        with pytest.raises(InputError, match=cause):
            read_record(path, encoding=wrong)


def test_a_comma_in_a_name(recording):
    made = recording(analog=["1,Bus 1, VA,A,1,kV,0.5,1,0,-9,99,1,1,P", "2,IA,A,,A,20,0,0,-9,9"], digital=["1,a,b,,,0"])
    record = read_record(made.save())
    assert (record.analog[0].name, record.analog[0].values[0], record.digital[0].name) == ("Bus 1,VA", 6, "a,b")


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        (b"3,2A,1D", b"4,2A,1D", "r.cfg:2: 2 analog and 1 digital channels do not make 4"),
        (b"3,2A,1D", b"3,3A,0D", "r.cfg:5: an analog channel has"),
        (b"3,2A,1D", b"3,1A,2D", "r.cfg:4: an analog channel stands where a digital one should"),
        (b"3,2A,1D", b"2,2A,0D", "more channels than"),
        (b"3,2A,1D", b"99999,99999A,0D", "limit of 10,000"),
        (b"kV,0.5", b"kV,0,5", "decimal point, not a comma"),
        (b"kV,0.5", b"kV,half", "r.cfg:3"),
        (b"kV,0.5", b"kV,nan", "r.cfg:3"),
        (b"1000,6", b"1000,7", "end after 6 samples, but the configuration declares 7"),
        (b"1000,6", b"1000,99999999999", "limit of 20,000,000"),
        (b"1000,6", b"-1000,6", "expected a rate"),
        (b"\n1\r\n1000", b"\n2\r\n1000", "2 sampling rates are declared, but 1 follow"),
        (b"ASCII", b"EBCDIC", "not a data format"),
        (b"ASCII", b"BINARY", "the data are text"),
    ],
)
def test_a_wrong_configuration_is_named(recording, old, new, cause):
    made = recording()
    with pytest.raises(InputError, match=cause):
        read_record(made.save(made.config().replace(old, new)))


@pytest.mark.parametrize(
    ("declared", "cause"), [("ASCII", "the data are binary"), ("BINARY32", "18 bytes, but these seem to have 14")]
)
def test_binary_data_of_another_format(recording, declared, cause):
    with pytest.raises(InputError, match=cause):
        read_record(recording(data_format=declared).save(data=recording(data_format="BINARY").data()))


@pytest.mark.parametrize(
    ("old", "new", "cause"), [(b"30,", b"3x,", "r.dat:3: '3x' in column 3"), (b"30,", b"", "r.dat:3")]
)
def test_a_damaged_row_is_named_by_its_line(recording, old, new, cause):
    made = recording()
    with pytest.raises(InputError, match=cause):
        read_record(made.save(data=made.data().replace(old, new)))


@pytest.mark.parametrize(("kept", "lost"), [("r.cfg", "r.dat"), ("r.dat", "r.cfg")])
def test_a_lone_file(recording, tmp_path, kept, lost):
    recording().save()
    (tmp_path / lost).unlink()
    with pytest.raises(InputError, match=f"{lost}, which"):
        read_record(tmp_path / kept)


def test_data_that_were_never_written(recording):
    made = recording(data_format="BINARY")
    with pytest.raises(InputError, match="the data end after 0 samples"):
        read_record(made.save(data=bytes(len(made.data()))))


def test_a_misspelt_file_name(recording, tmp_path):
    recording().save()
    with pytest.raises(InputError, match=r'no such file; did you mean "r\.cfg"'):
        read_record(tmp_path / "rr.cfg")


@pytest.mark.parametrize("data_format", ["ASCII", "BINARY"])
def test_a_claim_of_many_samples_allocates_nothing(recording, data_format):
    read_record(recording().save())
    path = recording(data_format=data_format, sampling=("50", "1", "1000,19000000")).save()
    tracemalloc.start()
    with pytest.raises(InputError, match="cut short"):
        read_record(path)
    peak_bytes = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak_bytes < 1e6


def test_archives_that_are_refused(recording, tmp_path):
    made, path = recording(), tmp_path / "r.zip"
    for members, cause in (
        ({"a.cfg": made.config(), "b.cfg": made.config()}, "holds 2 records"),
        ({"a.cfg": made.config()}, r"not a\.dat"),
        ({"a.txt": b""}, r"no \.cfg or \.cff"),
        ({"a.cfg": b" " * 5_000_001, "a.dat": b""}, "past the limit"),
    ):
        with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
            for name, content in members.items():
                archive.writestr(name, content)
        with pytest.raises(InputError, match=cause):
            read_record(path)
