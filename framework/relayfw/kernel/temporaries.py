"""Dropping the locals that inlining and unpacking leave behind: those that are never read, and those only copied."""

from collections import Counter
from functools import lru_cache

from relayfw.kernel import ir

Key = tuple[str, str]
_CALLERS_MEMORY: Key = ("parameter", "")


def key(variable: ir.Var) -> Key:
    return variable.scope, variable.name


def variables_in(*nodes: ir.Expr | ir.Statement) -> set[Key]:
    return {key(each) for each in ir.walk(*nodes) if isinstance(each, ir.Var)}


def without_temporaries(body: ir.Block) -> ir.Block:
    size = -1
    while len(nodes := list(ir.walk(*body))) != size:
        mentions = Counter(key(each) for each in nodes if isinstance(each, ir.Var))
        stores = Counter(_stored(each) for each in nodes if isinstance(each, ir.Assign))
        unread = {each for each in stores if each[0] == "local" and stores[each] == mentions[each]}
        body, size = _shortened(body, unread, mentions), len(nodes)
    return body


def _shortened(block: ir.Block, unread: set[Key], mentions: Counter[Key]) -> ir.Block:
    kept: list[ir.Statement] = []
    while block:
        statement, block = block[0], block[1:]
        match statement:
            case ir.Assign() if _stored(statement) in unread and _is_pure(statement):
                continue
            case ir.Assign(ir.Var(scope="local") as local, value) if not local.type.shape and _is_pure(value):
                if (rest := _substituted(local, value, block, mentions[key(local)] - 1)) is not None:
                    # The value's variables are now mentioned elsewhere, perhaps more often.
                    for each in ir.walk(value):
                        if isinstance(each, ir.Var):
                            mentions[key(each)] += mentions[key(local)] - 2
                    block = rest
                    continue
            case ir.If(condition, then, otherwise):
                statement = ir.If(
                    condition, _shortened(then, unread, mentions), _shortened(otherwise, unread, mentions)
                )
            case ir.For(counter, start, stop, step, passes, body):
                statement = ir.For(counter, start, stop, step, passes, _shortened(body, unread, mentions))
                if not statement.body and _is_pure(statement):
                    continue
        kept.append(statement)
    return tuple(kept)


def _substituted(local: ir.Var, value: ir.Expr, later: ir.Block, uses: int) -> ir.Block | None:
    """The later statements with the value in the local's place, if that means the same and costs no more."""
    in_register = isinstance(value, ir.Var) and value.scope in ("local", "loop", "parameter")
    if value.type != local.type or not (in_register or uses == 1):
        return None
    needed = {key(local), *(_memory(each) for each in ir.walk(value) if isinstance(each, ir.Var))}
    for position, statement in enumerate(later):
        found = sum(_is(each, local) for each in ir.walk(statement))
        is_copy = isinstance(statement, ir.Assign) and _is(statement.value, local) and found == 1
        if found and not (in_register or is_copy):
            return None
        changed = {_memory(ir.root(each.target)) for each in ir.walk(statement) if isinstance(each, ir.Assign)}
        # A last copy reads its value before it stores it.
        is_last_copy = is_copy and uses == 1 and key(local) not in changed
        if (changed & needed and not is_last_copy) or not (in_register or _is_pure(statement)):
            return None
        uses -= found
        if not uses:
            done = ir.rewritten(later[: position + 1], lambda n: value if _is(n, local) else n)
            return (*done, *later[position + 1 :])
    return None


def _is(node: ir.Expr | ir.Statement, variable: ir.Var) -> bool:
    return isinstance(node, ir.Var) and key(node) == key(variable)


def _stored(statement: ir.Assign) -> Key:
    whole = ir.root(statement.target)
    assert isinstance(whole, ir.Var)
    return key(whole)


def _memory(variable: ir.Expr) -> Key:
    """What a caller hands over may overlap, so it all counts as one."""
    assert isinstance(variable, ir.Var)
    is_callers = variable.scope == "output" or (variable.scope == "parameter" and variable.type.shape)
    return _CALLERS_MEMORY if is_callers else key(variable)


def _is_pure(node: ir.Expr | ir.Statement) -> bool:
    """Whether it has no call that touches memory, and no index whose fault would be reported."""
    return not any(
        isinstance(each, ir.Checked) or (isinstance(each, ir.Call) and not _only_computes(each.function))
        for each in ir.walk(node)
    )


@lru_cache(maxsize=4096)
def _only_computes(function: ir.Function) -> bool:
    return not (function.is_method or function.written or function.external) and all(map(_is_pure, function.body))
