"""Digests of everything that decides a sweep's rows, so that rows of different sweeps are never mixed."""

import dataclasses
import hashlib
import re
import sys
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Any

from relayfw.extension.registry import registry
from relayfw.graph.scheme import Entry, Scheme
from relayfw.study.content import content_digest
from relayfw.study.job import Job, toml_value

_FRAMEWORK = Path(__file__).parents[1]
_ONLY_FOR_SHOW = ("cli", "report", "authoring")
_WHERE_WRITTEN = ("name", "description", "doc", "path", "place", "warnings", "parts", "working_folder", "file_copies")


def fingerprint(job: Job, constants: Mapping[str, list[str]]) -> dict[str, str]:
    """By what a user would call each part. Comments, descriptions and the files' folders do not count."""
    cases = job.cases
    parts: dict[str, Any] = {
        "list of schemes": [each.name for each in job.entrants],
        **{f'scheme "{each.name}"': scheme_content(each.scheme) for each in job.entrants},
        "network": dataclasses.replace(cases.network, name=""),
        "study": cases.study.groups,
        "seed": cases.seed,
        "number of cases": (cases.sizes, cases.axes),
        "settings": {name: toml_value(value) for name, value in job.settings.items()},
        "target": _targets(job),
        "plugin files": list(registry().plugin_sources.values()),
    }
    parts["installed code"] = code_digest(job)
    parts |= {f'constant or code in the stages of "{name}"': digests for name, digests in constants.items()}
    return {name: digest(value) for name, value in parts.items()}


def code_digest(job: Job) -> str:
    """Of the framework, and of each installed package whose stages or targets the job may use."""
    plugins, kinds = registry(), kinds_named(job)
    classes = [stage for kind, stage in (plugins.stages | plugins.stages.unlisted).items() if kind in kinds]
    targets = [str(each.target_file) if each.target_file else each.target for each in job.entrants]
    classes += [type(plugins.targets.find(each) if isinstance(each, str) else each) for each in targets]
    packages = {each.__module__.partition(".")[0] for each in classes} & set(plugins.packages)
    files = {Path(file) for name in packages if (file := getattr(sys.modules.get(name), "__file__", None))}
    roots = {_FRAMEWORK} | {file.parent if file.name == "__init__.py" else file for file in files}
    return digest(sorted(map(_source_digest, roots)))


def kinds_named(job: Job) -> set[str]:
    """The kinds that the job's stages may have."""
    values = [*job.settings.values()]
    values += [each for axes in job.cases.axes.values() for choices in axes.values() for each in choices]
    # An equation or a wire may call a kind, so any word of a scheme may be one.
    text = repr([*(scheme_content(each.scheme) for each in job.entrants), *map(toml_value, values)])
    text = re.sub(r"\\+[nt]", " ", text)
    return {
        kind for kind in (*registry().stages, *registry().stages.unlisted) if re.search(rf"\b{re.escape(kind)}\b", text)
    }


def digest(value: Any) -> str:
    return hashlib.sha256(repr(value).encode()).hexdigest()[:16]


@cache
def _source_digest(root: Path) -> str:
    """Kept for the life of the process, as the code that it imported is."""
    files = [file for suffix in ("py", "toml") for file in root.rglob(f"*.{suffix}")] if root.is_dir() else [root]
    if root == _FRAMEWORK:
        files = [file for file in files if file.relative_to(root).parts[0] not in _ONLY_FOR_SHOW]
    return digest(sorted(digest(file.read_bytes().splitlines()) for file in files if file.is_file()))


def _targets(job: Job) -> list[str]:
    return [content_digest(each.target_file or each.target) for each in job.entrants]


def scheme_content(scheme: Scheme) -> Any:
    """All that it does, without where it was written."""

    def plain(value: Any) -> Any:
        if isinstance(value, Entry):
            is_part = isinstance(value.value, Path) and value.value in scheme.parts
            written = plain(scheme.parts[value.value]) if is_part else toml_value(value.value)
            return written, plain(value.declared), plain(value.replaces)
        if dataclasses.is_dataclass(value):
            names = [
                each.name for each in dataclasses.fields(value) if each.compare and each.name not in _WHERE_WRITTEN
            ]
            return {name: plain(getattr(value, name)) for name in names}
        if isinstance(value, list | tuple):
            return list(map(plain, value))
        return {key: plain(each) for key, each in value.items()} if isinstance(value, Mapping) else value

    return {key: each for key, each in plain(scheme).items() if key not in ("network", "fault")}
