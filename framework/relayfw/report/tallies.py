"""A sweep's rows, counted by position, SIR, resistance and fault type, in memory that does not grow with them."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from typing import Literal

from relayfw.report.classes import Survey
from relayfw.study.metrics import Histogram
from relayfw.study.row import Row

Stretch = Literal["behind", "protected", "beyond"]

_MOST_POSITIONS: dict[Stretch, int] = {"behind": 12, "protected": 25, "beyond": 25}
_MOST_SIRS = 8
_MOST_RESISTANCES = 10


class Tally:
    """One scheme's counts. A counter's keys are statuses."""

    def __init__(self) -> None:
        self.trip_ms: defaultdict[tuple[int | None, int], Histogram] = defaultdict(Histogram)
        """By the classes of SIR and position."""
        self.by_position: defaultdict[tuple[Stretch, int], Counter[str]] = defaultdict(Counter)
        self.by_cell: defaultdict[tuple[str, int, int], Counter[str]] = defaultdict(Counter)
        """Internal faults, by type and by the classes of resistance and position."""
        self.by_place: defaultdict[str, Counter[str]] = defaultdict(Counter)
        """The cases in which the relay should not trip."""
        self.by_stage: defaultdict[str, Counter[str]] = defaultdict(Counter)


class Tallies:
    def __init__(self, rows: Iterable[Row], schemes: Iterable[str]) -> None:
        """The rows are gone through twice, first to find the classes."""
        positions = {stretch: Survey(most) for stretch, most in _MOST_POSITIONS.items()}
        sirs, resistances = Survey(_MOST_SIRS), Survey(_MOST_RESISTANCES)
        for row in rows:
            if stretch := _stretch(row):
                positions[stretch].add(row.position)
            if stretch == "protected":
                sirs.add(row.sir)
                resistances.add(row.rf)
        self.positions = {stretch: each.even_classes(finest=0.05) for stretch, each in positions.items()}
        self.sirs = sirs.growing_classes((1, 3), most_ranges=7)
        self.resistances = resistances.growing_classes((1, 2, 5), most_ranges=6)
        self.schemes = {name: Tally() for name in schemes}
        for row in rows:
            self._add(row, self.schemes[row.scheme])

    def _add(self, row: Row, tally: Tally) -> None:
        if row.status in ("restrained", "false_trip"):
            tally.by_place[row.on or "(no fault)"][row.status] += 1
        if row.tripped_by:
            tally.by_stage[row.tripped_by][row.status] += 1
        if (stretch := _stretch(row)) is None or row.position is None:
            return
        place = self.positions[stretch].index(row.position)
        tally.by_position[stretch, place][row.status] += 1
        if stretch == "protected":
            tally.by_cell[str(row.fault), self.resistances.index(row.rf or 0.0), place][row.status] += 1
            sir = self.sirs.index(row.sir) if row.sir is not None and self.sirs.tops else None
            times = tally.trip_ms[sir, place]
            if row.status == "tripped" and row.trip_ms is not None:
                times[float(f"{row.trip_ms:.3g}")] += 1


def _stretch(row: Row) -> Stretch | None:
    """A bus is outside the line, though its position is 0 or 1. A case that failed counts nowhere."""
    if row.position is None or row.status in ("failed", "unscored"):
        return None
    if row.internal:
        return "protected"
    return "behind" if row.position <= 0 else "beyond" if row.position >= 1 else None
