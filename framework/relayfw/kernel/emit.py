"""From IR to freestanding C99."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from relayfw.kernel import ir, support
from relayfw.kernel.ctext import FLOAT32, FLOAT64, Dialect, Names, Struct, identifier, indented, wrapped
from relayfw.kernel.scopes import Scopes
from relayfw.kernel.spans import span_of
from relayfw.kernel.temporaries import key
from relayfw.kernel.tidy import is_exact_scaling, tidy

_PRECEDENCE = {
    **dict.fromkeys(("*", "/", "%"), 10),
    **dict.fromkeys(("+", "-"), 9),
    **dict.fromkeys(("<<", ">>"), 8),
    **dict.fromkeys(("<", "<=", ">", ">=", "==", "!="), 7),
    **dict.fromkeys(("&", "^", "|"), 6),
    "&&": 4,
    "||": 3,
}
_POSTFIX, _PREFIX, _CONDITIONAL = 12, 11, 2
_WRAPPING = {"+": "add", "-": "subtract", "*": "multiply"}
_COMPOUND = ("+", "-", "*", "&", "|", "^")

PREAMBLE = f"{support.HOOKS}\n{support.FLOAT_MACROS}"


def complex_typedef(dialect: Dialect) -> str:
    return f"typedef struct {{ {dialect.real} re, im; }} {dialect.complex};"


@dataclass(frozen=True)
class Receiver:
    """The structs that stand for `self` in one stage's methods. A stage may lack either."""

    name: str
    settings: Struct | None
    state: Struct | None


class Emitter:
    """Collects the definitions of one C file. Each helper is written once, ahead of its first use."""

    def __init__(self, dialect: Dialect, names: Names, prefix: str = "", *, ints_wrap: bool = True) -> None:
        self.dialect = dialect
        # Fixed point has its own rules for overflow.
        self._ints_wrap = ints_wrap and dialect in (FLOAT32, FLOAT64)
        self.names = names
        self.definitions: list[str] = []
        self._prefix = prefix
        self._defined: dict[object, str] = {}

    def function(self, function: ir.Function, receiver: Receiver | None = None, heading: str = "") -> str:
        """Define a function unless that has been done, and give its name."""
        if function.in_float64 and self.dialect is FLOAT64:
            function = function.in_float64
        if function.external:
            return function.name
        if function.host_builtin == "fabs" and self.dialect is FLOAT32:
            return self.support("fabs", support.FABS)
        receiver = receiver if function.is_method else None
        stem = f"{receiver.name}_{function.name}" if receiver else self._prefix + function.name
        if f"rf_{stem}" in self.names.taken and function.parameters:
            stem += f"_{function.parameters[0].type}"
        return self.once(
            (function, receiver),
            stem,
            lambda name: heading + _FunctionWriter(self, tidy(function), receiver).text(name),
        )

    def once(self, identity: object, stem: str, write: Callable[[str], str]) -> str:
        if identity not in self._defined:
            # The prefix keeps these apart from the C library's names and from every local variable.
            name = self._defined[identity] = self.names.new(f"rf_{stem}")
            self.definitions.append(write(name))
        return self._defined[identity]

    def table(self, table: ir.Table) -> str:
        def write(name: str) -> str:
            values = self.dialect.initializer(np.reshape(table.values, table.type.shape))
            return "\n".join(wrapped([f"static const {self.dialect.declare(name, table.type)} = {values};", ""]))

        return self.once((table.name, table.type, repr(table.values)), self._prefix + table.name.lower(), write)

    def support(self, stem: str, template: str, **fields: str) -> str:
        return self.once(stem, self._prefix + stem, lambda name: template.format(name=name, **fields))

    def index(self) -> str:
        return self.support("index", support.INDEX)

    def reinterpret(self, to: ir.Kind) -> str:
        return self.support(f"bits_as_{to}", support.REINTERPRET, to=to, source="float" if to == "int" else "int")

    def stand_in(self, operation: ir.Binary) -> str | None:
        """The function that takes an operator's place where C's own would not do."""
        if operation.operator not in _WRAPPING:
            return self._divider(operation)
        if self._ints_wrap and operation.type == ir.INT and span_of(operation) is None:
            return self.support(f"int_{_WRAPPING[operation.operator]}", support.WRAPPING, symbol=operation.operator)
        return None

    def _divider(self, division: ir.Binary) -> str | None:
        """Float32 code may go to a processor with no divider."""
        if self.dialect is not FLOAT32 or division.operator not in ("/", "%") or is_exact_scaling(division):
            return None
        if division.type == ir.FLOAT:
            return self.support("divide", support.DIVIDE)
        quotient = self.support("quotient", support.QUOTIENT)
        return quotient if division.operator == "/" else self.support("remainder", support.REMAINDER, quotient=quotient)


class _FunctionWriter:
    def __init__(self, emitter: Emitter, function: ir.Function, receiver: Receiver | None) -> None:
        self._emitter = emitter
        self._dialect = emitter.dialect
        self._function = function
        self._receiver = receiver
        self._scopes = Scopes(function)
        self._names = Names()
        self._variables: dict[tuple[str, str], str] = {}
        self._pointers_used: set[str] = set()

    def text(self, name: str) -> str:
        function, dialect, scopes = self._function, self._dialect, self._scopes
        pointers = dict(self._receiver_parameters())
        parameters = list(pointers.values())
        for each in function.parameters:
            # C99 does not convert a pointer to rows into a pointer to constant rows, so those stay unqualified.
            read_only = len(each.type.shape) == 1 and each.name not in function.written
            parameters.append("const " * read_only + dialect.declare(self._name(each), each.type))
        for each in function.variables:
            self._name(each)
        for each in function.outputs:
            parameters.append(dialect.declare("*" * (not each.type.shape) + self._name(each), each.type))
        body = self._block(function.body)
        variables = [
            dialect.declare(self._name(each), each.type)
            + ("" if each.type.shape else f" = {dialect.initializer(each.type.zeros())}")
            + ";"
            for each in scopes.declared_first
        ]
        unused = [each for each in pointers if each not in self._pointers_used]
        named = (*function.parameters, *function.outputs, *scopes.declared_first)
        unused += [self._name(each) for each in named if not scopes.is_used(each)]
        result = dialect.c_type(function.result.kind) if function.result else "void"
        lines = indented([*variables, *(f"(void){each};" for each in unused), *body])
        signature = f"RELAY_INLINE {result} {name}({', '.join(parameters) or 'void'})"
        return "\n".join(wrapped([signature, "{", *lines, "}", ""]))

    def _receiver_parameters(self) -> list[tuple[str, str]]:
        settings, state = (self._receiver.settings, self._receiver.state) if self._receiver else (None, None)
        return [
            *([("settings", f"const {settings.name} *settings")] if settings else []),
            *([("state", f"{state.name} *state")] if state else []),
        ]

    def _name(self, variable: ir.Var) -> str:
        if key(variable) not in self._variables:
            wanted = identifier(variable.name)
            # Functions and types have these prefixes, and a variable must not hide one.
            wanted = f"v_{wanted}" if wanted.startswith(("rf_", "relay_")) else wanted
            taken = variable.scope == "output" and wanted in self._names.taken
            self._variables[key(variable)] = self._names.new(f"{wanted}_out" if taken else wanted)
        return self._variables[key(variable)]

    def _block(self, block: ir.Block) -> list[str]:
        return [line for statement in block for line in self._statement(statement)]

    def _statement(self, statement: ir.Statement) -> list[str]:
        match statement:
            case ir.Assign():
                return self._assignment(statement)
            case ir.If(condition, then, otherwise):
                lines = [f"if ({self._text(condition)}) {{", *indented(self._block(then))]
                rest = self._block(otherwise)
                if len(otherwise) == 1 and isinstance(otherwise[0], ir.If):
                    return [*lines, f"}} else {rest[0]}", *rest[1:]]
                return [*lines, *(["} else {", *indented(rest)] if rest else []), "}"]
            case ir.For():
                return self._loop(statement)
            case ir.Jump(keyword):
                return [f"{keyword};"]
            case ir.Return(result):
                return ["return;" if result is None else f"return {self._text(result)};"]
            case ir.Evaluate(call):
                return [f"{self._text(call)};"]

    def _assignment(self, statement: ir.Assign) -> list[str]:
        target, value = statement.target, statement.value
        if isinstance(target, ir.Var) and self._scopes.declares(statement):
            name, constant = self._name(target), "const " * self._scopes.is_constant(target)
            line = f"{constant}{self._dialect.declare(name, target.type)} = {self._text(value)};"
            return [line] if self._scopes.is_used(target) else [line, f"(void){name};"]
        updates = isinstance(value, ir.Binary) and value.operator in _COMPOUND and value.left == target
        if updates and isinstance(value, ir.Binary) and not self._emitter.stand_in(value):
            return [f"{self._text(target)} {value.operator}= {self._text(value.right)};"]
        return [f"{self._text(target)} = {self._text(value)};"]

    def _loop(self, loop: ir.For) -> list[str]:
        k = self._name(loop.counter)
        advance = {1: f"{k}++", -1: f"{k}--"}.get(loop.step, f"{k} += {loop.step}")
        test = f"{k} {'<' if loop.step > 0 else '>'} {self._text(loop.stop, _PRECEDENCE['+'])}"
        fixed = isinstance(loop.start, ir.Const) and isinstance(loop.stop, ir.Const)
        bound = [] if fixed or loop.most_passes is None else [f"/* At most {loop.most_passes} passes. */"]
        body = indented(self._block(loop.body))
        return [*bound, f"for (int {k} = {self._text(loop.start)}; {test}; {advance}) {{", *body, "}"]

    def _text(self, value: ir.Expr, least_precedence: int = 0) -> str:
        text, precedence = self._expression(value)
        return f"({text})" if precedence < least_precedence else text

    def _expression(self, value: ir.Expr) -> tuple[str, int]:
        dialect = self._dialect
        match value:
            case ir.Const(number):
                text = dialect.initializer(number)
                return (f"({dialect.complex}){text}", _POSTFIX) if value.type == ir.COMPLEX else (text, _PREFIX)
            case ir.Var():
                return self._variable(value), _POSTFIX
            case ir.Table():
                return self._emitter.table(value), _POSTFIX
            case ir.Index(array, index):
                return f"{self._text(array, _POSTFIX)}[{self._text(index)}]", _POSTFIX
            case ir.Checked(index, length):
                return f"{self._emitter.index()}({self._text(index)}, {length})", _POSTFIX
            case ir.Unary("-", operand, ir.INT) if self._emitter.stand_in(difference := _from_zero(operand)):
                return self._binary(difference)
            case ir.Unary(symbol, operand):
                return f"{symbol}{self._text(operand, _POSTFIX)}", _PREFIX
            case ir.Binary():
                return self._binary(value)
            case ir.Select(condition, then, otherwise):
                is_bitwise = getattr(condition, "operator", "") in ("&", "|", "^")
                first = self._text(condition, _PREFIX if is_bitwise else _CONDITIONAL + 1)
                second, third = (self._text(each, _CONDITIONAL + 1) for each in (then, otherwise))
                return f"{first} ? {second} : {third}", _CONDITIONAL
            case ir.Cast(operand, to, keeps_bits=True):
                return f"{self._emitter.reinterpret(to.kind)}({self._text(operand)})", _POSTFIX
            case ir.Cast(operand, to):
                return f"({dialect.c_type(to.kind)}){self._text(operand, _PREFIX)}", _PREFIX
            case ir.Pair(re, im):
                return f"({dialect.complex}){{{self._text(re)}, {self._text(im)}}}", _POSTFIX
            case ir.Part(operand, name):
                return f"{self._text(operand, _POSTFIX)}.{name}", _POSTFIX
            case ir.Call():
                return self._call(value), _POSTFIX

    def _variable(self, variable: ir.Var) -> str:
        if variable.scope in ("setting", "state"):
            assert self._receiver is not None
            pointer = "state" if variable.scope == "state" else "settings"
            struct: Struct = getattr(self._receiver, pointer)
            self._pointers_used.add(pointer)
            return f"{pointer}->{struct.c_names[variable.name]}"
        name = self._name(variable)
        return f"*{name}" if variable.scope == "output" and not variable.type.shape else name

    def _binary(self, value: ir.Binary) -> tuple[str, int]:
        precedence = _PRECEDENCE[value.operator]
        if stand_in := self._emitter.stand_in(value):
            return f"{stand_in}({self._text(value.left)}, {self._text(value.right)})", _POSTFIX
        if value.operator == "<<":
            # Shifting a negative int is undefined in C.
            return f"(int)((unsigned){self._text(value.left, _PREFIX)} << {self._text(value.right, _PREFIX)})", _PREFIX
        # Compilers warn of mixed comparison, bit and logic operators, so those get brackets that C does not need.
        if value.operator in ("&&", "||"):
            left, right = (
                self._text(each, precedence if getattr(each, "operator", "") == value.operator else _PRECEDENCE["<"])
                for each in (value.left, value.right)
            )
        elif precedence >= _PRECEDENCE["+"]:
            left, right = self._text(value.left, precedence), self._text(value.right, precedence + 1)
        else:
            least = _PRECEDENCE["+"] if precedence == _PRECEDENCE["<"] else _PREFIX
            least = _POSTFIX if value.left.type == ir.BOOL else least
            left, right = self._text(value.left, least), self._text(value.right, least)
            if value.operator in ("&", "|") and value.type == ir.BOOL and any(map(_is_call, ir.walk(value.right))):
                # Clang takes & between two bools for a slip, unless one is cast.
                left = f"(int){left}"
        return f"{left} {value.operator} {right}", precedence

    def _call(self, call: ir.Call) -> str:
        arguments = [self._argument(each) for each in call.arguments]
        if call.function.host_builtin and self._dialect is FLOAT64:
            return f"__builtin_{call.function.host_builtin}({', '.join(arguments)})"
        own = [name for name, _ in self._receiver_parameters()] if call.function.is_method else []
        self._pointers_used.update(own)
        return f"{self._emitter.function(call.function, self._receiver)}({', '.join([*own, *arguments])})"

    def _argument(self, value: ir.Expr) -> str:
        if len(value.type.shape) < 2:
            return self._text(value)
        rows = self._dialect.declare("(*)", ir.Type(value.type.kind, value.type.shape[1:]))
        return f"({rows}){self._text(value, _PREFIX)}"


def _is_call(node: object) -> bool:
    """In the C, where a checked index and some arithmetic are calls too."""
    return isinstance(node, ir.Call | ir.Checked) or getattr(node, "operator", "") in ("/", "%", *_WRAPPING)


def _from_zero(operand: ir.Expr) -> ir.Binary:
    return ir.Binary("-", ir.Const(0, ir.INT), operand, ir.INT)
