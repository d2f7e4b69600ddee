"""A type test's SIR diagrams: the local relay's least, mean and greatest time against the fault's position."""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from relayfw.report.page import Page, Toned
from relayfw.report.sweep_plots import chart_layout, scheme_trace
from relayfw.report.tallies import Tallies
from relayfw.report.timelines import QUIET_COLOUR, Figure
from relayfw.report.wording import shortened
from relayfw.study.row import Row

_MOST_DIAGRAMS = 24


@dataclass
class _Times:
    cases: int = 0
    trips: int = 0
    total_ms: float = 0.0
    least_ms: float = math.inf
    greatest_ms: float = -math.inf

    def add(self, time_ms: float | None) -> None:
        self.cases += 1
        if time_ms is not None:
            self.trips, self.total_ms = self.trips + 1, self.total_ms + time_ms
            self.least_ms, self.greatest_ms = min(self.least_ms, time_ms), max(self.greatest_ms, time_ms)


_Curve = dict[float, _Times]
"""By position, in per cent of the reach."""


def add_sir_diagrams(page: Page, rows: Iterable[Row], tallies: Tallies, reach: float) -> None:
    """`reach` is in line lengths, and both the SIR and the position are counted over it."""
    by_group = _curves(rows, tallies, reach)
    page.heading("SIR diagrams")
    page.text(
        f"Position and SIR are over the reach, which is {reach:g} of the line. A line is the local relay's mean time, "
        "and its bars run from the least to the greatest. A two-ended scheme rightly trips past the reach.",
        "quiet",
    )
    with page.columns():
        for (scheme, group), curves in list(by_group.items())[:_MOST_DIAGRAMS]:
            page.figure(_diagram(f"{shortened(scheme, 30)}: {shortened(group, 30)}", curves))
    if len(by_group) > _MOST_DIAGRAMS:
        page.text(f"{len(by_group) - _MOST_DIAGRAMS} more are left out; cases.csv has their rows.", "quiet")
    page.table(
        ["Scheme", "Group", ">SIR", ">All trip up to (%)", ">Farthest trip (%)", ">None trips from (%)"],
        [
            [scheme, group, sir, *_boundary(curve)]
            for (scheme, group), curves in list(by_group.items())[:_MOST_DIAGRAMS]
            for sir, curve in curves.items()
        ],
    )


def _curves(rows: Iterable[Row], tallies: Tallies, reach: float) -> dict[tuple[str, str], dict[str, _Curve]]:
    positions, sirs = tallies.positions["protected"], tallies.sirs
    cells: defaultdict[tuple[str, str], defaultdict[tuple[float, float], _Times]]
    cells = defaultdict(lambda: defaultdict(_Times))
    for row in rows:
        if row.status in ("tripped", "missed") and row.position is not None:
            sir = math.inf if row.sir is None else sirs.centres[sirs.index(row.sir)] / reach
            percent = round(100 * positions.centres[positions.index(row.position)] / reach, 6)
            cells[row.scheme, row.group][sir, percent].add(row.local_ms)
    by_group: dict[tuple[str, str], dict[str, _Curve]] = {}
    for key, times in cells.items():
        for sir, percent in sorted(times):
            label = "no source" if sir == math.inf else f"{sir:.3g}"
            by_group.setdefault(key, {}).setdefault(label, {})[percent] = times[sir, percent]
    return by_group


def _diagram(title: str, curves: Mapping[str, _Curve]) -> Figure:
    data = []
    for k, (sir, curve) in enumerate(curves.items()):
        tripped = {percent: each for percent, each in curve.items() if each.trips}
        means = [each.total_ms / each.trips for each in tripped.values()]
        pairs = list(zip(tripped.values(), means, strict=True))
        bars = {"array": [x.greatest_ms - mean for x, mean in pairs], "symmetric": False, "thickness": 1}
        bars["arrayminus"] = [mean - x.least_ms for x, mean in pairs]
        texts = [
            f"{x.least_ms:.3g}, {mean:.3g} and {x.greatest_ms:.3g} ms; {x.trips} of {x.cases} tripped"
            for x, mean in pairs
        ]
        points = {"x": list(tripped), "y": means, "error_y": bars, "text": texts, "hovertemplate": "%{text}"}
        data.append(scheme_trace(k, f"SIR {sir}") | points)
    layout = chart_layout(title, "Fault position (% of the reach)", "Trip time (ms)")
    layout["xaxis"]["range"] = [-3, 3 + max(100, *(percent for curve in curves.values() for percent in curve))]
    layout["yaxis"]["rangemode"] = "tozero"
    line = {"color": QUIET_COLOUR, "width": 1, "dash": "dot"}
    reach = {"type": "line", "x0": 100, "x1": 100, "yref": "paper", "y0": 0, "y1": 1, "line": line}
    return {"data": data, "layout": layout | {"shapes": [reach]}}


def _boundary(curve: _Curve) -> list[Toned | None]:
    first_miss = min((percent for percent, each in curve.items() if each.trips < each.cases), default=math.inf)
    sure = max((percent for percent in curve if percent < first_miss), default=None)
    farthest = max((percent for percent, each in curve.items() if each.trips), default=None)
    safe = min((percent for percent in curve if farthest is None or percent > farthest), default=None)
    cells = zip((sure, farthest, safe), (False, farthest is not None and farthest > 100, False), strict=True)
    return [None if x is None else Toned(f"{x:.3g}", "warning" if over else "") for x, over in cells]
