"""Small tools for reading and rewriting IR."""

from collections.abc import Iterator
from functools import cache

from relayfw.backend import ir


def is_real(value_type: ir.Type) -> bool:
    return value_type.kind in ("float", "complex")


def whole(number: int) -> ir.Const:
    return ir.Const(number, ir.INT)


def element(array: ir.Expr, index: ir.Expr | int) -> ir.Index:
    position = whole(index) if isinstance(index, int) else index
    return ir.Index(array, position, ir.Type(array.type.kind, array.type.shape[1:]))


def owner(place: ir.Expr) -> ir.Expr:
    """The variable or table that an element, or a part of one, belongs to."""
    return ir.root(place.operand if isinstance(place, ir.Part) else place)


@cache
def _external(name: str) -> ir.Function:
    return ir.Function(name, [], ir.INT, (), [], external=True)


def call(name: str, *arguments: ir.Expr | int) -> ir.Call:
    """A call to one of the C functions in the templates."""
    return ir.Call(_external(name), tuple(whole(each) if isinstance(each, int) else each for each in arguments), ir.INT)


def stores(block: ir.Block) -> Iterator[tuple[ir.Expr, ir.Expr]]:
    """The target and the value of every assignment of a real number. A pair is two."""
    for node in ir.walk(*block):
        if isinstance(node, ir.Assign) and is_real(node.target.type):
            for value in (node.value.re, node.value.im) if isinstance(node.value, ir.Pair) else (node.value,):
                yield node.target, value


def terms(total: ir.Expr, sign: int = 1) -> Iterator[tuple[int, tuple[ir.Expr, ...]]]:
    """A sum of products, as the sign and the one or two factors of each term."""
    match total:
        case ir.Binary("+" | "-" as symbol, left, right):
            yield from terms(left, sign)
            yield from terms(right, sign if symbol == "+" else -sign)
        case ir.Unary("-", operand):
            yield from terms(operand, -sign)
        case ir.Binary("*", left, right):
            yield sign, (left, right)
        case _:
            yield sign, (total,)


def operation(value: ir.Expr) -> tuple[str | None, tuple[ir.Expr, ...]]:
    """A flat value as "divide", a `math` function or None for a plain sum, and the sums that it works on."""
    if isinstance(value, ir.Binary) and value.operator == "/" and value.type == ir.FLOAT:
        return "divide", (value.left, value.right)
    if isinstance(value, ir.Call) and not is_size(value):
        return value.function.host_builtin, value.arguments
    return None, (value,)


def is_size(value: ir.Expr) -> bool:
    return isinstance(value, ir.Call) and value.function.host_builtin == "fabs"
