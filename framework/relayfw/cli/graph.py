"""`relayfw graph`."""

from typing import Annotated, Any, Literal

import typer
from rich.text import Text

from relayfw.cli import options
from relayfw.cli.output import JsonFlag, console, print_json, table
from relayfw.cli.summary import print_heading
from relayfw.graph.boxes import Box, Boxes, every_name
from relayfw.graph.describe import as_dot, as_mermaid, edges, value_text, wiring
from relayfw.graph.language.equation import Equation
from relayfw.graph.schedule import Plan


def graph(
    scheme: options.SchemeArgument,
    network: options.NetworkOption = None,
    assignments: options.SetOption = None,
    form: Annotated[
        Literal["table", "mermaid", "dot"], typer.Option("--format", help="A table, or text for Mermaid or Graphviz.")
    ] = "table",
    opened: Annotated[
        list[str] | None, typer.Option("--open", metavar="PART", help="Show what is inside this part.")
    ] = None,
    open_all: Annotated[bool, typer.Option("--open-all", help="Show every stage.")] = False,
    plugins: options.PluginOption = None,
    as_json: JsonFlag = False,
) -> None:
    """Show a scheme's stages, wires and static schedule."""
    relay = options.make_relay(scheme, network, "python", assignments, None)
    plan = relay.plan
    boxes = Boxes(plan.graph, every_name(plan.graph) if open_all else opened or ())
    if as_json:
        schedule = {"hyperperiod": plan.hyperperiod, "extra_delay_ms": plan.extra_delay_ms}
        print_json({"stages": _stages(plan), "edges": list(edges(plan)), **schedule})
    elif form != "table":
        print(as_dot(boxes) if form == "dot" else as_mermaid(boxes))
    else:
        print_heading(relay)
        rows = table("stage and kind", ">Hz", "inputs", "outputs")
        for name, box in boxes.items():
            slow = dict.fromkeys(slot.timing for each in box.nodes if (slot := plan.slots[each.name]).period > 1)
            rate = [f"{box.rate_hz:g}", *(["analog"] if box.nodes[-1].domain == "analog" else slow)]
            title = Text.assemble((name, "bold"), f"\n  {box.kind}")
            rows.add_row(title, *map("\n".join, (rate, *_ports(plan, box))))
        console.print(rows)
        for name, entry in plan.graph.flat.scopes[""].outputs.items():
            console.print(f"{name} = {_written(entry.value)}")
        if plan.delay_ticks:
            console.print(f"Staggering the slow stages delays a decision by up to {plan.extra_delay_ms:.3g} ms.")


def _ports(plan: Plan, box: Box) -> tuple[list[str], list[str]]:
    """A box's inputs and outputs. What it hides is shown as the scheme has it."""
    flat, node = plan.graph.flat, box.nodes[-1]
    if box.is_part:
        scope = flat.scopes[box.name]
        return [f"{port}: {_written(entry.value)}" for port, entry in scope.inputs.items()], list(scope.outputs)
    outputs = [f"{port}: {signal.type}".removeprefix("out: ") for port, signal in node.outputs.items()]
    if isinstance(node.stage, Equation):
        return [node.stage.text], outputs
    written = flat.stages[box.name].inputs
    return [
        f"{port}: {_written(written[port].value) if port in written else wiring(wire)}"
        for port, wire in node.inputs.items()
    ], outputs


def _written(wire: Any) -> str:
    if isinstance(wire, dict):
        return ", ".join(f"{label} = {_written(each)}" for label, each in wire.items())
    return ", ".join(map(_written, wire)) if isinstance(wire, list) else value_text(wire)


def _stages(plan: Plan) -> dict[str, dict[str, Any]]:
    return {
        name: {
            "kind": slot.node.kind,
            "domain": slot.node.domain,
            "rate_hz": slot.node.rate_hz,
            "period": slot.period,
            "phase": slot.phase,
            "inputs": {port: wiring(wire) for port, wire in slot.node.inputs.items()},
            "outputs": {port: str(signal.type) for port, signal in slot.node.outputs.items()},
        }
        for name, slot in plan.slots.items()
    }
