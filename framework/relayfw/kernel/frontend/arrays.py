"""Whole arrays as plain loops: element-wise formulas, reductions, products and stores."""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial, reduce
from typing import Any

import numpy as np

from relayfw.kernel import ir
from relayfw.kernel.frontend import shapes
from relayfw.kernel.frontend.code import Code, finished
from relayfw.kernel.frontend.scalars import Scalars, require_fit, widen
from relayfw.kernel.frontend.values import (
    Array,
    Dense,
    Formula,
    Indexes,
    Items,
    Joined,
    Memory,
    Refusal,
    Value,
    View,
    as_python,
    constant,
    described,
    memories,
    new_constant,
)
from relayfw.kernel.spans import distance, linear_form, span_of

MOST_LOCAL_ELEMENTS = 16384

Numbers = ir.Expr | Array


class Arrays:
    def __init__(self, code: Code, scalars: Scalars) -> None:
        self.code = code
        self.scalars = scalars

    def hold(self, value: ir.Expr, stem: str = "held") -> ir.Expr:
        """The value as it is now, whatever is assigned later."""
        if isinstance(value, ir.Const) or (isinstance(value, ir.Var) and value.scope in ("loop", "parameter")):
            return value
        variable = self.code.variable(stem, value.type)
        self.code.assign(variable, value)
        return replace(variable, span=span_of(value))

    def steady(self, value: ir.Expr) -> ir.Expr:
        """The value in a form that is cheap to use again within this statement."""
        return value if isinstance(value, ir.Var) and value.scope == "local" else self.hold(value)

    def new(self, stem: str, array_type: ir.Type) -> View:
        if array_type.size > MOST_LOCAL_ELEMENTS:
            raise Refusal(f"a local array may hold {MOST_LOCAL_ELEMENTS} values; keep a larger one in state()")
        return View(array_type, self.code.variable(stem, array_type))

    def in_memory(self, array: Array, stem: str = "values") -> View:
        """A copy."""
        view = replace(self.new(stem, array.type), containers=array.containers)
        self.store(view, array)
        return view

    def numbers(self, value: Value) -> Numbers:
        """As numpy sees it: a tuple or a list of numbers is an array."""
        if isinstance(value, Items) and value.items:
            return self.stacked([self.numbers(each) for each in value.items], 0)
        if not isinstance(value, ir.Expr | Array):
            raise Refusal(f"{described(value)} is used where a number or an array is needed")
        return value

    def dense(self, value: Value) -> Dense:
        """An array whose elements can be asked for in any order. A single number is one with no axes."""
        array = self.numbers(value)
        if isinstance(array, ir.Expr):
            number = self.steady(array)
            return Formula(number.type, lambda _: number)
        if ir.UNSIZED in array.type.shape:
            raise Refusal("this array has no fixed size, so index its elements one by one")
        return self.in_memory(array) if isinstance(array, Joined) else array

    def reusable(self, array: Dense) -> Dense:
        """For an array whose elements are each read several times."""
        is_free = isinstance(array, View) or array.table or not array.type.shape or not array.type.size
        return array if is_free else self.in_memory(array)

    def formula(self, shape: tuple[int, ...], at: Callable[[Indexes], ir.Expr], *operands: Dense) -> ir.Expr | Formula:
        if not shape:
            return at(())
        # A trial finds the elements' type, and any refusal, while the line is known.
        with self.code.into():
            kind = at(self.code.counters(shape)).type.kind
        return Formula(ir.Type(kind, shape), at, frozenset().union(*(each.reads for each in operands)))

    def elementwise(self, function: Callable[..., ir.Expr], *values: Value) -> ir.Expr | Formula:
        numbers = [self.numbers(each) for each in values]
        if all(isinstance(each, ir.Expr) for each in numbers):
            return function(*numbers)
        arrays = [self.dense(each) for each in numbers]
        shape = shapes.common_shape(*(each.type.shape for each in arrays))
        size = int(np.prod(shape))
        operands = [shapes.broadcast(x if x.type.size == size else self.reusable(x), shape) for x in arrays]
        result = self.formula(shape, lambda indexes: function(*(each.at(indexes) for each in operands)), *operands)
        assert isinstance(result, Formula)
        return self.folded(result)

    def folded(self, formula: Formula) -> Formula:
        """A table, if every element is a constant."""
        if not 0 < formula.type.size <= MOST_LOCAL_ELEMENTS or any(isinstance(x, ir.Var) for x in formula.reads):
            return formula
        with self.code.into(), contextlib.suppress(LookupError):
            elements = [as_python(formula.at(tuple(map(constant, each)))) for each in np.ndindex(formula.type.shape)]
            return new_constant(np.array(elements, ir.DTYPES[formula.type.kind]).reshape(formula.type.shape))
        return formula

    def stacked(self, values: Sequence[Numbers], axis: int) -> Array:
        """Side by side along a new axis."""
        shape = values[0].type.shape
        if any(each.type.shape != shape for each in values):
            raise Refusal(f"these differ in shape ({', '.join(str(x.type) for x in values)}); use np.hstack")
        places = [partial(shapes.row, axis=axis, index=constant(k)) for k in range(len(values))]
        return self.joined((*shape[:axis], len(values), *shape[axis:]), places, values)

    def joined(
        self, shape: tuple[int, ...], places: Sequence[Callable[[View], View]], values: Sequence[Numbers]
    ) -> Array:
        array_type = ir.Type(ir.widest(*(each.type.kind for each in values)), shape)
        with contextlib.suppress(LookupError):
            known = [np.ravel(as_python(each)) for each in values]
            table: Any = np.zeros(shape, ir.DTYPES[array_type.kind])
            for place, elements in zip(places, known, strict=True):
                part = place(View(array_type, ir.Var("table", "local", array_type)))
                for indexes, element in zip(np.ndindex(part.type.shape), elements, strict=True):
                    table[tuple(map(as_python, part.locate(tuple(map(constant, indexes)))))] = element
            return new_constant(table)
        return Joined(array_type, tuple(zip(places, values, strict=True)))

    def reduced(
        self, array: Dense, axis: int | None, combine: Callable[[ir.Expr, ir.Expr], ir.Expr], start: ir.Expr | None
    ) -> ir.Expr | Formula:
        """Over one axis, or over all. With no `start`, the first element is the start."""
        return self.along(array, axis, lambda line: self._total(line, combine, start))

    def along(self, array: Dense, axis: int | None, compute: Callable[[Dense], ir.Expr]) -> ir.Expr | Formula:
        """One number from each line of elements that runs along an axis, or one from them all."""
        if axis is None:
            return compute(array)
        shape = array.type.shape

        def at(indexes: Indexes) -> ir.Expr:
            return compute(shapes.rearranged(array, (shape[axis],), lambda k: (*indexes[:axis], *k, *indexes[axis:])))

        return self.formula(shape[:axis] + shape[axis + 1 :], at, array)

    def _total(self, array: Dense, combine: Callable[[ir.Expr, ir.Expr], ir.Expr], start: ir.Expr | None) -> ir.Expr:
        shape = array.type.shape
        if start is None:
            if not array.type.size:
                raise Refusal("an empty array has no largest or smallest element; check the slice")
            start = array.at((constant(0),) * len(shape))
            array = shapes.window(array, 0, 1, shape[0] - 1) if len(shape) == 1 else array
        # Any value of the elements' type shows the type of the total.
        kind = combine(start, ir.Var("element", "local", ir.Type(array.type.kind))).type.kind
        total = self.code.variable("total", ir.Type(kind))
        self.code.assign(total, widen(start, kind))
        self.code.for_each(array.type.shape, lambda k: self.code.assign(total, combine(total, array.at(k))))
        return total

    def product(self, left: Value, right: Value) -> ir.Expr | Formula:
        """`left @ right`."""
        a, b = self.dense(left), self.dense(right)
        if not {len(a.type.shape), len(b.type.shape)} <= {1, 2}:
            raise Refusal("@ takes arrays of one or two axes here; use * for a number, or loop over the first axis")
        rows, length, columns = a.type.shape[:-1], a.type.shape[-1], b.type.shape[1:]
        if length != b.type.shape[0]:
            raise Refusal(f"{a.type} @ {b.type} does not fit: {length} is not {b.type.shape[0]}; is a .T missing?")
        if a.type.kind == b.type.kind == "bool":
            raise Refusal("@ does not take two arrays of bools here; convert one with .astype(int)")
        if not length:
            raise Refusal("these arrays are empty; check the slices")
        a, b = self.reusable(a) if columns else a, self.reusable(b) if rows else b

        def at(indexes: Indexes) -> ir.Expr:
            def term(k: Indexes) -> ir.Expr:
                return self.scalars.binary("*", a.at((*indexes[: len(rows)], *k)), b.at((*k, *indexes[len(rows) :])))

            if length <= 3 and "complex" not in (a.type.kind, b.type.kind):
                # A loop's own cost would be most of a three-phase product's.
                products = [term((constant(k),)) for k in range(length)]
                return reduce(partial(self.scalars.binary, "+"), [constant(0), *products])
            terms = Formula(ir.Type(ir.widest(a.type.kind, b.type.kind), (length,)), term)
            return self._total(terms, partial(self.scalars.binary, "+"), constant(0))

        return self.formula((*rows, *columns), at, a, b)

    def store(self, target: View, value: Numbers, *, may_repeat: bool = False) -> None:
        """As if the whole value were computed first. `may_repeat` says that the target may name an element twice."""
        require_fit(value.type.kind, target.type.kind)
        if isinstance(value, ir.Expr) and not target.type.shape:
            self.code.assign(target.at(()), widen(value, target.type.kind))
        elif isinstance(value, Joined) and value.type.shape == target.type.shape and not may_repeat:
            self._store_pieces(target, value)
        else:
            array = self.dense(widen(value, target.type.kind) if isinstance(value, ir.Expr) else value)
            extra = max(0, len(array.type.shape) - len(target.type.shape))
            wanted = (1,) * extra + target.type.shape
            if shapes.common_shape(array.type.shape, wanted) != wanted:
                raise Refusal(f"{array.type} does not fit into {target.type}; slice or reshape it")
            if may_repeat and target.memory in array.reads:
                array = self.in_memory(array)
            self._store_elements(target, array if array.type.size == target.type.size else self.reusable(array))

    def _store_pieces(self, target: View, value: Joined) -> None:
        pieces = sorted(value.pieces, key=lambda each: -each[1].type.size * (target.memory in memories(each[1])))
        # The largest piece that comes from the target is moved in place, once the others have been put aside.
        aside = [
            (place, self.hold(piece) if isinstance(piece, ir.Expr) else self.in_memory(piece))
            if position and piece.type.size and target.memory in memories(piece)
            else (place, piece)
            for position, (place, piece) in enumerate(pieces)
        ]
        for place, piece in aside:
            self.store(place(target), piece)

    def _store_elements(self, target: View, array: Dense) -> None:
        if not target.type.size:
            return
        counters = self.code.counters(target.type.shape)
        with self.code.into() as body:
            place = target.at(counters)
            value = widen(shapes.broadcast(array, target.type.shape).at(counters), target.type.kind)
        ways = {1}
        if target.memory in array.reads:
            ways = _safe_directions(place, counters, target.memory, (*finished(body), value))
        if not ways:
            self._store_elements(target, self.in_memory(array))
        elif place != value:
            self.code.emit_loops(counters, [*body, ir.Assign(place, value)], backwards=1 not in ways)


def _path(place: ir.Expr) -> list[ir.Expr]:
    return [*_path(place.array), place.index] if isinstance(place, ir.Index) else []


def _safe_directions(
    place: ir.Expr, counters: Indexes, memory: Memory, code: Sequence[ir.Expr | ir.Statement]
) -> set[int]:
    """The directions, 1 and -1, in which loops can write `place` without changing what the code has yet to read."""
    ways = {1, -1}
    running = {each for each in counters if isinstance(each, ir.Var)}
    for node in ir.walk(*code) if running else ():
        if not isinstance(node, ir.Index) or node.type.shape or ir.root(node) != memory:
            continue
        gaps = [(own, distance(own, other)) for own, other in zip(_path(place), _path(node), strict=True)]
        shifted = [(own, gap) for own, gap in gaps if gap != 0]
        if not shifted:
            continue
        own, gap = shifted[0]
        steps = [times for term, times in linear_form(own)[0].items() if term in running]
        if len(shifted) > 1 or gap is None or len(steps) > 1:
            return set()
        if steps:
            ways &= {1 if gap * steps[0] > 0 else -1}
    return ways
