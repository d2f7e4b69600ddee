"""`relayfw inspect`: what a record holds."""

from itertools import groupby
from pathlib import Path
from typing import Annotated, Any

import typer

from relayfw.cli.output import JsonFlag, console, print_json, print_warnings, printable, table

_MOST_RATES = 4
_MOST_INSTANTS = 40


def inspect(
    record: Annotated[Path, typer.Argument(help="Any file of a COMTRADE set, a .cev, a .mat, or a table of text.")],
    json: JsonFlag = False,
    encoding: Annotated[
        str | None, typer.Option(help="The code page of the names, such as gbk or cp1251, if the guess is wrong.")
    ] = None,
    network_out: Annotated[
        Path | None, typer.Option(metavar="NETWORK.toml", help="Write the line in the relay's settings as a network.")
    ] = None,
) -> None:
    """List a record's channels, rates, trigger and digital events."""
    from relayfw.records.reading import read_record
    from relayfw.records.relay_settings import write_network
    from relayfw.records.summary import summarise

    summary = summarise(read := read_record(record, encoding=encoding))
    if network_out:
        write_network(network_out, read)
    if json:
        print_json(summary)
        return
    _print_header(summary)
    _print_analog(summary)
    _print_events(summary)
    if network_out:
        console.print(f"\nWrote {network_out}", soft_wrap=True)
    elif summary["line"]:
        console.print("\nTo replay it, write the relay's line as a network with --network-out line.toml")
    print_warnings(map(printable, summary["warnings"]))


def _print_header(summary: dict[str, Any]) -> None:
    rates_hz = [section["rate_hz"] for section in summary["rates"]]
    if len(rates_hz) > _MOST_RATES:
        sampling = f"in {len(rates_hz)} sections, at {min(rates_hz):,.7g} to {max(rates_hz):,.7g} Hz"
    elif rates_hz:
        sampling = "at " + ", then ".join(f"{rate_hz:,.9g} Hz" for rate_hz in rates_hz)
    else:
        sampling = (
            f"unevenly spaced, {(summary['samples'] - 1) / (summary['duration_s'] or 1):,.0f} a second on average"
        )
    lines = {
        "Recorder": ", ".join(filter(None, (summary["station"], summary["device"]))),
        "Format": ", ".join(filter(None, (summary["format"], summary["encoding"]))),
        "Samples": f"{summary['samples']:,} over {summary['duration_s']:.6g} s, {sampling}",
        "Frequency": summary["frequency_hz"] and f"{summary['frequency_hz']:g} Hz",
        "Trigger": summary["trigger"],
        "Starts at": f"{summary['first_sample_ms']:.6g} ms",
        "Line": summary["line"],
        "Phase sets": "; ".join(",".join(names) for names in summary["phase_sets"]),
    }
    if summary["recorded_trip_ms"] is not None:
        lines["Relay trip"] = f"{summary['recorded_trip_ms']:.3f} ms ({summary['recorded_trip_channel']})"
    for label, text in lines.items():
        if text:
            console.print(f"{label:<11}{printable(text)}", soft_wrap=True)


def _print_analog(summary: dict[str, Any]) -> None:
    listing = table(">#", "Analog channel", "Phase", ">Largest, primary", "Unit")
    for number, channel in enumerate(summary["analog"], 1):
        largest = "no values" if channel["max_abs_primary"] is None else f"{channel['max_abs_primary']:,.6g}"
        listing.add_row(*map(printable, (str(number), channel["name"], channel["phase"], largest, channel["unit"])))
    console.print()
    console.print(listing)


def _print_events(summary: dict[str, Any]) -> None:
    if not summary["digital"]:
        return
    instants = [(ms, list(events)) for ms, events in groupby(summary["events"], key=lambda event: event["time_ms"])]
    changing = len({event["name"] for event in summary["events"]})
    console.print(f"\n{len(summary['digital']):,} digital channels, of which {changing:,} change")
    if not instants:
        return
    listing = table(">ms", "Picks up", "Drops out")
    for time_ms, events in instants[:_MOST_INSTANTS]:
        changes = (", ".join(event["name"] for event in events if event["on"] == on) for on in (True, False))
        listing.add_row(f"{time_ms:.3f}", *map(printable, changes))
    console.print(listing)
    if len(instants) > _MOST_INSTANTS:
        console.print(f"and {len(instants) - _MOST_INSTANTS:,} later instants, which --json lists")
