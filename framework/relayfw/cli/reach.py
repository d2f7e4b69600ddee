"""`relayfw reach`."""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

from relayfw.base.errors import InputError, Place
from relayfw.base.textfile import refuse_overwriting
from relayfw.cli import options
from relayfw.cli.output import JsonFlag, console, print_json, print_warnings, table
from relayfw.graph.scheme import parse_assignments
from relayfw.runtime.relay import Relay
from relayfw.study.reach import RESISTANCES_OHM, measure_reach


def reach(
    schemes: Annotated[list[str], typer.Argument(metavar="SCHEME...", help="Scheme files, or shipped schemes' names.")],
    network: Annotated[
        str | None, typer.Option(help="A network file or shipped name, instead of the first scheme's own.")
    ] = None,
    target: options.TargetOption = "sim",
    assignments: options.SetOption = None,
    protect: options.ProtectOption = None,
    fault: options.FaultOption = None,
    resistances: Annotated[
        list[str] | None,
        typer.Option(
            "--rf",
            metavar="OHM,...",
            help="Fault resistances, such as 0,5,10; by default from 0 to 50.",
            rich_help_panel=options.FAULT_PANEL,
        ),
    ] = None,
    duration_ms: options.DurationOption = None,
    transients: Annotated[
        bool, typer.Option("--transients", help="Use the EMT solver, as a relay that needs wavefronts must.")
    ] = False,
    report: Annotated[Path | None, typer.Option(metavar="FILE.html", help="Write the plot as one page.")] = None,
    csv: Annotated[Path | None, typer.Option(metavar="FILE.csv", help="Write the table as CSV.")] = None,
    plugins: options.PluginOption = None,
    as_json: JsonFlag = False,
) -> None:
    """Tabulate and plot how far each scheme reaches against fault resistance."""
    from relayfw.report.reach import NOTE, reach_table, write_reach_csv, write_reach_page

    resistances_ohm = _ohms(resistances) if resistances else RESISTANCES_OHM
    settings = parse_assignments(assignments or [])
    first = Relay(schemes[0], network, target, settings=settings, protect=protect)
    relays = {schemes[0]: first} | {each: Relay(each, first.network, target, settings=settings) for each in schemes[1:]}
    if len({relay.scheme.name for relay in relays.values()}) == len(relays):
        relays = {relay.scheme.name: relay for relay in relays.values()}
    grid, fault_type = first.network, first.default_fault(type=fault).type
    inputs = [relay.scheme.path for relay in relays.values()] + ([Path(network)] if network else [])
    refuse_overwriting(filter(None, (csv, report)), inputs)
    reaches = {
        name: measure_reach(relay, fault_type, resistances_ohm, duration_ms=duration_ms, transients=transients)
        for name, relay in relays.items()
    }
    solver = "EMT" if transients else "phasor"
    heading = f"{fault_type} faults on {grid.name}, line {grid.protected} at {grid.local_bus}, from the {solver} solver"
    warnings = list(dict.fromkeys(each for relay in relays.values() for each in relay.warnings))
    if csv:
        write_reach_csv(csv, reaches)
    if report:
        write_reach_page(report, reaches, "; ".join([heading, *(assignments or [])]))
    if as_json:
        points = {name: [asdict(point) for point in each] for name, each in reaches.items()}
        print_json({"network": grid.name, "fault": fault_type, "schemes": points, "warnings": warnings})
        return
    headings, rows = reach_table(reaches)
    printed = table(*headings)
    for row in rows:
        printed.add_row(*row)
    console.print(heading, "", printed, "", NOTE, sep="\n")
    for path in filter(None, (csv, report)):
        console.print(f"Wrote {path}")
    print_warnings(warnings)


def _ohms(lists: list[str]) -> list[float]:
    words = [word for each in lists for word in each.replace(",", " ").split()]
    try:
        return sorted({float(word) for word in words})
    except ValueError:
        raise InputError(f'give ohms as in 0,2.5,10, not "{",".join(lists):.80}"', Place("--rf")) from None
