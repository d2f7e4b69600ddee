"""`relayfw new` and `relayfw schema`: help with writing files."""

import json
import typing
from pathlib import Path
from typing import Annotated

import typer

from relayfw.authoring.scaffold import new_network, new_plugin, new_scheme
from relayfw.authoring.schemas import FileSort, json_schema
from relayfw.base.shell import command_line, path_word
from relayfw.cli import options
from relayfw.cli.output import JsonFlag, console, print_json

app = typer.Typer(help="Write a starting point for a scheme, a network or a plugin.")

NameArgument = Annotated[str, typer.Argument(metavar="NAME")]


@app.command()
def scheme(
    name: NameArgument,
    base: Annotated[str | None, typer.Option("--from", metavar="SCHEME", help="A scheme to extend.")] = None,
    as_json: JsonFlag = False,
) -> None:
    """Write NAME.toml, a commented scheme."""
    path = new_scheme(name, base)
    _announce(path, ["relayfw", "run", path_word(path)], as_json)


@app.command()
def network(
    name: NameArgument,
    base: Annotated[str | None, typer.Option("--from", metavar="NETWORK", help="A network to copy.")] = None,
    as_json: JsonFlag = False,
) -> None:
    """Write NAME.toml, a commented network."""
    path = new_network(name, base)
    _announce(path, ["relayfw", "run", "distance", "--network", path_word(path)], as_json)


@app.command()
def plugin(name: NameArgument, as_json: JsonFlag = False) -> None:
    """Write the folder NAME, an installable package with a stage, a scheme and a test."""
    folder = new_plugin(name)
    _announce(folder, ["pip", "install", "-e", folder if folder.is_absolute() else f"./{folder}"], as_json)


def schema(
    sort: Annotated[FileSort | None, typer.Argument(help="By default, all of them by name.")] = None,
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="Write DIR/SORT.schema.json instead.")] = None,
    plugins: options.PluginOption = None,
    as_json: JsonFlag = False,
) -> None:
    """Print the JSON Schema of scheme, part, network or study files."""
    schemas = {each: json_schema(each) for each in ([sort] if sort else typing.get_args(FileSort))}
    if out is None:
        print_json(schemas[sort] if sort else {str(name): each for name, each in schemas.items()})
        return
    out.mkdir(parents=True, exist_ok=True)
    files = {out / f"{name}.schema.json": each for name, each in schemas.items()}
    for path, each in files.items():
        path.write_text(json.dumps(each, indent=2) + "\n", encoding="utf-8")
    if as_json:
        print_json({"files": list(map(str, files))})
    else:
        console.print(f"Wrote {', '.join(map(str, files))}")


def _announce(path: Path, next_command: list[object], as_json: bool) -> None:
    if as_json:
        print_json({"path": str(path)})
    else:
        console.print(f"Wrote {path}. Next: {command_line(next_command)}", soft_wrap=True)
