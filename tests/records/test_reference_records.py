"""Other people's records, against the values listed with them and against the comtrade package."""

import csv
import json
import tomllib

import comtrade
import numpy as np
import pytest

from relayfw.base.waveforms import CHANNELS
from relayfw.cli.inspect import inspect
from relayfw.records.reading import read_record
from relayfw.records.replay import replay_waveforms
from shared_data import SHARED, needs_shared

PUBLIC = SHARED / "public"
pytestmark = needs_shared


def listed(path):
    return list(csv.DictReader(path.read_text(encoding="utf-8").splitlines())) if path.exists() else []


@pytest.mark.parametrize("row", listed(PUBLIC / "formats.csv"), ids=lambda row: row["file"])
def test_inspect_gives_the_listed_values(row, capsys):
    inspect(PUBLIC / row["file"], json=True)
    summary = json.loads(capsys.readouterr().out)
    first = summary["analog"][0]
    assert (summary["samples"], first["name"], first["unit"]) == (
        int(row["samples"]),
        row["first_channel"],
        row["unit"],
    )
    assert summary["duration_s"] == pytest.approx(float(row["duration_s"]), rel=1e-5)
    assert first["max_abs_primary"] == pytest.approx(float(row["max_abs_primary"]), rel=1e-5)
    inspect(PUBLIC / row["file"])
    assert row["first_channel"] in capsys.readouterr().out


@pytest.mark.filterwarnings("ignore:Un")
@pytest.mark.parametrize("case", listed(PUBLIC / "cases.csv"), ids=lambda case: case["name"])
def test_cases(case):
    ends = [read_record(PUBLIC / case[end]) for end in ("local", "remote")]
    network = tomllib.loads((PUBLIC / "networks" / f"{case['network']}.toml").read_text())["network"]
    names = case["channels"].split(",")
    replay = replay_waveforms(
        *ends,
        frequency_hz=network["frequency_hz"],
        voltage_kv=network["voltage_kv"],
        needed=CHANNELS[-len(names) :],
        # These relays record two sets of currents, and nothing but the user can say which is the line's.
        channels=case["channels"] if names[-1].endswith("W") else None,
    )
    assert list(replay.channels.values()) == list(replay.remote_channels.values()) == names
    for found, end in ((replay.recorded_trip_ms, "local"), (replay.remote_recorded_trip_ms, "remote")):
        expected = case[f"relay_{end}_ms"]
        assert found == (pytest.approx(float(expected), abs=0.1) if expected else None)
    assert "overlap" not in " ".join(replay.waveforms.warnings)

    other = comtrade.load(str(ends[0].path), use_double_precision=True, use_numpy_arrays=True)
    # The comtrade package ignores the time multiplier of a 1997 file.
    if ends[0].rates:
        np.testing.assert_allclose(np.diff(ends[0].time_s), np.diff(other.time), rtol=1e-6)
    for ours, theirs, declared in zip(ends[0].analog, other.analog, other.cfg.analog_channels, strict=True):
        ratio = declared.primary / declared.secondary if declared.pors.upper() == "S" else 1
        np.testing.assert_allclose(ours.values, theirs * ratio, rtol=1e-12)
    np.testing.assert_array_equal([each.values for each in ends[0].digital], other.status)


def test_the_simulated_records_need_no_channels():
    paths = sorted((SHARED / "records").glob("*.cfg"))
    assert len(paths) == 30
    for record in map(read_record, paths):
        voltage_kv = np.abs(record.analog[0].values[:512]).max() * np.sqrt(1.5)
        replay = replay_waveforms(record, frequency_hz=record.frequency_hz, voltage_kv=voltage_kv)
        assert (tuple(replay.channels.values()), replay.waveforms.warnings) == (CHANNELS, ())
