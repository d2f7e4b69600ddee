"""From what the user asked for to a job, with every mistake that can be found before a case is run."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from relayfw.base.errors import InputError
from relayfw.base.shell import users_shell
from relayfw.extension.registry import registry
from relayfw.extension.shipped_files import find, shipped
from relayfw.graph.scheme import SchemeLike
from relayfw.grid.network import Network
from relayfw.grid.network_file import read_network
from relayfw.runtime.relay import Relay, default_network_file
from relayfw.study.cases import Cases
from relayfw.study.constants import constants_digest
from relayfw.study.entrants import argument, enter
from relayfw.study.job import Entrant, Job
from relayfw.study.runner import Runner
from relayfw.study.study_file import Study


def prepare(
    schemes: Sequence[SchemeLike | Relay],
    network: Network | str | Path | None,
    study: Study,
    *,
    count: int | None,
    seed: int | None,
    target: str | None,
    settings: Mapping[str, Any],
    protect: str | None,
) -> tuple[Runner, list[str]]:
    """A runner whose relays have been made once, and the warnings."""
    warnings: list[str] = []
    entrants = enter(schemes, study, target, warnings)
    relays = {entrant.name: each for entrant, each in zip(entrants, schemes, strict=True) if isinstance(each, Relay)}
    for entrant in (each for each in entrants if each.name in relays):
        _refuse_if_outdated(relays[entrant.name], entrant)
    if relays and network is None:
        grid, arguments = _network_of_relays(relays, warnings)
    else:
        grid, arguments = _network(network, study, entrants, warnings)
    if protect:
        grid, arguments["--protect"] = grid.protecting(protect), protect
    if not grid.fed:
        raise InputError(f"network {grid.name} has no source, so it serves only to replay records")
    cases = Cases(study, grid, count=count, seed=seed)
    words = [word for pair in arguments.items() for word in pair]
    plugins = [word for path in registry().plugin_files for word in ("--plugin", argument(path))]
    runner = Runner(Job(tuple(entrants), cases, settings, (*words, *plugins), users_shell()))
    for entrant in entrants:
        warnings += [f"{entrant.name}: {each}" for each in _try_relays(runner, entrant) if each not in grid.warnings]
    return runner, list(dict.fromkeys([*grid.warnings, *warnings, *cases.notes]))


def _refuse_if_outdated(relay: Relay, entrant: Entrant) -> None:
    """A sweep makes its relays anew, for each case's settings and in each process."""
    held = constants_digest(relay)
    if held and constants_digest(Relay(entrant.scheme, relay.network, relay.target)) != held:
        raise InputError(
            f"the relay {entrant.name} cannot be made again as it is: a file or a constant that its stages read has "
            "changed, or setup draws random numbers with no seed; make what varies a setting"
        )


def _try_relays(runner: Runner, entrant: Entrant) -> list[str]:
    job, warnings = runner.job, []
    for case in job.cases.first_of_each_group():
        try:
            relay = runner.relay(entrant, case, job.cases.network)
        except InputError as error:
            name = error.place.source.removeprefix("--set ") if error.place else None
            if name not in job.study_settings(entrant, case):
                raise
            raise job.cases.study.error(f"scheme {entrant.name}: {error.cause}", case.group, "settings") from None
        warnings += [*relay.warnings, *relay.program().warnings]
        if any(type(each.stage) in registry().classes for each in relay.plan.graph.nodes.values()):
            warnings.append("the lines that repeat cases need its stages in a file, for --plugin")
    return warnings


def _network_of_relays(relays: Mapping[str, Relay], warnings: list[str]) -> tuple[Network, dict[str, str]]:
    (first, relay), *others = relays.items()
    network, path = relay.network, relay.network_file
    for name, other in others:
        if replace(other.network, name=network.name) != network:
            raise InputError(
                f"{first} and {name} are set for different networks or lines, and a sweep has one; "
                "sweep them apart, or give the network for both"
            )
    if path is None or not path.is_file():
        return network, _unfiled(network, warnings)
    arguments, filed = {"--network": argument(path, shipped("network"))}, read_network(path)
    if (filed.protected, filed.local_bus) != (network.protected, network.local_bus):
        arguments["--protect"] = f"{network.protected}:{network.local_bus}"
    if replace(filed, protected=network.protected, local_bus=network.local_bus) != network:
        warnings.append(f"the network {network.name} is not as in its file, which the lines that repeat cases use")
    return network, arguments


def _network(
    given: Network | str | Path | None, study: Study, entrants: Sequence[Entrant], warnings: list[str]
) -> tuple[Network, dict[str, str]]:
    """The one given, or else the study's, or else that of the first scheme that names one."""
    if isinstance(given, Network):
        return given, _unfiled(given, warnings)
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
    return read_network(path), {"--network": argument(path, shipped("network"))}


def _unfiled(network: Network, warnings: list[str]) -> dict[str, str]:
    if network.name not in shipped("network") or read_network(find("network", network.name)) != network:
        warnings.append(f"the lines that repeat cases need a file for the network {network.name}, in --network")
    return {"--network": network.name}
