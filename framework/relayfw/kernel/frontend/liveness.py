"""Which names are still to be read after each statement. The others can be forgotten, and their memory used again."""

import ast
from collections.abc import Sequence
from functools import cache

Names = frozenset[str]


def names_in(*nodes: ast.AST | None, stored: bool = False) -> Names:
    return frozenset().union(*(_names(node)[stored] for node in nodes if node))


@cache
def _names(node: ast.AST) -> tuple[Names, Names]:
    """Those that are read, and those that are set."""
    found = [each for each in ast.walk(node) if isinstance(each, ast.Name)]
    read, stored = (frozenset(x.id for x in found if isinstance(x.ctx, context)) for context in (ast.Load, ast.Store))
    return read, stored


class Liveness:
    def __init__(self, function: ast.FunctionDef) -> None:
        self.after: dict[ast.stmt, Names] = {}
        self.each_pass: dict[ast.stmt, Names] = {}
        """For a loop, the names that are live as a pass begins."""
        self._block(function.body, frozenset(), (frozenset(), frozenset()))

    def _block(self, block: Sequence[ast.stmt], live: Names, jumps: tuple[Names, Names]) -> Names:
        for statement in reversed(block):
            self.after[statement] = live
            live = self._before(statement, live, jumps)
        return live

    def _before(self, statement: ast.stmt, after: Names, jumps: tuple[Names, Names]) -> Names:
        match statement:
            case ast.If(test, then, otherwise):
                return names_in(test) | self._block(then, after, jumps) | self._block(otherwise, after, jumps)
            case ast.For(target, over, body, []):
                head = after
                for _ in range(2):
                    first = self._block(body, head, (after, head)) - names_in(target, stored=True)
                    head = after | first | names_in(target)
                self.each_pass[statement] = head
                return head | names_in(over)
            case ast.Match(subject, cases):
                ways = (names_in(x.pattern, x.guard) | self._block(x.body, after, jumps) for x in cases)
                return after.union(names_in(subject), *ways)
            case ast.Break() | ast.Continue():
                return jumps[isinstance(statement, ast.Continue)]
            case ast.Return():
                return names_in(statement)
            case ast.Assign(targets, value):
                return (after - names_in(*targets, stored=True)) | names_in(value, *targets)
            case ast.AnnAssign(target, _, ast.expr() as value):
                return (after - names_in(target, stored=True)) | names_in(value, target)
            case ast.AugAssign(target):
                return after | names_in(statement) | names_in(target, stored=True)
        # The inside of what is refused is still translated, for its own refusals.
        live = after | names_in(statement)
        for inner in ast.walk(statement):
            if isinstance(inner, ast.stmt) and inner is not statement:
                self.after[inner] = self.each_pass[inner] = live
        self.each_pass[statement] = live
        return live


liveness = cache(Liveness)
