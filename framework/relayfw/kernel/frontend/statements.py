"""The statements that are not loops."""

from __future__ import annotations

import ast
from functools import partial

from relayfw.kernel import ir
from relayfw.kernel.frontend.assignments import assign
from relayfw.kernel.frontend.comprehensions import listed
from relayfw.kernel.frontend.flow import own_key
from relayfw.kernel.frontend.frame import Exit, Frame, statement
from relayfw.kernel.frontend.liveness import names_in
from relayfw.kernel.frontend.operators import compare, condition, short_circuit, truth
from relayfw.kernel.frontend.scalars import all_or_any
from relayfw.kernel.frontend.values import Known, Refusal, constant


@statement.register
def _nothing(node: ast.Pass, frame: Frame) -> None:
    pass


@statement.register
def _evaluation(node: ast.Expr, frame: Frame) -> None:
    frame.value(node.value)


@statement.register(ast.Assign)
@statement.register(ast.AnnAssign)
def _assignment(node: ast.Assign | ast.AnnAssign, frame: Frame) -> None:
    if node.value is None:
        return
    targets = node.targets if isinstance(node, ast.Assign) else [node.target]
    if isinstance(node.value, ast.GeneratorExp) and isinstance(targets[0], ast.Tuple | ast.List):
        value = frame.note(node.value, listed(node.value, frame))
    else:
        value = frame.value(node.value)
    # Names that were read for the last time no longer keep their arrays' memory in use.
    frame.flow.forget(frame.scope, frame.live.after[node] | names_in(*targets))
    if len(targets) == 1:
        assign(targets[0], value, frame, node.value)
        return
    frame.flow.bind(key := own_key("held"), value)
    for target in targets:
        assign(target, frame.flow.names[key], frame)
    del frame.flow.names[key]


@statement.register
def _if(node: ast.If, frame: Frame) -> None:
    def write(body: list[ast.stmt]) -> None:
        frame.block(body)
        frame.flow.forget(frame.scope, frame.live.after[node])

    frame.branch(condition(node.test, frame), partial(write, node.body), partial(write, node.orelse))


@statement.register
def _match(node: ast.Match, frame: Frame) -> None:
    frame.flow.bind(key := own_key("subject"), frame.value(node.subject))

    def matches(pattern: ast.pattern) -> ir.Expr:
        match pattern:
            case ast.MatchAs(None, None):
                return constant(True)
            case ast.MatchOr(choices):
                return all_or_any("||", map(matches, choices))
            case ast.MatchValue(value):
                return truth(frame.kit, compare(frame.kit, ast.Eq(), frame.flow.names[key], frame.value(value)))
        with frame.at(pattern):
            raise Refusal("a case is a number, a text, a named constant or _ here; use if and elif for the others")

    def from_case(position: int) -> None:
        if position < len(node.cases):
            case = node.cases[position]
            tests = [partial(matches, case.pattern), *([partial(condition, case.guard, frame)] if case.guard else [])]
            test = short_circuit(frame, ast.And(), tests)
            frame.branch(test, partial(frame.block, case.body), partial(from_case, position + 1))

    from_case(0)
    frame.flow.names.pop(key, None)


@statement.register
def _return(node: ast.Return, frame: Frame) -> None:
    value = frame.value(node.value) if node.value else Known(None)
    frame.exits.append(Exit(frame.flow.leave(), value, node, bool(frame.loops)))


@statement.register
def _raise(node: ast.Raise, frame: Frame) -> None:
    """The prelude's algorithms refuse arguments this way."""
    if frame.is_library and isinstance(node.exc, ast.Call):
        raise Refusal(frame.session.known(frame.value(node.exc.args[0])))
    raise Refusal("a relay cannot raise; refuse bad settings in setup")
