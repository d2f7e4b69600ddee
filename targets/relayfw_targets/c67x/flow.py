"""A function's blocks and loops, and the registers that decide when each loop ends."""

import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass

import networkx as nx

from relayfw_targets.c67x.assembly import DELAY_SLOTS, Assembly, Instruction

RETURNED = -1
_REGISTER = re.compile(r"[AB]\d+")


class UncountableError(Exception):
    """The code has a path whose length cannot be bounded."""


@dataclass(frozen=True)
class Block:
    """Cycles from a place that paths enter up to a branch, or up to the next such place."""

    packets: list[list[Instruction]]
    branch: Instruction | None
    delay_slots: list[list[Instruction]]
    taken: int | None
    untaken: int | None

    @property
    def successors(self) -> list[int]:
        return [each for each in (self.taken, self.untaken) if each is not None]


@dataclass(frozen=True)
class Loop:
    head: int
    members: frozenset[int]
    order: tuple["int | Loop", ...]
    most_passes: int | None
    """As the C states them."""


class Flow:
    """A block is known by the position of its first cycle."""

    def __init__(self, assembly: Assembly, function: str, passes: Mapping[int, int]) -> None:
        if function not in assembly.labels:
            raise UncountableError(f"it calls {function}, which is not part of it")
        self._assembly = assembly
        self._passes = passes
        self._branches = {k: each for k, cycle in enumerate(assembly.cycles) for each in cycle if each.is_branch}
        targets = {assembly.labels.get(each.operands[0]) for each in self._branches.values()}
        self._starts = targets | {k + 1 + after for k in self._branches for after in (0, DELAY_SLOTS)}
        self.entry = assembly.labels[function]
        self.blocks: dict[int, Block] = {}
        pending = [self.entry]
        while pending:
            if (start := pending.pop()) not in self.blocks and start != RETURNED:
                self.blocks[start] = self._block(start)
                pending += self.blocks[start].successors
        graph: nx.DiGraph[int] = nx.DiGraph()
        graph.add_nodes_from(self.blocks)
        graph.add_edges_from((k, to) for k, block in self.blocks.items() for to in block.successors if to != RETURNED)
        self._rank = {start: k for k, start in enumerate(self.blocks)}
        self._leaving: set[int] = set()
        self.order = tuple(self._ordered(graph))
        self.steering = self._steering(graph)
        """For each block, the registers and stack slots that a later loop's end depends on."""

    def _block(self, start: int) -> Block:
        cycles, end = self._assembly.cycles, start
        while end not in self._branches and end + 1 not in self._starts:
            end += 1
            if end >= len(cycles):
                raise UncountableError("a path runs past the end of the code")
        branch, after = self._branches.get(end), end + 1
        if branch is None:
            return Block(cycles[start:after], None, [], None, after)
        if branch.opcode == "call":
            taken = after + DELAY_SLOTS
        else:
            taken = self._assembly.labels[branch.operands[0]] if branch.operands[0].startswith(".L") else RETURNED
        untaken = after if branch.predicate and not self._is_opposite(end) else None
        return Block(cycles[start:after], branch, cycles[after : after + DELAY_SLOTS], taken, untaken)

    def _is_opposite(self, position: int) -> bool:
        """Whether it sits in the delay slots of a branch on the opposite condition, so that one of the two is taken."""
        second = self._branches[position]
        for k in range(position - 1, position - 1 - DELAY_SLOTS, -1):
            if k < 0 or any(second.predicate in each.operands[-1:] for each in self._assembly.cycles[k]):
                break
            if (first := self._branches.get(k)) and first.predicate == second.predicate:
                return first.negated != second.negated and first.opcode != "call"
        return False

    def _ordered(self, graph: "nx.DiGraph[int]") -> Iterator[int | Loop]:
        """Each block after all that lead to it, with every loop as one item that is ordered likewise."""
        groups = nx.condensation(graph)
        for group in nx.topological_sort(groups):
            members = frozenset(groups.nodes[group]["members"])
            head = min(members, key=self._rank.__getitem__)
            if len(members) == 1 and not graph.has_edge(head, head):
                yield head
                continue
            self._leaving |= {each for each in members if not members.issuperset(self.blocks[each].successors)}
            body = graph.subgraph(members).copy()
            body.remove_edges_from(list(body.in_edges(head)))
            order = tuple(self._ordered(body))
            own = [each for each in order if isinstance(each, int)]
            yield Loop(head, members, order, self._stated_passes(own) or self._stated_passes(members))

    def _stated_passes(self, starts: Iterable[int]) -> int | None:
        lines = {each.line for start in starts for packet in self.blocks[start].packets for each in packet}
        return max((self._passes[line] for line in lines if line in self._passes), default=None)

    def _steering(self, graph: "nx.DiGraph[int]") -> dict[int, frozenset[str]]:
        """Latencies are ignored here: a register that is missed makes the count looser, and never lower."""
        needed = dict.fromkeys([*self.blocks, RETURNED], frozenset[str]())
        pending = set(self.blocks)
        while pending:
            start = max(pending)
            pending.remove(start)
            block = self.blocks[start]
            after = set() if block.untaken is None else set(needed[block.untaken])
            if block.taken is not None:
                after |= _needed_before(block.delay_slots, needed[block.taken])
            if start in self._leaving and block.branch and block.branch.predicate:
                after.add(block.branch.predicate)
            if not (before := _needed_before(block.packets, after)) <= needed[start]:
                needed[start] |= before
                pending |= set(graph.predecessors(start))
        return needed


def _needed_before(packets: list[list[Instruction]], needed_after: Iterable[str]) -> set[str]:
    needed = set(needed_after)
    for packet in reversed(packets):
        writers = [each for each in packet if each.operands[-1] in needed and not each.is_branch]
        needed -= {
            each.operands[-1] for each in writers if not each.predicate and each.opcode not in ("addk", "mvkh", "mvklh")
        }
        for each in writers:
            needed |= {source for source in each.operands[:-1] if _REGISTER.fullmatch(source) or each.spills}
    return needed
