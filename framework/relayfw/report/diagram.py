"""A relay's graph as SVG: each box with its kind and rate, and a frame for each opened part."""

from collections import defaultdict
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from itertools import pairwise

import networkx as nx

from relayfw.graph.boxes import OUTPUT, Boxes
from relayfw.graph.describe import wiring
from relayfw.graph.flatten import TERMINAL
from relayfw.graph.language.equation import Equation
from relayfw.graph.schedule import Plan
from relayfw.report.layout import GROUP_PADDING, Box, Layout, Spot, lay_out
from relayfw.report.page import element, text_element
from relayfw.report.wording import rate_text, shortened

_BOX_HEIGHT = 34
_LAYER_GAP = 22
_CAPTION_HEIGHT = 14
_MARGIN = 6
# Wide enough for the widest of the usual system fonts.
_NAME_LETTER_WIDTH = 7.7
_NOTE_LETTER_WIDTH = 6.0
_STYLES = {
    "analog": "analog",
    "converter": "converter",
    "digital": "digital",
    "slow": "digital, decimated",
    "channel": "channel",
    "closed": "part",
}


@dataclass(frozen=True)
class _Caption:
    name: str
    kind: str
    rate: str
    style: str
    tooltip: str
    part: str = ""

    @property
    def width(self) -> float:
        first_line = len(self.name) * _NAME_LETTER_WIDTH + len(self.rate) * _NOTE_LETTER_WIDTH + 6
        return round(16 + max(first_line, len(self.kind) * _NOTE_LETTER_WIDTH, len(self.part) * _NOTE_LETTER_WIDTH))


def diagram(
    plan: Plan, boxes: Boxes, deciding: str | None, picked_up: Collection[str], shows: Mapping[str, str]
) -> str:
    """`shows` names, for each stage, the picker's entry that a click opens. Raises layout.TooLargeError."""
    captions = _captions(plan, boxes)
    deciding, picked_up = boxes.box_of.get(deciding or ""), {boxes.box_of[each] for each in picked_up}
    shows = {name: shows[box.nodes[-1].name] for name, box in boxes.items()}
    downward, feedback = _directed(boxes)
    layout = lay_out({name: Box(each.width, each.part) for name, each in captions.items()}, list(downward.edges))
    tops = _layer_tops(layout)
    shapes = [_frame(part, layout, tops) for part in layout.frames]
    shapes += _wires(layout, tops, feedback)
    for name, spot in layout.boxes.items():
        marks = f"stage {captions[name].style}{' deciding' if name == deciding else ''}"
        box = _box(captions[name], spot.x, tops[spot.layer], picked_up=name in picked_up)
        shapes.append(element("g", box, class_=marks, data_name=name, data_shows=shows.get(name)))
    width, height = round(layout.width) + 2 * _MARGIN, tops[-1] + _BOX_HEIGHT + 2 * _MARGIN
    # Shrinking any further would make the names too small, so a narrower window scrolls.
    size = f"width:100%;max-width:{width}px;min-width:{0.75 * width:.0f}px"
    svg = element("svg", "\n".join(shapes), viewBox=f"{-_MARGIN} 0 {width} {height}", style=size, role="img")
    used = {style for each in captions.values() for style in each.style.split()}
    keys = {style: words for style, words in _STYLES.items() if style in used}
    keys |= ({"deciding": "decided the trip"} if deciding else {}) | ({"picked": "picked up"} if picked_up else {})
    keys |= {"feedback": "feedback"} if feedback else {}
    legend = element("div", "".join(text_element("span", v, class_=k) for k, v in keys.items()), class_="key")
    return element("div", legend + svg, class_="graph", style=f"--natural-width:{width}px")


def _captions(plan: Plan, boxes: Boxes) -> dict[str, _Caption]:
    graph = plan.graph
    captions = {TERMINAL: _Caption(TERMINAL, "voltages, currents", "", "port", "Primary values at the line's end")}
    for name, box in boxes.items():
        node, (outer, _, inner) = box.nodes[-1], name.partition(".")
        part, short = (outer, inner) if inner and outer in graph.flat.scopes else ("", name)
        style: str = "slow" if node.domain == "digital" and plan.slots[node.name].period > 1 else node.domain
        if box.is_part:
            kind, style, details = box.kind, f"{style} closed", [", ".join(graph.flat.scopes[name].members)]
        else:
            kind = shortened(node.kind) + (f" ×{node.lanes}" if node.lanes else "")
            details = [f"{port} ← {shortened(wiring(wire), 80)}" for port, wire in node.inputs.items()]
            details = [node.stage.text] if isinstance(node.stage, Equation) else details
        tooltip = "\n".join([f"{name}: {box.kind}", *details])
        captions[name] = _Caption(shortened(short), kind, rate_text(box.rate_hz), style, tooltip, part)
    outputs = "\n".join(f"{port} ← {shortened(wiring(wire), 80)}" for port, wire in graph.outputs.items())
    return captions | {OUTPUT: _Caption("output", ", ".join(graph.outputs), "", "port", outputs)}


def _directed(boxes: Boxes) -> tuple["nx.DiGraph[str]", set[tuple[str, str]]]:
    """The wires with those that close a loop turned round, and which those are. Two parts may feed each other."""
    feedback = set()
    downward: nx.DiGraph[str] = nx.DiGraph()
    downward.add_nodes_from([TERMINAL, *boxes, OUTPUT])
    late = {name for name, box in boxes.items() if box.nodes[-1].reads_previous and not box.is_part}
    for source, sink in sorted((each for each in boxes.edges() if each[0] != each[1]), key=lambda e: e[1] in late):
        if nx.has_path(downward, sink, source):
            feedback.add((sink, source))
            source, sink = sink, source
        downward.add_edge(source, sink)
    return downward, feedback


def _layer_tops(layout: Layout) -> list[float]:
    """A gap grows to hold the edges of frames, and wires that run far sideways."""
    sideways: dict[int, float] = defaultdict(float)
    for route in layout.routes.values():
        for top, bottom in pairwise(route):
            sideways[bottom.layer] = max(sideways[bottom.layer], abs(top.x - bottom.x))
    opening = {each.first_layer for each in layout.frames.values()}
    closing = {each.last_layer + 1 for each in layout.frames.values()}
    tops = [float(_MARGIN + _CAPTION_HEIGHT * (0 in opening))]
    for layer in range(1, 1 + max(each.layer for each in layout.boxes.values())):
        frames = _CAPTION_HEIGHT * (layer in opening) + GROUP_PADDING / 2 * (layer in closing)
        tops.append(round(tops[-1] + _BOX_HEIGHT + _LAYER_GAP + frames + min(sideways[layer] / 30, 30)))
    return tops


def _frame(part: str, layout: Layout, tops: list[float]) -> str:
    frame = layout.frames[part]
    top, bottom = tops[frame.first_layer] - _CAPTION_HEIGHT - 4, tops[frame.last_layer] + _BOX_HEIGHT + 7
    outline = element("rect", x=round(frame.left), y=top, width=round(frame.right - frame.left), height=bottom - top)
    return element("g", outline + text_element("text", part, x=round(frame.left) + 7, y=top + 12), class_="part")


def _wires(layout: Layout, tops: list[float], feedback: Collection[tuple[str, str]]) -> list[str]:
    paths = []
    for (upper, lower), route in layout.routes.items():
        x, y = route[0].x, tops[route[0].layer] + _BOX_HEIGHT
        is_feedback = (upper, lower) in feedback
        start = (x + (route[0].width / 3 if is_feedback else 0), y)
        x, path = start[0], f"M{start[0]:.0f} {y:.0f}"
        for before, spot in pairwise(route):
            to_x, to_y = _entry_x(before, spot) if spot.width else spot.x, tops[spot.layer] - 5
            bend_y = (y + to_y) / 2
            y = tops[spot.layer] + (0 if spot.width else _BOX_HEIGHT)
            path += f"C{x:.0f} {bend_y:.0f} {to_x:.0f} {bend_y:.0f} {to_x:.0f} {to_y:.0f}V{y:.0f}"
            x = to_x
        head = f"M{start[0]:.0f} {start[1]:.0f}l-3 6h6z" if is_feedback else f"M{x:.0f} {y:.0f}l-3 -6h6z"
        shapes = element("path", d=path) + element("path", d=head, class_="head")
        source, sink = (lower, upper) if is_feedback else (upper, lower)
        style = "wire feedback" if is_feedback else "wire"
        paths.append(element("g", shapes, class_=style, data_from=source, data_to=sink))
    return paths


def _entry_x(source: Spot, box: Spot) -> float:
    """The wires into a box are spread along its top, in the order that keeps them from crossing."""
    arriving = sorted(box.above, key=lambda each: each.x)
    return box.x + (arriving.index(source) - (len(arriving) - 1) / 2) * min(16.0, box.width / len(arriving))


def _box(caption: _Caption, centre_x: float, top: float, *, picked_up: bool) -> str:
    left, right = round(centre_x - caption.width / 2), round(centre_x + caption.width / 2)
    return "".join(
        [
            text_element("title", caption.tooltip),
            element("rect", x=left, y=top, width=right - left, height=_BOX_HEIGHT),
            text_element("text", caption.name, x=left + 8, y=top + 15, class_="name"),
            text_element("text", caption.rate, x=right - 7, y=top + 15, class_="rate"),
            text_element("text", caption.kind, x=left + 8, y=top + 28),
            element("circle", cx=right - 1, cy=top + _BOX_HEIGHT - 1, r=4.5) if picked_up else "",
        ]
    )
