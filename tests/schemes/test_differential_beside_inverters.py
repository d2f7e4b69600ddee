"""The two schemes that compare the ends' currents, on lines that inverter plants feed."""

from functools import cache

import pytest

from relayfw import Fault, Relay, sweep
from relayfw.grid.vary import Loading

# The plant's answer to each of these bends the path of the incoming wave into that of another kind of fault.
MISLEADING = [
    (Fault("BG", at=0.1, rf=1.3, angle=265), Loading(plant_mva=130, plant_power_pu=0.94, plant_control="forming")),
    (Fault("AB", at=0.31, rf=8.2, angle=54), Loading(plant_mva=210, plant_power_pu=0.74, plant_k2=5.9)),
]


@cache
def relay(channel_ms):
    return Relay("time-domain", "plant-230kv", settings={"channel_ms": channel_ms})


@pytest.mark.parametrize("channel_ms", [1, pytest.param(12, marks=pytest.mark.long)])
@pytest.mark.parametrize(("fault", "loading"), MISLEADING, ids=["forming", "following"])
def test_the_plants_answer_does_not_change_the_phases_or_the_poles(fault, loading, channel_ms):
    result = relay(channel_ms).simulate(fault, network=loading.applied_to(relay(channel_ms).network))
    wave = result.signal("selection.pattern")[result.time_ms() < 20][-1]
    assert list(wave) != [phase in fault.phases for phase in "ABC"]
    for end in (result.local, result.remote):
        assert (end.phases, end.poles) == (fault.phases, fault.phases if len(fault.phases) == 1 else "ABC")


@pytest.mark.long
@pytest.mark.parametrize("network", ["plant-230kv", "island-230kv"])
def test_the_inverters_study(network):
    rows = sweep(["time-domain", "line-differential"], network, "inverters", cases=200)
    assert [row.repeat for row in rows if row.status not in ("tripped", "restrained") or row.wrong_phase] == []
