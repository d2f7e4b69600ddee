"""numpy's functions that are algorithms. Each is inlined for the shapes that it is given, and keeps numpy's names."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np


def var(a: Any, axis: Any = None, *, ddof: int = 0, keepdims: bool = False) -> Any:
    deviations = a - np.mean(a, axis, keepdims=True)
    squares = deviations.real**2 + deviations.imag**2 if np.iscomplexobj(a) else deviations**2
    return np.sum(squares, axis, keepdims=keepdims) / max((a.size if axis is None else a.shape[axis]) - ddof, 0)


def std(a: Any, axis: Any = None, *, ddof: int = 0, keepdims: bool = False) -> Any:
    return np.sqrt(var(a, axis, ddof=ddof, keepdims=keepdims))


def ptp(a: Any, axis: Any = None) -> Any:
    return np.max(a, axis) - np.min(a, axis)


def average(a: Any, *, weights: Any = None) -> Any:
    return np.mean(a) if weights is None else np.sum(1.0 * a * weights) / np.sum(1.0 * np.asarray(weights))


def cumsum(a: Any) -> Any:
    totals = 0 + np.ravel(a)
    for k in range(1, len(totals)):
        totals[k] += totals[k - 1]
    return totals


def _comes_after(a: Any, b: Any) -> Any:
    """NaN comes last."""
    return (a > b) | ((a != a) & (b == b))


def sort(a: Any) -> Any:
    if a.ndim != 1:
        raise ValueError("sorting takes an array of one axis here; sort each row in a loop")
    result = a.copy()
    for last in range(1, len(result)):
        for k in range(last, 0, -1):
            if not _comes_after(result[k - 1], result[k]):
                break
            result[k - 1], result[k] = result[k], result[k - 1]
    return result


def median(a: Any) -> Any:
    ordered = sort(1.0 * np.ravel(a))
    half = len(ordered) // 2
    middle = ordered[half] if len(ordered) % 2 else (ordered[half - 1] + ordered[half]) / 2
    return math.nan if math.isnan(ordered[-1]) else middle


def convolve(a: Any, v: Any, mode: str = "full") -> Any:
    if a.ndim != 1 or v.ndim != 1 or mode not in ("full", "same", "valid"):
        raise ValueError('np.convolve takes two arrays of one axis, and the mode "full", "same" or "valid"')
    long, short = (a, v) if len(a) >= len(v) else (v, a)
    n = len(short)
    if mode == "valid":
        return np.array([long[k : k + n] @ short[::-1] for k in range(len(long) - n + 1)])
    # Padding with zeros would not do: zero times an infinity is NaN.
    full = np.zeros(len(long) + n - 1, (long * short[0]).dtype)
    for k in range(n):
        full[k : k + len(long)] += long * short[k]
    return full if mode == "full" else full[(n - 1) // 2 :][: len(long)]


def correlate(a: Any, v: Any, mode: str = "valid") -> Any:
    if mode == "same" and len(v) > len(a):
        raise ValueError('for the mode "same", give np.correlate the longer array first')
    return convolve(a, np.conj(v[::-1]), mode)


def polyval(p: Any, x: Any) -> Any:
    total = np.zeros_like(x) * x + p[0]
    for coefficient in p[1:]:
        total = total * x + coefficient
    return total


def _interpolated(x: float, xp: Any, fp: Any) -> Any:
    below = 0
    for k in range(1, len(xp) - 1):
        below += xp[k] <= x
    between = (1.0 * fp[below + 1] - fp[below]) / (1.0 * xp[below + 1] - xp[below]) * (x - xp[below]) + fp[below]
    return fp[0] if x < xp[0] else fp[-1] if x >= xp[-1] else between


def interp(x: Any, xp: Any, fp: Any) -> Any:
    if np.ndim(x) > 1 or len(xp) < 2 or xp.shape != fp.shape:
        raise ValueError("np.interp takes a number or one row, and a table of two or more points")
    return np.array([_interpolated(each, xp, fp) for each in x]) if np.ndim(x) else _interpolated(x, xp, fp)


def _eliminate(rows: Any) -> Any:
    """Gauss and Jordan's method with partial pivoting, in place. It gives the pivots, negated by each exchange."""
    n = len(rows)
    pivots = np.zeros(n, rows.dtype)
    for column in range(n):
        sign = 1.0
        for other in range(column + 1, n):
            if abs(rows[other, column]) > abs(rows[column, column]):
                sign = -sign
                for k in range(rows.shape[1]):
                    rows[column, k], rows[other, k] = rows[other, k], rows[column, k]
        pivots[column] = sign * rows[column, column]
        for other in range(n):
            if other != column:
                share = rows[other, column] / rows[column, column]
                for k in range(rows.shape[1]):
                    rows[other, k] -= share * rows[column, k]
        rows[column] /= rows[column, column]
    return pivots


def _require_square(a: Any) -> None:
    if a.ndim != 2 or a.shape[0] != a.shape[1]:
        raise ValueError("this needs a square matrix; for least squares, find np.linalg.pinv in setup and use @")


def solve(a: Any, b: Any) -> Any:
    _require_square(a)
    rows = np.column_stack((1.0 * a, b))
    is_singular = np.any(_eliminate(rows) == 0)
    return (rows[:, -1] if b.ndim == 1 else rows[:, len(a) :]) * (math.nan if is_singular else 1.0)


def inv(a: Any) -> Any:
    return solve(a, np.eye(len(a)))


def det(a: Any) -> Any:
    _require_square(a)
    pivots = _eliminate(1.0 * a)
    return 0.0 if np.any(pivots == 0) else np.prod(pivots)


def trace(a: Any) -> Any:
    return np.sum(np.diagonal(a))


def cross(a: Any, b: Any) -> Any:
    if a.shape != (3,) or b.shape != (3,):
        raise ValueError("np.cross takes two arrays of three values here")
    return np.array([a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]])


def inner(a: Any, b: Any) -> Any:
    return np.dot(a, np.transpose(b))


def vdot(a: Any, b: Any) -> Any:
    return np.conj(np.ravel(a)) @ np.ravel(b)


def _transform(a: Any, bins: int, sign: float) -> Any:
    """The plain sums, so that a window of any length will do."""
    if a.ndim != 1:
        raise ValueError("a transform takes an array of one axis here; multiply rows by a matrix made in setup")
    return np.exp(sign * 2j * np.pi / len(a) * (np.outer(np.arange(bins), np.arange(len(a))) % len(a))) @ a


def fft(a: Any) -> Any:
    return _transform(a, len(a), -1.0)


def rfft(a: Any) -> Any:
    return _transform(a, len(a) // 2 + 1, -1.0)


def ifft(a: Any) -> Any:
    return _transform(a, len(a), 1.0) / len(a)


def tile(a: Any, reps: int) -> Any:
    if np.ndim(a) > 1 or np.ndim(reps):
        raise ValueError("np.tile repeats one row here; use broadcasting for more axes")
    return np.ravel(a)[np.arange(np.size(a) * reps) % np.size(a)]


def repeat(a: Any, repeats: int) -> Any:
    return np.ravel(a)[np.repeat(np.arange(np.size(a)), repeats)]


def isclose(a: Any, b: Any, rtol: float = 1e-5, atol: float = 1e-8) -> Any:
    return ((np.abs(1.0 * a - b) <= atol + rtol * np.abs(1.0 * b)) & np.isfinite(b)) | (a == b)


def allclose(a: Any, b: Any, rtol: float = 1e-5, atol: float = 1e-8) -> Any:
    return np.all(isclose(a, b, rtol, atol))


def math_isclose(a: float, b: float, *, rel_tol: float = 1e-9, abs_tol: float = 0.0) -> bool:
    return a == b or (math.isfinite(a - b) and abs(a - b) <= max(rel_tol * max(abs(a), abs(b)), abs_tol))


def array_equal(a1: Any, a2: Any) -> Any:
    return np.shape(a1) == np.shape(a2) and np.all(a1 == a2)


ALGORITHMS: dict[Any, Callable[..., Any]] = {
    **{
        getattr(np, each.__name__): each for each in (var, std, ptp, average, cumsum, sort, median, convolve, correlate)
    },
    **{getattr(np, each.__name__): each for each in (polyval, interp, trace, cross, inner, vdot, tile, repeat)},
    **{getattr(np, each.__name__): each for each in (isclose, allclose, array_equal)},
    **{getattr(np.linalg, each.__name__): each for each in (solve, inv, det)},
    **{getattr(np.fft, each.__name__): each for each in (fft, rfft, ifft)},
    math.isclose: math_isclose,
}
