"""Sorting a swept quantity into a few classes: a grid's own values if they are few, and otherwise round ranges."""

import math
from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np


@dataclass(frozen=True)
class Classes:
    tops: Sequence[float]
    """The greatest value in each class."""
    centres: Sequence[float]
    labels: Sequence[str]

    def index(self, value: float) -> int:
        return min(bisect_left(self.tops, value), len(self.tops) - 1)


class Survey:
    """The values of one quantity, in memory that does not grow with their number."""

    def __init__(self, most_classes: int) -> None:
        self._most = most_classes
        self._distinct: set[float] = set()
        self._least, self._greatest = math.inf, -math.inf

    def add(self, value: float | None) -> None:
        if value is None or not math.isfinite(value):
            return
        self._least, self._greatest = min(self._least, value), max(self._greatest, value)
        if len(self._distinct) <= self._most:
            self._distinct.add(value)

    def even_classes(self, finest: float) -> Classes:
        if len(self._distinct) <= self._most:
            return self._exact()
        narrowest = max(finest, (self._greatest - self._least) / self._most)
        for step in _round_numbers(narrowest, 100 * narrowest, (1, 2, 5)):
            first, last = math.floor(self._least / step), math.ceil(self._greatest / step)
            if last - first <= self._most:
                break
        return _ranges([round(k * step, 12) for k in range(first, last + 1)])

    def growing_classes(self, digits: Sequence[int], most_ranges: int) -> Classes:
        """For a quantity that is not negative. Edges are `digits` times powers of ten, and zero is a class alone."""
        if len(self._distinct) <= self._most:
            return self._exact()
        edges = _round_numbers(max(self._least / 10, self._greatest * 1e-9), 10 * self._greatest, digits)
        edges = edges[bisect_left(edges, self._least) : bisect_left(edges, self._greatest) + 1]
        ranges = _ranges([float(f"{self._least:.2g}"), *edges[-most_ranges:]])
        return Classes([0, *ranges.tops], [0, *ranges.centres], ["0", *ranges.labels]) if self._least == 0 else ranges

    def _exact(self) -> Classes:
        values = sorted(self._distinct)
        figures = next(n for n in range(3, 18) if len({f"{each:.{n}g}" for each in values}) == len(values))
        return Classes(values, values, [f"{float(f'{each:.{figures}g}'):.{max(figures, 6)}g}" for each in values])


def _round_numbers(least: float, greatest: float, digits: Sequence[int]) -> list[float]:
    powers = np.arange(math.floor(math.log10(least)), math.ceil(math.log10(greatest)) + 1)
    return [number for power in powers for digit in digits if (number := float(f"{digit}e{power}")) >= least]


def _ranges(edges: Sequence[float]) -> Classes:
    pairs = list(pairwise(edges))
    labels = [f"{low:g} to {high:g}" if low != high else f"{high:g}" for low, high in pairs]
    return Classes(edges[1:], [(low + high) / 2 for low, high in pairs], labels)
