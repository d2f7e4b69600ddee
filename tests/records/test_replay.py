import shlex
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from relayfw.base.errors import InputError
from relayfw.base.record import AnalogChannel, DigitalChannel, Record
from relayfw.records.events import recorded_trip
from relayfw.records.replay import replay_waveforms

TIME_S = np.arange(-160, 320) / 4000
PEAK_V = 400e3 * np.sqrt(2 / 3)
CURRENTS = ("IA", "IB", "IC")
HOUR_NS = 3600 * 10**9


def three(names, unit, peak=1.0, time_s=TIME_S, hz=50, phases=("", "", "")):
    return [
        AnalogChannel(name, unit, peak * np.sin(2 * np.pi * (hz * time_s - index / 3)), phase)
        for index, (name, phase) in enumerate(zip(names.split(","), phases, strict=True))
    ]


def record(*channels, time_s=TIME_S, **fields):
    channels = channels or (*three("VA,VB,VC", "kV", PEAK_V / 1e3, time_s), *three("IA,IB,IC", "kA", 1, time_s))
    return Record(Path("r.cfg"), time_s, tuple(channels), **fields)


def replay(local, remote=None, **options):
    return replay_waveforms(local, remote, **{"frequency_hz": 50, "voltage_kv": 400} | options)


def warnings(*records, **options):
    return " ".join(replay(*records, **options).waveforms.warnings)


def test_a_clean_record_gives_volts_and_amperes_and_no_warning():
    waveforms = replay(record(), adc_rate_hz=4000).waveforms
    assert np.abs(waveforms.local.vi).max(axis=0) == pytest.approx([PEAK_V] * 3 + [1000] * 3, rel=1e-3)
    assert (waveforms.recorded, waveforms.warnings) == (True, ())


@pytest.mark.parametrize("unit", ["A", ""])
@pytest.mark.parametrize(
    "names",
    [
        "IL1,IL2,IL3",
        "I_A,I_B,I_C",
        "Phase A Current,Phase B Current,Phase C Current",
        "Current IR,Current IS,Current IT",
        "Ir,Iy,Ib",
        "I1,I2,I3",
        "Ia,Iв,Iс",
        "Ток фазы А,Ток фазы В,Ток фазы С",
        "A相电流,B相电流,C相电流",
        "F1-IA,F2-IB,F3-IC",
        "iX0003aLoca,iX0003bLocb,iX0003cLocc",
        "Cable B Ia,Cable B Ib,Cable B Ic",
        "Iabc:1,Iabc:2,Iabc:3",
        "Is:1,Is:2,Is:3",
        "Main.Iline(1),Main.Iline(2),Main.Iline(3)",
        "K1:Strom L1,K2:Strom L2,K3:Strom L3",
    ],
)
def test_phases_are_found_by_name_in_any_order_among_other_channels(names, unit):
    others = [*three("IN,3I0,IG", unit), *three("IA Mag,IB Mag,IC Mag", unit), *three("IARMS,IBRMS,ICRMS", unit)]
    chosen = replay(record(*others, *reversed(three(names, unit))), needed=CURRENTS).channels
    assert chosen == dict(zip(CURRENTS, names.split(","), strict=True))


def test_phases_are_found_by_the_phase_field():
    channels = three("north,east,west", "A", phases=("L1", "L2", "L3"))
    assert list(replay(record(*reversed(channels)), needed=CURRENTS).channels.values()) == ["north", "east", "west"]


@pytest.mark.parametrize("names", ["VAB,VBC,VCA", "UL12,UL23,UL31", "V0,V1,V2", "VA1,VA2,VA3", "IN101,IN102,IN103"])
def test_these_are_not_phase_voltages(names):
    with pytest.raises(InputError, match="needs three phase voltages"):
        replay(record(*three(names, "V"), *three("IA,IB,IC", "A")))


def test_voltages_that_are_not_needed_are_kept_unless_they_have_holes():
    whole = record()
    assert len(replay(whole, needed=CURRENTS).channels) == 6
    whole.analog[0].values[100:] = np.nan
    vi = replay(whole, needed=CURRENTS).waveforms.local.vi
    assert (len(vi), vi[:, :3].any()) == (len(TIME_S), False)


def test_plain_names_win():
    channels = (*three("IAW,IBW,ICW", "A"), *three("IA,IB,IC", "A"), *three("IAR,IBR,ICR", "A"))
    assert replay(record(*channels), needed=CURRENTS).channels == {name: name for name in CURRENTS}


@pytest.mark.parametrize("second", ["Line 2 Ia,Line 2 Ib,Line 2 Ic", "Line 1 Ia,Line 1 Ib,Line 1 Ic"])
def test_doubt_is_refused_with_an_option_that_can_be_pasted(second):
    doubtful = record(*three("Line 1 Ia,Line 1 Ib,Line 1 Ic", "A", 5), *three(second, "A", 2))
    with pytest.raises(InputError, match="several sets") as refusal:
        replay(doubtful, needed=CURRENTS)
    option, value = shlex.split(str(refusal.value).splitlines()[-1])
    assert option == "--channels"
    assert replay(doubtful, needed=CURRENTS, channels=value).waveforms.local.vi[:, 3].max() == pytest.approx(5)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("F1-IA", 1),
        ("-F1-IA", -1),
        ("F1-IA+I A+", 11),
        ("I A+ - F1-IA", 9),
        ("f1-ia-F1", -999),
        ("2.5*#2-1e1*F1-IA", 15),
    ],
)
def test_sums_signs_and_factors(text, expected):
    values = {"F1-IA": ("A", 1.0), "I A+": ("A", 10.0), "F1": ("kA", 1.0)}
    channels = [AnalogChannel(name, unit, np.full(len(TIME_S), value)) for name, (unit, value) in values.items()]
    vi = replay(record(*channels), needed=CURRENTS, channels=f"{text},F1,F1").waveforms.local.vi
    assert vi[0].tolist() == [0, 0, 0, expected, 1000, 1000]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("VA,VB,VC,IA,IB,ICC", 'unknown channel "ICC"; did you mean "IC"'),
        ("VA,VB,VC,IA,IB,", "unknown channel"),
        ("VA,VB,VC,IA,IB,IC+", "unknown channel"),
        ("IA,IB,IC,VA,VB,VC", "cannot be the voltage VA"),
        ("IA,IB,IC", "needs voltages too"),
        ("IA,IB", "not 2"),
    ],
)
def test_wrong_channels(text, cause):
    with pytest.raises(InputError, match=cause):
        replay(record(), channels=text)


def test_values_with_no_unit_are_judged_by_the_network():
    for peak_v, peak_a in ((PEAK_V, 1000), (PEAK_V / 1e3, 1)):
        waveforms = replay(record(*three("Ea,Eb,Ec", "", peak_v), *three("Ia,Ib,Ic", "", peak_a))).waveforms
        assert waveforms.local.vi.max(axis=0)[[0, 3]] == pytest.approx([PEAK_V, 1000])
        assert len(waveforms.warnings) == 2
    with pytest.raises(InputError, match="no unit of current"):
        replay(record(*three("Ia,Ib,Ic", "pu")), needed=CURRENTS)


def test_skew_is_removed_without_looking_ahead():
    skews_s = (0, 50e-6, 100e-6)
    channels = [replace(three("IA,IB,IC", "A", 1, TIME_S + s)[n], skew_s=s) for n, s in enumerate(skews_s)]
    terminal = replay(record(*channels), needed=CURRENTS).waveforms.local
    np.testing.assert_allclose(terminal.vi[:, 3:].T, [each.values for each in three("a,b,c", "")], atol=1e-9)
    np.testing.assert_allclose(terminal.time_s, TIME_S + 100e-6)


def test_a_short_hole_is_filled_and_a_long_one_ends_the_replay():
    holed = record()
    holed.analog[3].values[200:220] = np.nan
    holed.analog[4].values[380:] = np.nan
    waveforms = replay(holed).waveforms
    np.testing.assert_allclose(waveforms.local.vi, replay(record()).waveforms.local.vi[:380], atol=1e-6)
    assert '20 values of channel "IA" are missing' in " ".join(waveforms.warnings)


def test_slow_sections_are_left_out():
    time_s = np.concatenate((TIME_S[0] - np.arange(5, 0, -1) / 50, TIME_S, TIME_S[-1] + np.arange(1, 9) / 50))
    waveforms = replay(record(time_s=time_s)).waveforms
    np.testing.assert_array_equal(waveforms.local.time_s, TIME_S)
    assert "only -40.0 to 79.8 ms is replayed" in waveforms.warnings[0]
    with pytest.raises(InputError, match="holds no waveform"):
        replay(record(time_s=np.arange(100) / 50))


def test_warnings():
    assert "too slow" in warnings(record(), adc_rate_hz=15360)
    assert "measured frequency is 50.0 Hz" in warnings(record(frequency_hz=60), frequency_hz=60)
    assert "gives its frequency as 60 Hz" in warnings(record(frequency_hz=60))
    assert "voltage is 400 kV, but the network's is 230 kV" in warnings(record(), voltage_kv=230)
    assert warnings(record(), channels="VA,VC,VB,IA,IC,IB").count("ACB") == 2
    assert "IA and IB are the same channel" in warnings(record(), channels="VA,VB,VC,IA,IA,IC")
    ramped = [replace(each, values=each.values * np.linspace(0, 1, len(TIME_S)) ** 0.5) for each in record().analog]
    assert "first cycle, which is repeated" in warnings(record(*ramped))
    clipped = record()
    np.clip(clipped.analog[3].values, -0.9, 0.9, out=clipped.analog[3].values)
    assert warnings(clipped).count("clips") == 1


def test_a_coarse_crest_is_not_clipping():
    coarse = [replace(each, values=each.values.round(), resolution=1) for each in three("IA,IB,IC", "A", 20)]
    assert warnings(record(*coarse), needed=CURRENTS) == ""


@pytest.mark.parametrize(
    ("remote", "offset_ms", "shift_ms", "warning"),
    [
        ({"trigger_ns": 1_000_001}, 0, 1.000001, ""),
        ({"trigger_ns": 1_000_000}, -3.5, -2.5, ""),
        ({"trigger_ns": 1_000_000 - 3 * HOUR_NS, "utc_offset_s": -10800}, 0, 1, ""),
        ({"trigger_ns": 1_000_000 + 240 * HOUR_NS, "dated": False}, 0, 1, ""),
        ({"trigger_ns": 1_000_000 + 2 * HOUR_NS}, 0, 1, "do not overlap as stamped: the remote clock is 2 h ahead"),
        ({"trigger_ns": 7_000_000_000}, 0, 0, "--remote-offset-ms -7000.000"),
        ({"trigger_ns": 7_000_000_000}, -6999, 1, ""),
        ({"trigger_ns": 100_000_000}, 0, 100, "overlap for only"),
    ],
)
def test_two_ends_are_aligned_by_their_stamps(remote, offset_ms, shift_ms, warning):
    trip = (DigitalChannel("TRIP", TIME_S >= 0.01),)
    far = record(digital=trip, **remote | {"trigger_ns": 1_700_000_000 * 10**9 + remote["trigger_ns"]})
    result = replay(record(trigger_ns=1_700_000_000 * 10**9, utc_offset_s=0), far, remote_offset_ms=offset_ms)
    np.testing.assert_allclose(result.waveforms.remote.time_s, TIME_S + shift_ms / 1e3, rtol=0, atol=1e-12)
    assert result.remote_recorded_trip_ms == pytest.approx(10 + shift_ms)
    assert warning in " ".join(result.waveforms.warnings)
    assert len(result.waveforms.warnings) == bool(warning)


@pytest.mark.parametrize("name", ["TRIP", "Any Trip", "Relay TRIP L1", "TPB", "Z1 Trip", "PTRC1.Tr.general", "A相跳闸"])
def test_the_recorded_trip_is_told_from_its_look_alikes(name):
    alikes = (
        "TRIPLED",
        "BFTRIP1",
        "Trip circuit fail",
        "TRIP BLOCK",
        "RX transfer trip",
        "AR FORCE 3P TRIP",
        "Trigger",
    )
    others = tuple(DigitalChannel(each, TIME_S >= 0) for each in alikes)
    assert recorded_trip(record(digital=others)) is None
    assert recorded_trip(record(digital=(*others, DigitalChannel(name, TIME_S >= 0.01))))[:2] == (0.01, name)


def test_the_recorded_trip_is_that_of_the_chosen_bay():
    trips = (DigitalChannel("North Z1 trip", TIME_S >= 0), DigitalChannel("South Z1 trip", TIME_S >= 0.01))
    result = replay(record(*three("South Ia,South Ib,South Ic", "A"), digital=trips), needed=CURRENTS)
    assert (result.recorded_trip_ms, result.recorded_trip_channel) == (10, "South Z1 trip")
