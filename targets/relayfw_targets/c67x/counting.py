"""The longest path through C67x assembly: one cycle for each execute packet and for each NOP.

Every branch that depends on the signals is followed both ways, and where paths meet the longer one counts. Loop
counters and pointers do not depend on the signals, so following their values runs each loop as often as the processor
would; paths that disagree on those are kept apart. A loop whose end is hidden even so is given the passes that its C
states.
"""

import re
from collections.abc import Iterable, Iterator, Mapping

from relayfw_targets.c67x.assembly import Assembly, Instruction
from relayfw_targets.c67x.core import Core
from relayfw_targets.c67x.flow import RETURNED, Block, Flow, Loop, UncountableError

_FIXED_LOOP = re.compile(r"for \(int \w+ = (-?\d+); \w+ [<>] (-?\d+); \w+(?:\+\+|(--)| \+= (-?\d+))\)")
_BOUNDED_LOOP = re.compile(r"/\* At most (\d+) passes")
_PRESERVED = frozenset(f"{side}{number}" for side in "AB" for number in range(10, 16))
_MOST_CYCLES = 500_000
_MOST_PATHS_APART = 64

_Waiting = dict[int, dict[tuple[int | None, ...], Core]]
"""The paths that have reached each block, by the values that steer their loops."""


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
        self._flows: dict[str, Flow] = {}

    def longest(self, function: str, registers: Mapping[str, int], memory: Mapping[int, int]) -> int:
        """The cycles from a function's first packet to the end of its return, given what is known on entry."""
        return self._call(function, Core(self._assembly, dict(registers), dict(memory))).elapsed

    def _call(self, function: str, core: Core) -> Core:
        if function not in self._flows:
            self._flows[function] = Flow(self._assembly, function, self._passes)
        flow = self._flows[function]
        waiting: _Waiting = {flow.entry: {(): core}}
        self._follow(flow, flow.order, waiting, frozenset())
        if RETURNED not in waiting:
            raise UncountableError(f"no path through {function} returns")
        return waiting[RETURNED][()]

    def _follow(self, flow: Flow, order: Iterable[int | Loop], waiting: _Waiting, loop: frozenset[int]) -> bool:
        """Take every waiting path through these blocks. Says whether a known value kept a path inside `loop`."""
        kept_in = False
        for item in order:
            if isinstance(item, Loop):
                self._repeat(flow, item, waiting)
                continue
            block = flow.blocks[item]
            for core in waiting.pop(item, {}).values():
                arrivals = list(self._run(block, core))
                kept_in |= not loop.issuperset(block.successors) and all(start in loop for start, _ in arrivals)
                for start, arrived in arrivals:
                    paths = waiting.setdefault(start, {})
                    values = tuple(map(arrived.held, flow.steering[start])) if len(paths) < _MOST_PATHS_APART else ()
                    if paths.setdefault(values, arrived) is not arrived:
                        paths[values].merge(arrived)
        return kept_in

    def _repeat(self, flow: Flow, loop: Loop, waiting: _Waiting) -> None:
        blind_passes = 0
        while not loop.members.isdisjoint(waiting):
            before = set(waiting.get(loop.head, ()))
            kept_in = self._follow(flow, loop.order, waiting, loop.members)
            if loop.head not in waiting:
                continue
            if max(core.elapsed for core in waiting[loop.head].values()) > _MOST_CYCLES:
                raise UncountableError(f"a path through it takes more than {_MOST_CYCLES:,} cycles")
            blind_passes += not kept_in or before == set(waiting[loop.head])
            # One more than the passes, since a loop may be entered in its middle or tested at its top.
            if loop.most_passes is not None and blind_passes > loop.most_passes:
                del waiting[loop.head]

    def _run(self, block: Block, core: Core) -> Iterator[tuple[int, Core]]:
        for packet in block.packets[:-1]:
            core.advance(packet)
        is_taken = core.condition(block.branch) if block.branch else False
        if block.untaken is not None and is_taken is not True:
            untaken = core if is_taken is False else core.copy()
            if block.branch:
                untaken.assume(block.branch, holds=False)
            untaken.advance(block.packets[-1])
            yield block.untaken, untaken
        if block.branch and block.taken is not None and is_taken is not False:
            core.assume(block.branch, holds=True)
            core.advance(block.packets[-1])
            # GCC puts a second branch in these slots only under the opposite condition.
            for packet in block.delay_slots:
                core.advance(packet)
            yield block.taken, self._through_callee(block.branch, core)

    def _through_callee(self, branch: Instruction, core: Core) -> Core:
        if branch.opcode == "ret" or branch.operands[0].startswith(".L"):
            return core
        preserved = {name: value for name, value in core.registers.items() if name in _PRESERVED}
        core = self._call(branch.operands[0], core)
        core.registers |= preserved
        return core
