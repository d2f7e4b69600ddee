"""Finding a function's syntax tree, and the objects that its names refer to."""

import ast
import builtins
import linecache
import sys
from collections import ChainMap
from collections.abc import Callable, Mapping
from functools import cache
from typing import Any

from relayfw.base.errors import Place, SubsetError

_LIBRARIES = frozenset({"numpy", "scipy", *sys.stdlib_module_names})


@cache
def definition(function: Callable[..., Any]) -> ast.FunctionDef:
    code = function.__code__
    # A function that is new to us may come from a module that was edited and reloaded.
    linecache.checkcache(code.co_filename)
    text = "".join(linecache.getlines(code.co_filename, function.__globals__))
    if found := _definitions(text).get((code.co_name, code.co_firstlineno)):
        return found
    raise SubsetError(
        f"the source of {function.__qualname__} cannot be read; define it with def, in a file",
        Place(code.co_filename, code.co_firstlineno),
    )


def visible_names(function: Callable[..., Any]) -> Mapping[str, Any]:
    cells = zip(function.__code__.co_freevars, function.__closure__ or (), strict=True)
    return ChainMap({name: cell.cell_contents for name, cell in cells}, function.__globals__, vars(builtins))


_names_read: dict[tuple[int, str], tuple[Mapping[str, Any], Any]] = {}


def read_name(names: Mapping[str, Any], name: str) -> Any:
    """Look a name up for a translation, which then holds only for as long as the name keeps that value."""
    _names_read[id(names), name] = (names, names[name])
    return names[name]


def any_name_changed() -> bool:
    """Whether a name that was read has been given another value since the last time that this was true."""
    changed = any(names.get(name) is not value for (_, name), (names, value) in _names_read.items())
    if changed:
        _names_read.clear()
    return changed


def is_helper(candidate: object) -> bool:
    """Whether this is a plain Python function of the user's, as opposed to a library's."""
    module = getattr(candidate, "__module__", None) or ""
    return type(candidate) is type(is_helper) and module.partition(".")[0] not in _LIBRARIES


@cache
def _definitions(text: str) -> dict[tuple[str, int], ast.FunctionDef]:
    return {
        (node.name, min([node.lineno, *(each.lineno for each in node.decorator_list)])): node
        for node in ast.walk(ast.parse(text))
        if isinstance(node, ast.FunctionDef)
    }
