"""A helper's body without its `return` statements, so that it can be inlined."""

from dataclasses import replace

from relayfw.backend import ir

# No Python variable can have these names.
RESULT, _DONE = "return", ir.Var("has returned", "local", ir.BOOL)


def without_returns(function: ir.Function) -> ir.Block:
    """The result is left in the local called RESULT. A flag skips the rest only where branches cannot."""
    body = _block(function.body, in_loop=False, flagged=False)
    if _DONE not in ir.walk(*body):
        return body
    return (ir.Assign(_DONE, ir.Const(False, ir.BOOL)), *_block(function.body, in_loop=False, flagged=True))


def _block(block: ir.Block, *, in_loop: bool, flagged: bool) -> ir.Block:
    def inner(part: ir.Block, in_loop: bool = in_loop) -> ir.Block:
        return _block(part, in_loop=in_loop, flagged=flagged)

    leave = (ir.Jump("break"),)
    for position, statement in enumerate(block):
        if not any(isinstance(node, ir.Return) for node in ir.walk(statement)):
            continue
        before, rest = block[:position], block[position + 1 :]
        if isinstance(statement, ir.Return):
            value = statement.value
            result = (ir.Assign(ir.Var(RESULT, "local", value.type), value),) if value else ()
            return (*before, *result, *[ir.Assign(_DONE, ir.Const(True, ir.BOOL))] * flagged, *leave * in_loop)
        if isinstance(statement, ir.For):
            statement = replace(statement, body=inner(statement.body, in_loop=True))
            rest = (ir.If(_DONE, leave, ()), *rest) if in_loop else rest
        else:
            assert isinstance(statement, ir.If)
            branches = (statement.then, statement.otherwise)
            if any(map(_always_returns, branches)):
                then, otherwise = (inner(each if _always_returns(each) else each + rest) for each in branches)
                return (*before, ir.If(statement.condition, then, otherwise))
            statement = ir.If(statement.condition, inner(statement.then), inner(statement.otherwise))
        after = inner(rest)
        guarded = (ir.If(ir.Unary("!", _DONE, ir.BOOL), after, ()),) if after and not in_loop else after
        return (*before, statement, *guarded)
    return block


def _always_returns(block: ir.Block) -> bool:
    last = block[-1] if block else None
    if isinstance(last, ir.If):
        return _always_returns(last.then) and _always_returns(last.otherwise)
    return isinstance(last, ir.Return)
