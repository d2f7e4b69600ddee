"""A block without its `return` statements, so that it can stand inside another function."""

from collections.abc import Callable
from dataclasses import replace

from relayfw.kernel import ir


def without_returns(block: ir.Block, done: ir.Var, instead: Callable[[ir.Return], ir.Block | None]) -> ir.Block:
    """`instead` gives what takes a return's place, or None for one that stays.

    The flag `done` skips the rest only where branches cannot.
    """
    leave = (ir.Jump("break"),)

    def goes(node: object) -> bool:
        return isinstance(node, ir.Return) and instead(node) is not None

    def always_returns(part: ir.Block) -> bool:
        last = part[-1] if part else None
        return always_returns(last.then) and always_returns(last.otherwise) if isinstance(last, ir.If) else goes(last)

    def inner(part: ir.Block, flag: ir.Block, in_loop: bool) -> ir.Block:
        for position, statement in enumerate(part):
            if not any(map(goes, ir.walk(statement))):
                continue
            before, rest = part[:position], part[position + 1 :]
            if isinstance(statement, ir.Return):
                return (*before, *(instead(statement) or ()), *flag, *leave * in_loop)
            if isinstance(statement, ir.For):
                statement = replace(statement, body=inner(statement.body, flag, True))
                rest = (ir.If(done, leave, ()), *rest) if in_loop else rest
            else:
                assert isinstance(statement, ir.If)
                branches = (statement.then, statement.otherwise)
                if any(map(always_returns, branches)):
                    then, otherwise = (inner(x if always_returns(x) else x + rest, flag, in_loop) for x in branches)
                    return (*before, branch(statement.condition, then, otherwise))
                statement = branch(statement.condition, *(inner(each, flag, in_loop) for each in branches))
            after = inner(rest, flag, in_loop)
            guarded = (ir.If(ir.Unary("!", done, ir.BOOL), after, ()),) if after and not in_loop else after
            return (*before, statement, *guarded)
        return part

    if done not in ir.walk(*(plain := inner(block, (), False))):
        return plain
    unset, flag = (ir.Assign(done, ir.Const(each, ir.BOOL)) for each in (False, True))
    return (unset, *inner(block, (flag,), False))


def branch(condition: ir.Expr, *branches: ir.Block) -> ir.If:
    then, otherwise = branches
    if then or not otherwise:
        return ir.If(condition, then, otherwise)
    opposite = condition.operand if isinstance(condition, ir.Unary) else ir.Unary("!", condition, ir.BOOL)
    return ir.If(opposite, otherwise, ())
