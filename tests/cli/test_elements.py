"""What people see of a scheme: its elements, why it did not trip, its setting sheet and its drawing."""

import numpy as np
import pytest

from relayfw import InputError, Relay, Terminal, Waveforms
from small_schemes import write

PART = """
[part]
inputs = ["i"]
[logic]
positive = "input.i > 0"
high = "positive and input.i > 100"
[output]
high = "high"
"""
SCHEME = """
[scheme]
network = "moose-400kv"

[settings]
ct_ratio = 200
pickup_a = { value = "2.5 secondary_a", min = 0, max = 9000, doc = "Above the heaviest load" }
delay_ms = 30

[stage.adc]
kind = "adc"
in.x = "terminal.i"
rate_hz = 1000

[stage.alarm]
use = "alarm.toml"
in.i = "adc"

[logic]
high = "adc > pickup_a"
timed = "timer(high, pickup_ms = delay_ms)"
huge = "adc > 100 * pickup_a"

[elements]
"51" = "timed"
"51A" = "timed.IA"
START = "high"
"50" = "huge"
ALARM = "alarm"

[output]
trip = "timed or huge"
"""


@pytest.fixture
def scheme(tmp_path):
    write(tmp_path, PART, "alarm.toml")
    return write(tmp_path, SCHEME)


def run(scheme, *spans_ms, **settings):
    """A direct current in phase B for each span. The ADC's samples are a millisecond apart."""
    time_ms = np.arange(-600, 1001) / 10
    vi = np.zeros((len(time_ms), 6))
    for start, stop in spans_ms:
        vi[(time_ms > start - 0.5) & (time_ms < stop - 0.5), 4] = 1000
    return Relay(scheme, target="python", settings=settings).run(Waveforms(Terminal(time_ms / 1e3, vi), None, 50.0))


def facts(result):
    times = ("picked_up_ms", "operated_ms", "dropped_out_ms", "timing_since_ms")
    return {
        each.name: [value and round(value, 6) for value in (getattr(each, name) for name in times)]
        for each in result.elements()
    }


def test_an_element_shows_its_timer_whichever_side_of_it_is_named(scheme):
    result = run(scheme, (10, 60))
    never = [None] * 4
    timed = [10, 40, 60, None]
    assert facts(result) == {"51": timed, "51A": never, "START": timed, "50": never, "ALARM": [10, 10, 60, None]}
    first, *_, alarm = result.elements()
    assert (first.members, first.delay_ms, first.tripped, alarm.tripped) == (("IB",), 30, True, False)
    assert result.why_no_trip() == []


@pytest.mark.parametrize(
    ("spans_ms", "why"),
    [
        ([(80, 999)], "51 (IB) picked up at 80.0 ms and was still timing its 30 ms"),
        ([(10, 20), (90, 999)], "51 (IB) picked up at 90.0 ms and was still timing its 30 ms"),
        ([(10, 20)], "51 (IB) picked up at 10.0 ms and dropped out at 20.0 ms without timing its 30 ms"),
        ([], "no element picked up"),
    ],
)
def test_a_run_says_why_there_was_no_trip(scheme, spans_ms, why):
    result = run(scheme, *spans_ms)
    assert not result.trip
    assert result.why_no_trip()[0] == result.as_json()["why_no_trip"][0] == why


def test_a_scheme_with_no_elements_names_the_timer(tmp_path, scheme):
    write(tmp_path, SCHEME.partition("[elements]")[0] + '[output]\ntrip = "timed"')
    assert run(scheme, (80, 999)).why_no_trip() == ["timed (IB) picked up at 80.0 ms and was still timing its 30 ms"]


def test_run_leads_with_the_elements(cli, scheme, tmp_path):
    arguments = ("run", scheme, "--target", "python", "--duration-ms", "20", "--set", "delay_ms=300")
    out = cli(*arguments, "--report", tmp_path / "run.html").out
    assert "was still timing its 300 ms" in out
    assert "was still timing its 300 ms" in (tmp_path / "run.html").read_text("utf-8")
    assert "Not picked up: 50" in out
    assert "alarm.positive" not in out
    assert "alarm.positive" in cli(*arguments, "--pickups").out
    assert [each["name"] for each in cli(*arguments, "--json").json["elements"]] == [
        "51",
        "51A",
        "START",
        "50",
        "ALARM",
    ]
    assert " by 51 (timed, " in cli(*arguments, "--set", "delay_ms=1").out


def test_check_prints_the_setting_sheet(cli, scheme):
    words = " ".join(cli("check", scheme, "--target", "python").out.split())
    assert "pickup_a 500 A 2.5 A 0 to 9000 Above the heaviest load" in words
    row = cli("check", scheme, "--target", "python", "--json").json["sheet"]["pickup_a"]
    assert (row["primary"]["value"], row["secondary"]["value"], row["max"]) == (500, 2.5, 9000)


@pytest.mark.parametrize("form", ["table", "mermaid", "dot"])
def test_graph_draws_a_part_as_one_box_unless_it_is_opened(cli, scheme, form):
    closed, opened, everything = (
        cli("graph", scheme, "--format", form, *options).out for options in ([], ["--open", "alarm"], ["--open-all"])
    )
    assert ("part, 2" in closed, "alarm.positive" in closed, "output.trip" in closed) == (True, False, False)
    assert ("part, 2" in opened, "alarm.positive" in opened, "output.trip" in opened) == (False, True, False)
    assert "output.trip" in everything


def test_graph_shows_an_equation_as_it_is_written(cli, scheme):
    assert "adc > pickup_a" in cli("graph", scheme).out


def test_graph_refuses_an_unknown_part_and_keeps_every_stage_in_json(cli, scheme):
    assert 'did you mean "alarm"' in cli("graph", scheme, "--open", "alram").err
    assert "alarm.positive" in cli("graph", scheme, "--json").json["stages"]
    with pytest.raises(InputError, match="remote"):
        run(scheme).elements("remote")


def test_a_parts_elements_follow_the_schemes_which_may_drop_or_replace_them(scheme, tmp_path):
    def names(**settings):
        return list(facts(run(scheme, (10, 20), **settings)))[5:]

    write(tmp_path, PART + '[elements]\nPOS = "positive"\n50 = "high"\n', "alarm.toml")
    assert names() == ["POS"]
    assert facts(run(scheme, (10, 20)))["POS"][:3] == [10, 10, 20]
    assert facts(run(scheme, (10, 20)))["50"][0] is None
    assert names(**{"elements.POS": False}) == []
    write(tmp_path, SCHEME + '[stage.other]\nuse = "alarm.toml"\nin.i = "adc"\n')
    assert names() == ["POS", "other POS"]
    write(tmp_path, PART + '[elements]\nPOS = "postive"\n', "alarm.toml")
    with pytest.raises(InputError, match=r"alarm\.toml.*postive"):
        names()
