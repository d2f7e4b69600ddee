"""`relayfw check` and `relayfw graph`: a scheme without running it."""

from typing import Annotated, Any, Literal

import typer

from relayfw.cli import options
from relayfw.cli.budget import print_budget
from relayfw.cli.output import JsonFlag, console, print_json, print_warnings, table
from relayfw.cli.summary import print_heading
from relayfw.graph.describe import as_dot, as_mermaid, edges, wiring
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
        print_json({"budget": budget and budget.as_json(), "warnings": warnings, "settings": settings})
        return
    print_heading(relay)
    rates = sorted({slot.node.rate_hz for slot in plan.slots.values() if slot.node.domain != "analog"}, reverse=True)
    ready_ms = 1e3 * plan.warm_up_ticks / rates[0]
    console.print(
        f"The scheme is sound: {len(plan.slots)} stages at {' and '.join(f'{each:g}' for each in rates)} Hz, "
        f"{'two' if plan.two_ended else 'single'}-ended, ready {ready_ms:.0f} ms after power-up."
    )
    if plan.graph.settings:
        values = table("setting", "value")
        for name, value in plan.graph.settings.items():
            values.add_row(name, f"{value:.6g}" if isinstance(value, float | complex) else f"{value!s:.80}")
        console.print()
        console.print(values)
    if budget:
        print_budget(budget, every_stage=True)
    print_warnings(warnings)


def graph(
    scheme: options.SchemeArgument,
    network: options.NetworkOption = None,
    assignments: options.SetOption = None,
    form: Annotated[
        Literal["table", "mermaid", "dot"], typer.Option("--format", help="A table, or text for Mermaid or Graphviz.")
    ] = "table",
    plugins: options.PluginOption = None,
    as_json: JsonFlag = False,
) -> None:
    """Show a scheme's stages, wires and static schedule."""
    relay = options.make_relay(scheme, network, "python", assignments, None)
    plan = relay.plan
    if as_json:
        schedule = {"hyperperiod": plan.hyperperiod, "extra_delay_ms": plan.extra_delay_ms}
        print_json({"stages": _stages(plan), "edges": list(edges(plan)), **schedule})
    elif form != "table":
        print(as_dot(plan) if form == "dot" else as_mermaid(plan))
    else:
        print_heading(relay)
        rows = table("stage", "kind", ">Hz", "runs", "inputs", "outputs")
        for name, stage in _stages(plan).items():
            rows.add_row(
                name,
                stage["kind"],
                f"{stage['rate_hz']:g}",
                "analog" if stage["domain"] == "analog" else plan.slots[name].timing,
                *("\n".join(f"{port}: {text}" for port, text in stage[side].items()) for side in ("inputs", "outputs")),
            )
        console.print(rows)
        for name, wire in plan.graph.outputs.items():
            console.print(f"{name} = {wiring(wire)}")
        if plan.delay_ticks:
            console.print(f"Staggering the slow stages delays a decision by up to {plan.extra_delay_ms:.3g} ms.")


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
