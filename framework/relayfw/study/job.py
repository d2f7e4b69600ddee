"""All that a worker needs to run any case of a sweep. It reads none of the user's files."""

import json
import shlex
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from relayfw.graph.scheme import Scheme
from relayfw.grid.fault import NO_FAULT
from relayfw.study.case import Case
from relayfw.study.cases import Cases


@dataclass(frozen=True)
class Entrant:
    """A scheme in a sweep."""

    name: str
    scheme: Scheme
    argument: str
    """How `relayfw run` finds it."""
    ignored: frozenset[str] = frozenset()
    """The study's settings that it does not take."""


@dataclass(frozen=True)
class Job:
    entrants: tuple[Entrant, ...]
    cases: Cases
    target: str
    settings: Mapping[str, Any]
    """The user's own, which override the study's."""
    arguments: tuple[str, ...]
    """The options of `relayfw run` that all cases share."""
    plugins: Mapping[str, bytes]
    """The content of each --plugin file, by its path."""

    def study_settings(self, entrant: Entrant, case: Case) -> dict[str, Any]:
        """Kinds come first, because a new kind drops its stage's other settings."""
        replaced = tuple(
            name.removesuffix("kind")
            for name, kind in self.settings.items()
            if name.endswith(".kind") and case.settings.get(name, kind) != kind
        )
        left_out = entrant.ignored | set(self.settings)
        names = [name for name in case.settings if name not in left_out and not name.startswith(replaced)]
        return {name: case.settings[name] for name in sorted(names, key=lambda name: not name.endswith(".kind"))}

    def repeat(self, entrant: Entrant, case: Case) -> str:
        """The `relayfw run` line for a case, quoted for a POSIX shell."""
        fault = dict(vars(case.fault)) if case.fault else {"type": NO_FAULT}
        if case.fault and case.fault.line(self.cases.network) is None:
            del fault["at"]
        flags = {"fault": fault.pop("type"), **fault, **vars(case.loading)}
        flags |= {"duration_ms": case.duration_ms, "breaker_ms": case.breaker_ms}
        words = ["relayfw", "run", entrant.argument, *self.arguments]
        for name, value in flags.items():
            if value is not None:
                words += [f"--{name.replace('_', '-')}", value if isinstance(value, str) else _number(value)]
        for name, value in case.events.model_dump(exclude_defaults=True).items():
            words += ["--event", f"{name}={toml_value(value)}"]
        for each in assignments({**self.study_settings(entrant, case), **self.settings}):
            words += ["--set", each]
        return shlex.join(words)


def assignments(settings: Mapping[str, Any]) -> list[str]:
    """As --set takes them."""
    return [f"{name}={value if _is_word(value) else toml_value(value)}" for name, value in settings.items()]


def toml_value(value: Any) -> str:
    value = value.tolist() if hasattr(value, "tolist") else value
    if isinstance(value, dict):
        return "{" + ",".join(f"{key}={toml_value(each)}" for key, each in value.items()) + "}"
    if isinstance(value, list | tuple):
        return "[" + ",".join(map(toml_value, value)) + "]"
    return json.dumps(str(value) if isinstance(value, complex) else value, ensure_ascii=False)


def _is_word(value: Any) -> bool:
    return isinstance(value, str) and value.isidentifier() and value not in ("true", "false", "inf", "nan")


def _number(value: float) -> str:
    return repr(value).removesuffix(".0")
