"""One Python function while it is translated. Other modules add each kind of expression and statement to it."""

from __future__ import annotations

import ast
from collections.abc import Callable, Collection, Hashable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import partial, singledispatch
from typing import Any, Literal

from relayfw.base.errors import Place, SubsetError
from relayfw.kernel import ir
from relayfw.kernel.frontend.arrays import Arrays
from relayfw.kernel.frontend.code import Draft, choice, finished
from relayfw.kernel.frontend.flow import Flow, Key, Path, Scope, own_key
from relayfw.kernel.frontend.indexing import Indexing
from relayfw.kernel.frontend.liveness import liveness, names_in
from relayfw.kernel.frontend.notes import Calls, Typed
from relayfw.kernel.frontend.scalars import Scalars
from relayfw.kernel.frontend.session import Session
from relayfw.kernel.frontend.twins import Twins, aliased
from relayfw.kernel.frontend.values import (
    FAILED,
    Formula,
    Joined,
    Refusal,
    Reported,
    Restart,
    Unusable,
    Value,
    View,
    form_of,
    mapped,
    memories,
)
from relayfw.kernel.meaning import Site, site
from relayfw.kernel.prelude.catalogue import in_prelude
from relayfw.kernel.source import definition

Function = Callable[..., Any]


class Kit:
    """What all the functions that are inlined into one C function share."""

    def __init__(self, session: Session, call: Callable[[Function, Sequence[ir.Expr]], ir.Call]) -> None:
        self.session = session
        self.code = session.code
        self.scalars = Scalars(call, session.fix)
        self.arrays = Arrays(self.code, self.scalars)
        self.indexing = Indexing(session, self.arrays)
        self.flow = Flow(session, self.arrays)
        self.running: list[Function] = []


@dataclass(frozen=True)
class Exit:
    """A `return`, whose code is written once all of them are known."""

    path: Path
    value: Value
    node: ast.stmt
    in_loop: bool


@dataclass
class Loop:
    jumps: dict[str, ir.Statement]
    """The statements for "break" and for "continue"."""
    live: dict[str, frozenset[str]]
    paths: dict[str, list[Path]] = field(default_factory=lambda: {"break": [], "continue": []})


@singledispatch
def expression(node: ast.expr, frame: Frame) -> Value:
    advice: dict[type, str] = {
        ast.Lambda: "a lambda is outside the kernel subset; define a function with def, at the top of the module",
        ast.NamedExpr: ":= is outside the kernel subset; assign on a line of its own",
        ast.JoinedStr: "a relay makes no text; give numbers here, and the words in explain()",
    }
    raise Refusal(advice.get(type(node), f"`{ast.unparse(node):.60}` is outside the kernel subset; do it in setup"))


@singledispatch
def statement(node: ast.stmt, frame: Frame) -> None:
    advice: dict[type, str] = {
        ast.While: "while has no fixed cost; use for over a fixed range, with break",
        ast.Assert: "a relay cannot assert; refuse bad settings in setup",
        ast.Try: "try is not needed: no arithmetic raises in a kernel, and x / 0 is infinite or NaN",
        ast.With: "with is not needed: no arithmetic warns in a kernel, so keep only its body",
        ast.FunctionDef: "define helper functions at the top of the module",
        **dict.fromkeys((ast.Import, ast.ImportFrom), "import at the top of the module"),
        **dict.fromkeys((ast.Global, ast.Nonlocal), "keep values between samples in state(), not in globals"),
    }
    first_line = ast.unparse(node).partition("\n")[0]
    raise Refusal(advice.get(type(node), f"`{first_line:.60}` is outside the kernel subset; use if and for"))


class Frame:
    def __init__(self, kit: Kit, function: Function, calls: Calls, prefix: str = "") -> None:
        self.kit = kit
        self.session, self.code, self.arrays, self.scalars = kit.session, kit.code, kit.arrays, kit.scalars
        self.flow = kit.flow
        self.function = function
        self.calls = calls
        try:
            self.tree = definition(function)
        except SubsetError as error:
            raise Refusal(error.cause) from None
        self.live = liveness(self.tree)
        self.scope = Scope(prefix)
        self.exits: list[Exit] = []
        self.loops: list[Loop] = []
        self.first_argument: Value | None = None
        self.before: Collection[Key] = ()
        """The names that had values as the present statement began."""
        self.is_library = in_prelude(function)
        """Its refusals are placed at the user's call, and the interpreter runs numpy's own function instead."""

    def site(self, node: ast.expr) -> Site:
        return site(self.function.__code__, node)

    def place(self, node: ast.stmt | ast.expr | ast.pattern) -> Place:
        return Place(self.function.__code__.co_filename, node.lineno)

    def key(self, name: str) -> Key:
        return self.scope, name

    @contextmanager
    def at(self, node: ast.stmt | ast.expr | ast.pattern) -> Iterator[None]:
        try:
            yield
        except Refusal as refusal:
            if self.is_library:
                raise
            self.session.notes.refuse(self.place(node), str(refusal))
            raise Reported from None

    def note(
        self, node: ast.expr, value: Value, widened: bool | Literal["perhaps"] = True, variable: Hashable = None
    ) -> Value:
        """Tell the interpreter an expression's type."""
        if not self.is_library and (form := form_of(value)):
            self.session.notes.add(Typed(self.calls, self.site(node), form, widened, variable))
        return value

    def value(self, node: ast.expr) -> Value:
        with self.at(node):
            return expression(node, self)

    def usable(self, value: Value, subject: str) -> Value:
        if isinstance(value, Unusable):
            if value.loop is not None:
                self.session.lessons.unrolled.add(value.loop)
                raise Restart
            raise Reported if value.cause is None else Refusal(f"{subject} {value.cause}")
        return value

    def values(self, *nodes: ast.expr) -> list[Value]:
        return self.in_order([partial(self.value, each) for each in nodes])

    def in_order(self, steps: Sequence[Callable[[], Value]]) -> list[Value]:
        """Evaluate several operands. One that a later one could change is held as it was."""
        found: list[tuple[Value, Draft, int, Twins]] = []
        for step in steps:
            try:
                value = step()
            except Reported:
                value = FAILED
            gap: Draft = []
            self.code.emit(gap)
            found.append((value, gap, len(self.flow.changes), self.flow.twins))
        if any(value is FAILED for value, *_ in found):
            raise Reported
        return [self._held(*each) for each in found]

    def _held(self, value: Value, gap: Draft, since: int, twins: Twins) -> Value:
        changes = self.flow.changes[since:]
        changed, replaced = {memory for memory, _ in changes}, {memory for memory, whole in changes if whole}

        def held(leaf: Value) -> Value:
            shared = aliased(leaf)
            may_be = {memory for pair in twins if shared in pair for memory in pair} - {shared}
            if shared in (replaced if isinstance(leaf, View) else changed) or may_be & changed:
                raise Refusal("a call here changes an array that is used before it; call it on a line of its own")
            if changed.isdisjoint(memories(leaf)):
                return leaf
            if isinstance(leaf, Formula | Joined):
                return self.arrays.in_memory(leaf)
            return self.arrays.hold(leaf) if isinstance(leaf, ir.Expr) else leaf

        with self.code.into(gap):
            return mapped(value, held) if changes else value

    def block(self, nodes: Sequence[ast.stmt]) -> None:
        for node in nodes:
            if not self.flow.is_reachable:
                return
            before, scope, loops = Path(dict(self.flow.names), self.flow.twins, []), self.scope, len(self.loops)
            self.before = before.names
            try:
                with self.at(node):
                    statement(node, self)
            except Reported:
                self.session.notes.refuse(self.place(node), None)
                self.scope = scope
                del self.loops[loops:]
                self.flow.resume(before)
                self._go_on_after(node)
            self.flow.forget(self.scope, self.live.after[node])

    def _go_on_after(self, node: ast.stmt) -> None:
        """Look for further refusals inside and after a statement that was refused, without any that it caused."""
        failed = {self.key(name): FAILED for name in names_in(node, stored=True) | _defined_by(node)}
        self.flow.names |= failed
        if isinstance(node, ast.Return | ast.Raise):
            self.exits.append(Exit(self.flow.leave(), FAILED, node, False))
        if isinstance(node, ast.FunctionDef | ast.ClassDef):
            return
        if is_loop := isinstance(node, ast.For | ast.While):
            jumps: dict[str, ir.Statement] = dict.fromkeys(("break", "continue"), ir.Jump("break"))
            self.loops.append(Loop(jumps, dict.fromkeys(jumps, frozenset())))
        holders = [node, *getattr(node, "handlers", ()), *getattr(node, "cases", ())]
        entry, exits = Path(dict(self.flow.names), self.flow.twins, []), len(self.exits)
        for body in (getattr(each, part, ()) for each in holders for part in ("body", "orelse", "finalbody")):
            if body:
                self.block(body)
                self.flow.resume(entry)
        if len(self.exits) > exits:
            self.exits.append(Exit(entry, FAILED, node, False))
        del self.loops[len(self.loops) - is_loop :]

    def branch(self, condition: ir.Expr, then: Callable[[], object], otherwise: Callable[[], object]) -> None:
        if isinstance(condition, ir.Const):
            (then if condition.value else otherwise)()
            return
        entry, drafts, paths = self.flow.leave(), [], []
        for write in (then, otherwise):
            self.flow.resume(entry)
            with self.code.into() as draft:
                write()
                paths += self.flow.ends()
            drafts.append(draft)
        self.code.emit(choice(condition, *drafts))
        self.flow.join(paths)

    def either(self, condition: ir.Expr, *steps: Callable[[], Value]) -> list[ir.Expr] | Value:
        """Two operands of which only one is evaluated: both of them if they are plain numbers, or else the result."""
        entry, key = self.flow.leave(), own_key("choice")
        ways: list[tuple[Value, Draft, Path]] = []
        for step in steps:
            self.flow.resume(entry)
            with self.code.into() as draft:
                try:
                    value = step()
                except Reported:
                    value = FAILED
                ways.append((value, draft, self.flow.leave()))
        if any(value is FAILED for value, _, _ in ways):
            raise Reported
        numbers = [value for value, draft, _ in ways if isinstance(value, ir.Expr) and not finished(draft)]
        if len(numbers) == len(ways):
            self.flow.resume(entry)
            return numbers
        paths = []
        for value, _, path in ways:
            self.flow.resume(path)
            with self.code.into(path.tail):
                self.flow.bind(key, value)
                paths.append(self.flow.leave())
        self.code.emit(choice(condition, ways[0][1], ways[1][1]))
        self.flow.join(paths)
        return self.usable(self.flow.names.pop(key), "this")


def _defined_by(node: ast.stmt) -> set[str]:
    if isinstance(node, ast.Import | ast.ImportFrom):
        return {(each.asname or each.name).partition(".")[0] for each in node.names}
    return {node.name} if isinstance(node, ast.FunctionDef | ast.ClassDef) else set()
