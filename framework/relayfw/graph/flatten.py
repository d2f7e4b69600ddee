"""Expanding parts, so that a scheme becomes one list of stages whose wires name each other directly."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from difflib import get_close_matches
from itertools import count
from typing import Any, Self

from relayfw.base.errors import InputError, Place, unknown
from relayfw.base.waveforms import CHANNELS
from relayfw.extension.registry import registry
from relayfw.graph.renamed_kinds import RenamedKinds
from relayfw.graph.scheme import Entry, Scheme, StageSpec, merged

TERMINAL = "terminal"
CLOSED = f"{TERMINAL}.closed"
"""The stage that samples the breaker's contacts, which only a scheme that reads them has."""
_TERMINAL_NAMES = ("vi", "v", "i", "bus_v", "parallel_3i0", "closed", *CHANNELS)
MOST_STAGES = 1000
_MOST_STEPS = 100_000

REFERENCE = re.compile(r"\s*([\w-]+(?:\.[\w-]+)*)((?:\s*\[[^\[\]]*\](?:\.\w+)*)*)\s*")
_INDEXES = re.compile(r"\s*(-?\d{1,9})?\s*(:)?\s*(-?\d{1,9})?\s*")
_LABELS = re.compile(r"\s*(\d*[^\W\d][\w.]*)?\s*(:)?\s*(\d*[^\W\d][\w.]*)?\s*")


class Lowered(str):
    """A wire or an equation as it was written, with the plain wire that now stands for it."""

    wire: Any

    def __new__(cls, written: str, wire: Any) -> Self:
        self = super().__new__(cls, written)
        self.wire = wire
        return self


@dataclass(frozen=True)
class Output:
    stage: str
    port: str | None


Selector = int | str | slice
"""An index or a label, or a range of either."""


@dataclass(frozen=True)
class Selection:
    source: Source
    selector: Selector | tuple[Selector, ...]


@dataclass(frozen=True)
class Joined:
    sources: tuple[Source, ...]
    names: tuple[str, ...] = ()
    """If it was written as a table."""


Source = Output | Selection | Joined | bool | int | float


@dataclass
class Scope:
    """The names that the scheme, or one use of a part, can see."""

    settings: dict[str, Entry]
    inputs: Mapping[str, Entry] = field(default_factory=dict)
    outputs: Mapping[str, Entry] = field(default_factory=dict)
    members: list[str] = field(default_factory=list)


def qualified(scope: str, name: str) -> str:
    return f"{scope}.{name}" if scope else name


def stages_read(source: Source) -> Iterator[str]:
    if isinstance(source, Output):
        yield source.stage
    elif isinstance(source, Selection):
        yield from stages_read(source.source)
    elif isinstance(source, Joined):
        for each in source.sources:
            yield from stages_read(each)


class FlatScheme:
    def __init__(self, scheme: Scheme) -> None:
        self.scheme = scheme
        self.stages: dict[str, StageSpec] = {}
        self.scopes = {"": Scope(dict(scheme.settings))}
        self.renamed_kinds = RenamedKinds()
        self.scopes[""].outputs = {key: each for key, each in scheme.outputs.items() if key != "report_after_ms"}
        self.elements = {name: entry for name, entry in scheme.elements.items() if entry.value is not False}
        self.aliases: dict[str, Entry] = {}
        """The equations that are only wires."""
        self.helpers: dict[str, str] = {}
        """The stages that were made for pieces of equations, each with the name that it serves."""
        self._equations: set[str] = set()
        self._steps = 0
        self._expand("", scheme.stages)

    def source(self, entry: Entry, subject: str) -> Source:
        """What a wire's text refers to. `subject` starts any error message."""
        self._steps = 0
        return self._source(entry.value, entry, subject, ())

    def add_helper(self, wanted: str, place: Place) -> str:
        """Reserve this name, or the nearest that is free."""
        if len(self.stages) + len(self.scopes) > MOST_STAGES:
            raise InputError(f"a scheme may have {MOST_STAGES} stages at most", place)
        taken = {*self.stages, *self.scopes, *self.aliases, *self.helpers}
        name = next(each for k in count(1) if (each := f"{wanted}{k if k > 1 else ''}") not in taken)
        self.helpers[name] = self._owner(name)[0]
        return name

    def title(self, name: str) -> str:
        """How an error speaks of a stage, an equation, or a place where an equation stands."""
        owner, rest = self._owner(name)
        if owner in ("output", "elements") and owner not in self.scopes[""].members:
            return f"{owner.removesuffix('s')} {rest[0]}"
        if owner in self._equations:
            return f'equation "{owner}"'
        port = {"in": "input", "output": "output"}.get(rest[0]) if len(rest) > 1 else None
        return f'stage "{owner}": {port} {rest[1]}' if port else f'stage "{owner}"'

    def _owner(self, name: str) -> tuple[str, list[str]]:
        """The stage, equation or part that a name begins with, and the rest of it."""
        owner, *rest = name.split(".")
        while rest and owner in self.scopes and rest[0] in self.scopes[owner].members:
            owner = f"{owner}.{rest.pop(0)}"
        return owner, rest

    def _expand(self, scope: str, stages: Mapping[str, StageSpec]) -> None:
        for name, spec in stages.items():
            outer, _, inner = name.partition(".")
            if inner and not (outer in stages and stages[outer].use):
                parts = [each for each in stages if stages[each].use]
                cause = (
                    f'"{outer}" is one stage, with nothing inside' if outer in stages else unknown("part", outer, parts)
                )
                raise InputError(f'"{qualified(scope, name)}": {cause}', spec.place)
            if inner:
                continue
            self.scopes[scope].members.append(name)
            if len(self.stages) + len(self.scopes) > MOST_STAGES:
                raise InputError(f"a scheme may have {MOST_STAGES} stages at most", spec.place)
            if spec.equation and not spec.kind:
                self._equations.add(qualified(scope, name))
            if spec.use:
                changes = {key.partition(".")[2]: each for key, each in stages.items() if key.startswith(f"{name}.")}
                self._expand_part(qualified(scope, name), spec, changes)
            else:
                self.stages[qualified(scope, name)] = self.renamed_kinds.updated(qualified(scope, name), spec)

    def _expand_part(self, scope: str, spec: StageSpec, changes: Mapping[str, StageSpec]) -> None:
        assert spec.use is not None
        part = self.scheme.parts[spec.use.value]
        equations = {
            name: StageSpec(entry.place, equation=entry)
            for name, entry in spec.settings.items()
            if name in part.stages and name not in part.settings and isinstance(entry.value, str | bool | list)
        }
        settings = {name: entry for name, entry in spec.settings.items() if name not in equations}
        for what, given, known in (("setting", settings, part.settings), ("input", spec.inputs, part.inputs)):
            for name, entry in given.items():
                if name not in known:
                    raise InputError(f'stage "{scope}": {unknown(what, name, known)}', entry.place)
        for name in part.inputs:
            if name not in spec.inputs:
                raise InputError(f'stage "{scope}": input {name} is not wired; add in.{name} = "signal"', spec.place)

        def scoped(entries: Mapping[str, Entry]) -> dict[str, Entry]:
            return {name: replace(entry, scope=scope) for name, entry in entries.items()}

        def in_part(change: StageSpec) -> StageSpec:
            """An equation that is put inside a part is written in the part's names."""
            if not change.equation:
                return change
            old = change.equation.replaces
            old = in_part(old) if isinstance(old, StageSpec) else old
            return replace(change, equation=replace(change.equation, scope=scope, replaces=old))

        values = scoped(part.settings)
        for name, entry in settings.items():
            values[name] = replace(entry, declared=replace(values[name].declared, keeps_value=False))
        self.scopes[scope] = Scope(values, spec.inputs, scoped(part.outputs))
        for name, entry in scoped(part.elements).items():
            # The scheme's own entry of that name replaces or drops it, and a second part's is told apart.
            shown = f"{scope} {name}" if name in self.elements and self.elements[name].scope else name
            if shown not in self.scheme.elements:
                self.elements[shown] = entry
        stages = {
            name: replace(in_part(each), inputs=scoped(each.inputs), settings=scoped(each.settings))
            for name, each in part.stages.items()
        }
        for each in (changes, equations):
            stages = merged(stages, {name: in_part(change) for name, change in each.items()})
        self._expand(scope, stages)

    def _source(self, value: Any, entry: Entry, subject: str, through: tuple[Place, ...]) -> Source:
        def refuse(cause: str) -> InputError:
            return InputError(f"{subject}: {cause}", entry.place)

        self._steps += 1
        if self._steps > _MOST_STEPS or len(through) > 100:
            raise refuse("the wire goes round through parts or other names without reaching a stage, or is too wide")
        if isinstance(value, Lowered):
            value = value.wire
        if isinstance(value, bool | int | float):
            return value
        if isinstance(value, list) and value:
            return Joined(tuple(self._source(each, entry, subject, (*through, entry.place)) for each in value))
        if isinstance(value, dict) and value:
            if odd := [key for key in value if not key.isidentifier()]:
                raise refuse(f'"{odd[0]}" cannot name a piece of a wire; use a word of letters, digits and _')
            pieces = (self._source(each, entry, subject, (*through, entry.place)) for each in value.values())
            return Joined(tuple(pieces), tuple(value))
        written = REFERENCE.fullmatch(value) if isinstance(value, str) else None
        if written is None:
            raise refuse(f'{value!r:.60} is not a signal; write "stage", "stage.port", "stage[0:3]" or a list of them')
        try:
            found, labels = self._look_up(entry.scope, written[1].split("."))
            steps = re.findall(r"\[(.*?)\]|\.(\w+)", written[2], re.DOTALL)[:100]
            selectors = [*labels, *(label or _selector(text) for text, label in steps)]
        except LookupError as error:
            raise refuse(error.args[0]) from None
        source = (
            found if isinstance(found, Output) else self._source(found.value, found, subject, (*through, entry.place))
        )
        for selector in selectors:
            if isinstance(source, Output) and source.port is None and isinstance(selector, str):
                source = Output(source.stage, selector)
            else:
                source = Selection(source, selector)
        return source

    def _look_up(self, scope: str, names: list[str]) -> tuple[Output | Entry, list[str]]:
        """What the first names refer to, and the rest, which are labels."""
        name, *rest = names
        here, member = self.scopes[scope], qualified(scope, name)
        for length in range(len(names), 1, -1):
            if (helper := qualified(scope, ".".join(names[:length]))) in self.helpers:
                return self._signal(helper, names[length:])
        if name == "input" and scope:
            if not rest or rest[0] not in here.inputs:
                raise LookupError(unknown("input of the part", ".".join(rest), here.inputs))
            return here.inputs[rest[0]], rest[1:]
        if name == TERMINAL:
            if ".".join(names[:2]) == CLOSED:
                if CLOSED not in self.stages:
                    raise LookupError(f"the scheme does not read {CLOSED}, so the relay does not have it")
                return Output(CLOSED, None), rest[1:]
            # Only the stage that samples them reads the contacts, so they are not offered.
            if rest and rest[0] not in (*_TERMINAL_NAMES, "contacts"):
                raise LookupError(unknown(f'output or element of "{TERMINAL}"', rest[0], _TERMINAL_NAMES))
            return Output(TERMINAL, rest[0] if rest else "vi"), rest[1:]
        if name not in here.members:
            if name in here.inputs:
                raise LookupError(f"{name} is an input of the part, so write input.{name}")
            raise LookupError(unknown("stage", name, [*here.members, TERMINAL]))
        if member not in self.scopes:
            return self._signal(member, rest)
        part = self.scopes[member]
        # Where an output and a stage share a name, a port after it is the stage's, and a label is the output's.
        reaches_in = len(rest) > 1 and self._has_port(f"{member}.{rest[0]}", rest[1])
        if rest and rest[0] in part.outputs and not reaches_in:
            return part.outputs[rest[0]], rest[1:]
        if rest and rest[0] in part.members:
            return self._look_up(member, rest)
        # A word that is nearly one of the part's names is taken for a misspelling, and any other for a label.
        if len(part.outputs) == 1 and not (rest and get_close_matches(rest[0], [*part.outputs, *part.members])):
            return next(iter(part.outputs.values())), rest
        if not rest:
            raise LookupError(f'"{name}" has several outputs; write {name}.PORT with one of {", ".join(part.outputs)}')
        raise LookupError(unknown(f'output of "{name}"', ".".join(rest), [*part.outputs, *part.members]))

    def _has_port(self, name: str, port: str) -> bool:
        if name in self.scopes:
            return port in (*self.scopes[name].outputs, *self.scopes[name].members)
        kind = self.stages[name].kind if name in self.stages else None
        with suppress(InputError):
            found: Any = kind and (kind.value if isinstance(kind.value, type) else registry().stages.find(kind.value))
            return bool(found and port in found.interface().outputs) or f"{name}.{port}" in self.helpers
        return True

    def _signal(self, name: str, rest: list[str]) -> tuple[Output | Entry, list[str]]:
        if name in self.aliases:
            return self.aliases[name], rest
        return Output(name, self.renamed_kinds.output(name, rest[0] if rest else None)), rest[1:]


def _selector(text: str) -> Selector | tuple[Selector, ...]:
    """What stands between square brackets."""
    if "," in text:
        return tuple(_one_selector(each) for each in text.split(","))
    return _one_selector(text)


def _one_selector(text: str) -> Selector:
    for pattern, convert in ((_INDEXES, int), (_LABELS, str)):
        if (found := pattern.fullmatch(re.sub("[\"']", "", text))) and (found[2] or (found[1] and not found[3])):
            first, last = (convert(each) if each else None for each in (found[1], found[3]))
            return slice(first, last) if found[2] or first is None else first
    raise LookupError(f"[{text}] is not an index such as [0], or a range such as [0:3] or [IA:IC]")
