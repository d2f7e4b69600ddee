"""Stages that the target has never seen, which between them use the whole kernel subset."""

import cmath
import math
from typing import NamedTuple

import numpy as np
import pytest

import relayfw
from relayfw import Complexes, Floats, Ring, Stage, Terminal, Waveforms, setting, state
from relayfw.extension.registry import registry

TURNS = (1 + 0j, cmath.exp(2j), cmath.exp(4j))
VOLTS, AMPERES = 326_599.0, 1000.0


def first_above(values: Floats, level: float) -> int:
    for row in range(2):
        for k in range(3):
            if values[k] > level + row:
                return k
    return -1


def dead_band(x: float) -> float:
    if x > 0.0:
        if x > 0.25:
            return x - 0.25
    elif x < -0.25:
        return x + 0.25
    return 0.0


class Samples(NamedTuple):
    functions: Floats
    rounded: float
    first: int
    counted: int
    spun: complex
    ratios: Complexes
    mixed: float
    swapped: float


class Sampler(Stage):
    kind = "sampler"
    turn: complex = setting(0.6 + 0.8j)
    phasor: complex = state(1 + 0.5j)
    count: int = state(0)
    last: float = state(0.5)

    def remember(self, new: float, old: float) -> float:
        self.last = new
        return old

    def step(self, vi: Floats) -> Samples:
        x, y = vi[0] / VOLTS, vi[1] / VOLTS
        z = complex(x, y)
        values = np.array([math.sin(3 * x), math.cos(y), math.exp(x), math.log(3 + y), cmath.phase(z + 3), abs(z)])
        values[5] += math.copysign(x**2, y + 5) + dead_band(x) - (0.5 if x > 9 and y / x > 1 else 0.0)
        self.count = (self.count + 3) % 7
        self.phasor = self.phasor * self.turn * 0.5 + z
        ratios = np.zeros(3, complex)
        total = 0.0
        for k in range(3):
            ratios[k] = (z * TURNS[k]).conjugate() / (z + 4j)
            total += vi[2 * k] * (1 / AMPERES if k == 2 else 1 / VOLTS)
        swapped = self.remember(x, self.last)
        rounded = (
            math.floor(self.count * 0.75 - 2.1) + round(self.count / 2.5) + int(-1.3 * self.count) + self.count % 2.5
        )
        counted = (self.count << 4) // 3 - (self.count & 1)
        return Samples(values, rounded, first_above(values, 1.2), counted, self.phasor, ratios, total, swapped)


class Arrays(NamedTuple):
    hidden: Floats
    functions: Floats
    sizes: Floats
    spectrum: Complexes
    picked: Floats


class InNumpy(Stage):
    kind = "in_numpy"
    window: Floats = state()
    past: Ring = state()

    def setup(self, ctx):
        self.weights = np.random.default_rng(0).normal(size=(4, 3))
        self.window, self.past = np.zeros(4), Ring(5, np.zeros(3))

    def step(self, v: Floats) -> Arrays:
        x = v / VOLTS
        self.window = np.roll(self.window, 1)
        self.window[0] = x[0]
        change = x - self.past.push(x)
        functions = np.hstack((np.log10(2 + x), (2 + x) ** 1.5, np.clip(x, -0.5, 0.25), np.sinh(x), np.arcsin(x / 2)))
        sizes = np.array([np.linalg.norm(change), np.outer(x, change).T[1].mean(), np.diff(x).max(), np.median(x)])
        picked = np.where(x > 9, 0, np.maximum(x, 0)) + np.abs(x)[np.argmax(np.abs(x))]
        return Arrays(np.tanh(self.weights @ x), functions, sizes, np.fft.rfft(self.window), picked)


class Reached(NamedTuple):
    scaled: float
    inside: bool


class Zone(Stage):
    """Has none of the guards that a careful stage would."""

    kind = "careless_zone"

    def step(self, v: float, i: float, gain: float) -> Reached:
        scaled = gain * (v / i)
        return Reached(scaled, abs(scaled) < 0.5 or (v / i - 2 * v / i == 0.0 and v != 0.0))


PORTS = [*(f"sampler.{port}" for port in Samples._fields), *(f"arrays.{port}" for port in Arrays._fields)]
SCHEME = """\
[scheme]
network = "moose-400kv"

[stage.adc]
kind = "adc"
in.x = "terminal.vi"
rate_hz = 600

[stage.sampler]
kind = "sampler"
in.vi = "adc"

[stage.arrays]
kind = "in_numpy"
in.v = "adc[0:3]"

[stage.zone]
kind = "careless_zone"
in.v = "adc[0]"
in.i = "adc[3]"
in.gain = 0.001

[stage.change]
kind = "comb"
in.x = ["adc[0]", "adc[3]", "adc[1]"]

[stage.link]
kind = "pilot_channel"
in.x = "sampler.spun"

[stage.late]
kind = "delay"
in.x = "link.received"

[output]
trip = "zone.inside"
"""


@pytest.fixture(scope="module")
def relays(tmp_path_factory, roomy):
    path = tmp_path_factory.mktemp("scheme") / "strange.toml"
    path.write_text(SCHEME, encoding="utf-8")
    with pytest.MonkeyPatch.context() as patch:
        for stage in (Sampler, InNumpy, Zone):
            patch.setitem(registry().stages, stage.kind, stage)
        yield relayfw.Relay(path, target=roomy), relayfw.Relay(path, target="python")


@pytest.fixture(scope="module")
def results(relays):
    return [each.simulate(relayfw.Fault("ABG", at=0.37, rf=3, angle=21)) for each in relays]


def steady(volts, amperes):
    time_s = np.arange(-1024, 1024) / (512 * 50)
    terminal = Terminal(time_s, np.tile([volts] * 3 + [amperes] * 3, (len(time_s), 1)).astype(float))
    return Waveforms(terminal, terminal, 50.0)


@pytest.mark.parametrize("end", ["local", "remote"])
@pytest.mark.parametrize("name", [*PORTS, "adc", "change", "late"])
def test_every_signal_agrees_with_python(results, name, end):
    fixed, exact = (each.signal(name, end) for each in results)
    assert fixed.dtype == exact.dtype
    assert np.ptp(np.abs(exact)) > 0
    assert np.all(np.abs(fixed - exact) <= 0.005 * np.abs(exact).max(axis=0))


def test_volts_and_amperes_in_one_stage_get_binary_points_of_their_own(relays):
    points = relays[0].budget.binary_points
    assert points["change[0,2].out"] < points["change[1].out"]
    assert points["adc[0:3].out"] < points["adc[3:6].out"]


@pytest.mark.parametrize(("volts", "amperes", "expected"), [(0, 0, math.nan), (1e5, 0, math.inf), (-1e5, 0, -math.inf)])
def test_no_estimate_never_becomes_a_distance(relays, volts, amperes, expected):
    result = relays[0].run(steady(volts, amperes))
    np.testing.assert_array_equal(result.signal("zone.scaled"), expected)
    assert not result.trip


def test_a_ratio_that_overflows_stays_outside_the_zone_when_scaled_down(relays):
    result = relays[0].run(steady(4e5, 5))
    assert np.all(result.signal("zone.scaled") == math.inf)
    assert not result.trip
    assert any('"zone.quotient" saturated' in each for each in result.warnings)


def test_the_zone_does_trip_on_a_low_impedance(relays):
    result = relays[0].run(steady(1e5, 4000))
    assert result.trip
    np.testing.assert_allclose(result.signal("zone.scaled"), 0.025, rtol=0.05)


def test_the_c_is_clean(relays, check_export):
    check_export(relays[0].target, relays[0].plan)
