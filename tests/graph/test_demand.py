"""A scheme asks a record only for the channels that it has a use for."""

import pytest

import relayfw

FRONT_END = """
[scheme]
network = "moose-400kv"
[stage.transducers]
use = "transducers"
[stage.adc]
kind = "adc"
in.x = "transducers.vi"
rate_hz = "16 * system.frequency_hz"
[stage.dft]
kind = "dft"
in.x = "adc"
[stage.over]
kind = "threshold"
in.x = "{watched}"
level = 2000
[output]
trip = "over"
"""
ONLY_LOOKED_AT = '[stage.loops]\nkind = "loop_impedance"\nin.v = "dft[0:3]"\nin.i = "dft[3:6]"\n'


def relay(tmp_path, watched, more=""):
    (tmp_path / "overcurrent.toml").write_text(FRONT_END.format(watched=watched) + more, encoding="utf-8")
    return relayfw.Relay(tmp_path / "overcurrent.toml")


@pytest.mark.parametrize(
    ("watched", "more", "needed"),
    [
        ("dft[3:6]", "", "IA IB IC"),
        ("dft[4]", "", "IB"),
        ("dft[0:3]", "", "VA VB VC"),
        ("dft[3:6]", ONLY_LOOKED_AT, "VA VB VC IA IB IC"),
    ],
)
def test_channels_are_followed_through_a_shared_front_end(tmp_path, watched, more, needed):
    assert relay(tmp_path, watched, more).channels_needed == needed.split()


def test_an_overcurrent_relay_replays_a_record_with_no_voltages(tmp_path):
    overcurrent = relay(tmp_path, "dft[3:6]")
    simulated = overcurrent.simulate(relayfw.Fault("ABC", at=0.1))
    local = simulated.waveforms.local
    samples = zip(local.time_s - local.time_s[0], local.vi[:, 3:], strict=True)
    rows = "".join(f"{time_s:.9f},{ia},{ib},{ic}\n" for time_s, (ia, ib, ic) in samples)
    (tmp_path / "currents.csv").write_text("time (s),IA (A),IB (A),IC (A)\n" + rows, encoding="utf-8")
    replayed = overcurrent.replay(tmp_path / "currents.csv")
    assert replayed.trip_ms + 1e3 * local.time_s[0] == pytest.approx(simulated.trip_ms, abs=1.5)
