"""Worst-case operation counts: the costliest branch everywhere, and every loop run to its end."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping
from typing import Literal, get_args

from relayfw.kernel import ir
from relayfw.kernel.tidy import is_exact_scaling, tidy

Operation = Literal[
    "float_add",
    "float_multiply",
    "float_divide",
    "float_compare",
    "convert",
    "int_operation",
    "int_multiply",
    "int_divide",
    "load",
    "store",
    "select",
    "branch",
    "loop_pass",
    "index_check",
]
Counts = Counter[Operation]

TYPICAL_CYCLES: Mapping[Operation, float] = {
    **dict.fromkeys(get_args(Operation), 3.0),
    "int_operation": 1,
    "store": 1,
    "branch": 6,
    "loop_pass": 6,
    "float_divide": 30,
    "int_divide": 60,
}
"""Of no processor in particular; for comparing stages where the target must not matter."""

_FLOAT: dict[str, Operation] = {"+": "float_add", "-": "float_add", "*": "float_multiply", "/": "float_divide"}
_INT: dict[str, Operation] = {"*": "int_multiply", "/": "int_divide", "%": "int_divide"}


def one(operation: Operation) -> Counts:
    return Counter([operation])


def times(counts: Counts, factor: int) -> Counts:
    return Counter({operation: count * factor for operation, count in counts.items()})


class OperationCounter:
    """Which branch is the worst depends on the processor, so counting takes the cycles of each operation."""

    def __init__(self, cycles: Mapping[Operation, float]) -> None:
        self._cycles = cycles
        self._functions: dict[ir.Function, Counts] = {}

    def cycles(self, counts: Counts) -> float:
        return sum(self._cycles[operation] * count for operation, count in counts.items())

    def function(self, function: ir.Function) -> Counts:
        if function not in self._functions:
            # The C has one instruction for an absolute value, whatever the body says.
            is_abs = function.host_builtin == "fabs"
            self._functions[function] = one("int_operation") if is_abs else self._block(tidy(function).body)
        return self._functions[function]

    def _worst(self, *choices: Counts) -> Counts:
        return max(choices, key=self.cycles)

    def _block(self, block: ir.Block) -> Counts:
        rest: Counts = Counter()
        for statement in reversed(block):
            if isinstance(statement, ir.If):
                paths = (
                    self._block(branch) + (Counter() if branch and _leaves(branch[-1]) else rest)
                    for branch in (statement.then, statement.otherwise)
                )
                rest = self._value(statement.condition) + one("branch") + self._worst(*paths)
            else:
                rest += self._statement(statement)
        return rest

    def _statement(self, statement: ir.Statement) -> Counts:
        match statement:
            case ir.Assign(target, value):
                return self._value(value) + self._access(target, "store")
            case ir.For(start=start, most_passes=passes, body=body):
                assert passes is not None
                return self._value(start) + times(self._block(body) + one("loop_pass"), passes)
            case ir.Return(value) if value is not None:
                return self._value(value)
            case ir.Evaluate(call):
                return self._value(call)
        return Counter()

    def _access(self, place: ir.Expr, operation: Operation) -> Counts:
        """Scalar locals and parameters are taken to be in registers, and everything else in memory."""
        counts: Counts = Counter()
        in_register = isinstance(place, ir.Var) and place.scope in ("local", "loop", "parameter")
        if not in_register and not place.type.shape:
            counts[operation] = 2 if place.type == ir.COMPLEX else 1
        while isinstance(place, ir.Index):
            counts += self._value(place.index)
            if place.type.shape and not isinstance(place.index, ir.Const):
                counts["int_operation"] += 1
            place = place.array
        return counts

    def _value(self, value: ir.Expr) -> Counts:
        match value:
            case ir.Var() | ir.Index():
                return self._access(value, "load")
            case ir.Part(ir.Var() | ir.Index() as whole):
                counts = self._access(whole, "load")
                in_memory = isinstance(whole, ir.Index) or whole.scope in ("setting", "state")
                return counts - Counter({"load": int(in_memory)})
            case ir.Select(condition, then, otherwise):
                return self._value(condition) + _conditional(self._worst(self._value(then), self._value(otherwise)))
            case ir.Binary("&&" | "||", left, right):
                return self._value(left) + _conditional(self._value(right))
        counts = self.function(value.function).copy() if isinstance(value, ir.Call) else Counter()
        for child in ir.children(value):
            assert isinstance(child, ir.Expr)
            counts += self._value(child)
        if operation := _operation(value):
            counts[operation] += 1
        return counts


def _conditional(counts: Counts) -> Counts:
    """A compiler works out a light operand anyway and selects, and jumps round a heavy one."""
    is_light = set(counts) <= {"load", "int_operation"} and counts.total() <= 2
    return counts + one("select" if is_light else "branch")


def _leaves(statement: ir.Statement) -> bool:
    return isinstance(statement, ir.Return | ir.Jump)


def _operation(value: ir.Expr) -> Operation | None:
    match value:
        case ir.Binary("/") if is_exact_scaling(value):
            return "float_multiply"
        case ir.Binary(symbol, left) if left.type == ir.FLOAT:
            return _FLOAT.get(symbol, "float_compare")
        case ir.Binary(symbol):
            return _INT.get(symbol, "int_operation")
        case ir.Unary():
            return "int_operation"
        case ir.Cast(operand, to, keeps_bits=False) if ir.FLOAT in (operand.type, to):
            return "convert"
        case ir.Checked():
            return "index_check"
    return None
