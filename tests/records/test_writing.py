from dataclasses import replace
from pathlib import Path

import comtrade
import numpy as np
import pytest

from relayfw.base.errors import InputError
from relayfw.base.record import AnalogChannel, DigitalChannel, Record
from relayfw.base.waveforms import CHANNELS, Terminal
from relayfw.records.reading import read_record
from relayfw.records.writing import terminal_record, write_comtrade


def random_record(seed):
    random = np.random.default_rng(seed)
    count, rate_hz = random.integers(2, 200), random.choice([50, 960, 30720, 1e7, 1562497.35])
    steps = np.ones(count) if seed % 3 else random.uniform(0.5, 2, count)
    time_s = np.cumsum(steps) / rate_hz
    analog = []
    for index in range(random.integers(1, 9)):
        values = random.normal(size=count) * 10.0 ** random.integers(-12, 12) * (index != 2)
        values[random.random(count) < 0.03] = random.choice([np.nan, np.inf])
        analog.append(AnalogChannel(f"Ток {index}", "kA", values))
    digital = tuple(DigitalChannel(f"d{index}", random.random(count) < 0.5) for index in range(random.integers(0, 40)))
    trigger_ns = int(random.integers(0, 2 * 10**18))
    time_s -= time_s[random.integers(count)]
    return Record(Path(), time_s, tuple(analog), digital, 60.0, trigger_ns=trigger_ns, utc_offset_s=-12600)


@pytest.mark.filterwarnings("ignore:Unsupported datetime")
@pytest.mark.parametrize("seed", range(60))
def test_what_is_written_reads_back_here_and_in_the_comtrade_package(tmp_path, seed):
    written = random_record(seed)
    config, data = write_comtrade(tmp_path / "v1.5", written)
    ours, theirs = read_record(data), comtrade.load(str(config), use_double_precision=True)
    assert (ours.trigger_ns, ours.utc_offset_s, ours.warnings) == (written.trigger_ns, -12600, ())
    np.testing.assert_allclose(ours.time_s, written.time_s, rtol=0, atol=1e-8 if written.duration_s > 4 else 2e-9)
    np.testing.assert_allclose(np.array(theirs.time) - theirs.trigger_time, written.time_s, rtol=0, atol=2e-6)
    assert [each.name for each in ours.analog] == theirs.analog_channel_ids == [each.name for each in written.analog]
    for before, after, other in zip(written.analog, ours.analog, theirs.analog, strict=True):
        expected = np.where(np.isfinite(before.values), before.values, np.nan)
        for values in (after.values, other):
            np.testing.assert_allclose(values, expected, rtol=0, atol=1e-9 * np.nanmax(np.abs(expected), initial=0))
    for before, after, other in zip(written.digital, ours.digital, theirs.status, strict=True):
        assert before.values.tolist() == after.values.tolist() == list(other)


@pytest.fixture
def simulated():
    return terminal_record(Terminal(np.arange(-4, 8) / 4000, np.arange(72.0).reshape(12, 6)), 50, station="local")


def test_a_terminal_has_its_trigger_at_time_zero(tmp_path, simulated):
    read = comtrade.load(str(write_comtrade(tmp_path / "new" / "t.cfg", simulated)[0]))
    assert (tuple(read.analog_channel_ids), read.trigger_time, read.frequency) == (CHANNELS, 0.001, 50)
    assert [each[1] for each in read.analog] == pytest.approx([6, 7, 8, 9, 10, 11])


def test_names_cannot_break_the_file(tmp_path, simulated):
    named = replace(simulated, station="a,b\n6,6A", analog=(replace(simulated.analog[0], name='=x,"y"\r\n\x1a'),))
    read = read_record(write_comtrade(tmp_path / "t", named)[0])
    assert (read.station, read.analog[0].name) == ("a;b 6;6A", "x;'y'")


def test_a_failure_leaves_the_old_files(tmp_path, simulated, monkeypatch):
    for name in ("t.cfg", "t.dat"):
        (tmp_path / name).write_text("old")
    move = Path.replace

    def move_unless_data(source, target):
        if source.name == "new.dat":
            raise OSError(28, "No space left on device")
        return move(source, target)

    monkeypatch.setattr(Path, "replace", move_unless_data)
    with pytest.raises(InputError, match="No space left"):
        write_comtrade(tmp_path / "t", simulated)
    assert {each.name: each.read_text() for each in tmp_path.iterdir()} == {"t.cfg": "old", "t.dat": "old"}
