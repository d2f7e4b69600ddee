"""External events that tripped the phasor schemes on random networks. Each stands for one physical cause."""

from pathlib import Path

import pytest

from relayfw import Events, Fault, Loading, Relay

NETWORKS = Path(__file__).parent / "networks"
LOST_SOURCE = [{"breaker": "source.grid", "action": "open"}]


def cleared(*openings):
    return Events(switching=[{"breaker": f"line.{at}", "action": "open", "time_ms": ms} for at, ms in openings])


CASES = {
    "the load drops a negative sequence along an untransposed line": (
        "untransposed-500kv",
        Loading(source_scale=0.5, remote_source_scale=0.5, load_angle_deg=-20),
        Fault("AG", "beyond", 0.9, 20),
        Events(),
    ),
    "an end that is in doubt must block": (
        "double-circuit-66kv",
        Loading(source_scale=0.5, load_angle_deg=22.029),
        None,
        Events(angle=175.01, broken=[{"on": "parallel", "at": 0.04798, "phases": "B"}]),
    ),
    "an open phase has no voltage, and its load looks capacitive": (
        "radial-400kv",
        Loading(source_scale=0.5),
        None,
        Events(angle=288.03, broken=[{"on": "behind", "at": 0.56883, "phases": "B"}]),
    ),
    "a slip lowers the voltage slowly": (
        "weak-tie",
        Loading(source_scale=3, remote_source_scale=0.5, load_angle_deg=-22.253),
        None,
        Events(angle=346.6, swing={"slip_hz": -2.1418}),
    ),
    "a CVT errs by more than a small plant drops along the line": (
        "small-plant-110kv",
        Loading(source_scale=3),
        Fault("BC", "a", angle=177.083),
        Events(),
    ),
    "an island's voltage turns away from the memory": (
        "lightly-loaded-plant-230kv",
        Loading(),
        None,
        Events(angle=120.52, switching=LOST_SOURCE),
    ),
    "in a deep sag the voltage follows the plant's current": (
        "plant-500kv",
        Loading(source_scale=0.5),
        Fault("ABC", "a", rf=1.0133, angle=64.26, arc_m=1.6714),
        Events(),
    ),
    "far along the R axis a small error in angle overreaches": (
        "feeder-110kv",
        Loading(remote_source_scale=0.5),
        Fault("ABC", "beyond", 0.78954, 38.339, 189.71),
        cleared(("beyond:d", 48.573), ("beyond:b", 95.381)),
    ),
    "a plant's infeed turns a three-phase fault's resistance": (
        "weak-grid-400kv",
        Loading(remote_source_scale=3),
        Fault("ABCG", "a", rf=43.662, angle=298.18),
        Events(),
    ),
    "the fast element must drop out with its starter": (
        "ringing-500kv",
        Loading(),
        Fault("CA", "behind", 0.89857, angle=162.59),
        cleared(("behind:a", 49.833), ("behind:c", 62.812)),
    ),
    "negative-sequence power passes through to a load": (
        "radial-double-132kv",
        Loading(remote_source_scale=0.5),
        Fault("AB", "parallel", 0.89261, angle=152.47),
        Events(),
    ),
}
TRANSDUCERS = {"vt.kind": "cvt", "vt.damping": "active", "ct.kind": "saturating_ct", "ct.remanence": 0.6}


@pytest.mark.long
@pytest.mark.parametrize("scheme", ["pott", "dcb"])
@pytest.mark.parametrize("cause", CASES)
def test_neither_end_trips(scheme, cause):
    network, loading, fault, events = CASES[cause]
    settings = {f"transducers.{name}": value for name, value in TRANSDUCERS.items()}
    relay = Relay(scheme, NETWORKS / f"{network}.toml", settings=settings, loading=loading)
    result = relay.simulate(fault, events=events, duration_ms=290)
    assert (result.tripped_by, result.remote.tripped_by) == (None, None)
