"""Seeing an array's elements in another order. Nothing here copies: a view stays a view of the same memory."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import TypeVar

import numpy as np

from relayfw.kernel import ir
from relayfw.kernel.frontend.scalars import offset
from relayfw.kernel.frontend.values import Dense, Formula, Indexes, Refusal, View, constant

A = TypeVar("A", bound=Dense)

_ZERO = constant(0)


def rearranged(array: A, shape: Sequence[int], source: Callable[[Indexes], Indexes]) -> A:
    """`source` gives, for an element of the result, where it is in `array`."""
    changes: dict[str, object] = {"type": ir.Type(array.type.kind, tuple(shape)), "containers": ()}
    if isinstance(array, View):
        locate = array.locate
        changes["locate"] = lambda indexes: locate(source(indexes))
    else:
        changes |= {"at": lambda indexes: array.at(source(indexes)), "table": None}
    return replace(array, **changes)  # type: ignore[arg-type]


def copied(array: Dense) -> Formula:
    table = array.table if isinstance(array, Formula) else None
    return Formula(array.type, array.at, array.reads, table=table)


def common_shape(*shapes: tuple[int, ...]) -> tuple[int, ...]:
    try:
        return np.broadcast_shapes(*shapes)
    except ValueError:
        listed = " and ".join(str(each) for each in shapes if each)
        raise Refusal(f"arrays of the shapes {listed} do not fit together; slice or reshape one") from None


def broadcast(array: A, shape: tuple[int, ...]) -> A:
    own = array.type.shape
    if own == shape:
        return array

    def source(indexes: Indexes) -> Indexes:
        aligned = ((_ZERO,) * len(own) + indexes)[len(indexes) :]
        return tuple(_ZERO if length == 1 else index for length, index in zip(own, aligned, strict=True))

    return rearranged(array, shape, source)


def transposed(array: A, axes: Sequence[int] | None = None) -> A:
    order = list(axes if axes is not None else reversed(range(len(array.type.shape))))
    shape = [array.type.shape[axis] for axis in order]
    return rearranged(array, shape, lambda indexes: tuple(indexes[order.index(axis)] for axis in range(len(order))))


def window(array: A, axis: int, start: ir.Expr | int, length: int, step: int = 1) -> A:
    shape = array.type.shape
    if start in (0, _ZERO) and (length, step) == (shape[axis], 1):
        return replace(array, containers=())
    return rearranged(
        array,
        (*shape[:axis], length, *shape[axis + 1 :]),
        lambda indexes: (*indexes[:axis], offset(indexes[axis], start, step), *indexes[axis + 1 :]),
    )


def row(array: A, axis: int, index: ir.Expr) -> A:
    """With one axis fewer, even if that leaves none."""
    shape = array.type.shape
    return rearranged(array, shape[:axis] + shape[axis + 1 :], lambda rest: (*rest[:axis], index, *rest[axis:]))


def with_axis(array: A, axis: int) -> A:
    shape = array.type.shape
    return rearranged(array, (*shape[:axis], 1, *shape[axis:]), lambda indexes: indexes[:axis] + indexes[axis + 1 :])


def flat_position(shape: tuple[int, ...], indexes: Indexes) -> ir.Expr:
    position: ir.Expr = _ZERO
    for length, index in zip(shape, indexes, strict=True):
        position = offset(position, index, length)
    return position


def folded_up(flat: A, shape: tuple[int, ...]) -> A:
    """An array of one axis, row by row."""
    return rearranged(flat, shape, lambda indexes: (flat_position(shape, indexes),))
