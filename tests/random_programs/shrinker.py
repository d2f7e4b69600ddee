"""Making a failing program smaller for as long as it fails in the same way."""

import ast
import warnings
from dataclasses import replace
from itertools import islice

from random_programs.runner import judge

_AT_ONCE = 12


def shrink(verdict):
    """The verdict on the smallest program found. Bold cuts are tried first, and finer ones when those run out."""
    if verdict.failure.startswith(("plain Python raises", "the witness raises")):
        # The program is at fault, and any cut could leave another that is.
        return verdict
    tried = {verdict.program.source}
    while True:
        before = verdict
        for cuts in (_without_output, _without_statement, _without_parameter, _with_simpler_expression):
            while smaller := _first_alike(verdict, cuts, tried):
                verdict = smaller
        if verdict is before:
            # Built alone, it gets the sanitizer's whole report.
            [alone] = judge([verdict.program])
            return alone if alone.failure else verdict


def _first_alike(verdict, cuts, tried):
    candidates = _candidates(verdict.program, cuts, tried)
    while batch := list(islice(candidates, _AT_ONCE)):
        # Many cuts leave nonsense, which Python warns of.
        with warnings.catch_warnings(action="ignore"):
            alike = [each for each in judge(batch) if each.failure == verdict.failure]
        if alike:
            return min(alike, key=lambda each: len(each.program.source))
    return None


def _candidates(program, cuts, tried):
    """Each cut changes the tree, yields what else changes about the program, and puts the tree back."""
    tree = ast.parse(program.source)
    for changes in cuts(tree, program):
        source = ast.unparse(tree).replace("\n\n", "\n") + "\n"
        if source not in tried:
            tried.add(source)
            yield replace(program, source=source, **changes)


def _swapped(items, k, others, **changes):
    kept = items[:]
    items[k : k + 1] = others
    yield changes
    items[:] = kept


def _step(tree):
    return next(each for each in ast.walk(tree) if isinstance(each, ast.FunctionDef) and each.name == "step")


def _without_output(tree, program):
    step = _step(tree)
    values = [each.value for each in ast.walk(step) if isinstance(each, ast.Return)]
    lists = [each.args if isinstance(each, ast.Call) else each.elts for each in values]
    if isinstance(step.returns, ast.Name):
        lists += [each.body for each in tree.body if getattr(each, "name", "") == "Result"]
    else:
        lists += [getattr(step.returns.slice, "elts", [])]
    count = min(map(len, lists))
    for k in range(count if count > 1 else 0):
        kept = [each[:] for each in lists]
        for each, whole in zip(lists, kept, strict=True):
            each[:] = [whole[k]]
        yield {"rounds": program.rounds and k == count - 1}
        for each, whole in zip(lists, kept, strict=True):
            each[:] = whole


def _without_statement(tree, program):
    for node in list(ast.walk(tree)):
        for block in (getattr(node, "body", None), getattr(node, "orelse", None)):
            for k, statement in enumerate(block[:] if isinstance(block, list) else ()):
                if getattr(statement, "name", "") in ("Random", "step", "Result"):
                    continue
                if len(block) > 1 or block is not node.body:
                    yield from _swapped(block, k, [])
                if isinstance(statement, ast.If | ast.For):
                    for inner in filter(None, (statement.body, statement.orelse)):
                        yield from _swapped(block, k, inner)


def _without_parameter(tree, program):
    parameters = _step(tree).args.args
    for k in range(1, len(parameters) if len(parameters) > 2 else 0):
        inputs = {port: rows for port, rows in program.inputs.items() if port != parameters[k].arg}
        yield from _swapped(parameters, k, [], inputs=inputs)


def _with_simpler_expression(tree, program):
    for node in list(ast.walk(tree)):
        for name, value in ast.iter_fields(node):
            if name in ("func", "returns", "annotation") or (name == "value" and _is_outputs(node, tree)):
                continue
            for k, old in enumerate(value[:] if isinstance(value, list) else [value]):
                for new in _simpler(old):
                    if isinstance(value, list):
                        yield from _swapped(value, k, [new])
                    else:
                        setattr(node, name, new)
                        yield {}
                        setattr(node, name, old)


def _is_outputs(node, tree):
    return isinstance(node, ast.Return) and node in ast.walk(_step(tree))


def _simpler(node):
    """An expression's operands, and a constant."""
    if not isinstance(node, ast.BinOp | ast.UnaryOp | ast.BoolOp | ast.Compare | ast.IfExp | ast.Call | ast.Subscript):
        return []
    if isinstance(getattr(node, "ctx", None), ast.Store) or ast.unparse(node).startswith(("state(", "setting(")):
        return []
    operands = [each for each in ast.iter_child_nodes(node) if isinstance(each, ast.expr)]
    if isinstance(node, ast.Call):
        operands = [*node.args, *([node.func.value] if isinstance(node.func, ast.Attribute) else [])]
    values = [each for each in operands if not isinstance(each, ast.Slice | ast.Tuple | ast.List | ast.ListComp)]
    return [*(each for each in values if ast.unparse(each) not in ("np", "math", "cmath")), ast.Constant(1)]
