"""The ABCD relays, and the two that they are compared with, against the published results."""

from dataclasses import replace

import pytest

from grid_helpers import overhead, radial
from relayfw import Fault, InputError, Relay, load_network
from relayfw.grid.fault import FAULT_TYPES
from relayfw.grid.network import Named
from relayfw.study.reach import measure_reach
from shared_data import ROOT

SINGLE_END = ROOT / "examples" / "single-end-33kv.toml"


def reaches(relay, kind, resistances_ohm):
    return [each.reach for each in measure_reach(relay, kind, resistances_ohm)]


def test_the_published_single_end_case_keeps_its_reach_up_to_30_ohms():
    relay = Relay("abcd", SINGLE_END)
    assert reaches(relay, "AG", [0, 10, 20, 30]) == pytest.approx([0.8] * 4, abs=0.03)


@pytest.mark.parametrize("kind", ["AG", "BC"])
def test_the_infeed_form_keeps_its_reach_with_two_sources(kind):
    assert reaches(Relay("abcd-infeed"), kind, [0, 2, 5, 10, 20]) == pytest.approx([0.8] * 5, abs=0.02)


def test_with_two_sources_the_published_form_and_the_quadrilateral_overreach_and_the_mho_falls_short():
    assert reaches(Relay("abcd"), "AG", [0, 5]) == [pytest.approx(0.8, abs=0.01), 1]
    assert reaches(Relay("quadrilateral"), "AG", [0, 5]) == [pytest.approx(0.8, abs=0.01), 1]
    assert reaches(Relay("mho"), "AG", [0, 10]) == [pytest.approx(0.8, abs=0.01), None]


@pytest.mark.parametrize(
    ("scheme", "network", "rf"), [("abcd", SINGLE_END, 10), ("abcd-infeed", None, 10), ("quadrilateral", None, 0)]
)
def test_every_type_in_the_zone_trips_within_60_ms_with_the_right_phases(scheme, network, rf):
    relay = Relay(scheme, network)
    for kind in FAULT_TYPES:
        for fault in (Fault(kind, at=0.1), Fault(kind, at=0.75, angle=0), Fault(kind, at=0.75, rf=rf)):
            result = relay.simulate(fault)
            assert result.trip, fault
            assert (result.trip_ms < 60, result.phases) == (True, fault.phases), fault


def test_five_sections_from_either_end():
    network = load_network("composite-33kv")
    cable, line = network.protected_line.sections
    sections = tuple(replace(each, length_km=km) for each, km in zip([line, cable] * 3, [4, 9, 7, 3, 8], strict=False))
    network = replace(network, lines=Named({"feeder": replace(network.protected_line, sections=sections)}))
    for end in (network, network.from_remote_end()):
        assert reaches(Relay("abcd-infeed", end), "CG", [0]) == pytest.approx([0.8], abs=0.01)


def test_the_infeed_form_asks_for_the_remote_source_by_name():
    with pytest.raises(InputError, match=r"system\.remote_z1 is needed"):
        Relay("abcd-infeed", radial(overhead(30)))


def test_the_infeed_form_tells_the_two_sides_of_its_ct_apart():
    relay = Relay("abcd-infeed")
    for kind in ("AG", "BC", "CAG", "ABC"):
        assert relay.simulate(Fault(kind, at=0, angle=100)).trip_ms < 60
        assert not relay.simulate(Fault(kind, on="bus.s", angle=100)).trip
