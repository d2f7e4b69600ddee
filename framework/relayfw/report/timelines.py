"""Plots against time, laid out as a fault recorder's: analog panels one above another, and bars for logic."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from relayfw.base.arrays import Floats
from relayfw.report.page import COLOURS
from relayfw.report.thinning import Window, kept_rows
from relayfw.report.wording import shortened

Figure = dict[str, Any]

TRIP_COLOUR = "#b3261e"
QUIET_COLOUR = "#5d6877"
_LOGIC_COLOUR = "#2f6fa7"
_LOGIC_ROW_HEIGHT = 17
_TOP_MARGIN = 44
_BOTTOM_MARGIN = 44
_LABEL_LETTERS = 26
# One margin for all keeps the same instant in line from plot to plot.
_LEFT_MARGIN = 184


@dataclass(frozen=True)
class Mark:
    """An instant that a vertical line shows."""

    time_ms: float
    words: str
    colour: str = TRIP_COLOUR
    dash: str = "solid"


@dataclass(frozen=True)
class LogicRow:
    name: str
    spans_ms: Floats
    is_trip: bool = False


@dataclass(frozen=True)
class Timeline:
    """The time axis that all of a report's plots share."""

    views_ms: Mapping[str, Window]
    """Ranges by name. The plots open on the first."""
    title: str
    focus: Sequence[Window]
    marks: Sequence[Sequence[Mark]]
    """For each end."""

    def trace(self, name: str, time_ms: Floats, values: Floats, most_points: int, *, stepped: bool = False) -> Figure:
        rows = kept_rows([values], most_points, time_ms, self.focus)
        trace = {"name": name, "mode": "lines", "y": plottable(values[rows])}
        trace["line"] = {"width": 1.3, "shape": "hv" if stepped else "linear"}
        steps = np.diff(time_ms[rows])
        if len(steps) and np.ptp(steps) <= 1e-6 * steps[0]:
            return trace | {"x0": time_ms[0], "dx": steps.mean()}
        return trace | {"x": time_ms[rows]}

    def panels(self, end: int, panels: Sequence[tuple[str, Sequence[Figure]]], panel_height: int) -> Figure:
        """Each panel is an axis title and its traces. Its legend stands to the left, as a recorder's names do."""
        layout = self._layout(end, panel_height * len(panels))
        layout["xaxis"]["anchor"] = f"y{len(panels)}" if len(panels) > 1 else "y"
        data, gap = [], 14 / (panel_height * len(panels))
        for k, (title, traces) in enumerate(panels):
            suffix, top = str(k + 1) if k else "", 1 - k / len(panels)
            bottom = 1 - (k + 1) / len(panels) + (gap if k + 1 < len(panels) else 0)
            layout[f"yaxis{suffix}"] = {
                "domain": [bottom, top],
                "title": {"text": title},
                "hoverformat": ".5~g",
                "automargin": False,
            }
            layout[f"legend{suffix}"] = {
                "xref": "container",
                "x": 0.01,
                "xanchor": "left",
                "y": top,
                "yanchor": "top",
                "maxheight": panel_height - 14,
            }
            for index, trace in enumerate(traces):
                line = trace["line"] | {"color": COLOURS[index % len(COLOURS)]}
                name = shortened(trace["name"], 10)
                data.append(trace | {"yaxis": f"y{suffix}", "legend": f"legend{suffix}", "line": line, "name": name})
        return {"data": data, "layout": layout | {"hovermode": "x", "showlegend": True}}

    def logic(self, end: int, rows: Sequence[LogicRow]) -> Figure:
        data = []
        for k, row in enumerate(rows):
            time_ms = np.column_stack([row.spans_ms, np.full(len(row.spans_ms), np.nan)]).ravel()
            colour = TRIP_COLOUR if row.is_trip else _LOGIC_COLOUR
            data.append(
                {
                    "name": row.name,
                    "x": time_ms,
                    "y": np.full(len(time_ms), k, np.int16),
                    "mode": "lines+markers",
                    "line": {"width": 9, "color": colour},
                    # A pulse of one sample has no length on the screen, but its ends do show.
                    "marker": {"symbol": "line-ns", "size": 7, "line": {"width": 1.5, "color": colour}},
                    "hovertemplate": "%{fullData.name}: %{x:.3f} ms<extra></extra>",
                }
            )
        layout = self._layout(end, _LOGIC_ROW_HEIGHT * (len(rows) + 1))
        layout["yaxis"] = {
            "tickvals": range(len(rows)),
            "ticktext": [shortened(row.name, _LABEL_LETTERS) for row in rows],
            "tickfont": {"size": 11},
            "range": [len(rows) - 0.3, -0.7],
            "fixedrange": True,
            "automargin": False,
            "ticklabelstandoff": 4,
            "zeroline": False,
        }
        return {"data": data, "layout": layout | {"showlegend": False}}

    def _layout(self, end: int, plot_height: int) -> Figure:
        marks = self.marks[end]
        lines = [
            {"type": "line", "x0": each.time_ms, "x1": each.time_ms, "yref": "paper", "y0": 0, "y1": 1}
            | {"line": {"color": each.colour, "width": 1.2, "dash": each.dash}}
            for each in marks
        ]
        # The earlier of two marks is labelled to its left, so that the labels cannot meet.
        sides = ("right", "left") if len(marks) > 1 else ("left",)
        labels = [
            {"x": each.time_ms, "yref": "paper", "y": 1, "xanchor": side, "yanchor": "bottom", "showarrow": False}
            | {"text": each.words, "font": {"size": 11, "color": each.colour}}
            for each, side in zip(sorted(marks, key=lambda each: each.time_ms), sides, strict=False)
        ]
        return {
            "height": plot_height + _TOP_MARGIN + _BOTTOM_MARGIN,
            "margin": {"l": _LEFT_MARGIN, "r": 12, "t": _TOP_MARGIN, "b": _BOTTOM_MARGIN},
            "xaxis": {"range": next(iter(self.views_ms.values())), "title": {"text": self.title}, "hoverformat": ".3f"},
            "shapes": lines,
            "annotations": labels,
        }


def plottable(values: Floats) -> Any:
    """Half the bytes, and a gap for what is not finite."""
    with np.errstate(over="ignore"):
        single = values.astype(np.float32)
    return np.where(np.isfinite(single), single, np.float32("nan"))


def titled(figure: Figure, title: str) -> Figure:
    placed = {
        "text": title,
        "xref": "container",
        "x": 0,
        "yref": "container",
        "y": 1,
        "yanchor": "top",
        "pad": {"t": 8},
    }
    return figure | {"layout": figure["layout"] | {"title": placed}}
