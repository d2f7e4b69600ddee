"""Reach against fault resistance, as a table, a CSV file and a page."""

import csv
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from relayfw.report.page import COLOURS, Page
from relayfw.study.reach import Reach

Reaches = Mapping[str, Sequence[Reach]]
"""By scheme, each at the same resistances."""

NOTE = "Reach is the farthest fault that trips, in lengths of the protected line. Past 1 it is a false trip for zone 1."
_AT_THE_RELAY = 0.005


def gaps(point: Reach) -> list[tuple[float, float]]:
    """The stretches of the line that do not trip, though a fault farther away does."""
    ends = [0.0, *(end for _, end in point.spans)]
    starts = [*(start for start, _ in point.spans), *([1.0] if point.past_line else [])]
    return [(end, start) for end, start in zip(ends, starts, strict=False) if start > max(end, _AT_THE_RELAY)]


def reach_table(reaches: Reaches) -> tuple[list[str], list[list[str]]]:
    def cell(point: Reach) -> str:
        if point.reach is None:
            return "no trip"
        blind = ", ".join(f"{start:.2f}–{end:.2f}" for start, end in gaps(point))
        return f"{'≥ ' if point.at_least else ''}{point.reach:.3f}" + (f" (not {blind})" if blind else "")

    rows = [[f"{points[0].rf_ohm:g}", *map(cell, points)] for points in zip(*reaches.values(), strict=True)]
    return [">Rf (Ω)", *(f">{name}" for name in reaches)], rows


def write_reach_csv(path: Path, reaches: Reaches) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(["scheme", "rf_ohm", "reach", "past_line", "at_least", "spans"])
        for name, points in reaches.items():
            # A spreadsheet would run a name that starts like a formula.
            text = f"'{name}" if name.startswith(tuple("=+-@\t\r")) else name
            for point in points:
                spans = "; ".join(f"{start:g} to {end:g}" for start, end in point.spans)
                writer.writerow([text, point.rf_ohm, point.reach, int(point.past_line), int(point.at_least), spans])


def write_reach_page(path: Path, reaches: Reaches, subtitle: str) -> None:
    page = Page("Reach against fault resistance", subtitle)
    traces = [
        trace
        for k, (name, points) in enumerate(reaches.items())
        for trace in _traces(name, points, COLOURS[k % len(COLOURS)])
    ]
    line_end = {"type": "line", "xref": "paper", "x0": 0, "x1": 1, "y0": 1, "y1": 1}
    label = {"text": "remote bus", "textposition": "start", "yanchor": "top"}
    layout = {
        "height": 520,
        "showlegend": True,
        "xaxis": {"title": {"text": "Fault resistance (Ω)"}},
        "yaxis": {"title": {"text": "Reach (lengths of the line)"}, "rangemode": "tozero"},
        "shapes": [{**line_end, "line": {"color": "#888", "dash": "dash", "width": 1}, "label": label}],
    }
    page.figure({"data": traces, "layout": layout})
    page.text(f"{NOTE} A triangle means at least that far, a cross no trip, and a dotted bar a stretch that is missed.")
    page.table(*reach_table(reaches))
    page.write(path)


def _traces(name: str, points: Sequence[Reach], colour: str) -> list[dict[str, Any]]:
    symbols = ["x" if each.reach is None else "triangle-up" if each.at_least else "circle" for each in points]
    missed = [(each.rf_ohm, gap) for each in points for gap in gaps(each)]
    common = {"type": "scatter", "name": name, "legendgroup": name}
    return [
        {
            **common,
            "x": [each.rf_ohm for each in points],
            "y": [each.reach or 0 for each in points],
            "mode": "lines+markers",
            "line": {"color": colour},
            "marker": {"symbol": symbols, "size": 9},
        },
        {
            **common,
            "x": [x for rf_ohm, _ in missed for x in (rf_ohm, rf_ohm, None)],
            "y": [y for _, gap in missed for y in (*gap, None)],
            "mode": "lines",
            "line": {"color": colour, "dash": "dot"},
            "showlegend": False,
        },
    ]
