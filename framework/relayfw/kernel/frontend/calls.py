"""Calls: of the subset's own functions, of arrays' methods, and of the user's code."""

from __future__ import annotations

import ast
import contextlib
import inspect
import math
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace
from functools import cache, partial
from typing import Any

import numpy as np

from relayfw.kernel import ir, semantics
from relayfw.kernel.frontend import shapes
from relayfw.kernel.frontend.access import attribute, dict_item
from relayfw.kernel.frontend.comprehensions import listed, search, total
from relayfw.kernel.frontend.constructors import FILLS, FILLS_LIKE, new_array, ravel
from relayfw.kernel.frontend.fields import from_python
from relayfw.kernel.frontend.frame import Frame, expression
from relayfw.kernel.frontend.inlining import call_user
from relayfw.kernel.frontend.library import HANDLERS, NONE, Handler
from relayfw.kernel.frontend.operators import flattened, sequence_type, unpacked
from relayfw.kernel.frontend.scalars import folded
from relayfw.kernel.frontend.values import (
    Array,
    Items,
    Known,
    Refusal,
    Reported,
    Value,
    View,
    as_python,
    constant,
    described,
    fields_of,
    new_constant,
)
from relayfw.kernel.prelude.algorithms import ALGORITHMS
from relayfw.kernel.source import is_helper, outer_name

Options = Mapping[str, Value]

_METHODS = """sum prod mean std var min max any all argmax argmin clip round dot cumsum trace diagonal ravel"""
_TAKE_GENERATORS = (sum, any, all, min, max, tuple, list, math.fsum, math.prod, sorted)
_PURE_BUILTINS = (range, len, str, int, float, complex, bool, abs, round, min, max, sum, sorted, tuple, list, divmod)
_NOT_FOLDED = (*FILLS, *FILLS_LIKE, np.full, np.full_like)
_HAVE_EFFECTS = ("set", "save", "load", "from", "genfrom", "put", "copyto", "fill_diagonal", "place", "memmap")
_ADVICE: dict[Any, str] = {
    print: "remove it, or give the value as an output; print and breakpoint work with --target python",
    sorted: "use np.sort, on an array or on a list in square brackets",
    isinstance: "decide it in setup",
    map: "use a list comprehension, or work on the whole array",
    **dict.fromkeys((zip, enumerate, reversed, range), "use it straight after the `in` of a for; x[::-1] reverses"),
    **dict.fromkeys(
        (np.nonzero, np.flatnonzero, np.argwhere, np.unique), "its size is not fixed; use np.argmax or np.where"
    ),
}


@expression.register
def _call(node: ast.Call, frame: Frame) -> Value:
    owner = frame.value(node.func.value) if isinstance(node.func, ast.Attribute) else NONE
    if isinstance(node.func, ast.Attribute) and not isinstance(owner, Known) and node.func.attr not in fields_of(owner):
        [owner, *arguments], options = _arguments(node, frame, owner)
        return frame.note(node, _method(node, frame, node.func.attr, owner, arguments, options), "perhaps")
    try:
        with frame.at(func := node.func):
            callee = attribute(func, frame, owner) if isinstance(func, ast.Attribute) else frame.value(func)
    except Reported:
        # The arguments may have refusals of their own.
        _arguments(node, frame)
        raise
    if not isinstance(callee, Known) or not callable(function := callee.value):
        raise Refusal(f"{described(callee)} cannot be called")
    if function is super:
        return _super(node, frame)
    if node.args and isinstance(node.args[0], ast.GeneratorExp) and any(function is each for each in _TAKE_GENERATORS):
        return frame.note(node, _of_generator(node, frame, function, node.args[0]))
    arguments, options = _arguments(node, frame)
    if function is len and arguments and isinstance(sized := arguments[0], Known):
        callee, arguments = Known(getattr(sized.value, "__len__", None), sized.path), []
    elif not inspect.isroutine(function) and is_helper(type(function).__call__):
        callee = Known(function.__call__, callee.path)
    if is_helper(getattr(callee.value, "__func__", callee.value)) and callee.value not in HANDLERS:
        return call_user(frame, node, callee, arguments, options)
    if isinstance(getattr(callee.value, "__self__", None), Mapping):
        return _of_dict(node, frame, callee, arguments)
    if isinstance(function, type) and issubclass(function, tuple) and hasattr(function, "_fields"):
        return _named_tuple(function, arguments, options)
    is_mixed = any(function is each for each in (min, max, list))
    return frame.note(node, _library(node, frame, callee.value, arguments, options), is_mixed or "perhaps")


def _arguments(node: ast.Call, frame: Frame, *first: Value) -> tuple[list[Value], Options]:
    def option(keyword: ast.keyword) -> Value:
        value = frame.value(keyword.value)
        if keyword.arg is None and not (isinstance(value, Known) and value.value == {}):
            raise Refusal("** is outside the kernel subset; name each argument")
        return value

    steps = [lambda: Items(first), *unpacked(node.args, frame)]
    values = frame.in_order([*steps, *(partial(option, each) for each in node.keywords)])
    named = zip(node.keywords, values[len(steps) :], strict=True)
    return flattened(values[: len(steps)]), {keyword.arg: value for keyword, value in named if keyword.arg}


def _super(node: ast.Call, frame: Frame) -> Value:
    owner = frame.first_argument
    if node.args or not isinstance(owner, Known):
        raise Refusal("super() takes no arguments here, and is for a method")
    return Known(super(outer_name(frame.function, "__class__"), owner.value), owner.path)


def _of_generator(node: ast.Call, frame: Frame, function: Any, generator: ast.GeneratorExp) -> Value:
    others = [*node.args[1:], *(each.value for each in node.keywords)]
    if len(others) > (function is sum):
        raise Refusal(f"{function.__name__}() takes only the generator here")
    if function is sum:
        return total(generator, frame, frame.value(others[0]) if others else constant(0))
    if function in (any, all):
        return search(generator, frame, is_all=function is all)
    return _library(node, frame, function, [listed(generator, frame)], {})


def _named_tuple(maker: Any, arguments: Sequence[Value], options: Options) -> Value:
    defaults = {name: from_python(value, name) for name, value in maker._field_defaults.items()}
    given = dict(zip(maker._fields, arguments, strict=False)) | dict(options)
    if set(defaults | given) != set(maker._fields) or len(given) != len(arguments) + len(options):
        raise Refusal(f"give each field of {maker.__name__} once: {', '.join(maker._fields)}")
    return Items(tuple((defaults | given)[name] for name in maker._fields), maker)


def _of_dict(node: ast.Call, frame: Frame, method: Known, arguments: Sequence[Value]) -> Value:
    name, owner = method.value.__name__, Known(method.value.__self__, method.path)
    if name == "__len__":
        return constant(len(owner.value))
    if name == "get" and 1 <= len(arguments) <= 2:
        is_there = frame.session.known(arguments[0], "a dict's key") in owner.value
        return frame.note(node, dict_item(frame, None, owner, arguments[0])) if is_there else [*arguments, NONE][1]
    if name not in ("keys", "values", "items"):
        raise Refusal(f"a dict is a constant here, so .{name}() is for setup")
    keys = [from_python(each, "key") for each in owner.value]
    values = [dict_item(frame, None, owner, each) for each in keys]
    pairs: list[Value] = [Items(each) for each in zip(keys, values, strict=True)]
    return frame.note(node, Items(tuple({"keys": keys, "values": values}.get(name, pairs))))


def _method(node: ast.Call, frame: Frame, name: str, owner: Value, arguments: list[Value], options: Options) -> Value:
    kit = frame.kit
    if name == "_replace" and isinstance(owner, Items) and fields_of(owner) and not arguments:
        return _named_tuple(owner.maker, [], dict(zip(fields_of(owner), owner.items, strict=True)) | dict(options))
    if sequence_type(owner):
        if name == "copy" and isinstance(owner, Array) and len(owner.type.shape) == 1:
            return replace(shapes.copied(kit.arrays.dense(owner)), containers=(list,))
        raise Refusal(
            f"a list has a fixed length here, and no .{name}(); keep past samples in a Ring, "
            "build a list with a comprehension, or use a numpy array"
        )
    array = kit.arrays.numbers(owner)
    if name in ("fill", "sort") and isinstance(array, View) and len(arguments) == (name == "fill") and not options:
        value = kit.arrays.numbers(arguments[0] if arguments else _library(node, frame, np.sort, [array], {}))
        frame.flow.write(array.memory, value.type.kind)
        kit.arrays.store(array, value)
        return NONE
    if name in ("conj", "conjugate") and not arguments:
        return HANDLERS[np.conj](kit, array) if array.type.kind in ("bool", "complex") else array
    if name in ("copy", "astype") and len(arguments) == (name == "astype") and not options:
        return new_array(kit, array, *arguments)
    if name == "flatten" and not arguments and not options:
        return shapes.copied(ravel(kit, array))
    if name == "item" and array.type.size == 1 and not arguments:
        return kit.arrays.dense(array).at((constant(0),) * len(array.type.shape))
    if name == "tolist" and len(array.type.shape) == 1:
        return replace(shapes.copied(kit.arrays.dense(array)), containers=(list,))
    if name in ("reshape", "transpose"):
        arguments = [Items(tuple(arguments))] if len(arguments) > 1 else arguments
    elif name == "clip":
        absent = dict.fromkeys(("a_min", "a_max")[len(arguments) :], NONE)
        options = absent | {f"a_{key}": value for key, value in options.items()}
    elif name not in _METHODS.split():
        raise Refusal(f"this call to .{name}() is outside the kernel subset; write it with arithmetic and for loops")
    return _library(node, frame, getattr(np, name), [array, *arguments], options)


def _library(node: ast.Call, frame: Frame, function: Any, arguments: Sequence[Value], options: Options) -> Value:
    name = ast.unparse(node.func)
    if "out" in options or len(arguments) > getattr(function, "nin", math.inf):
        raise Refusal(f"{name}() takes no out here; assign its result, as in y[:] = {name}(...)")
    if function is len and len(arguments) == 1 and not isinstance(sized := arguments[0], ir.Expr):
        length = len(sized.items) if isinstance(sized, Items) else frame.arrays.numbers(sized).type.shape[0]
        if length != ir.UNSIZED:
            return constant(length)
    if _is_pure(function) and (result := _constant_result(function, arguments, options)) is not None:
        return result
    handler = HANDLERS.get(function) if isinstance(function, Hashable) else None
    if handler and _fits(handler, arguments, options):
        return handler(frame.kit, *arguments, **options)
    if _is_pure(function) and function in ALGORITHMS:
        given = [new_array(frame.kit, each) if sequence_type(each) else each for each in arguments]
        return call_user(frame, node, Known(ALGORITHMS[function]), given, options)
    if _is_pure(function):
        frame.session.fix(Items((*arguments, *options.values())))
    if handler:
        raise Refusal(f"the kernel subset has only {name}{_usage(handler)}; write it in that form")
    is_random = "random" in f"{getattr(function, '__module__', '')} {getattr(function, '__self__', '')!r}".lower()
    advice = "draw the numbers in setup" if is_random else "do it in setup, or write it with arithmetic and for loops"
    advice = next((text for known, text in _ADVICE.items() if known is function), advice)
    raise Refusal(f"this call to {name}() is outside the kernel subset; {advice}")


@cache
def _signature(handler: Handler) -> inspect.Signature:
    return inspect.signature(handler)


def _fits(handler: Handler, arguments: Sequence[Value], options: Options) -> bool:
    try:
        _signature(handler).bind(None, *arguments, **options)
    except TypeError:
        return False
    return True


def _usage(handler: Handler) -> str:
    parameters = list(_signature(handler).parameters.values())[1:]
    return f"({', '.join(each.name + '=...' * (each.default is not each.empty) for each in parameters)})"


def _is_pure(function: Any) -> bool:
    """Whether a call with constants can be made once, while translating."""
    if isinstance(function, np.ufunc) or any(function is each for each in _PURE_BUILTINS):
        return True
    if isinstance(getattr(function, "__self__", None), str):
        return True
    module, name = getattr(function, "__module__", None), str(getattr(function, "__name__", ""))
    return module in ("math", "cmath", "numpy", "numpy.linalg", "numpy.fft") and not name.startswith(_HAVE_EFFECTS)


def _constant_result(function: Any, arguments: Sequence[Value], options: Options) -> Value | None:
    if any(function is each for each in _NOT_FOLDED):
        return None
    with contextlib.suppress(LookupError):
        given = list(map(as_python, arguments))
        result = folded(function, *given, **{name: as_python(value) for name, value in options.items()})
        # What numpy gives as a view stays one, so that writing to it is refused.
        if not any(isinstance(each, np.ndarray) and np.may_share_memory(each, result) for each in given):
            return _as_value(semantics.standard(result))
    return None


def _as_value(result: Any) -> Value | None:
    if isinstance(result, tuple):
        items = [_as_value(semantics.standard(each)) for each in result]
        maker = type(result) if hasattr(result, "_fields") else tuple
        return None if None in items else Items(tuple(each for each in items if each is not None), maker)
    if (result_type := ir.type_of(result)) is not None:
        return new_constant(result) if result_type.shape else constant(result)
    return Known(result) if isinstance(result, str | range | np.dtype | np.finfo | np.iinfo) else None
