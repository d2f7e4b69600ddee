"""Where a one-line diagram's buses and wires go. Buses are upright bars in columns, and wires run level between them.

A bus's column is its distance from one bus, so a wire joins two neighbouring columns, or turns back into its own.
A wire that cannot be straight bends once, on an upright track of its own just before the next column.
"""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations, pairwise
from statistics import fmean
from typing import NamedTuple

import networkx as nx
import numpy as np
from scipy.optimize import linprog

_COLUMNS_ON_A_PAGE = 6
_ROOTS_TRIED = 8
_SWEEPS = 6
_NUDGE = 6
_BAR_OVERHANG = 14


class Room(NamedTuple):
    """What is kept clear over and under a wire."""

    above: float
    below: float


class Wire(NamedTuple):
    """It has `room` at its first end, where its labels go. Wires of one `bundle` are kept together."""

    key: str
    buses: tuple[str, str]
    room: Room
    far_room: Room
    bundle: str


class Stub(NamedTuple):
    """Something that hangs on one bus: on its right, or on its left in the first column."""

    key: str
    bus: str
    room: Room


class Run(NamedTuple):
    """A placed wire. Its first bus is the left or the upper one, and it has no track if it is straight."""

    buses: tuple[str, str]
    y: tuple[float, float]
    track: int | None


@dataclass(frozen=True)
class Placement:
    column: Mapping[str, int]
    bars: Mapping[str, tuple[float, float]]
    runs: Mapping[str, Run]
    stub_y: Mapping[str, float]
    height: float


_Port = tuple[str, str]
"""A wire's or a stub's key, and the bus."""


def place(wires: Sequence[Wire], stubs: Sequence[Stub], main: Wire, title_height: float) -> Placement:
    """`main` runs from left to right. Each bar has `title_height` clear above it."""
    column, order = _arrange(wires, main)
    row = {bus: k for buses in order for k, bus in enumerate(buses)}
    ends = {wire.key: sorted(wire.buses, key=lambda bus: (column[bus], row[bus])) for wire in wires}

    def slot(wire: Wire, bus: str) -> tuple[int, int, str]:
        """Wires that turn back go outside the others, and nest."""
        other = wire.buses[wire.buses[0] == bus]
        if column[other] != column[bus]:
            return 0, row[other], wire.bundle
        return (1 if row[other] > row[bus] else -1), -row[other], wire.bundle

    sides: dict[tuple[str, bool], list[tuple[str, Room]]] = {(b, right): [] for b in column for right in (False, True)}
    wire_ends = [(wire, bus) for wire in wires for bus in wire.buses]
    for wire, bus in sorted(wire_ends, key=lambda each: slot(*each)):
        first = ends[wire.key][0]
        sides[bus, column[bus] == column[first]].append((wire.key, wire.room if bus == first else wire.far_room))
    for stub in stubs:
        sides[stub.bus, column[stub.bus] > 0].append((stub.key, stub.room))
    pulls = [((key, a), (key, b), 4.0 if key == main.key else 1.0) for key, (a, b) in ends.items()]
    y, tops, height = _heights(order, sides, pulls, title_height)

    runs: dict[str, Run] = {}
    for gap in range(len(order)):
        here = [Run((a, b), (y[key, a], y[key, b]), None) for key, (a, b) in ends.items() if column[a] == gap]
        runs |= zip((key for key, (a, _) in ends.items() if column[a] == gap), _with_tracks(here, column), strict=True)
    lowest = {bus: max(y[key, bus] for right in (False, True) for key, _ in sides[bus, right]) for bus in column}
    bars = {bus: (tops[bus], lowest[bus] + _BAR_OVERHANG) for bus in column}
    return Placement(column, bars, runs, {stub.key: y[stub.key, stub.bus] for stub in stubs}, height)


def _arrange(wires: Sequence[Wire], main: Wire) -> tuple[dict[str, int], list[list[str]]]:
    """Each bus's column and each column's order, from the root that gives the plainest picture."""
    graph: nx.Graph[str] = nx.Graph([wire.buses for wire in wires])
    near, far = (nx.single_source_shortest_path_length(graph, bus) for bus in main.buses)
    # Of equally plain pictures, the one that starts farthest behind the local end is taken.
    choices = [_columns(graph, root, wires) for root in reversed(near) if far[root] > near[root]]

    def clutter(column: Mapping[str, int]) -> int:
        sizes = Counter(column.values())
        turned_back = sum(column[wire.buses[0]] == column[wire.buses[1]] for wire in wires)
        return 2 * turned_back + 6 * max(0, len(sizes) - _COLUMNS_ON_A_PAGE) + 2 * max(sizes.values())

    tried = [(column, *_ordered(graph, column)) for column in sorted(choices, key=clutter)[:_ROOTS_TRIED]]
    return min(tried, key=lambda each: clutter(each[0]) + each[2])[:2]


def _columns(graph: "nx.Graph[str]", root: str, wires: Sequence[Wire]) -> dict[str, int]:
    """A part that only a coupling ties to the rest starts beside the line that it is coupled to."""
    column = dict(nx.single_source_shortest_path_length(graph, root))
    while apart := [wire for wire in wires if wire.buses[0] not in column]:
        beside = {wire.bundle: min(column[bus] for bus in wire.buses) for wire in wires if wire.buses[0] in column}
        wire = next((each for each in apart if each.bundle in beside), apart[0])
        steps = nx.single_source_shortest_path_length(graph, wire.buses[0])
        column |= {bus: beside.get(wire.bundle, 0) + each for bus, each in steps.items()}
    return column


def _ordered(graph: "nx.Graph[str]", column: Mapping[str, int]) -> tuple[list[list[str]], int]:
    """Each bus goes to the mean row of its neighbours, back and forth. Gives the best order, and its crossings."""
    order = [[bus for bus in column if column[bus] == k] for k in range(max(column.values()) + 1)]
    found = [(list(order), _crossings(graph, column, order))]
    for sweep in range(_SWEEPS):
        step = -1 if sweep % 2 else 1
        for k in range(len(order))[::step][1:]:
            row = {bus: (n + 0.5) / len(order[j]) for j in (k - step, k) for n, bus in enumerate(order[j])}
            wanted = {bus: fmean([row[each] for each in graph[bus] if each in row] or [row[bus]]) for bus in order[k]}
            order[k] = sorted(order[k], key=wanted.__getitem__)
        found.append((list(order), _crossings(graph, column, order)))
    return min(found, key=lambda each: each[1])


def _crossings(graph: "nx.Graph[str]", column: Mapping[str, int], order: Sequence[Sequence[str]]) -> int:
    row = {bus: k for buses in order for k, bus in enumerate(buses)}
    count = 0
    for k, buses in enumerate(order):
        onward = [(row[bus], row[other]) for bus in buses for other in graph[bus] if column[other] > k]
        back = [(row[bus], row[other]) for bus in buses for other in graph[bus] if column[other] == k]
        count += sum((a - c) * (b - d) < 0 for (a, b), (c, d) in combinations(onward, 2))
        count += sum(top < start < bottom for top, bottom in back for start, _ in onward)
    return count


def _heights(
    order: Sequence[Sequence[str]],
    sides: Mapping[tuple[str, bool], Sequence[tuple[str, Room]]],
    pulls: Sequence[tuple[_Port, _Port, float]],
    title_height: float,
) -> tuple[dict[_Port, float], dict[str, float], float]:
    """Each port's y, each bar's top, and the height. A least sum of bends makes most of them exactly nought."""
    cost: dict[object, float] = {"zero": 0.0, "height": 0.5}
    rules: list[tuple[dict[object, float], float]] = []

    def below(lower: object, upper: object, by: float) -> None:
        rules.append(({upper: 1, lower: -1}, -by))

    for buses in order:
        last: object = "zero"
        for bus in buses:
            top, bottom = (bus, 0), (bus, 1)
            cost |= {top: -0.15, bottom: 0.15}
            below(top, last, title_height)
            for ports in (sides[bus, False], sides[bus, True]):
                cost |= {(key, bus): 1e-3 for key, _ in ports}
                stack = [(top, Room(0, 0)), *(((key, bus), room) for key, room in ports), (bottom, Room(0, 0))]
                for (upper, over), (lower, under) in pairwise(stack):
                    below(lower, upper, over.below + under.above)
            last = bottom
        below("height", last, 0)
    for k, (one, other, weight) in enumerate(pulls):
        cost[k] = weight
        rules += [({one: sign, other: -sign, k: -1}, 0) for sign in (1, -1)]

    index = {name: k for k, name in enumerate(cost)}
    matrix = np.zeros((len(rules), len(index)))
    for k, (terms, _) in enumerate(rules):
        for name, factor in terms.items():
            matrix[k, index[name]] = factor
    solution = linprog(list(cost.values()), matrix, [most for _, most in rules]).x
    assert solution is not None
    at = dict(zip(cost, np.round(solution).tolist(), strict=True))
    y = {(key, bus): at[key, bus] for (bus, _), ports in sides.items() for key, _ in ports}
    return y, {bus: at[bus, 0] for bus, _ in sides}, at["height"]


def _with_tracks(runs: Sequence[Run], column: Mapping[str, int]) -> list[Run]:
    """For the wires that leave one column."""

    def turns_back(run: Run) -> bool:
        return column[run.buses[0]] == column[run.buses[1]]

    def from_the_left(run: Run) -> tuple[int, float]:
        """In this order, wires that go the same way do not cross."""
        start, end = run.y
        return (0, end - start) if turns_back(run) else (1, -start) if end > start else (2, start)

    leaving = [y for run in runs for y in run.y[: 1 + turns_back(run)]]
    placed = list(runs)
    for k in sorted((k for k, run in enumerate(runs) if run.y[0] != run.y[1]), key=lambda k: from_the_left(runs[k])):
        start, end = runs[k].y
        # A wire that arrived level with one that leaves would look like its continuation.
        clash = next((y for y in leaving if abs(y - end) < _NUDGE and y != start), None)
        if clash is not None and not turns_back(runs[k]):
            end = clash + (_NUDGE if end >= clash else -_NUDGE)
        low, high = min(start, end) - _NUDGE, max(start, end) + _NUDGE
        taken = [run.track for run in placed if run.track is not None and min(run.y) <= high and max(run.y) >= low]
        placed[k] = Run(runs[k].buses, (start, end), max(taken, default=-1) + 1)
    return placed
