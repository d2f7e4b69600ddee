"""The pictures that stages draw of themselves, merged by title."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from relayfw.extension.drawing import Curve, Drawing
from relayfw.extension.stage import Stage
from relayfw.graph.node import blame
from relayfw.report.page import COLOURS
from relayfw.report.probing import Probed
from relayfw.report.thinning import Window, kept_rows
from relayfw.report.timelines import TRIP_COLOUR, Figure, plottable
from relayfw.report.wording import shortened

MOST_PICTURES = 24
MOST_CURVES = 48
_POINTS_IN_A_CURVE = 4000
_POINTS_IN_ALL = 200_000
_MOST_MARKED_POINTS = 150
_OUTLINE_COLOURS = ("#1d2530", "#5d6877", "#7a5c3a")
_OUTLINE_DASHES = ("solid", "dash", "dot", "dashdot", "longdash")


@dataclass
class _Picture:
    drawing: Drawing
    curves: list[Curve] = field(default_factory=list)
    stage_names: list[str] = field(default_factory=list)


class Gallery:
    """Collects drawings stage by stage. `problems` says what could not be drawn."""

    def __init__(self, focus: Sequence[Window]) -> None:
        self.problems: list[str] = []
        self._focus = focus
        self._pictures: dict[tuple[str, int], _Picture] = {}

    def add(self, stage: Probed) -> None:
        node = stage.node
        if type(node.stage).draw is Stage.draw or not len(stage.time_ms):
            return
        try:
            drawn = [self._drawn(stage, lane) for lane in range(min(len(node.copies), MOST_CURVES))]
        except Exception as error:
            # A stage is anyone's code, and the rest of the report does not depend on it.
            self.problems.append(
                f"A picture is missing, because draw failed in {blame(error, node.name, node.place).cause}"
            )
            return
        if len(node.copies) > MOST_CURVES:
            self.problems.append(f'Only the first {MOST_CURVES} lanes of stage "{node.name}" are drawn.')
        lane_names = next(iter(node.outputs.values())).labels
        for lane, drawings in enumerate(drawn):
            for drawing in drawings:
                for curve in drawing.curves:
                    rivals = (c for other in drawn for d in other if d.title == drawing.title for c in d.curves)
                    differs = len(drawn) > 1 and any(c.name == curve.name and not _same(c, curve) for c in rivals)
                    name = f"{curve.name} {lane_names[lane] or lane}" if differs else curve.name
                    self._merge(stage, drawing, replace(curve, name=name))

    def figures(self, trips_ms: Sequence[float | None]) -> list[Figure]:
        """With the two ends' pictures of one title together."""
        points = sum(len(curve.x) for each in self._pictures.values() for curve in each.curves)
        share = min(1.0, _POINTS_IN_ALL / max(points, 1))
        titles = list(dict.fromkeys(title for title, _ in self._pictures))
        figures = []
        for title, end in sorted(self._pictures, key=lambda key: (titles.index(key[0]), key[1])):
            picture, repeats = (
                self._pictures[title, end],
                Counter(each.name for each in self._pictures[title, end].curves),
            )
            curves = [
                replace(self._thinned(curve, max(200, int(share * len(curve.x)))), name=name)
                for curve, stage in zip(picture.curves, picture.stage_names, strict=True)
                for name in [f"{stage} {curve.name}" if repeats[curve.name] > 1 else curve.name]
            ]
            where = f", {('local', 'remote')[end]} end" if len(trips_ms) > 1 else ""
            figures.append(_figure(replace(picture.drawing, title=title + where, curves=curves), trips_ms[end]))
        return figures

    def _drawn(self, stage: Probed, lane: int) -> list[Drawing]:
        with np.errstate(all="ignore"):
            given: Any = stage.node.copies[lane].draw(stage.view(lane))
        drawings = [given] if isinstance(given, Drawing) else list(given or ())
        if not all(isinstance(each, Drawing) for each in drawings):
            raise ValueError("it should return a list of Drawing")
        return [
            Drawing(
                str(each.title),
                str(each.x_label),
                str(each.y_label),
                [self._thinned(_checked(curve), _POINTS_IN_A_CURVE) for curve in each.curves],
                bool(each.equal_axes),
            )
            for each in drawings
        ]

    def _merge(self, stage: Probed, drawing: Drawing, curve: Curve) -> None:
        key = (drawing.title, stage.end)
        if key not in self._pictures and len(self._pictures) == MOST_PICTURES:
            self.problems.append(f"Only the first {MOST_PICTURES} of the stages' pictures are shown.")
            return
        picture = self._pictures.setdefault(key, _Picture(replace(drawing, curves=())))
        if any(each.name == curve.name and _same(each, curve) for each in picture.curves):
            return
        if len(picture.curves) == MOST_CURVES:
            self.problems.append(f'Only the first {MOST_CURVES} curves of "{drawing.title}" are shown.')
            return
        picture.curves.append(curve)
        picture.stage_names.append(stage.name)

    def _thinned(self, curve: Curve, most: int) -> Curve:
        # A locus matters most where it comes near the origin, which is no extreme of x or of y.
        rows = kept_rows([curve.x, curve.y, np.hypot(curve.x, curve.y)], most, curve.time_ms, self._focus)
        return replace(
            curve, x=curve.x[rows], y=curve.y[rows], time_ms=None if curve.time_ms is None else curve.time_ms[rows]
        )


def _checked(curve: Curve) -> Curve:
    if not isinstance(curve, Curve) or curve.style not in ("line", "outline", "points"):
        raise ValueError('a drawing holds Curves, whose style is "line", "outline" or "points"')
    given = [np.atleast_1d(each) for each in (curve.x, curve.y, curve.time_ms) if each is not None]
    if len(given) < 2 or any(each.shape != (len(given[0]),) or each.dtype.kind not in "biuf" for each in given):
        raise ValueError(f'the curve "{curve.name}" needs flat lists of real numbers, all of one length')
    x, y, *time_ms = (each.astype(float) for each in given)
    return Curve(str(curve.name), x, y, curve.style, time_ms[0] if time_ms else None)


def _same(one: Curve, other: Curve) -> bool:
    return np.array_equal(one.x, other.x, equal_nan=True) and np.array_equal(one.y, other.y, equal_nan=True)


def _figure(drawing: Drawing, trip_ms: float | None) -> Figure:
    outlines = [each for each in drawing.curves if each.style == "outline"]
    others = [each for each in drawing.curves if each.style != "outline"]
    data = []
    for k, curve in enumerate(outlines):
        line = {"color": _OUTLINE_COLOURS[k % 3], "dash": _OUTLINE_DASHES[k % 5], "width": 1.8}
        data.append(_trace(curve) | {"mode": "lines", "line": line})
    for k, curve in enumerate(others):
        is_points, colour = curve.style == "points", COLOURS[k % len(COLOURS)]
        has_samples = curve.time_ms is not None and len(curve.x) <= _MOST_MARKED_POINTS
        data.append(
            _trace(curve)
            | {"mode": "markers" if is_points else "lines+markers" if has_samples else "lines"}
            | {"line": {"color": colour, "width": 1.3}, "marker": {"color": colour, "size": 10 if is_points else 4}}
        )
    if trip_ms is not None:
        data += _trip_markers(others, trip_ms)
    x_axis, y_axis = ({"title": {"text": each}, "hoverformat": ".5~g"} for each in (drawing.x_label, drawing.y_label))
    layout: Figure = {"title": {"text": drawing.title}, "xaxis": x_axis, "yaxis": y_axis, "showlegend": True}
    for axis, coordinate in (("xaxis", "x"), ("yaxis", "y")):
        layout[axis] |= _range([getattr(each, coordinate) for each in outlines])
    if drawing.equal_axes:
        layout["yaxis"] |= {"scaleanchor": "x", "scaleratio": 1}
    return {"data": data, "layout": layout | {"height": 460}}


def _trace(curve: Curve) -> Figure:
    trace = {"name": shortened(curve.name, 40), "x": curve.x, "y": plottable(curve.y)}
    if curve.time_ms is None:
        return trace
    return trace | {"customdata": curve.time_ms, "hovertemplate": "%{x}, %{y} at %{customdata:.2f} ms"}


def _trip_markers(curves: Sequence[Curve], trip_ms: float) -> list[Figure]:
    """A ring where each curve in time was at the trip, unless it had not begun or had already ended."""
    points = []
    for curve in curves:
        if curve.time_ms is not None and len(curve.x) and curve.time_ms[0] <= trip_ms <= curve.time_ms[-1]:
            row = np.searchsorted(curve.time_ms, trip_ms + 1e-9) - 1
            points.append((curve.x[row], curve.y[row], curve.name))
    if not points:
        return []
    x, y, names = zip(*points, strict=True)
    marker = {"symbol": "circle-open", "size": 11, "color": TRIP_COLOUR, "line": {"width": 2}}
    return [{"name": "at the trip", "x": x, "y": y, "hovertext": names, "mode": "markers", "marker": marker}]


def _range(outlines: Sequence[Any]) -> Figure:
    """A level line has no height, so it leaves that axis to fit the data."""
    values = np.concatenate([*outlines, []])
    values = values[np.isfinite(values)]
    if not len(values) or not (margin := 0.3 * np.ptp(values)):
        return {}
    return {"range": [values.min() - margin, values.max() + margin]}
