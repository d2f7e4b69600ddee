"""Which function of the prelude each function of one or two numbers in math, cmath and numpy is."""

import cmath
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from relayfw.kernel.prelude import complexes, elementary, reals

Function = Callable[..., Any]

_NAMES = """sqrt exp exp2 expm1 log log2 log10 log1p sin cos tan asin acos atan atan2 sinh cosh tanh asinh acosh atanh
    hypot fabs copysign fmod radians degrees isnan isinf isfinite"""

OF_REALS: dict[Any, Function] = {
    **{
        getattr(module, name): getattr(elementary, name, None) or getattr(reals, name)
        for name in _NAMES.split()
        for module in (math, np)
    },
    math.pow: elementary.power,
    np.float_power: elementary.power,
    np.deg2rad: elementary.radians,
    np.rad2deg: elementary.degrees,
    np.floor: reals.float_floor,
    np.ceil: reals.float_ceil,
    np.trunc: reals.float_trunc,
    np.rint: reals.rint,
    cmath.rect: complexes.rect,
}

OF_COMPLEXES: dict[Any, Function] = {
    **{
        getattr(module, name): getattr(complexes, f"complex_{name}")
        for name in _NAMES.split()
        if hasattr(complexes, f"complex_{name}")
        for module in (cmath, np)
    },
    cmath.phase: complexes.phase,
}

TO_INTS: dict[Any, Function] = {
    int: reals.to_int,
    math.trunc: reals.to_int,
    math.floor: reals.floor,
    math.ceil: reals.ceil,
    round: reals.round_to_even,
}


def in_prelude(function: object) -> bool:
    return str(getattr(function, "__module__", "")).startswith(__name__.rpartition(".")[0])
