"""Stores what a release promises to keep, in tests/releases/VERSION: its names, its files and a sweep's results."""

import inspect
import json
import shutil
from importlib import import_module
from importlib.metadata import version
from pathlib import Path

import typer
from pydantic import BaseModel

import relayfw
from relayfw.cli.main import app
from relayfw.extension import hookspecs
from relayfw.extension.registry import registry

ROOT = Path(__file__).parent.parent
PUBLIC_MODULES = ("relayfw", "relayfw.backend", "relayfw.testing", "relayfw_targets")


def python_names(path: str, member: object, *, top: bool = True) -> list[str]:
    names = [path]
    if not getattr(member, "__module__", "").startswith("relayfw"):
        return names
    if inspect.isclass(member) and issubclass(member, BaseModel):
        # Its signature says only **data until the model is first used.
        names += [f"{path}(:{name})" for name in member.model_fields]
    elif inspect.isfunction(member) or (inspect.isclass(member) and inspect.isfunction(member.__init__)):
        parameters = inspect.signature(member).parameters.values()
        names += [
            f"{path}({'' if each.kind is each.KEYWORD_ONLY else k}:{each.name})" for k, each in enumerate(parameters)
        ]
    if inspect.isclass(member) and top:
        for name, inner in vars(member).items():
            names += [] if name.startswith("_") else python_names(f"{path}.{name}", inner, top=False)
    return names


def command_names(path: str, command) -> list[str]:
    names = [path, *(f"{path} {flag}" for each in command.params for flag in each.opts if flag.startswith("-"))]
    inner = getattr(command, "commands", {})
    return names + [name for key, each in inner.items() for name in command_names(f"{path} {key}", each)]


def json_keys(path: str, document: dict, named_by_data: tuple[str, ...]) -> list[str]:
    inner = {key: each for key, each in document.items() if isinstance(each, dict) and key not in named_by_data}
    nested = [name for key, each in inner.items() for name in json_keys(f"{path}.{key}", each, named_by_data)]
    return [*(f"{path}.{key}" for key in document), *nested]


def public_names() -> list[str]:
    names = command_names("command relayfw", typer.main.get_command(app))
    names += [f"hook {name}" for name in vars(hookspecs) if name.startswith("relayfw_")]
    for module in map(import_module, PUBLIC_MODULES):
        for name in module.__all__:
            names += python_names(f"python {module.__name__}.{name}", getattr(module, name))
    kinds = registry().stages
    for kind in (*kinds, *kinds.unlisted):
        for group in ("inputs", "outputs", "settings"):
            members = [*getattr(kinds.find(kind).interface(), group), *getattr(kinds.renamed.get(kind), group, ())]
            names += [f"stage {kind} {group} {name}" for name in members]
    names += [f"shipped stages {kind}" for kind in kinds.unlisted]
    names += [f"shipped {sort} {name}" for sort, each in relayfw.installed().items() for name in each]
    for path in (ROOT / "schemes" / "released").rglob("*.toml"):
        names += [f"shipped {'schemes' if path.parents[1].name == 'released' else path.parent.name} {path.stem}"]
    run = relayfw.Relay("directional", target="dsk").simulate().as_json()
    names += json_keys("json run", run, ("stages", "stage_ram_bytes"))
    names += json_keys("json sweep", relayfw.sweep("mho", cases=4, jobs=1).as_json(), ("groups",))
    return sorted(set(names))


def main() -> None:
    folder = ROOT / "tests" / "releases" / version("relayfw")
    shutil.copytree(ROOT / "schemes", folder / "schemes", ignore=shutil.ignore_patterns("*.py", "__pycache__"))
    (folder / "names.txt").write_text("\n".join(public_names()) + "\n", encoding="utf-8")
    relayfw.sweep(["hybrid", "distance"], "dorsey-500kv", cases=12, seed=1, jobs=1, out=folder / "sweep")
    for name in ("report.html", ".lock"):
        (folder / "sweep" / name).unlink()
    print(f"Wrote {folder}: {json.loads((folder / 'sweep' / 'summary.json').read_bytes())['cases']} stored cases")


if __name__ == "__main__":
    main()
