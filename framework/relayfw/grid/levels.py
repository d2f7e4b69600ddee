"""Each bus's nominal voltage and phase shift, which follow from the protected line's through the transformers."""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple


class Level(NamedTuple):
    kv: float
    shift_deg: float = 0.0
    """Its angle with no load, against the protected line's. It is -30 behind a YNd1."""


class Link(NamedTuple):
    """What joins two buses."""

    buses: tuple[str, str]
    ohm: float = 0.0
    """On the first bus's side."""
    ratio: float = 1.0
    """The second bus's voltage over the first's."""
    lag_deg: float = 0.0
    rated_kv: tuple[float, float] | None = None

    def beyond(self, side: int, level: Level) -> Level:
        """The other bus's level, given that of `buses[side]`."""
        kv = self.rated_kv[1 - side] if self.rated_kv else level.kv * self.ratio ** (1 - 2 * side)
        return Level(kv, math.remainder(level.shift_deg + (2 * side - 1) * self.lag_deg, 360))


def bus_levels(links: Sequence[Link], start: str, voltage_kv: float) -> dict[str, Level]:
    """Buses that nothing joins to `start`, such as those of a line that is only coupled, begin at its voltage too."""
    levels: dict[str, Level] = {}
    # Lines go first, so that all the buses of one level agree.
    ordered = sorted(links, key=lambda link: (link.rated_kv is None and link.ratio != 1, link.rated_kv is not None))
    for seed in (start, *(link.buses[0] for link in ordered)):
        levels.setdefault(seed, Level(voltage_kv))
        while link := next((x for x in ordered if (x.buses[0] in levels) != (x.buses[1] in levels)), None):
            side = int(link.buses[1] in levels)
            levels[link.buses[1 - side]] = link.beyond(side, levels[link.buses[side]])
    return levels


def reachable(links: Iterable[Link], buses: Iterable[str]) -> set[str]:
    found, ends = set(buses), [set(link.buses) for link in links]
    while more := {bus for pair in ends if pair & found for bus in pair} - found:
        found |= more
    return found
