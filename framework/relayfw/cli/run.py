"""`relayfw run`."""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated, Any

import typer

from relayfw.base.errors import InputError
from relayfw.cli import options
from relayfw.cli.budget import print_budget
from relayfw.cli.case import read_case
from relayfw.cli.output import JsonFlag, console, print_json, print_warnings
from relayfw.cli.summary import describe_case, print_heading, print_result
from relayfw.grid.vary import Loading
from relayfw.records.replay import Replay
from relayfw.records.writing import DEFAULT_FORMAT

_RECORD_PANEL = "Recorded event"


def _simulated(metavar: str, words: str, *names: str) -> Any:
    return typer.Option(*names, metavar=metavar, help=words, rich_help_panel=options.FAULT_PANEL)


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
    arc_m: options.ArcOption = None,
    temporary_ms: options.TemporaryOption = None,
    final_rf: options.FinalRfOption = None,
    fall_ms: options.FallOption = None,
    duration_ms: options.DurationOption = None,
    event_options: options.EventOption = None,
    breaker_ms: Annotated[float | None, _simulated("T", "Trips and closes work the breaker this much later.")] = None,
    sir: Annotated[float | None, _simulated("RATIO", "The local sources' impedance over the line's.")] = None,
    remote_sir: Annotated[float | None, _simulated("RATIO", "The same for the remote sources.")] = None,
    source_scale: Annotated[float | None, _simulated("K", "Multiplies the local sources' impedance.")] = None,
    remote_source_scale: Annotated[float | None, _simulated("K", "The same for the remote sources.")] = None,
    load_angle_deg: Annotated[float | None, _simulated("DEG", "How far the remote sources lag the local.")] = None,
    plant_mva: Annotated[float | None, _simulated("MVA", "The size of the inverter plant nearest the relay.")] = None,
    plant_power_pu: Annotated[float | None, _simulated("PU", "Its output before the fault.")] = None,
    plant_control: Annotated[str | None, _simulated("WORD", "Its control: following or forming.")] = None,
    plant_k2: Annotated[float | None, _simulated("K", "Its negative-sequence gain; 0 for none.")] = None,
    records: Annotated[
        list[Path] | None, typer.Option("--record", help="COMTRADE, .cev, .mat or CSV.", rich_help_panel=_RECORD_PANEL)
    ] = None,
    remote_records: Annotated[
        list[Path] | None, typer.Option("--remote-record", help="The other end's.", rich_help_panel=_RECORD_PANEL)
    ] = None,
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
    comtrade_format: options.FormatOption = None,
    signals: Annotated[
        list[str] | None, typer.Option("--signal", metavar="NAME", help="A signal to add to --save, such as loops.z.")
    ] = None,
    report: Annotated[Path | None, typer.Option(metavar="FILE.html", help="Write a report with plots.")] = None,
    pickups: Annotated[
        bool, typer.Option("--pickups", help="List every signal that picked up, not only the elements.")
    ] = False,
    plugins: options.PluginOption = None,
    as_json: JsonFlag = False,
) -> None:
    """Run a scheme on a simulated fault or on a record."""
    if max(len(records or ()), len(remote_records or ())) > 1:
        raise InputError("a run takes one --record, and one --remote-record for the line's other end")
    record, remote_record = (each[0] if each else None for each in (records, remote_records))
    of_fault: dict[str, Any] = {"on": on, "at": at, "rf": rf, "angle": angle}
    of_fault |= {"arc_m": arc_m, "temporary_ms": temporary_ms, "final_rf": final_rf, "fall_ms": fall_ms}
    of_plant = plant_mva, plant_power_pu, plant_control, plant_k2
    loading = Loading(sir, remote_sir, source_scale, remote_source_scale, load_angle_deg, *of_plant)
    of_case = {"fault": fault, **of_fault, "duration_ms": duration_ms, "event": event_options or None}
    of_case |= {"breaker_ms": breaker_ms, **asdict(loading)}
    of_record = {
        "remote-record": remote_record,
        "channels": channels,
        "remote-channels": remote_channels,
        "remote-offset-ms": remote_offset_ms,
        "encoding": encoding,
    }
    for name, value in (of_case if record else of_record).items():
        if value is not None:
            cause = "is for a simulated fault, not for" if record else "needs"
            raise InputError(f"--{name.replace('_', '-')} {cause} --record")
    if (signals or comtrade_format) and not save:
        raise InputError(f"{'--signal' if signals else '--format'} needs --save")

    relay = options.make_relay(scheme, network, target, assignments, protect, loading)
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
        case, events = read_case(relay.default_fault, fault, of_fault, event_options)
        result = relay.simulate(case, events=events, duration_ms=duration_ms, breaker_ms=breaker_ms)
        event = describe_case(case, relay.network, events, breaker_ms)
    saved = result.save(save, signals or (), comtrade_format or DEFAULT_FORMAT) if save else []
    if report:
        relay.write_report(report, result, event)
        saved.append(report)

    if as_json:
        print_json(result.as_json())
        return
    print_heading(relay)
    console.print(event)
    print_result(result, every_pickup=pickups)
    if result.budget:
        print_budget(result.budget)
    if saved:
        console.print(f"\nWrote {', '.join(map(str, saved))}")
    print_warnings(result.warnings)


def _describe_replay(record: Path, replay: Replay) -> str:
    remote = f"; remote {', '.join(replay.remote_channels.values())}" if replay.remote_channels else ""
    return f"Record {record.name}, channels {', '.join(replay.channels.values())}{remote}"
