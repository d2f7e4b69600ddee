"""The schemes and relays that a sweep is given, as entrants with names of their own."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from relayfw.base.errors import InputError
from relayfw.extension.registry import registry
from relayfw.extension.shipped_files import shipped
from relayfw.graph.scheme import Scheme, SchemeLike, StageSpec, load_scheme
from relayfw.runtime.relay import Relay
from relayfw.runtime.target import Target
from relayfw.study.fingerprint import scheme_content
from relayfw.study.job import Entrant, assignments
from relayfw.study.study_file import Study

MOST_SCHEMES = 64
_LONGEST_NAME = 80


def enter(given: Sequence[SchemeLike | Relay], study: Study, target: str | None, warnings: list[str]) -> list[Entrant]:
    if not 1 <= len(given) <= MOST_SCHEMES:
        raise InputError(f"a sweep takes from 1 to {MOST_SCHEMES} schemes, not {len(given)}")
    unnamed = [_entrant(each, target) for each in given]
    optional = dict.fromkeys(name for group in study.groups.values() for name in group.optional_settings)
    entrants = []
    for source, entrant, name in zip(given, unnamed, _names(given, unnamed), strict=True):
        if not entrant.scheme.has_file:
            warnings.append(f"{name} has no file, and the lines that repeat cases need one")
        elif isinstance(source, Scheme | Relay) and not _is_as_in_its_file(entrant):
            warnings.append(f"{name} is not as in its file, and the lines that repeat cases lack the changes")
        if isinstance(entrant.target, Target):
            warnings.append(f"the lines that repeat cases need a plugin for the target {entrant.target.name}")
        if lacking := [each for each in optional if not _takes(entrant.scheme, each)]:
            warnings.append(f"{name} runs without the study's {', '.join(lacking)}, which it does not have")
        entrants.append(replace(entrant, name=name, ignored=frozenset(lacking)))
    return entrants


def argument(path: Path, known: Mapping[str, list[Path]] | None = None) -> str:
    """A shipped name, or a path that cannot be taken for one or for an option."""
    if known and known.get(path.stem) == [path]:
        return path.stem
    written = (path.relative_to(Path.cwd()) if path.is_relative_to(Path.cwd()) else path).as_posix()
    return f"./{written}" if written.startswith("-") or not path.suffix else written


def _entrant(given: SchemeLike | Relay, target: str | None) -> Entrant:
    scheme = _with_classes_of(given, given.scheme) if isinstance(given, Relay) else load_scheme(given)
    scheme = replace(scheme, working_folder=Path.cwd())
    written = argument(scheme.path, shipped("scheme")) if scheme.has_file else f"{scheme.name}.toml"
    targets = registry().targets
    own = (targets.name_of(given.target) or given.target) if isinstance(given, Relay) else "sim"
    chosen = own if target is None else target
    file = None
    if isinstance(chosen, str) and chosen not in targets:
        targets.find(chosen)
        file = Path(chosen).absolute()
        chosen = argument(file)
    settings = _settings(given) if isinstance(given, Relay) else {}
    return Entrant(scheme.name, scheme, written, chosen, file, settings)


def _with_classes_of(relay: Relay, value: Any) -> Any:
    """A scheme, or a piece of one, in which a kind that was defined again still means the class that the relay has."""
    if isinstance(value, StageSpec) and value.kind:
        return replace(value, kind=replace(value.kind, value=_as_held(relay, value.kind.value)))
    if isinstance(value, Mapping):
        return {key: _with_classes_of(relay, each) for key, each in value.items()}
    inner = {name: getattr(value, name) for name in ("stages", "parts") if hasattr(value, name)}
    return replace(value, **_with_classes_of(relay, inner)) if inner else value


def _as_held(relay: Relay, kind: object) -> object:
    held = next((type(node.stage) for node in relay.plan.graph.nodes.values() if node.kind == kind), None)
    is_old = held and not registry().is_built_in(held) and held is not registry().stages.get(str(kind))
    return held if is_old else kind


def _settings(relay: Relay) -> dict[str, Any]:
    """Those that a relay was given, as they would be written from here."""
    settings: dict[str, Any] = {}
    for name, entry in relay.scheme.assigned:
        if isinstance(entry.value, str | Path) and entry.folder / entry.value in relay.plan.graph.files:
            settings[name] = argument(entry.folder / entry.value)
        else:
            settings[name] = _as_held(relay, entry.value) if name.endswith(".kind") else entry.value
    return settings


def _names(given: Sequence[SchemeLike | Relay], entrants: Sequence[Entrant]) -> list[str]:
    """Where names clash, what differs is added: the file, then the settings and the target, then a number."""
    for k, each in enumerate(given):
        is_named = isinstance(each, str | Path) and entrants[k].scheme.has_file
        for other, entrant in zip(given[:k], entrants, strict=False):
            if other is each or (
                is_named and isinstance(other, str | Path) and entrant.argument == entrants[k].argument
            ):
                raise InputError(f'the scheme "{entrant.argument if is_named else entrant.name}" is given twice')
    names = []
    for entrant in entrants:
        rivals = [each for each in entrants if each.name == entrant.name]
        twins = [each for each in rivals if each.argument == entrant.argument]
        name = entrant.argument if len(twins) < len(rivals) and entrant.scheme.has_file else entrant.name
        words = [word for word in _described(entrant) if any(word not in _described(each) for each in twins)]
        names.append(f"{name} ({', '.join(words)})" if 0 < len(", ".join(words)) < _LONGEST_NAME else name)
    claims = Counter(names)
    return [name if claims[name] == 1 else f"{name} #{k}" for k, name in enumerate(names, 1)]


def _described(entrant: Entrant) -> list[str]:
    settings = {name: entry.value for name, entry in entrant.scheme.assigned}
    return [*assignments(settings), f"on {entrant.target_name}"]


def _is_as_in_its_file(entrant: Entrant) -> bool:
    try:
        from_file = load_scheme(entrant.scheme.path, entrant.settings)
        return bool(scheme_content(from_file) == scheme_content(entrant.scheme.with_settings(entrant.settings)))
    except InputError:
        return False


def _takes(scheme: Scheme, setting: str) -> bool:
    try:
        scheme.with_settings({setting: 0})
    except InputError:
        return False
    return True
