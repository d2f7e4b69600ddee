"""Assignments: to names, to state and to the elements of arrays."""

from __future__ import annotations

import ast
import enum
import inspect
from collections.abc import Callable, Mapping, Sequence
from functools import partial

from relayfw.kernel import ir
from relayfw.kernel.frontend.access import attribute, attribute_path, item, item_path
from relayfw.kernel.frontend.flow import own_key
from relayfw.kernel.frontend.frame import Frame, statement
from relayfw.kernel.frontend.indexing import MASK_HAS_NO_SIZE
from relayfw.kernel.frontend.operators import as_sequence, binary, items_of, operate, sequence_type
from relayfw.kernel.frontend.scalars import require_fit, select, widen
from relayfw.kernel.frontend.values import Array, Items, Known, Refusal, Reported, Value, View, described, leaves
from relayfw.kernel.source import SYMBOLS


def assign(target: ast.expr, value: Value, frame: Frame, source: ast.expr | None = None) -> None:
    """`source` is the expression that gave the value, where the interpreter can widen it."""
    if isinstance(target, ast.Name):
        frame.flow.bind(frame.key(target.id), value)
    elif isinstance(target, ast.Tuple | ast.List):
        _unpack(target.elts, value, frame, source)
    elif isinstance(target, ast.Attribute):
        value, owner = frame.in_order([lambda: value, partial(frame.value, target.value)])
        _set_field(_path(owner, target), value, frame, source)
    elif isinstance(target, ast.Subscript):
        steps = [partial(frame.value, each) for each in (target.value, target.slice)]
        value, owner, index = frame.in_order([lambda: value, *steps])
        _set_item(owner, index, value, frame, source)


def _unpack(targets: Sequence[ast.expr], value: Value, frame: Frame, source: ast.expr | None) -> None:
    flow, key = frame.flow, own_key("held")
    items = items_of(frame.kit, value)
    stars = [k for k, each in enumerate(targets) if isinstance(each, ast.Starred)]
    if stars and len(items) >= len(targets) - 1:
        first, last = stars[0], len(items) - len(targets) + stars[0] + 1
        if len({getattr(each, "type", None) for each in items[first:last]}) > 1:
            raise Refusal("a starred name takes values of one type here; name each of them")
        items[first:last] = [as_sequence(frame.kit, items[first:last], list)]
    if len(items) != len(targets):
        raise Refusal(f"{len(targets)} names cannot take {len(items)} value(s)")
    # `a, b = b, a` reads every value before it writes any, which matters only if a target already has one.
    if all(isinstance(each, ast.Name) and frame.key(each.id) not in frame.before for each in targets):
        flow.names[key] = Items(tuple(items))
    else:
        flow.bind(key, Items(tuple(items)))
    is_display = isinstance(source, ast.Tuple) and not any(isinstance(x, ast.Starred) for x in (*source.elts, *targets))
    for k, target in enumerate(targets):
        held = flow.names[key]
        assert isinstance(held, Items)
        # What has been assigned is no longer held, or it would seem to be in use.
        flow.names[key] = Items(held.items[1:])
        inner = source.elts[k] if is_display and isinstance(source, ast.Tuple) else None
        assign(target.value if isinstance(target, ast.Starred) else target, held.items[0], frame, inner)
    del flow.names[key]


def _path(owner: Value, target: ast.Attribute) -> str:
    if not isinstance(owner, Known) or owner.path is None:
        mend = "assign to its elements" if isinstance(owner, Array) else "keep what changes in the stage's state()"
        raise Refusal(f"{ast.unparse(target)} cannot be changed; {mend}")
    path = attribute_path(owner, target.attr)
    if isinstance(inspect.getattr_static(owner.value, target.attr, None), property):
        raise Refusal(f"self.{path} is a property; call a method that changes the state")
    if not hasattr(owner.value, target.attr):
        mend = (
            "give it a value in __init__" if owner.path else "declare it on the class with state(), or use a local name"
        )
        raise Refusal(f"self.{path} is first set here; {mend}")
    return path


def _set_field(path: str, value: Value, frame: Frame, source: ast.expr | None) -> None:
    fields = frame.session.fields
    place = fields.read(path)
    if not isinstance(place, ir.Expr | View):
        if isinstance(place, Known) and isinstance(place.value, enum.Enum):
            raise Refusal(f"self.{path} changes, so it must be a number; derive its class from enum.IntEnum")
        raise Refusal(f"self.{path} is {described(place)}; what step changes is a number or a numpy array, in state()")
    numbers = frame.arrays.numbers(value)
    kind = numbers.type.kind
    fields.change(path, kind)
    if numbers.type.shape != place.type.shape or sequence_type(value) is not sequence_type(place):
        raise Refusal(
            f"self.{path} is {described(place)}, and cannot become {described(value)}; "
            "start it in setup as what it is here, or assign to its elements with [:]"
        )
    if ir.widest(kind, place.type.kind) != place.type.kind:
        raise Refusal(
            f"self.{path} holds {place.type.kind}, and is given {kind}; declare it and start it as {kind}, "
            f"or convert it with {'.real or abs()' if kind == 'complex' else f'{place.type.kind}()'}"
        )
    if isinstance(place, View) and isinstance(numbers, Array):
        _widened(value, place, frame, source)
        frame.flow.replace_state(place, numbers)
    elif isinstance(place, ir.Var) and isinstance(numbers, ir.Expr):
        frame.flow.write(place, kind)
        frame.code.assign(place, widen(numbers, place.type.kind))
        if kind != place.type.kind:
            frame.session.notes.widened.add(path)


def _widened(value: Value, place: View, frame: Frame, source: ast.expr | None) -> None:
    """Python keeps what is put into a list, or in place of an array, in its own type."""
    is_same = all(getattr(each, "type", place.type).kind == place.type.kind for each in leaves(value))
    if source is None and not is_same:
        raise Refusal(f"this should be {place.type.kind}, as what it replaces is; assign it on a line of its own")
    if source is not None:
        frame.note(source, place, not is_same)


def _mask(owner: View, index: Value) -> bool:
    return isinstance(index, Array) and index.type == ir.Type("bool", owner.type.shape) and not owner.containers


def _set_item(owner: Value, index: Value, value: Value, frame: Frame, source: ast.expr | None) -> None:
    if isinstance(owner, Known) and isinstance(owner.value, Mapping) and owner.path is not None:
        _set_field(item_path(frame, owner, index)[0], value, frame, source)
        return
    if not isinstance(owner, View) or sequence_type(owner) is tuple:
        mend = "assign to the array that it comes from" if isinstance(owner, Array) else "use a numpy array"
        raise Refusal(f"the items of {described(owner)} cannot be changed here; {mend}")
    numbers = frame.arrays.numbers(value)
    frame.flow.write(owner.memory, numbers.type.kind)
    if _mask(owner, index) and isinstance(numbers, ir.Expr):
        if isinstance(index, View) and index.memory == owner.memory and not (index.is_whole and owner.is_whole):
            raise Refusal("numpy would read this mask while it changes it; add .copy() to the mask")
        require_fit(numbers.type.kind, owner.type.kind)
        frame.arrays.store(owner, frame.arrays.elementwise(select, index, numbers, owner))
        return
    picked = frame.kit.indexing.pick(owner, index)
    assert isinstance(picked.array, View)
    if owner.containers:
        if len(owner.type.shape) > 1 or numbers.type.shape != picked.array.type.shape:
            raise Refusal("this would change the list's length or replace a row of it; use a numpy array")
        _widened(value, owner, frame, source)
    frame.arrays.store(picked.array, numbers, may_repeat=not picked.is_view and not owner.containers)


@statement.register
def _augmented(node: ast.AugAssign, frame: Frame) -> None:
    target, symbol = node.target, SYMBOLS[type(node.op)]
    parts: list[Value] = []
    since = len(frame.flow.changes)

    def part(evaluate: Callable[[], Value]) -> Value:
        parts.append(evaluate())
        return parts[-1]

    def before() -> Value:
        if isinstance(target, ast.Name):
            return frame.value(target)
        if len(parts) < len(nodes):
            raise Reported
        if isinstance(target, ast.Attribute):
            return attribute(target, frame, parts[0])
        return parts[0] if isinstance(parts[0], View) and _mask(parts[0], parts[1]) else item(target, frame, *parts)

    nodes = (
        []
        if isinstance(target, ast.Name)
        else [target.value, *([target.slice] if isinstance(target, ast.Subscript) else [])]
    )
    steps = [*(partial(part, partial(frame.value, x)) for x in nodes), partial(part, before)]
    *place, old, change = frame.in_order([*steps, partial(frame.value, node.value)])
    if sequence_type(old) or (isinstance(old, Array) and symbol == "@"):
        raise Refusal(f"write {ast.unparse(target)} = {ast.unparse(target)} {symbol} ... here")
    if len(place) == 2 and isinstance(old, View) and old is place[0] and _mask(old, place[1]):
        if not isinstance(change, ir.Expr):
            raise Refusal(MASK_HAS_NO_SIZE)
        if any(memory == old.memory for memory, _ in frame.flow.changes[since:]):
            raise Refusal("a call here changes an array that is used before it; call it on a line of its own")
        _in_place(old, frame.arrays.elementwise(select, place[1], binary(frame.kit, symbol, old, change), old), frame)
        return
    new = operate(frame.kit, symbol, old, change)
    # Elements picked by an array are a copy, even once they have been put aside in memory.
    if isinstance(old, View) and isinstance(parts[-1], View):
        _in_place(old, new, frame)
    elif isinstance(target, ast.Subscript):
        _set_item(place[0], place[1], new, frame, None)
    elif isinstance(target, ast.Attribute):
        _set_field(_path(place[0], target), new, frame, None)
    else:
        assign(target, new, frame)


def _in_place(array: View, value: Value, frame: Frame) -> None:
    numbers = frame.arrays.numbers(value)
    frame.flow.write(array.memory, numbers.type.kind)
    frame.arrays.store(array, numbers)
