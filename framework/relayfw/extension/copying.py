"""Copying a stage so that its parts still refer to each other, and none to the original."""

import contextlib
import copy
from types import CellType, FunctionType
from typing import Any, TypeVar

import numpy as np

T = TypeVar("T")


def running_copy(original: T) -> T:
    twin = copy.copy(original)
    copies: dict[int, Any] = {id(original): twin}
    for name, value in vars(original).items():
        with contextlib.suppress(TypeError):
            setattr(twin, name, copy.deepcopy(value, copies))
    # A deep copy leaves slices and closures tied to what they were made from.
    for name, value in vars(original).items():
        if isinstance(value, np.ndarray | FunctionType) and (tied := _retied(value, copies)) is not value:
            setattr(twin, name, tied)
    return twin


def _retied(value: Any, copies: dict[int, Any]) -> Any:
    if isinstance(value, np.ndarray) and isinstance(whole := copies.get(id(value.base)), np.ndarray):
        start = value.ctypes.data - np.asarray(value.base).ctypes.data
        return np.ndarray(value.shape, value.dtype, whole.ravel("K"), start, value.strides)
    if not isinstance(value, FunctionType) or not value.__closure__:
        return value
    cells = tuple(_cell(each, copies) for each in value.__closure__)
    if all(new is old for new, old in zip(cells, value.__closure__, strict=True)):
        return value
    function = FunctionType(value.__code__, value.__globals__, value.__name__, value.__defaults__, cells)
    function.__kwdefaults__, function.__annotations__ = value.__kwdefaults__, value.__annotations__
    return function


def _cell(cell: CellType, copies: dict[int, Any]) -> CellType:
    with contextlib.suppress(ValueError):
        held = cell.cell_contents
        tied = _retied(held, copies) if isinstance(held, np.ndarray) else held
        if (new := copies.get(id(held), held) if tied is held else tied) is not held:
            return CellType(new)
    return cell
