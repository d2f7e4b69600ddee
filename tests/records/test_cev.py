"""SEL's compressed event reports, and the line in a relay's settings."""

import contextlib
import random

import numpy as np
import pytest

from relayfw import InputError, load_network, read_record, write_comtrade
from relayfw.cli.main import main
from relayfw.grid.quantities import line_data
from relayfw.records.measure import first_cycle_phasors
from relayfw.records.relay_settings import relay_line
from relayfw.records.replay import replay_waveforms
from shared_data import SHARED, needs_shared

SETTINGS = "CTR = 240 PTR = 2000.00 VNOM = 66.40\rZ1MAG = 7.80 Z1ANG = 84.00 Z0MAG = 24.80 Z0ANG = 81.50 LL = 82.00\r"


def report(per_cycle=4, ending="\r", settings=SETTINGS):
    """Two cycles of 100 A and 132.8 kV RMS, in the 300 series' layout. The trigger is the third sample."""
    lines = ['"FID"', '"FID=SEL-311C-R100"', '"MONTH","DAY","YEAR","HOUR","MIN","SEC","MSEC"', "3,28,2019,8,41,47,686"]
    lines += ['"FREQ","SAM/CYC_A","SAM/CYC_D","NUM_OF_CYC","EVENT"', f'60.00,{per_cycle},4,2,"AG T"']
    lines += ['"IA","IB","IC","VA(kV)","VB(kV)","VC(kV)","VDC","TRIG","M1P * * TRIP * * * 52A "']
    for k in range(2 * per_cycle):
        waves = np.cos(2 * np.pi * (k / per_cycle - np.arange(3) / 3))
        word = "" if k % (per_cycle // 4) else "91" if k >= per_cycle else "01"
        lines += [",".join(f"{x:.3f}" for x in (*100 * waves, *132.8 * waves, 125)) + f',{" >"[k == 2]},"{word}"']
    summed = [f'{line},"{sum(map(ord, line + ",")) % 0x10000:04X}"' for line in lines]
    return "\x02" + ending.join([*summed, '"SETTINGS","02E1"', f'"{settings}","0000"', "\x03"])


def read(tmp_path, text):
    (tmp_path / "event.CEV").write_bytes(text.encode("latin-1"))
    return read_record(tmp_path / "event.CEV")


@pytest.mark.parametrize("ending", ["\r", "\r\n", "\n"])
@pytest.mark.parametrize("per_cycle", [4, 16])
def test_a_report_gives_peak_values_times_and_bits(tmp_path, per_cycle, ending):
    record = read(tmp_path, report(per_cycle, ending))
    assert [each.values[0] for each in record.analog[::3]] == pytest.approx([141.42, 187.81, 125], rel=1e-4)
    assert record.time_s[[0, 2]] == pytest.approx([-2 / (60 * per_cycle), 0])
    assert {each.name: each.values.sum() / per_cycle for each in record.digital} == {"M1P": 1, "TRIP": 1, "52A": 2}
    assert (record.trigger_ns, record.warnings) == (1_553_762_507_686_000_000, ())
    assert record.filtered == (per_cycle == 4)
    warnings = replay_waveforms(record, frequency_hz=60, voltage_kv=230).waveforms.warnings
    assert any("filters them again" in each for each in warnings) == record.filtered


def test_a_changed_digit_and_a_short_report_are_warned_of(tmp_path):
    assert (
        "fail their checksum, first on line 8" in read(tmp_path, report().replace("100.000", "900.000", 1)).warnings[0]
    )
    assert "ends after 7 of its 8" in read(tmp_path, report().partition('"SETTINGS"')[0][:-40]).warnings[0]


def test_damage_raises_nothing_but_input_errors(tmp_path):
    draw = random.Random(0)
    for _ in range(300):
        text, at = report(), draw.randrange(len(report()))
        damaged = (
            text[:at] + draw.choice(["", '"', ",", "\r", "x", "-", "9999", "\xff"]) + text[at + draw.randrange(9) :]
        )
        with contextlib.suppress(InputError):
            record = read(tmp_path, damaged)
            assert len(record.analog[0].values) == len(record.time_s)
            relay_line(record)


def test_the_settings_become_a_network_that_is_never_written_over(tmp_path, capsys):
    record, out = read(tmp_path, report()), tmp_path / "line.toml"
    arguments = ["inspect", str(record.path), "--network-out", str(out)]
    assert (main(arguments), main(arguments)) == (0, 2)
    network = load_network(out)
    line = line_data(network)
    # 65 Ω in 82 units is too much for kilometres.
    assert (abs(line.z1), abs(line.z0), line.length_km) == pytest.approx((65, 206.67, 131.97), rel=1e-4)
    assert (network.voltage_kv, network.ct_ratio, network.vt_ratio) == pytest.approx((230, 240, 2000), rel=1e-3)
    assert "is in miles" in out.read_text()
    assert main(["inspect", str(read(tmp_path, report(settings="")).path), "--network-out", str(tmp_path / "x")]) == 2
    assert "no relay's settings" in " ".join(capsys.readouterr().err.split())


def test_a_comtrade_header_gives_them_too(tmp_path):
    config, _ = write_comtrade(tmp_path / "event", read(tmp_path, report()))
    config.with_suffix(".HDR").write_text(SETTINGS.replace(" = ", ',"').replace(" ", '"\n') + 'LLUNIT,"km"\n')
    line = relay_line(read_record(config))
    assert (line.length_km, abs(line.z1_ohm), line.assumptions) == (82, pytest.approx(65), ())


@needs_shared
@pytest.mark.parametrize("end", ["local", "remote"])
@pytest.mark.parametrize("from_ms", [-80, 8], ids=["load", "fault"])
def test_real_reports_give_the_phasors_of_their_comtrade_twins(end, from_ms):
    def terminal(record, channels):
        return replay_waveforms(record, frequency_hz=60, voltage_kv=500, channels=channels).waveforms.local

    def phasors(vi, from_ms):
        rows = filtered.time_s >= from_ms / 1e3
        return first_cycle_phasors(filtered.time_s[rows], vi[rows], 60)

    def twin(late_s):
        """The fault lasts under three cycles and is never steady, so the twin gets a one-cycle cosine filter too."""
        ages = (np.arange(64) + 0.5) / 64
        earlier_s = filtered.time_s[:, None] - late_s - ages / 60
        return np.column_stack([np.interp(earlier_s, raw.time_s, x) @ np.cos(2 * np.pi * ages) / 32 for x in raw.vi.T])

    report = read_record(SHARED / f"public/events/cag-2019-{end}.CEV")
    filtered = terminal(report, None)
    raw = terminal(read_record(SHARED / f"public/field/cag-2019-{end}.CFG"), "VAY,VBY,VCY,IAW+IAX,IBW+IBX,ICW+ICX")
    # The report's stamp is only good to a millisecond, so the two are aligned by the voltage under load.
    late_s = np.angle(phasors(twin(0), -100)[0] / phasors(filtered.vi, -100)[0]) / (120 * np.pi)
    assert abs(late_s) < 2.5e-3
    ours, theirs = phasors(filtered.vi, from_ms), phasors(twin(late_s), from_ms)
    errors = [abs(ours[each] - theirs[each]).max() / abs(theirs[each]).max() for each in (slice(0, 3), slice(3, 6))]
    print(f"{end} from {from_ms} ms: {errors[0]:.1%} in voltage, {errors[1]:.1%} in current")
    assert max(errors) < 0.03
    assert report.filtered and not report.warnings
