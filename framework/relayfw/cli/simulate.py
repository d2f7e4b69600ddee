"""`relayfw simulate`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from relayfw.cli import options
from relayfw.cli.case import read_case
from relayfw.cli.output import JsonFlag, console, print_json, print_warnings
from relayfw.cli.summary import describe_case
from relayfw.grid.fault import Fault
from relayfw.records.writing import DEFAULT_FORMAT, write_comtrade
from relayfw.runtime.relay import load_network
from relayfw.runtime.simulated_records import record_fault


def simulate(
    network: Annotated[str, typer.Argument(metavar="NETWORK", help="A network file, or a shipped network's name.")],
    out: Annotated[Path, typer.Option(metavar="STEM", help="Writes STEM-local and STEM-remote, .cfg and .dat.")],
    protect: options.ProtectOption = None,
    fault: options.FaultOption = None,
    on: options.OnOption = None,
    at: options.AtOption = None,
    rf: options.RfOption = None,
    angle: options.AngleOption = None,
    arc_m: options.ArcOption = None,
    temporary_ms: options.TemporaryOption = None,
    final_rf: options.FinalRfOption = None,
    fall_ms: options.FallOption = None,
    duration_ms: options.DurationOption = None,
    event_options: options.EventOption = None,
    rate_hz: Annotated[
        float | None, typer.Option("--rate", metavar="HZ", help="Samples a second; 512 a cycle by default.")
    ] = None,
    comtrade_format: options.FormatOption = None,
    as_json: JsonFlag = False,
) -> None:
    """Simulate a fault and write what both ends of the line saw as COMTRADE."""
    grid = load_network(network)
    grid = grid.protecting(protect) if protect else grid
    of_fault: dict[str, Any] = {"on": on, "at": at, "rf": rf, "angle": angle}
    of_fault |= {"arc_m": arc_m, "temporary_ms": temporary_ms, "final_rf": final_rf, "fall_ms": fall_ms}
    case, events = read_case(Fault, fault, of_fault, event_options)
    records = record_fault(grid, case, rate_hz=rate_hz, duration_ms=duration_ms, events=events)
    files = [
        str(path)
        for end, record in zip(("local", "remote"), records, strict=True)
        for path in write_comtrade(f"{out}-{end}", record, comtrade_format or DEFAULT_FORMAT)
    ]
    if as_json:
        print_json({"files": files, "warnings": records[0].warnings})
        return
    console.print(f"{describe_case(case, grid, events, None)}\nWrote {', '.join(files)}")
    print_warnings(records[0].warnings)
