"""`relayfw convert`."""

from pathlib import Path
from typing import Annotated

import typer

from relayfw.cli import options
from relayfw.cli.output import JsonFlag, console, print_json, print_warnings
from relayfw.records.converting import write_record
from relayfw.records.reading import read_record
from relayfw.records.suitability import FILTERED_WARNING


def convert(
    record: Annotated[Path, typer.Argument(metavar="RECORD", help="Any record that `inspect` reads.")],
    out: Annotated[Path, typer.Argument(metavar="OUT", help="A name that ends in .cfg, .cff, .csv or .mat.")],
    comtrade_format: options.FormatOption = None,
    encoding: Annotated[str | None, typer.Option(help="The record's text encoding, such as cp1251.")] = None,
    as_json: JsonFlag = False,
) -> None:
    """Write a record in another format, with all its channels in primary values."""
    source = read_record(record, encoding=encoding)
    files = [str(each) for each in write_record(out, source, comtrade_format)]
    warnings = [*source.warnings, *([FILTERED_WARNING] if source.filtered else [])]
    if as_json:
        print_json({"files": files, "warnings": warnings})
        return
    console.print(f"Wrote {', '.join(files)}", soft_wrap=True)
    print_warnings(warnings)
