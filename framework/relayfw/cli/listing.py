"""`relayfw stages`, `schemes` and `targets`: what is installed."""

from typing import Annotated

import typer
from rich.text import Text

from relayfw.base.errors import InputError
from relayfw.cli import options
from relayfw.cli.output import JsonFlag, console, print_json, print_warnings, table
from relayfw.extension.registry import registry
from relayfw.extension.shipped_files import installed, shipped
from relayfw.extension.stage_manual import describe_stage
from relayfw.graph.scheme import load_scheme


def stages(
    kind: Annotated[str | None, typer.Argument(help="Show this kind's ports and settings.")] = None,
    plugins: options.PluginOption = None,
    as_json: JsonFlag = False,
) -> None:
    """List the kinds of stage, or describe one."""
    catalogue = registry().stages
    kinds = sorted(catalogue) if kind is None else [kind]
    described = {each: describe_stage(catalogue.find(each)) for each in kinds}
    warnings = registry().problems()
    if kind in catalogue.unlisted:
        warnings.append(f'the stage kind "{kind}" is on its way out; its successor is {catalogue.renamed[kind].new}')
    if as_json:
        print_json({"stages": described, "warnings": warnings})
        return
    if kind is None:
        rows, family = table("family", "kind", "what it does"), ""
        for each, stage in sorted(described.items(), key=lambda item: item[1]["family"]):
            rows.add_row("" if stage["family"] == family else stage["family"], each, stage["summary"])
            rows.columns[1].no_wrap = True
            family = stage["family"]
    else:
        stage = described[kind]
        console.print(
            Text.assemble((kind, "bold"), f" from {catalogue.providers[kind]}\n\n", stage["description"], "\n")
        )
        rows = table("", "name", "type", "default", "meaning")
        for group in ("inputs", "outputs", "settings"):
            for position, (name, each) in enumerate(stage[group].items()):
                rows.add_row(group * (not position), name, each["type"], each.get("default", ""), each.get("doc", ""))
    console.print(rows)
    print_warnings(warnings)


def schemes(as_json: JsonFlag = False) -> None:
    """List the shipped schemes, networks, parts and studies."""
    found, problems = {}, registry().problems()
    for name in shipped("scheme"):
        try:
            scheme = load_scheme(name)
        except InputError as error:
            problems.append(str(error))
            continue
        network = scheme.network.value if scheme.network else None
        found[name] = {"description": scheme.description, "network": network, "path": str(scheme.path)}
    others = {sort: names for sort, names in installed().items() if sort in ("networks", "parts", "studies")}
    if as_json:
        print_json({"schemes": found, **others, "warnings": problems})
        return
    rows = table("scheme", "network", "what it is")
    rows.columns[0].no_wrap = rows.columns[1].no_wrap = True
    for name, each in found.items():
        rows.add_row(name, each["network"], each["description"])
    console.print(rows)
    for title, names in others.items():
        console.print(f"\n{title.capitalize()}: {', '.join(names) or 'none'}")
    print_warnings(problems)


def targets(plugins: options.PluginOption = None, as_json: JsonFlag = False) -> None:
    """List the targets."""
    found = {name: {"description": target.description} for name, target in registry().targets.items()}
    if as_json:
        print_json({"targets": found, "warnings": registry().problems()})
        return
    rows = table("target", "what it runs and checks")
    for name, each in found.items():
        rows.add_row(name, each["description"])
    console.print(rows)
    print_warnings(registry().problems())
