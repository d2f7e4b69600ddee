"""The setting sheets of the wave, directional and modal schemes."""

import pytest

from relayfw import InputError, Relay

RATIOS = {"ct_ratio": 1000, "vt_ratio": 4000}


def built(scheme, **settings):
    return Relay(scheme, target="python", settings=RATIOS | settings).plan.graph


@pytest.mark.parametrize("scheme", ["time-domain", "hybrid", "transfer-trip", "modal", "modal-secure"])
def test_a_reach_that_looks_like_secondary_ohms_is_refused(scheme):
    with pytest.raises(InputError, match="looks like secondary ohms"):
        built(scheme, reach=8.96)


def test_the_published_mho_zones_have_the_ohms_that_were_asked_for():
    nodes = built("hybrid-zone2", reach="30 secondary_ohm", zone2_reach="55 secondary_ohm").nodes
    assert [abs(nodes[zone].stage.reach_ohm) for zone in ("zone1", "zone2")] == pytest.approx([120, 220])
