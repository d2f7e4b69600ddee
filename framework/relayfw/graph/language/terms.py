"""An equation, unrolled: one typed term for each element, with common terms shared."""

from __future__ import annotations

import ast
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from relayfw.graph.language.syntax import FUNCTIONS, FUNCTIONS_OF_ONE, UNIT, ExpressionError, ListArithmetic, shown
from relayfw.graph.language.units import spelt
from relayfw.graph.wires import Wire
from relayfw.kernel import ir

MOST_TERMS = 5000
_MOST_OPERANDS = 8


@dataclass(frozen=True)
class Operation:
    code: str
    """In the kernel subset. With no {} it goes between the operands."""
    compute: Callable[..., Any]
    """The same in numpy, for explaining a trip."""


def _of_all(function: Callable[..., Any]) -> Callable[..., Any]:
    return lambda *operands: function(operands)


OPERATIONS = {
    "and": Operation("and", _of_all(all)),
    "all": Operation("and", _of_all(all)),
    "or": Operation("or", _of_all(any)),
    "not": Operation("(not {})", np.logical_not),
    "if": Operation("({1} if {0} else {2})", lambda test, then, otherwise: then if test else otherwise),
    "+": Operation("+", _of_all(sum)),
    "negative": Operation("(-{})", np.negative),
    "min": Operation("min({}, {})", min),
    "max": Operation("max({}, {})", max),
    "abs": Operation("abs({})", abs),
    "real": Operation("{}.real", np.real),
    "imag": Operation("{}.imag", np.imag),
    "conj": Operation("{}.conjugate()", np.conj),
    "angle_deg": Operation("math.degrees(cmath.phase({}))", lambda z: np.angle(z, deg=True)),
    "atan2": Operation("math.atan2({}, {})", np.arctan2),
    "complex_exp": Operation("cmath.exp({})", np.exp),
    "int": Operation("int({})", int),
    "float": Operation("float({})", np.float64),
    "complex": Operation("complex({}, 0.0)", np.complex128),
    **{
        name: Operation(f"math.{name}({{}})", getattr(np, name)) for name in ("sqrt", "exp", "log", "sin", "cos", "tan")
    },
    **{
        sign: Operation(sign, getattr(np, name))
        for sign, name in {
            "-": "subtract",
            "*": "multiply",
            "/": "divide",
            "//": "floor_divide",
            "%": "mod",
            "**": "power",
            "<": "less",
            "<=": "less_equal",
            ">": "greater",
            ">=": "greater_equal",
            "==": "equal",
            "!=": "not_equal",
        }.items()
    },
}
_ARITHMETIC = {ast.Add: "+", ast.Sub: "-", ast.Mult: "*", ast.Div: "/", ast.FloorDiv: "//", ast.Mod: "%", ast.Pow: "**"}
_COMPARISONS = {ast.Lt: "<", ast.LtE: "<=", ast.Gt: ">", ast.GtE: ">=", ast.Eq: "==", ast.NotEq: "!="}
_MEANT = {ast.BitAnd: '"and"', ast.BitOr: '"or"', ast.Invert: '"not"', ast.BitXor: '** for a power, or != for "xor",'}


@dataclass(frozen=True, eq=False)
class Term:
    """One value. Besides OPERATIONS, it may be an "input", a "setting" or a "literal"."""

    operation: str
    kind: ir.Kind
    operands: tuple[Term, ...] = ()
    leaf: Any = None
    """An input's port and element, a setting's name, or a literal's value."""
    unit: str = ""
    written: ast.expr | None = None


@dataclass(frozen=True)
class Elements:
    """What an expression comes to."""

    terms: tuple[Term, ...]
    labels: tuple[str, ...]
    is_array: bool


@dataclass(frozen=True, eq=False)
class Formula:
    """The part of an equation that has no memory."""

    tree: ast.expr
    ports: Mapping[ast.expr, str]
    """The input that each signal in it arrives on."""
    constants: frozenset[ast.expr]
    """Its pieces that hold no signal."""


class Unroller:
    def __init__(self, formula: Formula, inputs: Mapping[str, Wire], evaluate: Callable[[str, str], Any]) -> None:
        """`evaluate` gives a constant's value, in a unit if one is named."""
        self._formula = formula
        self._inputs = inputs
        self._evaluate = evaluate
        self._terms: dict[Any, Term] = {}
        self._setting_names: dict[Any, str] = {}
        self.settings: dict[str, Any] = {}
        """The constants that depend on settings or on the network, and so reach the C as data."""

    def unroll(self) -> Elements:
        return self._elements(self._formula.tree)

    def _is_constant(self, node: ast.expr) -> bool:
        """Whether it can be worked out beforehand, as a setting is."""
        if node not in self._formula.constants or isinstance(node, ast.Name | ast.Constant):
            return node in self._formula.constants
        try:
            self._evaluate(ast.unparse(node), "")
        except ExpressionError as error:
            # Any other mistake is reported once the unit that is wanted is known.
            return not isinstance(error, ListArithmetic)
        return True

    def _elements(self, node: ast.expr) -> Elements:
        if self._is_constant(node):
            return self._constant(node, "", "int")
        if port := self._formula.ports.get(node):
            given = self._inputs[port]
            taps = (self._term("input", given.type.kind, (), node, (port, k), u) for k, u in enumerate(given.units))
            return Elements(tuple(taps), given.labels, bool(given.type.shape))
        match node:
            case ast.BoolOp(joiner, values):
                operation = "and" if isinstance(joiner, ast.And) else "or"
                return self._each(node, self._bools(values), lambda *t: self._term(operation, "bool", t, node))
            case ast.UnaryOp(ast.Not(), operand):
                return self._each(node, self._bools([operand]), lambda t: self._term("not", "bool", (t,), node))
            case ast.UnaryOp(ast.UAdd(), operand):
                return self._numbers([operand])[0]
            case ast.UnaryOp(ast.USub(), operand):
                return self._each(node, self._numbers([operand]), lambda t: self._function("negative", t, node))
            case ast.BinOp(right=ast.Name(name)) if name.startswith(UNIT):
                raise ExpressionError(f"a unit follows a constant, but {shown(node.left):.60} is a signal")
            case ast.BinOp(left, sign, right) if type(sign) in _ARITHMETIC:
                symbol = _ARITHMETIC[type(sign)]
                pair = self._numbers([left, right], alike=symbol in ("+", "-"), whole=(right,) * (symbol == "**"))
                return self._each(node, pair, lambda a, b: self._arithmetic(symbol, a, b, node))
            case ast.BinOp(op=sign) | ast.UnaryOp(op=sign) if type(sign) in _MEANT:
                raise ExpressionError(f"write {_MEANT[type(sign)]} in {shown(node):.60}")
            case ast.Compare(left, signs, rights) if all(type(each) in _COMPARISONS for each in signs):
                symbols = [_COMPARISONS[type(each)] for each in signs]
                return self._each(node, self._together([left, *rights]), lambda *t: self._chain(symbols, t, node))
            case ast.IfExp(test, then, otherwise):
                operands = [*self._bools([test]), *self._together([then, otherwise])]
                return self._each(node, operands, lambda test, a, b: self._choice(test, a, b, node))
            case ast.List(items) if items:
                pieces = self._together(items, alike=False)
                terms = self._widened([term for each in pieces for term in each.terms], node)
                return Elements(terms, tuple(label for each in pieces for label in each.labels), True)
            case ast.Attribute(base, "real" | "imag" as part):
                return self._each(node, self._numbers([base]), lambda t: self._function(part, t, node))
            case ast.Call(ast.Name(name), arguments, keywords):
                if name not in FUNCTIONS:
                    raise ExpressionError(f"{name}() works on single settings, and not on signals or lists")
                if keywords or not arguments:
                    raise ExpressionError(f"{name}() takes one value or more, and no names")
                return self._call(name, arguments, node)
            case ast.Tuple():
                raise ExpressionError(f"write decimals with a point and lists in [ ], not {shown(node):.60}")
        raise ExpressionError(f"{shown(node):.60} cannot be part of an equation")

    def _call(self, name: str, arguments: list[ast.expr], node: ast.expr) -> Elements:
        if name in FUNCTIONS_OF_ONE or name == "atan2":
            if len(arguments) != (count := 1 + (name == "atan2")):
                raise ExpressionError(f"{name}() takes {count} value{'s' * (count - 1)}, not {len(arguments)}")
            if name == "atan2":
                operands = self._numbers(arguments)
                return self._each(node, operands, lambda *t: self._term(name, "float", self._floats(t, node), node))
            return self._each(node, self._numbers(arguments), lambda t: self._function(name, t, node))
        if name in ("min", "max") and len(arguments) > 1:
            return self._each(node, self._numbers(arguments), lambda *t: self._extreme(name, t, node))
        given = self._bools(arguments) if name in ("any", "all") else self._together(arguments, alike=False)
        terms: Sequence[Term] = [term for each in given for term in each.terms]
        if name in ("any", "all"):
            result = self._joined("or" if name == "any" else name, terms, node)
        elif name in ("min", "max"):
            result = self._extreme(name, terms, node)
        else:
            counted = [self._term("int", "int", (each,), node) if each.kind == "bool" else each for each in terms]
            result = self._joined("+", self._widened(counted, node), node)
            if name == "mean":
                result = self._arithmetic("*", result, self._term("literal", "float", leaf=1 / len(terms)), node)
        return Elements((result,), ("",), False)

    def _each(self, node: ast.expr, operands: Sequence[Elements], make: Callable[..., Term]) -> Elements:
        """Element by element. A single value goes with every element of an array."""
        arrays = [each for each in operands if each.is_array]
        sizes = list(dict.fromkeys(len(each.terms) for each in arrays))
        if len(sizes) > 1:
            raise ExpressionError(
                f"{shown(node):.60} pairs {sizes[0]} values with {sizes[1]}; they should be equally many, "
                "or single, as any() makes them"
            )
        size = sizes[0] if sizes else 1
        terms = tuple(make(*(each.terms[k * each.is_array] for each in operands)) for k in range(size))
        named = [each.labels for each in arrays or operands if any(each.labels)]
        labels = named[0] if named and (arrays or len(set(named)) == 1) else ("",) * size
        return Elements(terms, labels, bool(arrays))

    def _together(
        self, nodes: Sequence[ast.expr], *, alike: bool = True, whole: Sequence[ast.expr] = ()
    ) -> list[Elements]:
        """A constant takes its type from the signals beside it, and if they are `alike`, its unit too."""
        signals = {node: self._elements(node) for node in nodes if not self._is_constant(node)}
        beside = [term for each in signals.values() for term in each.terms]
        kind: ir.Kind = "int" if all(each.kind in ("bool", "int") for each in beside) else "float"
        lead = next((each for each in signals.values() if any(term.unit for term in each.terms)), None)
        units = [spelt(term.unit) for term in lead.terms] if lead and alike else [""]

        def constant(node: ast.expr) -> Elements:
            in_unit = {
                unit: self._constant(node, unit, "int" if node in whole else kind) for unit in dict.fromkeys(units)
            }
            first, *others = in_unit.values()
            if not others or len(first.terms) not in (1, len(units)):
                return first
            terms = tuple(in_unit[unit].terms[k * first.is_array] for k, unit in enumerate(units))
            return Elements(terms, ("",) * len(terms), True)

        return [signals.get(node) or constant(node) for node in nodes]

    def _bools(self, nodes: Sequence[ast.expr]) -> list[Elements]:
        results = [self._elements(node) for node in nodes]
        for node, result in zip(nodes, results, strict=True):
            if (kind := result.terms[0].kind) != "bool":
                text = f"{shown(node):.60}"
                example = f"abs({text})" if kind == "complex" else text
                raise ExpressionError(f"{text} is a number, where true or false is needed; write {example} > LEVEL")
        return results

    def _numbers(
        self, nodes: Sequence[ast.expr], *, alike: bool = True, whole: Sequence[ast.expr] = ()
    ) -> list[Elements]:
        results = self._together(nodes, alike=alike, whole=whole)
        for node, result in zip(nodes, results, strict=True):
            if result.terms[0].kind == "bool":
                raise ExpressionError(
                    f"{shown(node):.60} is true or false, where a number is needed; use and, or and not, "
                    'count with sum(), or choose with "a if test else b"'
                )
        return results

    def _constant(self, node: ast.expr, unit: str, least: ir.Kind) -> Elements:
        value = self._evaluate(ast.unparse(node), unit)
        value_type = ir.type_of(value)
        if value_type is None or not value_type.size:
            raise ExpressionError(f"{shown(node):.60} should be a number or a list of them, not {value!r:.60}")
        values = np.ravel(value).tolist()
        kind = value_type.kind
        if kind == "int" and (least != "int" or max(map(abs, values)) > ir.INT_MAX):
            kind = "float"
        terms = []
        for k, each in enumerate(map(ir.KINDS[kind], values)):
            if kind != "complex" and _is_literal(node):
                terms.append(self._term("literal", kind, leaf=each))
                continue
            # Whether two settings are equal must not change the code, so they are told apart by how they are written.
            key = (ast.unparse(node), k, kind, unit)
            plain = isinstance(node, ast.Name) and node.id.isascii() and not node.id.startswith("_")
            name = self._setting_names.setdefault(key, f"{shown(node) if plain else 'value'}_{len(self.settings) + 1}")
            self.settings[name] = each
            terms.append(self._term("setting", kind, leaf=name))
        return Elements(tuple(terms), ("",) * len(terms), bool(value_type.shape))

    def _term(
        self,
        operation: str,
        kind: ir.Kind,
        operands: Sequence[Term] = (),
        written: ast.expr | None = None,
        leaf: Any = None,
        unit: str = "",
    ) -> Term:
        if len(self._terms) > MOST_TERMS:
            raise ExpressionError(f"it comes to more than {MOST_TERMS:,} operations; write a stage for work this wide")
        term = Term(operation, kind, tuple(operands), leaf, unit, written)
        return self._terms.setdefault((operation, kind, term.operands, repr(leaf)), term)

    def _widened(self, terms: Sequence[Term], node: ast.expr, least: ir.Kind = "bool") -> tuple[Term, ...]:
        kinds = {each.kind for each in terms}
        if "bool" in kinds and len(kinds) > 1:
            raise ExpressionError(f"{shown(node):.60} mixes true or false with numbers")
        kind = ir.widest(least, *kinds)

        def widen(term: Term) -> Term:
            if term.kind == "int" and kind != "int":
                term = self._term("float", "float", (term,), term.written, unit=term.unit)
            return term if term.kind == kind else self._term(kind, kind, (term,), term.written, unit=term.unit)

        return tuple(map(widen, terms))

    def _reals(self, terms: Sequence[Term], node: ast.expr, least: ir.Kind = "bool") -> tuple[Term, ...]:
        if any(each.kind == "complex" for each in terms):
            raise ExpressionError(f"{shown(node):.60} needs real numbers; take abs(), .real or .imag of a phasor")
        return self._widened(terms, node, least)

    def _floats(self, terms: Sequence[Term], node: ast.expr) -> tuple[Term, ...]:
        return self._reals(terms, node, "float")

    def _function(self, name: str, term: Term, node: ast.expr) -> Term:
        if name == "angle_deg":
            return self._term(name, "float", self._widened([term], node, "complex"), node, unit="deg")
        if name == "exp" and term.kind == "complex":
            return self._term("complex_exp", "complex", (term,), node)
        if name == "abs" and term.kind == "complex" and term.unit in ("V", "A"):
            # No voltage or current overflows when it is squared, and abs() spends much program memory on that.
            parts = [self._function(part, term, node) for part in ("real", "imag")]
            squares = [self._term("*", "float", (each, each), node) for each in parts]
            return self._term("sqrt", "float", (self._term("+", "float", squares, node),), node, unit=term.unit)
        if name in ("real", "imag", "conj"):
            [term] = self._widened([term], node, "complex")
        elif name not in ("abs", "negative"):
            return self._term(name, "float", self._floats([term], node), node)
        kind = "float" if term.kind == "complex" and name not in ("conj", "negative") else term.kind
        return self._term(name, kind, (term,), node, unit=term.unit)

    def _arithmetic(self, symbol: str, left: Term, right: Term, node: ast.expr) -> Term:
        operands: Sequence[Term] = (left, right)
        small_power = symbol == "**" and right.operation == "literal" and right.kind == "int" and 2 <= right.leaf <= 4
        if symbol == "**" and not small_power:
            operands = self._floats(operands, node)
        elif symbol in ("//", "%"):
            operands = self._reals(operands, node)
        kind = ir.widest("float" if symbol == "/" else "int", *(each.kind for each in operands))
        unit = ""
        if symbol in ("+", "-"):
            unit = _common_unit(operands)
        elif symbol in ("*", "/") and right.operation == "literal":
            unit = left.unit
        elif symbol == "*" and left.operation == "literal":
            unit = right.unit
        elif (left.unit, symbol, right.unit) == ("V", "/", "A"):
            unit = "ohm"
        return self._term(symbol, kind, operands, node, unit=unit)

    def _chain(self, symbols: Sequence[str], terms: Sequence[Term], node: ast.expr) -> Term:
        links = []
        for symbol, pair in zip(symbols, pairwise(terms), strict=True):
            if pair[0].kind == pair[1].kind == "bool" and symbol not in ("==", "!="):
                raise ExpressionError(f"{shown(node):.60} compares the sizes of true and false; use and, or and not")
            links.append(self._term(symbol, "bool", self._reals(pair, node), node))
        return self._joined("and", links, node)

    def _choice(self, test: Term, then: Term, otherwise: Term, node: ast.expr) -> Term:
        branches = self._widened([then, otherwise], node)
        return self._term("if", branches[0].kind, (test, *branches), node, unit=_common_unit(branches))

    def _extreme(self, name: str, terms: Sequence[Term], node: ast.expr) -> Term:
        if terms[0].kind == "bool":
            raise ExpressionError(f"{shown(node):.60} needs numbers; use any() or all() of true and false")
        return self._joined(name, self._reals(terms, node), node, 2)

    def _joined(self, operation: str, terms: Sequence[Term], node: ast.expr, most: int = _MOST_OPERANDS) -> Term:
        """In groups, so that the code for a wide array is not deeply nested."""
        while len(terms) > 1:
            groups = [terms[k : k + most] for k in range(0, len(terms), most)]
            terms = [
                self._term(operation, each[0].kind, each, node, unit=_common_unit(each)) if each[1:] else each[0]
                for each in groups
            ]
        return terms[0]


def _common_unit(terms: Sequence[Term]) -> str:
    units = {each.unit for each in terms} - {""}
    return units.pop() if len(units) == 1 else ""


def _is_literal(node: ast.expr) -> bool:
    """Whether its value is the same for every line and every setting."""
    called = {each.func for each in ast.walk(node) if isinstance(each, ast.Call)}
    names = {each.id for each in ast.walk(node) if isinstance(each, ast.Name) and each not in called}
    return names <= {"true", "false", "pi"}
