"""Running kernel code in Python with the arithmetic that it has in C.

The function keeps its file, its line numbers and its variables, so a debugger steps through it as written. Only the
operators and calls that would raise, or grow past 32 bits, where C does not are redirected to `semantics`.
"""

import ast
import copy
from collections.abc import Callable
from functools import cache
from types import CellType, CodeType, FunctionType, MethodType
from typing import Any

from relayfw.base.errors import SubsetError
from relayfw.kernel import semantics
from relayfw.kernel.source import definition, is_helper

_OPERATORS = {ast.Div: "divide", ast.FloorDiv: "floor_divide", ast.Mod: "modulo", ast.Pow: "power"}
_OVERFLOWING = (ast.Add, ast.Sub, ast.Mult, ast.LShift)


def interpreted(function: Any) -> Any:
    if isinstance(function, MethodType):
        return MethodType(interpreted(function.__func__), function.__self__)
    if is_helper(function):
        return _redirected(function)
    return semantics.TOTAL.get(function, function) if isinstance(function, type | type(len)) else function


_HOOKS = {f"_relayfw_{name}": getattr(semantics, name) for name in (*_OPERATORS.values(), "wrap")}
_HOOKS["_relayfw_call"] = interpreted


def _hook(name: str, *arguments: ast.expr) -> ast.Call:
    return ast.Call(ast.Name(f"_relayfw_{name}", ast.Load()), list(arguments), [])


def _as_in_c(node: ast.BinOp) -> ast.expr:
    if name := _OPERATORS.get(type(node.op)):
        return _hook(name, node.left, node.right)
    return _hook("wrap", node) if isinstance(node.op, _OVERFLOWING) else node


class _Redirect(ast.NodeTransformer):
    def visit_BinOp(self, node: ast.BinOp) -> ast.expr:
        self.generic_visit(node)
        return ast.copy_location(_as_in_c(node), node)

    def visit_AugAssign(self, node: ast.AugAssign) -> ast.stmt | list[ast.stmt]:
        self.generic_visit(node)
        before = copy.deepcopy(node.target)
        before.ctx = ast.Load()
        operation = ast.BinOp(before, node.op, node.value)
        if type(node.op) in _OPERATORS:
            return ast.copy_location(ast.Assign([node.target], _as_in_c(operation)), node)
        # The statement stays, because += on a whole array changes it in place.
        return [node, ast.copy_location(ast.Assign([node.target], _hook("wrap", before)), node)]

    def visit_Call(self, node: ast.Call) -> ast.expr:
        self.generic_visit(node)
        node.func = _hook("call", node.func)
        return node


@cache
def _redirected(function: FunctionType) -> Callable[..., Any]:
    try:
        tree = copy.deepcopy(definition(function))
    except SubsetError:
        return function
    if any(name.startswith("_") and "__" in name[2:-2] for name in function.__code__.co_names):
        # Private names are mangled only inside a class, and such code is outside the subset anyway.
        return function
    tree.decorator_list = []
    cells = dict(zip(function.__code__.co_freevars, function.__closure__ or (), strict=True))
    cells |= {name: CellType(hook) for name, hook in _HOOKS.items()}
    # Nesting the definition makes the hooks free variables, which leaves the module's globals untouched.
    module = ast.parse(f"def enclosing({', '.join(cells)}): global {tree.name}")
    enclosing = module.body[0]
    assert isinstance(enclosing, ast.FunctionDef)
    enclosing.body = [*([] if tree.name in cells else enclosing.body), _Redirect().visit(tree)]
    code = _inner(_inner(compile(ast.fix_missing_locations(module), function.__code__.co_filename, "exec")))
    closure = tuple(cells[name] for name in code.co_freevars)
    redirected = FunctionType(code, function.__globals__, function.__name__, function.__defaults__, closure)
    redirected.__kwdefaults__ = function.__kwdefaults__
    return redirected


def _inner(code: CodeType) -> CodeType:
    return next(each for each in code.co_consts if isinstance(each, CodeType) and not each.co_name.startswith("<"))
