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

from relayfw.base.errors import InputError, unknown
from relayfw.extension.registry import registry
from relayfw.extension.renames import RenamedKind
from relayfw.extension.stage import Stage
from relayfw.graph import expression
from relayfw.graph.flatten import REFERENCE, TERMINAL, FlatScheme, Lowered, qualified
from relayfw.graph.language import memory, terms
from relayfw.graph.language.equation import port_name, untyped
from relayfw.graph.language.syntax import FUNCTIONS, UNIT, ExpressionError, parse, shown, tied
from relayfw.graph.language.units import mismatch, unit_in_name, with_other_unit
from relayfw.graph.scheme import INHERITED, Entry, Scheme, StageSpec
from relayfw.graph.settings import stage_class

OWN = "own"
_WORLD = ("settings", "line", "system")
_PARTS_OF_A_NUMBER = ("real", "imag")
_ARITHMETIC = (
    *(ast.Constant, ast.Attribute, ast.Subscript, ast.List, ast.Tuple),
    *(ast.BinOp, ast.UnaryOp, ast.BoolOp, ast.Compare, ast.IfExp),
)


def lowered(scheme: Scheme) -> FlatScheme:
    """The scheme with its parts expanded, and with no equation left."""
    flat = FlatScheme(scheme)
    _Lowering(flat).run()
    return flat


class _Lowering:
    def __init__(self, flat: FlatScheme) -> None:
        self._flat = flat
        names = (name for scope in flat.scopes.values() for name in (*scope.members, *scope.inputs, *scope.outputs))
        self._hyphenated = {name for name in names if "-" in name}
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
                tree = self._parse(text)
                if is_call := isinstance(tree, ast.Call) and _calls_a_stage(tree):
                    changes = self._called(tree, entry).changed_by(changes)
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
            return replace(entry, value=self._value(name, entry, entry.value, is_named))

    def _value(self, name: str, entry: Entry, value: Any, is_named: bool = False) -> Any:
        if isinstance(value, list):
            return [self._value(f"{name}.item", entry, each) for each in value]
        if isinstance(value, dict):
            return {key: self._value(f"{name}.{_word(key)}", entry, each) for key, each in value.items()}
        if not isinstance(value, str) or isinstance(value, Lowered):
            return value
        text = self._inheriting(name, entry, value)
        if self._is_plain(entry.scope, text):
            return Lowered(shown(value), self._noted(shown(text), entry))
        return Lowered(shown(value), self._expression(name, entry, self._parse(text), is_named))

    def _parse(self, text: str) -> ast.expr:
        return parse(tied(re.sub("#.*", "", text), self._hyphenated), "a signal or a valid equation")

    def _is_plain(self, scope: str, text: str) -> bool:
        """Whether it is a wire as it stands. A name that is unknown is left for the wire's own error."""
        written = REFERENCE.fullmatch(shown(text))
        if written is None:
            return False
        path = tied(written[1], self._hyphenated)
        names = [shown(each) for each in re.split("[.-]", path)]
        if not self._is_signal(scope, names[0]):
            return not (self._is_constant(scope, names[0]) or re.match(r"\d|$|(True|False)$", names[0]))
        if "-" in path or (written[2] and written[2].endswith(_PARTS_OF_A_NUMBER)):
            return False
        takes_part = len(names) > 1 and names[-1] in _PARTS_OF_A_NUMBER and not self._is_port(scope, names)
        return not takes_part and not self._is_setting_of_member(scope, names)

    def _expression(self, name: str, entry: Entry, tree: ast.expr, is_named: bool = False) -> Any:
        """A wire that carries the expression's value."""
        match tree:
            case ast.Constant(bool() | int() | float() as value):
                return value
            case ast.Name("true" | "false" as word) if not self._is_signal(entry.scope, word):
                return word == "true"
            case ast.List(items) if items and all(self._is_wire(entry.scope, each) for each in items):
                return [self._expression(f"{name}.item", entry, each) for each in items]
            case ast.Call() if _calls_a_stage(tree):
                return self._add(name, entry, self._called(tree, entry), is_named=False)
            case ast.Attribute() | ast.Subscript() | ast.Name() if self._is_wire(entry.scope, tree):
                root = _root(tree)
                if isinstance(root, ast.Name):
                    return self._noted(shown(tree), entry)
                stage = self._expression(f"{name}.{_stem(root)}", entry, root)
                if not isinstance(stage, str):
                    raise ExpressionError(f"give {shown(root):.60} a name in [logic] before choosing from it")
                return stage + _selectors(tree)
        return self._add(name, entry, self._formula(name, entry, tree), is_named=is_named)

    def _formula(self, name: str, entry: Entry, tree: ast.expr) -> StageSpec:
        """A generated stage, with an input for each signal in the expression."""
        signals: list[ast.expr] = []
        constants: set[ast.expr] = set()
        self._sort(entry.scope, tree, signals, constants)
        ports: dict[str, str] = {}
        inputs: dict[str, Entry] = {}
        for node in signals:
            if (text := shown(node)) not in ports:
                ports[text] = port_name(text if isinstance(_root(node), ast.Name) else _stem(_root(node)), inputs)
                inner = f"{name}.{_stem(node)}" if isinstance(node, ast.Call) else name
                inputs[ports[text]] = replace(entry, value=Lowered(text, self._expression(inner, entry, node)))
        formula = terms.Formula(tree, {node: ports[shown(node)] for node in signals}, frozenset(constants))
        return StageSpec(entry.place, replace(entry, value=untyped(formula)), inputs=inputs)

    def _sort(self, scope: str, node: ast.expr, signals: list[ast.expr], constants: set[ast.expr]) -> None:
        """Gather the signals in an expression, and the pieces of it that are arithmetic on settings."""
        if self._is_wire(scope, node) and not isinstance(node, ast.Constant):
            signals.append(node)
            return
        match node:
            case ast.Name():
                self._require_constant(scope, shown(node))
                children = []
            case ast.Call(ast.Name() | ast.Attribute(ast.Name("line")), arguments, keywords):
                children = [*arguments, *(each.value for each in keywords)]
            case _ if not isinstance(node, _ARITHMETIC):
                raise ExpressionError(f"{shown(node):.60} cannot be part of an equation")
            case ast.Attribute() if self._is_setting_of_member(scope, _path(node)):
                children = []
            case _:
                children = [each for each in ast.iter_child_nodes(node) if isinstance(each, ast.expr)]
        for child in children:
            self._sort(scope, child, signals, constants)
        is_for_signals = _stem(node) in FUNCTIONS and _stem(node) not in expression.FUNCTIONS
        if constants.issuperset(children) and not is_for_signals:
            constants.add(node)

    def _is_wire(self, scope: str, node: ast.expr) -> bool:
        """Whether it only names a signal or a number, or a stage's call, or elements of any of these."""
        if isinstance(node, ast.Constant):
            return isinstance(node.value, int | float)
        path, root = _path(node), _root(node)
        if isinstance(node, ast.Attribute) and node.attr in _PARTS_OF_A_NUMBER and not self._is_port(scope, path):
            return False
        if isinstance(root, ast.Name):
            name = shown(root)
            if not self._is_signal(scope, name) or self._is_setting_of_member(scope, path):
                return False
            if root is node and name in self._flat.scopes[scope].settings:
                raise ExpressionError(
                    f'"{name}" is both a setting and a signal; write settings.{name} for the setting, or rename one'
                )
            return True
        if isinstance(root, ast.Call) and _calls_a_stage(root):
            return True
        signals: list[ast.expr] = []
        if root is not node:
            self._sort(scope, root, signals, set())
        return bool(signals)

    def _is_signal(self, scope: str, name: str) -> bool:
        if name in self._flat.scopes[scope].members or name == TERMINAL or (scope and name == "input"):
            return True
        # What an output or an element inherits is a helper with no stage's name in front.
        return not scope and name in ("output", "elements") and name in self._flat.helpers.values()

    def _is_constant(self, scope: str, name: str) -> bool:
        known = name in self._flat.scopes[scope].settings or name in (*_WORLD, *expression.CONSTANTS)
        return known or name.startswith(UNIT)

    def _require_constant(self, scope: str, name: str) -> None:
        if not self._is_constant(scope, name):
            here = self._flat.scopes[scope]
            if name in here.inputs:
                raise ExpressionError(f"{name} is an input of the part, so write input.{name}")
            if name == INHERITED:
                raise ExpressionError(f'"{name}" stands for what this replaces, but it replaces nothing')
            raise ExpressionError(unknown("name", name, [*here.members, *here.settings, *_WORLD[1:]]))

    def _member(self, scope: str, names: list[str]) -> tuple[Mapping[str, Any], Mapping[str, Any], str] | None:
        """For "member.name", the member's outputs and its settings, and the name."""
        flat = self._flat
        if len(names) < 2 or names[0] not in flat.scopes[scope].members:
            return None
        member = qualified(scope, names[0])
        if member in flat.scopes:
            part = flat.scopes[member]
            inner = self._member(member, names[1:]) if names[1] not in part.outputs else None
            return inner or ({**dict.fromkeys(part.members), **part.outputs}, part.settings, names[1])
        if member not in flat.stages or not flat.stages[member].kind:
            return None
        interface = stage_class(flat, member).interface()
        return interface.outputs, interface.settings, names[1]

    def _is_port(self, scope: str, names: list[str]) -> bool:
        if len(names) == 2 and names[0] == "input" and scope:
            return True
        member = self._member(scope, names)
        return member is not None and member[2] == names[-1] and member[2] in member[0]

    def _is_setting_of_member(self, scope: str, names: list[str]) -> bool:
        member = self._member(scope, names)
        return member is not None and member[2] in member[1] and member[2] not in member[0]

    def _called(self, call: ast.expr, entry: Entry) -> StageSpec:
        """Its arguments are its inputs, in order, and its keywords are inputs or settings."""
        assert isinstance(call, ast.Call)
        word = _stem(call)
        kind: str | type[Stage] = memory.WORDS.get(word, word)
        try:
            interface = (registry().stages.find(kind) if isinstance(kind, str) else kind).interface()
        except InputError:
            known = [*FUNCTIONS, *memory.WORDS, *registry().stages]
            raise ExpressionError(unknown("function", word, known)) from None
        if len(call.args) > len(interface.inputs):
            example = f", and settings go by name, as in {next(iter(interface.settings), '')} = ..."
            cause = f"{word}() takes the inputs {', '.join(interface.inputs)}"
            raise ExpressionError(cause + example * bool(interface.settings))
        given = dict(zip(interface.inputs, call.args, strict=False))
        rename = registry().stages.renamed.get(word, RenamedKind(word, word))
        inputs = [*interface.inputs, *rename.inputs]
        known = [*inputs, *interface.settings, *rename.settings]
        for keyword in call.keywords:
            # Whatever its kind calls it, a latch's first input is "set".
            key = known[0] if keyword.arg == "set" and "set" not in known else str(keyword.arg)
            value = keyword.value
            if key not in known and (twin := with_other_unit(key, interface.settings)):
                key, value = twin, ast.BinOp(value, ast.Mult(), ast.Name(UNIT + unit_in_name(key)))
            elif key in interface.settings and (setting := self._flat.scopes[entry.scope].settings.get(shown(value))):
                if cause := mismatch(shown(value), setting.declared.unit_of(shown(value)), unit_in_name(key)):
                    raise ExpressionError(f"{key}: {cause}")
            if key in given or key not in known:
                raise ExpressionError(
                    f"{word}() is given {key} twice" if key in given else unknown(f"argument of {word}()", key, known)
                )
            given[key] = value
        wired = {*interface.input_defaults, *(rename.inputs.get(key, key) for key in given)}
        if missing := [port for port in interface.inputs if port not in wired]:
            raise ExpressionError(f"{word}() needs its input {missing[0]}")
        plain = replace(entry, replaces=None)
        entries = {key: replace(plain, value=_argument(node)) for key, node in given.items()}
        return StageSpec(
            entry.place,
            replace(plain, value=kind),
            inputs={key: each for key, each in entries.items() if key in inputs},
            settings={key: each for key, each in entries.items() if key not in inputs},
        )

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


def _calls_a_stage(call: ast.Call) -> bool:
    return isinstance(call.func, ast.Name) and call.func.id not in (*FUNCTIONS, *expression.FUNCTIONS, "fallback")


def _argument(node: ast.expr) -> str:
    return node.value if isinstance(node, ast.Constant) and isinstance(node.value, str) else ast.unparse(node)


def _root(node: ast.expr) -> ast.expr:
    while isinstance(node, ast.Attribute | ast.Subscript):
        node = node.value
    return node


def _selectors(node: ast.expr) -> str:
    """What follows its root."""
    if isinstance(node, ast.Subscript):
        return f"{_selectors(node.value)}[{shown(node.slice).strip('()')}]"
    return f"{_selectors(node.value)}.{node.attr}" if isinstance(node, ast.Attribute) else ""


def _path(node: ast.expr) -> list[str]:
    """The names that it begins with: "loops.z[0]" gives loops and z."""
    return re.split(r"[\[(]", shown(node))[0].split(".") if isinstance(_root(node), ast.Name) else []


def _stem(node: ast.expr) -> str:
    return shown(node.func) if isinstance(node, ast.Call) and isinstance(node.func, ast.Name) else "term"


def _word(key: str) -> str:
    return re.sub(r"[^\w-]", "_", key) or "_"


def _relative(name: str, scope: str) -> str:
    return name.removeprefix(f"{scope}.") if scope else name
