"""Running kernel code in Python with the arithmetic and the types that it has in C.

The function keeps its file, its line numbers and its variables, so a debugger steps through it as written. Operators
and calls are redirected to `semantics` and `totals`, and a value is widened where the translator's `Meaning` says so.
Code outside the subset has no meaning; it keeps Python's types, and is only kept from raising.
"""

import ast
import cmath
import copy
import inspect
import math
import operator
from collections.abc import Callable
from functools import cache, partial, reduce
from types import BuiltinFunctionType, CellType, CodeType, FunctionType, MethodType
from typing import Any

import numpy as np

from relayfw.base.errors import SubsetError
from relayfw.kernel import semantics, totals
from relayfw.kernel.meaning import Meaning, site
from relayfw.kernel.prelude import complexes
from relayfw.kernel.prelude.catalogue import OF_COMPLEXES
from relayfw.kernel.source import SYMBOLS, definition, is_helper

Function = Callable[..., Any]

_IN_PLACE: dict[str, Function] = {
    **{"+": operator.iadd, "-": operator.isub, "*": operator.imul, "&": operator.iand, "|": operator.ior},
    **{"^": operator.ixor, "<<": operator.ilshift, ">>": operator.irshift, "@": operator.imatmul},
}
_OVERFLOWING = ("+", "-", "*", "<<")
_UNCHANGED = Meaning()


def interpreted(function: Any, meaning: Meaning | None = None) -> Any:
    """What to call in place of any callable."""
    if isinstance(function, MethodType):
        return MethodType(interpreted(function.__func__, meaning), function.__self__)
    if is_helper(function):
        if meaning is None:
            return _outside_subset(function)
        if function not in meaning.interpreted:
            meaning.interpreted[function] = _redirected(function, meaning)
        return meaning.interpreted[function]
    if meaning is None:
        return totals.TOTAL.get(function, function) if isinstance(function, type | BuiltinFunctionType) else function
    if is_helper(method := type(function).__call__):
        return interpreted(MethodType(method, function), meaning)
    if function is len:
        return partial(_special, "__len__", meaning)
    if isinstance(owner := getattr(function, "__self__", None), np.ndarray | np.generic):
        return partial(totals.converted, owner) if function.__name__ == "astype" else function
    return _LIBRARY.get(function, function)


def arithmetic(symbol: str) -> Function:
    """An operator as the subset means it."""
    return _power if symbol == "**" else semantics.ARITHMETIC[symbol]


def _power(base: Any, exponent: Any) -> Any:
    if not (semantics.is_complex(base) or semantics.is_complex(exponent)):
        return semantics.real_power(base, exponent)
    if np.ndim(base) or np.ndim(exponent):
        return np.vectorize(_power, [complex])(base, exponent)
    if exponent in (2, 3, 4):
        square = complex(base) * complex(base)
        return square if exponent == 2 else square * (complex(base) if exponent == 3 else square)
    return complex(interpreted(complexes.complex_power, _UNCHANGED)(complex(base), complex(exponent)))


def _by_prelude(function: Function, formula: Function) -> Function:
    """Python and numpy each have their own answers for infinite parts, so the formula that C has gives them here."""

    def total(*arguments: Any) -> Any:
        if isinstance(function, np.ufunc) and not np.iscomplexobj(arguments[0]):
            return function(*arguments)
        first, *rest = (np.asarray(each, complex if len(arguments) == 1 else float) for each in arguments)
        return np.vectorize(interpreted(formula, _UNCHANGED))(first, *rest)[()]

    return total


def _on_arrays(operation: Function) -> Function:
    return lambda a, b: operation(*(np.asarray(each) if isinstance(each, list | tuple) else each for each in (a, b)))


def _accumulating(symbol: str, neutral: float) -> Function:
    """Python's own would let an int grow past 32 bits on the way."""

    def total(values: Any, /, start: Any = neutral) -> Any:
        return reduce(lambda so_far, value: semantics.standard(arithmetic(symbol)(so_far, value)), values, start)

    return total


_LIBRARY: dict[Any, Function] = {
    **totals.TOTAL,
    **totals.IN_SUBSET,
    **{
        f: _by_prelude(f, formula)
        for f, formula in OF_COMPLEXES.items()
        if formula.__annotations__["return"] is complex
    },
    cmath.rect: _by_prelude(cmath.rect, complexes.rect),
    **{f: _on_arrays(arithmetic(symbol)) for f, symbol in semantics.UFUNC_SYMBOLS.items() if symbol in "* / // % **"},
    pow: _power,
    sum: _accumulating("+", 0),
    math.prod: _accumulating("*", 1),
    math.fsum: _accumulating("+", 0.0),
    divmod: lambda a, b: tuple(semantics.standard(arithmetic(symbol)(a, b)) for symbol in ("//", "%")),
}


def _special(name: str, meaning: Meaning, owner: Any, *arguments: Any) -> Any:
    return interpreted(getattr(owner, name), meaning)(*arguments)


def _attribute(name: str, meaning: Meaning, owner: Any) -> Any:
    member = inspect.getattr_static(owner, name, None)
    return interpreted(member.fget, meaning)(owner) if isinstance(member, property) else getattr(owner, name)


def _with_numpy_members(name: str, owner: Any) -> Any:
    """Whether a number is Python's or numpy's depends on where it came from, and only numpy's have `conj` or `sum`."""
    return getattr(np.asarray(owner)[()] if type(owner) in (bool, int, float, complex) else owner, name)


def _updated(symbol: str, finish: Function, target: Any, value: Any) -> Any:
    if isinstance(target, np.ndarray):
        np.copyto(target, arithmetic(symbol)(target, value), casting="same_kind")
        return target
    in_place = symbol in _IN_PLACE and not isinstance(target, int | float | complex | np.generic)
    return finish((_IN_PLACE[symbol] if in_place else arithmetic(symbol))(target, value))


class _Redirect(ast.NodeTransformer):
    def __init__(self, code: CodeType, meaning: Meaning | None) -> None:
        self._code = code
        self._meaning = meaning
        self._forms, self._calls = (meaning.forms, meaning.calls) if meaning else ({}, {})
        self.hooks: dict[str, Any] = {}

    def _hook(self, function: Any, *arguments: ast.expr) -> ast.expr:
        # No name that a user can write holds a space.
        self.hooks[name := f"hook {len(self.hooks)}"] = function
        return ast.Call(ast.Name(name, ast.Load()), list(arguments), [])

    def _finish(self, symbol: str) -> Function:
        return semantics.standard if self._meaning else semantics.wrap if symbol in _OVERFLOWING else lambda x: x

    def visit(self, node: ast.AST) -> Any:
        if isinstance(node, ast.pattern):
            return node
        if not isinstance(node, ast.expr) or isinstance(getattr(node, "ctx", None), ast.Store | ast.Del):
            return super().visit(node)
        here = site(self._code, node)
        inner = self._calls.get(here)
        result = self._expression(self.generic_visit(node), inner)
        if here in self._forms:
            result = self._hook(partial(semantics.conform, form=self._forms[here]), result)
        return ast.copy_location(result, node)

    def _expression(self, node: Any, inner: Meaning | None) -> ast.expr:
        match node:
            case ast.BinOp(left, op, right):
                symbol = SYMBOLS[type(op)]
                return self._hook(self._finish(symbol), self._hook(arithmetic(symbol), left, right))
            case ast.Call():
                meaning = inner or (self._meaning and _UNCHANGED)
                node.func = self._hook(partial(interpreted, meaning=meaning), node.func)
                return self._hook(semantics.standard, node) if self._meaning else node
            case ast.UnaryOp(ast.USub()) if self._meaning:
                return self._hook(semantics.standard, node)
            case ast.Attribute(owner, name) if inner:
                return self._hook(partial(_attribute, name, inner), owner)
            case ast.Attribute(owner, name) if self._meaning and hasattr(np.float64, name):
                return self._hook(partial(_with_numpy_members, name), owner)
            case ast.Subscript(owner, index) if inner:
                return self._hook(partial(_special, "__getitem__", inner), owner, self._index(index))
        expression: ast.expr = node
        return expression

    def _index(self, index: ast.expr) -> ast.expr:
        """What stands in square brackets, as a value."""
        return ast.Subscript(self._hook(lambda: np.s_), index, ast.Load())

    def visit_AugAssign(self, node: ast.AugAssign) -> list[ast.stmt]:
        symbol, target, here = SYMBOLS[type(node.op)], node.target, site(self._code, node.target)
        statements: list[ast.stmt] = []

        def once(name: str, value: ast.expr) -> ast.expr:
            statements.append(ast.Assign([ast.Name(name, ast.Store())], value))
            return ast.Name(name, ast.Load())

        if not isinstance(target, ast.Name):
            target.value = once("changed object", self.visit(target.value))
        if isinstance(target, ast.Subscript):
            target.slice = once("changed index", self._index(self.visit(target.slice)))
        before: Any = copy.copy(target)
        before.ctx = ast.Load()
        if here in self._forms:
            before = self._hook(partial(semantics.conform, form=self._forms[here]), before)
        update = self._hook(partial(_updated, symbol, self._finish(symbol)), before, self.visit(node.value))
        return [ast.copy_location(each, node) for each in (*statements, ast.Assign([target], update))]

    def visit_AnnAssign(self, node: ast.AnnAssign) -> ast.AnnAssign:
        node.target, node.value = self.visit(node.target), node.value and self.visit(node.value)
        return node


@cache
def _outside_subset(function: FunctionType) -> Function:
    return _redirected(function, None)


def _redirected(function: FunctionType, meaning: Meaning | None) -> Function:
    try:
        tree = copy.deepcopy(definition(function))
    except SubsetError:
        return function
    if any(name.startswith("_") and "__" in name[2:-2] for name in function.__code__.co_names):
        # Private names are mangled only inside a class, and such code is outside the subset anyway.
        return function
    redirect = _Redirect(function.__code__, meaning)
    body = ast.Module(tree.body, [])
    tree.decorator_list, tree.body = [], redirect.visit(body).body
    cells = dict(zip(function.__code__.co_freevars, function.__closure__ or (), strict=True))
    cells |= {name: CellType(hook) for name, hook in redirect.hooks.items()}
    # Nesting the definition makes the hooks free variables, which leaves the module's globals untouched.
    module = ast.parse(f"def enclosing(): global {tree.name}")
    enclosing = module.body[0]
    assert isinstance(enclosing, ast.FunctionDef)
    enclosing.args.args = [ast.arg(name) for name in cells]
    enclosing.body = [*([] if tree.name in cells else enclosing.body), tree]
    code = _inner(_inner(compile(ast.fix_missing_locations(module), function.__code__.co_filename, "exec")))
    closure = tuple(cells[name] for name in code.co_freevars)
    redirected = FunctionType(code, function.__globals__, function.__name__, function.__defaults__, closure)
    redirected.__kwdefaults__ = function.__kwdefaults__
    return redirected


def _inner(code: CodeType) -> CodeType:
    return next(each for each in code.co_consts if isinstance(each, CodeType) and not each.co_name.startswith("<"))
