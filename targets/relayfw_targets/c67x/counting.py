"""The longest path through C67x assembly: one cycle for each execute packet and for each NOP.

Every branch that depends on the signals is followed both ways, and where paths meet the longer one counts. Loop
counters and pointers do not depend on the signals, so following their values runs each loop as often as the processor
would. A loop whose end is hidden even so is given the passes that its C states.
"""

import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass

import networkx as nx

from relayfw_targets.c67x.assembly import DELAY_SLOTS, Assembly, Instruction
from relayfw_targets.c67x.core import Core

_FIXED_LOOP = re.compile(r"for \(int \w+ = (-?\d+); \w+ [<>] (-?\d+); \w+(?:\+\+|(--)| \+= (-?\d+))\)")
_BOUNDED_LOOP = re.compile(r"/\* At most (\d+) passes")
_PRESERVED = frozenset(f"{side}{number}" for side in "AB" for number in range(10, 16))
_MOST_CYCLES = 5_000_000
_RETURNED = -1


class UncountableError(Exception):
    """The code has a path whose length cannot be bounded."""


@dataclass(frozen=True)
class _Loop:
    head: int
    members: frozenset[int]
    order: tuple["int | _Loop", ...]
    most_passes: int | None


def loop_passes(source: str) -> dict[int, int]:
    """The most passes of the `for` on each line of generated C."""
    passes = {}
    for number, line in enumerate(source.splitlines(), 1):
        if found := _FIXED_LOOP.search(line):
            passes[number] = len(range(int(found[1]), int(found[2]), int(found[4] or (-1 if found[3] else 1))))
        elif found := _BOUNDED_LOOP.search(line):
            passes[number + 1] = int(found[1])
    return passes


class PathCounter:
    def __init__(self, assembly: Assembly, passes: Mapping[int, int]) -> None:
        self._assembly = assembly
        self._passes = passes
        self._branches = {k: each for k, cycle in enumerate(assembly.cycles) for each in cycle if each.is_branch}
        targets = {assembly.labels.get(each.operands[0]) for each in self._branches.values()}
        self._starts = targets | {k + 1 + after for k in self._branches for after in (0, DELAY_SLOTS)}
        self._orders: dict[str, tuple[int | _Loop, ...]] = {}

    def longest(self, function: str, registers: Mapping[str, int], memory: Mapping[int, int]) -> int:
        """The cycles from a function's first packet to the end of its return, given what is known on entry."""
        return self._call(function, Core(self._assembly, dict(registers), dict(memory))).elapsed

    def _call(self, function: str, core: Core) -> Core:
        if function not in self._assembly.labels:
            raise UncountableError(f"it calls {function}, which is not part of it")
        entry = self._assembly.labels[function]
        if function not in self._orders:
            flow: nx.DiGraph[int] = nx.DiGraph()
            pending = [entry]
            while pending:
                block = pending.pop()
                following = [each for each in self._successors(block) if each is not None]
                pending += [each for each in following if each not in flow and each != _RETURNED]
                flow.add_edges_from((block, each) for each in following)
            flow.remove_node(_RETURNED)
            rank = {block: k for k, block in enumerate(nx.dfs_preorder_nodes(flow, entry))}
            self._orders[function] = tuple(self._ordered(flow, rank))
        waiting = {entry: core}
        self._follow(self._orders[function], waiting, frozenset())
        return waiting[_RETURNED]

    def _end(self, block: int) -> int:
        """A block runs up to a branch, or to where another path comes in."""
        while block not in self._branches and block + 1 not in self._starts:
            block += 1
        return block

    def _successors(self, block: int) -> tuple[int | None, int | None]:
        """Where it goes if its branch is taken, and if not."""
        end = self._end(block)
        branch = self._branches.get(end)
        if branch is None:
            return None, end + 1
        if branch.opcode == "call":
            taken = end + 1 + DELAY_SLOTS
        else:
            taken = self._assembly.labels[branch.operands[0]] if branch.operands[0].startswith(".L") else _RETURNED
        return taken, end + 1 if branch.predicate else None

    def _ordered(self, flow: "nx.DiGraph[int]", rank: Mapping[int, int]) -> Iterator[int | _Loop]:
        """Each block after all that lead to it, with every loop as one item that is ordered likewise."""
        groups = nx.condensation(flow)
        for group in nx.topological_sort(groups):
            members = frozenset(groups.nodes[group]["members"])
            head = min(members, key=rank.__getitem__)
            if len(members) == 1 and not flow.has_edge(head, head):
                yield head
                continue
            body = flow.subgraph(members).copy()
            body.remove_edges_from(list(body.in_edges(head)))
            order = tuple(self._ordered(body, rank))
            own = [each for each in order if isinstance(each, int)]
            yield _Loop(head, members, order, self._stated_passes(own) or self._stated_passes(members))

    def _stated_passes(self, blocks: Iterable[int]) -> int | None:
        cycles = (self._assembly.cycles[k] for block in blocks for k in range(block, self._end(block) + 1))
        return max((self._passes.get(each.line, 0) for cycle in cycles for each in cycle), default=0) or None

    def _follow(self, order: Iterable[int | _Loop], waiting: dict[int, Core], loop: frozenset[int]) -> bool:
        """Take every waiting path through these blocks. Says whether a known value kept a path inside `loop`."""
        kept_in = False
        for item in order:
            if isinstance(item, _Loop):
                self._repeat(item, waiting)
            elif item in waiting:
                arrivals = list(self._run(item, waiting.pop(item)))
                can_leave = any(each is not None and each not in loop for each in self._successors(item))
                kept_in |= can_leave and all(block in loop for block, _ in arrivals)
                for block, core in arrivals:
                    if waiting.setdefault(block, core) is not core:
                        waiting[block].merge(core)
        return kept_in

    def _repeat(self, loop: _Loop, waiting: dict[int, Core]) -> None:
        blind_passes = 0
        while not loop.members.isdisjoint(waiting):
            blind_passes += not self._follow(loop.order, waiting, loop.members)
            if loop.head not in waiting:
                continue
            if waiting[loop.head].elapsed > _MOST_CYCLES:
                raise UncountableError(f"a path through it takes more than {_MOST_CYCLES:,} cycles")
            # One more than the passes, since a loop may be entered in its middle or tested at its top.
            if loop.most_passes is not None and blind_passes > loop.most_passes:
                del waiting[loop.head]

    def _run(self, block: int, core: Core) -> Iterator[tuple[int, Core]]:
        cycles, end = self._assembly.cycles, self._end(block)
        for packet in cycles[block:end]:
            core.advance(packet)
        branch = self._branches.get(end)
        is_taken = core.condition(branch) if branch else False
        core.advance(cycles[end])
        if is_taken is not True:
            yield end + 1, core if is_taken is False else core.copy()
        if branch and is_taken is not False:
            # GCC puts a second branch in these slots only under the opposite condition.
            for packet in cycles[end + 1 : end + 1 + DELAY_SLOTS]:
                core.advance(packet)
            taken = self._successors(block)[0]
            assert taken is not None
            yield taken, self._through_callee(branch, core)

    def _through_callee(self, branch: Instruction, core: Core) -> Core:
        if branch.opcode == "ret" or branch.operands[0].startswith(".L"):
            return core
        preserved = {name: value for name, value in core.registers.items() if name in _PRESERVED}
        core = self._call(branch.operands[0], core)
        core.registers |= preserved
        return core
