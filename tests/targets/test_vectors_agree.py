"""`build` holds its test vectors to the interpreter: a miscompiled stage is refused, and rounding is not."""

import re

import numpy as np
import pytest

from relayfw import InputError, Relay, Stage, build, setting, state
from relayfw.backend import FLOAT32, Firmware, compiler
from relayfw.runtime.tick_code import TickCode
from relayfw_targets.fixed_point.quantise import Quantiser
from target_helpers import every_scheme, few_samples, on_any_c67x

pytestmark = pytest.mark.skipif(not compiler(), reason="needs a C compiler")


@pytest.fixture(autouse=True)
def _model_only(monkeypatch):
    monkeypatch.setenv("RELAYFW_C6X_CC", "none")


class Smoothed(Stage):
    mean: float = state(0.0)

    def step(self, x: float) -> float:
        self.mean = 0.75 * self.mean + 0.25 * abs(x)
        return self.mean


class SlightlyOff(Smoothed):
    def step(self, x: float) -> float:
        self.mean = 0.75 * self.mean + 0.2502 * abs(x)
        return self.mean


class Above(Stage):
    level: float = setting(1000.0)

    def step(self, x: float) -> bool:
        return x > self.level


class Below(Above):
    def step(self, x: float) -> bool:
        return x < self.level


class OnTheEdge(Stage):
    """The sum reaches 1, which is above the level in float64 but is the level itself in float32."""

    total: float = state(0.0)

    def setup(self, ctx):
        # Jitter has to reach numbers however they are held.
        self.layers = [("first", np.full(2, 0.03125))]

    def step(self, x: float) -> bool:
        self.total += self.layers[0][1].sum()
        return self.total > 0.99999999


class Overflowing(Stage):
    def step(self, x: float) -> float:
        return x * 1e30 * x * 1e30 * 1e-30 * 1e-30


def relay_of(target, smooth=Smoothed, high=Above):
    stages = {
        "adc": {"kind": "adc", "in.x": "terminal.i[0]", "rate_hz": 800},
        "smooth": {"kind": smooth, "in.x": "adc"},
        "high": {"kind": high, "in.x": "smooth"},
    }
    return Relay({"stage": stages, "output": {"trip": "high"}}, "moose-400kv", target)


def rewrite_float32(monkeypatch, old, new):
    source = Firmware.source.func
    wrong = property(lambda self: re.sub(old, new, source(self)) if self.dialect is FLOAT32 else source(self))
    monkeypatch.setattr(Firmware, "source", wrong)


@pytest.mark.parametrize("target", ["dsk", "tms32010"])
@pytest.mark.parametrize("wrong", [{"smooth": SlightlyOff}, {"high": Below}], ids=["a number", "a bool"])
def test_a_stage_translated_from_other_code_is_refused(tmp_path, target, wrong):
    [name], relay = wrong, relay_of(target)
    object.__setattr__(relay.plan.graph.nodes[name], "kernel", relay_of("sim", **wrong).plan.graph.nodes[name].kernel)
    with pytest.raises(InputError, match=rf'stage "{name}".*on sample \d+ .*has miscompiled it'):
        build(relay, tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_a_mistake_in_the_targets_c_alone_is_refused(tmp_path, monkeypatch):
    rewrite_float32(monkeypatch, r"0\.25f", "0.2502f")
    with pytest.raises(InputError, match=r'stage "smooth".* in float32 C but'):
        build(relay_of("dsk"), tmp_path)


def test_a_stage_that_is_called_out_of_turn_is_refused(tmp_path, monkeypatch):
    call_lines = TickCode.call_lines
    monkeypatch.setattr(TickCode, "call_lines", lambda self, slots, *rest: call_lines(self, slots[::-1], *rest))
    with pytest.raises(InputError, match='stage "high"'):
        build(relay_of("dsk"), tmp_path)


def test_words_that_do_not_follow_the_python_are_warned_of(tmp_path, monkeypatch):
    assert not any("more than rounding" in each for each in build(relay_of("tms32010"), tmp_path).warnings)
    literal = Quantiser._literal
    monkeypatch.setattr(Quantiser, "_literal", lambda self, number: literal(self, 0.125 if number == 0.25 else number))
    assert any(
        '"smooth"' in each and "more than rounding" in each for each in build(relay_of("tms32010"), tmp_path).warnings
    )


def test_numbers_too_large_for_float32_are_refused(tmp_path):
    with pytest.raises(InputError, match=r"is inf in float32 C .* do not fit float32"):
        build(relay_of("dsk", smooth=Overflowing), tmp_path)


def test_a_crossing_that_rounding_moves_is_no_mistake(tmp_path):
    first_ticks = [np.argmax(relay_of(each, high=OnTheEdge).simulate().signal("high")) for each in ("python", "dsk")]
    assert first_ticks[1] == first_ticks[0] + 1
    assert build(relay_of("dsk", high=OnTheEdge), tmp_path).files


@pytest.mark.long
def test_a_misfit_that_is_the_root_of_a_small_difference_is_no_mistake(tmp_path):
    assert build(on_any_c67x("modal-secure"), tmp_path).files


@pytest.mark.parametrize("scheme", every_scheme(quick="mho"))
def test_no_shipped_scheme_raises_an_alarm_at_its_far_end_and_reach(tmp_path, scheme):
    relay = on_any_c67x(scheme, few_samples(scheme))
    end = "remote" if relay.plan.two_ended else "local"
    assert build(relay, tmp_path, fault=relay.default_fault(type="BC", at=0.8, angle=0), end=end).files
