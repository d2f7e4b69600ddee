"""`relayfw check`."""

from typing import Any

from rich.padding import Padding

from relayfw.cli import options
from relayfw.cli.budget import print_budget
from relayfw.cli.output import JsonFlag, console, print_json, print_warnings, table
from relayfw.cli.summary import print_heading
from relayfw.graph.build import Graph
from relayfw.graph.describe import SHEET_HEADINGS, sheet_rows
from relayfw.graph.language.sheet import SheetRow
from relayfw.grid.overview import Overview, network_overview
from relayfw.report.network_tables import bus_table, flow_table, strength_sentences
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
    """Check a scheme's wiring, rates and budget, and list its network's load flow, fault levels and SIR."""
    relay = options.make_relay(scheme, network, target, assignments, protect)
    plan = relay.plan
    budget = measured_budget(relay.target, plan, relay.budget)
    overview = network_overview(relay.network)
    warnings = list(dict.fromkeys([*relay.warnings, *overview.warnings, *(budget.warnings if budget else ())]))
    if as_json:
        settings = {name: _plain(value) for name, value in plan.graph.settings.items()}
        sheet = {name: _sheet_entry(row) for name, row in plan.graph.sheet.items()}
        document = {"budget": budget and budget.as_json(), "warnings": warnings, "settings": settings, "sheet": sheet}
        print_json(document | {"network": overview.as_json()})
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
    _print_network(overview)
    print_warnings(warnings)


def _print_network(overview: Overview) -> None:
    console.print(f"\nNetwork {overview.name}", style="bold")
    console.print("\n".join(strength_sentences(overview)))
    for headings, rows in (bus_table(overview), flow_table(overview)) if overview.buses else ():
        shown = table(*headings)
        for row in rows:
            shown.add_row(*row)
        console.print()
        console.print(shown)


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
