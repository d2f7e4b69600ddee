"""List comprehensions, and generators inside reductions."""

from __future__ import annotations

import ast
import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

from relayfw.kernel import ir
from relayfw.kernel.frontend import shapes
from relayfw.kernel.frontend.flow import Key, Scope, own_key
from relayfw.kernel.frontend.frame import Frame, expression
from relayfw.kernel.frontend.loops import Passes, iterable
from relayfw.kernel.frontend.operators import as_sequence, condition, operate, sequence_type, truth
from relayfw.kernel.frontend.scalars import negation
from relayfw.kernel.frontend.values import (
    Array,
    Items,
    Refusal,
    Value,
    View,
    constant,
    fields_of,
)

Comprehension = ast.GeneratorExp | ast.ListComp
Position = tuple[tuple[ir.Expr, Passes], ...]


def _generate(
    node: Comprehension,
    frame: Frame,
    use: Callable[[Position], object],
    *,
    stored: Sequence[Key] = (),
    goes_on: Callable[[], ir.Expr] = lambda: constant(True),
    counts: bool = False,
    position: Position = (),
) -> None:
    """Call `use` where the element would be evaluated, inside every loop and test."""
    if len(position) == len(node.generators):
        use(position)
        return
    clause, outer = node.generators[len(position)], frame.scope
    passes = Passes(frame, clause, iterable(clause.iter, frame), counts=counts)

    def tested(k: ir.Expr, tests: Sequence[Callable[[], ir.Expr]]) -> None:
        if tests:
            frame.branch(tests[0](), partial(tested, k, tests[1:]), lambda: None)
        else:
            _generate(
                node, frame, use, stored=stored, counts=counts, position=(*position, (k, passes)), goes_on=goes_on
            )

    frame.scope = Scope(outer.prefix, outer)
    try:
        tests: list[Callable[[], ir.Expr]] = [goes_on, *(partial(condition, each, frame) for each in clause.ifs)]
        passes.run(partial(tested, tests=tests), stored, dict.fromkeys(("break", "continue"), frozenset()))
    finally:
        frame.scope = outer


def total(node: Comprehension, frame: Frame, start: Value) -> Value:
    """`sum(generator, start)`"""
    flow, key = frame.flow, own_key("total")
    flow.bind(key, start)

    def add(_: Position) -> None:
        term = frame.value(node.elt)
        flow.bind(key, operate(frame.kit, "+", frame.usable(flow.names[key], "this sum"), term))

    _generate(node, frame, add, stored=[key])
    return frame.usable(flow.names.pop(key), "this sum")


def search(node: Comprehension, frame: Frame, *, is_all: bool) -> Value:
    """`all(generator)` or `any(generator)`, which evaluate nothing after the element that decides them."""
    flow, key = frame.flow, own_key("found")
    flow.bind(key, constant(is_all))

    def undecided() -> ir.Expr:
        so_far = truth(frame.kit, flow.names[key])
        return so_far if is_all else negation(so_far)

    _generate(node, frame, lambda _: flow.bind(key, condition(node.elt, frame)), stored=[key], goes_on=undecided)
    return flow.names.pop(key)


@expression.register(ast.ListComp)
def listed(node: Comprehension, frame: Frame) -> Value:
    if any(clause.ifs for clause in node.generators):
        raise Refusal(
            "with an if, the number of items is not fixed; write `a if test else b` for each, or use np.where"
        )
    held: list[Key] = []
    made: dict[ir.Type, View] = {}
    last: list[Value] = []

    def add(position: Position) -> None:
        value = frame.value(node.elt)
        if all(passes.is_unrolled for _, passes in position):
            held.append(own_key("item"))
            frame.flow.bind(held[-1], value)
            return
        numbers, lengths = frame.arrays.numbers(value), tuple(passes.length for _, passes in position)
        list_type = ir.Type(numbers.type.kind, (math.prod(lengths), *numbers.type.shape))
        is_uneven = any(passes.is_unrolled for _, passes in position) and made and list_type not in made
        if is_uneven or fields_of(value):
            raise Refusal("the items of a list are numbers or arrays of one type here; fill an array in a for loop")
        view = made.setdefault(list_type, frame.arrays.new("items", list_type))
        index = shapes.flat_position(lengths, tuple(k for k, _ in position))
        frame.arrays.store(shapes.row(view, 0, index), numbers)
        frame.note(node.elt, numbers, isinstance(value, Items))
        inner = sequence_type(value)
        whole = replace(view, containers=(list, inner) if inner else (list,))
        # Python's list would hold the very rows.
        last[:] = [
            replace(shapes.copied(whole), containers=whole.containers, shares=value.memory)
            if isinstance(value, View)
            else whole
        ]

    _generate(node, frame, add, counts=True)
    if last:
        return last[0]
    result = as_sequence(frame.kit, [frame.flow.names.pop(key) for key in held], list)
    if isinstance(result, Array) and isinstance(node, ast.ListComp):
        frame.note(node, result)
    return result


@expression.register
def _generator(node: ast.GeneratorExp, frame: Frame) -> Value:
    raise Refusal("a generator is only for sum, any, all, min and max here; put it in square brackets")
