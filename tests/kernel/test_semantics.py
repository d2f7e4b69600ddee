"""What kernel code means: the same in Python, in float64 C and in float32 C, and what numpy says it should be."""

import cmath
import math
from itertools import product
from typing import NamedTuple

import numpy as np
import pytest

from relayfw import Complexes, Floats, InputError, Ints, Stage, setting, state
from relayfw.testing import check_stage, run_stage

MODES = ["python", "float64", "float32"]
SPECIAL = [0.0, -0.0, 1.0, -1.0, 2.5, -2.5, 7.0, -7.0, math.inf, -math.inf, math.nan]
ORDER = (2, 0, 1)


def pairs(values):
    return (np.array(each) for each in zip(*product(values, values), strict=True))


class Division(Stage):
    def step(self, a: float, b: float) -> Floats:
        scaled = a
        scaled /= b
        return np.array([a / b, scaled, min(a, b), max(a, b), float(a < b), float(a != b)])


@pytest.mark.parametrize("mode", MODES)
def test_division_by_zero_and_nan_follow_ieee(mode):
    a, b = pairs(SPECIAL)
    with np.errstate(all="ignore"):
        expected = [a / b, a / b, list(map(min, a, b)), list(map(max, a, b)), a < b, a != b]
    np.testing.assert_allclose(run_stage(Division, {"a": a, "b": b}, mode=mode).T, expected, rtol=1e-6)


class WholeDivision(Stage):
    def step(self, a: int, b: int) -> Ints:
        return np.array([a // b, a % b, a // 3, a % 3, a // -3, a >> 1, a << 2, a & 5, abs(a)])


@pytest.mark.parametrize("mode", MODES)
def test_ints_floor_as_in_python_and_give_zero_for_a_zero_divisor(mode):
    a, b = pairs(range(-7, 8))
    with np.errstate(all="ignore"):
        expected = [a // b, a % b, a // 3, a % 3, a // -3, a >> 1, a << 2, a & 5, abs(a)]
    np.testing.assert_array_equal(run_stage(WholeDivision, {"a": a, "b": b}, mode=mode).T, expected)


class RealDivision(Stage):
    def step(self, a: float, b: float) -> Floats:
        return np.array([a // b, a % b])


@pytest.mark.parametrize("mode", MODES)
def test_floats_floor_as_in_python(mode):
    a, b = pairs([0.0, 1.0, -1.0, 2.5, -2.5, 7.25, -7.25])
    with np.errstate(all="ignore"):
        np.testing.assert_allclose(run_stage(RealDivision, {"a": a, "b": b}, mode=mode).T, [a // b, a % b])


class Rounding(Stage):
    def step(self, x: float) -> Ints:
        return np.array([int(x), math.floor(x), math.ceil(x), round(x)])


@pytest.mark.parametrize("mode", MODES)
def test_conversions_to_int_round_as_in_python_and_saturate(mode):
    ordinary = [-2.5, -1.5, -1.25, -0.5, 0.0, 0.5, 1.5, 2.5, 2.75, 3.0]
    got = run_stage(Rounding, {"x": [*ordinary, math.nan, math.inf, -1e20]}, mode=mode).tolist()
    assert got[:-3] == [[int(x), math.floor(x), math.ceil(x), round(x)] for x in ordinary]
    assert got[-3:] == [[0] * 4, [2**31 - 1] * 4, [-(2**31)] * 4]


class Functions(Stage):
    def step(self, x: float, y: float) -> Floats:
        return np.array(
            [math.sqrt(x), math.sin(x), math.cos(x), math.exp(x), math.log(x), math.atan2(y, x), x**0.5, x**3]
        )


@pytest.mark.parametrize("mode", MODES)
def test_math_functions_match_numpy(mode):
    rng = np.random.default_rng(1)
    random = rng.uniform(-40, 40, (2, 500)).astype(np.float32).astype(float)
    x, y = (np.concatenate(each) for each in zip(pairs(SPECIAL), random, strict=True))
    with np.errstate(all="ignore"):
        expected = [np.sqrt(x), np.sin(x), np.cos(x), np.exp(x), np.log(x), np.arctan2(y, x), np.sqrt(x), x**3]
    tolerance = 1e-6 if mode == "float32" else 1e-14
    np.testing.assert_allclose(run_stage(Functions, {"x": x, "y": y}, mode=mode).T, expected, tolerance, tolerance)


class Phasors(Stage):
    def step(self, a: complex, b: complex) -> Complexes:
        return np.array([a + b, a - 2, 1.5 * a * b, a / b, 3 / b, a / 4, -a.conjugate(), abs(a), cmath.phase(a), a**2])


@pytest.mark.parametrize("mode", MODES)
def test_complex_arithmetic_matches_numpy(mode):
    a, b = np.random.default_rng(2).normal(size=(2, 100, 2)) @ [1, 1j]
    expected = [a + b, a - 2, 1.5 * a * b, a / b, 3 / b, a / 4, -a.conj(), abs(a), np.angle(a), a**2]
    np.testing.assert_allclose(run_stage(Phasors, {"a": a, "b": b}, mode=mode).T, expected, rtol=1e-5)


class Underimpedance(Stage):
    def step(self, v: complex, i: complex) -> bool:
        return abs(v / i) < 10.0


@pytest.mark.parametrize("mode", MODES)
def test_an_unguarded_division_does_not_trip_on_a_dead_line(mode):
    assert run_stage(Underimpedance, {"v": [0, 1, 1], "i": [0, 0, 1]}, mode=mode).tolist() == [False, False, True]


def clipped(x: float, limit: float = 1.0) -> float:
    if x > limit:
        return limit
    return max(x, -limit)


def double_in_place(values: Floats) -> None:
    for k in range(len(values)):
        values[k] *= 2


class Summary(NamedTuple):
    total: float
    first_large: int
    grid: Floats


class Constructs(Stage):
    size: int = setting(3)
    a: float = state(1.0)
    b: float = state(2)

    def setup(self, ctx):
        self.weights = np.arange(6.0).reshape(2, 3)

    def step(self, x: Floats) -> Summary:
        n = self.size
        total = 0
        first = -1
        for k, value in enumerate(x):
            if value < 0:
                continue
            total += clipped(value, limit=2) * 0.5
            if first < 0 and 1 < value <= 9:
                first = k
        grid = np.zeros((2, n))
        for row in range(2):
            for k in range(n - 1, row - 1, -1):
                grid[row, k] = self.weights[row][k] + x[ORDER[k]]
            double_in_place(grid[row])
        self._swap()
        p, q, r = x
        return Summary(grid=grid, total=total + self.a + x[first] + p - q * r, first_large=first)

    def _swap(self) -> None:
        self.a, self.b = self.b, self.a


def test_loops_helpers_and_state_do_what_plain_python_does():
    x = np.random.default_rng(3).normal(0, 2, (50, 3))
    plain = Constructs()
    plain.setup(None)
    expected = [plain.step(row) for row in x]
    got = check_stage(Constructs, {"x": x}, float32_tolerance=1e-5)
    for port in Summary._fields:
        np.testing.assert_allclose(got[port], [getattr(each, port) for each in expected])


class ClashingNames(Stage):
    double: float = setting(2.0)
    ω: float = state(0.0)

    def step(self, int_: float, state: float, settings: float) -> float:
        register, RELAY_NAN, rf_index = int_, state, settings
        self.ω += register * self.double
        return self.ω + RELAY_NAN - rf_index


def test_names_that_c_reserves_are_harmless():
    assert check_stage(ClashingNames, {"int_": [1, 2], "state": 10, "settings": 100}).tolist() == [-88, -84]


class Lookup(Stage):
    def step(self, x: Floats, k: int) -> float:
        return x[k]


def test_a_negative_index_counts_from_the_end_and_a_wild_one_is_named():
    assert check_stage(Lookup, {"x": [[1.0, 2, 3]] * 3, "k": [-1, -3, 1]}).tolist() == [3, 1, 2]
    with pytest.raises(InputError, match=r"IndexError at .*test_semantics.py:\d+"):
        run_stage(Lookup, {"x": [[1.0, 2, 3]], "k": [3]})


class Overflowing(Stage):
    count: int = state(2**31 - 1)

    def step(self, x: int) -> int:
        self.count += x
        return self.count


def test_ints_wrap_round_on_every_target():
    assert check_stage(Overflowing, {"x": [1, 1]}).tolist() == [-(2**31), 1 - 2**31]


class Cancelling(Stage):
    def step(self, x: float) -> float:
        return (x + 1e9) - 1e9


def test_the_check_fails_when_the_targets_disagree():
    with pytest.raises(AssertionError, match="differs between Python and float32 C"):
        check_stage(Cancelling, {"x": [1.0]}, float32_tolerance=1e-3)


class Curves(Stage):
    def step(self, x: float, y: float) -> Floats:
        turned = cmath.exp(1j * y) * np.exp(2j * math.pi / 3)
        return np.array([x**y, math.pow(x, 0.02), np.sqrt(np.abs(x)), math.atan(x), math.tan(y), turned.imag])


@pytest.mark.parametrize("mode", MODES)
def test_powers_and_numpy_functions_of_one_number(mode):
    x, y = pairs([0.0, 1.0, -1.0, 2.0, -3.0, 0.25, 6.5])
    with np.errstate(all="ignore"):
        expected = [x**y, x**0.02, np.sqrt(abs(x)), np.arctan(x), np.tan(y), np.sin(y + 2 * np.pi / 3)]
    np.testing.assert_allclose(run_stage(Curves, {"x": x, "y": y}, mode=mode).T, expected, rtol=1e-5, atol=1e-6)


GAIN = 2.0


class Habits(Stage):
    count: int = state(0)
    totals: Floats = state()

    def setup(self, ctx):
        self.totals = self.steps = np.ones(4)

    @property
    def expired(self) -> bool:
        return self.count >= 2

    def advance(self) -> float:
        self.count += 1
        return self.totals[0] + self.steps[1]

    def step(self, x: float) -> Floats:
        self.totals[self.count] = self.advance()
        return np.array([self.totals[1], self.totals[2], float(self.expired), GAIN * x])


def test_properties_shared_arrays_and_the_order_of_evaluation(monkeypatch):
    assert check_stage(Habits, {"x": [1, 1]}).tolist() == [[2, 1, 0, 2], [2, 2, 1, 2]]
    monkeypatch.setitem(globals(), "GAIN", 3.0)
    assert check_stage(Habits, {"x": [1]})[0, 3] == 3
