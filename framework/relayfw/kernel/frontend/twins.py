"""Memories in C that may be one array in Python.

Where paths disagree about a name's array, and where state is given another array, C needs a copy that Python does not
make. The two memories are then twins, and writing to one while the other can be read is refused.
"""

from collections.abc import Iterable, Sequence
from itertools import combinations

from relayfw.kernel import ir
from relayfw.kernel.frontend.values import Formula, Memory, Value, View, memories

Twins = frozenset[frozenset[Memory]]
Copy = tuple[Memory, Memory | None]
"""A memory that has been filled, and the one that Python would share with it. None stands for a new array."""


def aliased(value: Value) -> Memory | None:
    return value.memory if isinstance(value, View) else value.shares if isinstance(value, Formula) else None


def after_copies(twins: Twins, copies: Sequence[Copy]) -> Twins:
    """The copies are all made at once."""
    sources = dict(copies)

    def holders(memory: Memory) -> list[Memory]:
        kept = [] if memory in sources else [memory]
        return [*kept, *(target for target, source in copies if source == memory)]

    inherited = (frozenset((a, b)) for x, y in twins for a in holders(x) for b in holders(y))
    made = (frozenset(pair) for source in sources.values() if source for pair in combinations(holders(source), 2))
    return frozenset((*inherited, *made)) if copies else twins


def alive(twins: Twins, values: Iterable[Value], *also: Memory) -> Twins:
    """The pairs that can both still be read: through these values, or because they outlive every name."""
    named = {*also, *(memory for value in values for memory in memories(value))} if twins else set()
    return frozenset(pair for pair in twins if all(each in named or _scope(each) != "local" for each in pair))


def lasting(twins: Twins) -> Twins:
    """The pairs that are still there as the next step begins."""
    return frozenset(pair for pair in twins if all(_scope(each) not in ("local", "parameter") for each in pair))


def _scope(memory: Memory) -> str:
    return memory.scope if isinstance(memory, ir.Var) else "table"
