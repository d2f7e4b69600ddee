"""Forms that real recorders write, and choosing the line's channels from several sets."""

from pathlib import Path

import numpy as np
import pytest

from relayfw import AnalogChannel, InputError, Record, read_record
from relayfw.records.replay import replay_waveforms
from relayfw.records.stamps import parse_stamp
from shared_data import SHARED, needs_shared

TIME_S = np.arange(-80, 120) / 2000
PEAK_V = 326.6e3


def replayed(record):
    record = record if isinstance(record, Record) else read_record(SHARED / "failing/records" / record)
    return replay_waveforms(record, frequency_hz=50, voltage_kv=400)


def warned(replay, words):
    return any(words in each for each in replay.waveforms.warnings)


def three(name, unit, before, after=None):
    size = np.where(TIME_S < 0, before, before if after is None else after)
    waves = [size * np.cos(2 * np.pi * (50 * TIME_S - k / 3)) for k in range(3)]
    return [AnalogChannel(name.format(phase), unit, wave) for phase, wave in zip("ABC", waves, strict=True)]


def record_of(*sets, **more):
    return Record(Path("r.cfg"), TIME_S, tuple(channel for each in sets for channel in each), **more)


@needs_shared
@pytest.mark.parametrize(
    ("name", "peak_a", "warning"),
    [("rms-scaled-sel.cfg", 707, "√2"), ("unit-v-slash-kv.cfg", 500, None), ("seconds-no-dot.cfg", 500, None)],
)
def test_the_scale_and_the_times_are_right(name, peak_a, warning):
    replay = replayed(name)
    local = replay.waveforms.local
    assert abs(local.vi[:20, [0, 3]]).max(axis=0) == pytest.approx([PEAK_V, peak_a], rel=0.002)
    assert (local.time_s[0], replay.recorded_trip_ms) == pytest.approx((-0.04, 20))
    assert warned(replay, warning) if warning else not replay.waveforms.warnings


@needs_shared
def test_short_data_give_their_whole_rows_with_a_warning():
    replay = replayed("short-data.cfg")
    assert len(replay.waveforms.local.time_s) == 201
    assert warned(replay, "end after 201 samples")


@needs_shared
@pytest.mark.parametrize(
    ("name", "chosen", "warning"),
    [
        ("magnitudes-as-sets.cfg", "K2-VA K2-VB K2-VC K1-IA K1-IB K1-IC", None),
        ("dead-second-set.cfg", "VAY VBY VCY IAW IBW ICW", "only IAW,IBW,ICW are live"),
        ("pscad-graph-export.csv", "#1 #2 #3 #4 #5 #6", "read as kA"),
        ("unrelated-set-alone.cfg", "Bus UA Bus UB Bus UC core CT earth CT spare", "currents are no three-phase set"),
    ],
)
def test_channels_are_chosen_unaided(name, chosen, warning):
    replay = replayed(name)
    assert " ".join(replay.channels.values()) == chosen
    assert warned(replay, warning) if warning else not replay.waveforms.warnings


@pytest.mark.parametrize(("seconds", "ns"), [("18581309", 18_581_309_000), ("05120", 5_120_000_000), ("5", 5 * 10**9)])
def test_seconds_may_run_on_into_their_fraction(seconds, ns):
    assert parse_stamp(f"05/03/2021,00:00:{seconds}").clock_ns == ns


def test_the_one_set_that_sees_the_fault_is_taken_even_in_another_unit():
    sets = three("V{}", "kV", 326.6, 200), three("I{} north", "A", 900), three("I{} south", "kA", 0.1, 4)
    replay = replayed(record_of(*sets))
    assert replay.channels["IA"] == "IA south"
    assert warned(replay, "only IA south,IB south,IC south see the fault")


@pytest.mark.parametrize("second", [(300, 400 + 300), (300, None)], ids=["two breakers", "no fault"])
def test_two_sets_that_both_could_be_the_lines_are_still_asked_about(second):
    first = (500, second[1] and 4000)
    with pytest.raises(InputError, match="several sets"):
        replayed(record_of(three("V{}", "kV", 326.6), three("I{}W", "A", *first), three("I{}X", "A", *second)))


def test_samples_are_scaled_up_only_for_a_sel_relay_whose_voltage_is_root_two_low():
    def peak_v(size_kv, station):
        record = record_of(three("V{}", "kV", size_kv), three("I{}", "A", 500), station=station, format="COMTRADE")
        replay = replayed(record)
        return replay.waveforms.local.vi[:, 0].max(), warned(replay, "√2")

    assert peak_v(231, "FID=SEL-311C") == (pytest.approx(PEAK_V, rel=1e-3), True)
    assert peak_v(326.6, "FID=SEL-421") == (pytest.approx(PEAK_V), False)
    assert peak_v(231, "another make") == (pytest.approx(231e3), True)
