"""A graph's wiring and settings as text, and its boxes as drawings for Mermaid and Graphviz."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from relayfw.extension.interface import ONLY_OUTPUT
from relayfw.graph.boxes import OUTPUT, Boxes
from relayfw.graph.build import Graph
from relayfw.graph.flatten import TERMINAL
from relayfw.graph.schedule import Plan
from relayfw.graph.wires import Signal, Wire

SHEET_HEADINGS = ("setting", "value (primary)", "secondary", "range", "meaning")
_MOST_VALUES = 8
_UNIT_WORDS = {"ohm": "Ω", "line": "× line", "line_z1": "× line.z1", "far_bus": "× far bus"}


def wiring(wire: Wire) -> str:
    """The wire as a scheme would write it."""
    runs: list[tuple[Signal, int, int] | str] = []
    for tap in wire.taps:
        last = runs[-1] if runs else None
        if not isinstance(tap, tuple):
            runs.append(str(tap).lower())
        elif isinstance(last, tuple) and last[0] is tap[0] and last[2] == tap[1]:
            runs[-1] = (tap[0], last[1], tap[1] + 1)
        else:
            runs.append((tap[0], tap[1], tap[1] + 1))
    return ", ".join(each if isinstance(each, str) else _run(*each) for each in runs)


def _run(signal: Signal, start: int, stop: int) -> str:
    name = signal.stage if signal.port == ONLY_OUTPUT else signal.name
    if stop - start == signal.type.size:
        return name
    return f"{name}[{start}]" if stop - start == 1 else f"{name}[{start}:{stop}]"


def edges(plan: Plan) -> Iterator[tuple[str, str, str]]:
    """Each producer, consumer and the consumer's port. The scheme's outputs are the consumer OUTPUT."""
    consumers = {name: node.inputs for name, node in plan.graph.nodes.items()} | {OUTPUT: plan.graph.outputs}
    for name, wires in consumers.items():
        for port, wire in wires.items():
            for producer in dict.fromkeys(each.stage for each in wire.signals):
                yield producer, name, port


def _captions(boxes: Boxes) -> dict[str, tuple[str, list[str]]]:
    captions = {name: [name, f"{box.kind}, {box.rate_hz:g} Hz"] for name, box in boxes.items()}
    captions = {TERMINAL: [TERMINAL], **captions, OUTPUT: ["output"]}
    return {
        name: (f"n{k}", [line.replace('"', "'") for line in lines]) for k, (name, lines) in enumerate(captions.items())
    }


def as_mermaid(boxes: Boxes) -> str:
    captions = _captions(boxes)
    lines = [f'    {key}["{"<br>".join(caption)}"]' for key, caption in captions.values()]
    for (source, sink), ports in boxes.edges().items():
        label = f'|"{", ".join(ports)}"|' if ports else ""
        lines.append(f"    {captions[source][0]} -->{label} {captions[sink][0]}")
    return "\n".join(["flowchart TD", *lines])


def as_dot(boxes: Boxes) -> str:
    captions, line_break = _captions(boxes), "\\n"
    lines = [f'    {key} [shape=box, label="{line_break.join(caption)}"];' for key, caption in captions.values()]
    for (source, sink), ports in boxes.edges().items():
        lines.append(f'    {captions[source][0]} -> {captions[sink][0]} [label="{", ".join(ports)}"];')
    return "\n".join(["digraph relay {", *lines, "}"])


def value_text(value: Any) -> str:
    """A setting's value, cut short if it is long."""
    if isinstance(value, list | tuple) or np.ndim(value):
        shown = [*map(value_text, value[:_MOST_VALUES]), *(["…"] if len(value) > _MOST_VALUES else [])]
        return f"[{', '.join(shown)}]"
    if isinstance(value, complex):
        return f"{value.real:.5g} {'−' if value.imag < 0 else '+'} j{abs(value.imag):.5g}"
    if isinstance(value, bool):
        return str(value).lower()
    return f"{value:.6g}" if isinstance(value, float) else f"{value!s:.200}"


def sheet_rows(graph: Graph) -> list[list[str]]:
    """The setting sheet as text, under SHEET_HEADINGS."""

    def quantity(value: Any, unit: str = "") -> str:
        return "" if value is None else f"{value_text(value)} {_UNIT_WORDS.get(unit, unit)}".strip()

    rows = []
    for name, row in graph.sheet.items():
        primary, secondary = (quantity(*each) if each else "" for each in (row.primary, row.secondary))
        value = " = ".join(filter(None, dict.fromkeys([quantity(row.value, row.unit), primary])))
        least, most = quantity(row.least), quantity(row.most)
        limits = f"{least} to {most}" if least and most else f"≥ {least}" if least else f"≤ {most}" if most else ""
        rows.append([name, value, secondary, limits, row.doc])
    return rows
