"""Stages that random programs showed to be wrong. The expected values are those of plain Python and numpy."""

import numpy as np
import pytest

from relayfw import Bools, Floats, RelayError, Stage, setting
from relayfw.testing import check_stage, run_stage


def agrees_with_numpy(stage, settings=None, **inputs):
    rows = zip(*map(np.array, inputs.values()), strict=True)
    with np.errstate(all="ignore"):
        expected = [stage(**settings or {}).step(*row) for row in rows]
    np.testing.assert_array_equal(check_stage(stage, inputs, settings), expected)


class Convolution(Stage):
    mode: str = setting("full")

    def step(self, x: Floats, taps: Floats) -> Floats:
        return np.convolve(x, taps, self.mode)


@pytest.mark.parametrize("mode", ["full", "same"])
def test_an_infinite_tap_spoils_only_the_sums_that_it_is_in(mode):
    agrees_with_numpy(Convolution, {"mode": mode}, x=[[1.0, 2, 3, 4, 5]] * 2, taps=[[1, 2, 3, np.inf], [1, 2, 3, 4]])


class Polynomial(Stage):
    def step(self, x: Floats) -> Floats:
        return np.polyval([1.0, 2.0], x)


def test_a_polynomial_of_infinity_is_nan():
    agrees_with_numpy(Polynomial, x=[[np.inf, 3.0]])


class SlicedList(Stage):
    def step(self, x: Floats) -> Floats:
        whole = list(x)
        part = whole[::-1]
        part[0] = 9.0
        return np.array(whole + part)


def test_a_slice_of_a_list_is_a_copy():
    agrees_with_numpy(SlicedList, x=[[1.0, 2.0, 3.0]])


class ChosenByBool(Stage):
    def step(self, x: Floats) -> float:
        return (x[0], x[1])[x[0] > 0]


def test_a_comparison_of_elements_indexes_a_tuple():
    assert check_stage(ChosenByBool, {"x": [[-1.0, 2.0], [1.0, 2.0]]}).tolist() == [-1.0, 2.0]


class Floored(Stage):
    def step(self, a: float, b: float) -> float:
        return a // b


@pytest.mark.parametrize("mode", ["python", "float64", "float32"])
def test_floor_division_of_infinity_is_nan(mode):
    a, b = np.array([np.inf, -np.inf, np.inf, 1.0, 2.0**40]), np.array([2.0, 2.0, 0.0, 0.0, 2.0])
    with np.errstate(all="ignore"):
        np.testing.assert_array_equal(run_stage(Floored, {"a": a, "b": b}, mode=mode), a // b)


class ClippedConstants(Stage):
    def step(self, x: float) -> Floats:
        return x * np.array([-1.0, 3.0]).clip(min=0.0)


def test_constants_are_clipped_on_one_side():
    agrees_with_numpy(ClippedConstants, x=[2.0])


class MaskedByItself(Stage):
    def step(self, x: Floats) -> Bools:
        high = x > 0
        high[high[::-1]] = False
        return high


class MaskedByACopy(Stage):
    def step(self, x: Floats) -> Bools:
        high = x > 0
        high[high[::-1].copy()] = False
        return high


def test_a_mask_that_the_assignment_changes_is_refused_with_a_remedy_that_works():
    rows = [[1.0, 1.0, -1.0, 1.0]]
    with pytest.raises(RelayError, match=r"add \.copy\(\) to the mask"):
        run_stage(MaskedByItself, {"x": rows}, mode="float64")
    agrees_with_numpy(MaskedByACopy, x=rows)


def halve(values: Floats) -> float:
    values /= 2
    return 1.0


class ChosenAndThenChanged(Stage):
    def step(self, x: Floats) -> Floats:
        a, b = x + 1, x + 2
        return (a if x[0] > 0 else b) + halve(b)


def test_an_operand_that_may_be_the_array_which_a_later_call_changes_is_refused():
    with pytest.raises(RelayError, match="call it on a line of its own"):
        run_stage(ChosenAndThenChanged, {"x": [[-1.0, 2.0]]}, mode="float64")


class PickedAndThenChanged(Stage):
    def step(self, x: Floats) -> Floats:
        y = x + 1
        y[np.array([0, 2])] -= halve(y)
        return y


def test_picked_elements_are_written_back_after_a_call_that_changes_their_array():
    agrees_with_numpy(PickedAndThenChanged, x=[[3.0, 5.0, 9.0]])


class ProductOfConstants(Stage):
    def step(self, x: float) -> float:
        return x * (np.array([3, 3, 5, 1, 3])[::2] @ np.array([3, 1, 1]))


def test_a_slice_of_constants_is_multiplied():
    agrees_with_numpy(ProductOfConstants, x=[2.0])


def _raise_second(x: Floats) -> float:
    x[1] = 5.0
    return 1.0


class MaskedAndChanged(Stage):
    def step(self, x: Floats) -> Floats:
        y = x.copy()
        y[x > 0] -= _raise_second(y)
        return y


def test_a_call_that_changes_the_masked_array_is_refused():
    with pytest.raises(RelayError, match="call it on a line of its own"):
        run_stage(MaskedAndChanged, {"x": [[1.0, 2.0, 3.0]]}, mode="float64")
