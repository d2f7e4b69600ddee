"""`relayfw sweep`."""

from pathlib import Path
from typing import Annotated

import typer

from relayfw.cli import options
from relayfw.cli.output import JsonFlag, console, error_console, print_json, print_warnings, progress_bar
from relayfw.graph.scheme import parse_assignments


def sweep(
    schemes: Annotated[list[str], typer.Argument(metavar="SCHEME...", help="Scheme files or shipped names.")],
    network: Annotated[
        str | None, typer.Option(help="A network file or shipped name; by default the study's or the first scheme's.")
    ] = None,
    study: Annotated[str | None, typer.Option(metavar="FILE", help="A study file or shipped name.")] = None,
    cases: Annotated[int | None, typer.Option(metavar="N", help="Draw this many cases from the study.")] = None,
    seed: Annotated[int | None, typer.Option(metavar="S", help="Instead of the study's seed.")] = None,
    jobs: Annotated[int | None, typer.Option(metavar="N", help="Processes; by default one a core.")] = None,
    scheduler: Annotated[str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask cluster.")] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Write cases.csv and report.html there, or resume from there.")
    ] = None,
    restart: Annotated[bool, typer.Option("--restart", help="Discard the rows already in DIR.")] = False,
    failures: Annotated[
        int, typer.Option(metavar="N", min=0, max=100, help="How many of each kind of failure to print.")
    ] = 5,
    target: options.TargetOption = "sim",
    assignments: options.SetOption = None,
    protect: options.ProtectOption = None,
    plugins: options.PluginOption = None,
    as_json: JsonFlag = False,
) -> None:
    """Run schemes on many simulated cases, and say how dependable, secure and fast they are."""
    from relayfw.cli.sweep_summary import print_sweep
    from relayfw.study.sweep import sweep as run_sweep

    try:
        with progress_bar("cases") as progress:
            result = run_sweep(
                schemes,
                network,
                study,
                cases=cases,
                seed=seed,
                target=target,
                settings=parse_assignments(assignments or []),
                protect=protect,
                jobs=jobs,
                scheduler=scheduler,
                out=out,
                restart=restart,
                progress=progress,
            )
    except KeyboardInterrupt:
        again = "the same command, without --restart," if restart else "the same command"
        error_console.print(f"Interrupted; {again} resumes." if out else "Interrupted; with --out a sweep can resume.")
        raise
    if as_json:
        print_json(result.as_json())
        return
    print_sweep(result, failures)
    if out:
        console.print(f"\nWrote cases.csv, summary.json and report.html in {out}", soft_wrap=True)
    print_warnings(result.warnings)
