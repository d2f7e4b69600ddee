"""Finding a function's syntax tree, and the objects that its names refer to."""

import ast
import builtins
import contextlib
import linecache
import sys
from collections.abc import Callable, Iterator
from functools import cache
from types import FunctionType
from typing import Any

from relayfw.base.errors import Place, SubsetError

_LIBRARIES = frozenset({"numpy", "scipy", *sys.stdlib_module_names})

MISSING: Any = object()

SYMBOLS: dict[type, str] = {
    **{ast.Add: "+", ast.Sub: "-", ast.Mult: "*", ast.Div: "/", ast.FloorDiv: "//", ast.Mod: "%", ast.Pow: "**"},
    **{ast.BitAnd: "&", ast.BitOr: "|", ast.BitXor: "^", ast.LShift: "<<", ast.RShift: ">>", ast.MatMult: "@"},
    **{ast.Lt: "<", ast.LtE: "<=", ast.Gt: ">", ast.GtE: ">=", ast.Eq: "==", ast.NotEq: "!="},
}


@cache
def definition(function: Callable[..., Any]) -> ast.FunctionDef:
    code = function.__code__
    place = Place(code.co_filename, code.co_firstlineno)
    if code.co_name == "<lambda>":
        raise SubsetError("a lambda is outside the kernel subset; define the function with def", place)
    # A function that is new to us may come from a module that was edited and reloaded.
    linecache.checkcache(code.co_filename)
    text = "".join(linecache.getlines(code.co_filename, function.__globals__))
    if found := _definitions(text).get((code.co_name, code.co_firstlineno)):
        return found
    raise SubsetError(f"the source of {function.__qualname__} cannot be read; define it with def, in a file", place)


def outer_name(function: Callable[..., Any], name: str) -> Any:
    """What a name that is not one of the function's own refers to now, or MISSING."""
    if name in (free := function.__code__.co_freevars):
        with contextlib.suppress(ValueError):
            return (function.__closure__ or ())[free.index(name)].cell_contents
        return MISSING
    return function.__globals__.get(name, vars(builtins).get(name, MISSING))


def is_helper(candidate: object) -> bool:
    """Whether this is a plain Python function of the user's, as opposed to a library's."""
    if not isinstance(candidate, FunctionType):
        return False
    return str(candidate.__globals__.get("__name__")).partition(".")[0] not in _LIBRARIES


@cache
def _definitions(text: str) -> dict[tuple[str, int], ast.FunctionDef]:
    try:
        tree = ast.parse(text)
    except SyntaxError:
        return {}
    return {
        (node.name, min([node.lineno, *(each.lineno for each in node.decorator_list)])): node
        for node in _statements(tree)
        if isinstance(node, ast.FunctionDef)
    }


def _statements(node: ast.AST) -> Iterator[ast.AST]:
    """Several times quicker than walking the expressions too."""
    for part in ("body", "orelse", "handlers", "finalbody", "cases"):
        for inner in getattr(node, part, ()):
            yield inner
            yield from _statements(inner)
