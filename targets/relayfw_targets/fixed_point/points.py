"""Choosing each variable's binary point. A word w with binary point p means w / 2**p."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from relayfw.backend import ir
from relayfw_targets.fixed_point.layout import WHOLE, Layout, Part
from relayfw_targets.fixed_point.syntax import is_real, operation, stores, terms

LARGEST, NO_VALUE = 32767, -32768
MOST_POINT = 100

Histogram = Mapping[int, int]
"""How many of a variable's values had each exponent e, which is to say a size from 2**(e - 1) up to 2**e."""

_HEADROOM = 2.0
_USUAL_SHARE = 0.9
_RATIO_HEADROOM = 16.0
_FURTHEST_THRESHOLD = 1024.0
_POINT_OF_ZERO = 30


@dataclass(frozen=True)
class Points:
    bits: Mapping[str, int]
    unbounded: frozenset[str]
    """The variables that can be infinite or NaN. In these, ±LARGEST is an infinity, and NO_VALUE is NaN."""
    ratios: frozenset[str]
    """The variables that come of a division, and so may have no largest value."""

    def __getitem__(self, variable: str) -> int:
        return 0 if variable == WHOLE else self.bits[variable]


def words(values: Any, point: int) -> Any:
    with np.errstate(over="ignore"):
        scaled = np.round(np.asarray(values, float) * 2.0**point)
    return np.where(np.isnan(scaled), NO_VALUE, np.clip(scaled, -LARGEST, LARGEST)).astype(np.int64)


def largest_finite(values: Any) -> float:
    sizes = np.abs(np.asarray(values, float))
    return float(sizes[np.isfinite(sizes)].max(initial=0.0))


def point_for_constant(values: Any) -> int:
    """The finest at which no finite value rounds to the word for infinity."""
    size = largest_finite(values)
    if not size:
        return _POINT_OF_ZERO
    point = 15 - math.frexp(size)[1]
    return min(point - (round(math.ldexp(size, point)) >= LARGEST), 1000)


def choose_points(layout: Layout, seen: Mapping[str, Histogram], overruled: Mapping[str, int]) -> Points:
    flow = _Flow(layout)
    bits = {name: _point_for_range(size) for name, size in flow.ranges(seen).items()}
    bits |= {name: point_for_constant(values) for name, values in layout.constants.items()}
    return Points(bits | {name: overruled[name] for name in bits if name in overruled}, flow.unbounded, flow.ratios)


def variable_names(layout: Layout) -> list[str]:
    return [*_Flow(layout).written, *layout.constants]


def _point_for_range(size: float) -> int:
    return max(-MOST_POINT, min(15 - math.ceil(math.log2(size)), MOST_POINT)) if 0 < size < math.inf else 0


def _range_seen(histogram: Histogram, *, is_ratio: bool) -> float:
    exponents = sorted(histogram)
    size = _HEADROOM * 2.0 ** exponents[-1]
    if not is_ratio:
        return size
    # Near a zero denominator a ratio has no bound, and a range that held its largest value would resolve nothing.
    below = np.cumsum([histogram[each] for each in exponents])
    usual = exponents[int(np.searchsorted(below, _USUAL_SHARE * below[-1]))]
    return min(size, _RATIO_HEADROOM * 2.0**usual)


@dataclass(frozen=True)
class _Store:
    part: Part
    target: str
    operation: str | None
    sums: Sequence[Sequence[tuple[int, tuple[ir.Expr, ...]]]]

    @property
    def operands(self) -> list[ir.Expr]:
        return [word for total in self.sums for _, factors in total for word in factors]

    @property
    def copied(self) -> ir.Expr | None:
        return self.operands[0] if self.operation is None and len(self.operands) == 1 else None


class _Flow:
    """What can be told about the variables without running anything."""

    def __init__(self, layout: Layout) -> None:
        self._layout = layout
        self._stores = [
            _Store(part, part.variable(target), operation(value)[0], [list(terms(x)) for x in operation(value)[1]])
            for part in layout.parts
            for target, value in stores(part.flat.function.body)
        ]
        self._links = [(each.target, list(map(each.part.variable, each.operands))) for each in self._stores]
        fed = []
        for node in layout.edges:
            sent = [
                name
                for port, wire in node.inputs.items()
                if node.domain == "channel" and not node.is_clock(port)
                for name in layout.variables(f"{node.name}.in.{port}", wire)
            ]
            signals = [each for each in node.outputs.values() if is_real(each.type)]
            fed += [(layout.variable((each, k)), sent) for each in signals for k in range(each.type.size)]
        self._links = fed + self._links
        for name, wire in layout.plan.graph.outputs.items():
            layout.variables(f"output.{name}", wire)
        declared = [
            part.variable(each)
            for part in layout.parts
            for each in (*part.flat.function.variables, *part.flat.function.outputs)
            if is_real(each.type)
        ]
        self.written = list(dict.fromkeys([*(target for target, _ in self._links), *layout.initial, *declared]))
        self.ratios = self._downstream({each.target for each in self._stores if self._is_ratio(each)})
        odd = {name for name, values in (layout.constants | layout.initial).items() if not np.isfinite(values).all()}
        odd |= {each.target for each in self._stores if _leaves_the_numbers(each)}
        self.unbounded = self._downstream(odd | self.ratios)

    def ranges(self, seen: Mapping[str, Histogram]) -> dict[str, float]:
        sizes = dict.fromkeys(self.written, 0.0)
        sizes |= {name: _range_seen(seen[name], is_ratio=name in self.ratios) for name in sizes if seen.get(name)}
        unseen = [each for each in self._stores if not sizes[each.target]]
        for name, values in self._layout.initial.items():
            sizes[name] = max(sizes[name], _HEADROOM * largest_finite(values))
        for each in self._stores:
            if each.copied and (size := self._constant_size(each.part, each.copied)):
                sizes[each.target] = max(sizes[each.target], _HEADROOM * size)
        # A branch that the sweep never took gets the most that its operands allow.
        for each in unseen * 2:
            sizes[each.target] = max(sizes[each.target], self._bound(each, sizes))
        for name, threshold in self._thresholds().items():
            if name in self.ratios and threshold < _FURTHEST_THRESHOLD * sizes[name]:
                sizes[name] = max(sizes[name], _HEADROOM * threshold)
        return sizes

    def _downstream(self, names: set[str]) -> frozenset[str]:
        while more := {target for target, sources in self._links if not names.isdisjoint(sources)} - names:
            names = names | more
        return frozenset(names)

    def _is_ratio(self, store: _Store) -> bool:
        if store.operation != "divide":
            return False
        [(_, (divisor, *factors)), *others] = store.sums[1]
        return bool(factors or others) or not np.all(self._layout.constants.get(store.part.variable(divisor), 0.0))

    def _constant_size(self, part: Part, word: ir.Expr) -> float:
        values = word.value if isinstance(word, ir.Const) else self._layout.constants.get(part.variable(word), 0.0)
        return largest_finite(values)

    def _bound(self, store: _Store, sizes: Mapping[str, float]) -> float:
        def size(word: ir.Expr) -> float:
            if isinstance(word, ir.Const) or (name := store.part.variable(word)) in self._layout.constants:
                return self._constant_size(store.part, word)
            return LARGEST if name == WHOLE else sizes[name]

        first, *others = (sum(math.prod(map(size, factors)) for _, factors in total) for total in store.sums)
        if store.operation == "divide":
            return _RATIO_HEADROOM * first / others[0] if others[0] else 0.0
        return {None: first, "sqrt": math.sqrt(first), "log": 128.0, "exp": 128.0}.get(store.operation, 4.0)

    def _thresholds(self) -> dict[str, float]:
        """A ratio that overflows counts as infinite, so its range must hold whatever it is compared with."""
        found: dict[str, float] = {}
        for part in self._layout.parts:
            for node in ir.walk(*part.flat.function.body):
                if isinstance(node, ir.Binary) and node.type == ir.BOOL and node.left.type == ir.FLOAT:
                    compared = [each[0] for x in (node.left, node.right) for _, each in terms(x) if len(each) == 1]
                    size = max((self._constant_size(part, each) for each in compared), default=0.0)
                    for name in map(part.variable, compared):
                        found[name] = max(found.get(name, 0.0), size)
        copies = [(each.part.variable(each.copied), each.target) for each in self._stores if each.copied]
        while higher := {a: found[b] for a, b in copies if found.get(b, 0.0) > found.get(a, 0.0)}:
            found |= higher
        return found


def _leaves_the_numbers(store: _Store) -> bool:
    if store.operation == "sqrt" and not all(sign > 0 and each == (each[0],) * 2 for sign, each in store.sums[0]):
        return True
    odd_literal = any(isinstance(each, ir.Const) and not math.isfinite(each.value) for each in store.operands)
    return odd_literal or store.operation in ("log", "exp")
