"""An equation as a stage: its `step` is generated from its terms, and is then compiled and costed like any other."""

from __future__ import annotations

import ast
import cmath
import hashlib
import keyword
import linecache
import math
import re
from collections import Counter
from collections.abc import Callable, Collection, Iterator, Mapping
from functools import cache
from typing import Any, ClassVar, Self

import numpy as np

from relayfw.base import arrays
from relayfw.extension.interface import ONLY_OUTPUT, Declared, Interface
from relayfw.extension.stage import Stage, setting
from relayfw.graph.language.syntax import shown
from relayfw.graph.language.terms import OPERATIONS, Elements, Formula, Term, Unroller
from relayfw.graph.wires import Wire
from relayfw.kernel import ir

NO_SIGNAL = "constant"
"""The one input of an equation that reads only settings, since every stage has an input."""

_ARRAYS = {"bool": "Bools", "int": "Ints", "float": "Floats", "complex": "Complexes"}
_GLOBALS = {"np": np, "math": math, "cmath": cmath, **{name: getattr(arrays, name) for name in _ARRAYS.values()}}
_TAKEN = {"self", "k", "range", "abs", "min", "max", ONLY_OUTPUT, NO_SIGNAL, *ir.KINDS, *_GLOBALS}
_DEEPEST_CODE = 6
_MOST_UNROLLED = 6
_COMPARED = {">": "above", ">=": "at least", "<": "below", "<=": "at most", "==": "equal to", "!=": "not"}


class Equation(Stage):
    """The base of the generated stages. Until its inputs' types are known, an equation is a subclass with no code."""

    kind = "equation"
    text: ClassVar[str]
    formula: ClassVar[Formula]
    terms: ClassVar[tuple[Term, ...]]
    """One for each element of the output."""
    input_labels: ClassVar[Mapping[str, tuple[str, ...]]]
    element = 0
    """The element of the output that `decided_by` and `explain` speak of."""

    def of_element(self, element: int) -> Self:
        twin = self.fresh_copy()
        twin.element = element
        return twin

    def reads(self, element: int) -> Iterator[tuple[str, int]]:
        """The inputs, and the elements of them, on which one element of the output depends."""
        return (each.leaf for each in _in_order([self.terms[element]]) if each.operation == "input")

    def passes_on(self, element: int) -> list[tuple[str, int]]:
        """Those of them that can make it true by becoming true."""
        waiting, found = [self.terms[element]], []
        while waiting:
            term = waiting.pop(0)
            if term.operation == "input":
                found.append(term.leaf)
            elif term.operation in ("and", "all", "or", "if"):
                waiting += term.operands[term.operation == "if" :]
        return found

    def decided_by(self, inputs: Mapping[str, Any]) -> tuple[str, int] | None:
        term = _decider(self.terms[self.element], self._values(inputs))
        return term.leaf if term.operation == "input" else None

    def explain(self, inputs: Mapping[str, Any]) -> str:
        values = self._values(inputs)
        term = _decider(self.terms[self.element], values)
        if term.operation not in _COMPARED or term.operands[0].kind == "bool":
            return f"{shown(term.written) if term.written else self.text} is true"
        unit = next((f" {each.unit}" for each in term.operands if each.unit), "")
        left, right = (f"{values[each]:.4g}{unit}" for each in term.operands)
        taps = [each.leaf for each in _in_order([term]) if each.operation == "input"]
        labels = {self.input_labels[port][k] for port, k in taps if np.ndim(inputs[port])} - {""}
        label = f"{labels.pop()}: " if len(labels) == 1 else ""
        return f"{label}{left} is {_COMPARED[term.operation]} {right}, so {shown(term.written or self.text)}"

    def _values(self, inputs: Mapping[str, Any]) -> dict[Term, Any]:
        values: dict[Term, Any] = {}
        with np.errstate(all="ignore"):
            for term in _in_order([self.terms[self.element]]):
                if term.operation == "input":
                    values[term] = np.ravel(inputs[term.leaf[0]])[term.leaf[1]]
                elif term.operands:
                    values[term] = OPERATIONS[term.operation].compute(*(values[each] for each in term.operands))
                else:
                    values[term] = getattr(self, term.leaf) if term.operation == "setting" else term.leaf
        return values


def port_name(signal: str, taken: Collection[str]) -> str:
    """A name that is safe in generated code, for the input that carries this signal."""
    stem = "_".join(re.findall("[A-Za-z0-9]+", signal.removeprefix("input.")))[:40]
    stem = stem if re.fullmatch(r"(?!t\d+$)[A-Za-z]\w*", stem) and not keyword.iskeyword(stem) else f"in_{stem}"
    names = (stem, *(f"{stem}_{k}" for k in range(2, len(taken) + 4)))
    return next(name for name in names if name not in taken and name not in _TAKEN)


def untyped(formula: Formula) -> type[Equation]:
    """What stands in the graph while its shape is worked out. It tells a loop which of its signals must be bools."""
    tested = {child for node in ast.walk(formula.tree) for child in _tested(node)}
    bools = {port for node, port in formula.ports.items() if node in tested}
    inputs = {port: Declared("bool" if port in bools else None) for port in formula.ports.values() or [NO_SIGNAL]}
    interface = Interface(inputs, {NO_SIGNAL: True}, {ONLY_OUTPUT: Declared(None)}, False, {}, {})
    return type("Equation", (Equation,), {"formula": formula, "interface": classmethod(lambda cls: interface)})


_classes: dict[Any, type[Equation]] = {}


def typed(
    formula: Formula, inputs: Mapping[str, Wire], evaluate: Callable[[str, str], Any]
) -> tuple[type[Equation], dict[str, Any]]:
    """The stage for these inputs, and its settings. Other values of the settings give the very same class."""
    unroller = Unroller(formula, inputs, evaluate)
    result = unroller.unroll()
    source, text = _source(result, inputs), shown(formula.tree)
    used = {each.leaf: each.kind for each in _in_order(result.terms) if each.operation == "setting"}
    key = (source, text, *((each.units, each.labels) for each in inputs.values()))
    if key not in _classes:
        members = {
            "__doc__": text,
            "__annotations__": {name: ir.KINDS[kind] for name, kind in used.items()},
            **{name: setting() for name in used},
            "step": _compiled(source),
            "text": text,
            "terms": result.terms,
            "input_labels": {port: each.labels for port, each in inputs.items()},
            "units": {ONLY_OUTPUT: tuple(each.unit for each in result.terms)},
            "labels": {ONLY_OUTPUT: result.labels},
        }
        _classes[key] = type("Equation", (Equation,), members)
    return _classes[key], {name: unroller.settings[name] for name in used}


def _tested(node: ast.AST) -> list[ast.expr]:
    match node:
        case ast.BoolOp(values=operands) | ast.Call(ast.Name("any" | "all"), operands):
            return operands
        case ast.UnaryOp(ast.Not(), test) | ast.IfExp(test):
            return [test]
    return []


def _in_order(roots: Collection[Term]) -> list[Term]:
    """Every term once, after its operands."""
    found: dict[Term, None] = {}

    def visit(term: Term) -> None:
        if term not in found:
            for each in term.operands:
                visit(each)
            found[term] = None

    for root in roots:
        visit(root)
    return list(found)


def _decider(term: Term, values: Mapping[Term, Any]) -> Term:
    """The term that is credited with making this one true."""
    if term.operation == "if":
        return _decider(term.operands[1 if values[term.operands[0]] else 2], values)
    if term.operation not in ("and", "or"):
        return term
    deciders = [_decider(each, values) for each in term.operands if values[each]]
    # A block that is absent, or a setting that is on, only lets the decision through.
    active = (each for each in deciders if each.operation not in ("not", "and", "setting", "literal"))
    return next(active, deciders[0] if deciders and term.operation == "or" else term)


def _source(result: Elements, inputs: Mapping[str, Wire]) -> str:
    """It is made of OPERATIONS' code, numbers and names of our own choosing, and holds none of the user's text."""
    if not (body := _loop(result, inputs)):
        code: dict[Term, str] = {}
        body = _statements(result.terms, code, inputs)
        values = ", ".join(code[each] for each in result.terms)
        body.append(f"return np.array([{values}])" if result.is_array else f"return {values}")
    ports = ", ".join(f"{port}: {_annotation(each.type.kind, each.type.shape)}" for port, each in inputs.items())
    lines = [f"def step(self, {ports}) -> {_annotation(result.terms[0].kind, result.is_array)}:", *body]
    return "\n    ".join(lines) + "\n"


def _statements(roots: Collection[Term], code: dict[Term, str], inputs: Mapping[str, Wire]) -> list[str]:
    """Adds to `code` each term that it lacks, and gives the assignments that must come first."""
    terms = _in_order(roots)
    uses = Counter([*roots, *(operand for term in terms for operand in term.operands)])
    depth = dict.fromkeys(code, 0)
    body: list[str] = []
    for term in (each for each in terms if each not in code):
        code[term] = _code(term, [code[each] for each in term.operands], inputs)
        depth[term] = 1 + max((depth[each] for each in term.operands), default=0)
        is_free = term.operation == "literal" or code[term].isidentifier()
        if (uses[term] > 1 and not is_free) or depth[term] > _DEEPEST_CODE:
            body.append(f"t{len(code)} = {code[term]}")
            code[term], depth[term] = f"t{len(code)}", 0
    return body


def _loop(result: Elements, inputs: Mapping[str, Wire]) -> list[str]:
    """For elements that all do the same, if they have many terms or phasors: unrolled, they take much memory."""
    if len(result.terms) < 2:
        return []
    elements = [_in_order([each]) for each in result.terms]
    common = set(elements[0]).intersection(*elements[1:])
    own = [[term for term in terms if term not in common] for terms in elements]
    has_phasors = any(operand.kind == "complex" for term in own[0] for operand in term.operands)
    if sum(map(len, own)) <= _MOST_UNROLLED and not has_phasors:
        return []
    shared: dict[Term, str] = {}
    needed = [operand for term in own[0] for operand in term.operands if operand in common]
    # Listed twice, each is assigned to a name, and so is worked out before the loop.
    before = _statements(needed * 2, shared, inputs)
    bodies = set()
    for k, root in enumerate(result.terms):
        taps = {term: term.leaf for term in own[k] if term.operation == "input"}
        indexed = {term: port for term, (port, at) in taps.items() if at == k and len(inputs[port].type.shape) == 1}
        code = shared | {term: f"{port}[k]" for term, port in indexed.items()}
        bodies.add((*_statements([root], code, inputs), f"{ONLY_OUTPUT}[k] = {code[root]}"))
    if len(bodies) > 1:
        return []
    start = [f"{ONLY_OUTPUT} = np.zeros({len(own)}, {result.terms[0].kind})", f"for k in range({len(own)}):"]
    return [*before, *start, *(f"    {line}" for line in bodies.pop()), f"return {ONLY_OUTPUT}"]


def _annotation(kind: ir.Kind, is_array: object) -> str:
    return _ARRAYS[kind] if is_array else kind


def _code(term: Term, operands: list[str], inputs: Mapping[str, Wire]) -> str:
    if term.operation == "input":
        port, element = term.leaf
        shape = inputs[port].type.shape
        return f"{port}{''.join(f'[{k}]' for k in np.unravel_index(element, shape)) if shape else ''}"
    if not operands:
        return f"self.{term.leaf}" if term.operation == "setting" else f"({term.leaf!r})"
    code = OPERATIONS[term.operation].code
    if code in ("and", "or") and all(each.kind == "bool" for each in _in_order([term])):
        # There is no arithmetic to skip, and a branch costs more than the operation.
        code = "&" if code == "and" else "|"
    return code.format(*operands) if "{" in code else f"({f' {code} '.join(operands)})"


@cache
def _compiled(source: str) -> Callable[..., Any]:
    name = f"<equation {hashlib.sha256(source.encode()).hexdigest()[:12]}>"
    # The translator reads a function's source from here. With no time of change, the entry is kept.
    linecache.cache[name] = (len(source), None, source.splitlines(keepends=True), name)
    names: dict[str, Any] = {"__name__": __name__, **_GLOBALS}
    exec(compile(source, name, "exec", dont_inherit=True), names)
    step: Callable[..., Any] = names["step"]
    return step
