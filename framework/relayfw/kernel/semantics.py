"""What the subset's operators mean, on numbers and on arrays: Python's and numpy's meaning, where nothing raises.

The interpreter calls these, and the translator folds constants with them. The prelude gives the same answers in C.
"""

import math
import operator
from collections.abc import Callable
from types import GeneratorType
from typing import Any

import numpy as np

from relayfw.kernel.ir import DTYPES, INT_MAX, INT_MIN, KINDS, Kind, kind_of_dtype

Form = Kind | tuple["Form", ...] | None
"""The kind of a number or of an array's elements, or one form for each item of a tuple. None asks for no change."""

_WHOLE = (int, np.integer, np.bool_)
_NUMERIC: Any = (int, float, complex, np.number, np.bool_, np.ndarray)


def wrap(value: Any) -> Any:
    """An int as 32 bits hold it."""
    if isinstance(value, int | np.int64) and not INT_MIN <= value <= INT_MAX:
        return (int(value) - INT_MIN) % 2**32 + INT_MIN
    return value


def standard(value: Any) -> Any:
    """A number or an array at the subset's own widths. One that has them already is given back, and not copied."""
    if type(value) is float:
        return value
    if isinstance(value, np.ndarray | np.generic) and (kind := kind_of_dtype(value.dtype)):
        return value.astype(DTYPES[kind], copy=False) if value.ndim else wrap(KINDS[kind](value))
    return wrap(value)


def conform(value: Any, form: Form) -> Any:
    """A value as the kind that the translator gave it, which is wider where another path gives a wider one."""
    if isinstance(value, GeneratorType):
        value = tuple(value)
    if isinstance(value, list | tuple):
        forms = form if isinstance(form, tuple) else (form,) * len(value)
        items = list(map(conform, value, forms))
        if all(map(operator.is_, items, value)):
            return value
        return type(value)(*items) if hasattr(value, "_fields") else type(value)(items)
    if not isinstance(form, str) or not isinstance(value, _NUMERIC):
        return value
    if np.ndim(value):
        return value.astype(DTYPES[form], copy=False)
    return value if type(value) is KINDS[form] else wrap(KINDS[form](value))


def to_ints(values: Any) -> Any:
    """Floats saturate, and NaN gives 0."""
    values = np.asarray(values)
    if values.dtype.kind == "f":
        values = np.clip(np.nan_to_num(values), INT_MIN, INT_MAX)
    return values.astype(np.int32)


def is_complex(value: Any) -> bool:
    return isinstance(value, complex) or (isinstance(value, np.ndarray) and value.dtype.kind == "c")


def _numeric(a: Any, b: Any) -> tuple[Any, Any] | None:
    """numpy takes a list beside an array for another array."""
    if isinstance(a, _NUMERIC) and isinstance(b, _NUMERIC):
        return a, b
    beside = any(isinstance(x, np.ndarray) and isinstance(y, list | tuple) for x, y in ((a, b), (b, a)))
    return (np.asarray(a), np.asarray(b)) if beside else None


def _pair(real: Any, imag: Any) -> Any:
    if not isinstance(real, np.ndarray):
        return complex(real, imag)
    result = real.astype(complex)
    result.imag = imag
    return result


def multiply(a: Any, b: Any) -> Any:
    if type(a) is not type(b) or isinstance(a, np.ndarray):
        first, second = _numeric(a, b) or (0, 0)
        if is_complex(first) != is_complex(second):
            # A real scales each part alone, which keeps a zero's sign and an infinity's other part.
            z, scale = (first, second) if is_complex(first) else (second, first)
            return _pair(z.real * scale, z.imag * scale)
    return a * b


def divide(a: Any, b: Any) -> Any:
    if (both := _numeric(a, b)) is None:
        return a / b
    a, b = both
    if is_complex(b):
        if isinstance(a, np.ndarray) or isinstance(b, np.ndarray):
            return np.vectorize(divide, [complex])(a, b)
        return complex(a) / complex(b) if b else complex(math.nan, math.nan)
    if is_complex(a):
        return _pair(divide(a.real, b), divide(a.imag, b))
    return a / b if isinstance(b, np.ndarray) or b else a * math.copysign(math.inf, b)


def _floored(operation: Callable[[Any, Any], Any]) -> Callable[[Any, Any], Any]:
    def total(a: Any, b: Any) -> Any:
        if isinstance(a, _WHOLE) and isinstance(b, _WHOLE):
            return operation(int(a), int(b)) if b else 0
        return operation(np.float64(a) if isinstance(a, int | float) else a, b)

    return total


def real_power(base: Any, exponent: Any) -> Any:
    # Python raises on overflow and gives a complex root of a negative number, where numpy follows C.
    if isinstance(exponent, float) and exponent == 0.5:
        return np.sqrt(base)
    real = isinstance(base, int | float) and isinstance(exponent, int | float)
    return (np.float64(base) if real and (isinstance(base, float) or isinstance(exponent, float)) else base) ** exponent


ARITHMETIC: dict[str, Callable[[Any, Any], Any]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": multiply,
    "/": divide,
    "//": _floored(operator.floordiv),
    "%": _floored(operator.mod),
    "**": real_power,
    "&": operator.and_,
    "|": operator.or_,
    "^": operator.xor,
    "<<": operator.lshift,
    ">>": operator.rshift,
    "@": operator.matmul,
}
COMPARISONS: dict[str, Callable[[Any, Any], Any]] = {
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "==": operator.eq,
    "!=": operator.ne,
}
UFUNC_SYMBOLS: dict[Any, str] = {
    **{np.add: "+", np.subtract: "-", np.multiply: "*", np.divide: "/", np.floor_divide: "//", np.mod: "%"},
    **{np.power: "**", np.bitwise_and: "&", np.bitwise_or: "|", np.bitwise_xor: "^", np.matmul: "@"},
    **{np.left_shift: "<<", np.right_shift: ">>", np.equal: "==", np.not_equal: "!="},
    **{np.less: "<", np.less_equal: "<=", np.greater: ">", np.greater_equal: ">="},
}
