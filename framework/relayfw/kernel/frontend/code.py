"""The statements of one function while they are written, and their finished form."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from itertools import count
from typing import Any

from relayfw.kernel import ir
from relayfw.kernel.exits import branch, without_returns
from relayfw.kernel.frontend.values import Indexes, constant

Draft = list[Any]
"""Statements, regions and further drafts. An inner draft is a gap that can be filled in later."""


@dataclass(frozen=True, eq=False)
class Region:
    """Statements that `exit` leaves early: an inlined function, or a pass of an unrolled loop."""

    done: ir.Var
    body: Draft

    @property
    def exit(self) -> ir.Return:
        return ir.Return(self.done)


class Code:
    def __init__(self) -> None:
        self.draft: Draft = []
        self._serials = count()
        self._assigned: dict[str, list[ir.Expr]] = {}

    def emit(self, *statements: Any) -> None:
        self.draft += statements

    def variable(self, stem: str, value_type: ir.Type) -> ir.Var:
        """The serial number makes it distinct from all that the user can name, until `tidy_names` drops it."""
        return ir.Var(f"{stem}#{next(self._serials)}", "local", value_type)

    def counter(self, stem: str, span: ir.Span | None) -> ir.Var:
        return replace(self.variable(stem, ir.INT), scope="loop", span=span)

    def assign(self, place: ir.Expr, value: ir.Expr) -> None:
        if isinstance(place, ir.Var):
            self.depends(place, value)
        self.emit(ir.Assign(place, value))

    def depends(self, variable: ir.Var, *values: ir.Expr) -> None:
        self._assigned.setdefault(variable.name, []).extend(values)

    def origins(self, values: Iterable[ir.Expr]) -> set[ir.Var]:
        """The variables that these are computed from, through any number of locals."""
        found: set[ir.Var] = set()
        waiting = list(values)
        while waiting:
            for node in ir.walk(waiting.pop()):
                if isinstance(node, ir.Var) and node not in found:
                    found.add(node)
                    waiting += self._assigned.get(node.name, []) if node.scope in ("local", "loop") else []
        return found

    @contextmanager
    def into(self, draft: Draft | None = None) -> Iterator[Draft]:
        outer, self.draft = self.draft, [] if draft is None else draft
        try:
            yield self.draft
        finally:
            self.draft = outer

    def counters(self, shape: tuple[int, ...]) -> Indexes:
        return tuple(constant(0) if length == 1 else self.counter("k", (0, length - 1)) for length in shape)

    def emit_loops(self, counters: Indexes, body: Draft, *, backwards: bool = False) -> None:
        for counter in reversed(counters):
            if isinstance(counter, ir.Var) and counter.span:
                length = counter.span[1] + 1
                start, stop, step = (length - 1, -1, -1) if backwards else (0, length, 1)
                body = [counted_loop(counter, constant(start), constant(stop), step, length, body)]
        self.emit(body)

    def for_each(self, shape: tuple[int, ...], write: Callable[[Indexes], object]) -> None:
        if all(shape):
            counters = self.counters(shape)
            with self.into() as body:
                write(counters)
            self.emit_loops(counters, body)


def counted_loop(counter: ir.Var, start: ir.Expr, stop: ir.Expr, step: int, passes: int | None, body: Any) -> ir.For:
    return ir.For(counter, start, stop, step, passes, body)


def choice(condition: ir.Expr, then: Any, otherwise: Any) -> ir.If:
    return ir.If(condition, then, otherwise)


def finished(draft: Iterable[Any]) -> ir.Block:
    block: list[ir.Statement] = []
    for each in draft:
        match each:
            case list():
                block += finished(each)
            case Region():
                block += _without_exits(each)
            case ir.If(condition, then, otherwise):
                block.append(branch(condition, finished(then), finished(otherwise)))
            case ir.For():
                block.append(replace(each, body=finished(each.body)))
            case _:
                block.append(each)
    return tuple(block)


def _without_exits(region: Region) -> ir.Block:
    return without_returns(finished(region.body), region.done, lambda each: () if each == region.exit else None)


def tidy_names(block: ir.Block) -> tuple[ir.Block, list[ir.Var]]:
    """The block with the user's own names where they are free, and its locals."""
    names: dict[str, str] = {}
    variables: dict[str, ir.Var] = {}

    def free(serial_name: str, taken: Iterable[str]) -> str:
        stem = serial_name.partition("#")[0]
        return next(name for k in count(1) if (name := f"{stem}_{k}" if k > 1 else stem) not in taken)

    def renamed(node: Any, counters: tuple[str, ...]) -> Any:
        if isinstance(node, ir.For):
            names[node.counter.name] = free(node.counter.name, counters)
            counters = (*counters, names[node.counter.name])
        if not isinstance(node, ir.Var) or node.scope not in ("local", "loop"):
            return ir.with_children(node, lambda child: renamed(child, counters))
        if node.name not in names:
            assert node.scope == "local", "a counter is read outside its loop"
            names[node.name] = name = free(node.name, variables)
            variables[name] = ir.Var(name, "local", node.type)
        return ir.Var(names[node.name], node.scope, node.type, node.span)

    return renamed(block, ()), list(variables.values())
