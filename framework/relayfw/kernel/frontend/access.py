"""Reading names, attributes and items."""

from __future__ import annotations

import ast
import inspect
from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property, partial
from types import MethodType
from typing import Any

import numpy as np

from relayfw.base.errors import unknown
from relayfw.kernel import ir
from relayfw.kernel.frontend import shapes
from relayfw.kernel.frontend.fields import from_python, has_other_widths
from relayfw.kernel.frontend.flow import Key, Scope
from relayfw.kernel.frontend.frame import Frame, Kit, expression
from relayfw.kernel.frontend.indexing import as_value
from relayfw.kernel.frontend.inlining import call_user
from relayfw.kernel.frontend.operators import sequence_type
from relayfw.kernel.frontend.scalars import part, widen
from relayfw.kernel.frontend.twins import aliased
from relayfw.kernel.frontend.values import (
    UNSET,
    Array,
    Formula,
    Items,
    Known,
    Refusal,
    Value,
    View,
    constant,
    described,
    fields_of,
    leaves,
)
from relayfw.kernel.source import MISSING, is_helper, outer_name


@expression.register
def _literal(node: ast.Constant, frame: Frame) -> Value:
    return constant(node.value) if isinstance(node.value, int | float | complex) else Known(node.value)


def key_of(name: str, frame: Frame) -> Key | None:
    scope: Scope | None = frame.scope
    while scope and (scope, name) not in frame.flow.names:
        scope = scope.outer
    return (scope, name) if scope else None


@expression.register
def _name(node: ast.Name, frame: Frame) -> Value:
    name, code = node.id, frame.function.__code__
    if key := key_of(name, frame):
        return frame.note(node, frame.usable(frame.flow.names[key], name), False, key)
    if name in code.co_varnames or name in code.co_cellvars:
        return frame.usable(UNSET, name)
    value = frame.session.reading(partial(outer_name, frame.function, name))
    if value is MISSING:
        raise Refusal(unknown("name", name, [*code.co_varnames, *frame.function.__globals__]))
    fields = frame.session.fields
    if name in code.co_freevars and (value is fields.stage is not None or fields.holds_state(value)):
        raise Refusal(f"{name} is the stage's state, which a closure cannot follow; make this function a method")
    return _of_module(frame, node, value, name)


def _of_module(frame: Frame, node: ast.expr | None, value: Any, name: str) -> Value:
    result = from_python(value, name)
    return frame.note(node, result) if node and has_other_widths(value) else result


def _field(frame: Frame, node: ast.expr | None, path: str) -> Value:
    value = frame.session.fields.read(path)
    return frame.note(node, value, False, path) if node and isinstance(value, ir.Expr) else value


def attribute_path(owner: Known, name: str) -> str:
    return f"{owner.path}.{name}" if owner.path else name


def item_path(frame: Frame, owner: Known, key: Value) -> tuple[str, Any]:
    """For a dict: the way to a key's value, and that value."""
    known = frame.session.known(key, refusal="a dict's key must be a setting or a constant; index an array by a number")
    if known not in owner.value:
        raise Refusal(unknown("key", str(known), map(str, owner.value)))
    return f"{owner.path}.{list(owner.value).index(known)}", owner.value[known]


def dict_item(frame: Frame, node: ast.expr | None, owner: Known, key: Value) -> Value:
    path, value = item_path(frame, owner, key)
    return _of_module(frame, node, value, "table") if owner.path is None else _field(frame, node, path)


@expression.register
def _attribute(node: ast.Attribute, frame: Frame) -> Value:
    return attribute(node, frame, frame.value(node.value))


def attribute(node: ast.Attribute, frame: Frame, owner: Value) -> Value:
    name = node.attr
    if isinstance(owner, Known):
        return _of_object(node, frame, owner)
    if isinstance(owner, Items) and name in fields_of(owner):
        return owner.items[fields_of(owner).index(name)]
    if isinstance(owner, ir.Expr | Array) and not sequence_type(owner):
        if name in ("real", "imag"):
            return real_or_imag(frame.kit, owner, name)
        if name == "T":
            return shapes.transposed(frame.arrays.dense(owner)) if isinstance(owner, Array) else owner
        if name in ("shape", "size", "ndim", "dtype"):
            return about(owner, name)
    mend = "an IntEnum is its value already, so drop this" if name == "value" else "use a numpy array and its functions"
    raise Refusal(f".{name} of {described(owner)} is outside the kernel subset; {mend}")


def about(value: ir.Expr | Array, name: str) -> Value:
    shape = value.type.shape
    if name == "dtype":
        return Known(np.dtype(ir.DTYPES[value.type.kind]))
    if ir.UNSIZED in shape:
        raise Refusal("this array has no fixed size; pass its length too")
    return (
        Items(tuple(map(constant, shape)))
        if name == "shape"
        else constant(len(shape) if name == "ndim" else value.type.size)
    )


def real_or_imag(kit: Kit, value: Value, name: str) -> Value:
    if isinstance(value, Array) and not value.containers and value.type.kind != "complex" and name == "real":
        return value
    result = kit.arrays.elementwise(partial(part, name=name), value)
    shared = aliased(value)
    return replace(result, shares=shared) if isinstance(result, Formula) and not result.table else result


def _of_object(node: ast.Attribute, frame: Frame, owner: Known) -> Value:
    name, holder = node.attr, owner.value
    if name.startswith("__") and not name.endswith("__"):
        raise Refusal(f"give {name} one leading underscore instead of two")
    member = None if isinstance(holder, type) else inspect.getattr_static(holder, name, None)
    if isinstance(holder, super):
        if not inspect.ismethod(method := getattr(holder, name, None)):
            raise Refusal(f"super().{name} is no method; read it from self")
        return Known(method, owner.path)
    if isinstance(member, property) and member.fget and is_helper(member.fget):
        return call_user(frame, node, Known(MethodType(member.fget, holder), owner.path), [], {})
    if isinstance(member, cached_property):
        raise Refusal(f"{name} is a cached_property, whose value depends on when it is first read; set it in setup")
    if not hasattr(holder, name):
        raise Refusal(unknown("attribute", name, [each for each in dir(holder) if not each.startswith("__")]))
    if inspect.isbuiltin(getattr(holder, name)) and not inspect.ismodule(holder):
        return Known(getattr(holder, name), owner.path)
    if owner.path is not None:
        return _field(frame, node, attribute_path(owner, name))
    return _of_module(frame, node, frame.session.reading(partial(getattr, holder, name, MISSING)), name)


@expression.register
def _slice(node: ast.Slice, frame: Frame) -> Value:
    parts = (each or ast.Constant(None, lineno=node.lineno) for each in (node.lower, node.upper, node.step))
    return Items(tuple(frame.values(*parts)), slice)


@expression.register
def _subscript(node: ast.Subscript, frame: Frame) -> Value:
    return item(node, frame, *frame.values(node.value, node.slice))


def item(node: ast.Subscript, frame: Frame, owner: Value, index: Value) -> Value:
    if isinstance(owner, Known):
        if is_helper(getattr(type(owner.value), "__getitem__", None)):
            return call_user(frame, node, Known(owner.value.__getitem__, owner.path), [index], {})
        if isinstance(owner.value, Mapping):
            return dict_item(frame, node, owner, index)
        if isinstance(owner.value, str | range):
            return from_python(_picked(owner.value, _position(frame, index)), "text")
    if sequence_type(owner) and isinstance(index, ir.Expr) and index.type == ir.BOOL:
        # Python's sequences take its own bools, but not numpy's.
        index = frame.note(node.slice, widen(index, "int"))
    if isinstance(owner, Items):
        return _of_items(node, frame, owner, index)
    if isinstance(owner, Known) and (owner.value is np.r_ or owner.value is np.c_):
        raise Refusal("np.r_ and np.c_ are outside the kernel subset; use np.hstack or np.column_stack")
    if not isinstance(owner, Array):
        raise Refusal(f"{described(owner)} cannot be indexed here; use a numpy array, or a Ring for past samples")
    return as_value(frame.kit.indexing.pick(owner if isinstance(owner, View) else frame.arrays.dense(owner), index))


def _position(frame: Frame, index: Value) -> int | slice:
    if isinstance(index, Items) and index.maker is slice:
        return slice(*(frame.session.optional_int(each, "a slice of a tuple") for each in index.items))
    return frame.session.whole_number(index, "an index of a tuple or a text")


def _picked(sequence: Any, position: int | slice) -> Any:
    try:
        return sequence[position]
    except (IndexError, ValueError):
        raise Refusal(f"index {position} is outside a sequence of {len(sequence)}") from None


def _of_items(node: ast.Subscript, frame: Frame, owner: Items, index: Value) -> Value:
    if not isinstance(index, ir.Expr) or isinstance(index, ir.Const):
        position = _position(frame, index)
        picked = _picked(owner.items, position)
        return Items(picked, sequence_type(owner)) if isinstance(position, slice) else picked
    if not all(isinstance(each, ir.Expr) for each in owner.items):
        frame.session.fix(index)
    is_copy_enough = all(
        isinstance(each, ir.Expr) or isinstance(getattr(each, "memory", None), ir.Table) for each in leaves(owner)
    )
    if not is_copy_enough or any(map(fields_of, owner.items)):
        raise Refusal("which of these arrays or objects is meant must be fixed; make them the rows of one array")
    array = frame.arrays.dense(owner)
    inner = sequence_type(owner.items[0])
    array = replace(array, containers=(tuple, inner) if inner else (tuple,))
    return frame.note(node, as_value(frame.kit.indexing.pick(array, index)))
