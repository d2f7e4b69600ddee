"""From a flat step to integer IR, which calls the functions of templates/arithmetic.h."""

import math
from dataclasses import dataclass, replace
from functools import reduce
from typing import Any

import numpy as np

from relayfw.backend import ir
from relayfw_targets.fixed_point.layout import WHOLE, Part
from relayfw_targets.fixed_point.points import LARGEST, Points, point_for_constant, words
from relayfw_targets.fixed_point.syntax import call, is_real, is_size, operation, owner, terms, whole

# Just under 2**31, for the last bit of each term that is shifted down.
_ACCUMULATOR_LIMIT = 2**31 - 2**12
_WORD_BOUND = 32768
_FINITE = whole(0)
_COMPARISONS = ("<", "<=", ">", ">=", "==", "!=")


class Sites(dict[str, int]):
    """The number by which the C reports on each variable."""

    def __missing__(self, variable: str) -> int:
        self[variable] = len(self)
        return self[variable]


@dataclass(frozen=True)
class _Value:
    """A word, or the accumulator."""

    code: ir.Expr
    point: int
    bound: int
    """The most that its integer can be in size."""
    beyond: ir.Expr = _FINITE
    """Zero while the value is finite, and otherwise the word for its infinity or for NaN."""
    is_word: bool = True


def too_wide(values: Any) -> list[int]:
    """The ints that no word holds. The two that stand for "as far as it goes" do so here too."""
    return [int(each) for each in np.unique(values) if LARGEST < abs(int(each)) < ir.INT_MAX]


class Quantiser:
    def __init__(self, part: Part, points: Points, sites: Sites) -> None:
        self._part = part
        self._points = points
        self._sites = sites
        self.too_wide: list[int] = []

    def function(self) -> ir.Function:
        flat = self._part.flat.function
        return replace(flat, body=tuple(map(self._statement, flat.body)))

    def _statement(self, node: Any) -> Any:
        if isinstance(node, ir.Assign):
            target, value = node.target, node.value
            if isinstance(value, ir.Pair):
                return ir.Assign(self._place(target), ir.with_children(value, lambda part: self._stored(part, target)))
            code = self._stored(value, target) if target.type != ir.BOOL else self._plain(value)
            return ir.Assign(self._place(target), code)
        return self._plain(node) if isinstance(node, ir.Expr) else ir.with_children(node, self._statement)

    def _place(self, place: ir.Expr) -> Any:
        if isinstance(place, ir.Table) and place.type.kind != "bool":
            self.too_wide += [] if is_real(place.type) else too_wide(place.values)
            values = words(place.values, self._points[self._part.variable(place)])
            return replace(place, name=f"table_{place.name}", values=tuple(values.tolist()))
        if isinstance(place, ir.Index):
            return replace(place, array=self._place(place.array), index=self._plain(place.index))
        return ir.with_children(place, self._place)

    def _plain(self, value: ir.Expr) -> ir.Expr:
        """A bool, or an int as one word."""
        if isinstance(value, ir.Binary) and value.operator in _COMPARISONS and value.left.type != ir.BOOL:
            return self._comparison(value)
        if value.type == ir.BOOL and not isinstance(value, ir.Var | ir.Index):
            code: ir.Expr = ir.with_children(value, self._plain)
            return code
        return self._word(value).code

    def _comparison(self, test: ir.Binary) -> ir.Expr:
        symbol, first, second = test.operator, test.left, test.right
        if symbol == ">=":
            symbol, first, second = "<=", second, first
        left, right = self._sum(first), self._sum(second)
        if left.beyond == right.beyond == _FINITE:
            alike = left.is_word and right.is_word and left.point == right.point
            if (alike or not left.bound or not right.bound) and left.code != right.code:
                return ir.Binary(symbol, left.code, right.code, ir.BOOL)
        difference = self._sum(ir.Binary("-", first, second, ir.FLOAT)).code
        if left.beyond == right.beyond == _FINITE:
            return ir.Binary(symbol, difference, whole(0), ir.BOOL)
        order = call("rf_order", left.beyond, right.beyond, difference)
        symbol, expected = {"<": ("==", -1), ">": ("==", 1)}.get(symbol, (symbol, 0))
        return ir.Binary(symbol, order, whole(expected), ir.BOOL)

    def _word(self, value: ir.Expr) -> _Value:
        match value:
            case ir.Const(number):
                return self._literal(number)
            case ir.Var() | ir.Index() | ir.Part():
                variable, code = self._part.variable(value), self._place(value)
                span = (0, 1) if value.type == ir.BOOL else getattr(value, "span", None) or (_WORD_BOUND,)
                unbounded = variable in self._points.unbounded
                bound = min(max(map(abs, span)), _WORD_BOUND if unbounded else LARGEST)
                return _Value(code, self._points[variable], bound, call("rf_beyond", code) if unbounded else _FINITE)
            case ir.Call(arguments=(operand,)) if is_size(value):
                inner = self._word(operand)
                code = call("rf_abs", inner.code)
                return replace(inner, code=code, beyond=_FINITE if inner.beyond == _FINITE else call("rf_beyond", code))
            case ir.Cast(operand) if operand.type == ir.FLOAT:
                inner = self._word(operand)
                return _Value(call("rf_truncate", inner.code, _limited(inner.point), self._site(None)), 0, LARGEST)
            case ir.Cast(operand):
                return self._word(operand) if operand.type == ir.INT else _Value(self._as_word(operand), 0, 1)
            case ir.Select(_, then, otherwise):
                return _Value(
                    ir.with_children(value, self._plain), 0, max(self._word(x).bound for x in (then, otherwise))
                )
            case ir.Binary("+" | "-" | "*" | "<<") | ir.Unary("-"):
                return self._int_sum(value, None)
        return _Value(ir.with_children(value, self._plain), 0, LARGEST)

    def _int_sum(self, value: ir.Expr, target: ir.Expr | None) -> _Value:
        total = self._sum(value)
        if total.point == 0 and total.bound <= LARGEST and isinstance(value, ir.Binary) and value.operator in "+-*":
            return _Value(ir.with_children(value, self._plain), 0, total.bound)
        return _Value(self._narrowed(total, target), 0, min(total.bound << -total.point, LARGEST))

    def _as_word(self, condition: ir.Expr) -> ir.Expr:
        return ir.Cast(self._plain(condition), ir.INT)

    def _literal(self, number: Any) -> _Value:
        if not isinstance(number, float):
            self.too_wide += too_wide(number)
            return _Value(whole(int(words(number, 0))), 0, min(abs(number), LARGEST))
        point = point_for_constant(number) if math.isfinite(number) else 0
        word = int(words(number, point))
        while point > 0 and word % 2 == 0:
            point, word = point - 1, word // 2
        return _Value(whole(word), point, abs(word), _FINITE if math.isfinite(number) else whole(word))

    def _term(self, factors: tuple[ir.Expr, ...]) -> _Value:
        match factors:
            case (ir.Binary("<<", operand, ir.Const(places)),):
                word = self._word(operand)
                return replace(word, point=word.point - places)
            case (only,):
                return self._word(only)
        left, right = map(self._word, factors)
        finite = left.beyond == right.beyond == _FINITE
        beyond = _FINITE if finite else call("rf_beyond_product", left.code, right.code)
        code = call("rf_product", left.code, right.code)
        return _Value(code, left.point + right.point, left.bound * right.bound, beyond, is_word=False)

    def _sum(self, total: ir.Expr) -> _Value:
        """The accumulator's binary point is the finest at which no words could overflow it."""
        signed = [(sign, self._term(factors)) for sign, factors in terms(total)]
        odd = [x.beyond if sign > 0 else call("rf_negate", x.beyond) for sign, x in signed if x.beyond != _FINITE]
        beyond = reduce(lambda a, b: call("rf_beyond_sum", a, b), odd) if odd else _FINITE
        signed = [(sign, each) for sign, each in signed if each.bound and not _is_odd_literal(each)]
        if not signed:
            return _Value(whole(0), 0, 0, beyond)
        if len(signed) == 1 and signed[0][0] > 0:
            return replace(signed[0][1], beyond=beyond)
        coarsest = min(each.point for _, each in signed)
        most = sum(math.ldexp(each.bound, coarsest - each.point) for _, each in signed)
        point = min(max(each.point for _, each in signed), coarsest + math.floor(math.log2(_ACCUMULATOR_LIMIT / most)))
        (sign, first), *rest = [(sign, _aligned(each, point)) for sign, each in signed]
        code = first if sign > 0 else ir.Unary("-", first, ir.INT)
        for sign, term in rest:
            if isinstance(term, ir.Call) and isinstance(literal := term.arguments[0], ir.Const):
                term = literal if term == call("rf_load", literal, 0) else term
            code = ir.Binary("+" if sign > 0 else "-", code, term, ir.INT)
        return _Value(code, point, math.ceil(math.ldexp(most, point - coarsest)), beyond, is_word=False)

    def _stored(self, value: ir.Expr, target: ir.Expr) -> ir.Expr:
        point = self._points[self._part.variable(target)]
        if isinstance(value, ir.Const) and value.type == ir.FLOAT and abs(words(value.value, point)) < LARGEST:
            return whole(int(words(value.value, point)))
        if value.type == ir.INT:
            return self._int_sum(value, target).code
        name, arguments = operation(value)
        first, *others = map(self._sum, arguments)
        if name is None:
            return self._narrowed(first, target)
        site = self._site(target)
        if not others:
            return call(f"rf_{name}", first.beyond, first.code, first.point, point, site)
        [second] = others
        both = (first.beyond, first.code, second.beyond, second.code)
        if name == "atan2":
            return call("rf_atan2", *both, second.point - first.point, point, site)
        return call(
            "rf_divide" if second.is_word else "rf_divide_wide", *both, point - first.point + second.point, site
        )

    def _narrowed(self, total: _Value, target: ir.Expr | None) -> ir.Expr:
        down = total.point - self._points[self._part.variable(target) if target else WHOLE]
        if _is_odd_literal(total) or (not total.bound and isinstance(total.beyond, ir.Const)):
            return total.beyond
        if total.is_word and down == 0 and (total.beyond == _FINITE or total.beyond == call("rf_beyond", total.code)):
            return total.code
        if total.beyond != _FINITE:
            return call("rf_store_any", total.beyond, total.code, _limited(down), self._site(target))
        if down >= 0 and total.bound <= LARGEST << down:
            return call("rf_round", total.code, _limited(down)) if down else ir.Cast(total.code, ir.INT)
        return call("rf_store", total.code, _limited(down), self._site(target))

    def _site(self, target: ir.Expr | None) -> int:
        holder = owner(target) if target else None
        return self._sites[f"{self._part.node.name}.{holder.name if isinstance(holder, ir.Var) else '(int)'}"]


def _is_odd_literal(value: _Value) -> bool:
    return isinstance(value.beyond, ir.Const) and value.beyond != _FINITE


def _limited(places: int) -> int:
    return max(-32, min(places, 32))


def _aligned(term: _Value, point: int) -> ir.Expr:
    if term.point > point:
        return call("rf_down", term.code, min(term.point - point, 31))
    if term.is_word:
        return call("rf_load", term.code, point - term.point)
    return call("rf_up", term.code, point - term.point) if term.point < point else term.code
