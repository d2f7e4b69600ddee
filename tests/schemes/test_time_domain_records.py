"""The time-domain scheme on what real relays recorded."""

from dataclasses import replace
from statistics import median

import numpy as np
import pytest

from public_events import event, relay_for, replay
from relayfw import Terminal
from relayfw.grid.quantities import system_data
from shared_data import needs_shared

pytestmark = needs_shared

INTERNAL = ["cg-83pct-zero-angle", "cg-50pct", "ag-17pct", "abc-83pct", "ag-17pct-200ohm", "ag-17pct-25ohm"]
OTHERS = [
    "parallel-line-ground",
    "remote-bus-ground",
    "local-bus-ground",
    "parallel-line-abc",
    "remote-bus-abc",
    "capacitor-insertion",
    "transformer-inrush",
]
FIELD_INCEPTION_MS = {"bg-2016": -39, "cag-2019": -12, "ag-2020": -6}


def t400l(name):
    return replay("time-domain", name, "dsk", channel_ms=0.1)


def run(name, waveforms):
    return relay_for("time-domain", name, "dsk", channel_ms=0.1).run(waveforms)


@pytest.mark.parametrize("name", INTERNAL)
def test_an_internal_fault_trips_both_ends_with_the_right_phases(name):
    phases = event(name)["phases"]
    for end in (t400l(name).local, t400l(name).remote):
        assert (end.trip, end.phases, end.poles) == (True, phases, phases if len(phases) == 1 else "ABC")


@pytest.mark.parametrize("name", OTHERS)
def test_no_other_event_trips_with_the_channel_or_without(name):
    result = t400l(name)
    assert not result.trip
    assert not result.remote.trip
    for end in (result.waveforms.local, result.waveforms.remote):
        assert not run(name, replace(result.waveforms, local=end, remote=None)).trip


def test_the_median_trip_is_no_later_than_the_t400ls():
    ours = [end.trip_ms for name in INTERNAL for end in (t400l(name).local, t400l(name).remote)]
    theirs = [event(name)[f"relay_{end}_ms"] for name in INTERNAL for end in ("local", "remote")]
    assert median(ours) <= median(float(each) for each in theirs if each)


def test_a_near_fault_trips_with_no_remote_record():
    result = run("ag-17pct", replace(t400l("ag-17pct").waveforms, remote=None))
    assert (result.tripped_by, result.phases) == ("zone.element", "A")


@pytest.mark.long
@pytest.mark.parametrize("name", FIELD_INCEPTION_MS)
def test_a_field_fault_trips_after_it_began_and_before_the_real_relays(name):
    result, row = replay("time-domain", name), event(name)
    for end, theirs in ((result.local, row["relay_local_ms"]), (result.remote, row["relay_remote_ms"])):
        assert FIELD_INCEPTION_MS[name] < end.trip_ms < float(theirs)
        assert end.phases == row["phases"]


@pytest.mark.parametrize(
    ("noise_pu", "offset_hz", "keep", "late_ms"), [(0.01, 0, 1, 0), (0, 2, 1, 0), (0.005, -1, 10, 0), (0, 0, 5, 3)]
)
def test_worse_recordings_of_the_same_events_give_the_same_answers(noise_pu, offset_hz, keep, late_ms):
    rng = np.random.default_rng(0)
    system = system_data(relay_for("time-domain", INTERNAL[0], "dsk", channel_ms=0.1).network)
    sigma = noise_pu * np.repeat([system.voltage_base_v, system.current_base_a], 3)

    def worse(end, late_s):
        time_s, vi = end.time_s[:2000:keep], end.vi[:2000:keep]
        return Terminal(time_s * 60 / (60 + offset_hz) + late_s, vi + sigma * rng.normal(size=vi.shape))

    for name in INTERNAL + OTHERS:
        clean = t400l(name).waveforms
        result = run(name, replace(clean, local=worse(clean.local, 0), remote=worse(clean.remote, late_ms / 1e3)))
        assert [result.phases, result.remote.phases] == [event(name)["phases"] or None] * 2, name
