"""Translating the expressions of one function to IR."""

from __future__ import annotations

import ast
import inspect
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import reduce
from itertools import pairwise
from types import MethodType
from typing import Any, Protocol

import numpy as np

from relayfw.base.errors import Place, SubsetError, unknown
from relayfw.kernel import ir
from relayfw.kernel.operations import (
    COMPARISONS,
    FUNCTIONS_ALLOWED,
    Operations,
    Refusal,
    conjunction,
    constant,
    negation,
    require_c_int,
    scalar,
    widen,
)
from relayfw.kernel.source import definition, is_helper, read_name, visible_names
from relayfw.kernel.spans import span_of

OPERATORS: dict[type, str] = {
    ast.Add: "+",
    ast.Sub: "-",
    ast.Mult: "*",
    ast.Div: "/",
    ast.FloorDiv: "//",
    ast.Mod: "%",
    ast.Pow: "**",
    ast.BitAnd: "&",
    ast.BitOr: "|",
    ast.BitXor: "^",
    ast.LShift: "<<",
    ast.RShift: ">>",
    ast.Lt: "<",
    ast.LtE: "<=",
    ast.Gt: ">",
    ast.GtE: ">=",
    ast.Eq: "==",
    ast.NotEq: "!=",
    ast.Is: "==",
    ast.IsNot: "!=",
}


@dataclass(frozen=True)
class Known:
    """A Python object that exists only while translating: a module, a function, a text or the stage."""

    value: Any


class Owner(Protocol):
    """What a function's translation needs from the kernel that it is part of."""

    stage: object | None
    on_host: bool

    def field(self, name: str, *, as_size: bool) -> ir.Expr | Known: ...

    def call(self, function: Callable[..., Any], arguments: Sequence[ir.Expr]) -> ir.Call: ...


class ExpressionTranslator:
    def __init__(self, function: Callable[..., Any], owner: Owner) -> None:
        self.tree = definition(function)
        self.owner = owner
        self.operations = Operations(owner.call)
        self.names: dict[str, ir.Expr | Known] = {}
        self.perhaps_unset: set[str] = set()
        """The names that only some paths to here have given a value."""
        self.only_definitions: dict[str, ast.expr] = {}
        self.whole_value: ast.expr | None = None
        """The one place in a statement where a call may change something, since C leaves the order of calls open."""
        self.written: set[str] = set()
        self.stores = Counter(
            node.id for node in ast.walk(self.tree) if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store)
        )
        self._filename = function.__code__.co_filename
        self._globals = function.__globals__
        self._outer_names = visible_names(function)
        self._as_size = False

    @contextmanager
    def at(self, node: ast.stmt | ast.expr) -> Iterator[None]:
        try:
            yield
        except Refusal as refusal:
            raise SubsetError(str(refusal), Place(self._filename, node.lineno)) from None

    def value(self, node: ast.expr) -> ir.Expr:
        result = self.anything(node)
        if isinstance(result, Known):
            with self.at(node):
                raise Refusal(f"{ast.unparse(node)} is a {type(result.value).__name__}, not a number or an array")
        return result

    def condition(self, node: ast.expr) -> ir.Expr:
        if isinstance(node, ast.BoolOp):
            return self._chain(node, self.condition)
        result = self.anything(node)
        return constant(bool(result.value)) if isinstance(result, Known) else self.operations.truth(result)

    def size(self, node: ast.expr) -> ir.Expr:
        """An int in which settings are constants. Changing one of those recompiles the stage."""
        before, self._as_size = self._as_size, True
        try:
            return widen(self.value(node), "int")
        finally:
            self._as_size = before

    def anything(self, node: ast.expr) -> ir.Expr | Known:
        with self.at(node):
            return self._translate(node)

    def note_write(self, place: ir.Expr) -> None:
        variable = ir.root(place)
        if not isinstance(variable, ir.Var):
            raise Refusal("a module's constant cannot be changed; copy it to state() in setup")
        if variable.scope == "setting":
            raise Refusal(f"self.{variable.name} is changed here, so declare it on the class with state()")
        if variable.scope in ("state", "parameter"):
            self.written.add("self" if variable.scope == "state" else variable.name)

    def element(self, array: ir.Expr, index: ir.Expr) -> ir.Index:
        if not array.type.shape:
            raise Refusal(f"a single {array.type} cannot be indexed")
        if scalar(index).type != ir.INT:
            raise Refusal(f"an index must be an int, not a {index.type}; convert it with int()")
        length, *rest = array.type.shape
        if length != ir.UNSIZED:
            span = span_of(index)
            if isinstance(index, ir.Const):
                if not -length <= index.value < length:
                    raise Refusal(f"index {index.value} is outside an array of {length}")
                index = constant(index.value % length)
            elif not (self.owner.on_host or (span and span[0] >= 0 and span[1] < length)):
                index = ir.Checked(index, length)
        return ir.Index(array, index, ir.Type(array.type.kind, tuple(rest)))

    def _translate(self, node: ast.expr) -> ir.Expr | Known:
        match node:
            case ast.Constant(value):
                return self._from_python(value, "constant")
            case ast.Name(name):
                return self._name(name)
            case ast.Attribute(base, name):
                return self._attribute(self.anything(base), name)
            case ast.Subscript(ast.Attribute(array, "shape"), ast.Constant(int(axis))):
                shape = self.value(array).type.shape
                if axis >= len(shape) or shape[axis] == ir.UNSIZED:
                    raise Refusal(f"{ast.unparse(array)} has no fixed axis {axis}")
                return constant(shape[axis])
            case ast.Subscript(array, index):
                indexes = index.elts if isinstance(index, ast.Tuple) else [index]
                return reduce(self.element, map(self.value, indexes), self.value(array))
            case ast.Slice():
                raise Refusal("a slice is outside the kernel subset; loop over the elements with range()")
            case ast.UnaryOp(ast.Not(), operand):
                return negation(self.condition(operand))
            case ast.UnaryOp(ast.USub(), operand):
                return self.operations.negative(self.value(operand))
            case ast.UnaryOp(ast.UAdd(), operand):
                return self.value(operand)
            case ast.BinOp(left, operator, right) if type(operator) in OPERATORS:
                return self.operations.binary(OPERATORS[type(operator)], self.value(left), self.value(right))
            case ast.BoolOp():
                return self._chain(node, self._bool)
            case ast.Compare(left, operators, rights) if all(type(each) in OPERATORS for each in operators):
                for relation, right in zip(operators, rights, strict=True):
                    if isinstance(relation, ast.Is | ast.IsNot) and not isinstance(self.anything(right), Known):
                        raise Refusal("`is` is only for None here, since numpy has its own bools and numbers; use ==")
                pairs = pairwise(self.anything(each) for each in (left, *rights))
                parts = (self._compare(OPERATORS[type(op)], *pair) for op, pair in zip(operators, pairs, strict=True))
                return reduce(lambda a, b: conjunction("&&", a, b), parts)
            case ast.IfExp(test, then, otherwise):
                return self._select(self.condition(test), then, otherwise)
            case ast.Call():
                return self._call(node)
            case ast.List() | ast.Tuple() | ast.ListComp() | ast.GeneratorExp():
                raise Refusal("a list is outside the kernel subset; fill an array from np.zeros(n) in a for loop")
        raise Refusal(f"`{ast.unparse(node):.60}` is outside the kernel subset; compute it in setup, or use if and for")

    def _from_python(self, value: Any, name: str) -> ir.Expr | Known:
        if isinstance(value, int):
            return constant(value)
        value_type = ir.type_of(value)
        if value_type is None or not value_type.size:
            return Known(value)
        require_c_int(value, name)
        if not value_type.shape:
            return constant(value)
        return ir.Table(name, tuple(np.asarray(value).ravel().tolist()), value_type)

    def _name(self, name: str) -> ir.Expr | Known:
        if name in self.perhaps_unset:
            raise Refusal(f"{name} may have no value here; give it one before the if or the for that sets it")
        if self._as_size and name in self.only_definitions:
            as_size = self.anything(self.only_definitions[name])
            if isinstance(as_size, ir.Const):
                return as_size
        if name in self.names:
            return self.names[name]
        if name in self.stores:
            raise Refusal(f"{name} has no value here; set it first (a loop's counter ends with its loop)")
        if name not in self._outer_names:
            raise Refusal(unknown("name", name, [*self.names, *self._outer_names]))
        in_module = name in self._globals and self._globals[name] is self._outer_names[name]
        return self._from_python(read_name(self._globals, name) if in_module else self._outer_names[name], name)

    def _attribute(self, base: ir.Expr | Known, name: str) -> ir.Expr | Known:
        if isinstance(base, Known):
            if base.value is self.owner.stage:
                if name.startswith("__") and not name.endswith("__"):
                    raise Refusal(f"give self.{name} one leading underscore instead of two")
                member = inspect.getattr_static(base.value, name, None)
                if isinstance(member, property) and member.fget:
                    return self._property(MethodType(member.fget, base.value))
            if not hasattr(base.value, name):
                public = [each for each in dir(base.value) if not each.startswith("__")]
                raise Refusal(unknown("attribute", name, public))
            if base.value is self.owner.stage:
                return self.owner.field(name, as_size=self._as_size)
            return self._from_python(getattr(base.value, name), name)
        if name in ("real", "imag"):
            return self.operations.part(base, name)
        if name == "size" and base.type.size > 0:
            return constant(base.type.size)
        raise Refusal(f".{name} is outside the kernel subset; loop over the elements, or compute it in setup")

    def _property(self, getter: MethodType) -> ir.Expr:
        call = self.owner.call(getter, [])
        if call.function.written or call.function.result is None:
            raise Refusal(f"the property {getter.__name__} must return a value and change nothing")
        return call

    def _bool(self, node: ast.expr) -> ir.Expr:
        if (operand := self.value(node)).type != ir.BOOL:
            raise Refusal(f"`and` and `or` need bools here, but {ast.unparse(node)} is a {operand.type}; use bool()")
        return operand

    def _chain(self, node: ast.BoolOp, translate: Callable[[ast.expr], ir.Expr]) -> ir.Expr:
        symbol = "&&" if isinstance(node.op, ast.And) else "||"
        result = translate(node.values[0])
        for operand in node.values[1:]:
            if isinstance(result, ir.Const) and result.value == (symbol == "||"):
                break
            result = conjunction(symbol, result, translate(operand))
        return result

    def _compare(self, symbol: str, left: ir.Expr | Known, right: ir.Expr | Known) -> ir.Expr:
        if not (isinstance(left, Known) or isinstance(right, Known)):
            return self.operations.compare(symbol, left, right)
        if symbol not in ("==", "!="):
            raise Refusal(f"only numbers can be compared with {symbol}")
        return constant(COMPARISONS[symbol](left, right))

    def _select(self, condition: ir.Expr, then: ast.expr, otherwise: ast.expr) -> ir.Expr:
        if isinstance(condition, ir.Const):
            return self.value(then if condition.value else otherwise)
        first, second = self.value(then), self.value(otherwise)
        kind = ir.widest(first.type.kind, second.type.kind)
        return ir.Select(condition, widen(first, kind), widen(second, kind), ir.Type(kind))

    def _call(self, node: ast.Call) -> ir.Expr:
        if isinstance(node.func, ast.Attribute) and node.func.attr == "conjugate" and not node.args:
            return self.operations.conjugate(self.value(node.func.value))
        callee = self.anything(node.func)
        function = callee.value if isinstance(callee, Known) and callable(callee.value) else None
        if function in (np.zeros, np.array):
            raise Refusal(f"give the array a name first: values = {ast.unparse(node):.40}")
        if not node.keywords and function not in (None, print) and (is_helper(function) or _is_builtin(function)):
            result = self.operations.builtin(function, [self.value(each) for each in node.args])
            if result is not None:
                return result
        if not is_helper(getattr(function, "__func__", function)):
            raise Refusal(
                f"this call to {ast.unparse(node.func)}() is outside the kernel subset; do it in setup, "
                f"or use your own helper functions and {FUNCTIONS_ALLOWED}"
            )
        assert function is not None
        call = self.owner.call(function, self._arguments(function, node))
        if call.function.result is None and node is not self.whole_value:
            raise Refusal(f"{ast.unparse(node.func)}() returns nothing")
        if call.function.written and node is not self.whole_value:
            raise Refusal(f"{ast.unparse(node.func)}() changes state or an array, so call it on a line of its own")
        self.written |= call.function.written & {"self"}
        for parameter, argument in zip(call.function.parameters, call.arguments, strict=True):
            if parameter.name in call.function.written:
                self.note_write(argument)
        return call

    def _arguments(self, function: Callable[..., Any], node: ast.Call) -> list[ir.Expr]:
        try:
            bound = inspect.signature(function).bind(
                *node.args, **{str(each.arg): each.value for each in node.keywords}
            )
        except TypeError as error:
            raise Refusal(f"{ast.unparse(node.func)}(): {error}") from None
        bound.apply_defaults()
        if not all(isinstance(each, ast.expr | int | float | complex) for each in bound.arguments.values()):
            raise Refusal(f"{ast.unparse(node.func)}() may only have plain parameters that are numbers or arrays")
        return [self.value(each) if isinstance(each, ast.expr) else constant(each) for each in bound.arguments.values()]


def _is_builtin(function: Any) -> bool:
    return isinstance(function, np.ufunc) or getattr(function, "__module__", "") in (
        "builtins",
        "math",
        "cmath",
        "numpy",
    )
