"""The breaker's logic, in closed loop around a line differential."""

import math
from functools import cache

import numpy as np
import pytest

from breaker_stories import locked_out, stories
from phasor_waveforms import injected, operated, phases
from relayfw import Events, Fault, Relay
from shared_data import ROOT

BREAKER_MS = 40
VOLTS = 230e3 * math.sqrt(2 / 3)
QUICK = {"recloser.three_pole_ms": 120, "recloser.one_pole_ms": 150}
TEMPORARY = Fault("BG", at=0.4, temporary_ms=60)


@cache
def reclosing(network=None, **settings):
    settings = {name.replace("__", "."): value for name, value in settings.items()}
    return Relay(ROOT / "examples/reclosing.toml", network, settings=QUICK | settings)


def run(fault, duration_ms=600, events=None, **settings):
    events = Events(**events or {})
    return reclosing(**settings).simulate(fault, events=events, duration_ms=duration_ms, breaker_ms=BREAKER_MS)


def times_ms(result, end, action):
    return [each.time_ms for each in result.breakers if (each.end, each.action) == (end, action)]


def test_a_temporary_earth_fault_opens_one_pole_at_each_end_and_recloses():
    result = run(TEMPORARY)
    assert stories(result) == ["open B, close B"] * 2
    assert (result.tripped_by, result.poles, locked_out(result)) == ("differential", "B", [False, False])
    assert 150 + BREAKER_MS < times_ms(result, "local", "close")[0] - times_ms(result, "local", "open")[0] < 260
    assert "50BF" not in operated(result)


def test_a_permanent_one_recloses_once_then_opens_three_poles_and_locks_out():
    result = run(Fault("BG", at=0.4), 900)
    assert stories(result) == ["open B, close B, open ABC"] * 2
    assert locked_out(result) == [True, True]


def test_a_second_fault_in_the_dead_time_opens_three_poles():
    result = run(TEMPORARY, 700, {"faults": [{"type": "CG", "time_ms": 160, "temporary_ms": 20}]})
    assert stories(result) == ["open ABC"] * 2
    assert locked_out(result) == [True, True]


def test_a_fault_that_spreads_before_the_pole_opens_is_reclosed_on_three_poles():
    result = run(TEMPORARY, 700, {"faults": [{"type": "CG", "time_ms": 20, "temporary_ms": 20}]})
    assert stories(result) == ["open ABC, close ABC"] * 2


def test_after_three_poles_the_stronger_end_closes_first_and_the_other_checks_synchronism():
    result = run(Fault("BC", temporary_ms=60))
    assert stories(result) == ["open ABC, close ABC"] * 2
    assert times_ms(result, "remote", "close")[0] > times_ms(result, "local", "close")[0] + 100 + BREAKER_MS
    assert stories(run(Fault("BC"), 800)) == ["open ABC, close ABC, open ABC", "open ABC"]


@pytest.mark.long
def test_an_end_that_is_out_of_step_gives_up():
    result = run(Fault("BC", temporary_ms=60), 700, synchronism__apart_deg=3, recloser__wait_ms=600)
    assert stories(result) == ["open ABC, close ABC", "open ABC"]
    assert locked_out(result) == [False, True]


@pytest.mark.parametrize(("reclaim_ms", "ending"), [(100, "open A, close A"), (400, "open ABC")])
@pytest.mark.long
def test_a_new_fault_is_reclosed_only_after_the_reclaim_time(reclaim_ms, ending):
    again = {"faults": [{"type": "AG", "time_ms": 500, "temporary_ms": 60}]}
    result = run(TEMPORARY, 900, again, recloser__reclaim_ms=reclaim_ms)
    assert stories(result) == [f"open B, close B, {ending}"] * 2


@pytest.mark.long
def test_closing_by_hand_onto_a_fault_is_not_reclosed_and_a_sound_close_resets_the_lockout():
    switching = [{"breaker": "local", "action": "close", "time_ms": each} for each in (20, 500)]
    events = {"switching": switching, "opened": ["remote"], "faults": [{"time_ms": 30, "temporary_ms": 60}]}
    result = run(None, 700, events, recloser__reclaim_ms=100)
    assert stories(result) == ["close ABC, open ABC, close ABC", ""]
    assert "79LO" in operated(result)
    assert locked_out(result) == [False, True]


def test_a_stuck_breaker_is_backed_up():
    events = {"stuck": [{"breaker": "local", "poles": "B"}]}
    result = run(TEMPORARY, events=events)
    times = operated(result)
    assert [times[each] - result.trip_ms for each in ("RETRIP", "50BF")] == pytest.approx([50, 150], abs=1)
    assert stories(result) == ["open AC", "open ABC"]
    assert locked_out(result) == [True, True]
    assert result.signal("failure.backup")[-1]

    # The bus's other breakers obey the backup trip, which then resets.
    others = [f"line.{name}:bus1" for name in ("behind", "parallel")]
    events["switching"] = [
        {"breaker": each, "action": "open", "time_ms": times["50BF"] + BREAKER_MS} for each in others
    ]
    cleared = run(TEMPORARY, events=events)
    assert not cleared.signal("tripping.trip")[cleared.time_ms() > 300].any()
    assert stories(cleared) == ["open AC", "open ABC"]


def test_the_parallel_lines_reclosing_trips_nothing():
    switching = [
        {"breaker": "line.parallel", "action": action, "poles": poles, "time_ms": time_ms}
        for action, poles, time_ms in (("open", "A", 60), ("close", "A", 300), ("open", "ABC", 360))
    ]
    result = run(Fault("AG", on="parallel", at=0.1), 500, {"switching": switching}, network="double-circuit-400kv")
    assert (result.trip, result.remote.trip, result.breakers) == (False, False, ())


@pytest.mark.long
def test_a_pole_that_stays_open_takes_the_others_with_it():
    events = {"switching": [{"breaker": "local", "action": "open", "poles": "A"}]}
    assert stories(run(None, 500, events, tripping__discrepancy_ms=100)) == ["open ABC", ""]
    assert stories(run(None, 500, events, tripping__discrepancy_ms=100, tripping__discrepancy_on=False)) == [
        "open A",
        "",
    ]


@pytest.mark.parametrize(
    ("settings", "expected"),
    [
        ({"recloser__on": False}, "open ABC"),
        ({"tripping__single_pole": False}, "open ABC, close ABC"),
        ({"tripping__single_pole": False, "recloser__three_pole": False}, "open ABC"),
    ],
)
@pytest.mark.long
def test_the_switches(settings, expected):
    assert stories(run(TEMPORARY, **settings)) == [expected] * 2


@pytest.mark.long
def test_a_trip_is_sealed_in_for_as_long_as_its_current_flows():
    def lasts_ms(**settings):
        brief = {"tripping__in__phases": "rising(differential)", "failure__on": False}
        result = reclosing(**brief, **settings).simulate(Fault("AG"), duration_ms=300)
        assert result.trip
        return result.time_ms()[result.signal("tripping.trip")][-1] - result.trip_ms

    assert lasts_ms() > 280
    assert lasts_ms(tripping__seal_in=False) == pytest.approx(100, abs=1)


SYNCHRONISM = """
[scheme]
network = "parallel-230kv"
[stage.check]
use = "synchronism-check"
in = { line_v = "phasors.feeder", bus_v = "phasors.bus", blocked = false }
[logic]
measured = { feeder = "terminal.v.VA", bus = "terminal.bus_v.VA" }
adc = "adc(butterworth(measured, cutoff_hz = 4 per_cycle), rate_hz = 16 per_cycle)"
phasors = "dft(adc)"
[output]
trip = "check.permit"
"""


def permitted(line_pu=1.0, bus_pu=1.0, angle_deg=0.0, settings=None, **frequencies):
    """The share of the time from 0.1 to 0.5 s."""
    line, bus_v = (phases(line_pu * VOLTS), phases()), phases(bus_pu * VOLTS * np.exp(1j * np.radians(angle_deg)))
    result = Relay(SYNCHRONISM, settings=settings).run(injected(line, line, 500, bus_v=bus_v, **frequencies))
    return result.signal("check.permit")[result.time_ms() > 100].mean()


@pytest.mark.parametrize(
    ("inside", "outside"),
    [
        ({"angle_deg": 29}, {"angle_deg": 31}),
        ({"angle_deg": -29}, {"angle_deg": 180}),
        ({"bus_pu": 0.91}, {"bus_pu": 0.89}),
        ({"line_pu": 0.81, "bus_pu": 0.81}, {"line_pu": 0.79, "bus_pu": 0.79}),
        ({"slip_hz": 0.09}, {"slip_hz": 0.11}),
        ({"slip_hz": -0.07, "offset_hz": 1}, {"slip_hz": -0.11, "offset_hz": 1}),
        ({"line_pu": 0.29}, {"line_pu": 0.31}),
        ({"line_pu": 0}, {"line_pu": 0, "bus_pu": 0}),
        ({"line_pu": 0}, {"line_pu": 0, "settings": {"check.in.blocked": True}}),
        ({"bus_pu": 0, "settings": {"check.dead_bus": True}}, {"bus_pu": 0}),
        ({"angle_deg": 90, "settings": {"check.on": False}}, {"angle_deg": 90}),
    ],
)
def test_the_limits_of_the_synchronism_check(inside, outside):
    assert (permitted(**inside), permitted(**outside)) == (1, 0)


@pytest.mark.long
def test_only_one_end_of_a_symmetrical_line_closes_onto_a_dead_line(tmp_path):
    text = (ROOT / "schemes/networks/parallel-230kv.toml").read_text("utf-8")
    (tmp_path / "even.toml").write_text(text.replace("2.9324, 43.986", "0.97746, 14.662"), "utf-8")
    result = run(Fault("BC"), network=tmp_path / "even.toml")
    assert stories(result) == ["open ABC, close ABC, open ABC", "open ABC"]
