"""What each name holds at one point of the code, and how the paths through branches and loops are joined.

A name for an array is a view of memory, so second names and slices alias as they do in Python.
"""

from __future__ import annotations

from collections.abc import Callable, Collection, Hashable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

from relayfw.kernel import ir
from relayfw.kernel.frontend.arrays import Arrays
from relayfw.kernel.frontend.code import Draft
from relayfw.kernel.frontend.likeness import alike, disagreement, fits, same
from relayfw.kernel.frontend.scalars import widen
from relayfw.kernel.frontend.session import Session
from relayfw.kernel.frontend.twins import Copy, Twins, after_copies, aliased, alive
from relayfw.kernel.frontend.values import (
    FAILED,
    MADE_IN_STEP,
    UNSET,
    Array,
    Formula,
    Items,
    Known,
    Memory,
    Refusal,
    Restart,
    Unusable,
    Value,
    View,
    leaves,
    mapped,
    memories,
    plain,
)
from relayfw.kernel.spans import span_of


@dataclass(frozen=True, eq=False)
class Scope:
    """One run of a function or of a comprehension."""

    prefix: str = ""
    outer: Scope | None = None
    is_own: bool = False


Key = tuple[Scope, str]
"""A name in its scope."""


def own_key(stem: str) -> Key:
    """For a value of the translator's own, which no other can be confused with."""
    return Scope(is_own=True), stem


@dataclass
class Path:
    """One way of reaching a point where several meet."""

    names: dict[Key, Value]
    twins: Twins
    tail: Draft
    """The end of its code, where it can be made to agree with the others."""


class Flow:
    def __init__(self, session: Session, arrays: Arrays) -> None:
        self._session = session
        self._code = session.code
        self._arrays = arrays
        self._homes: dict[Hashable, ir.Var] = {}
        self.names: dict[Key, Value] = {}
        self.twins = session.lessons.twins
        self.is_reachable = True
        self.changes: list[tuple[Memory, bool]] = []
        """Each memory that has been changed, and whether that was by giving state another array."""

    def bind(self, key: Key, value: Value) -> None:
        """`name = value`"""
        moves: list[tuple[Value, Value]] = []
        self.names[key] = self._settled(key, (), value, moves)
        self._move(moves)

    def forget(self, scope: Scope, keep: Collection[str] = ()) -> None:
        for key in [key for key in self.names if key[0] is scope and key[1] not in keep]:
            del self.names[key]

    def write(self, memory: Memory, kind: ir.Kind) -> None:
        """Allow a change in place, or refuse it."""
        self._change(memory, kind)
        for pair in alive(self.twins, self.names.values(), memory):
            if memory in pair:
                first, second = sorted(self._spoken(each) for each in pair)
                raise Refusal(
                    f"{first} and {second} may be one array here, which C cannot follow; "
                    "change the original in each branch, or add .copy() where they are meant to be two"
                )
        self.changes.append((memory, False))

    def replace_state(self, state: View, value: Array) -> None:
        """`self.array = value`. Other names for the old array keep it."""
        memory = state.memory
        self._change(memory, value.type.kind)
        if isinstance(value, View) and value.is_whole and value.memory == memory:
            return
        source = aliased(value)
        if any(memory in memories(each) for each in self.names.values()):
            old = self._arrays.in_memory(state, "old").memory

            def moved(leaf: Value) -> Value:
                return replace(leaf, memory=old) if isinstance(leaf, View) and leaf.memory == memory else leaf

            for key, each in self.names.items():
                self.names[key] = mapped(each, moved) if memory in memories(each) else each
            self._note_copies([(old, memory)])
            source = old if source == memory else source
        self._arrays.store(state, value)
        self._note_copies([(memory, source)])
        self.changes.append((memory, True))

    def leave(self) -> Path:
        """End the present path, to be joined with others."""
        path = Path(dict(self.names), self.twins, [])
        self._code.emit(path.tail)
        self.is_reachable = False
        return path

    def ends(self) -> list[Path]:
        return [self.leave()] if self.is_reachable else []

    def resume(self, path: Path) -> None:
        self.names, self.twins, self.is_reachable = dict(path.names), path.twins, True

    def join(self, paths: Sequence[Path], *, moving: Key | None = None) -> None:
        """`moving` gets a place of its own even if the paths agree on it."""
        if not paths:
            self.is_reachable = False
            return
        places: dict[Key, Value] = {}
        for key in dict.fromkeys(key for path in paths for key in path.names):
            values = [path.names.get(key, UNSET) for path in paths]
            if key == moving or not all(same(values[0], each) for each in values):
                places[key] = self._place(key, (), values, paths, places.values())
        self._arrive(paths, places)

    def repeat(
        self, stored: Iterable[Key], one_pass: Callable[[], list[Path]], *, surely_runs: bool, unrollable: Hashable
    ) -> Draft:
        """The body of a loop. It is translated again until every pass can start as the first one does."""
        entry = self.leave()
        carried = {key: [entry.names[key]] for key in stored if isinstance(entry.names.get(key), ir.Expr)}
        twins: Twins = frozenset()
        loop, mark = object(), self._session.notes.mark()
        while True:
            self._session.notes.forget_since(mark)
            entry.tail.clear()
            places: dict[Key, Value] = {}
            for key, values in carried.items():
                place = self._place(key, (loop,), values, [entry], places.values())
                if isinstance(place, Unusable) and place not in values:
                    place = replace(place, loop=unrollable)
                places[key] = mapped(place, lambda leaf: plain(leaf) if isinstance(leaf, ir.Var) else leaf)
            self._arrive([entry], places)
            self.twins |= twins
            head = Path(dict(self.names), self.twins, [])
            with self._code.into() as body:
                ends = one_pass()
            changed = [
                (key, path.names[key])
                for path in ends
                for key, before in head.names.items()
                if path.names.get(key, FAILED) != FAILED
                and not (fits if key in places else same)(path.names[key], before)
            ]
            for key, value in changed:
                carried.setdefault(key, [entry.names[key]]).append(value)
            if not changed:
                self._close_loop(head, ends, places, surely_runs)
                if not (new := alive(self.twins, head.names.values()) - head.twins):
                    return body
                twins |= new

    def _close_loop(self, head: Path, ends: Sequence[Path], places: dict[Key, Value], surely_runs: bool) -> None:
        names = dict(head.names)
        usable: dict[Key, Value] = {key: each for key, each in places.items() if not isinstance(each, Unusable)}
        for key in dict.fromkeys(key for path in ends for key in path.names):
            if key not in head.names or (key in places and key not in usable):
                if surely_runs:
                    values = [path.names.get(key, UNSET) for path in ends]
                    usable[key] = self._place(key, (object(),), values, ends, usable.values())
                names[key] = usable.get(key, places.get(key, UNSET))
        if ends:
            self._arrive(ends, usable)
        self.resume(Path(names, self.twins | head.twins if ends else head.twins, []))
        self.is_reachable = bool(ends) or not surely_runs

    def _home(self, key: Key, position: tuple[Any, ...], value_type: ir.Type) -> ir.Var:
        """A number has one variable for each of its types, whichever loop it is carried round."""
        position = position if value_type.shape else tuple(each for each in position if isinstance(each, int))
        if (key, position, value_type) not in self._homes:
            stem = key[0].prefix + key[1]
            variable = self._arrays.new(stem, value_type).memory
            assert isinstance(variable, ir.Var)
            self._homes[key, position, value_type] = variable
        return self._homes[key, position, value_type]

    def _settled(self, key: Key, position: tuple[int, ...], value: Value, moves: list[tuple[Value, Value]]) -> Value:
        if isinstance(value, Items):
            items = (self._settled(key, (*position, k), each, moves) for k, each in enumerate(value.items))
            return replace(value, items=tuple(items))
        if isinstance(value, ir.Const | View | Known | Unusable) or not value.type.size:
            return value
        place: Value
        if isinstance(value, ir.Var) and value.scope == "loop":
            return value
        if isinstance(value, ir.Expr):
            place = replace(self._home(key, position, value.type), span=span_of(value))
        elif (
            isinstance(value, Formula)
            and value.table
            and _mark(value.table) not in self._session.lessons.written_tables
        ):
            return View(value.type, value.table, containers=value.containers)
        else:
            own = self.names.get(key)
            choices = [own.memory] if isinstance(own, View) and not position else []
            in_use = _used_by_others(key, [self.names]) | {x for pair in moves for x in memories(pair[0])}
            # The other items of a tuple may be views of it.
            memory = self._memory(key, position, value, choices, in_use) if not position else None
            place = View(value.type, memory or self._arrays.new(key[1], value.type).memory, containers=value.containers)
        moves.append((place, value))
        return place

    def _memory(
        self, key: Key, position: tuple[Any, ...], like: Array, choices: Iterable[Memory], in_use: set[Memory]
    ) -> Memory | None:
        free = (x for x in (*choices, self._home(key, position, like.type)) if x not in in_use)
        return next((x for x in free if isinstance(x, ir.Var) and x.scope == "local" and x.type == like.type), None)

    def _place(
        self,
        key: Key,
        position: tuple[Any, ...],
        values: Sequence[Value],
        paths: Sequence[Path],
        taken: Iterable[Value],
    ) -> Value:
        """Where all of these values can be put."""
        first, taken = values[0], list(taken)
        if unusable := [each for each in values if isinstance(each, Unusable)]:
            return FAILED if FAILED in unusable else unusable[0]
        numbers = [each for each in values if isinstance(each, ir.Expr)]
        if len(numbers) == len(values):
            spans = [span for each in numbers if (span := span_of(each))]
            kind = ir.widest(*(each.type.kind for each in numbers))
            is_bounded = kind == "int" and len(spans) == len(numbers)
            span = (min(each[0] for each in spans), max(each[1] for each in spans)) if is_bounded else None
            return replace(self._home(key, position, ir.Type(kind)), span=span)
        other = next((each for each in values if not alike(first, each)), None)
        if other is not None:
            return Unusable(disagreement(first, other))
        if isinstance(first, Items):
            items: list[Value] = []
            for k, each in enumerate(zip(*(list(getattr(value, "items", ())) for value in values), strict=True)):
                items.append(self._place(key, (*position, k), each, paths, [*taken, *items]))
            return next((x for x in items if isinstance(x, Unusable)), replace(first, items=tuple(items)))
        if not isinstance(first, Array) or not first.type.size:
            return first
        in_use = _used_by_others(key, [path.names for path in paths]) | {x for each in taken for x in memories(each)}
        is_item = any(isinstance(each, int) for each in position)
        choices = [x.memory for x in values[: len(paths)] if isinstance(x, View) and x.is_whole and not is_item]
        memory = self._memory(key, position, first, choices, in_use) or self._arrays.new(key[1], first.type).memory
        return View(first.type, memory, containers=first.containers)

    def _arrive(self, paths: Sequence[Path], places: dict[Key, Value]) -> None:
        twins: Twins = frozenset()
        for path in paths:
            moves: list[tuple[Value, Value]] = []
            for key, place in places.items():
                value = path.names.get(key, FAILED)
                if not isinstance(place, Unusable) and not any(isinstance(x, Unusable) for x in leaves(value)):
                    pairs = list(zip(leaves(place), leaves(value), strict=True))
                    moves += pairs
                    if any(isinstance(a, ir.Expr) and isinstance(b, ir.Expr) and a.type != b.type for a, b in pairs):
                        self._session.notes.widened.add(key)
            self.twins = path.twins
            with self._code.into(path.tail):
                self._move(moves)
            twins |= self.twins
        self.resume(Path(paths[0].names | places, twins, []))

    def _move(self, pairs: Sequence[tuple[Value, Value]]) -> None:
        """Assign all at once."""
        moves: list[tuple[ir.Var | View, ir.Expr | Array]] = []
        copies: list[Copy] = []
        written: set[Memory] = set()
        for place, value in pairs:
            if not isinstance(place, ir.Var | View) or not isinstance(value, ir.Expr | Array):
                continue
            memory = place.memory if isinstance(place, View) else plain(place)
            if isinstance(place, View):
                copies.append((memory, aliased(value)))
            is_whole = isinstance(value, ir.Var) or (isinstance(value, View) and value.is_whole)
            if is_whole and memory in memories(value):
                continue
            if written.intersection(memories(value)):
                value = self._arrays.hold(value) if isinstance(value, ir.Expr) else self._arrays.in_memory(value)
            written.add(memory)
            moves.append((place, value))
        for place, value in moves:
            if isinstance(place, View):
                self._arrays.store(place, value)
            elif isinstance(value, ir.Expr):
                self._code.assign(plain(place), widen(value, place.type.kind))
        self._note_copies(copies)

    def _note_copies(self, copies: Sequence[Copy]) -> None:
        for _, source in copies:
            self._give_memory(source)
        self.twins = after_copies(self.twins, copies)

    def _give_memory(self, table: Memory | None) -> None:
        written = self._session.lessons.written_tables
        if isinstance(table, ir.Table) and table.name == MADE_IN_STEP and _mark(table) not in written:
            written.add(_mark(table))
            raise Restart

    def _change(self, memory: Memory, kind: ir.Kind) -> None:
        lessons = self._session.lessons
        self._give_memory(memory)
        if isinstance(memory, ir.Table) and memory.name not in lessons.fields.built_in:
            raise Refusal("a module's constant cannot be changed; copy it to state() in setup")
        if isinstance(memory, ir.Table) or memory.scope in ("setting", "state"):
            lessons.fields.change(memory.name, kind)
        elif memory.scope == "parameter" and not self._session.on_host:
            raise Refusal(
                f"step changes its input {memory.name}, which other stages read; "
                f"begin with {memory.name} = {memory.name}.copy()"
            )

    def _spoken(self, memory: Memory) -> str:
        named = (key[1] for key, value in self.names.items() if not key[0].is_own and memory in memories(value))
        is_field = getattr(memory, "scope", "") in ("state", "setting")
        return f"self.{memory.name}" if is_field else next(named, memory.name.partition("#")[0])


def _mark(table: ir.Table) -> Hashable:
    return table.type, repr(table.values)


def _used_by_others(key: Key, tables: Iterable[dict[Key, Value]]) -> set[Memory]:
    others = (value for names in tables for other, value in names.items() if other != key)
    return {memory for value in others if not isinstance(value, ir.Expr) for memory in memories(value)}
