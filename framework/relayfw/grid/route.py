"""Where a line is cut into uniform pieces, and the nodes that lie along it."""

from bisect import bisect_right, insort
from dataclasses import dataclass
from typing import NamedTuple

from relayfw.base.line import Section

# Places on a line that are nearer than this are one node.
SAME_PLACE_KM = 1e-5


@dataclass(eq=False, slots=True)
class Gap:
    """A break in a line's conductors, for something to be put in series. Laying the line gives it its nodes."""

    at: float
    near: int = -1
    far: int = -1


class Piece(NamedTuple):
    start: int
    end: int
    middle: float
    length_km: float
    section: Section


class Route:
    """Places are fractions of the length from the `from` bus."""

    def __init__(self, length_km: float, sections: tuple[Section, ...], joints: tuple[float, ...]) -> None:
        self.length_km, self._sections, self._joints = length_km, sections, joints
        self.cuts = [0.0, *joints, 1.0]
        self.gaps: dict[str, Gap] = {}
        self.shared: list[tuple[float, float]] = []
        """The stretches that run beside another circuit, whose coupling lays them."""
        self.pieces: list[Piece] = []
        self.taps: list[tuple[float, int]] = []

    def cut(self, at: float) -> None:
        if min([abs(at - cut) for cut in self.cuts]) * self.length_km > SAME_PLACE_KM:
            insort(self.cuts, at)

    def open_gap(self, name: str, at: float) -> None:
        self.cut(at)
        self.gaps[name] = Gap(at)

    def node_at(self, at: float) -> int:
        return min(self.taps, key=lambda tap: abs(tap[0] - at))[1]

    def lay(self, first: int, last: int, free: int) -> int:
        """Join two nodes, numbering new ones from `free`, and return the next free number."""
        cuts, node = self.cuts, first
        gaps: dict[int, list[Gap]] = {}
        for gap in self.gaps.values():
            gaps.setdefault(min((abs(at - gap.at), index) for index, at in enumerate(cuts))[1], []).append(gap)
        # Whatever shares a gap's place is on its `from` side, but at the very ends it is next to the CT.
        self.taps = [(1.0, last)]
        for index in range(len(cuts) - 1):
            self.taps.append((cuts[index], node))
            for gap in gaps.get(index, ()):
                gap.near, gap.far, node, free = node, free, free, free + 1
            end = last
            if index < len(cuts) - 2:
                end, free = free, free + 1
            for gap in gaps.get(index + 1, ()) if end == last else ():
                gap.near, gap.far, end, free = free, end, free, free + 1
            middle = (cuts[index] + cuts[index + 1]) / 2
            section = self._sections[bisect_right(self._joints, middle)]
            self.pieces.append(Piece(node, end, middle, (cuts[index + 1] - cuts[index]) * self.length_km, section))
            node = end
        return free
