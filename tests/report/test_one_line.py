"""The one-line diagram, read back from the browser."""

import json
import re
from dataclasses import dataclass, replace
from itertools import combinations

import pytest

import relayfw
from meshed_grid import meshed_network
from relayfw import Events, Fault, LaterFault, Relay
from relayfw.extension.shipped_files import shipped
from relayfw.grid.elements.load import Load
from relayfw.grid.network import Named
from relayfw.report.network_section import add_network
from relayfw.report.page import Page

BOX = "(({left, top, right, bottom}) => [left, top, right, bottom])(e.getBoundingClientRect())"
# Points 2 px apart along each wire, in the window's coordinates.
WIRES = """[...document.querySelectorAll('.one-line .run')].map(e => [e.parentNode.firstChild.textContent,
    [...Array(Math.ceil(e.getTotalLength() / 2) + 1).keys()].map(k => {
        const {x, y} = e.getPointAtLength(2 * k).matrixTransform(e.getScreenCTM()); return [x, y]; })])"""
SECTION = "section = [{ length_km = 50, z1_ohm = [2, 20], z0_ohm = [10, 60], b1_us = 140, b0_us = 90 }]"


def read(folder, text):
    (folder / "grid.toml").write_text(text, encoding="utf-8")
    return relayfw.read_network(folder / "grid.toml")


def of_lines(lines, *more):
    """`lines` maps each name to its buses. The first is protected, and has the source."""
    (first, (bus, _)), quote = next(iter(lines.items())), json.dumps
    tables = [f"network = {{ frequency_hz = 50, voltage_kv = 132 }}\nprotect.line = {quote(first)}"]
    tables += [f"[line.{quote(name)}]\nfrom = {quote(a)}\nto = {quote(b)}\n{SECTION}" for name, (a, b) in lines.items()]
    return "\n".join([*tables, f"[source.grid]\nbus = {quote(bus)}\nz1_ohm = [1, 9]\nz0_ohm = [1, 9]", *more])


def show(browser, folder, network, *faults):
    page = Page("network")
    add_network(page, network, "steady", faults)
    browser.open(page.write(folder / "network.html"))


def inside(point, box, margin):
    return box[0] - margin <= point[0] <= box[2] + margin and box[1] - margin <= point[1] <= box[3] + margin


def assert_legible(browser, network):
    """Each wire touches its own two bars and no other, and no words meet other words, a wire or the frame."""
    [frame] = browser.each(".one-line svg", BOX)
    texts = browser.each(".one-line text:not(.winding, .letter)", f"[e.textContent, {BOX}]")
    for (one, a), (other, b) in combinations(texts, 2):
        assert min(a[2], b[2]) - max(a[0], b[0]) < 1 or min(a[3], b[3]) - max(a[1], b[1]) < 3, (one, other)
    assert all(inside(box[:2], frame, 0) and inside(box[2:], frame, 0) for _, box in texts)
    bars = dict(browser.each(".one-line .bar", f"[e.parentNode.firstChild.textContent.slice(4), {BOX}]"))
    touched = {}
    for name, points in browser.evaluate(WIRES):
        touched.setdefault(name, set()).update(bus for bus, box in bars.items() for p in points if inside(p, box, 1))
        assert not [words for words, box in texts if any(inside(p, box, -1) for p in points[::3])], name
    assert touched == {f"{each.kind}.{name}": set(each.link.buses) for name, each in network.elements if each.link}
    drawn = browser.each(".one-line title")
    assert all(drawn.count(f"{each.kind}.{name}") == 1 for name, each in network.elements)


@pytest.mark.parametrize("name", shipped("network"))
def test_a_shipped_network_is_legible(browser, tmp_path, name):
    network = relayfw.load_network(name)
    show(browser, tmp_path, network, Fault(at=1), Fault("BC", on=f"bus.{network.remote_bus}"))
    assert_legible(browser, network)


@pytest.mark.long
@pytest.mark.parametrize("protected", ["L2-6", "L24-25:B25"])
def test_a_mesh_of_thirty_buses_is_legible(browser, tmp_path, protected):
    network = read(tmp_path, meshed_network()).protecting(protected)
    show(browser, tmp_path, network, Fault(on="L21-22"))
    assert_legible(browser, network)
    assert "T9-11, YNd1" in browser.each(".transformer .name")


def test_a_line_that_is_only_coupled_is_drawn_beside_its_partner(browser, tmp_path):
    coupling = '[coupling.c]\nlines = ["main", "other"]\nz0m_ohm_per_km = [0.1, 0.5]'
    network = read(tmp_path, of_lines({"main": "ab", "other": "cd"}, coupling))
    show(browser, tmp_path, network)
    assert_legible(browser, network)
    assert not browser.each("p.warning")


def test_names_stay_text(browser, tmp_path, markup_name):
    network = read(tmp_path, of_lines({markup_name: (markup_name, "変電所" * 12)}))
    show(browser, tmp_path, network, Fault())
    assert_legible(browser, network)
    assert not browser.each("main img, main a")
    assert markup_name in browser.each("td")


def test_a_kind_with_no_symbol_is_a_box_with_its_name(browser, tmp_path):
    @dataclass(frozen=True)
    class Motor(Load):
        kind = "motor"

    network = replace(read(tmp_path, of_lines({"main": "ab"})), equipment=Named({"motor.pump": Motor("b", 900 + 0j)}))
    show(browser, tmp_path, network)
    assert browser.each(".motor .name") == ["pump, motor"]
    assert len(browser.each(".motor .symbol")) == 1


def test_a_runs_faults_and_flow_are_drawn_as_the_local_relay_sees_them(browser, tmp_path):
    relay = Relay("mho", "moose-400kv", protect="main:m")
    result = relay.simulate(Fault("BC", at=0.9), events=Events(faults=[LaterFault(time_ms=20, on="beyond")]))
    relay.write_report(tmp_path / "run.html", result)
    # The diagram alone, since the plots take seconds to draw.
    page = Page("network")
    page.markup(re.search('<div class="one-line">.*?</div>', (tmp_path / "run.html").read_text("utf-8"), re.S)[0])
    browser.open(page.write(tmp_path / "network.html"))
    [(local, *_), (remote, *_)] = browser.each(".relay rect", BOX)
    [(fault, *_)] = browser.each(".protected .fault .symbol", BOX)
    assert 0 < (fault - local) / (remote - local) < 0.25
    assert sorted(browser.each(".fault text")) == ["AG fault, 25 km from m", "BC fault, 90 km from s"]
    before = result.waveforms.local.vi[0]
    assert browser.each(".protected > text")[-1].startswith(f"← {-before[:3] @ before[3:] / 1e6:.0f} MW")


def test_a_sweeps_report_has_the_network(tmp_path):
    relayfw.sweep("mho", "moose-400kv", cases=2, jobs=1, out=tmp_path)
    assert "One-line diagram of moose-400kv" in (tmp_path / "report.html").read_text("utf-8")
