"""The `relayfw` command: its subcommands, and the exit status of each kind of failure."""

import io
import sys
from collections.abc import Sequence
from importlib.metadata import version
from typing import Annotated, Any

import typer
from rich.text import Text

from relayfw.base.errors import RelayError
from relayfw.cli import (
    build,
    check,
    convert,
    graph,
    importing,
    inspect,
    listing,
    new,
    reach,
    replay,
    run,
    simulate,
    sweep,
)
from relayfw.cli.budget import print_budget
from relayfw.cli.output import error_console, print_json
from relayfw.runtime.target import BudgetError

BAD_INPUT, BROKEN_BUDGET, INTERRUPTED = 2, 3, 130

app = typer.Typer(
    add_completion=False, pretty_exceptions_enable=False, context_settings={"help_option_names": ["-h", "--help"]}
)
for command in (
    run.run,
    check.check,
    sweep.sweep,
    replay.replay,
    reach.reach,
    build.build,
    graph.graph,
    simulate.simulate,
    inspect.inspect,
    convert.convert,
    listing.stages,
    listing.schemes,
    listing.targets,
    new.schema,
):
    app.command()(command)
app.command("import")(importing.import_)
app.add_typer(new.app, name="new")


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"relayfw {version('relayfw')}")
        raise typer.Exit


@app.callback()
def _common(
    show_version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    """Describe a line protection relay once: sweep it, replay records through it, and flash it."""


def main(arguments: Sequence[str] | None = None) -> int:
    arguments = list(sys.argv[1:] if arguments is None else arguments)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            # A terminal that cannot show Ω or a record's channel names should not stop the run.
            stream.reconfigure(errors="replace")
    try:
        return int(app(arguments or ["--help"], prog_name="relayfw", standalone_mode=False) or 0)
    except BudgetError as error:
        if "--json" not in arguments:
            print_budget(error.budget)
        return _fail(str(error), BROKEN_BUDGET, arguments, budget=error.budget.as_json())
    except RelayError as error:
        return _fail(str(error), BAD_INPUT, arguments)
    except OSError as error:
        return _fail(f"{error.filename}: {error.strerror}" if error.filename else str(error), BAD_INPUT, arguments)
    except (KeyboardInterrupt, typer.Abort):
        return INTERRUPTED
    except Exception as error:
        # Typer does not export the class of its usage errors, which are the only ones with this method.
        if not hasattr(error, "format_message"):
            raise
        return _fail(error.format_message(), BAD_INPUT, arguments)


def _fail(message: str, status: int, arguments: Sequence[str], **more: Any) -> int:
    if "--json" in arguments:
        print_json({"error": message, **more})
    error_console.print(Text.assemble(("error: ", "bold red"), message))
    return status
