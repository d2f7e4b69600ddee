"""The C that goes with the lowered stages: 16-bit types, the arithmetic that they call, and the host's counters."""

import ctypes
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from relayfw.backend import CompiledProgram, Dialect, Plan, ir

PAIR = np.dtype([("re", np.int16), ("im", np.int16)], align=True)

_TEMPLATES = Path(__file__).parent / "templates"
_NAME = re.compile(r"\b(rf_\w+)\(")


@dataclass(frozen=True)
class _Words(Dialect):
    def c_type(self, kind: ir.Kind) -> str:
        return self.real if kind == "int" else super().c_type(kind)

    def dtype(self, kind: ir.Kind) -> type:
        return self.real_dtype if kind == "int" else super().dtype(kind)

    def initializer(self, value: Any) -> str:
        return str(int(value)) if isinstance(value, float) else super().initializer(value)


@cache
def _arithmetic() -> tuple[str, dict[str, str]]:
    macros, *functions = (_TEMPLATES / "arithmetic.h").read_text(encoding="utf-8").strip().split("\n\n")
    return macros, {_NAME.findall(each)[0]: each for each in functions}


def arithmetic(called: Iterable[str]) -> str:
    """Only the functions that are needed, since compilers warn of the others."""
    macros, functions = _arithmetic()
    needed = set(called)
    for name, text in reversed(functions.items()):
        if name in needed:
            needed.update(_NAME.findall(text))
    return "\n\n".join([macros, *(text for name, text in functions.items() if name in needed)]) + "\n"


def word_dialect(plans: Sequence[Plan]) -> Dialect:
    steps = [slot.node.compiled().step for plan in plans for slot in plan.in_domain("digital")]
    called = {node.function.name for step in steps for node in ir.walk(*step.body) if isinstance(node, ir.Call)}
    pair: Any = PAIR
    return _Words("int16_t", "", "relay_complex32", np.int16, pair, ("stdbool.h", "stdint.h"), arithmetic(called))


class CountingProgram(CompiledProgram):
    """Its C counts events in a table with a row for each site."""

    def __init__(self, plans: Sequence[Plan], dialect: Dialect, sites: int, bins: int) -> None:
        self._shape = (max(sites, 1), bins)
        sizes = "#define RELAY_SITES {}\n#define RELAY_BINS {}\n".format(*self._shape)
        super().__init__(plans, dialect, sizes + (_TEMPLATES / "bench.h").read_text(encoding="utf-8"))

    def take_counts(self) -> Any:
        """What this thread has counted, at both ends, since it last asked."""
        counts = np.zeros((len(self.libraries), *self._shape), np.int64)
        for library, table in zip(self.libraries, counts, strict=True):
            library.take_counts(ctypes.c_void_p(table.ctypes.data))
        return counts.sum(axis=0)
