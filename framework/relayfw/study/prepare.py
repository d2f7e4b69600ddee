"""From what the user asked for to a job, with every mistake that can be found before a case is run."""

from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from relayfw.base.errors import InputError
from relayfw.extension.registry import registry
from relayfw.extension.shipped_files import find, shipped
from relayfw.graph.scheme import Scheme, SchemeLike, load_scheme
from relayfw.grid.network import Network
from relayfw.grid.network_file import read_network
from relayfw.runtime.relay import default_network_file
from relayfw.study.cases import Cases
from relayfw.study.fingerprint import scheme_content
from relayfw.study.job import Entrant, Job
from relayfw.study.runner import Runner
from relayfw.study.study_file import Study

MOST_SCHEMES = 64


def prepare(
    schemes: Sequence[SchemeLike],
    network: Network | str | Path | None,
    study: Study,
    *,
    count: int | None,
    seed: int | None,
    target: str,
    settings: Mapping[str, Any],
    protect: str | None,
) -> tuple[Runner, list[str]]:
    """A runner whose relays have been made once, and the warnings."""
    if not 1 <= len(schemes) <= MOST_SCHEMES:
        raise InputError(f"a sweep takes from 1 to {MOST_SCHEMES} schemes, not {len(schemes)}")
    warnings: list[str] = []
    entrants = _entrants(schemes, study, warnings)
    grid, network_argument = _network(network, study, entrants, warnings)
    grid = grid.protecting(protect) if protect else grid
    if not grid.sources:
        raise InputError(f"network {grid.name} has no source, so it serves only to replay records")
    cases = Cases(study, grid, count=count, seed=seed)
    arguments = ["--network", network_argument, *(["--protect", protect] if protect else [])]
    arguments += ["--target", target] if target != "sim" else []
    plugins = {str(path): path.read_bytes() for path in registry().plugin_files}
    arguments += [word for path in plugins for word in ("--plugin", _argument(Path(path)))]
    runner = Runner(Job(entrants, cases, target, settings, tuple(arguments), plugins))
    for entrant in entrants:
        warnings += [f"{entrant.name}: {each}" for each in _try_relays(runner, entrant)]
    return runner, list(dict.fromkeys([*warnings, *cases.notes]))


def _try_relays(runner: Runner, entrant: Entrant) -> list[str]:
    job, warnings = runner.job, []
    for case in job.cases.first_of_each_group():
        varied = job.study_settings(entrant, case)
        try:
            relay = runner.relays[entrant.name].get({**varied, **job.settings}, job.cases.network)
        except InputError as error:
            name = error.place.source.removeprefix("--set ") if error.place else None
            if name not in varied:
                raise
            raise job.cases.study.error(f"scheme {entrant.name}: {error.cause}", case.group, "settings") from None
        warnings += [*relay.warnings, *relay.program().warnings]
    return warnings


def _entrants(schemes: Sequence[SchemeLike], study: Study, warnings: list[str]) -> tuple[Entrant, ...]:
    loaded = [load_scheme(each) for each in schemes]
    claims = Counter(scheme.name for scheme in loaded)
    optional = dict.fromkeys(name for group in study.groups.values() for name in group.optional_settings)
    entrants: dict[str, Entrant] = {}
    for given, scheme in zip(schemes, loaded, strict=True):
        argument = _argument(scheme.path, shipped("scheme"))
        name = scheme.name if claims[scheme.name] == 1 else argument
        if name in entrants:
            raise InputError(f'the scheme "{name}" is given twice')
        if (isinstance(given, Scheme) or not scheme.has_file) and not _is_as_in_its_file(scheme):
            warnings.append(f"{name} is not as in its file, and the lines that repeat cases lack the changes")
        if lacking := [each for each in optional if not _takes(scheme, each)]:
            warnings.append(f"{name} runs without the study's {', '.join(lacking)}, which it does not have")
        entrants[name] = Entrant(name, scheme, argument, frozenset(lacking))
    return tuple(entrants.values())


def _is_as_in_its_file(scheme: Scheme) -> bool:
    try:
        return bool(scheme_content(load_scheme(scheme.path)) == scheme_content(scheme))
    except InputError:
        return False


def _takes(scheme: Scheme, setting: str) -> bool:
    try:
        scheme.with_settings({setting: 0})
    except InputError:
        return False
    return True


def _network(
    given: Network | str | Path | None, study: Study, entrants: Sequence[Entrant], warnings: list[str]
) -> tuple[Network, str]:
    """The one given, or else the study's, or else that of the first scheme that names one."""
    if isinstance(given, Network):
        if given.name not in shipped("network") or read_network(find("network", given.name)) != given:
            warnings.append(f"the lines that repeat cases need a file for the network {given.name}, in --network")
        return given, given.name
    if given is not None:
        path = find("network", given)
    elif study.header.network is not None:
        place = study.file.place("study", "network")
        path = find("network", study.header.network, named_in=study.file.path, place=place)
    else:
        named = [each for each in entrants if each.scheme.network] or [entrants[0]]
        path, *others = (default_network_file(each.scheme) for each in named)
        if any(not other.samefile(path) for other in others):
            warnings.append(f"the schemes name different networks; all run on {path.stem}, which is {named[0].name}'s")
    return read_network(path), _argument(path, shipped("network"))


def _argument(path: Path, known: Mapping[str, list[Path]] | None = None) -> str:
    """A shipped name, or a path that cannot be taken for one or for an option."""
    if known and known.get(path.stem) == [path]:
        return path.stem
    written = (path.relative_to(Path.cwd()) if path.is_relative_to(Path.cwd()) else path).as_posix()
    return f"./{written}" if written.startswith("-") or not path.suffix else written
