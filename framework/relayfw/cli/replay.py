"""`relayfw replay`."""

from pathlib import Path
from typing import Annotated

import typer

from relayfw.analysis.replay import replay_records
from relayfw.base.errors import InputError
from relayfw.cli import options
from relayfw.cli.output import JsonFlag, console, print_json, print_warnings, printable, progress_bar, table
from relayfw.graph.scheme import parse_assignments

_MOST_RECORDS = 40
_MOST_ERRORS = 10


def replay(
    schemes: Annotated[list[str], typer.Argument(metavar="SCHEME...", help="Scheme files or shipped names.")],
    records: Annotated[Path, typer.Option(metavar="FOLDER|LIST.csv", help="The records, or a list of them.")],
    network: options.NetworkOption = None,
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="Write replay.csv and report.html there.")] = None,
    channels: Annotated[str | None, typer.Option(help="VA,VB,VC,IA,IB,IC by their names in the records.")] = None,
    jobs: Annotated[int | None, typer.Option(metavar="N", help="Processes; by default one a core.")] = None,
    target: options.TargetOption = "sim",
    assignments: options.SetOption = None,
    protect: options.ProtectOption = None,
    plugins: options.PluginOption = None,
    as_json: JsonFlag = False,
) -> None:
    """Run schemes on many records, and put the real relay's trip beside each scheme's."""
    from relayfw.report.replay_report import COUNT_HEADINGS, by_record, record_cells

    with progress_bar("events") as progress:
        result = replay_records(
            schemes,
            records,
            network,
            settings=parse_assignments(assignments or []),
            target=target,
            protect=protect,
            channels=channels,
            jobs=jobs,
            out=out,
            progress=progress,
        )
    errors = list(dict.fromkeys(row.error for row in result.rows if row.error))
    if all(row.error for row in result.rows):
        raise InputError(f"no record could be replayed; the first: {errors[0]}")
    if as_json:
        print_json(result.as_json())
        return
    every = list(by_record(result))
    listing, counts = table("Event", "End", "Real relay", *result.schemes), table(*COUNT_HEADINGS)
    for rows in every[:_MOST_RECORDS]:
        listing.add_row(*map(printable, record_cells(rows)))
    for name in result.schemes:
        counts.add_row(name, *(f"{count:,}" for count in result.counts(name).values()))
    console.print(listing, *([f"and {len(every) - _MOST_RECORDS:,} more"] if every[_MOST_RECORDS:] else []), "", counts)
    warned = len({row.event for row in result.rows if row.warnings})
    where = "replay.csv and report.html list them" if out else "--out DIR lists them"
    print_warnings(
        [*map(printable, errors[:_MOST_ERRORS]), *([f"{warned:,} events have warnings; {where}"] if warned else [])]
    )
    if out:
        console.print(f"Wrote replay.csv and report.html in {out}", soft_wrap=True)
