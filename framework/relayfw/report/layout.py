"""A layered drawing of a directed graph, from the top down.

The method is Sugiyama's. As in Graphviz's dot, the layers and the x coordinates each solve a linear programme.
"""

import random
from collections import defaultdict
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import combinations, groupby, pairwise
from statistics import fmean
from typing import Any

MOST_SPOTS = 3000
GROUP_PADDING = 9.0
_BOX_GAP = 14.0
_WIRE_GAP = 9.0
_MOST_ACROSS = 7
_MOST_SPILLS = 8
_SWEEPS = 6
_MOST_STARTS = 24
_SHRINKING_WEIGHT = 0.12


@dataclass(frozen=True)
class Box:
    width: float
    group: str = ""
    """The boxes of a group get a frame that nothing else stands in."""


@dataclass(eq=False)
class Spot:
    """A box, or the place where a wire passes through a layer."""

    layer: int
    width: float
    group: str
    above: list["Spot"] = field(default_factory=list, repr=False)
    below: list["Spot"] = field(default_factory=list, repr=False)
    x: float = 0.0


@dataclass(frozen=True)
class Frame:
    left: float
    right: float
    first_layer: int
    last_layer: int


@dataclass(frozen=True)
class Layout:
    boxes: dict[str, Spot]
    routes: dict[tuple[str, str], list[Spot]]
    """For each edge, a spot in every layer from its first box to its second."""
    frames: dict[str, Frame]
    width: float


class TooLargeError(Exception):
    """The drawing would have more than MOST_SPOTS boxes and wire segments."""


def lay_out(boxes: Mapping[str, Box], edges: Sequence[tuple[str, str]]) -> Layout:
    """The edges must make no cycle. Those that leave one box run as one wire until they part."""
    spots = {name: Spot(layer, boxes[name].width, boxes[name].group) for name, layer in _layers(boxes, edges).items()}
    routes = _routes(spots, edges)
    layers: list[list[Spot]] = [[] for _ in range(1 + max(each.layer for each in spots.values()))]
    for spot in dict.fromkeys([*spots.values(), *(spot for route in routes.values() for spot in route)]):
        layers[spot.layer].append(spot)
    spans = {}
    for group in dict.fromkeys(each.group for each in spots.values() if each.group):
        occupied = {each.layer for each in spots.values() if each.group == group}
        spans[group] = (min(occupied), max(occupied))
        for layer in range(min(occupied), max(occupied)):
            if all(each.group != group for each in layers[layer]):
                layers[layer].append(Spot(layer, 0.0, group))
    _check_size(sum(map(len, layers)))
    solved = _coordinates(_ordered(layers))
    for layer_spots in layers:
        for spot in layer_spots:
            spot.x = solved[spot]
    frames = {group: Frame(solved[group, "left"], solved[group, "right"], *span) for group, span in spans.items()}
    return Layout(spots, routes, frames, solved["width"])


def _check_size(spots: int) -> None:
    if spots > MOST_SPOTS:
        raise TooLargeError


def _least(
    costs: Mapping[Hashable, float], limits: Iterable[tuple[Mapping[Hashable, float], float]]
) -> dict[Hashable, float]:
    """The values, none negative, with the least total cost for which each weighted sum is at least its limit."""
    from scipy.optimize import linprog
    from scipy.sparse import coo_array

    columns = {name: k for k, name in enumerate(costs)}
    sums, bounds = zip(*limits, strict=True)
    entries = [
        (-weight, row, columns.setdefault(name, len(columns)))
        for row, terms in enumerate(sums)
        for name, weight in terms.items()
    ]
    weights, rows, places = zip(*entries, strict=True)
    matrix: Any = coo_array((weights, (rows, places)), shape=(len(sums), len(columns)))
    cost = [costs.get(name, 0.0) for name in columns]
    solution = linprog(cost, A_ub=matrix, b_ub=[-each for each in bounds], method="highs-ds").x
    assert solution is not None
    return dict(zip(columns, map(float, solution), strict=True))


def _layers(boxes: Mapping[str, Box], edges: Sequence[tuple[str, str]]) -> dict[str, int]:
    """Makes the wires as short as they can be, and first those within a group. A crowded layer spills downwards."""
    costs: dict[Hashable, float] = dict.fromkeys(boxes, 1e-4)
    limits: list[tuple[Mapping[Hashable, float], float]] = []
    for upper, lower in edges:
        weight = 2 if boxes[upper].group and boxes[upper].group == boxes[lower].group else 0.1
        costs[lower] += weight
        costs[upper] -= weight
        limits += [({lower: 1, upper: -1}, 1), ({(upper, "last reader"): 1, lower: -1}, 0)]
    # A wire is shared, so its length is that to its last reader.
    for upper in dict.fromkeys(upper for upper, _ in edges):
        costs[upper, "last reader"] = 1
        costs[upper] -= 1
    for _ in range(_MOST_SPILLS):
        solved = _least(costs, limits)
        rows = defaultdict(list)
        for name in boxes:
            rows[round(solved[name])].append(name)
        spills = [pair for row in rows.values() for pair in zip(row, row[_MOST_ACROSS:], strict=False)]
        if not spills:
            break
        limits += [({lower: 1, upper: -1}, 1) for upper, lower in spills]
    return {name: round(solved[name]) for name in boxes}


def _routes(spots: Mapping[str, Spot], edges: Sequence[tuple[str, str]]) -> dict[tuple[str, str], list[Spot]]:
    readers = defaultdict(list)
    for upper, lower in edges:
        readers[upper].append(lower)
    _check_size(sum(max(spots[each].layer for each in names) - spots[upper].layer for upper, names in readers.items()))
    routes: dict[tuple[str, str], list[Spot]] = {}
    for upper, names in readers.items():
        trunk = [source := spots[upper]]
        for layer in range(source.layer + 1, max(spots[each].layer for each in names)):
            groups_ahead = {spots[each].group for each in names if spots[each].layer > layer}
            trunk.append(Spot(layer, 0.0, source.group if source.group in groups_ahead else ""))
        routes |= {(upper, each): [*trunk[: spots[each].layer - source.layer], spots[each]] for each in names}
    for top, bottom in dict.fromkeys(pair for route in routes.values() for pair in pairwise(route)):
        top.below.append(bottom)
        bottom.above.append(top)
    return routes


def _ordered(layers: list[list[Spot]]) -> list[list[Spot]]:
    """The order with the fewest crossings that barycentre sweeps find, from a few seeded starts."""
    shuffler, best, fewest = random.Random(0), layers, None
    for _ in range(max(1, min(_MOST_STARTS, MOST_SPOTS // sum(map(len, layers))))):
        layers = [shuffler.sample(each, len(each)) for each in layers]
        for sweep in range(_SWEEPS):
            layers = _swept(layers, downwards=sweep % 2 == 0)
            crossings = _crossings(layers)
            if fewest is None or crossings < fewest:
                best, fewest = layers, crossings
    return best


def _swept(layers: list[list[Spot]], *, downwards: bool) -> list[list[Spot]]:
    def places(layer: Sequence[Spot]) -> dict[Spot, float]:
        return {spot: (k + 0.5) / len(layer) for k, spot in enumerate(layer)}

    place = {spot: at for layer in layers for spot, at in places(layer).items()}
    groups = {spot.group for spot in place}
    group_place = {group: (fmean(at for spot, at in place.items() if spot.group == group), group) for group in groups}
    result = []
    for layer in layers if downwards else reversed(layers):
        wanted = {
            spot: fmean(place[each] for each in (spot.above if downwards else spot.below) or [spot]) for spot in layer
        }
        together = defaultdict(list)
        for spot in sorted(layer, key=wanted.__getitem__):
            together[spot.group or spot].append(spot)
        blocks = sorted(together.values(), key=lambda block: fmean(wanted[spot] for spot in block))
        # Groups keep one order in every layer, or their frames could not be rectangles.
        framed = iter(sorted((each for each in blocks if each[0].group), key=lambda each: group_place[each[0].group]))
        result.append([spot for block in blocks for spot in (next(framed) if block[0].group else block)])
        place |= places(result[-1])
    return result if downwards else result[::-1]


def _crossings(layers: list[list[Spot]]) -> int:
    rank = {spot: k for layer in layers for k, spot in enumerate(layer)}
    ends = ([end for spot in layer for end in sorted(rank[each] for each in spot.below)] for layer in layers)
    return sum(left > right for each in ends for left, right in combinations(each, 2))


def _coordinates(layers: list[list[Spot]]) -> dict[Hashable, float]:
    """Makes the wires as nearly upright, and the frames and the whole as narrow, as the order allows."""
    costs: dict[Hashable, float] = {"width": _SHRINKING_WEIGHT * sum(map(len, layers))}
    limits: list[tuple[Mapping[Hashable, float], float]] = []
    for layer in layers:
        row: list[tuple[Hashable, float]] = []
        for group, members in groupby(layer, lambda spot: spot.group):
            inner = [(spot, (spot.width + (_BOX_GAP if spot.width else _WIRE_GAP)) / 2) for spot in members]
            row += (
                [((group, "left"), GROUP_PADDING / 2), *inner, ((group, "right"), GROUP_PADDING / 2)]
                if group
                else inner
            )
            costs |= {(group, "left"): -0.5, (group, "right"): 0.5} if group else {}
        limits += [({name: 1}, half) for name, half in row[:1]]
        for (left, left_half), (right, right_half) in pairwise([*row, ("width", 0.0)]):
            limits.append(({right: 1, left: -1}, left_half + right_half))
        for top in layer:
            for bottom in top.below:
                costs[top, bottom] = 1 if top.width or bottom.width else 6
                limits += [({(top, bottom): 1, top: sign, bottom: -sign}, 0) for sign in (1, -1)]
    return _least(costs, limits)
