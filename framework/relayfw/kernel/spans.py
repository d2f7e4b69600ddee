"""The least and greatest value of an int expression, which prove indexes safe and loops bounded."""

import operator
from itertools import product

from relayfw.kernel import ir

_CORNERWISE = {"+": operator.add, "-": operator.sub, "*": operator.mul}


def span_of(value: ir.Expr) -> ir.Span | None:
    if value.type == ir.BOOL:
        return (0, 1)
    span = _span(value) if value.type.kind == "int" else None
    return span if span and span[0] >= ir.INT_MIN and span[1] <= ir.INT_MAX else None


def _span(value: ir.Expr) -> ir.Span | None:
    match value:
        case ir.Const(number):
            return (number, number)
        case ir.Var(span=span) | ir.Call(span=span):
            return span
        case ir.Checked(length=length):
            return (0, length - 1)
        case ir.Table(values=values):
            return (min(values), max(values))
        case ir.Index(array=inner) | ir.Cast(operand=inner):
            return span_of(inner)
        case ir.Unary(operand=operand) if inner_span := span_of(operand):
            return (-inner_span[1], -inner_span[0])
        case ir.Select(then=then, otherwise=otherwise) if (a := span_of(then)) and (b := span_of(otherwise)):
            return (min(a[0], b[0]), max(a[1], b[1]))
        case ir.Binary("&" | "%" as symbol, right=ir.Const(number)) if number > 0:
            # C's % appears only where the left side is known not to be negative.
            return (0, number if symbol == "&" else number - 1)
        case ir.Binary(">>", left, ir.Const(places)) if a := span_of(left):
            return (a[0] >> places, a[1] >> places)
        case ir.Binary("<<", ir.Const(1), right) if b := span_of(right):
            return (1 << b[0], 1 << b[1])
        case ir.Binary("/", left, ir.Const(number)) if a := span_of(left):
            return (a[0] // number, a[1] // number)
        case ir.Binary(symbol, left, right) if symbol in _CORNERWISE and (a := span_of(left)) and (b := span_of(right)):
            corners = [_CORNERWISE[symbol](x, y) for x, y in product(a, b)]
            return (min(corners), max(corners))
    return None


def linear_form(value: ir.Expr) -> tuple[dict[ir.Expr, int], int]:
    """An int as a sum of multiples of other ints, and a constant."""
    match value:
        case ir.Const(number):
            return {}, int(number)
        case ir.Unary("-", operand):
            return _combined((-1, operand))
        case ir.Binary("+" | "-" as symbol, left, right):
            return _combined((1, left), (1 if symbol == "+" else -1, right))
        case ir.Binary("*", ir.Const(factor), other) | ir.Binary("*", other, ir.Const(factor)):
            return _combined((factor, other))
    return {value: 1}, 0


def distance(first: ir.Expr, last: ir.Expr) -> int | None:
    """`last - first`, if that is a constant."""
    terms, constant = _combined((1, last), (-1, first))
    return None if terms else constant


def _combined(*multiples: tuple[int, ir.Expr]) -> tuple[dict[ir.Expr, int], int]:
    total: dict[ir.Expr, int] = {}
    constant = 0
    for factor, value in multiples:
        terms, offset = linear_form(value)
        constant += factor * offset
        for term, times in terms.items():
            total[term] = total.get(term, 0) + factor * times
    return {term: times for term, times in total.items() if times}, constant
