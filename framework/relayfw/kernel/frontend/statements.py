"""The statements that are not loops."""

from __future__ import annotations

import ast
from functools import partial

from relayfw.kernel.frontend.assignments import assign
from relayfw.kernel.frontend.comprehensions import listed
from relayfw.kernel.frontend.flow import own_key
from relayfw.kernel.frontend.frame import Exit, Frame, statement
from relayfw.kernel.frontend.liveness import names_in
from relayfw.kernel.frontend.operators import condition
from relayfw.kernel.frontend.values import Known, Refusal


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
def _return(node: ast.Return, frame: Frame) -> None:
    value = frame.value(node.value) if node.value else Known(None)
    frame.exits.append(Exit(frame.flow.leave(), value, node, bool(frame.loops)))


@statement.register
def _raise(node: ast.Raise, frame: Frame) -> None:
    """The prelude's algorithms refuse arguments this way."""
    if frame.is_library and isinstance(node.exc, ast.Call):
        raise Refusal(frame.session.known(frame.value(node.exc.args[0])))
    raise Refusal("a relay cannot raise; refuse bad settings in setup")
