"""Rewriting a function as a C programmer would have written it, with the same results.

Python builds an array and returns it, where C fills the caller's. Both the C and its cost come from the tidied form.
"""

from __future__ import annotations

import math
from dataclasses import replace
from functools import lru_cache
from typing import Any

from relayfw.kernel import ir
from relayfw.kernel.spans import span_of
from relayfw.kernel.temporaries import key, variables_in, without_temporaries


@lru_cache(maxsize=4096)
def tidy(function: ir.Function) -> ir.Function:
    body: ir.Block = ir.rewritten(function.body, _without_division)
    if body[-1:] == (ir.Return(None),):
        body = body[:-1]
    body = without_temporaries(_in_place(_without_single_passes(body)))
    used = variables_in(*body)
    return replace(
        function, body=_without_dead_fills(body), variables=[v for v in function.variables if key(v) in used]
    )


def is_exact_scaling(division: ir.Binary) -> bool:
    """Whether it divides a float by a power of two, which compilers do by multiplying."""
    divisor = division.right
    return division.type == ir.FLOAT and isinstance(divisor, ir.Const) and abs(math.frexp(divisor.value)[0]) == 0.5


def _without_division(node: Any) -> Any:
    """Most processors divide ints slowly or not at all."""
    match node:
        case ir.Binary("/" | "%" as symbol, left, ir.Const(int(divisor)), ir.INT) if span := span_of(left):
            if span[0] < 0:
                return node
        case ir.Call(
            ir.Function(name="int_floor_divide" | "int_modulo" as name, library=True), (left, ir.Const(divisor))
        ):
            symbol, span = "%" if name == "int_modulo" else "/", None
        case _:
            return node
    if divisor > 0 and divisor & (divisor - 1) == 0:
        operator, operand = ("&", divisor - 1) if symbol == "%" else (">>", divisor.bit_length() - 1)
        return ir.Binary(operator, left, ir.Const(operand, ir.INT), ir.INT)
    if symbol == "%" and span and span[1] < 2 * divisor and not any(isinstance(n, ir.Call) for n in ir.walk(left)):
        whole = ir.Const(divisor, ir.INT)
        return ir.Select(ir.Binary("<", left, whole, ir.BOOL), left, ir.Binary("-", left, whole, ir.INT), ir.INT)
    return node


def _without_single_passes(body: ir.Block) -> ir.Block:
    kept: list[ir.Statement] = []
    for statement in body:
        match statement:
            case ir.For(counter, ir.Const(start) as first, ir.Const(stop), 1, _, inner) if stop == start + 1:
                if not any(isinstance(each, ir.Jump) for each in ir.walk(*inner)):
                    kept += _renamed(inner, counter, first)
                    continue
        kept.append(statement)
    return tuple(kept)


def _in_place(body: ir.Block) -> ir.Block:
    """Drop each local that is only a parameter's copy, or that is only copied to an output."""
    for position, statement in enumerate(body):
        target, source = _copied(statement) or (None, None)
        if target is None or source is None:
            continue
        before, after = body[:position], body[position + 1 :]
        if (target.scope, source.scope) == ("local", "parameter") and not source.type.shape:
            local, other, safe = target, source, key(target) not in variables_in(*before)
        elif (target.scope, source.scope) == ("output", "local") and source.type.shape:
            local, other, safe = source, target, all(_copied(each) or _leaves_alone(each, source) for each in after)
        else:
            continue
        if safe and key(other) not in variables_in(*before, *after):
            return _in_place(_renamed(before + after, local, other))
    return body


def _renamed(body: ir.Block, old: ir.Var, new: ir.Expr) -> ir.Block:
    renamed: ir.Block = ir.rewritten(body, lambda n: new if isinstance(n, ir.Var) and key(n) == key(old) else n)
    return renamed


def _leaves_alone(statement: ir.Statement, array: ir.Var) -> bool:
    return key(array) not in variables_in(statement)


def _copied(statement: ir.Statement) -> tuple[ir.Var, ir.Var] | None:
    """The target and the source, if the statement copies the whole of one variable to another of its type."""
    match statement:
        case ir.Assign(ir.Var() as target, ir.Var() as source) if target.type == source.type:
            return target, source
        case ir.For(
            k, ir.Const(0), ir.Const(n), 1, _, (ir.Assign(ir.Index(ir.Var() as a, i), ir.Index(ir.Var() as b, j)),)
        ):
            if i == j == k and a.type == b.type and a.type.shape == (n,):
                return a, b
    return None


def _without_dead_fills(body: ir.Block) -> ir.Block:
    """Drop the zeroing of an array whose every element is set before any is read."""
    kept = []
    for position, statement in enumerate(body):
        match statement:
            case ir.For(body=(ir.Assign(ir.Index(ir.Var(scope="local" | "output") as array), ir.Const()),)):
                if _overwritten(array, body[position + 1 :]):
                    continue
        kept.append(statement)
    return tuple(kept)


def _overwritten(array: ir.Var, later: ir.Block) -> bool:
    unset = set(range(array.type.shape[0]))
    counter: ir.Var | None
    for statement in later:
        if any(isinstance(each, ir.Jump | ir.Return) for each in ir.walk(statement)):
            return False
        match statement:
            case ir.For(counter, ir.Const(start), ir.Const(stop), step, _, inner):
                passes = range(start, stop, step)
            case _:
                counter, passes, inner = None, range(1), (statement,)
        for each in inner:
            match each:
                case ir.Assign(ir.Index(ir.Var() as whole, index), value) if key(whole) == key(array):
                    if key(array) in variables_in(index, value):
                        return False
                    unset -= _elements(index, counter, passes)
                case _ if not _leaves_alone(each, array):
                    return False
        if not unset:
            return True
    return False


def _elements(index: ir.Expr, counter: ir.Var | None, passes: range) -> set[int]:
    match index:
        case ir.Const(element) if passes:
            return {element}
        case ir.Var() if index == counter:
            return set(passes)
        case ir.Binary("+", left, ir.Const(offset)) | ir.Binary("+", ir.Const(offset), left) if left == counter:
            return {each + offset for each in passes}
    return set()
