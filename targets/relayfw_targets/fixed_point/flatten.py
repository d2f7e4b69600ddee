"""A stage's step as the accumulator sees it, still in floating point.

Helpers are inlined, since each use needs binary points of its own, and complex numbers become pairs. Every real value
is then a sum of words and of products of two words, a quotient of two such sums, or a `math` function of them. So
whatever has to fit 16 bits is a variable, with a name and a range.
"""

import math
from collections.abc import Callable, Collection
from dataclasses import dataclass, replace

from relayfw import InputError
from relayfw.backend import Kernel, ir, without_returns
from relayfw_targets.fixed_point.syntax import element, is_size, operation, owner, terms

_ZERO = ir.Const(0.0, ir.FLOAT)
# No Python variable can have these names.
_RESULT, _DONE = "return", ir.Var("has returned", "local", ir.BOOL)


@dataclass(frozen=True)
class FlatStep:
    function: ir.Function
    """No two of its variables have the same name, whatever their scopes."""
    fields: dict[str, ir.Var]
    """The settings and the state, by their attribute's name on the stage."""
    temporaries: frozenset[str]
    """The locals that never carry a value from one pass of a loop to the next."""


def flatten(kernel: Kernel, mixed_ports: Collection[str]) -> FlatStep:
    """The elements of a mixed port differ in binary point, so a loop over them reads a copy in which they do not."""
    return _Flattener(kernel, mixed_ports).result()


def _as_pairs(value_type: ir.Type) -> ir.Type:
    return ir.Type("float", (*value_type.shape, 2)) if value_type.kind == "complex" else value_type


def _real(symbol: str, left: ir.Expr, right: ir.Expr) -> ir.Expr:
    return ir.Binary(symbol, left, right, ir.FLOAT)


def _parts(value: ir.Expr) -> tuple[ir.Expr, ...]:
    return (value.re, value.im) if isinstance(value, ir.Pair) else (value,)


def _is_word(value: ir.Expr) -> bool:
    return isinstance(value, ir.Const | ir.Var | ir.Index | ir.Part | ir.Cast) or is_size(value)


class _Flattener:
    def __init__(self, kernel: Kernel, mixed_ports: Collection[str]) -> None:
        self._step = step = kernel.step
        self._taken = {each.name for each in step.outputs}
        self._fields = {
            name: ir.Var(self._new_name(name), scope, _as_pairs(field_type))
            for scope, types in self._field_types(kernel).items()
            for name, field_type in types.items()
        }
        self._parameters = {each.name: replace(each, name=self._new_name(each.name)) for each in step.parameters}
        self._mixed = {self._parameters[port] for port in mixed_ports}
        self._aligned: dict[ir.Var, ir.Var] = {}
        self._variables: list[ir.Var] = []
        self._temporaries: set[str] = set()
        self._bound: dict[tuple[str, str], ir.Expr] = {
            ("parameter", port): each for port, each in self._parameters.items()
        }
        self._prefix = ""
        self._statements: list[ir.Statement] = []

    @staticmethod
    def _field_types(kernel: Kernel) -> dict[ir.Scope, dict[str, ir.Type]]:
        return {"state": kernel.state, "setting": kernel.settings}

    def result(self) -> FlatStep:
        body = self._block(self._step.body)
        for parameter, copy in self._aligned.items():
            for k in range(parameter.type.size):
                source, target = element(parameter, k), element(copy, k)
                if parameter.type.kind == "complex":
                    self._store(self._pair_at(target), self._pair_at(source))
                else:
                    self._store(target, source)
        function = replace(
            self._step,
            parameters=list(self._parameters.values()),
            body=(*self._statements, *body),
            variables=self._variables,
        )
        return FlatStep(function, self._fields, frozenset(self._temporaries))

    def _new_name(self, stem: str) -> str:
        name, number = stem, 1
        while name in self._taken:
            number += 1
            name = f"{stem}_{number}"
        self._taken.add(name)
        return name

    def _local(self, stem: str, value_type: ir.Type) -> ir.Expr:
        if value_type == ir.COMPLEX:
            return ir.Pair(self._local(f"{stem}_re", ir.FLOAT), self._local(f"{stem}_im", ir.FLOAT))
        self._variables.append(ir.Var(self._new_name(stem), "local", _as_pairs(value_type)))
        return self._variables[-1]

    def _temporary(self, stem: str, value_type: ir.Type) -> ir.Expr:
        place = self._local(stem, value_type)
        self._temporaries |= {each.name for each in _parts(place) if isinstance(each, ir.Var)}
        return place

    def _captured(self, write: Callable[[], object]) -> ir.Block:
        outer, self._statements = self._statements, []
        write()
        block, self._statements = tuple(self._statements), outer
        return block

    def _block(self, block: ir.Block) -> ir.Block:
        return self._captured(lambda: list(map(self._statement, block)))

    def _statement(self, statement: ir.Statement) -> None:
        match statement:
            case ir.Assign(target, value):
                self._assign(self._place(target), value)
            case ir.If(condition, then, otherwise):
                flat = ir.If(self._value(condition), self._block(then), self._block(otherwise))
                self._statements.append(flat)
            case ir.For(counter, start, stop, body=body):
                start, stop = self._value(start), self._value(stop)
                self._bound["loop", counter.name] = counter = replace(counter, name=self._new_name(counter.name))
                flat_loop = replace(statement, counter=counter, start=start, stop=stop, body=self._block(body))
                self._statements.append(flat_loop)
            case ir.Evaluate(call):
                self._call(call, None)
            case _:
                self._statements.append(statement)

    def _assign(self, place: ir.Expr, value: ir.Expr) -> None:
        flat = self._value(value, place)
        if flat is not place:
            self._store(place, flat)

    def _store(self, place: ir.Expr, value: ir.Expr) -> None:
        if isinstance(place, ir.Pair):
            re, im = _parts(value)
            if any(self._may_be(place.re, node) for node in ir.walk(im)):
                im = self._held(im)
            self._statements += [ir.Assign(place.re, re), ir.Assign(place.im, im)]
        elif place != value:
            self._statements.append(ir.Assign(place, value))

    @staticmethod
    def _may_be(real_part: ir.Expr, node: object) -> bool:
        if isinstance(real_part, ir.Index) and isinstance(node, ir.Index):
            return owner(node) == owner(real_part) and node.index == real_part.index
        return node == real_part

    def _held(self, value: ir.Expr) -> ir.Expr:
        name = operation(value)[0]
        (sign, factors), *others = terms(value)
        plain = "sum" if others else "product" if factors[1:] else "negative" if sign < 0 else "copy"
        place = self._temporary("quotient" if name == "divide" else name or plain, value.type)
        self._store(place, value)
        return place

    def _word(self, value: ir.Expr) -> ir.Expr:
        return value if _is_word(value) else self._held(value)

    def _sum(self, value: ir.Expr) -> ir.Expr:
        flat = self._value(value)
        return self._held(flat) if operation(flat)[0] else flat

    def _product(self, left: ir.Expr, right: ir.Expr) -> ir.Expr:
        for one, other in ((left, right), (right, left)):
            if isinstance(one, ir.Unary):
                return ir.Unary("-", self._product(one.operand, other), ir.FLOAT)
        return _real("*", self._word(left), self._word(right))

    def _place(self, place: ir.Expr) -> ir.Expr:
        found = self._address(place)
        is_pair = place.type == ir.COMPLEX and not isinstance(found, ir.Pair)
        return self._pair_at(found) if is_pair and getattr(owner(found), "scope", "") != "output" else found

    @staticmethod
    def _pair_at(place: ir.Expr) -> ir.Pair:
        if place.type == ir.COMPLEX:
            return ir.Pair(ir.Part(place, "re"), ir.Part(place, "im"))
        return ir.Pair(element(place, 0), element(place, 1))

    def _address(self, place: ir.Expr) -> ir.Expr:
        if isinstance(place, ir.Index):
            array, index = self._address(place.array), self._value(place.index)
            if isinstance(array, ir.Var) and array in self._mixed and not isinstance(index, ir.Const):
                if array not in self._aligned:
                    self._local(f"{array.name}_aligned", array.type)
                    self._aligned[array] = self._variables[-1]
                array = self._aligned[array]
            return element(array, index)
        if isinstance(place, ir.Table) and place.type.kind == "complex":
            parts = tuple(part for each in place.values for part in (each.real, each.imag))
            return ir.Table(place.name, parts, _as_pairs(place.type))
        if not isinstance(place, ir.Var) or place.scope == "output":
            return place
        if place.scope in ("setting", "state"):
            return self._fields[place.name]
        if (place.scope, place.name) not in self._bound:
            self._bound[place.scope, place.name] = self._local(self._prefix + place.name.replace(" ", "_"), place.type)
        return self._bound[place.scope, place.name]

    def _value(self, value: ir.Expr, into: ir.Expr | None = None) -> ir.Expr:
        """A value that takes branches is left in `into` if that is given, which spares a copy."""
        match value:
            case ir.Const(number) if value.type == ir.COMPLEX:
                return ir.Pair(ir.Const(number.real, ir.FLOAT), ir.Const(number.imag, ir.FLOAT))
            case ir.Var() | ir.Index() | ir.Table():
                return self._place(value)
            case ir.Part(operand, name):
                return _parts(self._value(operand))[name == "im"]
            case ir.Select(condition, ir.Const(), ir.Const(), ir.INT):
                return replace(value, condition=self._value(condition))
            case ir.Select(condition, then, otherwise):
                place = into or self._temporary(self._prefix.rstrip("_") or "choice", value.type)
                test = self._value(condition)
                first = self._captured(lambda: self._assign(place, then))
                second = self._captured(lambda: self._assign(place, otherwise))
                self._statements.append(ir.If(test, first, second))
                return place
            case ir.Call():
                return self._call(value, into)
            case ir.Cast(keeps_bits=True):
                raise InputError("it reads the bits of a float, which have no meaning in fixed point")
            case ir.Cast(operand) if operand.type == ir.FLOAT:
                return replace(value, operand=self._word(self._value(operand)))
            case ir.Binary("&&" | "||"):
                return self._short_circuit(value)
            case ir.Binary("*", left, right, ir.FLOAT):
                return self._product(self._value(left), self._value(right))
            case ir.Binary("/", left, ir.Const(divisor), ir.FLOAT) if divisor and math.isfinite(divisor):
                return self._product(self._value(left), ir.Const(1 / divisor, ir.FLOAT))
        flat: ir.Expr = ir.with_children(value, self._value if isinstance(value, ir.Pair) else self._sum)
        return flat

    def _short_circuit(self, value: ir.Binary) -> ir.Expr:
        left, rights = self._value(value.left), []
        needed = self._captured(lambda: rights.append(self._value(value.right)))
        if not needed:
            return replace(value, left=left, right=rights[0])
        place = self._temporary("condition", ir.BOOL)
        undecided = place if value.operator == "&&" else ir.Unary("!", place, ir.BOOL)
        self._statements += [ir.Assign(place, left), ir.If(undecided, (*needed, ir.Assign(place, rights[0])), ())]
        return place

    def _call(self, call: ir.Call, into: ir.Expr | None) -> ir.Expr:
        function = call.function
        if function.host_builtin == "copysign":
            size, sign = call.arguments
            is_negative, should_be = (ir.Binary("<", each, _ZERO, ir.BOOL) for each in (size, sign))
            flipped = ir.Binary("!=", is_negative, should_be, ir.BOOL)
            return self._value(ir.Select(flipped, ir.Unary("-", size, ir.FLOAT), size, ir.FLOAT), into)
        if function.host_builtin:
            arguments = tuple(map(self._sum, call.arguments))
            return replace(call, arguments=tuple(map(self._word, arguments)) if is_size(call) else arguments)
        if function.library and function.name == "complex_divide":
            # The divisor's square has twice the range of a word, so it stays in the accumulator.
            a, b, c, d = (self._word(part) for each in call.arguments for part in _parts(self._value(each)))
            square = _real("+", _real("*", c, c), _real("*", d, d))
            re, im = _real("+", _real("*", a, c), _real("*", b, d)), _real("-", _real("*", b, c), _real("*", a, d))
            return ir.Pair(_real("/", re, square), _real("/", im, square))
        return self._inline(replace(call, function=function.in_fixed_point or function), into)

    def _inline(self, call: ir.Call, into: ir.Expr | None) -> ir.Expr:
        function = call.function
        bound = {
            ("parameter", parameter.name): self._argument(function, parameter, argument)
            for parameter, argument in zip(function.parameters, call.arguments, strict=True)
        }
        outer = self._bound, self._prefix
        self._bound, self._prefix = bound, f"{function.name.strip('_')}_"
        if only := _only_expression(function):
            result = self._value(only, into)
        else:
            result = _ZERO
            if function.result:
                result = bound["local", _RESULT] = into or self._temporary(function.name.strip("_"), function.result)
            body = self._block(without_returns(function.body, _DONE, _result_kept))
            self._statements += body
        self._bound, self._prefix = outer
        return result

    def _argument(self, function: ir.Function, parameter: ir.Var, argument: ir.Expr) -> ir.Expr:
        value = self._value(argument)
        nodes = list(ir.walk(*function.body))
        parts = []
        for part, other_part in zip(_parts(value), (ir.Part(parameter, "im"), ir.Part(parameter, "re")), strict=False):
            uses = nodes.count(parameter) - nodes.count(other_part)
            # A sum that is used once joins the helper's own sum, and is never rounded.
            parts.append(part if uses <= 1 and _only_expression(function) else self._word(part))
        return ir.Pair(parts[0], parts[1]) if isinstance(value, ir.Pair) else parts[0]


def _result_kept(statement: ir.Return) -> ir.Block:
    value = statement.value
    return (ir.Assign(ir.Var(_RESULT, "local", value.type), value),) if value else ()


def _only_expression(function: ir.Function) -> ir.Expr | None:
    match function.body:
        case (ir.Return(value),):
            return value
    return None
