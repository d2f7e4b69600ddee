"""The numeric types that annotations name."""

import inspect
import typing
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np

from relayfw.kernel.ir import KINDS, Kind, kind_of_dtype


@dataclass(frozen=True)
class Declared:
    """What an annotation says. `kind` is None for a type variable, which takes the type that is wired to it."""

    kind: Kind | None
    is_array: bool = False

    def __str__(self) -> str:
        return f"{self.kind or 'any'}{'[]' if self.is_array else ''}"


def declared(annotation: Any) -> Declared | None:
    """The numeric type that an annotation names, if it names one."""
    if isinstance(annotation, TypeVar):
        return Declared(None)
    for kind, python_type in KINDS.items():
        if annotation is python_type:
            return Declared(kind)
    if annotation is np.ndarray:
        return Declared(None, is_array=True)
    origin, arguments = typing.get_origin(annotation), typing.get_args(annotation)
    if origin is np.ndarray or getattr(origin, "__name__", "") == "NDArray":
        element = (typing.get_args(arguments[-1]) or arguments)[-1]
        concrete = inspect.isclass(element) and element is not Any
        return Declared(kind_of_dtype(np.dtype(element)) if concrete else None, is_array=True)
    return None
