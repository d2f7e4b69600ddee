"""`relayfw run`."""

from pathlib import Path
from typing import Annotated

import typer

from relayfw.cli import options
from relayfw.cli.output import JsonFlag, console, print_json, print_warnings
from relayfw.cli.summary import describe_fault, print_budget, print_heading, print_result
from relayfw.errors import InputError
from relayfw.records.replay import Replay

_RECORD_PANEL = "Recorded event"


def run(
    scheme: options.SchemeArgument,
    target: options.TargetOption = "sim",
    network: options.NetworkOption = None,
    assignments: options.SetOption = None,
    protect: options.ProtectOption = None,
    fault: options.FaultOption = None,
    on: options.OnOption = None,
    at: options.AtOption = None,
    rf: options.RfOption = None,
    angle: options.AngleOption = None,
    duration_ms: options.DurationOption = None,
    record: Annotated[Path | None, typer.Option(help="COMTRADE or CSV.", rich_help_panel=_RECORD_PANEL)] = None,
    remote_record: Annotated[Path | None, typer.Option(help="The other end's.", rich_help_panel=_RECORD_PANEL)] = None,
    channels: Annotated[
        str | None, typer.Option(help="VA,VB,VC,IA,IB,IC by their names in the record.", rich_help_panel=_RECORD_PANEL)
    ] = None,
    remote_channels: Annotated[
        str | None, typer.Option(help="By default the same as --channels.", rich_help_panel=_RECORD_PANEL)
    ] = None,
    remote_offset_ms: Annotated[
        float | None, typer.Option(help="Added to the remote record's clock.", rich_help_panel=_RECORD_PANEL)
    ] = None,
    encoding: Annotated[
        str | None, typer.Option(help="The records' text encoding, such as cp1251.", rich_help_panel=_RECORD_PANEL)
    ] = None,
    save: Annotated[
        Path | None, typer.Option(metavar="STEM", help="Write the inputs and the logic signals as COMTRADE.")
    ] = None,
    signals: Annotated[
        list[str] | None, typer.Option("--signal", metavar="NAME", help="A signal to add to --save, such as loops.z.")
    ] = None,
    plugins: options.PluginOption = None,
    as_json: JsonFlag = False,
) -> None:
    """Run a scheme on a simulated fault or on a record."""
    of_fault = {"fault": fault, "on": on, "at": at, "rf": rf, "angle": angle, "duration-ms": duration_ms}
    of_record = {
        "remote-record": remote_record,
        "channels": channels,
        "remote-channels": remote_channels,
        "remote-offset-ms": remote_offset_ms,
        "encoding": encoding,
    }
    for name, value in (of_fault if record else of_record).items():
        if value is not None:
            raise InputError(f"--{name} {'is for a simulated fault, not for' if record else 'needs'} --record")
    if signals and not save:
        raise InputError("--signal needs --save")

    relay = options.make_relay(scheme, network, target, assignments, protect)
    if record:
        result = relay.replay(
            record,
            remote_record,
            channels=channels,
            remote_channels=remote_channels,
            remote_offset_ms=remote_offset_ms or 0.0,
            encoding=encoding,
        )
        assert result.replay is not None
        event = _describe_replay(record, result.replay)
    else:
        case = relay.default_fault(type=fault, on=on, at=at, rf=rf, angle=angle)
        result = relay.simulate(case, duration_ms=duration_ms)
        event = f"Fault {describe_fault(case, relay.network)}"
    saved = result.save(save, signals or ()) if save else []

    if as_json:
        print_json(result.as_json())
        return
    print_heading(relay)
    console.print(event)
    print_result(result)
    if result.budget:
        print_budget(result.budget)
    if saved:
        console.print(f"\nWrote {', '.join(map(str, saved))}")
    print_warnings(result.warnings)


def _describe_replay(record: Path, replay: Replay) -> str:
    remote = f"; remote {', '.join(replay.remote_channels.values())}" if replay.remote_channels else ""
    return f"Record {record.name}, channels {', '.join(replay.channels.values())}{remote}"
