"""Turning a scheme's equations into stages and plain wires.

A call of a stage's kind, such as `timer(...)`, becomes a stage of that kind. What lies between such calls becomes one
generated stage. From here on the graph treats both as it treats a stage table.
"""

from __future__ import annotations

import ast
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

from relayfw.base.errors import InputError
from relayfw.graph.flatten import CLOSED, TERMINAL, FlatScheme, Lowered, qualified
from relayfw.graph.language import memory, terms
from relayfw.graph.language.calls import called
from relayfw.graph.language.equation import port_name, untyped
from relayfw.graph.language.names import Names, calls_a_stage, root_of, stem_of
from relayfw.graph.language.syntax import ExpressionError, shown, tied
from relayfw.graph.scheme import INHERITED, Entry, Scheme, StageSpec
from relayfw.graph.settings import stage_class
from relayfw.graph.terminal import BinaryInput

OWN = "own"


def lowered(scheme: Scheme) -> FlatScheme:
    """The scheme with its parts expanded, and with no equation left."""
    flat = FlatScheme(scheme)
    _Lowering(flat).run()
    return flat


class _Lowering:
    def __init__(self, flat: FlatScheme) -> None:
        self._flat = flat
        self._names = Names(flat)
        self._unwired: list[str] = []
        self._own_copies: dict[str, Entry] = {}

    def run(self) -> None:
        flat = self._flat
        # A call's settings may be read by other equations, so all calls are known before any of those is looked at.
        equations = [name for name, spec in list(flat.stages.items()) if spec.equation and not self._define_call(name)]
        self._unwired = [name for name in flat.stages if name not in equations]
        for name in equations:
            self._define(name)
        for name, scope in flat.scopes.items():
            scope.inputs = self._table(f"{name}.in", scope.inputs)
            scope.outputs = self._table(qualified(name, "output"), scope.outputs)
        self._wire_stages()
        for name, entry in list(flat.elements.items()):
            self._element(name, entry)

    def _table(self, name: str, entries: Mapping[str, Entry]) -> dict[str, Entry]:
        return {key: self._wire(f"{name}.{_word(key)}", entry) for key, entry in entries.items()}

    def _wire_stages(self) -> None:
        flat = self._flat
        while self._unwired:
            name = self._unwired.pop(0)
            inputs = self._table(f"{name}.in", flat.stages[name].inputs)
            flat.stages[name] = replace(flat.stages[name], inputs=inputs)
        while self._own_copies:
            self._add_own_copy(*self._own_copies.popitem())

    def _element(self, name: str, entry: Entry) -> None:
        flat = self._flat
        before = dict(flat.stages), dict(flat.aliases), dict(flat.helpers)
        try:
            flat.elements[name] = self._wire(f"elements.{_word(name)}", entry)
            self._wire_stages()
            for added in flat.stages.keys() - before[0].keys():
                for each in flat.stages[added].inputs.values():
                    flat.source(each, f"element {name}")
        except InputError:
            if not flat.scheme.inherits(entry):
                raise
            flat.stages, flat.aliases, flat.helpers = before
            self._unwired.clear()
            del flat.elements[name]

    def _define_call(self, name: str) -> bool:
        """Make a stage of an equation that is one call, whose settings and inputs can then be changed."""
        spec = self._flat.stages[name]
        assert spec.equation
        entry, changes = spec.equation, replace(spec, equation=None)
        is_call = False
        if isinstance(entry.value, str) and "(" in entry.value:
            with self._blamed(name, entry):
                text = self._inheriting(name, entry, entry.value)
                tree = self._names.parse(text)
                if is_call := isinstance(tree, ast.Call) and calls_a_stage(tree):
                    changes = called(tree, entry, self._flat).changed_by(changes)
        if is_call or spec.kind:
            self._flat.stages[name] = self._flat.renamed_kinds.updated(name, changes) if is_call else changes
        elif changed := [*spec.inputs.values(), *spec.settings.values()]:
            cause = f'"{name}" is an equation ({entry.place}), with no inputs or settings; give it anew in [logic]'
            raise InputError(cause, changed[0].place)
        return is_call or bool(spec.kind)

    def _define(self, name: str) -> None:
        """An equation that is not one call: a generated stage, or only another name for a wire."""
        entry = self._flat.stages.pop(name).equation
        assert entry
        # Whatever takes the name next is this equation itself, and no helper.
        wired = self._wire(name, entry, is_named=True)
        if name not in self._flat.stages:
            self._flat.aliases[name] = wired

    def _wire(self, name: str, entry: Entry, *, is_named: bool = False) -> Entry:
        """The entry as a plain wire. The stages that it needs are named after the place where it stands."""
        with self._blamed(name, entry):
            value = self._value(name, entry, entry.value, is_named)
        return entry if value is entry.value else replace(entry, value=value)

    def _value(self, name: str, entry: Entry, value: Any, is_named: bool = False) -> Any:
        if isinstance(value, list):
            return [self._value(f"{name}.item", entry, each) for each in value]
        if isinstance(value, dict):
            return {key: self._value(f"{name}.{_word(key)}", entry, each) for key, each in value.items()}
        if not isinstance(value, str) or isinstance(value, Lowered):
            return value
        text = self._inheriting(name, entry, value)
        if self._names.is_plain(entry.scope, text):
            wire = self._noted(shown(text), entry)
            return value if wire == value else Lowered(shown(value), wire)
        return Lowered(shown(value), self._expression(name, entry, self._names.parse(text), is_named))

    def _expression(self, name: str, entry: Entry, tree: ast.expr, is_named: bool = False) -> Any:
        """A wire that carries the expression's value."""
        match tree:
            case ast.Constant(bool() | int() | float() as value):
                return value
            case ast.Name("true" | "false" as word) if not self._names.is_signal(entry.scope, word):
                return word == "true"
            case ast.List(items) if items and all(self._names.is_wire(entry.scope, each) for each in items):
                return [self._expression(f"{name}.item", entry, each) for each in items]
            case ast.Call() if calls_a_stage(tree):
                return self._add(name, entry, called(tree, entry, self._flat), is_named=False)
            case ast.Attribute() | ast.Subscript() | ast.Name() if self._names.is_wire(entry.scope, tree):
                root = root_of(tree)
                if isinstance(root, ast.Name):
                    return self._noted(shown(tree), entry)
                stage = self._expression(f"{name}.{stem_of(root)}", entry, root)
                if not isinstance(stage, str):
                    raise ExpressionError(f"give {shown(root):.60} a name in [logic] before choosing from it")
                return stage + _selectors(tree)
        return self._add(name, entry, self._formula(name, entry, tree), is_named=is_named)

    def _formula(self, name: str, entry: Entry, tree: ast.expr) -> StageSpec:
        """A generated stage, with an input for each signal in the expression."""
        signals: list[ast.expr] = []
        constants: set[ast.expr] = set()
        self._names.sort(entry.scope, tree, signals, constants)
        ports: dict[str, str] = {}
        inputs: dict[str, Entry] = {}
        for node in signals:
            if (text := shown(node)) not in ports:
                ports[text] = port_name(text if isinstance(root_of(node), ast.Name) else stem_of(root_of(node)), inputs)
                inner = f"{name}.{stem_of(node)}" if isinstance(node, ast.Call) else name
                inputs[ports[text]] = replace(entry, value=Lowered(text, self._expression(inner, entry, node)))
        formula = terms.Formula(tree, {node: ports[shown(node)] for node in signals}, frozenset(constants))
        return StageSpec(entry.place, replace(entry, value=untyped(formula)), inputs=inputs)

    def _add(self, name: str, entry: Entry, spec: StageSpec, *, is_named: bool) -> str:
        """Gives the new stage's name as a wire in the entry would write it."""
        if not is_named:
            name = self._flat.add_helper(name, entry.place)
        self._flat.stages[name] = self._flat.renamed_kinds.updated(name, spec)
        self._unwired.append(name)
        return _relative(name, entry.scope)

    def _inheriting(self, name: str, entry: Entry, text: str) -> str:
        """The text, with the word for what the entry replaced made the name of a signal."""
        old, here = entry.replaces, self._flat.scopes[entry.scope]
        if old is None or INHERITED in (*here.members, *here.settings):
            return text
        flat, kept = self._flat, f"{name.removesuffix('.item')}.{INHERITED}"
        if isinstance(old, StageSpec) and old.use:
            raise ExpressionError(
                f"a part cannot be {INHERITED}; give the equation another name, or replace one in the part"
            )
        if kept not in flat.helpers:
            flat.add_helper(kept, entry.place)
            flat.stages[kept] = old if isinstance(old, StageSpec) else StageSpec(old.place, equation=old)
            if flat.stages[kept].equation and not self._define_call(kept):
                self._define(kept)
            else:
                self._unwired.append(kept)
        return re.sub(rf"(?<![\w.]){INHERITED}\b", _relative(kept, entry.scope), text)

    def _noted(self, text: str, entry: Entry) -> str:
        """A plain wire. If it reads a channel's own copy, that is made once the channel is wired."""
        if re.match(rf"\s*{re.escape(CLOSED)}(?![\w-])", text) and CLOSED not in self._flat.stages:
            contacts = Entry(f"{TERMINAL}.contacts", entry.place)
            self._flat.stages[CLOSED] = StageSpec(entry.place, Entry(BinaryInput, entry.place), inputs={"x": contacts})
        if found := re.match(rf"\s*([\w.-]+?)\.{OWN}(?![\w-])", text):
            self._own_copies[qualified(entry.scope, found[1])] = replace(entry, value=found[1])
        return text

    def _add_own_copy(self, name: str, entry: Entry) -> None:
        flat = self._flat
        if name not in flat.stages or f"{name}.{OWN}" in flat.stages or stage_class(flat, name).role != "channel":
            return
        channel, interface = flat.stages[name], stage_class(flat, name).interface()
        sent = channel.inputs.get(next(iter(interface.inputs)))
        if OWN in interface.outputs or sent is None:
            return
        if "delay_ms" not in interface.settings:
            raise InputError(f'the channel "{name}" has no setting delay_ms, from which {OWN} is made', entry.place)
        scope, _, member = name.rpartition(".")
        delay = Entry(tied(f"{member}.delay_ms", [member]), channel.place, scope=scope)
        kind = Entry(memory.OwnCopy, channel.place)
        spec = StageSpec(channel.place, kind, inputs={"x": sent}, settings={"delay_ms": delay})
        flat.stages[flat.add_helper(f"{name}.{OWN}", entry.place)] = spec

    @contextmanager
    def _blamed(self, name: str, entry: Entry) -> Iterator[None]:
        try:
            yield
        except ExpressionError as error:
            raise InputError(f"{self._flat.title(name)}: {error}", entry.place) from None
        except RecursionError:
            raise InputError(f"{self._flat.title(name)} is nested too deeply", entry.place) from None


def _selectors(node: ast.expr) -> str:
    """What follows its root."""
    if isinstance(node, ast.Subscript):
        return f"{_selectors(node.value)}[{shown(node.slice).strip('()')}]"
    return f"{_selectors(node.value)}.{node.attr}" if isinstance(node, ast.Attribute) else ""


def _word(key: str) -> str:
    return re.sub(r"[^\w-]", "_", key) or "_"


def _relative(name: str, scope: str) -> str:
    return name.removeprefix(f"{scope}.") if scope else name
