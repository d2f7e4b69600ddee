"""Digests of everything that decides a sweep's rows, so that rows of different sweeps are never mixed."""

import dataclasses
import hashlib
import sys
from collections.abc import Iterable, Mapping
from functools import cache
from pathlib import Path
from typing import Any

from relayfw.extension.registry import registry
from relayfw.graph.scheme import Entry, Scheme, StageSpec
from relayfw.study.job import Job, toml_value

_FRAMEWORK = Path(__file__).parents[1]
_ONLY_FOR_SHOW = ("cli", "report", "templates")


def fingerprint(job: Job) -> dict[str, str]:
    """By what a user would call each part. Comments, descriptions and the files' folders do not count."""
    cases = job.cases
    parts = {
        "list of schemes": [each.name for each in job.entrants],
        **{f'scheme "{each.name}"': scheme_content(each.scheme) for each in job.entrants},
        "network": dataclasses.replace(cases.network, name=""),
        "study": cases.study.groups,
        "seed": cases.seed,
        "number of cases": (cases.sizes, cases.axes),
        "settings": {name: toml_value(value) for name, value in job.settings.items()},
        "target": _target(job),
        "plugin files": list(job.plugins.values()),
    }
    return {name: digest(value) for name, value in parts.items()} | {"installed code": code_digest(job)}


def code_digest(job: Job) -> str:
    """Of the framework, and of each installed package whose stages or target the job may use."""
    specs = [spec for each in job.entrants for spec in _specs(each.scheme)]
    words = {str(spec.kind.value) for spec in specs if spec.kind} | set(map(str, job.settings.values()))
    words |= {str(each) for axes in job.cases.axes.values() for choices in axes.values() for each in choices}
    classes = [stage for kind, stage in (registry().stages | registry().stages.unlisted).items() if kind in words]
    classes.append(type(registry().targets.find(job.target)))
    modules = [sys.modules.get(each.__module__.partition(".")[0]) for each in classes]
    files = {Path(file) for module in modules if (file := getattr(module, "__file__", None))}
    installed = {file for file in files if file.resolve() not in registry().plugin_files}
    roots = {_FRAMEWORK} | {file.parent if file.name == "__init__.py" else file for file in installed}
    return digest((sorted(map(_source_digest, roots)), _target(job)))


def digest(value: Any) -> str:
    return hashlib.sha256(repr(value).encode()).hexdigest()[:16]


@cache
def _source_digest(root: Path) -> str:
    """Kept for the life of the process, as the code that it imported is."""
    files = [file for suffix in ("py", "toml") for file in root.rglob(f"*.{suffix}")] if root.is_dir() else [root]
    if root == _FRAMEWORK:
        files = [file for file in files if file.relative_to(root).parts[0] not in _ONLY_FOR_SHOW]
    return digest(sorted(digest(file.read_bytes().splitlines()) for file in files if file.is_file()))


def _target(job: Job) -> str | bytes:
    return job.target if job.target in registry().targets else Path(job.target).read_bytes()


def _specs(scheme: Scheme) -> Iterable[StageSpec]:
    return [*scheme.stages.values(), *(spec for part in scheme.parts.values() for spec in part.stages.values())]


def scheme_content(scheme: Scheme) -> Any:
    """All that it does, without where it was written."""

    def plain(value: Any) -> Any:
        if isinstance(value, Entry):
            return (
                plain(scheme.parts[value.value])
                if isinstance(value.value, Path) and value.value in scheme.parts
                else repr(value.value)
            )
        if dataclasses.is_dataclass(value):
            return [plain(getattr(value, each.name)) for each in dataclasses.fields(value) if each.name != "place"]
        return {key: plain(each) for key, each in value.items()} if isinstance(value, Mapping) else value

    return [plain(getattr(scheme, key)) for key in ("settings", "stages", "outputs", "schedule", "target_options")]
