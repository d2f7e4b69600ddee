"""Operators, conditions and displays of tuples and lists."""

from __future__ import annotations

import ast
import contextlib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial, reduce

from relayfw.kernel import ir, semantics
from relayfw.kernel.frontend.fields import is_compared_by_value
from relayfw.kernel.frontend.frame import Frame, Kit, expression
from relayfw.kernel.frontend.indexing import first_axis
from relayfw.kernel.frontend.scalars import all_or_any, conjunction, negation, select
from relayfw.kernel.frontend.values import (
    Array,
    Items,
    Known,
    Refusal,
    Value,
    View,
    as_python,
    constant,
    described,
    form_of,
    leaves,
)
from relayfw.kernel.source import SYMBOLS

MOST_ITEMS = 256


def sequence_type(value: Value) -> type | None:
    """list or tuple, if Python holds the value as one."""
    if isinstance(value, Items):
        return list if value.maker is list else tuple
    return value.containers[0] if isinstance(value, Array) and value.containers else None


def items_of(kit: Kit, value: Value) -> list[Value]:
    """What unpacking gives."""
    if isinstance(value, Items):
        return list(value.items)
    if not isinstance(value, Array):
        raise Refusal(f"{described(value)} cannot be unpacked; give a tuple or an array")
    if not 0 <= value.type.shape[0] <= MOST_ITEMS:
        raise Refusal(f"at most {MOST_ITEMS} items can be taken apart; loop over them, or work on the whole array")
    array = kit.arrays.dense(value)
    view = array if isinstance(array, View) or len(array.type.shape) == 1 else kit.arrays.in_memory(array)
    return [first_axis(view, k) for k in range(array.type.shape[0])]


def as_sequence(kit: Kit, items: Sequence[Value], maker: type) -> Value:
    """A list of numbers is an array, whose elements all have the widest of their types."""
    if maker is not list or not items or not all(isinstance(each, ir.Expr) for each in items):
        return Items(tuple(items), maker)
    array = kit.arrays.numbers(Items(tuple(items)))
    assert isinstance(array, Array)
    return replace(array, containers=(list,))


def binary(kit: Kit, symbol: str, left: Value, right: Value) -> Value:
    if symbol == "@":
        return kit.arrays.product(left, right)
    return kit.arrays.elementwise(partial(kit.scalars.binary, symbol), left, right)


def _is_ndarray(value: Value) -> bool:
    return isinstance(value, Array) and not value.containers


def operate(kit: Kit, symbol: str, left: Value, right: Value) -> Value:
    """Python's own sequences are joined and repeated, where numpy's arrays are added and multiplied."""
    makers = sequence_type(left), sequence_type(right)
    if not any(makers) or _is_ndarray(left) or _is_ndarray(right):
        return binary(kit, symbol, left, right)
    if symbol == "+" and makers[0] and makers[0] is makers[1]:
        return as_sequence(kit, [*items_of(kit, left), *items_of(kit, right)], makers[0])
    if symbol == "*" and not all(makers):
        sequence, times = (left, right) if makers[0] else (right, left)
        items = items_of(kit, sequence) * kit.session.whole_number(times, "the number of times a list is repeated")
        if all(isinstance(each, ir.Expr) for each in items):
            return as_sequence(kit, items, makers[0] or makers[1] or list)
        raise Refusal("* would repeat the very same row; use np.zeros((rows, columns)), or a list comprehension")
    raise Refusal(f"{symbol} does not work element by element on a list or a tuple; make it an array with np.array")


def truth(kit: Kit, value: Value) -> ir.Expr:
    if isinstance(value, ir.Expr):
        return kit.scalars.truth(value)
    if isinstance(value, Items):
        return constant(bool(value.items))
    if isinstance(value, Known):
        is_plain = not hasattr(value.value, "__len__") and not hasattr(value.value, "__bool__")
        if is_plain or is_compared_by_value(value.value) or isinstance(value.value, Mapping | set):
            return constant(bool(value.value))
    if isinstance(value, Array) and value.containers:
        return constant(value.type.shape[0] > 0)
    if isinstance(value, Array) and value.type.size == 1:
        return kit.scalars.truth(kit.arrays.dense(value).at((constant(0),) * len(value.type.shape)))
    raise Refusal(f"{described(value)} is neither true nor false; use .any() or .all(), or & and | between arrays")


def condition(node: ast.expr, frame: Frame) -> ir.Expr:
    with frame.at(node):
        if isinstance(node, ast.BoolOp):
            return short_circuit(frame, node.op, [partial(condition, each, frame) for each in node.values])
        return truth(frame.kit, frame.value(node))


def short_circuit(frame: Frame, joiner: ast.boolop, steps: Sequence[Callable[[], ir.Expr]]) -> ir.Expr:
    is_and = isinstance(joiner, ast.And)
    result = steps[0]()
    for step in steps[1:]:
        if isinstance(result, ir.Const):
            result = step() if result.value == is_and else result
            continue
        ways = (step, partial(constant, not is_and))
        found = frame.either(result, *(ways if is_and else reversed(ways)))
        if isinstance(found, list):
            found = conjunction("&&" if is_and else "||", result, found[not is_and])
        assert isinstance(found, ir.Expr)
        result = found
    return result


def _choose(frame: Frame, test: ir.Expr, then: Callable[[], Value], otherwise: Callable[[], Value]) -> Value:
    if isinstance(test, ir.Const):
        return then() if test.value else otherwise()
    found = frame.either(test, then, otherwise)
    return select(test, *found) if isinstance(found, list) else found


@expression.register
def _conditional(node: ast.IfExp, frame: Frame) -> Value:
    test = condition(node.test, frame)
    value = _choose(frame, test, partial(frame.value, node.body), partial(frame.value, node.orelse))
    return frame.note(node, value, not isinstance(test, ir.Const))


@expression.register
def _and_or(node: ast.BoolOp, frame: Frame) -> Value:
    """The value is one of the operands, which need not be bools."""
    is_and = isinstance(node.op, ast.And)

    def combined(left: Value, right: ast.expr) -> Value:
        if isinstance(left, ir.Expr) and left.type != ir.BOOL:
            left = frame.arrays.steady(left)
        test = truth(frame.kit, left)
        kept = constant(not is_and) if isinstance(left, ir.Expr) and left.type == ir.BOOL else left
        ways = (partial(frame.value, right), lambda: kept)
        result = _choose(frame, test, *(ways if is_and else reversed(ways)))
        if isinstance(result, ir.Select) and result.condition is test and result.type == ir.BOOL:
            return conjunction("&&" if is_and else "||", test, result.then if is_and else result.otherwise)
        return result

    result = reduce(combined, node.values[1:], frame.value(node.values[0]))
    return frame.note(node, result, form_of(result) != "bool")


@expression.register
def _unary(node: ast.UnaryOp, frame: Frame) -> Value:
    if isinstance(node.op, ast.Not):
        return negation(condition(node.operand, frame))
    if isinstance(node.op, ast.USub) and isinstance(node.operand, ast.Constant) and type(node.operand.value) is int:
        return constant(-node.operand.value)
    value = frame.value(node.operand)
    if sequence_type(value):
        raise Refusal("a list or a tuple has no sign; make it an array with np.array")
    if isinstance(node.op, ast.USub):
        return frame.arrays.elementwise(frame.scalars.negative, value)
    if isinstance(value, ir.Expr) and value.type == ir.BOOL:
        raise Refusal("~ and + of a single bool mean one thing to Python and another to numpy; use not, or int()")
    return frame.arrays.elementwise(frame.scalars.invert if isinstance(node.op, ast.Invert) else lambda x: x, value)


@expression.register
def _binary(node: ast.BinOp, frame: Frame) -> Value:
    symbol, (left, right) = SYMBOLS[type(node.op)], frame.values(node.left, node.right)
    result = operate(frame.kit, symbol, left, right)
    if isinstance(result, ir.Const) and result.type == ir.INT and not _mentions_variables(node, frame):
        # Whoever writes 10 ** 12 does not mean it to wrap round.
        with contextlib.suppress(LookupError):
            constant(semantics.ARITHMETIC[symbol](as_python(left), as_python(right)))
    if isinstance(result, ir.Expr) and result.type == ir.INT and symbol in ("*", "**"):
        frame.session.fields.note_product(result, symbol, left, right, frame.place(node))
    return frame.note(node, result) if sequence_type(result) is list and isinstance(result, Array) else result


def _mentions_variables(node: ast.expr, frame: Frame) -> bool:
    own = {name for _, name in frame.flow.names}
    return any(isinstance(each, ast.Name) and each.id in own for each in ast.walk(node))


@expression.register
def _comparison(node: ast.Compare, frame: Frame) -> Value:
    operands = frame.values(node.left, node.comparators[0])
    first = compare(frame.kit, node.ops[0], *operands)
    if len(node.ops) == 1:
        return first

    def following(position: int) -> ir.Expr:
        operands[:] = frame.in_order([lambda: operands[1], partial(frame.value, node.comparators[position])])
        return truth(frame.kit, compare(frame.kit, node.ops[position], *operands))

    def from_position(position: int) -> ir.Expr:
        here = truth(frame.kit, first) if position == 0 else following(position)
        rest = [partial(from_position, position + 1)] if position + 1 < len(node.ops) else []
        return short_circuit(frame, ast.And(), [lambda: here, *rest])

    return from_position(0)


def compare(kit: Kit, relation: ast.cmpop, left: Value, right: Value) -> Value:
    if isinstance(relation, ast.In | ast.NotIn):
        found = _is_in(kit, left, right)
        return found if isinstance(relation, ast.In) else negation(found)
    known = [each.value for each in (left, right) if isinstance(each, Known)]
    if isinstance(relation, ast.Is | ast.IsNot):
        if not known or (len(known) == 2 and all(isinstance(each, str | bytes) for each in known)):
            raise Refusal("`is` is only for None here, since a number may be a copy, or numpy's own; use ==")
        return constant((len(known) == 2 and known[0] is known[1]) == isinstance(relation, ast.Is))
    symbol = SYMBOLS[type(relation)]
    if known and symbol in ("==", "!=") and all(map(is_compared_by_value, known)) and not _is_ndarray(left):
        return constant((len(known) == 2 and bool(known[0] == known[1])) == (symbol == "=="))
    if (sequence_type(left) or sequence_type(right)) and not (_is_ndarray(left) or _is_ndarray(right)):
        with contextlib.suppress(LookupError, TypeError, ValueError):
            return constant(bool(semantics.COMPARISONS[symbol](as_python(left), as_python(right))))
        raise Refusal("lists and tuples are not compared here; make them arrays with np.array, and use .all()")
    return binary(kit, symbol, left, right)


def _is_in(kit: Kit, item: Value, collection: Value) -> ir.Expr:
    if isinstance(collection, Known) and isinstance(collection.value, Mapping | set | frozenset | str | range):
        if not isinstance(item, ir.Expr) or isinstance(item, ir.Const):
            return constant(kit.session.known(item) in collection.value)
        collection = Items(tuple(constant(x) for x in collection.value if isinstance(x, int | float)))
    if isinstance(collection, Known):
        raise Refusal(f"`in` looks in a tuple, an array, a set or a dict; for {described(collection)}, call a method")
    if isinstance(item, Array | Items) or any(isinstance(x, Array) for x in leaves(collection) if x is not collection):
        raise Refusal("`in` looks for one number or text here; compare arrays with == and .any()")
    item = kit.arrays.steady(item) if isinstance(item, ir.Expr) else item
    tests = [truth(kit, compare(kit, ast.Eq(), item, each)) for each in items_of(kit, collection)]
    return all_or_any("||", tests)


def unpacked(nodes: Sequence[ast.expr], frame: Frame) -> list[Callable[[], Value]]:
    """A step for each of these, whose value is a tuple of what it adds to a call or a display."""

    def step(node: ast.expr) -> Value:
        if isinstance(node, ast.Starred):
            return Items(tuple(items_of(frame.kit, frame.value(node.value))))
        return Items((frame.value(node),))

    return [partial(step, each) for each in nodes]


def flattened(groups: Sequence[Value]) -> list[Value]:
    return [item for group in groups if isinstance(group, Items) for item in group.items]


@expression.register(ast.Tuple)
@expression.register(ast.List)
def _display(node: ast.Tuple | ast.List, frame: Frame) -> Value:
    items = flattened(frame.in_order(unpacked(node.elts, frame)))
    result = as_sequence(frame.kit, items, list if isinstance(node, ast.List) else tuple)
    is_mixed = len({getattr(each, "type", None) for each in items}) > 1
    return frame.note(node, result, is_mixed) if isinstance(result, Array) else result


@expression.register
def _dictionary(node: ast.Dict, frame: Frame) -> Value:
    if None in node.keys:
        raise Refusal("** is outside the kernel subset; make the dict in setup")
    both = frame.values(*(each for pair in zip(node.keys, node.values, strict=True) for each in pair if each))
    known = [frame.session.known(each, refusal="a dict holds only constants here; use a tuple") for each in both]
    return Known(dict(zip(known[::2], known[1::2], strict=True)))


@expression.register
def _set(node: ast.Set, frame: Frame) -> Value:
    refusal = "a set holds only constants here; use a tuple"
    return Known(frozenset(frame.session.known(each, refusal=refusal) for each in frame.values(*node.elts)))
