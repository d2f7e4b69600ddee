"""A plan's wiring as text, and as drawings for Mermaid and Graphviz."""

from collections.abc import Iterator

from relayfw.extension.interface import ONLY_OUTPUT
from relayfw.graph.flatten import TERMINAL
from relayfw.graph.schedule import Plan
from relayfw.graph.wires import Signal, Wire

OUTPUT = "[output]"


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


def _boxes(plan: Plan) -> dict[str, tuple[str, list[str]]]:
    captions = {name: [name, f"{node.kind}, {node.rate_hz:g} Hz"] for name, node in plan.graph.nodes.items()}
    captions = {TERMINAL: [TERMINAL], **captions, OUTPUT: ["output"]}
    return {
        name: (f"n{k}", [line.replace('"', "'") for line in lines]) for k, (name, lines) in enumerate(captions.items())
    }


def as_mermaid(plan: Plan) -> str:
    boxes = _boxes(plan)
    lines = [f'    {key}["{"<br>".join(caption)}"]' for key, caption in boxes.values()]
    lines += [f'    {boxes[source][0]} -->|"{port}"| {boxes[sink][0]}' for source, sink, port in edges(plan)]
    return "\n".join(["flowchart TD", *lines])


def as_dot(plan: Plan) -> str:
    boxes, line_break = _boxes(plan), "\\n"
    lines = [f'    {key} [shape=box, label="{line_break.join(caption)}"];' for key, caption in boxes.values()]
    lines += [f'    {boxes[source][0]} -> {boxes[sink][0]} [label="{port}"];' for source, sink, port in edges(plan)]
    return "\n".join(["digraph relay {", *lines, "}"])
