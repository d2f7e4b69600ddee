"""The figures of a sweep's report. A scheme has one colour in them all."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from relayfw.report.page import COLOURS
from relayfw.report.tallies import Tallies, Tally
from relayfw.report.timelines import QUIET_COLOUR, Figure
from relayfw.report.wording import shortened
from relayfw.study.metrics import Histogram, Metrics

_MOST_STEPS = 500
_POSITION = "Fault position (line lengths from the relay)"
_LEGEND = {"orientation": "h", "x": 0, "yref": "container", "y": 0, "yanchor": "bottom"}
_DASHES = ("solid", "dash", "dot", "dashdot")
# The step just above zero keeps one miss in thousands from looking like none.
_MISS_SCALE = [[0, "#dcefe3"], [1e-9, "#fff3c9"], [0.5, "#f08c4f"], [1, "#9e1a14"]]


def tripped_by_time(schemes: Mapping[str, Metrics]) -> Figure:
    """Speed and dependability together: a curve levels off at its scheme's dependability."""
    latest_ms = max((time_ms for each in schemes.values() for time_ms in each.trip_ms), default=1.0)
    data = []
    for k, (name, metrics) in enumerate(schemes.items()):
        times_ms = sorted(metrics.trip_ms)
        percents = np.cumsum([metrics.trip_ms[each] for each in times_ms]) * 100 / max(metrics.dependability.of, 1)
        rows = np.unique(np.linspace(0, len(times_ms) - 1, min(len(times_ms), _MOST_STEPS)).round().astype(int))
        x = [0.0, *(times_ms[row] for row in rows), 1.04 * latest_ms]
        y = [0.0, *percents[rows], percents.max(initial=0.0)]
        trace: Figure = scheme_trace(k, name) | {"x": x, "y": y, "mode": "lines"}
        trace["line"]["shape"] = "hv"
        data.append(trace | {"hovertemplate": "%{y:.2f} % by %{x:.2f} ms"})
    layout = chart_layout("Internal faults tripped by each time", "Time from inception (ms)", "Tripped (%)")
    layout["yaxis"]["range"] = [-2, 102]
    return {"data": data, "layout": layout}


def tripped_by_position(tallies: Tallies) -> Figure:
    data = []
    for k, (name, tally) in enumerate(tallies.schemes.items()):
        points: list[tuple[float | None, float | None, str]] = []
        for stretch, classes in tallies.positions.items():
            for place, centre in enumerate(classes.centres):
                if counts := tally.by_position.get((stretch, place)):
                    trips = counts["tripped"] + counts["false_trip"]
                    words = f"{classes.labels[place]}: {trips:,} of {counts.total():,} tripped"
                    points.append((centre, 100 * trips / counts.total(), words))
            points.append((None, None, ""))
        x, y, texts = zip(*points, strict=True)
        data.append(scheme_trace(k, name) | {"x": x, "y": y, "text": texts, "hovertemplate": "%{text}"})
    layout = chart_layout("Reach: faults tripped at each position", _POSITION, "Tripped (%)")
    layout["yaxis"]["range"] = [-3, 110]
    band = {"type": "rect", "x0": 0, "x1": 1, "yref": "paper", "y0": 0, "y1": 1, "layer": "below", "line": {"width": 0}}
    label = {"text": "protected line", "textposition": "top center", "font": {"size": 11, "color": QUIET_COLOUR}}
    return {"data": data, "layout": layout | {"shapes": [band | {"fillcolor": "rgba(0,114,178,0.07)", "label": label}]}}


def trip_times(tallies: Tallies) -> list[Figure]:
    """A figure for each SIR, all to one scale."""
    cells = [(sir, times) for tally in tallies.schemes.values() for (sir, _), times in tally.trip_ms.items()]
    latest_ms = max((time_ms for _, times in cells for time_ms in times), default=1.0)
    centres, figures = tallies.positions["protected"].centres, []
    for sir in sorted({sir for sir, _ in cells}, key=lambda each: -1 if each is None else each):
        bands, medians = [], []
        for k, (name, tally) in enumerate(tallies.schemes.items()):
            studied = [
                (x, tally.trip_ms[sir, place]) for place, x in enumerate(centres) if (sir, place) in tally.trip_ms
            ]
            bands.append(_band(k, studied))
            medians.append(
                scheme_trace(k, name)
                | {"x": [x for x, _ in studied], "y": [times.percentile(50) for _, times in studied]}
                | {"text": [_spread(times) for _, times in studied], "hovertemplate": "%{text}"}
            )
        title = "SIR unknown" if sir is None else f"SIR {tallies.sirs.labels[sir]}"
        layout = chart_layout(title, _POSITION, "Trip time (ms)", 380)
        layout["xaxis"]["range"], layout["yaxis"]["range"] = [-0.02, 1.02], [0, 1.05 * latest_ms]
        figures.append({"data": [*bands, *medians], "layout": layout})
    return figures


def miss_maps(tallies: Tallies, name: str) -> dict[str, Figure]:
    """For all fault types, and then for each."""
    tally = tallies.schemes[name]
    types = sorted({fault for fault, _, _ in tally.by_cell}, key=lambda each: (len(each.rstrip("G")), len(each), each))
    choices = {"All": types} | ({each: [each] for each in types} if len(types) > 1 else {})
    return {choice: _miss_map(tallies, tally, name, chosen) for choice, chosen in choices.items()}


def _miss_map(tallies: Tallies, tally: Tally, name: str, types: list[str]) -> Figure:
    positions, resistances = tallies.positions["protected"], tallies.resistances
    missed, cases = np.zeros((2, len(resistances.tops), len(positions.tops)), np.int32)
    for (fault, row, column), counts in tally.by_cell.items():
        if fault in types:
            missed[row, column] += counts["missed"]
            cases[row, column] += counts.total()
    with np.errstate(invalid="ignore"):
        percents = 100 * missed / cases
    heatmap = {
        "type": "heatmap",
        "x": positions.labels,
        "y": resistances.labels,
        "z": percents.round(6),
        "text": [[_compact(count) if count else "" for count in row] for row in missed],
        "customdata": np.dstack([missed, cases]),
        "texttemplate": "%{text}",
        "textfont": {"size": 9},
        "hovertemplate": "At %{x}, %{y} Ω: %{customdata[0]:,} of %{customdata[1]:,} missed<extra></extra>",
        "hoverongaps": False,
        "colorscale": _MISS_SCALE,
        "zmin": 0,
        "zmax": 100,
        "xgap": 1,
        "ygap": 1,
        "colorbar": {"thickness": 12, "ticksuffix": " %", "outlinewidth": 0},
    }
    title = f"{shortened(name, 40)}: {missed.sum():,} of {cases.sum():,} missed"
    layout = chart_layout(title, _POSITION, "Fault resistance (Ω)", 150 + 28 * max(len(resistances.tops), 4))
    for axis in ("xaxis", "yaxis"):
        layout[axis] |= {"type": "category", "showgrid": False}
    ticks = range(0, len(positions.tops), 1 + len(positions.tops) // 12)
    centres = [f"{positions.centres[k]:.3g}" for k in ticks]
    layout["xaxis"] |= {"tickvals": [positions.labels[k] for k in ticks], "ticktext": centres}
    return {"data": [heatmap], "layout": layout | {"showlegend": False}}


def _compact(count: int) -> str:
    return str(count) if count < 1000 else f"{count / 1000:.0f}k"


def _spread(times: Histogram) -> str:
    if not times:
        return ""
    return f"median {times.percentile(50):.3g} ms, from {min(times):g} to {max(times):g}, in {times.total():,} trips"


def _band(k: int, studied: list[tuple[float, Histogram]]) -> Figure:
    """From the fastest trip to the slowest: one polygon for each run of positions that have a trip."""
    runs: list[list[tuple[float, Histogram]]] = [[]]
    for x, times in studied:
        if times:
            runs[-1].append((x, times))
        else:
            runs.append([])
    corners: list[tuple[Any, Any]] = []
    for run in runs:
        corners += [*((x, min(times)) for x, times in run), *((x, max(times)) for x, times in run[::-1]), (None, None)]
    colour = COLOURS[k % len(COLOURS)]
    shape = {"x": [x for x, _ in corners], "y": [y for _, y in corners], "mode": "lines", "fill": "toself"}
    style = {"line": {"width": 1, "color": colour}, "fillcolor": colour, "opacity": 0.17}
    return shape | style | {"legendgroup": str(k), "showlegend": False, "hoverinfo": "skip"}


def scheme_trace(k: int, name: str) -> Figure:
    line = {"color": COLOURS[k % len(COLOURS)], "width": 2, "dash": _DASHES[k // len(COLOURS) % len(_DASHES)]}
    return {"name": name, "legendgroup": str(k), "mode": "lines+markers", "line": line, "marker": {"size": 5}}


def chart_layout(title: str, x_title: str, y_title: str, height: int = 420) -> Figure:
    axes = {"xaxis": {"title": {"text": x_title}}, "yaxis": {"title": {"text": y_title}}}
    return {"title": {"text": title}, "height": height, "showlegend": True, "legend": _LEGEND, **axes}
