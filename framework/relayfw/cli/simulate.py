"""`relayfw simulate`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from relayfw.cli import options
from relayfw.cli.output import JsonFlag, console, print_json, print_warnings
from relayfw.cli.summary import describe_fault
from relayfw.grid.fault import Fault
from relayfw.records.writing import write_comtrade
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
    duration_ms: options.DurationOption = None,
    rate_hz: Annotated[
        float | None, typer.Option("--rate", metavar="HZ", help="Samples a second; 512 a cycle by default.")
    ] = None,
    as_json: JsonFlag = False,
) -> None:
    """Simulate a fault and write what both ends of the line saw as COMTRADE."""
    grid = load_network(network)
    grid = grid.protecting(protect) if protect else grid
    given: dict[str, Any] = {"type": fault, "on": on, "at": at, "rf": rf, "angle": angle}
    case = Fault(**{name: value for name, value in given.items() if value is not None})
    records = record_fault(grid, case, rate_hz=rate_hz, duration_ms=duration_ms)
    files = [
        str(path)
        for end, record in zip(("local", "remote"), records, strict=True)
        for path in write_comtrade(f"{out}-{end}", record)
    ]
    if as_json:
        print_json({"files": files, "warnings": records[0].warnings})
        return
    console.print(f"Fault {describe_fault(case, grid)}\nWrote {', '.join(files)}")
    print_warnings(records[0].warnings)
