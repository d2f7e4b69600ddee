"""`relayfw reach`: its search, its tables and its plot."""

import csv

import pytest

from relayfw import Relay
from relayfw.extension.shipped_files import find
from relayfw.report.reach import reach_table
from relayfw.study.reach import measure_reach


def test_the_table_the_json_and_the_csv_agree_with_the_setting(cli, tmp_path):
    arguments = ("reach", "abcd-infeed", "mho", "--rf", "20, 0", "--fault", "cb", "--set", "reach=0.6")
    document = cli(*arguments, "--json", "--csv", tmp_path / "out" / "reach.csv").json
    found = [point["reach"] for points in document["schemes"].values() for point in points]
    assert found == pytest.approx([0.6, 0.6, 0.6, None], abs=0.005)
    assert (document["network"], document["fault"]) == ("composite-33kv", "BC")
    with (tmp_path / "out" / "reach.csv").open() as file:
        assert [float(row["reach"]) if row["reach"] else None for row in csv.DictReader(file)] == found
    assert f"{found[0]:.3f}" in (table := cli(*arguments).out)
    assert "no trip" in table


def test_a_reach_past_the_line_is_followed_onto_the_next_one():
    [point] = measure_reach(Relay("mho", "moose-400kv", settings={"reach": 1.2}), "BC", [0])
    assert (point.reach, point.past_line, point.at_least) == (pytest.approx(1.2, abs=0.02), True, False)


def test_a_reach_that_leaves_the_network_is_given_as_a_bound():
    points = measure_reach(Relay("mho", settings={"reach": 1.2}), "BC", [0])
    assert reach_table({"mho": points})[1] == [["0", "≥ 1.000"]]


def test_a_stretch_that_does_not_trip_is_shown(tmp_path):
    (tmp_path / "ring.toml").write_text(
        '[scheme]\nextends = "mho"\n'
        '[stage.near]\nkind = "mho"\nin.z = "loops.z"\nreach_ohm = "line.z1_at(0.3)"\n'
        '[stage.ring]\nkind = "and"\nin.a = "zone"\nin.block = "near"\n'
        '[stage.counter]\nin.inside = "ring"\nthreshold = 18\n'
    )
    points = measure_reach(Relay(tmp_path / "ring.toml", "moose-400kv"), "BC", [0])
    assert points[0].spans == (pytest.approx((0.3, 0.8), abs=0.004),)
    assert reach_table({"ring": points})[1][0][1].endswith("(not 0.00–0.30)")


@pytest.mark.parametrize(
    ("option", "value", "words"),
    [
        ("--rf", "5 ohm", "give ohms"),
        ("--rf", "-1", "0 ohms or more"),
        ("--rf", ",", "from 1 to 200"),
        ("--fault", "XG", "XG"),
    ],
)
def test_bad_input_is_named(cli, option, value, words):
    outcome = cli("reach", "mho", option, value, "--json")
    assert outcome.status == 2
    assert words in outcome.json["error"]


def test_an_input_file_is_not_overwritten(cli, tmp_path):
    network = tmp_path / "feeder.toml"
    network.write_text(text := find("network", "composite-33kv").read_text())
    assert cli("reach", "mho", "--network", network, "--rf", "0", "--csv", network).status == 2
    assert network.read_text() == text


def test_the_plot_shows_the_three_characteristics_together(cli, browser, tmp_path):
    assert cli("reach", "abcd", "quadrilateral", "mho", "--rf", "0,10", "--report", tmp_path / "reach.html").status == 0
    browser.open(tmp_path / "reach.html")
    assert browser.each(".legendtext") == ["abcd", "quadrilateral", "mho"]
    assert len(browser.each(".scatterlayer .point")) == 6
