"""The secure schemes where their simplest assumptions fail: radial lines, saturating CTs and CVTs."""

import cmath
from dataclasses import replace

import pytest

from relayfw import Fault, Network, Relay, load_network
from relayfw.base.line import Section
from relayfw.grid.network import Line, Load, Named, Source
from relayfw.grid.vary import with_sir

POOR_CTS = {"transducers.ct.kind": "saturating_ct", "transducers.ct.remanence": -0.6}
ACTIVE_CVTS = {"transducers.vt.kind": "cvt", "transducers.vt.damping": "active"}


def line(length_km):
    return Line("a", "b", (Section(length_km, 0.04 + 0.35j, 0.3 + 1.1j, 3.23e-6j, 2e-6j),))


def radial(length_km, source_ohm):
    """So lightly loaded that, seen from the source's bus, the line is a capacitance."""
    source = Source("a", cmath.rect(source_ohm, 1.4), cmath.rect(2 * source_ohm, 1.4), 1.0, 0.0)
    lines, loads = Named({"main": line(length_km)}), Named({"town": Load("b", 2400 + 500j)})
    return Network("radial", 50.0, 230.0, "main", "a", lines, Named({"grid": source}), loads)


@pytest.mark.long
@pytest.mark.parametrize("scheme", ["pott", "dcb"])
@pytest.mark.parametrize(("length_km", "source_ohm"), [(80, 10), (300, 250)])
def test_a_fault_behind_a_lightly_loaded_line_is_reverse(scheme, length_km, source_ohm):
    relay = Relay(scheme, radial(length_km, source_ohm))
    for kind, angle in (("AG", 273), ("BG", 142), ("BC", 30)):
        result = relay.simulate(Fault(kind, on="a", angle=angle))
        assert (result.trip, result.remote.trip) == (False, False)
        assert result.signal("fault.direction.reverse")[-32:].all()


def test_both_ends_of_a_lightly_loaded_line_trip_for_a_fault_on_it():
    result = Relay("pott", radial(300, 100)).simulate(Fault("AG", at=0.9))
    assert (result.trip, result.remote.trip) == (True, True)


@pytest.mark.long
@pytest.mark.parametrize("scheme", ["distance", "modal-secure"])
def test_one_saturated_ct_does_not_make_two_faulted_phases_one(scheme):
    result = Relay(scheme, "moose-400kv", settings=POOR_CTS).simulate(Fault("BCG", on="m", rf=9, angle=2))
    selected = result.signal("fault.phases")[result.time_ms() > 25]
    assert (selected.sum(axis=1) == 1).any()
    assert not result.trip


@pytest.mark.long
@pytest.mark.parametrize("angle", [0, 165, 180])
@pytest.mark.parametrize("scheme", ["modal-secure", "hybrid-secure"])
def test_a_short_line_does_not_overreach_with_poor_transducers(scheme, angle):
    moose = load_network("moose-400kv")
    short = replace(moose, lines=Named({**moose.lines, "main": replace(line(25), from_bus="s", to_bus="m")}))
    relay = Relay(scheme, with_sir(short, local=1.5), settings=POOR_CTS | ACTIVE_CVTS)
    for kind in ("AG", "BC", "ABC"):
        assert not relay.simulate(Fault(kind, on="m", angle=angle)).trip
    assert relay.simulate(Fault("BC", at=0.3, angle=angle)).trip
