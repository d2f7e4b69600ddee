"""Expanding parts, so that a scheme becomes one list of stages whose wires name each other directly."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from relayfw.base.errors import InputError, Place, unknown
from relayfw.graph.renamed_kinds import RenamedKinds
from relayfw.graph.scheme import Entry, Scheme, StageSpec, merged

TERMINAL = "terminal"
MOST_STAGES = 1000
_MOST_STEPS = 100_000

_REFERENCE = re.compile(r"\s*([\w-]+(?:\.[\w-]+)*)((?:\s*\[[^\[\]]*\])*)\s*")
_SELECTOR = re.compile(r"\s*(-?\d{1,9})?\s*(:)?\s*(-?\d{1,9})?\s*")


@dataclass(frozen=True)
class Output:
    stage: str
    port: str | None


@dataclass(frozen=True)
class Selection:
    source: Source
    selector: int | slice


@dataclass(frozen=True)
class Joined:
    sources: tuple[Source, ...]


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
        self._steps = 0
        self._expand("", scheme.stages)

    def source(self, entry: Entry, subject: str) -> Source:
        """What a wire's text refers to. `subject` starts any error message."""
        self._steps = 0
        return self._source(entry.value, entry, subject, ())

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
            if spec.use:
                changes = {key.partition(".")[2]: each for key, each in stages.items() if key.startswith(f"{name}.")}
                self._expand_part(qualified(scope, name), spec, changes)
            else:
                self.stages[qualified(scope, name)] = self.renamed_kinds.updated(qualified(scope, name), spec)

    def _expand_part(self, scope: str, spec: StageSpec, changes: Mapping[str, StageSpec]) -> None:
        assert spec.use is not None
        part = self.scheme.parts[spec.use.value]
        for what, given, known in (("setting", spec.settings, part.settings), ("input", spec.inputs, part.inputs)):
            for name, entry in given.items():
                if name not in known:
                    raise InputError(f'stage "{scope}": {unknown(what, name, known)}', entry.place)
        for name in part.inputs:
            if name not in spec.inputs:
                raise InputError(f'stage "{scope}": input {name} is not wired; add in.{name} = "signal"', spec.place)

        def scoped(entries: Mapping[str, Entry]) -> dict[str, Entry]:
            return {name: replace(entry, scope=scope) for name, entry in entries.items()}

        self.scopes[scope] = Scope(scoped(part.settings) | dict(spec.settings), spec.inputs, scoped(part.outputs))
        own = {
            name: replace(each, inputs=scoped(each.inputs), settings=scoped(each.settings))
            for name, each in part.stages.items()
        }
        self._expand(scope, merged(own, changes))

    def _source(self, value: Any, entry: Entry, subject: str, through: tuple[Place, ...]) -> Source:
        def refuse(cause: str) -> InputError:
            return InputError(f"{subject}: {cause}", entry.place)

        self._steps += 1
        if self._steps > _MOST_STEPS or len(through) > 100:
            raise refuse("the wire goes round through parts without reaching a stage, or is too wide")
        if isinstance(value, bool | int | float):
            return value
        if isinstance(value, list) and value:
            return Joined(tuple(self._source(each, entry, subject, (*through, entry.place)) for each in value))
        written = _REFERENCE.fullmatch(value) if isinstance(value, str) else None
        if written is None:
            raise refuse(f'{value!r:.60} is not a signal; write "stage", "stage.port", "stage[0:3]" or a list of them')
        try:
            found = self._look_up(entry.scope, written[1].split("."))
        except LookupError as error:
            raise refuse(error.args[0]) from None
        source = (
            found if isinstance(found, Output) else self._source(found.value, found, subject, (*through, entry.place))
        )
        for text in re.findall(r"\[(.*?)\]", written[2], re.DOTALL)[:100]:
            selector = _SELECTOR.fullmatch(text)
            if selector is None or not (selector[2] or (selector[1] and not selector[3])):
                raise refuse(f"[{text}] is not an index such as [0], or a range such as [0:3]")
            first, last = (int(each) if each else None for each in (selector[1], selector[3]))
            source = Selection(source, slice(first, last) if selector[2] or first is None else first)
        return source

    def _look_up(self, scope: str, names: list[str]) -> Output | Entry:
        name, rest = names[0], ".".join(names[1:])
        here = self.scopes[scope]
        if name == "input" and scope:
            if rest not in here.inputs:
                raise LookupError(unknown("input of the part", rest, here.inputs))
            return here.inputs[rest]
        if name == TERMINAL:
            return Output(TERMINAL, rest or "vi")
        if name not in here.members:
            raise LookupError(unknown("stage", name, [*here.members, TERMINAL]))
        member = qualified(scope, name)
        if member in self.stages:
            return Output(member, self.renamed_kinds.output(member, rest or None))
        part = self.scopes[member]
        if rest in part.outputs or (not rest and len(part.outputs) == 1):
            return part.outputs[rest or next(iter(part.outputs))]
        if rest and names[1] in part.members:
            return self._look_up(member, names[1:])
        if not rest:
            raise LookupError(f'"{name}" has several outputs; write {name}.PORT with one of {", ".join(part.outputs)}')
        raise LookupError(unknown(f'output of "{name}"', rest, [*part.outputs, *part.members]))
