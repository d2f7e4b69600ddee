import json
from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest

import relayfw
from relayfw import Curve, Drawing, Relay, Stage, Terminal, Waveforms, setting
from relayfw.base.record import DigitalChannel
from relayfw.extension.registry import registry
from relayfw.records.writing import terminal_record
from relayfw.report import layout, probing
from relayfw.report.run_report import write_run_report
from small_schemes import OVERCURRENT, current_step, write


class Above(Stage):
    """A third party's comparator."""

    kind = "above"
    level: float = setting(1.0)

    def step(self, x: complex) -> bool:
        return abs(x) > self.level

    def draw(self, view):
        x = view.inputs["x"]
        limit = Curve("limit", [-self.level, self.level], [-self.level, self.level], "outline")
        return [Drawing("Phasors", "Re", "Im", [limit, Curve("locus", x.real, x.imag, time_ms=view.time_ms)])]


class Plugin:
    @relayfw.hookimpl
    def relayfw_stages(self):
        return [Above]


@pytest.fixture
def third_party(tmp_path):
    registry.cache_clear()
    registry().register(Plugin(), "third party")
    yield Relay(write(tmp_path, old='"threshold"', new='"above"'), target="python")
    registry.cache_clear()


def report(folder, relay, result, event="event"):
    return write_run_report(folder / "report.html", relay, result, event)


def plots(browser):
    """What plotly decoded and drew, by title. The first of two with one title is kept."""
    found = browser.each(
        ".js-plotly-plot",
        """({title: e.querySelector('.gtitle')?.textContent, x: e.layout.xaxis.range, y: e.layout.yaxis.range,
            legend: [...e.querySelectorAll('.legendtext, .legend2text')].map(t => t.textContent),
            paths: [...e.querySelectorAll('.js-line, .point path')].filter(p => p.getTotalLength() > 0).length,
            traces: Object.fromEntries(e._fullData.map((t, k) => [t.name,
                {x: e.calcdata[k].map(p => p.x), y: e.calcdata[k].map(p => p.y)}]))})""",
    )
    assert all(each["paths"] for each in found)
    return {each.get("title", k): each for k, each in enumerate(reversed(found))}


def test_the_hybrid_report_shows_the_run(browser, cli, tmp_path):
    path = tmp_path / "hybrid.html"
    answer = cli("run", "hybrid", "--target", "dsk", "--report", path, "--json").json
    browser.open(path)
    shown = plots(browser)

    assert browser.each(".card strong")[0] == f"Trip at {answer['trip_ms']:.2f} ms"
    assert browser.each(".beside .stage.deciding", "e.dataset.name") == ["wave"]
    assert browser.each(".beside :is([data-name=adc], [data-name=dft]) .rate") == ["15.36 kHz", "480 Hz"]
    assert "transducers" in browser.each(".beside .stage.closed", "e.dataset.name")
    assert "transducers.ct" in browser.each("details .stage", "e.dataset.name")
    assert "antialias" in browser.each(".stage.analog", "e.dataset.name")
    assert set(browser.each(".part text")) >= {"transducers", "fault"}
    for title in ("Local end, dorsey", "Remote end, forbes"):
        assert shown[title]["legend"] == ["VA", "VB", "VC", "IA", "IB", "IC"]

    # The fault is 325 km away, and the correlator counts in steps of 9.6 km.
    correlation = shown["Correlator output (echo)"]["traces"]["correlation"]
    assert correlation["x"][np.argmax(correlation["y"])] == pytest.approx(325, abs=9.6)
    plane = shown["R–X plane"]
    assert plane["legend"].count("zone1") == 1
    assert {"AG", "BG", "CG", "AB", "BC", "CA"} < set(plane["legend"])
    assert plane["y"][0] < 0 < max(plane["traces"]["zone1"]["y"]) < plane["y"][1] < 400

    trip_bar = browser.evaluate("[...document.querySelectorAll('.plot')][2].calcdata[0][0].x")
    assert trip_bar == pytest.approx(answer["trip_ms"])
    bars = browser.evaluate("[...document.querySelectorAll('.plot')].find(e => e.data[0].type == 'bar').data[0]")
    assert bars["x"][bars["y"].index("correlator")] == answer["budget"]["stages"]["correlator"]


def test_a_click_picks_a_stage_and_a_zoom_is_shared(browser, tmp_path):
    relay = Relay(write(tmp_path), target="python")
    browser.open(report(tmp_path, relay, relay.run(current_step(1000, 8000))))
    browser.evaluate("Plotly.relayout(document.querySelector('.plot'), {'xaxis.range': [5, 25]}).then(() => 0)")
    browser.evaluate("document.querySelector('.stage[data-name=dft]').dispatchEvent(new Event('click'))")
    browser.wait_for("document.querySelector('.picker .gtitle')?.textContent.startsWith('dft:')")
    browser.wait_for("[...document.querySelectorAll('.plot[data-link]')].every(e => e.layout.xaxis.range == '5,25')")

    magnitudes, angles = np.reshape(browser.evaluate(
        "document.querySelector('.picker .plot').calcdata.map(each => each.at(-1).y)"
    ), (2, 3))  # fmt: skip
    assert magnitudes == pytest.approx([1000, 8000, 1000], rel=0.03)
    assert (angles[0] - angles[1]) % 360 == pytest.approx(120, abs=2)
    for value in browser.each(".picker option", "e.value"):
        browser.evaluate(f"{{const s = document.querySelector('select'); s.value = {value}; pick(s).then(() => 0)}}")
        assert browser.each(".picker .js-line")
    assert not browser.problems()


def test_a_third_party_stage_draws_each_lane_and_its_words_stay_text(
    browser, tmp_path, third_party, markup_name, monkeypatch
):
    draw = Above.draw
    monkeypatch.setattr(Above, "explain", lambda self, inputs: markup_name)
    named = Drawing(markup_name, markup_name, markup_name, [Curve("<b>x</b>", [0, 1], [0, 1])])
    monkeypatch.setattr(Above, "draw", lambda self, view: [*draw(self, view), named])
    result = third_party.run(replace(current_step(1000, 8000), warnings=(markup_name,)))
    browser.open(report(tmp_path, third_party, result, markup_name))
    shown = plots(browser)

    assert shown["Phasors"]["legend"] == ["limit", "locus IA", "locus IB", "locus IC", "at the trip"]
    at_trip = shown["Phasors"]["traces"]["at the trip"]
    assert list(np.hypot(at_trip["x"], at_trip["y"]) > 5000) == [False, True, False]
    assert shown[markup_name]["legend"] == ["<b>x</b>"]
    assert browser.each("header p") == [markup_name]
    assert markup_name in browser.each("p.warning")
    assert markup_name in browser.each(".card p")[0]
    assert browser.each("img, .plot a[href]") == []


@pytest.mark.parametrize(
    ("draw", "cause"),
    [
        (lambda self, view: 1 / 0, "ZeroDivisionError at"),
        (lambda self, view: ["picture"], "a list of Drawing"),
        (lambda self, view: [Drawing("t", "x", "y", [Curve("c", [1, 2], [1])])], "all of one length"),
        (lambda self, view: [Drawing("t", "x", "y", [Curve("c", view.inputs["x"], view.time_ms)])], "real numbers"),
    ],
)
def test_a_failing_draw_is_named_and_the_report_is_kept(tmp_path, third_party, monkeypatch, draw, cause):
    monkeypatch.setattr(Above, "draw", draw)
    monkeypatch.setattr(Above, "explain", lambda self, inputs: {}["why"])
    text = report(tmp_path, third_party, third_party.run(current_step(1000, 8000))).read_text("utf-8")
    [warning] = [line for line in text.splitlines() if "draw failed" in line]
    assert "stage &quot;high&quot;" in warning
    assert cause in warning
    assert "explain failed" in text
    assert "Trip at " in text


@pytest.mark.long
def test_a_long_record_keeps_its_peaks_in_a_bounded_file(browser, tmp_path):
    relay, sizes = Relay(write(tmp_path)), []
    for cycles in (100, 800):
        terminal = current_step(1000, 8000, cycles=cycles).local
        terminal.vi[-20_001, 3], terminal.vi[-30_002, 5] = 77_000, -66_000
        record = terminal_record(terminal, 50.0)
        record = replace(record, digital=(DigitalChannel("TRIP", terminal.time_s >= 0.04),))
        result = relay.replay(record)
        sizes.append(report(tmp_path, relay, result).stat().st_size)
    assert sizes[1] < 1.2 * sizes[0]
    browser.open(tmp_path / "report.html")
    waveforms = plots(browser)["Local end, s"]

    assert max(waveforms["traces"]["IA"]["y"]) == 77
    assert min(waveforms["traces"]["IC"]["y"]) == -66
    assert waveforms["x"][0] < result.trip_ms < 40 < waveforms["x"][1] < 200
    assert browser.each(".card strong")[1] == "Trip at 40.00 ms"
    assert f"The scheme was {40 - result.trip_ms:.2f} ms sooner" in browser.each(".card p")
    browser.evaluate("document.querySelector('.zoom button:last-child').click()")
    browser.wait_for("document.querySelector('.plot').layout.xaxis.range[1] > 15990")


def two_ended(stages):
    """A pilot scheme with a loop, and with comparators that feed a tree of gates."""
    text = OVERCURRENT.replace('trip = "any_phase"', 'trip = "both"')
    names = [f"level{k}" for k in range((stages - 8) // 2)]
    for k, name in enumerate(names):
        text += f'[stage.{name}]\nkind = "threshold"\nin.x = "dft[{k % 3}]"\nlevel = {2000 + k}\n'
        earlier = [f"gate{k // 2 - 1}", f"gate{k - 1}"] if k > 1 else ["any_phase"]
        text += f'[stage.gate{k}]\nkind = "any"\nin.x = {json.dumps([name, *earlier])}\n'
    text += f'[stage.sealed]\nkind = "or"\nin.a = "gate{len(names) - 1}"\nin.b = "before"\n'
    text += '[stage.before]\nkind = "delay"\nin.x = "sealed"\n'
    text += '[stage.channel]\nkind = "pilot_channel"\nin.x = "sealed"\n'
    return text + '[stage.both]\nkind = "and"\nin.a = "sealed"\nin.b = "channel.received"\n'


@pytest.mark.long
def test_sixty_stages_stay_readable(browser, tmp_path):
    relay = Relay(write(tmp_path, two_ended(60)), target="python")
    browser.open(report(tmp_path, relay, relay.simulate()))
    boxes = browser.each(".stage rect", "e.getBoundingClientRect().toJSON()")
    assert len(boxes) == 2 + len(relay.plan.graph.nodes) > 60
    assert min(each["height"] for each in boxes) > 30
    for a, b in combinations(boxes, 2):
        assert a["right"] < b["left"] or b["right"] < a["left"] or a["bottom"] < b["top"] or b["bottom"] < a["top"]
    spill = "Math.max(...[...e.querySelectorAll('text')].map(t => t.getBBox().x + t.getBBox().width))"
    assert max(browser.each(".stage", f"{spill} - e.children[1].getBBox().x - e.children[1].getBBox().width")) < 0
    assert browser.each(".wire.feedback", "[e.dataset.from, e.dataset.to]") == [["sealed", "before"]]
    assert browser.each(".stage.channel", "e.dataset.name") == ["channel"]
    assert [each[:4] for each in browser.each(".card strong")[:2]] == ["Trip", "Trip"]
    assert "dft (remote)" in browser.each("option")


def test_a_channel_sees_what_the_other_end_sent(tmp_path):
    relay = Relay(write(tmp_path, two_ended(12)), target="python")
    quiet, faulted = current_step(1000, 1000).local, current_step(1000, 8000).local
    result = relay.run(Waveforms(quiet, faulted, 50.0))
    stages = probing.probed_stages(result.playback, relay.program())
    local, remote = (each.view(0) for each in stages if each.name == "channel")
    assert list(local.inputs["x"][1:]) == list(result.signal("sealed", "remote")[:-1])
    assert local.inputs["x"].any()
    assert not remote.inputs["x"].any()


@pytest.mark.long
@pytest.mark.parametrize("has_remote", [True, False])
def test_probing_in_batches_gives_the_same_report(tmp_path, monkeypatch, has_remote):
    relay, terminal = Relay(write(tmp_path, two_ended(12)), target="python"), current_step(1000, 8000, cycles=2).local
    waveforms = Waveforms(terminal, Terminal(terminal.time_s[:-300], terminal.vi[:-300]) if has_remote else None, 50.0)
    whole = report(tmp_path, relay, relay.run(waveforms)).read_bytes()
    monkeypatch.setattr(probing, "MOST_TRACE_BYTES", 1)
    assert report(tmp_path, relay, relay.run(waveforms)).read_bytes() == whole


def test_a_dead_line_and_a_graph_past_the_limit_still_give_a_report(browser, tmp_path, monkeypatch):
    monkeypatch.setattr(layout, "MOST_SPOTS", 3)
    relay = Relay(write(tmp_path), target="python")
    browser.open(
        report(tmp_path, relay, relay.run(Waveforms(Terminal(np.arange(3) / 1e3, np.zeros((3, 6))), None, 50)))
    )
    assert browser.each(".card strong")[0] == "No trip"
    assert "Never true: high, any_phase." in browser.each("p")
    assert any("too large to draw" in each for each in browser.each("p"))


@pytest.mark.long
@pytest.mark.parametrize("scheme", relayfw.extension.shipped_files.shipped("scheme"))
def test_every_shipped_scheme_draws(browser, tmp_path, scheme):
    relay = Relay(scheme)
    browser.open(report(tmp_path, relay, relay.simulate()))
    assert len(plots(browser)) >= 3
    assert not [each for each in browser.each("p") if "failed in" in each or "too large" in each]
