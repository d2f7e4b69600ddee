"""The functions of math, cmath and numpy as the subset means them: they never raise on a number."""

import cmath
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from relayfw.kernel import semantics
from relayfw.kernel.ir import INT_MAX, INT_MIN
from relayfw.kernel.prelude.catalogue import OF_COMPLEXES, OF_REALS, TO_INTS

Function = Callable[..., Any]

_AS_WIDE: dict[Any, type] = {np.float32: float, np.float64: float, np.complex64: complex, np.complex128: complex}
NUMBER_TYPES: dict[Any, type] = {**_AS_WIDE, np.int32: int, np.int64: int, np.bool_: bool}


def _saturating(convert: Function) -> Function:
    def total(x: Any, *rest: Any, **options: Any) -> Any:
        if rest or options or not isinstance(x, float) or INT_MIN <= x <= INT_MAX:
            return convert(x, *rest, **options)
        return INT_MAX if x > 0 else INT_MIN if x < 0 else 0

    return total


def _falling_back(function: Function, ieee: Function) -> Function:
    def total(*arguments: Any) -> Any:
        try:
            return function(*arguments)
        except (ValueError, OverflowError, ZeroDivisionError):
            with np.errstate(all="ignore"):
                return ieee(*(each * 1.0 if isinstance(each, int) else each for each in arguments)).item()

    return total


def _log(x: float, base: float = math.e) -> Any:
    return np.log(x) / np.log(base)


TOTAL: dict[Any, Function] = {
    **{convert: _saturating(convert) for convert in TO_INTS},
    **{
        function: _falling_back(function, getattr(np, function.__name__))
        for function in (*OF_REALS, *OF_COMPLEXES, abs)
        if not isinstance(function, np.ufunc) and hasattr(np, function.__name__)
    },
    math.log: _falling_back(math.log, _log),
    cmath.phase: lambda z: math.atan2(z.imag, z.real),
}
"""For each function that can raise on a number, one that returns what C returns."""


def converted(values: Any, dtype: Any) -> Any:
    """A copy of an array as another type."""
    kind = np.dtype(dtype).kind
    return semantics.to_ints(values) if kind == "i" else np.array(values, {"b": bool, "f": float, "c": complex}[kind])


def _array(values: Any, dtype: Any = None) -> Any:
    return np.array(values) if dtype is None else converted(values, dtype)


def _as_array(values: Any, dtype: Any = None) -> Any:
    values = np.asarray(values)
    return values if dtype is None or np.dtype(dtype).kind == values.dtype.kind else converted(values, dtype)


def _number_type(to: type) -> Function:
    return lambda x: converted(x, to) if np.ndim(x) else TOTAL.get(to, to)(x)


def _full(shape: Any, fill_value: Any, dtype: Any = None) -> Any:
    return np.full(shape, _array(fill_value, dtype))


def _solving(function: Function) -> Function:
    def total(a: Any, *b: Any) -> Any:
        try:
            return function(a, *b)
        except np.linalg.LinAlgError:
            if np.ndim(a) != 2 or len(a) != np.shape(a)[1]:
                raise
            return function(np.eye(len(a), dtype=np.asarray(a).dtype), *b) * math.nan

    return total


IN_SUBSET: dict[Any, Function] = {
    np.linalg.solve: _solving(np.linalg.solve),
    np.linalg.inv: _solving(np.linalg.inv),
    **{numpy_type: _number_type(to) for numpy_type, to in NUMBER_TYPES.items()},
    np.array: _array,
    np.asarray: _as_array,
    np.full: _full,
    np.full_like: lambda a, fill_value, dtype=None: _full(np.shape(a), fill_value, dtype or np.asarray(a).dtype),
    np.empty: np.zeros,
    np.empty_like: np.zeros_like,
}
"""In code that compiles, every float has the target's width, and an array's conversion to ints saturates too."""
