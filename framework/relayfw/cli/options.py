"""The arguments and options that several commands share."""

from pathlib import Path
from typing import Annotated

import typer

from relayfw.extension.registry import registry
from relayfw.graph.scheme import parse_assignments
from relayfw.grid.events import Events
from relayfw.grid.vary import Loading
from relayfw.runtime.relay import Relay

FAULT_PANEL = "Simulated fault"


def _load_plugins(files: list[Path] | None) -> list[Path] | None:
    for path in files or ():
        registry().load_file(path)
    return files


SchemeArgument = Annotated[str, typer.Argument(metavar="SCHEME", help="A scheme file, or a shipped scheme's name.")]
TargetOption = Annotated[str, typer.Option("--target", help="Where it runs; `relayfw targets` lists them.")]
NetworkOption = Annotated[
    str | None, typer.Option("--network", help="A network file or shipped name, instead of the scheme's own.")
]
SetOption = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="NAME=VALUE", help="Change a setting: reach=0.7 or stage.setting=1."),
]
ProtectOption = Annotated[
    str | None, typer.Option("--protect", metavar="LINE[:BUS]", help="Move the local relay to another line or end.")
]
PluginOption = Annotated[
    list[Path] | None,
    typer.Option("--plugin", metavar="FILE.py", callback=_load_plugins, help="Load the stages in a Python file."),
]
FaultOption = Annotated[
    str | None, typer.Option("--fault", metavar="TYPE", help="AG, BC, CAG, ABC and so on.", rich_help_panel=FAULT_PANEL)
]
OnOption = Annotated[
    str | None, typer.Option("--on", metavar="NAME", help="The faulted line, or any bus.", rich_help_panel=FAULT_PANEL)
]
AtOption = Annotated[
    float | None, typer.Option("--at", help="Fraction of the line from its `from` bus.", rich_help_panel=FAULT_PANEL)
]
RfOption = Annotated[
    float | None, typer.Option("--rf", metavar="OHM", help="Fault resistance.", rich_help_panel=FAULT_PANEL)
]
AngleOption = Annotated[
    float | None,
    typer.Option("--angle", metavar="DEG", help="Inception angle; 90 is the crest.", rich_help_panel=FAULT_PANEL),
]
ArcOption = Annotated[
    float | None,
    typer.Option(
        "--arc-m", metavar="LENGTH", help="An arc this long, in series with --rf.", rich_help_panel=FAULT_PANEL
    ),
]
TemporaryOption = Annotated[
    float | None,
    typer.Option("--temporary-ms", metavar="T", help="It ends once unfed this long.", rich_help_panel=FAULT_PANEL),
]
FinalRfOption = Annotated[
    float | None,
    typer.Option("--final-rf", metavar="OHM", help="The resistance falls to this.", rich_help_panel=FAULT_PANEL),
]
FallOption = Annotated[
    float | None, typer.Option("--fall-ms", metavar="T", help="How long the fall takes.", rich_help_panel=FAULT_PANEL)
]
EventOption = Annotated[
    list[str] | None,
    typer.Option(
        "--event",
        metavar="KEY=VALUE",
        help=f"What else happens, in TOML: frequency_offset_hz=2. The keys are {', '.join(Events.model_fields)}. "
        "For no fault, give --fault none.",
        rich_help_panel=FAULT_PANEL,
    ),
]
DurationOption = Annotated[
    float | None,
    typer.Option("--duration-ms", help="Time after inception; 4 cycles by default.", rich_help_panel=FAULT_PANEL),
]

FormatOption = Annotated[
    str | None,
    typer.Option(
        "--format",
        metavar="NAME",
        help="Of COMTRADE: 1999-binary, 1999-ascii, 2013-float32, or by default 2013-binary32.",
    ),
]


def make_relay(
    scheme: str,
    network: str | None,
    target: str,
    assignments: list[str] | None,
    protect: str | None,
    loading: Loading | None = None,
) -> Relay:
    return Relay(
        scheme, network, target, settings=parse_assignments(assignments or []), protect=protect, loading=loading
    )
