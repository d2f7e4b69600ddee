"""`relayfw check` and `relayfw graph`: a scheme without running it."""

from typing import Annotated, Any, Literal

import typer
from rich.padding import Padding

from relayfw.cli import options
from relayfw.cli.budget import print_budget
from relayfw.cli.output import JsonFlag, console, print_json, print_warnings, table
from relayfw.cli.summary import print_heading
from relayfw.graph.boxes import Box, Boxes, every_name
from relayfw.graph.build import Graph
from relayfw.graph.describe import SHEET_HEADINGS, as_dot, as_mermaid, edges, sheet_rows, value_text, wiring
from relayfw.graph.language.sheet import SheetRow
from relayfw.graph.schedule import Plan
from relayfw.runtime.budgeting import measured_budget


def check(
    scheme: options.SchemeArgument,
    target: options.TargetOption = "sim",
    network: options.NetworkOption = None,
    assignments: options.SetOption = None,
    protect: options.ProtectOption = None,
    plugins: options.PluginOption = None,
    as_json: JsonFlag = False,
) -> None:
    """Check a scheme's wiring and rates, and its budget on a processor."""
    relay = options.make_relay(scheme, network, target, assignments, protect)
    plan = relay.plan
    budget = measured_budget(relay.target, plan, relay.budget)
    warnings = list(dict.fromkeys([*relay.warnings, *(budget.warnings if budget else ())]))
    if as_json:
        settings = {name: _plain(value) for name, value in plan.graph.settings.items()}
        sheet = {name: _sheet_entry(row) for name, row in plan.graph.sheet.items()}
        print_json({"budget": budget and budget.as_json(), "warnings": warnings, "settings": settings, "sheet": sheet})
        return
    print_heading(relay)
    rates = sorted({slot.node.rate_hz for slot in plan.slots.values() if slot.node.domain != "analog"}, reverse=True)
    ready_ms = 1e3 * plan.warm_up_ticks / rates[0]
    console.print(
        f"The scheme is sound: {len(plan.slots)} stages at {' and '.join(f'{each:g}' for each in rates)} Hz, "
        f"{'two' if plan.two_ended else 'single'}-ended, ready {ready_ms:.0f} ms after power-up."
    )
    if plan.graph.settings:
        _print_sheet(plan.graph)
    if budget:
        print_budget(budget, every_stage=True)
    print_warnings(warnings)


def _print_sheet(graph: Graph) -> None:
    """A setting's meaning goes on a line of its own, so that the sheet fits a narrow terminal."""
    rows = [[*SHEET_HEADINGS[:-1], ""], *sheet_rows(graph)]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    console.print()
    for k, (*cells, meaning) in enumerate(rows):
        console.print("  ".join(map(str.ljust, cells, widths)).rstrip(), style=None if k else "bold", soft_wrap=True)
        if meaning:
            console.print(Padding(meaning, (0, 0, 0, 4), style="dim", expand=False))
    if any(row.primary and not row.secondary for row in graph.sheet.values()):
        console.print(
            "For secondary values, give ct_ratio and vt_ratio in the network's [protect] table, or with --set."
        )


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
        rows = table("stage", "kind", ">Hz", "runs", "inputs", "outputs")
        for name, box in boxes.items():
            timings = dict.fromkeys(
                "analog" if each.domain == "analog" else plan.slots[each.name].timing for each in box.nodes
            )
            rows.add_row(name, box.kind, f"{box.rate_hz:g}", "\n".join(timings), *map("\n".join, _ports(plan, box)))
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
    outputs = [f"{port}: {signal.type}" for port, signal in node.outputs.items()]
    if equation := flat.stages[box.name].equation:
        return [_written(equation.value)], outputs
    written = flat.stages[box.name].inputs
    return [
        f"{port}: {_written(written[port].value) if port in written else wiring(wire)}"
        for port, wire in node.inputs.items()
    ], outputs


def _written(wire: Any) -> str:
    if isinstance(wire, dict):
        return ", ".join(f"{label} = {_written(each)}" for label, each in wire.items())
    return ", ".join(map(_written, wire)) if isinstance(wire, list) else value_text(wire)


def _sheet_entry(row: SheetRow) -> dict[str, Any]:
    sides = {"primary": row.primary, "secondary": row.secondary}
    return {
        "value": _plain(row.value),
        "unit": row.unit,
        "written": row.written,
        **{side: each and {"value": _plain(each[0]), "unit": each[1]} for side, each in sides.items()},
        "min": row.least,
        "max": row.most,
        "doc": row.doc,
    }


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


def _plain(value: Any) -> Any:
    if isinstance(value, list | tuple):
        return [_plain(each) for each in value]
    return (
        [value.real, value.imag]
        if isinstance(value, complex)
        else value
        if isinstance(value, int | float)
        else str(value)
    )
