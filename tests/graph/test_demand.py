"""A scheme asks a record only for the channels that it has a use for."""

import pytest

import relayfw
from small_schemes import OVERCURRENT, write

SIX_CHANNELS = OVERCURRENT.replace('"terminal.i"', '"transducers.vi"').replace('phases = "high"\n', "")
TRANSDUCERS = '[stage.transducers]\nuse = "transducers"\n'
ONLY_LOOKED_AT = '[stage.loops]\nkind = "loop_impedance"\nin.v = "dft[0:3]"\nin.i = "dft[3:6]"\n'


def relay(tmp_path, watched, more=""):
    watching = {"old": 'in.x = "dft"', "new": f'in.x = ["{watched}"]'}
    return relayfw.Relay(write(tmp_path, SIX_CHANNELS + TRANSDUCERS + more, **watching), settings={"pickup_a": 2000})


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
