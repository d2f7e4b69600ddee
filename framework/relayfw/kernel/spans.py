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
        case ir.Binary("/", left, ir.Const(number)) if a := span_of(left):
            return (a[0] // number, a[1] // number)
        case ir.Binary(symbol, left, right) if symbol in _CORNERWISE and (a := span_of(left)) and (b := span_of(right)):
            corners = [_CORNERWISE[symbol](x, y) for x, y in product(a, b)]
            return (min(corners), max(corners))
    return None
