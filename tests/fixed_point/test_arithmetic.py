"""The hand-written C, against Python's exact fractions and its math module."""

import ctypes
import math
import random
from fractions import Fraction

import pytest

from relayfw.kernel.toolchain import load_library
from relayfw_targets.fixed_point.csource import arithmetic

INFINITY, NAN = 32767, -32768
FUNCTIONS = "store truncate down divide divide_wide sqrt sin cos atan2 exp log order beyond_sum beyond_product"


@pytest.fixture(scope="module")
def c():
    head = "#include <stdbool.h>\n#include <stdint.h>\n#define RELAY_INLINE\nint saturations;\n"
    head += "#define RELAY_SATURATED(site) (saturations++)\n"
    names = [f"rf_{name}" for name in FUNCTIONS.split()]
    # Any overflow of the accumulator stops the process.
    library = load_library({"all.c": head + arithmetic(names)}, ("-ftrapv",))
    for name in set(names) - {"rf_down", "rf_order"}:
        getattr(library, name).restype = ctypes.c_int16
    return library


def numbers(seed, bits, count=3000):
    chance = random.Random(seed)
    ends = [0, 1, -1, 2**bits - 1, 1 - 2**bits]
    return ends + [chance.choice((1, -1)) * chance.getrandbits(chance.randint(1, bits)) for _ in range(count)]


def clipped(value):
    return max(-32767, min(value, 32767))


def test_a_store_rounds_halves_away_from_zero_and_reports_just_what_saturates(c):
    counter = ctypes.c_int.in_dll(c, "saturations")
    for k, total in enumerate(numbers(1, 31)):
        down, counter.value = k % 65 - 32, 0
        exact = int(math.copysign(math.floor(abs(total) / Fraction(2) ** down + Fraction(1, 2)), total))
        assert (c.rf_store(total, down, 0), counter.value) == (clipped(exact), int(abs(exact) > 32767))


def test_a_shift_down_never_makes_a_number_zero(c):
    assert [c.rf_down(*each) for each in ((1, 31), (-1, 31), (0, 31), (1024, 10))] == [1, -1, 0, 1]


def test_an_int_is_taken_towards_zero(c):
    assert [c.rf_truncate(word, 2, 0) for word in (7, -7, 3, -3, 8)] == [1, -1, 0, 0, 2]


@pytest.mark.parametrize(("name", "divisor_bits", "steps"), [("rf_divide", 15, 0.75), ("rf_divide_wide", 31, 1.75)])
def test_a_quotient_is_right_to_the_last_bit_or_so(c, name, divisor_bits, steps):
    unsaturated = 0
    for k, (a, b) in enumerate(zip(numbers(2, 31), reversed(numbers(3, divisor_bits)), strict=True)):
        if b:
            up = k % 60 - 30
            exact = Fraction(a, b) * Fraction(2) ** up
            assert abs(getattr(c, name)(0, a, 0, b, up, 0) - clipped(exact)) <= steps
            unsaturated += 1 < abs(exact) < 32767
    assert unsaturated > 400


def test_division_by_zero_and_by_infinity(c):
    assert [c.rf_divide(0, a, 0, 0, -20, 0) for a in (5, -5, 0)] == [INFINITY, -INFINITY, NAN]
    assert c.rf_divide(0, 5, INFINITY, INFINITY, 0, 0) == NAN
    assert c.rf_divide(INFINITY, 0, 0, -3, 0, 0) == -INFINITY
    assert c.rf_divide(NAN, 0, 0, 3, 0, 0) == NAN


def test_infinities_and_nan_combine_as_floats_do(c):
    words = {math.inf: INFINITY, -math.inf: -INFINITY, math.nan: NAN, 3.0: 3, -3.0: -3, 0.0: 0}

    def beyond(value):
        return 0 if math.isfinite(value) else NAN if math.isnan(value) else words[value]

    for a, word_a in words.items():
        for b, word_b in words.items():
            assert c.rf_beyond_product(word_a, word_b) == beyond(a * b)
            assert c.rf_beyond_sum(beyond(a), beyond(b)) == beyond(a + b)
            expected = -1 if a < b else 1 if a > b else 0 if a == b else 2
            assert c.rf_order(beyond(a), beyond(b), word_a - word_b) == expected


@pytest.mark.parametrize(
    ("name", "low", "high", "to", "steps"),
    [
        ("sqrt", 0, 250, 11, 0.51),
        ("sin", -20, 20, 14, 3),
        ("cos", -20, 20, 14, 3),
        ("exp", -20, 2, 12, 4),
        ("log", 0.01, 250, 12, 2),
    ],
)
def test_math_functions(c, name, low, high, to, steps):
    for total in range(int(low * 2**20), high * 2**20, 2**20 * (high - int(low)) // 4001):
        assert abs(getattr(c, f"rf_{name}")(0, total, 20, to, 0) - getattr(math, name)(total / 2**20) * 2**to) <= steps


def test_the_sine_of_every_angle_near_a_quarter_turn(c):
    assert {c.rf_sin(0, angle, 16, 14, 0) for angle in range(102930, 102960)} <= {16383, 16384, 16385}


def test_atan2_in_every_octant_and_at_every_scale(c):
    for k, (y, x) in enumerate(zip(numbers(4, 31), numbers(5, 31), strict=True)):
        up = k % 21 - 10
        assert abs(c.rf_atan2(0, y, 0, x, up, 13, 0) - math.atan2(y * 2.0**up, x) * 2**13) <= 3


def test_functions_outside_their_domains(c):
    assert [c.rf_sqrt(0, -1, 0, 0, 0), c.rf_log(0, -1, 0, 0, 0), c.rf_sin(INFINITY, 0, 0, 14, 0)] == [NAN] * 3
    assert [c.rf_log(0, 0, 0, 0, 0), c.rf_exp(-INFINITY, 0, 0, 0, 0), c.rf_exp(0, 500, 0, 0, 0)] == [
        -INFINITY,
        0,
        INFINITY,
    ]
