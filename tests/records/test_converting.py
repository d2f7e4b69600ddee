"""`convert`, COMTRADE 1999, and MATLAB's files."""

import contextlib
import random
from dataclasses import replace

import comtrade
import numpy as np
import pytest
from scipy.io import savemat

from relayfw import (
    AnalogChannel,
    DigitalChannel,
    Fault,
    InputError,
    load_network,
    read_record,
    record_fault,
    write_record,
)
from relayfw.cli.main import main
from relayfw.records.replay import replay_waveforms

FORMATS = {"1999-binary": 2e-5, "1999-ascii": 6e-6, "2013-binary32": 1e-9, "2013-float32": 1e-7}


@pytest.fixture(scope="module")
def record():
    local, _ = record_fault(load_network("moose-400kv"), Fault("BG"), rate_hz=4000)
    holed = AnalogChannel("=ratio, raw", "", np.where(np.arange(len(local.time_s)) == 9, np.nan, local.time_s))
    flags = (DigitalChannel(f"bit {k}", local.time_s > k / 1000) for k in range(17))
    return replace(local, analog=(*local.analog, holed), digital=tuple(flags))


def assert_same(read, record, share):
    assert read.time_s == pytest.approx(record.time_s, abs=1e-9)
    for ours, theirs in zip(read.analog, record.analog, strict=True):
        assert ours.values == pytest.approx(theirs.values, abs=share * np.nanmax(abs(theirs.values)), nan_ok=True)
    assert [(each.name, each.unit) for each in read.analog[:6]] == [(x.name, x.unit) for x in record.analog[:6]]
    assert [(x.name, list(x.values)) for x in read.digital[:17]] == [(x.name, list(x.values)) for x in record.digital]
    assert not read.warnings


@pytest.mark.parametrize("name", FORMATS)
def test_each_comtrade_format_reads_back_here_and_in_another_reader(tmp_path, record, name):
    config, data = write_record(tmp_path / "out.cfg", record, name)
    assert_same(read_record(config), record, FORMATS[name])
    other = comtrade.load(str(config), str(data), use_double_precision=True)
    assert (other.rev_year, other.total_samples) == (name[:4], len(record.time_s))
    assert other.status_count == (32 if name == "1999-binary" else 17)
    assert all(each.uu for each in other.cfg.analog_channels)
    assert other.analog[4] == pytest.approx(record.analog[4].values, abs=2e-5 * abs(record.analog[4].values).max())
    assert list(other.status[16]) == list(record.digital[16].values)


@pytest.mark.parametrize("name", ["out.cff", "out.csv", "out.mat"])
def test_the_other_files_read_back(tmp_path, record, name):
    [path] = write_record(tmp_path / name, record)
    assert_same(read_record(path), record, 1e-8)
    assert name == "out.mat" or b"=ratio" not in path.read_bytes()


def test_1999_keeps_uneven_nanosecond_samples_though_its_header_has_microseconds(tmp_path, record):
    fast = replace(record, time_s=np.cumsum(np.resize([100e-9, 130e-9], len(record.time_s))) - 5.0004e-5)
    config, _ = write_record(tmp_path / "out.cfg", fast, "1999-binary")
    read = read_record(config)
    assert np.diff(read.time_s) == pytest.approx(np.diff(fast.time_s), abs=1e-9)
    assert read.time_s[0] == pytest.approx(fast.time_s[0], abs=1e-6)
    assert ":59.999950\r\n" in config.read_bytes().decode()


def test_the_commands_write_1999_and_refuse_what_they_cannot_do(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    assert main(["simulate", "moose-400kv", "--out", "e", "--rate", "2000", "--format", "1999-ascii"]) == 0
    assert main(["run", "mho", "--save", "saved", "--format", "1999-binary"]) == 0
    assert main(["convert", "e-local.cfg", "copy.cfg", "--format", "1999-binary"]) == 0
    formats = [read_record(f"{each}.cfg").format for each in ("e-local", "saved", "copy")]
    assert formats == ["COMTRADE 1999 ASCII", "COMTRADE 1999 BINARY", "COMTRADE 1999 BINARY"]
    for words, cause in (
        ("convert e-local.dat e-local.cfg", "is an input"),
        ("convert e-local.cfg x.cff --format 1999-ascii", "write a .cfg for 1999"),
        ("convert e-local.cfg x.cfg --format 1999-binry", 'did you mean "1999-binary"'),
        ("convert e-local.cfg x.xlsx", "should end in"),
        ("run mho --record e-local.cfg --record e-remote.cfg", "takes one --record"),
    ):
        assert main(words.split()) == 2
        assert cause in " ".join(capsys.readouterr().err.split())
    assert main(["run", "mho", "--record", "e-local.cfg", "--remote-record", "e-remote.cfg", "--json"]) == 0
    assert "the remote record was not used" in capsys.readouterr().out


def matlab_layouts(time_s, v, i):
    def with_time(values):
        return {"time": time_s[:, None], "signals": {"values": values, "dimensions": 3, "label": ""}, "blockName": "x"}

    by_phase = {f"{name}{phase}": each[:, k] for name, each in (("V", v), ("I", i)) for k, phase in enumerate("abc")}
    return {
        "vectors": {"t": time_s, **by_phase, "Ts": 2.5e-4},
        "matrices": {"tout": time_s[:, None], "Vabc": v, "Iabc": i},
        "structures with time": {"Vabc": with_time(v), "Iabc": with_time(i)},
        "To File": {"Vabc": np.vstack([time_s, v.T]), "Iabc": np.vstack([time_s, i.T])},
    }


@pytest.mark.parametrize("layout", matlab_layouts(np.zeros(2), np.zeros((2, 3)), np.zeros((2, 3))))
def test_matlabs_usual_layouts_replay_unaided(tmp_path, record, layout):
    vi = np.column_stack([each.values for each in record.analog[:6]])
    savemat(tmp_path / "run.mat", matlab_layouts(record.time_s, vi[:, :3], vi[:, 3:])[layout], do_compression=True)
    local = replay_waveforms(read_record(tmp_path / "run.mat"), frequency_hz=50, voltage_kv=400).waveforms.local
    assert (local.vi == vi).all() and local.time_s == pytest.approx(record.time_s)


def test_a_matlab_file_that_cannot_be_read_says_why(tmp_path):
    path = tmp_path / "run.mat"
    for content, cause in (
        ({"note": "text"}, "no arrays of real numbers"),
        ({"a": {"time": [0.0, 1], "x": [1, 2]}, "b": {"time": [0.0, 2], "x": [1, 2]}}, "different times"),
    ):
        savemat(path, content)
        with pytest.raises(InputError, match=cause):
            read_record(path)
    whole, draw = path.read_bytes(), random.Random(0)
    for cut in draw.sample(range(len(whole)), 100):
        path.write_bytes(whole[:cut])
        with contextlib.suppress(InputError):
            read_record(path)
    path.write_bytes(b"MATLAB 7.3 MAT-file" + bytes(600))
    with pytest.raises(InputError, match="-v7"):
        read_record(path)
