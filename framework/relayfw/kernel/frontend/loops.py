"""Loops over ranges, arrays and tuples, and what they run over."""

from __future__ import annotations

import ast
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from typing import Any

from relayfw.kernel import ir
from relayfw.kernel.frontend.assignments import assign
from relayfw.kernel.frontend.code import Region, counted_loop
from relayfw.kernel.frontend.fields import from_python
from relayfw.kernel.frontend.flow import Key, Path, own_key
from relayfw.kernel.frontend.frame import Frame, Loop, statement
from relayfw.kernel.frontend.indexing import first_axis
from relayfw.kernel.frontend.liveness import names_in
from relayfw.kernel.frontend.scalars import offset, widen
from relayfw.kernel.frontend.values import (
    Array,
    Dense,
    Items,
    Known,
    Refusal,
    Value,
    constant,
    described,
)
from relayfw.kernel.spans import distance, span_of

MOST_UNROLLED = 64

_ITERATORS = (range, zip, enumerate, reversed)
_NOT_FIXED = "a range must be fixed, by numbers, settings or len(); loop over the most and use break"


def iterable(node: ast.expr, frame: Frame) -> Value:
    """An iterator is the `Items` of its arguments. It exists only here, so it cannot be used up."""
    if isinstance(node, ast.Call) and isinstance(node.func, ast.Name):
        callee = frame.value(node.func)
        if isinstance(callee, Known) and any(callee.value is each for each in _ITERATORS):
            with frame.at(node):
                return _iterator(callee.value, node, frame)
    value = frame.value(node)
    if isinstance(value, Known) and isinstance(value.value, Mapping | str | range):
        value = from_python(tuple(value.value), "items")
    if isinstance(value, Items) and _are_of_one_kind(value.items):
        return frame.arrays.numbers(value)
    if not isinstance(value, Items | Array) or (isinstance(value, Array) and value.type.shape[0] == ir.UNSIZED):
        raise Refusal(f"for cannot run over {described(value)} here; use range(), an array, or a Ring's .window()")
    return value


def _are_of_one_kind(items: Sequence[Value]) -> bool:
    numbers = [each for each in items if isinstance(each, ir.Expr)]
    return len(numbers) == len(items) and len({each.type for each in numbers}) == 1


def _iterator(maker: Any, node: ast.Call, frame: Frame) -> Value:
    options = {each.arg: each.value for each in node.keywords}
    allowed = {zip: {"strict"}, enumerate: {"start"}}.get(maker, set())
    most = {range: 3, enumerate: 2 - len(options), reversed: 1}.get(maker, len(node.args))
    if not set(options) <= allowed or not 1 <= len(node.args) <= most:
        raise Refusal(f"{maker.__name__}() does not take these arguments")
    nodes = [*node.args, *options.values()]
    iterated = {range: 0, zip: len(node.args)}.get(maker, 1)
    values = frame.in_order([partial(iterable if k < iterated else _number, x, frame) for k, x in enumerate(nodes)])
    if maker is range:
        start, stop, step = (*([constant(0)] if len(values) == 1 else []), *values, constant(1))[:3]
        frame.session.build_in([start, stop], ["int"])
        if not frame.session.whole_number(step, "the step of a range"):
            raise Refusal("the step of a range cannot be zero")
        return Items((start, stop, step), range)
    lengths = {_length(each, frame) for each in values[:iterated]}
    if maker is zip and options and frame.session.known(values[-1]) and len(lengths) > 1:
        raise Refusal(f"zip(strict=True) is given {min(lengths)} and {max(lengths)} items")
    if maker is zip:
        return Items(tuple(values[:iterated]), zip)
    # The second item is where the count starts.
    return Items((*values, constant(min(lengths) - 1 if maker is reversed else 0))[:2], maker)


def _number(node: ast.expr, frame: Frame) -> Value:
    value = frame.value(node)
    if not isinstance(value, ir.Expr):
        raise Refusal(f"an int is needed here, not {described(value)}")
    return widen(value, "int")


def _limits(source: Items) -> tuple[ir.Expr, ir.Expr, int]:
    start, stop, step = source.items
    assert isinstance(start, ir.Expr) and isinstance(stop, ir.Expr) and isinstance(step, ir.Const)
    return start, stop, step.value


def _length(source: Value, frame: Frame) -> int:
    if isinstance(source, Array):
        return source.type.shape[0]
    assert isinstance(source, Items)
    if source.maker is range:
        start, stop, step = _limits(source)
        if (gap := distance(start, stop)) is None:
            first, last = (frame.session.whole_number(each, "a range here") for each in (start, stop))
            gap = last - first
        return len(range(0, gap, step))
    if source.maker in _ITERATORS:
        return min(_length(each, frame) for each in source.items[: None if source.maker is zip else 1])
    return len(source.items)


def _is_uneven(source: Value) -> bool:
    """Whether its items are separate objects, so that each pass needs its own code."""
    if not isinstance(source, Items) or source.maker is range:
        return False
    return source.maker not in _ITERATORS or any(map(_is_uneven, source.items))


def _item(source: Value, k: ir.Expr) -> Value:
    if isinstance(source, Dense):
        return first_axis(source, k)
    assert isinstance(source, Items)
    if source.maker is range:
        start, _, step = _limits(source)
        return offset(k, start, step)
    if source.maker is zip:
        return Items(tuple(_item(each, k) for each in source.items))
    if source.maker in (enumerate, reversed):
        inner, first = source.items
        assert isinstance(first, ir.Expr)
        return (
            Items((offset(k, first), _item(inner, k)))
            if source.maker is enumerate
            else _item(inner, offset(k, first, -1))
        )
    assert isinstance(k, ir.Const)
    return source.items[int(k.value)]


class Passes:
    """One loop. With `counts`, its length must be fixed, and its body is given the number of the pass."""

    def __init__(self, frame: Frame, node: ast.For | ast.comprehension, source: Value, *, counts: bool = False) -> None:
        self._frame, self._target = frame, node.target
        self._identity = frame.calls, frame.site(node.iter)
        self.is_unrolled = _is_uneven(source) or self._identity in frame.session.lessons.unrolled
        is_range = isinstance(source, Items) and source.maker is range and not counts and not self.is_unrolled
        self._range = source if is_range and isinstance(source, Items) else None
        self.length = 0 if is_range else _length(source, frame)
        self._key = own_key("items")
        frame.flow.bind(self._key, Items(()) if is_range else source)

    def run(self, body: Callable[[ir.Expr], object], stored: Iterable[Key], live: dict[str, frozenset[str]]) -> None:
        if self.is_unrolled:
            self._unrolled(body, live)
        else:
            self._counted(body, stored, live)
        self._frame.flow.names.pop(self._key, None)

    def _one_pass(self, body: Callable[[ir.Expr], object], k: ir.Expr, loop: Loop) -> None:
        frame = self._frame
        frame.before = dict(frame.flow.names)
        assign(self._target, k if self._range else _item(frame.flow.names[self._key], k), frame)
        frame.loops.append(loop)
        body(k)
        frame.loops.pop()
        frame.flow.forget(frame.scope, loop.live["continue"])
        loop.paths["continue"] += frame.flow.ends()

    def _unrolled(self, body: Callable[[ir.Expr], object], live: dict[str, frozenset[str]]) -> None:
        code, flow = self._frame.code, self._frame.flow
        whole, breaks = Region(code.variable("has_broken", ir.BOOL), []), []
        for k in range(self.length):
            if flow.is_reachable:
                one = Region(code.variable("has_continued", ir.BOOL), [])
                loop = Loop({"break": whole.exit, "continue": one.exit}, live)
                with code.into(one.body):
                    self._one_pass(body, constant(k), loop)
                whole.body.append(one)
                breaks += loop.paths["break"]
                flow.join(loop.paths["continue"])
        with code.into(whole.body):
            flow.forget(self._frame.scope, live["break"])
            flow.join([*breaks, *flow.ends()])
        code.emit(whole)

    def _counted(
        self, body: Callable[[ir.Expr], object], stored: Iterable[Key], live: dict[str, frozenset[str]]
    ) -> None:
        frame = self._frame
        start, stop, step = _limits(self._range) if self._range else (constant(0), constant(self.length), 1)
        widest = self._widest(start, stop, step)
        if widest is not None and not widest:
            return
        is_fixed = isinstance(start, ir.Const) and isinstance(stop, ir.Const)
        span = None
        if widest is not None:
            last = widest[-1] if isinstance(start, ir.Const) else widest.stop - (1 if step > 0 else -1)
            span = (min(widest.start, last), max(widest.start, last))
        target = self._target.elts[0] if isinstance(self._target, ast.Tuple) else self._target
        is_enumerated = getattr(frame.flow.names[self._key], "maker", None) is enumerate
        name = target.id.strip("_") if isinstance(target, ast.Name) and (self._range or is_enumerated) else ""
        counter = frame.code.counter(name or "k", span)
        is_short = widest is not None and len(widest) <= MOST_UNROLLED
        if is_short:
            frame.session.unrollable[counter.name] = self._identity
            frame.code.depends(counter, start, stop)
        # Python reads a range once, where C would read its end on every pass and its start after the loop's set-up.
        start = start if isinstance(start, ir.Const) or _of_counters(start) else frame.arrays.hold(start, "start")
        stop = frame.arrays.hold(stop, "stop")
        exits = len(frame.exits)

        def one_pass() -> list[Path]:
            del frame.exits[exits:]
            loop = Loop({"break": ir.Jump("break"), "continue": ir.Jump("continue")}, live)
            self._one_pass(body, counter, loop)
            return [*loop.paths["continue"], *loop.paths["break"]]

        frame.flow.forget(frame.scope, live["continue"])
        draft = frame.flow.repeat(
            stored, one_pass, surely_runs=is_fixed, unrollable=self._identity if is_fixed and is_short else None
        )
        frame.code.emit(counted_loop(counter, start, stop, step, None if widest is None else len(widest), draft))

    def _widest(self, start: ir.Expr, stop: ir.Expr, step: int) -> range | None:
        first, last = span_of(start), span_of(stop)
        if first and last:
            widest = range(first[0], last[1], step) if step > 0 else range(first[1], last[0], step)
            if len(widest) > 2**30:
                self._frame.session.fix(Items((start, stop)))
            return widest
        if self._frame.session.on_host:
            return None
        self._frame.session.fix(Items((start, stop)))
        raise Refusal(_NOT_FIXED)


def _of_counters(value: ir.Expr) -> bool:
    return all(each.scope in ("loop", "parameter") for each in ir.walk(value) if isinstance(each, ir.Var))


@statement.register
def _for(node: ast.For, frame: Frame) -> None:
    if node.orelse:
        raise Refusal("else after for is outside the kernel subset; set a flag before the break, and test that")
    live = {"break": frame.live.after[node], "continue": frame.live.each_pass[node]}
    passes = Passes(frame, node, iterable(node.iter, frame))
    passes.run(lambda _: frame.block(node.body), map(frame.key, sorted(names_in(node, stored=True))), live)


@statement.register(ast.Break)
@statement.register(ast.Continue)
def _jump(node: ast.Break | ast.Continue, frame: Frame) -> None:
    keyword, loop = "break" if isinstance(node, ast.Break) else "continue", frame.loops[-1]
    frame.flow.forget(frame.scope, loop.live[keyword])
    loop.paths[keyword].append(frame.flow.leave())
    frame.code.emit(loop.jumps[keyword])
