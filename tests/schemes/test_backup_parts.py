"""The overcurrent, voltage and broken-conductor parts."""

import math
from functools import cache

import numpy as np
import pytest

from phasor_waveforms import injected, operated, phases
from relayfw import Events, Fault, InputError, Relay
from shared_data import ROOT

# Of parallel-230kv.
VOLTS = 230e3 * math.sqrt(2 / 3)
BASE_A = VOLTS / math.sqrt(0.42 / 2.75e-6)
LINE_OHM, LINE_ZERO_OHM = 3.5 + 42j, 30 + 115j
LOAD = phases(VOLTS), phases(BASE_A)
SETTLING_MS = 25


@cache
def backup(network=None, **settings):
    settings = {name.replace("__", "."): value for name, value in settings.items()}
    return Relay(ROOT / "examples/backup.toml", network, settings=settings)


def after(v, i, duration_ms, **settings):
    return backup(**settings).run(injected(LOAD, (v, i), duration_ms))


def standard_ms(multiplier, multiple):
    return 1e3 * multiplier * 0.14 / (multiple**0.02 - 1)


def ahead(result):
    return {name for name in ("earth", "negative") if result.signal(f"directional.{name}_ahead").any()}


def earth_fault(source_ohm, zero_ohm, size_a=BASE_A):
    """What a relay measures with these impedances behind it. Negative ones are ahead, for a fault behind it."""
    i = -1j * size_a
    return phases(0.8 * VOLTS, -source_ohm * i, -zero_ohm * i), phases(BASE_A + i, i, i)


def test_51_follows_its_curve_on_the_largest_phase():
    result = after(
        LOAD[0],
        phases(BASE_A) * [1, 8, -7],
        2400,
        overcurrent__earth_on=False,
        directional__earth_on=False,
        directional__negative_on=False,
        overcurrent__phase_multiplier=0.2,
    )
    assert 0 < result.trip_ms - standard_ms(0.2, 2) < SETTLING_MS
    assert (result.tripped_by, list(operated(result))) == ("overcurrent.phase", ["51"])


def test_the_earth_and_negative_elements_follow_their_curves():
    times = operated(after(*earth_fault(20j, 30j), 3100))
    assert 0 < times["51N"] - standard_ms(1, 10) < SETTLING_MS
    assert 0 < times["67NT"] - 50 - standard_ms(1, 30) < SETTLING_MS
    assert 0 < times["67QT"] - 50 - standard_ms(1, 10) < SETTLING_MS


def test_a_curve_is_chosen_inside_the_part_and_a_short_run_says_that_it_was_timing(cli):
    chosen = "--set", "overcurrent.earth.curve=definite", "--set", "overcurrent.earth_multiplier=0.05"
    short = cli("run", ROOT / "examples/backup.toml", "--duration-ms", 40, "--rf", 50, *chosen).out
    assert "51N picked up at" in short
    assert "was still timing its curve" in " ".join(short.split())
    assert "--duration-ms" not in short
    assert 50 < cli("run", ROOT / "examples/backup.toml", *chosen, "--json").json["trip_ms"] < 60


@pytest.mark.parametrize("network", ["parallel-230kv", "compensated-500kv", "composite-33kv"])
def test_50_does_not_reach_past_the_line(network):
    relay = backup(network)
    for bus in (relay.network.local_bus, relay.network.remote_bus):
        assert not any(relay.simulate(Fault(kind, on=bus, angle=0)).trip for kind in ("ABC", "AG"))


def test_50_trips_at_once_above_what_can_pass_through_the_line():
    most_a = 2 * VOLTS / abs(LINE_OHM)
    assert not after(LOAD[0], phases(0.9 * most_a), 100).trip
    result = after(LOAD[0], phases(1.1 * most_a), 100)
    assert (result.tripped_by, result.trip_ms < 30) == ("overcurrent.instant", True)


@pytest.mark.long
def test_each_element_can_be_switched_off():
    state = phases(VOLTS) * [0.2, 1.3, 1], phases(BASE_A) * [30 * np.exp(-1.4j), 0, 1]
    quick = {"voltage__under_ms": 50, "voltage__over_ms": 50, "conductor__delay_ms": 50}
    switches = {
        "50": "overcurrent__instant_on",
        "51": "overcurrent__phase_on",
        "51N": "overcurrent__earth_on",
        "67NT": "directional__earth_on",
        "67QT": "directional__negative_on",
        "27": "voltage__under_on",
        "59": "voltage__over_on",
        "46BC": "conductor__on",
    }
    for element, switch in switches.items():
        assert set(operated(after(*state, 2000, **quick, **{switch: False}))) == switches.keys() - {element}


def test_67_tells_ahead_from_behind():
    assert ahead(backup().simulate(Fault("BG", at=0.9, rf=100), duration_ms=120)) == {"earth", "negative"}
    assert ahead(backup().simulate(Fault("BC", at=0.9), duration_ms=120)) == {"negative"}
    for kind in ("AG", "BC", "BCG"):
        result = backup().simulate(Fault(kind, on="bus1"), duration_ms=120)
        assert not ahead(result)
        assert result.signal("directional.reverse")[-1]


@pytest.mark.parametrize("angle_deg", range(0, 360, 30))
def test_67_holds_whatever_the_angle_of_a_plants_negative_sequence(angle_deg):
    plant_ohm = 250 * np.exp(1j * np.radians(angle_deg))
    # At the grid's end, a fault behind the relay draws the plant's I2 through the line.
    i2 = -0.4 * VOLTS / (LINE_OHM + plant_ohm)
    assert not ahead(after(phases(0.6 * VOLTS, 0.4 * VOLTS), phases(-BASE_A, -i2), 120))
    assert not ahead(after(*earth_fault(-LINE_OHM - plant_ohm, -LINE_ZERO_OHM - 35j, 0.4 * BASE_A), 120))
    # At the plant's end, its transformer still shows an earth fault on the line.
    assert ahead(after(*earth_fault(plant_ohm, 35j, 0.4 * BASE_A), 120)) == {"earth"}


def test_67n_ignores_a_current_that_another_line_induces():
    assert not ahead(after(phases(VOLTS, zero=-30j * BASE_A), phases(BASE_A, zero=BASE_A), 120))


@pytest.mark.parametrize("fault", [Fault("AG"), Fault("BCG", at=0.2), Fault("CG", at=0.9, rf=25)])
def test_67n_sees_earth_faults_from_a_plants_end(fault):
    assert "earth" in ahead(backup("plant-230kv").simulate(fault, duration_ms=120))


def test_a_plant_does_not_turn_a_fault_behind_the_grids_end_round():
    relay = Relay(ROOT / "examples/backup.toml", "plant-230kv", protect="main:grid")
    for kind in ("AG", "BC", "CAG", "ABC"):
        assert not ahead(relay.simulate(Fault(kind, on="grid", rf=2), duration_ms=200))


def test_67_ignores_the_unbalance_of_a_saturated_ct():
    state = phases(0.5 * VOLTS), phases(5j * BASE_A) * [0.5, 1, 1]
    assert not ahead(after(*state, 120))
    assert ahead(after(phases(0.5 * VOLTS, 1, 1), state[1], 120, directional__least_ohm=0))


def test_the_curves_outlast_the_longest_dead_time_of_a_pole_at_the_other_end():
    relay = Relay(ROOT / "examples/backup.toml", "plant-230kv", protect="main:grid")
    switching = [{"breaker": "remote", "action": "open", "poles": "A"}]
    result = relay.simulate(events=Events(switching=switching), duration_ms=1300)
    assert (ahead(result), result.trip) == ({"earth", "negative"}, False)


def test_load_with_a_pole_open_starts_nothing():
    def picked_up(**settings):
        switching = [{"breaker": "local", "action": "open", "poles": "B"}]
        switching += [{"breaker": "local", "action": "close", "poles": "B", "time_ms": 200}]
        result = backup(**settings).simulate(events=Events(switching=switching), duration_ms=400)
        return {each.name for each in result.elements() if each.picked_up_ms is not None}

    assert picked_up() <= {"OPEN", "52_FAILED"}
    assert picked_up(breaker__on=False) >= {"51N", "46BC"}


def test_27_and_59_time_from_their_levels_in_each_phase():
    assert not operated(after(phases(VOLTS) * [0.72, 1.18, 1], LOAD[1], 3100))
    result = after(phases(VOLTS) * [0.68, 1.22, 1], LOAD[1], 3100)
    assert operated(result) == pytest.approx({"27": 3015, "59": 2015}, abs=15)
    assert {each.name: each.members for each in result.elements() if each.members} == {"27": ("VA",), "59": ("VB",)}


def test_59_keeps_timing_while_the_voltage_ripples_about_its_level():
    state = phases(1.205 * VOLTS), LOAD[1]
    assert "59" in operated(backup().run(injected(state, state, 2100, offset_hz=1)))
    assert "59" not in operated(backup(voltage__reset_ratio=1).run(injected(state, state, 2100, offset_hz=1)))


def test_a_broken_conductor_is_named_and_other_unbalance_is_not():
    relay = backup(conductor__delay_ms=100)
    result = relay.simulate(events=Events(broken=[{"at": 0.8, "phases": "C"}]), duration_ms=200)
    assert (result.tripped_by, result.reason()[:2]) == ("conductor.broken", "IC")
    assert not relay.simulate(events=Events(broken=[{"on": "parallel"}]), duration_ms=200).trip
    assert not relay.simulate(Fault("AG", on="bus2", rf=30), duration_ms=200).trip


def test_a_setting_out_of_range_is_refused():
    with pytest.raises(InputError, match=r"voltage\.over_v"):
        backup(voltage__over_v="0.9 pu")
