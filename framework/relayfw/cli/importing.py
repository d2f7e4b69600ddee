"""`relayfw import`."""

from pathlib import Path
from typing import Annotated

import typer

from relayfw.base.errors import InputError, Place
from relayfw.base.shell import command_line, path_word
from relayfw.cli.output import JsonFlag, console, print_json, print_warnings, table
from relayfw.importing.importer import import_network


def import_(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="pandapower's JSON, or an OpenDSS script.")],
    protect: Annotated[str, typer.Option(metavar="LINE", help="The protected line's name, or its pandapower index.")],
    out: Annotated[Path, typer.Option(metavar="NETWORK.toml", help="The network file to write.")],
    depth: Annotated[int, typer.Option(metavar="N", help="Keep this many branches beyond each end of the line.")] = 1,
    assume: Annotated[
        list[str] | None, typer.Option(metavar="NAME=VALUE", help="A value for data that the file lacks.")
    ] = None,
    assume_typical: Annotated[
        bool, typer.Option("--assume-typical", help="Take typical values for all other data that it lacks.")
    ] = False,
    as_json: JsonFlag = False,
) -> None:
    """Turn a pandapower or OpenDSS network into a network file, reduced to the lines near the protected one."""
    stated = {}
    for each in assume or ():
        name, equals, value = each.partition("=")
        if not equals:
            raise InputError(f'should be NAME=VALUE, such as line_z0_over_z1=3, not "{each}"', Place("--assume"))
        stated[name.strip()] = value.strip()
    imported = import_network(file, protect, out, depth=depth, assume=stated, assume_typical=assume_typical)
    if as_json:
        print_json(imported.as_json())
        return
    buses = table("Bus", ">kV", ">pu", ">Angle °", ">3-phase kA", ">Earth kA", ">Error %")
    for name, bus in imported.buses.items():
        levels = (f"{bus.three_phase_ka:.3f}", f"{bus.earth_fault_ka:.3f}", f"{100 * bus.error:.2f}")
        buses.add_row(name, f"{bus.kv:g}", f"{bus.voltage_pu:.4f}", f"{bus.angle_deg:z.2f}", *levels)
    console.print("The whole network's values, and the reduced one's largest error:", buses)
    for assumption in imported.assumptions:
        console.print(f"Assumed {assumption}", soft_wrap=True)
    print_warnings(imported.warnings)
    next_command = command_line(["relayfw", "check", "distance", "--network", path_word(out)])
    console.print(f"Wrote {out}. Next: {next_command}", soft_wrap=True)
