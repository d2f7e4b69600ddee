"""Host loops written in the kernel subset: compiled where there is a C compiler, and interpreted where not."""

import ctypes
import inspect
from collections.abc import Callable
from functools import cache, wraps
from typing import Any, ParamSpec, TypeVar

import numpy as np

from relayfw.kernel import ir
from relayfw.kernel.ctext import FLOAT64, Names
from relayfw.kernel.emit import PREAMBLE, Emitter, complex_typedef
from relayfw.kernel.toolchain import HOST_PRELUDE, compiler, load_library
from relayfw.kernel.translate import translate_routine

P = ParamSpec("P")
R = TypeVar("R")

_address, _FIRST_BYTE = ctypes.addressof, ctypes.c_char.from_buffer
_CTYPES: dict[str, Any] = {"bool": ctypes.c_bool, "int": ctypes.c_int, "float": ctypes.c_double}


def routine(function: Callable[P, R]) -> Callable[P, R]:
    """Compile a function on its first call. It takes scalars and flat arrays, and its indexes are not checked."""

    @wraps(function)
    def call(*arguments: P.args, **keywords: P.kwargs) -> R:
        if compiler() is None:
            with np.errstate(all="ignore"):
                return function(*arguments, **keywords)
        translated, entry = _compiled(function)
        values: Any = arguments
        if len(arguments) != len(translated.parameters):
            bound = inspect.signature(function).bind(*arguments, **keywords)
            bound.apply_defaults()
            values = bound.args
        result: R = entry(*map(_argument, translated.parameters, values))
        return result

    return call


def with_c(definition: str) -> Callable[[Callable[P, None]], Callable[P, None]]:
    """Give a function a C twin of the same name, which a compiled routine calls in its place."""

    def mark(function: Callable[P, None]) -> Callable[P, None]:
        function.__dict__["c_definition"] = definition
        return function

    return mark


def _argument(parameter: ir.Var, value: Any) -> Any:
    if not parameter.type.shape:
        return ir.KINDS[parameter.type.kind](value)
    if value.dtype != ir.DTYPES[parameter.type.kind] or value.ndim != 1 or not value.flags.c_contiguous:
        raise TypeError(f"{parameter.name} must be a flat, contiguous array of {ir.DTYPES[parameter.type.kind]}")
    # This is several times as fast as asking numpy, and a solver passes dozens of arrays a call.
    return _address(_FIRST_BYTE(value)) if value.size and value.flags.writeable else value.ctypes.data


@cache
def _compiled(function: Callable[..., Any]) -> tuple[ir.Function, Any]:
    translated = translate_routine(function)
    emitter = Emitter(FLOAT64, Names(), ints_wrap=False)
    name = emitter.function(translated)
    parameters = {f"p{position}": each.type for position, each in enumerate(translated.parameters)}
    result = FLOAT64.c_type(translated.result.kind) if translated.result else "void"
    entry_point = (
        f"RELAY_EXPORT {result} entry({', '.join(FLOAT64.declare(*each) for each in parameters.items())})\n"
        f"{{\n    {'return ' if translated.result else ''}{name}({', '.join(parameters)});\n}}\n"
    )
    called_out = [each.c_definition for each in function.__globals__.values() if hasattr(each, "c_definition")]
    parts = [HOST_PRELUDE, PREAMBLE, complex_typedef(FLOAT64), *called_out, *emitter.definitions, entry_point]
    source = "\n".join(parts)
    # Wrapping ints would keep the compiler from simplifying indexes, and slow the solver by half.
    entry = load_library({"routine.c": source}, flags=()).entry
    entry.argtypes = [ctypes.c_void_p if each.shape else _CTYPES[each.kind] for each in parameters.values()]
    entry.restype = _CTYPES[translated.result.kind] if translated.result else None
    return translated, entry
