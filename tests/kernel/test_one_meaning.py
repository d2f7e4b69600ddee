"""Where Python and C would part ways if left alone. Each expected value is worked out by hand, or is plain Python's."""

import math
from types import SimpleNamespace
from typing import NamedTuple

import numpy as np
import pytest

from relayfw import Floats, Ints, Ring, Stage, SubsetError, setting, state
from relayfw.testing import run_stage

pytestmark = pytest.mark.parametrize("mode", ["python", "float64", "float32"])


def int_modulo(a: int, n: int) -> int:
    return abs(a) % n


def complex_divide(a: complex, b: complex) -> complex:
    return a + b


class Names(Stage):
    def step(self, x: Floats, n: int) -> Floats:
        total = 0.0
        for k1 in range(3):
            total += x[k1]
        for k1 in range(3):
            for k2 in range(2):
                total += x[k1] * x[k2]
        _relay_complex128 = _relay_complex64 = _rf_index = _relayfw_0 = complex_divide(x[n], 1j)
        together = _relay_complex128 + _relay_complex64 + _rf_index + _relayfw_0 + complex(x[n], total)
        return np.array([total, int_modulo(n, 8), together.real])


def test_no_name_is_captured(mode):
    assert run_stage(Names, {"x": [[1.0, 2, 3]], "n": [-3]}, mode=mode).tolist() == [[24, 3, 5]]


class Rebuilt(Stage):
    def step(self, x: float) -> float:
        now = np.array([x, 2 * x])
        before = now
        now = np.array([now[0] + 10, now[1] + 10])
        return now[0] - before[0]


def test_a_rebuilt_array_leaves_its_second_name_alone(mode):
    assert run_stage(Rebuilt, {"x": [1.0, 2.0]}, mode=mode).tolist() == [10, 10]


def energy(x: float) -> float:
    return x * x


class Mixed(Stage):
    last: float = state(0)

    def step(self, x: float, n: int) -> Floats:
        clamped = np.array([max(0, x), max(0, 2 * x)])
        clamped[0] += 0.5
        either = n
        if x > 0:
            either = x
        self.last = n
        return np.array([clamped[0], energy(n), either * either, self.last * self.last, (n if x < 0 else x) ** 2])


def test_an_int_that_may_be_a_float_is_one(mode):
    got = run_stage(Mixed, {"x": [-0.75], "n": [65536]}, mode=mode)
    assert got.tolist() == [[0.5, *[2.0**32] * 4]]


class Wrapping(Stage):
    def step(self, n: int) -> Ints:
        pair = np.array([n, n])
        totals = sum((n, pair[0]), n), math.prod((n, n)), divmod(n, n - n)[0]
        return np.array([*totals, n**2, -n, abs(n), n // -1, pair.sum(), sum(pair), pair @ pair, (pair * 3)[0]])


@pytest.mark.parametrize("n", [100_000, 2**31 - 1, -(2**31)])
def test_every_operation_on_ints_wraps_round(mode, n):
    exact = [3 * n, n**2, 0, n**2, -n, abs(n), -n, 2 * n, 2 * n, 2 * n**2, 3 * n]
    assert run_stage(Wrapping, {"n": [n]}, mode=mode).tolist() == [[(each + 2**31) % 2**32 - 2**31 for each in exact]]


class Inverse(Stage):
    last: float = state(0.0)

    @property
    def inverse(self) -> float:
        return 1.0 / self.last

    def step(self, x: float) -> float:
        self.last = x
        return self.inverse


def test_a_property_has_the_subsets_arithmetic(mode):
    assert run_stage(Inverse, {"x": [0.0, 2.0]}, mode=mode).tolist() == [math.inf, 0.5]


class Powers(Stage):
    def step(self, n: int) -> Floats:
        return np.array(
            [
                2.0**n,
                2.0**-n,
                int(math.log2(2.0**n)) + int(math.log(2.0 ** (n % 16), 2)) - n % 16,
                int(math.log10(10.0 ** (n % 10))),
            ]
        )


def test_whole_powers_and_their_logarithms_are_exact(mode):
    got = run_stage(Powers, {"n": np.arange(100)}, mode=mode).tolist()
    assert got == [[2.0**n, 2.0**-n, n, n % 10] for n in range(100)]


class Sizes(NamedTuple):
    size: float
    ratio: complex


class Extremes(Stage):
    def step(self, a: complex, b: complex) -> Sizes:
        return Sizes(abs(a), a / b)


@pytest.mark.parametrize("scale", [1e-36, 1e-25, 1.0, 1e20, 1e36])
def test_complex_arithmetic_has_the_range_of_its_result(mode, scale):
    got = run_stage(Extremes, {"a": [(3 + 4j) * scale], "b": [(1 - 2j) * scale]}, mode=mode)
    assert (got["size"][0] / scale, got["ratio"][0]) == pytest.approx((5, -1 + 2j), rel=1e-6)


class Windowed(Stage):
    length: int = setting(2)
    curve: str = setting("flat")

    def setup(self, ctx):
        self.gains = {"flat": 1.0, "steep": 10.0 * self.length}

    def step(self, x: Floats) -> float:
        return self.gains[self.curve] * x[: self.length].sum() * GAINS[0]


GAINS = [1.0]


def test_a_translation_is_used_again_only_while_all_that_it_read_is_the_same(mode, monkeypatch):
    def result(**settings):
        return run_stage(Windowed, {"x": [[1.0, 2, 3]]}, settings, mode=mode)[0]

    monkeypatch.setitem(globals(), "GAINS", [1.0])
    assert [result(), result(length=3), result(curve="steep"), result(length=3, curve="steep")] == [3, 6, 60, 180]
    GAINS[0] = 2.0
    assert result() == 6


class Zeros(Stage):
    def step(self, x: float, y: float) -> Floats:
        return np.array([np.floor(x), np.ceil(x), np.trunc(x), np.rint(x), x % y, x // y, np.fmod(x, y)])


def test_a_zero_keeps_the_sign_that_numpy_gives_it(mode):
    x, y = (
        each.ravel() for each in np.meshgrid([0.0, -0.0, 0.25, -0.25, 2, -2, math.inf], [1, -1, math.inf, -math.inf])
    )
    with np.errstate(invalid="ignore"):
        expected = np.array([np.floor(x), np.ceil(x), np.trunc(x), np.rint(x), x % y, x // y, np.fmod(x, y)]).T
    got = run_stage(Zeros, {"x": x, "y": y}, mode=mode)
    np.testing.assert_array_equal(got, expected)
    np.testing.assert_array_equal(np.signbit(got[got == 0]), np.signbit(expected[got == 0]))


class Sliced(Stage):
    past: Floats = state()

    def setup(self, ctx):
        self.past = np.zeros(4)
        self.recent = self.past[2::-1]

    def step(self, x: float) -> float:
        self.past[0] = x
        return self.recent[-1]


class Enclosed(Stage):
    past: Ring = state()

    def setup(self, ctx):
        self.past = ring = Ring(2)

        def newest():
            return ring[0]

        self.newest, self.push = newest, ring.push

    def step(self, x: float) -> float:
        self.push(x)
        return self.newest()


class Listed(Stage):
    past: list = state()

    def setup(self, ctx):
        self.past = [0.0] * 2
        self.reader = SimpleNamespace(past=self.past)

    def step(self, x: float) -> float:
        self.past[0] = x
        return self.reader.past[0]


@pytest.mark.parametrize(
    ("stage", "cause"), [(Sliced, "share memory"), (Listed, "share memory"), (Enclosed, "a closure")]
)
def test_what_setup_tied_to_the_state_follows_it_or_is_refused(mode, stage, cause):
    if mode == "python":
        assert run_stage(stage, {"x": [5.0]}).tolist() == [5]
    else:
        with pytest.raises(SubsetError, match=cause) as refusal:
            run_stage(stage, {"x": [5.0]}, mode=mode)
        assert len(refusal.value.refusals) == 1


class Based(Stage):
    base_v: int = setting(1000)

    def step(self, x: float) -> float:
        return x / self.base_v**2


def test_a_square_of_a_setting_is_never_wrapped_in_silence(mode):
    assert run_stage(Based, {"x": [1e6]}, mode=mode).tolist() == [1]
    if mode == "python":
        assert run_stage(Based, {"x": [230e3**2]}, {"base_v": 230_000}).tolist() == [1]
    else:
        with pytest.raises(SubsetError, match="52900000000, which does not fit"):
            run_stage(Based, {"x": [1.0]}, {"base_v": 230_000}, mode=mode)
