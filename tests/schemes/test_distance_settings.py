"""The phasor schemes' setting sheets and elements, as an engineer meets them."""

import pytest

from relayfw import Fault, InputError, Relay, load_network, load_scheme
from relayfw.graph.build import build_graph

RATIOS = {"ct_ratio": 1000, "vt_ratio": 4000}


def built(name, network="dorsey-500kv", **settings):
    return build_graph(load_scheme(name).with_settings(settings), load_network(network))


@pytest.mark.parametrize("name", ["pott", "dcb", "abcd-infeed", "differential-equation", "line-differential"])
def test_every_setting_has_a_range_and_a_line_of_help(name):
    graph = built(name, "moose-400kv")
    assert [key for key, row in graph.sheet.items() if not row.doc or row.least is None] == []
    assert not graph.warnings


@pytest.mark.parametrize("name", ["distance", "mho", "differential-equation"])
def test_ohms_are_not_taken_for_a_fraction_of_the_line(name):
    with pytest.raises(InputError, match="secondary ohms"):
        built(name, reach=8.96)


def test_each_zone_of_a_long_line_has_the_secondary_ohms_that_were_asked_for():
    reaches = {"reach": "30 secondary_ohm", "zone2_reach": "50 secondary_ohm", "zone3_reach": "90 secondary_ohm"}
    settings = built("distance", **RATIOS, **reaches).settings
    zones = ("underreaching.reach_ohm", "overreaching.zone2_ohm", "overreaching.zone3_ohm")
    assert [abs(settings[each]) for each in zones] == pytest.approx([120, 200, 360])


def test_a_fault_past_zone_1_leaves_zone_2_timing():
    result = Relay("distance").simulate(Fault("AG", at=0.9))
    assert not result.trip
    assert result.signal("fault.ahead")[-1]
    assert result.signal("overreaching.zone2.AG")[-1]
    assert not result.signal("zone2").any()
