"""The names and the order of the phases and the fault loops."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

LOOPS = ("AG", "BG", "CG", "AB", "BC", "CA")
PHASES = ("A", "B", "C")
NEXT_PHASE = np.array([1, 2, 0])
PREVIOUS_PHASE = np.array([2, 0, 1])


def between_phases(x: NDArray[Any]) -> NDArray[Any]:
    """A − B, B − C and C − A."""
    pairs: NDArray[Any] = x - x[NEXT_PHASE]
    return pairs


def residual(x: NDArray[Any]) -> Any:
    return x[0] + x[1] + x[2]
