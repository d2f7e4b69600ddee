"""Host loops written in the kernel subset: compiled where there is a C compiler, and interpreted where not."""

from collections.abc import Callable
from typing import ParamSpec, TypeVar

P = ParamSpec("P")
R = TypeVar("R")


def routine(function: Callable[P, R]) -> Callable[P, R]:
    return function
