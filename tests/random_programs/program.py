"""A generated stage with its inputs, and loading it as a module."""

import itertools
import linecache
import sys
from dataclasses import dataclass
from types import ModuleType

HEADER = """\
import cmath
import math
from typing import NamedTuple

import numpy as np

from relayfw import Bools, Complexes, Floats, Ints, Stage, setting, state
"""

_numbers = itertools.count()


@dataclass(frozen=True)
class Program:
    seed: int
    source: str
    """A module without its imports. The stage is the class `Random`."""
    inputs: dict
    """For each input, an array with one row a step."""
    features: frozenset[str]
    rounds: bool
    """Whether the last output is one that rounding may change. All others must be equal to the last bit."""

    def load(self, code=None, **names):
        """The stage's class, made from the source or from code that stands for it."""
        module = ModuleType(f"random_program_{next(_numbers)}")
        text, file = HEADER + self.source, f"<{module.__name__}>"
        linecache.cache[file] = (len(text), None, text.splitlines(keepends=True), file)
        sys.modules[module.__name__] = module
        vars(module).update(names)
        exec(code or compile(text, file, "exec"), vars(module))
        return module.Random

    def __str__(self):
        return "\n".join([self.source.strip(), *(f"# {port} = {rows.tolist()}" for port, rows in self.inputs.items())])
