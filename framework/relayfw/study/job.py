"""All that a worker needs to run any case of a sweep."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from relayfw.base.shell import Shell, command_line
from relayfw.graph.scheme import Scheme
from relayfw.grid.fault import NO_FAULT
from relayfw.runtime.target import Target
from relayfw.study.case import Case
from relayfw.study.cases import Cases


@dataclass(frozen=True)
class Entrant:
    """A scheme in a sweep."""

    name: str
    scheme: Scheme
    argument: str
    """How `relayfw run` finds it."""
    target: str | Target
    """As --target takes it, where it can."""
    target_file: Path | None = None
    settings: Mapping[str, Any] = field(default_factory=dict)
    """A relay's own, which count as the user's."""
    ignored: frozenset[str] = frozenset()
    """The study's settings that it does not take."""

    @property
    def target_name(self) -> str:
        return self.target if isinstance(self.target, str) else self.target.name


@dataclass(frozen=True)
class Job:
    entrants: tuple[Entrant, ...]
    cases: Cases
    settings: Mapping[str, Any]
    """The user's own, which override the study's."""
    arguments: tuple[str, ...]
    """The options of `relayfw run` that all cases share."""
    shell: Shell

    def all_settings(self, entrant: Entrant, case: Case) -> dict[str, Any]:
        return {**self.study_settings(entrant, case), **entrant.settings, **self.settings}

    def study_settings(self, entrant: Entrant, case: Case) -> dict[str, Any]:
        """Kinds come first, because a new kind drops its stage's other settings."""
        users = {**entrant.settings, **self.settings}
        replaced = tuple(
            name.removesuffix("kind")
            for name, kind in users.items()
            if name.endswith(".kind") and case.settings.get(name, kind) != kind
        )
        left_out = entrant.ignored | set(users)
        names = [name for name in case.settings if name not in left_out and not name.startswith(replaced)]
        return {name: case.settings[name] for name in sorted(names, key=lambda name: not name.endswith(".kind"))}

    def repeat(self, entrant: Entrant, case: Case) -> str:
        """The `relayfw run` line for a case."""
        fault: dict[str, Any] = dict(vars(case.fault)) if case.fault else {"type": NO_FAULT}
        fault["arc_m"] = fault.get("arc_m") or None
        if case.fault and case.fault.line(self.cases.network) is None:
            del fault["at"]
        flags = {"fault": fault.pop("type"), **fault, **vars(case.loading)}
        flags |= {"duration_ms": case.duration_ms, "breaker_ms": case.breaker_ms}
        words = ["relayfw", "run", entrant.argument, *self.arguments]
        words += ["--target", entrant.target_name] if entrant.target != "sim" else []
        # Windows' shells do not agree on how to pass a double quote, and TOML can do without.
        quote = '"' if self.shell == "posix" else "'"
        for name, value in flags.items():
            if value is not None:
                words += [f"--{name.replace('_', '-')}", value if isinstance(value, str) else _number(value)]
        for name, value in case.events.model_dump(exclude_defaults=True).items():
            words += ["--event", f"{name}={toml_value(value, quote)}"]
        for each in assignments(self.all_settings(entrant, case), quote):
            words += ["--set", each]
        return command_line(words, self.shell)


def assignments(settings: Mapping[str, Any], quote: str = '"') -> list[str]:
    """As --set takes them."""
    return [f"{name}={value if _is_word(value) else toml_value(value, quote)}" for name, value in settings.items()]


def toml_value(value: Any, quote: str = '"') -> str:
    if isinstance(value, type):
        value = getattr(value, "kind", value.__name__)
    value = value.tolist() if hasattr(value, "tolist") else value
    if isinstance(value, dict):
        return "{" + ",".join(f"{key}={toml_value(each, quote)}" for key, each in value.items()) + "}"
    if isinstance(value, list | tuple):
        return "[" + ",".join(toml_value(each, quote) for each in value) + "]"
    value = str(value) if isinstance(value, complex | Path) else value
    if quote == "'" and isinstance(value, str) and value.isprintable() and quote not in value:
        return f"'{value}'"
    return json.dumps(value, ensure_ascii=False, default=str)


def _is_word(value: Any) -> bool:
    return isinstance(value, str) and value.isidentifier() and value not in ("true", "false", "inf", "nan")


def _number(value: float) -> str:
    return repr(value).removesuffix(".0")
