"""The whole line relay on what real recorders saw."""

import pytest

from public_events import PUBLIC
from relayfw import Relay
from shared_data import needs_shared

pytestmark = [needs_shared, pytest.mark.long]

PHASES = {
    "ag-36km": "A",
    "ag-methods-disagree": "A",
    "ag-growing": "A",
    "bg-near-far-end": "B",
    "ag-high-resistance": "A",
    "through-fault": None,
}


@pytest.mark.parametrize("name", PHASES)
def test_both_ends_trip_the_faulted_phase_before_the_real_line_opened_or_else_hold(name):
    folder = PUBLIC / "events"
    relay = Relay("line-relay", folder / f"{name}.toml")
    result = relay.replay(folder / f"{name}-local.ZIC", folder / f"{name}-remote.ZIC")
    assert [(end.trip, end.phases) for end in (result.local, result.remote)] == [(bool(PHASES[name]), PHASES[name])] * 2
    if name == "ag-high-resistance":
        assert max(result.trip_ms, result.remote.trip_ms) < 130
