"""A model of the cycles and the memory that lowered code takes on an accumulator machine."""

from collections.abc import Iterable
from dataclasses import dataclass

from relayfw.backend import Demand, Node, Plan, Slot, ir, tidy
from relayfw_targets.fixed_point.facts import Facts, Operation
from relayfw_targets.fixed_point.lowering import Lowering
from relayfw_targets.fixed_point.syntax import owner

WORD_BYTES = 2

_DIVIDE: tuple[Operation, ...] = ("shift", "divide", "store")
# For each C function: what it does, and how many of its arguments are values rather than shifts and site numbers.
_FUNCTIONS: dict[str, tuple[tuple[Operation, ...], int]] = {
    "rf_load": (("load",), 1),
    "rf_product": (("product",), 2),
    "rf_up": (("shift",), 1),
    "rf_down": (("shift", "branch", "logic"), 1),
    "rf_round": (("round",), 1),
    "rf_store": (("store",), 1),
    "rf_store_any": (("load", "branch", "store"), 2),
    "rf_truncate": (("abs", "store", "negate"), 1),
    "rf_abs": (("abs",), 1),
    "rf_negate": (("negate",), 1),
    "rf_beyond": (("beyond",), 1),
    "rf_beyond_sum": (("beyond_sum",), 2),
    "rf_beyond_product": (("beyond_product",), 2),
    "rf_order": (("order",), 3),
    "rf_divide": (_DIVIDE, 4),
    "rf_divide_wide": (("normalise", "shift", *_DIVIDE), 4),
    "rf_sqrt": (("shift", "sqrt", "store"), 2),
    "rf_sin": (("shift", "shift", "divide", "product", "polynomial", "store"), 2),
    "rf_cos": (("shift", "shift", "divide", "product", "polynomial", "store"), 2),
    "rf_atan2": (("order", "shift", "normalise", "shift", *_DIVIDE, "polynomial", "negate", "negate", "store"), 4),
    "rf_exp": (("shift", "divide", "divide", "polynomial", "normalise", "store"), 2),
    "rf_log": (("normalise", "normalise", "polynomial", "product", "store"), 2),
}
_INT_OPERATORS: dict[str, Operation] = {"+": "load", "-": "load", "*": "product", "/": "divide", "%": "divide"}
_LARGEST_LITERAL, _LONGEST_FREE_SHIFT = 255, 15


@dataclass(frozen=True)
class _Cost:
    cycles: int = 0
    """Along the longest path."""
    words: int = 0
    """Of program memory, for all paths."""

    def __add__(self, other: "_Cost") -> "_Cost":
        return _Cost(self.cycles + other.cycles, self.words + other.words)

    def __mul__(self, copies: int) -> "_Cost":
        return _Cost(self.cycles * copies, self.words * copies)

    def looped(self, passes: int) -> "_Cost":
        return _Cost(self.cycles * passes, self.words)


def _total(costs: Iterable[_Cost]) -> _Cost:
    return sum(costs, _Cost())


def _size_words(value_type: ir.Type) -> int:
    """The processor addresses nothing smaller than a word, so a bool takes one too."""
    return value_type.size * (2 if value_type.kind == "complex" else 1)


def demand(lowering: Lowering, facts: Facts) -> Demand:
    """The stages have their names in the original plan."""
    plan, prices = lowering.plan, _Prices(facts)
    stages: dict[str, _Cost] = {}
    ram_words: dict[str, int] = {}
    stack_words = constant_words = 0
    for part in lowering.layout.parts:
        slot = plan.slots[part.node.name]
        node, kernel, lanes = slot.node, slot.node.compiled(), slot.node.lanes or 1
        step = tidy(kernel.step)
        stages[part.stage] = stages.get(part.stage, _Cost()) + prices.stage(slot, step)
        held = [each.type for each in node.outputs.values()] + [*kernel.state.values()] * lanes
        latched = _copied_input_words(node) if node.reads_previous else 0
        ram_words[part.stage] = ram_words.get(part.stage, 0) + sum(map(_size_words, held)) + latched
        live = _most_live_words(step, part.flat.temporaries) + _copied_input_words(node) - latched + (lanes > 1)
        stack_words = max(stack_words, live)
        tables = {each for each in ir.walk(*step.body) if isinstance(each, ir.Table)}
        constant_words += sum(_size_words(each.type) for each in tables)
        constant_words += lanes * sum(map(_size_words, (*kernel.settings.values(), *kernel.state.values())))
    input_words, output_words = _port_words(plan)
    counters = len({slot.period for slot in plan.in_domain("digital")} | {1})
    overhead = (
        prices.of("interrupt")
        + prices.of("sample", "constant", "product", "store", "copy") * input_words
        + prices.of("copy", "output") * output_words
        + prices.of("copy") * (2 * plan.graph.outputs["poles"].type.size if plan.graph.may_trip_no_pole else 0)
        + prices.of("constant", "loop_pass") * (counters + 1)
    )
    ram = sum(ram_words.values()) + input_words + output_words + counters + stack_words + facts.memory.reserved_words
    program = (_total(stages.values()) + overhead).words + prices.subroutine_words + constant_words
    return Demand(
        stage_cycles={name: each.cycles for name, each in stages.items()},
        overhead_cycles=overhead.cycles,
        ram_bytes=WORD_BYTES * ram,
        stage_ram_bytes={name: WORD_BYTES * each for name, each in ram_words.items()},
        program_bytes=WORD_BYTES * program,
    )


def _port_words(plan: Plan) -> tuple[int, int]:
    edges = [slot.node for slot in (*plan.in_domain("converter"), *plan.in_domain("channel"))]
    inputs = [each.type for node in edges for each in node.outputs.values()]
    outputs = [ir.BOOL if name == "trip" else wire.type for name, wire in plan.graph.outputs.items()]
    for node in (slot.node for slot in plan.in_domain("channel")):
        outputs += [wire.type for port, wire in node.inputs.items() if not node.is_clock(port)]
    return sum(map(_size_words, inputs)), sum(map(_size_words, outputs))


def _copied_input_words(node: Node) -> int:
    gathered = [x for x in node.inputs.values() if node.reads_previous or (x.type.shape and x.start is None)]
    return sum(_size_words(wire.type) for wire in gathered)


def _most_live_words(step: ir.Function, temporaries: frozenset[str]) -> int:
    """Locals share words once they are dead. One lives from its first mention to its last, and through loops."""
    nodes = list(ir.walk(*step.body))
    lives: dict[str, list[int]] = {}
    sizes = {}
    for position, node in enumerate(nodes):
        if isinstance(node, ir.Var) and node.scope in ("local", "loop"):
            lives.setdefault(node.name, [position, position])[1] = position
            sizes[node.name] = _size_words(node.type)
    for start, loop in enumerate(nodes):
        if isinstance(loop, ir.For):
            end = start + sum(1 for _ in ir.walk(loop)) - 1
            for name, life in lives.items():
                inside = start <= life[0] and life[1] <= end
                if life[0] <= end and start <= life[1] and not (inside and name in temporaries):
                    life[:] = min(life[0], start), max(life[1], end)
    starts = [first for first, _ in lives.values()]
    return max((sum(sizes[name] for name, (a, b) in lives.items() if a <= at <= b) for at in starts), default=0)


class _Prices:
    def __init__(self, facts: Facts) -> None:
        self._facts = facts
        self._subroutines: dict[Operation, int] = {}
        self._in_lanes = False

    @property
    def subroutine_words(self) -> int:
        return sum(self._subroutines.values())

    def of(self, *operations: Operation) -> _Cost:
        return _total(map(self._operation, operations))

    def _operation(self, operation: Operation) -> _Cost:
        if operation in self._facts.inline:
            return self._instructions(self._facts.inline[operation])
        body, call = (
            self._instructions(self._facts.subroutines[operation] | {"RET": 1}),
            self._instructions({"CALL": 1}),
        )
        self._subroutines[operation] = body.words
        return call + _Cost(body.cycles)

    def _instructions(self, counts: dict[str, int]) -> _Cost:
        slow = self._facts.instructions
        return _total(
            (_Cost(slow[name].cycles, slow[name].words) if name in slow else _Cost(1, 1)) * count
            for name, count in counts.items()
        )

    def stage(self, slot: Slot, step: ir.Function) -> _Cost:
        node = slot.node
        self._in_lanes = bool(node.lanes)
        scalars = sum(_size_words(each.type) for each in step.parameters if not each.type.shape)
        lane = self.of("call") + self.of("copy") * scalars + self._block(step.body)
        if node.lanes:
            lane += self.of("loop_pass") + self.of("index") * sum(map(node.is_split, node.inputs))
        tests = self.of("constant", "load", "load", "branch") * ((slot.period > 1) + (slot.start > 0))
        return lane.looped(node.lanes or 1) + tests + self.of("copy") * _copied_input_words(node)

    def _block(self, block: ir.Block) -> _Cost:
        rest = _Cost()
        for statement in reversed(block):
            if isinstance(statement, ir.If):
                branches = (statement.then, statement.otherwise)
                costs = [self._block(each) for each in branches]
                costs[0] += self.of("branch") * bool(statement.otherwise)
                # A loop is priced as running to its end, whichever pass leaves it.
                longest = max(
                    cost.cycles + (0 if each and isinstance(each[-1], ir.Return) else rest.cycles)
                    for each, cost in zip(branches, costs, strict=True)
                )
                rest = self._condition(statement.condition) + _Cost(longest, (_total(costs) + rest).words)
            else:
                rest += self._statement(statement)
        return rest

    def _statement(self, statement: ir.Statement) -> _Cost:
        match statement:
            case ir.Assign(target, value):
                return self._value(value) + self._value(target) + self.of("copy") * _size_words(target.type)
            case ir.For(start=start, stop=stop, most_passes=passes, body=body):
                each_pass = self._block(body) + self.of("loop_pass")
                return self._value(start) + self._value(stop) + self.of("copy") + each_pass.looped(passes or 0)
        return self.of("branch")

    def _condition(self, test: ir.Expr) -> _Cost:
        match test:
            case ir.Binary("&&" | "||", left, right):
                return self._condition(left) + self._condition(right)
            case ir.Unary("!", operand):
                return self._condition(operand)
            case ir.Binary(_, left, right):
                return self._value(left) + self._value(right) + self.of("load", "load", "branch")
        return self._value(test) + self.of("load", "branch")

    def _value(self, value: ir.Expr) -> _Cost:
        match value:
            case ir.Const(number):
                return (
                    _Cost()
                    if number in (0, 1)
                    else self.of("literal" if 0 < number <= _LARGEST_LITERAL else "constant")
                )
            case ir.Var() | ir.Index() | ir.Part():
                return self._address(value)
            case ir.Call(function, arguments):
                operations, values = _FUNCTIONS[function.name]
                if function.name == "rf_load" and getattr(arguments[1], "value", 0) > _LONGEST_FREE_SHIFT:
                    operations = ("load", "shift")
                return self.of(*operations) + _total(map(self._value, arguments[:values]))
            case ir.Select(condition, then, otherwise):
                return self._condition(condition) + self._value(then) + self._value(otherwise) + self.of("copy")
            case ir.Binary() | ir.Unary() if value.type == ir.BOOL:
                return self._condition(value) + self.of("truth")
        operands = _total(self._value(each) for each in ir.children(value) if isinstance(each, ir.Expr))
        match value:
            case ir.Binary("+" | "-", right=ir.Call()):
                return operands
            case ir.Binary(symbol):
                return operands + self.of(_INT_OPERATORS.get(symbol, "logic"))
            case ir.Checked():
                return operands + self.of("index_check")
        return operands + self.of("load") * isinstance(value, ir.Unary)

    def _address(self, place: ir.Expr) -> _Cost:
        """Reading or writing a word is part of each operation, unless its address has to be worked out."""
        holder, cost = owner(place), _Cost()
        scope = holder.scope if isinstance(holder, ir.Var) else "table"
        indirect = self._in_lanes and scope in ("setting", "state", "output")
        place = place.operand if isinstance(place, ir.Part) else place
        while isinstance(place, ir.Index):
            if not isinstance(place.index, ir.Const):
                indirect = True
                cost += self._value(place.index) + self.of("row") * (_size_words(place.type) > 1)
            place = place.array
        return cost + self.of("index") * indirect + self.of("constant") * (scope in ("setting", "table"))
