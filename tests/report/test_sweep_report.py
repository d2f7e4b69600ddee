import random
import shlex
import tracemalloc
from dataclasses import replace
from types import SimpleNamespace

import pytest

from relayfw import load_network
from relayfw.report.classes import Survey
from relayfw.report.sweep_report import write_sweep_report
from relayfw.report.tallies import Tallies
from relayfw.study.metrics import Metrics
from relayfw.study.row import Row

PLOTS = "[...document.querySelectorAll('.js-plotly-plot')]"


class Sweep:
    """A sweep's result whose rows come from a rule, so that what the report should show is known."""

    def __init__(self, rows, name="study", reach=None):
        self._rows, self.schemes = rows, {}
        for row in self:
            self.schemes.setdefault(row.scheme, Metrics()).add(row)
        self.cases, self.seed, self.target, self.warnings = row.case + 1, 0, "sim", (name,)
        self.network = load_network("moose-400kv")
        self.study = SimpleNamespace(name=name, header=SimpleNamespace(description=name, reach=reach))

    def __iter__(self):
        return iter(self._rows())


def ruled_row(case, position, rf, sir, fault="AG"):
    """Trips up to 0.8 and 20 Ω, in 10 ms + SIR + 10 ms a line length, and wrongly for any BC fault beyond."""
    internal = 0 < position < 1
    trip = position <= 0.8 and rf <= 20 if internal else fault == "BC" and position >= 1
    status = ("tripped" if trip else "missed") if internal else "false_trip" if trip else "restrained"
    timing = {"trip_ms": 10 + sir + 10 * position, "tripped_by": "zone"} if trip else {}
    where = {"on": "main" if internal else "beyond", "at": position % 1, "position": position, "rf": rf, "sir": sir}
    verdict = {"status": status, "internal": internal, "trip": trip, "repeat": f"relayfw run {case}"}
    return Row(case=case, scheme="rule", group="g", fault=fault, **verdict, **timing, **where)


def grid():
    points = [
        (x, rf, sir, f) for x in (0.1, 0.5, 0.9, 1.0, 1.5) for rf in (0, 50) for sir in (1, 10) for f in ("AG", "BC")
    ]
    rows = [ruled_row(k, *each) for k, each in enumerate(points)]
    failed = {"status": "failed", "internal": True, "position": 0.5, "rf": 0, "sir": 1, "error": "it diverged"}
    return [*rows, Row(case=len(rows), scheme="rule", group="g", repeat="relayfw run failed", **failed)]


def drawn(count):
    def rows():
        draw = random.Random(0)
        for case in range(count):
            place = draw.uniform(-1, 2), draw.choice([0, draw.uniform(0, 100)]), 10 ** draw.uniform(-1, 1.4)
            yield ruled_row(case, *place, draw.choice(["AG", "BC"]))

    return Sweep(rows)


def test_the_plots_show_the_rule(browser, tmp_path):
    browser.open(write_sweep_report(tmp_path / "sweep.html", Sweep(grid)))
    shown = browser.evaluate(f"Object.fromEntries({PLOTS}.map(e => [e.querySelector('.gtitle').textContent, e.data]))")

    assert shown["SIR 1"][-1]["x"] == [0.1, 0.5, 0.9]
    assert shown["SIR 1"][-1]["y"] == [12, 16, None]
    assert shown["SIR 10"][-1]["y"] == [21, 25, None]
    [misses] = shown["rule: 16 of 24 missed"]
    assert (misses["x"], misses["y"], misses["z"]) == (["0.1", "0.5", "0.9"], ["0", "50"], [[0, 0, 100], [100] * 3])
    [reach] = shown["Reach: faults tripped at each position"]
    assert {x: y for x, y in zip(reach["x"], reach["y"], strict=True) if x} == {
        0.1: 50,
        0.5: 50,
        0.9: 0,
        1: 50,
        1.5: 50,
    }
    assert shown["Internal faults tripped by each time"][0]["y"][-1] == pytest.approx(100 / 3)
    assert all(browser.evaluate(f"{PLOTS}.map(e => e.querySelectorAll('.js-line, .hm image').length)"))

    rows = browser.each("tr", "[...e.cells].map(c => c.textContent)")
    assert ["beyond", "8 of 16"] in rows
    assert ["Cases that failed to run", "1"] in rows
    assert ["it diverged", "relayfw run failed"] in [each[2:] for each in rows]
    browser.evaluate(
        "{const s = document.querySelector('select'); s.selectedIndex = 2; s.dispatchEvent(new Event('change'))}"
    )
    browser.wait_for("document.querySelector('.picker .gtitle')?.textContent == 'rule: 8 of 12 missed'")


def test_names_stay_text_when_no_fault_was_on_the_line(browser, tmp_path, markup_name):
    named = dict.fromkeys(("scheme", "group", "on", "tripped_by", "repeat"), markup_name)
    facts = {"status": "false_trip", "internal": False, "trip": True, "trip_ms": 3.0}
    rows = [Row(case=0, fault="AG", rf=0, position=1.2, **facts, **named), Row(case=1, **facts, **named | {"on": None})]
    browser.open(write_sweep_report(tmp_path / "sweep.html", Sweep(lambda: rows, markup_name)))
    assert browser.each("img, .plot a[href]") == []
    assert set(browser.each(".legendtext, .code, .card small, p.warning")) == {markup_name}
    assert "Misses" not in browser.each("h2")


def test_no_external_case_is_not_called_secure(tmp_path):
    path = write_sweep_report(tmp_path / "sweep.html", Sweep(lambda: [ruled_row(0, 0.9, 0, 1)]))
    assert "Security was not tested" in path.read_text("utf-8")
    assert "no false trip" not in path.read_text("utf-8")


@pytest.mark.long
def test_a_real_sweep_lists_commands_that_repeat_its_false_trips(browser, cli, tmp_path):
    answer = cli("sweep", "hybrid", "--cases", 40, "--jobs", 1, "--out", tmp_path, "--json").json["schemes"]["hybrid"]
    browser.open(tmp_path / "report.html")
    assert browser.each(".card strong")[0].startswith(f"{answer['external']['tripped']} false trip")
    command = browser.each("main > .table .code")[0]
    assert command == answer["failures"]["false_trip"][0]["repeat"]
    assert cli(*shlex.split(command)[1:], "--json").json["trip"]


@pytest.mark.long
def test_ten_times_the_cases_take_no_more_memory_or_disk(tmp_path):
    peaks, sizes = [], []
    for sweep in (drawn(10_000), drawn(100_000)):
        sizes.append(write_sweep_report(tmp_path / "sweep.html", sweep).stat().st_size)
        tracemalloc.start()
        Tallies(sweep, sweep.schemes)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert sizes[1] < sizes[0] + 20_000
    assert peaks[1] < peaks[0] + 500_000


@pytest.mark.parametrize(("low", "high"), [(0, 100), (0.1, 30), (0.31, 0.32), (1, 1 + 1e-9), (0, 1e-7), (5, 1e9)])
def test_drawn_values_fall_in_a_few_classes_that_hold_them(low, high):
    draw, survey = random.Random(0), Survey(10)
    values = [low, high, *(draw.uniform(low, high) for _ in range(200))]
    for value in values:
        survey.add(value)
    for classes in (survey.even_classes(finest=0.05), survey.growing_classes((1, 2, 5), most_ranges=6)):
        assert 1 <= len(set(classes.labels)) == len(classes.tops) <= 10
        for value in values:
            words = classes.labels[classes.index(value)].split(" to ")
            assert float(words[0]) <= value <= float(words[-1]) * (1 + 1e-6)


def test_a_study_with_a_reach_gets_sir_diagrams_over_that_reach(tmp_path, browser):
    def rows():
        points = [(x, sir, late_ms) for x in (0.4, 0.8, 0.88) for sir in (0.8, 8) for late_ms in (0, 0, 3)]
        for case, (x, sir, late_ms) in enumerate(points):
            row = ruled_row(case, x, 0, sir)
            yield replace(row, local_ms=row.trip_ms and row.trip_ms + late_ms)

    browser.open(write_sweep_report(tmp_path / "report.html", Sweep(rows, reach=0.8)))
    drawn = browser.evaluate(f"{PLOTS}.find(e => e.querySelector('.gtitle').textContent == 'rule: g').data")
    assert [(each["name"], each["x"]) for each in drawn] == [("SIR 1", [50, 100]), ("SIR 10", [50, 100])]
    assert drawn[1]["y"] == pytest.approx([23, 27])
    assert (drawn[1]["error_y"]["arrayminus"], drawn[1]["error_y"]["array"]) == ([1, 1], [2, 2])
