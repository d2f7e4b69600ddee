"""The transient directional comparison relay and its non-blocking variant."""

from functools import cache
from statistics import median

import pytest

from relayfw import Events, Fault, Relay, load_network, simulate
from relayfw.grid.events import LaterFault
from relayfw.grid.vary import with_source_scale
from relayfw.study.sweep import sweep

SCHEMES = ["directional", "directional-nonblocking"]
CVT = {"transducers.vt.kind": "cvt"}


@cache
def relay(scheme="directional", **settings):
    return Relay(scheme, settings=settings)


def ends(result):
    return result.local, result.remote


def check_table(result):
    for scheme in SCHEMES:
        rows = list(result.rows(scheme))
        assert [row.repeat for row in rows if row.status in ("false_trip", "failed")] == []
        internal = [row for row in rows if row.internal and row.rf <= 100]
        assert [row.repeat for row in internal if not row.trip] == []
        assert median(row.trip_ms for row in internal) < 5
        for row in internal:
            assert row.poles == (row.fault[0] if row.fault in ("AG", "BG", "CG") else "ABC"), row.repeat
            assert not row.wrong_phase, row.repeat


def test_a_sample_of_the_published_table():
    check_table(sweep(SCHEMES, study="directional", cases=60, jobs=1))


@pytest.mark.long
@pytest.mark.parametrize("settings", [{}, CVT], ids=["ideal", "cvt"])
def test_the_published_table(settings):
    result = sweep(SCHEMES, study="directional", settings=settings, jobs=1)
    assert result.cases >= 1584
    check_table(result)


def test_the_default_threshold_is_the_published_one():
    assert relay().plan.graph.nodes["direction"].settings["forward_w"] == pytest.approx(0.06e6, rel=0.01)


def test_a_fault_behind_one_end_is_reverse_there_and_forward_at_the_other():
    result = relay().simulate(Fault("BG", "behind"))
    said = [
        [result.signal(f"direction.{way}", end).any() for way in ("forward", "reverse")] for end in ("local", "remote")
    ]
    assert said == [[False, True], [True, False]]


def test_a_healthy_phase_does_not_block_a_front_that_crosses_both_thresholds_at_once():
    assert [end.poles for end in ends(relay().simulate(Fault("AG", at=0.25)))] == ["A", "A"]


def test_the_weak_end_option_trips_both_ends_when_one_has_no_infeed():
    network = with_source_scale(load_network("composite-33kv"), remote=1e6)
    waveforms = simulate(network, Fault("BG", at=0.5))
    assert not Relay("directional", network).run(waveforms).trip
    result = Relay("directional", network, settings={"weak_end": True}).run(waveforms)
    assert not result.signal("direction.started", "remote").any()
    assert [end.poles for end in ends(result)] == ["B", "B"]
    assert 10 < result.trip_ms < 15


def test_only_the_non_blocking_variant_sees_an_internal_fault_during_an_external_one():
    events = Events(faults=[LaterFault(time_ms=20, type="BG")])
    waveforms = simulate(relay().network, Fault("AG", "beyond", rf=20), events=events)
    assert not any(end.trip for end in ends(relay().run(waveforms)))
    for end in ends(relay("directional-nonblocking").run(waveforms)):
        assert end.poles == "B"
        assert 20 < end.trip_ms < 30


@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.parametrize("near_ms", [12, 45])
def test_current_reversal_does_not_trip(scheme, near_ms):
    events = Events().opening("line.parallel:bus2", near_ms).opening("line.parallel:bus1", near_ms + 40)
    result = relay(scheme, weak_end=True).simulate(Fault("ABC", "parallel", 0.95), events=events)
    assert not any(end.trip for end in ends(result))
