"""Telling what the names in an equation are: signals, settings, or calls of a stage's kind."""

from __future__ import annotations

import ast
import re
from collections.abc import Mapping
from typing import Any

from relayfw.base.errors import unknown
from relayfw.graph import expression
from relayfw.graph.flatten import REFERENCE, TERMINAL, FlatScheme, qualified
from relayfw.graph.language.syntax import FUNCTIONS, UNIT, ExpressionError, parse, shown, tied
from relayfw.graph.scheme import INHERITED
from relayfw.graph.settings import stage_class

_WORLD = ("settings", "line", "system")
_PARTS_OF_A_NUMBER = ("real", "imag")
_ARITHMETIC = (
    *(ast.Constant, ast.Attribute, ast.Subscript, ast.List, ast.Tuple),
    *(ast.BinOp, ast.UnaryOp, ast.BoolOp, ast.Compare, ast.IfExp),
)


class Names:
    def __init__(self, flat: FlatScheme) -> None:
        self._flat = flat
        names = (name for scope in flat.scopes.values() for name in (*scope.members, *scope.inputs, *scope.outputs))
        self._hyphenated = {name for name in names if "-" in name}

    def parse(self, text: str) -> ast.expr:
        return parse(tied(re.sub("#.*", "", text), self._hyphenated), "a signal or a valid equation")

    def is_plain(self, scope: str, text: str) -> bool:
        """Whether it is a wire as it stands. A name that is unknown is left for the wire's own error."""
        written = REFERENCE.fullmatch(shown(text))
        if written is None:
            return False
        path = tied(written[1], self._hyphenated)
        names = [shown(each) for each in re.split("[.-]", path)]
        if not self.is_signal(scope, names[0]):
            return not (self._is_constant(scope, names[0]) or re.match(r"\d|$|(True|False)$", names[0]))
        if "-" in path or (written[2] and written[2].endswith(_PARTS_OF_A_NUMBER)):
            return False
        takes_part = len(names) > 1 and names[-1] in _PARTS_OF_A_NUMBER and not self._is_port(scope, names)
        return not takes_part and not self._is_setting_of_member(scope, names)

    def sort(self, scope: str, node: ast.expr, signals: list[ast.expr], constants: set[ast.expr]) -> None:
        """Gather the signals in an expression, and the pieces of it that are arithmetic on settings."""
        if self.is_wire(scope, node) and not isinstance(node, ast.Constant):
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
            self.sort(scope, child, signals, constants)
        is_for_signals = stem_of(node) in FUNCTIONS and stem_of(node) not in expression.FUNCTIONS
        if constants.issuperset(children) and not is_for_signals:
            constants.add(node)

    def is_wire(self, scope: str, node: ast.expr) -> bool:
        """Whether it only names a signal or a number, or a stage's call, or elements of any of these."""
        if isinstance(node, ast.Constant):
            return isinstance(node.value, int | float)
        path, root = _path(node), root_of(node)
        if isinstance(node, ast.Attribute) and node.attr in _PARTS_OF_A_NUMBER and not self._is_port(scope, path):
            return False
        if isinstance(root, ast.Name):
            name = shown(root)
            if not self.is_signal(scope, name) or self._is_setting_of_member(scope, path):
                return False
            if root is node and name in self._flat.scopes[scope].settings:
                raise ExpressionError(
                    f'"{name}" is both a setting and a signal; write settings.{name} for the setting, or rename one'
                )
            return True
        if isinstance(root, ast.Call) and calls_a_stage(root):
            return True
        signals: list[ast.expr] = []
        if root is not node:
            self.sort(scope, root, signals, set())
        return bool(signals)

    def is_signal(self, scope: str, name: str) -> bool:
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


def calls_a_stage(call: ast.Call) -> bool:
    return isinstance(call.func, ast.Name) and call.func.id not in (*FUNCTIONS, *expression.FUNCTIONS, "fallback")


def root_of(node: ast.expr) -> ast.expr:
    while isinstance(node, ast.Attribute | ast.Subscript):
        node = node.value
    return node


def _path(node: ast.expr) -> list[str]:
    """The names that it begins with: "loops.z[0]" gives loops and z."""
    return re.split(r"[\[(]", shown(node))[0].split(".") if isinstance(root_of(node), ast.Name) else []


def stem_of(node: ast.expr) -> str:
    return shown(node.func) if isinstance(node, ast.Call) and isinstance(node.func, ast.Name) else "term"
