"""`relayfw build`."""

from typing import Annotated, Literal

import typer

from relayfw.cli import options
from relayfw.cli.budget import print_budget
from relayfw.cli.output import JsonFlag, console, print_json, print_warnings
from relayfw.cli.summary import print_heading
from relayfw.export import folder


def build(
    scheme: options.SchemeArgument,
    target: Annotated[str, typer.Option("--target", help="The processor: a name, or a TOML file.")],
    out: Annotated[str, typer.Option("--out", metavar="DIR", help="The folder to write into.")],
    network: options.NetworkOption = None,
    assignments: options.SetOption = None,
    protect: options.ProtectOption = None,
    end: Annotated[Literal["local", "remote"], typer.Option(help="Which relay of a two-ended scheme.")] = "local",
    force: Annotated[bool, typer.Option("--force", help="Rename your files that are in the way to NAME.bak.")] = False,
    fault: options.FaultOption = None,
    on: options.OnOption = None,
    at: options.AtOption = None,
    rf: options.RfOption = None,
    angle: options.AngleOption = None,
    plugins: options.PluginOption = None,
    as_json: JsonFlag = False,
) -> None:
    """Export a relay as C, with its schedule, its budget, a Makefile and a self-test on one fault."""
    relay = options.make_relay(scheme, network, target, assignments, protect)
    case = relay.default_fault(type=fault, on=on, at=at, rf=rf, angle=angle)
    built = folder.build(relay, out, fault=case, end=end, force=force)
    if as_json:
        print_json(
            {
                "files": [str(path) for path in built.files],
                "kept": {str(old): str(new) for old, new in built.kept.items()},
                "budget": built.budget and built.budget.as_json(),
                "warnings": built.warnings,
            }
        )
        return
    print_heading(relay)
    if built.budget:
        print_budget(built.budget)
    console.print()
    for old, new in built.kept.items():
        console.print(f"Kept your {old.name} as {new.name}")
    console.print(f"Wrote {', '.join(path.name for path in built.files)}")
    console.print(f"To test it: {folder.selftest_command(out)}", soft_wrap=True)
    print_warnings(built.warnings)
