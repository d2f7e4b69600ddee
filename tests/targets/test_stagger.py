"""A staggered relay computes what it would have anyway, no later than its plan says."""

import random

import numpy as np
import pytest

from relayfw import Relay
from small_schemes import current_step, write

RATE_HZ = 4800
FRONT = f"""
[scheme]
network = "moose-400kv"
[stage.adc]
kind = "adc"
in.x = "terminal.i"
rate_hz = {RATE_HZ}
"""


def stage(name, kind, inputs, **settings):
    lines = [f"[stage.{name}]", f'kind = "{kind}"', *(f"in.{port} = {wire!r}" for port, wire in inputs.items())]
    return "\n".join([*lines, *(f"{key} = {value}" for key, value in settings.items())]) + "\n"


def detector(name, source, level=5000):
    """Enough work at a slow rate to be worth spreading."""
    return (
        stage(f"{name}_dft", "dft", {"x": source})
        + stage(f"{name}_offset", "mimic", {"x": f"{name}_dft"})
        + stage(f"{name}_high", "threshold", {"x": f"{name}_offset"}, level=level)
        + stage(name, "any", {"x": f"{name}_high"})
    )


def pair(folder, stages, trip, extra_delay_ms, target="python"):
    text = f'{FRONT}{stages}[output]\ntrip = "{trip}"\n'
    plain = Relay(write(folder, text, "plain.toml"), target=target)
    text += f"[schedule]\nextra_delay_ms = {extra_delay_ms}\n"
    return plain, Relay(write(folder, text, "staggered.toml"), target=target)


def after_inception(result, name):
    return result.signal(name)[result.time_ms() >= 0]


SLOW = stage("slow", "decimate", {"x": "adc"}, factor=8)


@pytest.mark.parametrize("target", ["python", "sim"])
def test_each_stage_gives_the_same_values_later_by_its_phase(tmp_path, target):
    stages = SLOW + stage("late", "delay", {"x": "a_dft"}) + detector("a", "slow") + detector("b", "slow", 9000)
    stages += stage("either", "or", {"a": "a", "b": "b"})
    plain, staggered = pair(tmp_path, stages, "either", 2, target)
    expected, result = (each.run(current_step(1000, 8000)) for each in (plain, staggered))
    assert len({slot.phase for slot in staggered.plan.slots.values()}) > 2
    for name, slot in staggered.plan.slots.items():
        values = after_inception(result, name)[slot.phase :]
        np.testing.assert_allclose(values, after_inception(expected, name)[: len(values)], atol=1e-6, err_msg=name)
    assert result.trip_ms == pytest.approx(expected.trip_ms + staggered.plan.extra_delay_ms)
    assert result.tripped_by == expected.tripped_by


def test_fast_logic_never_sees_half_of_a_sample(tmp_path):
    """The two detectors are equal, so one without the other would be a false trip."""
    stages = SLOW + detector("a", "slow") + detector("b", "slow")
    stages += stage("held_a", "hold", {"x": "a"}) + stage("held_b", "hold", {"x": "b"})
    stages += stage("glitch", "and", {"a": "held_a", "block": "held_b"})
    _, staggered = pair(tmp_path, stages, "glitch", 2)
    result = staggered.run(current_step(1000, 8000))
    assert staggered.plan.delay_ticks > 0
    assert result.signal("held_a").any()
    assert not result.trip


def test_a_loop_runs_within_one_tick(tmp_path):
    stages = SLOW + detector("a", "slow") + stage("before", "delay", {"x": "sealed"})
    stages += stage("sealed", "or", {"a": "a", "b": "before"})
    _, staggered = pair(tmp_path, stages, "sealed", 2)
    assert staggered.plan.slots["sealed"].phase == staggered.plan.slots["before"].phase > 0


@pytest.mark.parametrize("seed", range(12))
def test_random_rates_keep_within_the_delay_that_is_allowed(tmp_path, seed):
    draw = random.Random(seed)
    first, second = draw.choice([(2, 4), (4, 2), (4, 3), (3, 2), (8, 2)])
    stages = stage("mid", "decimate", {"x": "adc"}, factor=first) + stage(
        "slow", "decimate", {"x": "mid"}, factor=second
    )
    stages += detector("a", "mid", 3000) + detector("b", "slow") + stage("b_mid", "hold", {"x": "b"}, factor=second)
    stages += stage("both", "and", {"a": "a", "b": "b_mid"}) + stage("fast", "hold", {"x": "both"})
    stages += stage("again", "decimate", {"x": "fast"}, factor=first * second)
    allowed_ms = draw.choice([0.3, 0.7, 1.5, 5])
    plain, staggered = pair(tmp_path, stages, draw.choice(["both", "fast", "again"]), allowed_ms)
    expected, result = (each.run(current_step(1000, 8000, cycles=2)) for each in (plain, staggered))
    assert 0 <= result.trip_ms - expected.trip_ms <= staggered.plan.extra_delay_ms + 1e-9 <= allowed_ms + 1e-9


def test_a_channel_delivers_the_same_samples(tmp_path):
    stages = SLOW + detector("a", "slow", 3000) + stage("link", "pilot_channel", {"x": "a"})
    stages += stage("both", "and", {"a": "a", "b": "link.received"})
    plain, staggered = pair(tmp_path, stages, "both", 2, "sim")
    expected, result = plain.simulate(), staggered.simulate()
    assert staggered.plan.delay_ticks > 0
    for end in ("local", "remote"):
        late_ms = getattr(result, end).trip_ms - getattr(expected, end).trip_ms
        assert late_ms == pytest.approx(staggered.plan.extra_delay_ms)


def test_it_lowers_the_worst_tick_and_says_what_that_costs(tmp_path, cli):
    text = '[scheme]\nextends = "hybrid"\n[schedule]\nextra_delay_ms = {}\n'
    paths = [write(tmp_path, text.format(ms), f"hybrid-{ms}.toml") for ms in (0, 1)]
    plain, staggered = (Relay(path, target="dsk").budget for path in paths)
    assert plain.extra_delay_ms == 0 < staggered.extra_delay_ms <= 1
    assert staggered.cycles_worst < 0.7 * plain.cycles_worst
    assert len(staggered.worst_tick_stages) < len(plain.worst_tick_stages)
    assert cli("graph", paths[1], "--json").json["extra_delay_ms"] == staggered.extra_delay_ms
    assert "delays a decision by up to" in cli("graph", paths[1]).out
    timings = [
        [(slot.period, slot.phase) for slot in Relay(paths[1], target=target).plan.slots.values()]
        for target in ("python", "sim", "dsk")
    ]
    assert timings[0] == timings[1] == timings[2]
