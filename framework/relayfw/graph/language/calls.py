"""A call in an equation, such as `timer(x, pickup_ms = 20)`, as the stage table that it stands for."""

import ast
from collections.abc import Collection
from dataclasses import replace

from relayfw.base.errors import InputError, unknown
from relayfw.extension.registry import registry
from relayfw.extension.renames import RenamedKind
from relayfw.extension.stage import Stage
from relayfw.graph.flatten import FlatScheme, Scope
from relayfw.graph.language import memory
from relayfw.graph.language.names import stem_of
from relayfw.graph.language.syntax import FUNCTIONS, UNIT, ExpressionError, shown
from relayfw.graph.language.units import mismatch, unit_in_name, with_other_unit
from relayfw.graph.scheme import Entry, StageSpec


def called(call: ast.expr, entry: Entry, flat: FlatScheme) -> StageSpec:
    """Its arguments are its inputs, in order, and its keywords are inputs or settings."""
    assert isinstance(call, ast.Call)
    word, kinds = stem_of(call), registry().stages
    kind: str | type[Stage] = memory.WORDS.get(word, word)
    try:
        interface = (kinds.find(kind) if isinstance(kind, str) else kind).interface()
    except InputError:
        cause = unknown("function", word, [*FUNCTIONS, *memory.WORDS, *kinds])
        hint = "" if "did you mean" in cause else " (a stage in a file of your own needs --plugin FILE.py)"
        raise ExpressionError(cause + hint) from None
    if len(call.args) > len(interface.inputs):
        example = f", and settings go by name, as in {next(iter(interface.settings), '')} = ..."
        cause = f"{word}() takes the inputs {', '.join(interface.inputs)}"
        raise ExpressionError(cause + example * bool(interface.settings))
    rename = kinds.renamed.get(word, RenamedKind(word, word))
    inputs, settings = [*interface.inputs, *rename.inputs], [*interface.settings, *rename.settings]
    given = dict(zip(interface.inputs, call.args, strict=False))
    for keyword in call.keywords:
        key, value = str(keyword.arg), keyword.value
        if key == "set" and key not in (*inputs, *settings):
            # Whatever its kind calls it, a latch's first input is "set".
            key = inputs[0]
        elif key not in inputs:
            key, value = _setting(key, value, settings, flat.scopes[entry.scope])
        if key not in (*inputs, *settings):
            raise ExpressionError(unknown(f"argument of {word}()", key, [*inputs, *settings]))
        if key in given:
            raise ExpressionError(f"{word}() is given {key} twice")
        given[key] = value
    wired = {*interface.input_defaults, *(rename.inputs.get(key, key) for key in given)}
    if missing := [port for port in interface.inputs if port not in wired]:
        raise ExpressionError(f"{word}() needs its input {missing[0]}")
    entry = replace(entry, replaces=None)
    entries = {key: replace(entry, value=_text(node)) for key, node in given.items()}
    return StageSpec(
        entry.place,
        replace(entry, value=kind),
        inputs={key: each for key, each in entries.items() if key in inputs},
        settings={key: each for key, each in entries.items() if key not in inputs},
    )


def _setting(key: str, value: ast.expr, settings: Collection[str], scope: Scope) -> tuple[str, ast.expr]:
    """`pickup_cycles = 2` is `pickup_ms = 2 cycles`."""
    name, unit = shown(value), unit_in_name(key)
    if name in scope.settings and (cause := mismatch(name, scope.settings[name].declared.unit_of(name), unit)):
        raise ExpressionError(f"{key}: {cause}")
    if key not in settings and (twin := with_other_unit(key, settings)):
        return twin, ast.BinOp(value, ast.Mult(), ast.Name(UNIT + unit))
    return key, value


def _text(node: ast.expr) -> str:
    return node.value if isinstance(node, ast.Constant) and isinstance(node.value, str) else ast.unparse(node)
