"""Phases, Clarke's modes and the sequences."""

import math
from collections.abc import Iterable

import numpy as np

from relayfw.base.arrays import Floats

AERIAL, GROUND = 0, 1
ZERO_SEQUENCE, POSITIVE, NEGATIVE = 0, 1, 2

Terms = tuple[tuple[int, float], ...]
"""A voltage as a weighted sum of nodes' voltages. The current that goes with it leaves them by the same weights."""
PhaseWeights = tuple[float, float, float]

HALF_ROOT = math.sqrt(0.5)
PHASES: tuple[PhaseWeights, ...] = ((1, 0, 0), (0, 1, 0), (0, 0, 1))
ALPHA: PhaseWeights = (2 / math.sqrt(6), -1 / math.sqrt(6), -1 / math.sqrt(6))
BETA: PhaseWeights = (0, HALF_ROOT, -HALF_ROOT)
ZERO: PhaseWeights = (1 / math.sqrt(3), 1 / math.sqrt(3), 1 / math.sqrt(3))
CLARKE: Floats = np.array([ALPHA, BETA, ZERO])
"""From phases to modes. Its transpose goes back."""
SEQUENCES = np.exp(-1j * math.tau / 3 * np.outer(range(3), range(3)))
"""Phases A, B and C of each sequence, for 1 in phase A."""


def mode_terms(nodes: Iterable[int], weights: Iterable[float]) -> Terms:
    """Terms over single modes, three weights to a node. Mode k of node n is numbered 3 n + k."""
    numbers = (3 * node + mode for node in nodes for mode in range(3))
    return tuple((number, weight) for number, weight in zip(numbers, weights, strict=True) if abs(weight) > 1e-12)


def between(start: Terms, end: Terms) -> Terms:
    return start + tuple((node, -weight) for node, weight in end)


def turned_terms(node: int, gain: float, lead_deg: float) -> tuple[Terms, Terms]:
    """A node's two aerial modes, scaled, and turned so that the positive sequence leads and the negative lags."""
    cos, sin = gain * math.cos(math.radians(lead_deg)), gain * math.sin(math.radians(lead_deg))
    return mode_terms([node], (cos, -sin, 0)), mode_terms([node], (sin, cos, 0))
