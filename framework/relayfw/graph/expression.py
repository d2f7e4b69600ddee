"""Arithmetic in a scheme file. It walks a syntax tree, so it can neither run code nor take long."""

import ast
import cmath
import dataclasses
import math
import operator
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

from relayfw.base.errors import unknown
from relayfw.graph.language.syntax import UNIT, ExpressionError, ListArithmetic, parse, shown
from relayfw.graph.language.units import UnitError

_LARGEST_EXACT_INT = 2**53


class _Absent(ExpressionError):
    """A quantity that the network does not give."""


@dataclass(frozen=True)
class Namespace:
    """Names after a dot, evaluated when asked for."""

    title: str
    names: Iterable[str]
    get: Callable[[str], Any]


FUNCTIONS: dict[str, Callable[..., Any]] = {
    **{each.__name__: each for each in (abs, min, max, int, float, complex, len)},
    **{
        name: getattr(math, name)
        for name in ("sin", "cos", "tan", "asin", "acos", "atan", "atan2", "log", "radians", "degrees", "floor", "ceil")
    },
    **{
        name: lambda x, name=name: getattr(cmath if isinstance(x, complex) else math, name)(x)
        for name in ("sqrt", "exp", "sinh", "cosh", "tanh")
    },
    "round": lambda x, digits=None: round(x) if digits is None else round(x, max(-300, min(300, digits))),
    "conj": lambda z: z.conjugate(),
    "angle_deg": lambda z: math.degrees(cmath.phase(z)),
    "polar": lambda size, angle_deg: cmath.rect(size, math.radians(angle_deg)),
}
CONSTANTS = {"pi": math.pi, "true": True, "false": False}


def _power(base: Any, exponent: Any) -> Any:
    # In floats an absurd power overflows at once, where in ints it would take for ever.
    result = (base * 1.0) ** exponent
    exact = isinstance(base, int) and isinstance(exponent, int) and exponent >= 0 and abs(result) < _LARGEST_EXACT_INT
    return round(result) if exact else result


_OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.FloorDiv: operator.floordiv,
    ast.Mod: operator.mod,
    ast.Pow: _power,
    ast.USub: operator.neg,
    ast.UAdd: operator.pos,
    ast.Not: operator.not_,
    ast.Lt: operator.lt,
    ast.LtE: operator.le,
    ast.Gt: operator.gt,
    ast.GtE: operator.ge,
    ast.Eq: operator.eq,
    ast.NotEq: operator.ne,
}


def evaluate(text: str, look_up: Callable[[str], Any]) -> Any:
    """For UNIT and a unit's word, `look_up` gives what converts from that unit, and a `look_up` for values in it."""
    try:
        return _plain(_value(parse(text), look_up))
    except UnitError as error:
        raise ExpressionError(f'"{shown(text):.80}": {error}') from None
    except ZeroDivisionError:
        raise ExpressionError(f'"{shown(text)}" divides by zero') from None
    except OverflowError:
        raise ExpressionError(f'"{shown(text)}" is too large') from None
    except (TypeError, ValueError) as error:
        hint = "; use abs(), .real or .imag of a complex value" if "complex" in str(error) else ""
        raise ExpressionError(f'"{shown(text)}" cannot be computed: {error}{hint}') from None


def _plain(value: Any) -> Any:
    if callable(value):
        raise ExpressionError("a function needs its argument, in brackets")
    if isinstance(value, Namespace) or dataclasses.is_dataclass(value):
        raise ExpressionError(f"a number is needed here; add one of .{', .'.join(_members(value))}")
    return value


def _number(value: Any) -> Any:
    if not isinstance(_plain(value), int | float | complex):
        raise ListArithmetic("arithmetic works on single numbers, not on lists or text")
    if not cmath.isfinite(value):
        raise OverflowError
    return float(value) if isinstance(value, int) and abs(value) > _LARGEST_EXACT_INT else value


def _members(owner: Any) -> list[str]:
    if isinstance(owner, Namespace):
        return list(owner.names)
    if dataclasses.is_dataclass(owner):
        return [each.name for each in dataclasses.fields(owner)]
    return ["real", "imag"] if isinstance(owner, int | float | complex) else []


def _value(node: ast.expr, look_up: Callable[[str], Any]) -> Any:
    def number(child: ast.expr) -> Any:
        return _number(_value(child, look_up))

    match node:
        case ast.Constant(int() | float() | complex() as value):
            return _number(value)
        case ast.Name(name):
            return look_up(shown(name))
        case ast.Attribute(base, name):
            owner = _value(base, look_up)
            if name not in _members(owner):
                raise ExpressionError(unknown(f"member of {ast.unparse(base)}", name, _members(owner)))
            member = owner.get(name) if isinstance(owner, Namespace) else getattr(owner, name)
            if member is None:
                raise _Absent(f"{ast.unparse(node)} is needed, but {getattr(owner, 'title', 'it')} has none")
            return member
        case ast.Subscript(base, index):
            items, position = _value(base, look_up), number(index)
            if not isinstance(items, list | tuple) or not -len(items) <= position < len(items):
                raise ExpressionError(f"{ast.unparse(base)} has no element {position}")
            return items[position]
        case ast.BinOp(left, ast.Mult(), ast.Name(unit)) if unit.startswith(UNIT):
            convert, look_up_in_unit = look_up(unit)
            quantity = _value(left, look_up_in_unit)
            is_list = isinstance(quantity, list | tuple)
            return [convert(_number(each)) for each in quantity] if is_list else _number(convert(_number(quantity)))
        case ast.BinOp(op=ast.BitXor()):
            raise ExpressionError("write a power with **, not ^")
        case ast.BinOp(left, symbol, right) if type(symbol) in _OPERATORS:
            return _number(_OPERATORS[type(symbol)](number(left), number(right)))
        case ast.Compare(left, symbols, rights) if all(type(each) in _OPERATORS for each in symbols):
            pairs = pairwise([number(each) for each in (left, *rights)])
            return all(_OPERATORS[type(symbol)](*pair) for symbol, pair in zip(symbols, pairs, strict=True))
        case ast.UnaryOp(sign, operand) if type(sign) in _OPERATORS:
            return _OPERATORS[type(sign)](number(operand))
        case ast.BoolOp(joiner, operands):
            return (all if isinstance(joiner, ast.And) else any)(map(number, operands))
        case ast.IfExp(test, then, otherwise):
            return _value(then if number(test) else otherwise, look_up)
        case ast.List(items):
            return [number(each) for each in items]
        case ast.Tuple():
            raise ExpressionError(f"{ast.unparse(node)} is not a number; write decimals with a point and lists in [ ]")
        case ast.Call(ast.Attribute() as member, arguments, []) if callable(function := _value(member, look_up)):
            return _number(function(*map(number, arguments)))
        case ast.Call(ast.Name("fallback"), [preferred, otherwise], []):
            try:
                return number(preferred)
            except _Absent:
                return number(otherwise)
        case ast.Call(ast.Name(name), arguments, []):
            if name not in FUNCTIONS:
                raise ExpressionError(unknown("function", name, FUNCTIONS))
            if name == "len" and len(arguments) == 1:
                return len(_value(arguments[0], look_up))
            return _number(FUNCTIONS[name](*map(number, arguments)))
    raise ExpressionError(f"only arithmetic is allowed, not {shown(node):.60}")
