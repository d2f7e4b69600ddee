"""What a study asks of a single run: breakers that obey the relay, and a warm-up with no jump in it."""

import numpy as np
import pytest

from relayfw import Events, Fault, Relay, Terminal, Waveforms, simulate
from relayfw.grid.events import Noise


def current(terminal, phase, start_ms, end_ms):
    return terminal.vi[(terminal.time_s >= start_ms / 1e3) & (terminal.time_s < end_ms / 1e3), 3 + "ABC".index(phase)]


def test_a_tripped_pole_opens_at_a_current_zero_and_the_others_stay_closed(over):
    relay = Relay(over, "moose-400kv", settings={"pickup_a": 3000})
    result = relay.simulate(Fault("BG", at=0.2), breaker_ms=20)
    local, parting_ms = result.waveforms.local, result.trip_ms + 20
    assert (result.poles, result.trip_ms) == ("B", relay.simulate(Fault("BG", at=0.2)).trip_ms)
    assert abs(current(local, "B", parting_ms - 10, parting_ms)).max() > 3000
    assert abs(current(local, "B", parting_ms + 12, 80)).max() < 1e-6
    flowing = current(local, "B", parting_ms, 80)
    assert abs(flowing[abs(flowing) > 1e-6][-1]) < 0.02 * abs(flowing).max()
    assert abs(current(local, "A", 60, 80)).max() > 50
    assert abs(current(result.waveforms.remote, "B", 60, 80)).max() > 1000


def test_each_pole_waits_for_its_own_command(over):
    events = Events(faults=[{"time_ms": 40.0, "type": "CG", "at": 0.2}])
    relay = Relay(over, "moose-400kv", settings={"pickup_a": 3000})
    result = relay.simulate(Fault("BG", at=0.2), events=events, breaker_ms=10)
    commands = result.pole_commands()
    assert commands["B"] < 10 < 40 < commands["C"] < 50
    assert abs(current(result.waveforms.local, "C", 40, 50)).max() > 3000
    assert abs(current(result.waveforms.local, "C", 80, 120)).max() < 1e-6


def test_clearing_the_parallel_line_reverses_the_current(over):
    relay = Relay(over, settings={"pickup_a": 1e9})
    events = Events().opening("line.parallel:bus2", 40)
    local = relay.simulate(Fault("ABC", "parallel", 0.95), events=events).waveforms.local
    before, after = (current(local, "A", start, start + 21)[:2048] for start in (20, 80))
    assert np.corrcoef(before, after)[0, 1] < -0.5


def steps_in_warm_up(result):
    """The largest second difference of the voltages that the relay was given, over their peak."""
    voltages = result.playback.trace(result.playback.plans[0].graph.wire("terminal.v"), 0)
    return abs(np.diff(voltages, 2, axis=0)).max() / abs(voltages).max()


@pytest.fixture(scope="module")
def hybrid():
    return Relay("hybrid")


# A sinusoid's is (2π / 256)² = 0.0006 at the hybrid's rate. A jump at 2 Hz would be 0.2.
SMOOTH = 0.002


@pytest.mark.parametrize("offset_hz", [-2, 2])
def test_an_off_nominal_simulation_warms_up_on_its_own_pre_fault(hybrid, offset_hz):
    assert steps_in_warm_up(hybrid.simulate(events=Events(frequency_offset_hz=offset_hz))) < SMOOTH


def test_noise_does_not_repeat_during_the_warm_up(hybrid):
    result = hybrid.simulate(events=Events(noise=Noise(voltage_pu=0.01)))
    voltage = result.playback.trace(hybrid.plan.graph.wire("terminal.v"), 0)[:, 0]
    assert abs(voltage[256:] - voltage[:-256]).min() > 0


def recorded(frequency_hz, rate_hz, order, samples):
    time_s = np.arange(samples) / rate_hz - 0.05
    phases = np.sin(2 * np.pi * (frequency_hz * time_s[:, None] - np.array(order) / 3) + 1)
    return Waveforms(Terminal(time_s, np.hstack([408e3 * phases, 900 * phases])), None, 60, recorded=True)


@pytest.mark.parametrize("frequency_hz", [55, 58, 59.7, 60, 62])
@pytest.mark.parametrize(("rate_hz", "order"), [(960, [0, 1, 2]), (10_000, [0, 2, 1])])
def test_an_off_nominal_record_is_pre_rolled_with_its_own_period(hybrid, frequency_hz, rate_hz, order):
    assert steps_in_warm_up(hybrid.run(recorded(frequency_hz, rate_hz, order, rate_hz // 10))) < SMOOTH


def test_an_off_nominal_record_cut_at_its_trip_still_trips(over):
    relay = Relay(over, "dorsey-500kv", settings={"pickup_a": 800})
    trip_ms = relay.run(recorded(58, 10_000, [0, 1, 2], 1000)).trip_ms
    assert trip_ms >= -50 + 1e3 / 58
    assert relay.run(recorded(58, 10_000, [0, 1, 2], round((trip_ms + 50) * 10) + 1)).trip_ms == trip_ms


def test_a_longer_pre_fault_changes_no_decision(hybrid):
    fault = hybrid.default_fault()
    short, long = (hybrid.run(simulate(hybrid.network, fault, prefault_ms=each)) for each in (None, 300))
    assert (short.trip_ms, short.tripped_by) == (long.trip_ms, long.tripped_by)


def test_a_run_never_writes_over_its_inputs(cli, over, folder):
    assert cli("simulate", "parallel-230kv", "--out", "x").status == 0
    before = {path: path.read_bytes() for path in folder.glob("*.*")}
    for output in (["--save", "x-local"], ["--save", "x-local.dat"], ["--report", "x-local.dat"], ["--report", over]):
        outcome = cli("run", over, "--record", "x-local.cfg", *output)
        assert (outcome.status, "an input of the run" in outcome.err) == (2, True)
    assert {path: path.read_bytes() for path in folder.glob("*.*")} == before


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["--event", "frequency_offset=2"], '"frequency_offset_hz"'),
        (["--event", "opened=[local]"], "double quotes"),
        (["--event", 'opened=["locl"]'], '"local"'),
        (["--fault", "none", "--rf", 3], "means nothing"),
        (["--breaker-ms", "nan"], "breaker's time"),
        (["--sir", 1, "--source-scale", 2], "not both"),
        (["--sir", 1, "--record", "x.cfg"], "simulated fault"),
    ],
)
def test_bad_options_are_refused(cli, over, arguments, words):
    outcome = cli("run", over, *arguments, "--json")
    assert outcome.status == 2
    assert words in outcome.json["error"]
