"""A relay that works its breaker."""

import re
from dataclasses import replace
from functools import partial

import numpy as np
import pytest

from relayfw import Events, Fault, Relay, Target, simulate
from relayfw.backend import InterpretedProgram

RECLOSER = """
[scheme]
network = "moose-400kv"
[settings]
pickup_a = 3000
dead_ms = 60
[stage.adc]
kind = "adc"
in.x = "butterworth(terminal.i, cutoff_hz = 4 per_cycle, order = 3)"
rate_hz = "16 per_cycle"
[logic]
high = "abs(adc) > pickup_a"
dead = "timer(not terminal.closed, pickup_ms = dead_ms)"
[output]
trip = "high"
poles = "high"
close = "dead"
"""
NEAR = Fault("BG", at=0.2)
TICK_MS, HALF_CYCLE_MS = 1.25, 10


def variant(**replacements):
    text = RECLOSER
    for key, value in replacements.items():
        text = re.sub(rf"(?m)^{key} = .*$", f'{key} = "{value}"', text)
    return Relay(text)


def story(result, end="local"):
    return " ".join(f"{each.action}-{each.pole}" for each in result.breakers if each.end == end)


def current(result, phase, start_ms, stop_ms):
    local = result.waveforms.local
    return abs(local.vi[(local.time_s >= start_ms / 1e3) & (local.time_s < stop_ms / 1e3), 3 + "ABC".index(phase)])


@pytest.fixture(scope="module")
def recloser():
    return Relay(RECLOSER)


def test_a_pole_opens_and_closes_as_often_as_it_is_told(recloser):
    result = recloser.simulate(NEAR, duration_ms=600, breaker_ms=20)
    assert story(result) == " ".join(["open-B close-B"] * 5) + " open-B" and not story(result, "remote")
    times = [each.time_ms for each in result.breakers]
    assert 20 <= times[0] - result.trip_ms <= 20 + 2 * HALF_CYCLE_MS
    for opened, closed, again in zip(times[::2], times[1::2], times[2::2], strict=False):
        assert closed - opened == pytest.approx(60 + 20 + TICK_MS / 2, abs=TICK_MS)
        assert (
            current(result, "B", opened + 0.1, closed).max() < 1e-3 < 3000 < current(result, "B", closed, again).max()
        )


def test_a_temporary_fault_is_gone_when_the_line_is_closed_again(recloser):
    events = Events().opening("remote", 30, "B")
    result = recloser.simulate(replace(NEAR, temporary_ms=10), events=events, duration_ms=300, breaker_ms=20)
    assert story(result) == "open-B close-B" and current(result, "B", 200, 300).max() < 500


def test_the_contacts_show_each_operation_on_the_next_sample(recloser):
    result = recloser.simulate(NEAR, duration_ms=120, breaker_ms=20)
    opened, closed = (each.time_ms for each in result.breakers[:2])
    time_ms, contacts = result.time_ms(), result.signal("terminal.closed")
    assert np.array_equal(~contacts[:, 1], (time_ms >= opened) & (time_ms < closed - 1e-6))
    assert contacts[:, [0, 2]].all()


def test_the_bus_stays_live_beside_a_dead_line():
    # The filter takes out the dead line's ringing.
    both = "butterworth([terminal.v, terminal.bus_v], cutoff_hz = 200, order = 3)"
    relay = Relay(RECLOSER + f'[stage.volts]\nkind = "adc"\nin.x = "{both}"\nrate_hz = 800')
    result = relay.simulate(Fault("ABCG", at=0.2), events=Events().opening("remote", 20), duration_ms=90, breaker_ms=20)
    line_v, bus_v = (abs(result.signal(name)[-16:]).max() for name in ("volts[VA:VC]", "volts.bus"))
    assert bus_v == pytest.approx(400e3 * (2 / 3) ** 0.5, rel=0.1) and line_v < 0.1 * bus_v
    assert not any("bus voltage" in each for each in result.warnings)


def test_a_command_that_the_first_opening_forestalls_opens_nothing():
    relay = variant(trip="any(high)", poles="[true, timer(abs(dft(adc.IB)) > pickup_a, pickup_ms = 60), false]")
    assert list(relay.simulate(Fault("AB", at=0.2), duration_ms=100).pole_commands()) == ["A", "B"]
    events = Events().opening("remote", 20)
    result = relay.simulate(Fault("AB", at=0.2), events=events, duration_ms=100, breaker_ms=20)
    assert story(result) == "open-A" and result.breakers[0].time_ms < 50


def test_a_pole_that_closes_onto_a_standing_trip_opens_again():
    result = variant(trip="latch(any(high), false)", poles="true").simulate(NEAR, duration_ms=170, breaker_ms=20)
    assert [each.action for each in result.breakers] == ["open"] * 3 + ["close"] * 3 + ["open"] * 3


def test_a_standing_close_command_closes_once():
    result = variant(close="latch(any(dead), false)").simulate(NEAR, duration_ms=400, breaker_ms=20)
    assert story(result) == "open-B close-B open-B"


def test_a_stuck_pole_carries_on_while_the_others_open():
    events = Events(stuck=[{"breaker": "local", "poles": "B"}])
    result = variant(poles="any(high)").simulate(NEAR, events=events, duration_ms=100, breaker_ms=20)
    assert sorted(story(result).split()) == ["open-A", "open-C"] and current(result, "B", 80, 100).max() > 3000


@pytest.mark.parametrize("breaker_ms", [0, 0.3, 7, 1000])
def test_the_run_is_that_of_its_own_waveforms_however_it_was_cut_up(recloser, breaker_ms):
    closed = recloser.simulate(NEAR, duration_ms=120, breaker_ms=breaker_ms)
    again = recloser.run(closed.waveforms)
    assert bool(closed.breakers) == (breaker_ms < 120)
    for name in ("adc", "high", "dead", "terminal.closed", "terminal.vi"):
        assert np.array_equal(closed.signal(name), again.signal(name))
    if closed.breakers:
        assert breaker_ms <= closed.breakers[0].time_ms - closed.trip_ms <= breaker_ms + 2 * HALF_CYCLE_MS


NOISY = Events(frequency_offset_hz=1.3, noise={"voltage_pu": 0.002, "current_pu": 0.005})


@pytest.mark.parametrize(("scheme", "events"), [("pott", NOISY), ("hybrid", Events())])
def test_with_nothing_operated_a_closed_loop_is_an_open_one(scheme, events):
    relay = Relay(scheme, settings={"transducers.vt.kind": "cvt", "transducers.ct.kind": "saturating_ct"})
    outside = Fault("AG", on=relay.network.local_bus, rf=5)
    closed, opened = (relay.simulate(outside, events=events, breaker_ms=each) for each in (3.7, None))
    assert not closed.breakers and closed.ends == opened.ends
    for end in closed.ends:
        assert np.allclose(closed.signal("terminal.vi", end), opened.signal("terminal.vi", end), rtol=0, atol=1e-4)
        assert np.array_equal(closed.signal("adc", end), opened.signal("adc", end))
        assert closed.pickups(end) == opened.pickups(end)


class OnlyRuns(InterpretedProgram):
    calls = 0

    def run(self, inputs, probes, start_ms):
        self.calls += 1
        return super().run(inputs, probes, start_ms)


class Plain(Target):
    name = description = "plain"

    def load(self, plans):
        return OnlyRuns(plans)


@pytest.mark.parametrize("target", ["python", "dsk", "tms32010", Plain()], ids=["python", "dsk", "fixed", "only run"])
def test_every_target_works_the_breaker_alike(recloser, target):
    relay = Relay(RECLOSER, target=target)
    ours, theirs = (each.simulate(NEAR, duration_ms=120, breaker_ms=20) for each in (recloser, relay))
    assert theirs.breakers == ours.breakers and story(ours) == "open-B close-B"
    assert not isinstance(target, Plain) or relay.program().calls > 1


def test_a_solver_that_cannot_pause_gives_the_same_operations(recloser):
    stepped = recloser.simulate(NEAR, duration_ms=300, breaker_ms=20)
    repeated = recloser.run_on(partial(simulate, recloser.network, NEAR), Events(), 300, 20)
    assert story(repeated) == story(stepped)
    assert [each.time_ms for each in repeated.breakers] == pytest.approx([each.time_ms for each in stepped.breakers])


def test_both_ends_of_a_pilot_scheme_clear_the_fault():
    result = Relay("pott").simulate(Fault("BC", at=0.95), duration_ms=150, breaker_ms=30)
    for end in result.ends:
        assert sorted(story(result, end).split()) == ["open-A", "open-B", "open-C"]
    assert abs(result.waveforms.remote.vi[-500:, 3:]).max() < 1e-3


def test_a_trip_that_a_derived_scheme_adds_opens_the_breaker():
    derived = (
        '[scheme]\nextends = "distance"\n[logic]\nextra = "abs(dft.IA) > 1500"\n[output]\ntrip = ["trip", "extra"]'
    )
    result = Relay(derived).simulate(Fault("AG", at=0.95), duration_ms=150, breaker_ms=40)
    assert result.tripped_by == "extra" and sorted(story(result).split()) == ["open-A", "open-B", "open-C"]


def test_the_command_line_shows_a_second_trip_opening_the_breaker(cli, tmp_path):
    switching = 'switching=[{breaker="line",action="open",time_ms=60},{breaker="local",action="close",time_ms=400}]'
    command = ["run", "distance", "--fault", "ABC", "--breaker-ms", 30, "--duration-ms", 550, "--event", switching]
    breakers = cli(*command, "--json").json["breakers"]
    assert [each["action"] for each in breakers if each["end"] == "local"] == ["open"] * 3 + ["close"] * 3 + [
        "open"
    ] * 3
    assert breakers == sorted(breakers, key=lambda each: each["time_ms"])
    assert list(breakers[0]) == ["end", "pole", "action", "time_ms"]
    printed = cli(*command, "--report", tmp_path / "run.html").out
    assert re.search(r"local +closes +A B C +400\.00", printed)
    assert all(each in (tmp_path / "run.html").read_text("utf-8") for each in ("Breakers", "closes", "Pole A open"))
