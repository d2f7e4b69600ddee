"""The time-domain scheme on simulated events."""

from dataclasses import replace
from functools import cache
from statistics import median

import numpy as np
import pytest

from relayfw import Events, Fault, Relay, Terminal, load_network, simulate, sweep
from relayfw.grid.events import Harmonic, LaterFault, Noise, Swing, Switching
from relayfw.grid.fault import FAULT_TYPES
from relayfw.grid.network import Named
from relayfw.grid.vary import with_sir

FIVE = ["composite-33kv", "dorsey-500kv", "moose-400kv", "parallel-230kv", "spc-230kv"]
SEVEN = [*FIVE, "double-circuit-400kv", "compensated-500kv"]
POOR_TRANSDUCERS = {
    "transducers.vt.kind": "cvt",
    "transducers.vt.damping": "active",
    "transducers.ct.kind": "saturating_ct",
    "transducers.ct.knee_v": 200,
    "transducers.ct.remanence": [0.7, -0.7, 0.3],
}
NO_CHANNEL = {"channel.loss": 1}

usual = cache(lambda: Relay("time-domain"))


def either_trips(result):
    return result.trip or result.remote.trip


def switch(breaker, action):
    return Switching(breaker=breaker, action=action)


@pytest.mark.parametrize("kind", FAULT_TYPES)
def test_both_ends_trip_for_each_type_with_its_phases_and_poles(kind):
    for fault in (Fault(kind, at=0.02, rf=100, angle=0), Fault(kind, at=0.7, angle=135)):
        result = usual().simulate(fault)
        for end in (result.local, result.remote):
            assert (end.tripped_by, end.phases) == ("pilot", fault.phases)
            assert end.poles == (fault.phases if len(fault.phases) == 1 else "ABC")
            assert 1 < end.trip_ms < 5


def test_the_channels_delay_adds_to_the_trip_time():
    slow = Relay("time-domain", settings={"channel_ms": 6}).simulate()
    assert slow.trip_ms - usual().simulate().trip_ms == pytest.approx(5)


def test_it_fits_the_dsk_with_a_quarter_to_spare():
    budget = Relay("time-domain", "dorsey-500kv", "dsk").budget.as_json()
    assert budget["cycles_worst"] < 0.75 * budget["cycles_available"]


@pytest.mark.long
@pytest.mark.parametrize(
    "channel", [{"channel_ms": 6, "channel.asymmetry_ms": 10}, {"channel.loss": 0.3}], ids=["asymmetry", "loss"]
)
def test_a_bad_channel_neither_trips_it_nor_stops_it(channel):
    relay = Relay("time-domain", settings=channel)
    inside = relay.simulate(Fault("BG", at=0.8, rf=50))
    assert inside.tripped_by == inside.remote.tripped_by == "pilot"
    for on in ("bus1", "bus2", "parallel"):
        assert not either_trips(relay.simulate(Fault("ABC", on, at=0.9, angle=0)))


def test_the_zone_trips_a_near_fault_when_the_channel_fails_with_it():
    result = Relay("time-domain", settings={"channel.outage_from_ms": 0}).simulate(Fault("CG", at=0.2))
    assert (result.tripped_by, result.phases, result.remote.trip) == ("zone.element", "C", False)


@pytest.mark.parametrize(
    "events",
    [
        Events(switching=[switch("local", "open")]),
        Events(switching=[switch("line.parallel", "open")]),
        Events(opened=["line"], switching=[switch("remote", "close")]),
        Events(swing=Swing(slip_hz=4)),
        Events(
            frequency_offset_hz=-2,
            harmonics=[Harmonic(order=5, magnitude_pu=0.05)],
            noise=Noise(voltage_pu=0.03, current_pu=0.03),
        ),
    ],
    ids=["own breaker", "other line", "energising", "pole slip", "distortion"],
)
def test_what_is_no_fault_does_not_trip(events):
    assert not either_trips(usual().run(simulate(usual().network, None, events=events, duration_ms=300)))


def test_a_current_reversal_does_not_trip():
    events = Events().opening("line.parallel:bus2", 30).opening("line.parallel:bus1", 70)
    assert not either_trips(usual().run(simulate(usual().network, Fault("AG", "parallel", 0.95), events=events)))


def test_a_series_event_is_forward_at_both_ends_and_does_not_trip():
    # Bypassing a series capacitor is a voltage in the line: the ends change as for a fault, but in opposite senses.
    load, fault = (simulate(usual().network, each) for each in (None, Fault("ABC")))
    opposite = Terminal(fault.remote.time_s, 2 * load.remote.vi - fault.remote.vi)
    result = usual().run(replace(fault, remote=opposite))
    assert all(result.signal("direction.energy.forward", end).any() for end in ("local", "remote"))
    assert not result.signal("pilot").any()


def test_a_fault_that_follows_an_external_one_trips_its_own_phase():
    events = Events(faults=[LaterFault(time_ms=12, type="BG", at=0.4)])
    result = usual().run(simulate(usual().network, Fault("AG", "parallel", 0.9), events=events))
    assert (result.tripped_by, result.phases, result.remote.phases) == ("differential.phase", "B", "B")
    assert 12 < result.trip_ms < 12 + 25


def test_a_fault_that_grows_slowly_under_load_trips_its_own_pole():
    # At 2000 ohms the front is under the pickup.
    result = usual().simulate(Fault("CG", at=0.6, rf=2000, final_rf=350, fall_ms=500), duration_ms=600)
    for end in (result.local, result.remote):
        assert (end.tripped_by, end.phases, end.poles) == ("differential.ground", "C", "C")


def test_a_ct_that_an_offset_saturates_at_a_small_current_does_not_trip():
    relay = Relay("time-domain", "moose-400kv", settings=POOR_TRANSDUCERS)
    weak = with_sir(relay.network, local=2.7, remote=2.7)
    result = relay.run(simulate(weak, Fault("ABC", "m", angle=0), duration_ms=200))
    assert result.signal("differential.residuals").any()
    assert not either_trips(result)


def test_one_open_pole_does_not_bring_out_the_others():
    result = usual().simulate(Fault("BG", at=0.3, arc_m=3), duration_ms=300, breaker_ms=30)
    assert sorted((each.end, each.pole) for each in result.breakers) == [("local", "B"), ("remote", "B")]


@pytest.mark.parametrize("poles", ["A", "ABC"])
def test_the_parallel_line_reclosing_onto_its_fault_does_not_trip(poles):
    times_ms = {"open": 40, "close": 200}
    steps = [Switching(breaker="line.parallel", action=each, time_ms=times_ms[each], poles=poles) for each in times_ms]
    fault = Fault("AG", "parallel", 0.9)
    assert not either_trips(usual().simulate(fault, events=Events(switching=steps), duration_ms=350))


def test_energising_onto_a_fault_trips():
    events = Events(opened=["line"], switching=[switch("local", "close")])
    assert usual().run(simulate(usual().network, Fault("AB", at=0.9), events=events)).phases == "AB"


def test_a_reversed_ct_does_not_trip_on_load():
    load = simulate(with_sir(usual().network, local=0.1, remote=0.1), None)
    reversed_ct = Terminal(load.remote.time_s, load.remote.vi * [1, 1, 1, -1, -1, -1])
    assert not either_trips(usual().run(replace(load, remote=reversed_ct)))


@pytest.mark.long
@pytest.mark.parametrize("channel", [{}, NO_CHANNEL], ids=["channel", "no channel"])
def test_deep_ct_saturation_does_not_trip(channel):
    relay = Relay("time-domain", "moose-400kv", settings=POOR_TRANSDUCERS | channel)
    for sir in (0.05, 0.8, 2.7):
        network = with_sir(relay.network, local=sir, remote=sir)
        for angle in range(0, 360, 30):
            assert not either_trips(relay.run(simulate(network, Fault("ABC", "m", angle=angle))))


def test_capacitors_and_reactors_that_it_was_not_told_of_do_not_trip():
    real = load_network("compensated-500kv")
    told = replace(real, series_capacitors=Named({}), reactors=Named({}))
    larger = Named({"middle": replace(real.series_capacitors["middle"], x_ohm=74.0, at=0.0, protective_level_kv=None)})
    alone = Relay("time-domain", told, settings=NO_CHANNEL)
    for angle in range(0, 180, 20):
        waveforms = simulate(replace(real, series_capacitors=larger), Fault("ABC", "bus2", angle=angle), duration_ms=25)
        assert not either_trips(alone.run(waveforms))
    closing = Events(switching=[switch("reactor.bus1", "close")], angle=0)
    assert not either_trips(Relay("time-domain", told).run(simulate(real, None, events=closing)))


def swept(network, study=None, **options):
    rows = list(sweep("time-domain", network, study, **options))
    assert [row.repeat for row in rows if row.status in ("false_trip", "failed")] == []
    return rows


@pytest.mark.long
def test_twenty_thousand_faults_on_five_networks():
    inside = [row for network in FIVE for row in swept(network, cases=4000, seed=0) if row.internal]
    times_ms = [row.trip_ms for row in inside if row.trip]
    wrong = sum(bool(row.wrong_phase) for row in inside)
    print(len(times_ms), "of", len(inside), "median, 99 %, worst", np.percentile(times_ms, [50, 99, 100]), wrong)
    assert len(times_ms) >= 0.999 * len(inside)
    assert median(times_ms) < 3
    assert wrong <= 0.001 * len(inside)


@pytest.mark.long
@pytest.mark.parametrize("network", SEVEN)
def test_the_security_study_has_no_false_trip(network):
    rows = swept(network, "security")
    assert all(row.trip for row in rows if row.group == "internal")


@pytest.mark.long
@pytest.mark.parametrize("network", ["dorsey-500kv", "compensated-500kv"])
def test_with_no_channel_the_zone_underreaches_at_any_sir(network):
    rows = swept(network, "sir", cases=600, settings=NO_CHANNEL)
    reached = [row.position for row in rows if row.local_ms is not None]
    assert 0.4 < max(reached) < 0.8
