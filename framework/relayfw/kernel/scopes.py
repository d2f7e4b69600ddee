"""Where C should declare each local variable of a function, and which ones it never reads."""

from collections import Counter

from relayfw.kernel import ir
from relayfw.kernel.temporaries import key, variables_in


class Scopes:
    def __init__(self, function: ir.Function) -> None:
        self._mentions: dict[int, set[tuple[str, str]]] = {}
        self._read: set[tuple[str, str]] = set()
        self._assignments: Counter[tuple[str, str]] = Counter()
        self._all = self._survey(function.body)
        homes = [(each, None if each.type.shape else self._home(each, function.body)) for each in function.variables]
        self._declaring = {id(home) for _, home in homes if home}
        self.declared_first = [each for each, home in homes if not home]
        """The locals that no assignment can declare."""

    def declares(self, statement: ir.Assign) -> bool:
        return id(statement) in self._declaring

    def is_constant(self, variable: ir.Var) -> bool:
        return self._assignments[key(variable)] == 1

    def is_used(self, variable: ir.Var) -> bool:
        """As a C compiler sees it: writing through a pointer is a use, and writing to a variable is not."""
        is_pointer = variable.scope == "output" or (variable.scope == "parameter" and variable.type.shape)
        return key(variable) in (self._all if is_pointer else self._read)

    def _survey(self, block: ir.Block) -> set[tuple[str, str]]:
        for statement in block:
            inner = _blocks(statement)
            own = variables_in(*_expressions(statement))
            written = ir.root(statement.target) if isinstance(statement, ir.Assign) else None
            if isinstance(written, ir.Var):
                self._assignments[key(written)] += 1
            self._read |= own - {key(written)} if isinstance(written, ir.Var) else own
            self._mentions[id(statement)] = own.union(*map(self._survey, inner))
        return {each for statement in block for each in self._mentions[id(statement)]}

    def _home(self, variable: ir.Var, block: ir.Block) -> ir.Assign | None:
        """The assignment that comes before every other mention of the variable, in a block that holds them all."""
        first, *others = [each for each in block if key(variable) in self._mentions[id(each)]]
        if isinstance(first, ir.Assign):
            sets_it = isinstance(first.target, ir.Var) and key(first.target) == key(variable)
            return first if sets_it and key(variable) not in variables_in(first.value) else None
        holding = [each for each in _blocks(first) if any(key(variable) in self._mentions[id(s)] for s in each)]
        if others or len(holding) != 1 or key(variable) in variables_in(*_expressions(first)):
            return None
        return self._home(variable, holding[0])


def _blocks(statement: ir.Statement) -> tuple[ir.Block, ...]:
    if isinstance(statement, ir.If):
        return statement.then, statement.otherwise
    return (statement.body,) if isinstance(statement, ir.For) else ()


def _expressions(statement: ir.Statement) -> list[ir.Expr]:
    return [each for each in ir.children(statement) if isinstance(each, ir.Expr)]
