"""The differential-equation relay against its publication."""

from dataclasses import replace

import pytest

from relayfw import Fault, Relay, load_network


@pytest.mark.parametrize("km", [25, 50, 75, 100])
def test_bolted_faults_are_located_within_3_percent(km):
    relay = Relay("differential-equation", settings={"reach": 1.2})
    for kind in ("AG", "BC", "CAG", "ABC"):
        for angle in (0, 45, 90):
            assert relay.simulate(Fault(kind, at=km / 100, angle=angle)).distance_km == pytest.approx(km, rel=0.03)


@pytest.mark.parametrize(("reach", "published_ohm"), [(0.25, 47), (0.5, 53), (0.75, 59), (1, 64)])
def test_the_published_settings_come_out(cli, reach, published_ohm):
    settings = cli("check", "differential-equation", "--set", f"reach={reach}", "--json").json["settings"]
    assert round(settings["setting_secondary_ohm"]) == published_ohm


def test_a_networks_own_ratios_replace_the_published_ones():
    network = replace(load_network("moose-400kv"), ct_ratio=1000, vt_ratio=4000)
    settings = Relay("differential-equation", network, settings={"reach": 1}).plan.graph.settings
    assert settings["setting_secondary_ohm"] == pytest.approx((33.5 + 60) / 4, rel=1e-3)


def test_the_compensation_factors_are_the_published_ones():
    loops = Relay("differential-equation").plan.graph.nodes["loops"].stage
    assert (loops.k_r, loops.k_x) == pytest.approx((2.9012, 0.704), abs=1e-3)
