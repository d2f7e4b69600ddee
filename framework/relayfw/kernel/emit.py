"""From IR to freestanding C99."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from relayfw.kernel import ir
from relayfw.kernel.ctext import FLOAT64, Dialect, Names, Struct, indented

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

PREAMBLE = """\
#ifndef RELAY_INLINE
#define RELAY_INLINE static inline
#endif

/* Runs when an index is outside its array. The nearest element is used instead. */
#ifndef RELAY_INDEX_FAULT
#define RELAY_INDEX_FAULT() ((void)0)
#endif

#ifdef __GNUC__
#define RELAY_INFINITY __builtin_inff()
#define RELAY_NAN __builtin_nanf("")
#else
#define RELAY_INFINITY (1e30f * 1e30f)
#define RELAY_NAN (RELAY_INFINITY * 0.0f)
#endif
"""

_INDEX = """\
RELAY_INLINE int {name}(int index, int length)
{{
    if ((unsigned)index < (unsigned)length) return index;
    if (index < 0 && index >= -length) return index + length;
    RELAY_INDEX_FAULT();
    return index < 0 ? 0 : length - 1;
}}
"""

_REINTERPRET = """\
RELAY_INLINE {to} {name}({source} value)
{{
    union {{ {source} from; {to} to; }} bits;
    bits.from = value;
    return bits.to;
}}
"""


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

    def __init__(self, dialect: Dialect, names: Names, prefix: str = "") -> None:
        self.dialect = dialect
        self.names = names
        self.definitions: list[str] = []
        self._prefix = prefix
        self._defined: dict[object, str] = {}

    def function(self, function: ir.Function, receiver: Receiver | None = None, heading: str = "") -> str:
        """Define a function unless that has been done, and give its name."""
        receiver = receiver if function.is_method else None
        stem = f"{receiver.name}_{function.name}" if receiver else self._prefix + function.name
        return self.once(
            (function, receiver), stem, lambda name: heading + _FunctionWriter(self, function, receiver).text(name)
        )

    def once(self, key: object, stem: str, write: Callable[[str], str]) -> str:
        if key not in self._defined:
            # The prefix keeps these apart from the C library's names and from every local variable.
            name = self._defined[key] = self.names.new(f"rf_{stem}")
            self.definitions.append(write(name))
        return self._defined[key]

    def table(self, table: ir.Table) -> str:
        def write(name: str) -> str:
            values = self.dialect.initializer(np.reshape(table.values, table.type.shape))
            return f"static const {self.dialect.declare(name, table.type)} = {values};\n"

        return self.once((table.name, table.type, repr(table.values)), self._prefix + table.name.lower(), write)

    def index(self) -> str:
        return self.once("index", f"{self._prefix}index", lambda name: _INDEX.format(name=name))

    def reinterpret(self, to: ir.Kind) -> str:
        source = "float" if to == "int" else "int"
        stem = f"{self._prefix}bits_as_{to}"
        return self.once(stem, stem, lambda name: _REINTERPRET.format(name=name, to=to, source=source))


class _FunctionWriter:
    def __init__(self, emitter: Emitter, function: ir.Function, receiver: Receiver | None) -> None:
        self._emitter = emitter
        self._dialect = emitter.dialect
        self._function = function
        self._receiver = receiver
        self._names = Names()
        self._variables: dict[tuple[str, str], str] = {}
        self._used: set[str] = set()

    def text(self, name: str) -> str:
        function, dialect = self._function, self._dialect
        parameters = dict(self._receiver_parameters())
        for each in function.parameters:
            # C99 does not convert a pointer to rows into a pointer to constant rows, so those stay unqualified.
            read_only = len(each.type.shape) == 1 and each.name not in function.written
            parameters[self._name(each)] = "const " * read_only + dialect.declare(self._name(each), each.type)
        for each in function.outputs:
            parameters[self._name(each)] = dialect.declare("*" * (not each.type.shape) + self._name(each), each.type)
        self._used.clear()
        body = self._block(function.body[:-1] if function.body[-1:] == (ir.Return(None),) else function.body)
        unused = [each for each in (*parameters, *map(self._name, function.variables)) if each not in self._used]
        variables = [
            f"{dialect.declare(self._name(each), each.type)}"
            + ("" if each.type.shape else f" = {dialect.initializer(each.type.zeros())}")
            + ";"
            for each in function.variables
        ]
        result = dialect.c_type(function.result.kind) if function.result else "void"
        lines = indented([*variables, *(f"(void){each};" for each in unused), *body])
        return "\n".join(
            [f"RELAY_INLINE {result} {name}({', '.join(parameters.values()) or 'void'})", "{", *lines, "}\n"]
        )

    def _receiver_parameters(self) -> list[tuple[str, str]]:
        settings, state = (self._receiver.settings, self._receiver.state) if self._receiver else (None, None)
        return [
            *([("settings", f"const {settings.name} *settings")] if settings else []),
            *([("state", f"{state.name} *state")] if state else []),
        ]

    def _name(self, variable: ir.Var) -> str:
        key = (variable.scope, variable.name)
        if key not in self._variables:
            clashes = variable.name.startswith(("rf_", "relay_"))
            self._variables[key] = self._names.new(f"v_{variable.name}" if clashes else variable.name)
        return self._variables[key]

    def _block(self, block: ir.Block) -> list[str]:
        return [line for statement in block for line in self._statement(statement)]

    def _statement(self, statement: ir.Statement) -> list[str]:
        match statement:
            case ir.Assign(target, value):
                text, variable = self._text(value), ir.root(target)
                only_set = isinstance(variable, ir.Var) and variable.scope == "local"
                only_set = only_set and isinstance(variable, ir.Var) and self._name(variable) not in self._used
                line = f"{self._text(target)} = {text};"
                if only_set and isinstance(variable, ir.Var):
                    self._used.discard(self._name(variable))
                return [line]
            case ir.If(condition, then, otherwise):
                lines = [f"if ({self._text(condition)}) {{", *indented(self._block(then))]
                rest = self._block(otherwise)
                if len(otherwise) == 1 and isinstance(otherwise[0], ir.If):
                    return [*lines, f"}} else {rest[0]}", *rest[1:]]
                return [*lines, *(["} else {", *indented(rest)] if rest else []), "}"]
            case ir.For(counter, start, stop, step, _, body):
                k = self._name(counter)
                advance = {1: f"{k}++", -1: f"{k}--"}.get(step, f"{k} += {step}")
                test = f"{k} {'<' if step > 0 else '>'} {self._text(stop, _PRECEDENCE['+'])}"
                return [f"for (int {k} = {self._text(start)}; {test}; {advance}) {{", *indented(self._block(body)), "}"]
            case ir.Jump(keyword):
                return [f"{keyword};"]
            case ir.Return(result):
                return ["return;" if result is None else f"return {self._text(result)};"]
            case ir.Evaluate(call):
                return [f"{self._text(call)};"]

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
            case ir.Unary(symbol, operand):
                return f"{symbol}{self._text(operand, _POSTFIX)}", _PREFIX
            case ir.Binary():
                return self._binary(value)
            case ir.Select(condition, then, otherwise):
                first, second, third = (self._text(each, _CONDITIONAL + 1) for each in (condition, then, otherwise))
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
            self._used.add(pointer)
            return f"{pointer}->{struct.c_names[variable.name]}"
        name = self._name(variable)
        self._used.add(name)
        return f"*{name}" if variable.scope == "output" and not variable.type.shape else name

    def _binary(self, value: ir.Binary) -> tuple[str, int]:
        precedence = _PRECEDENCE[value.operator]
        if value.operator == "<<":
            # Shifting a negative int is undefined in C.
            return f"(int)((unsigned){self._text(value.left, _PREFIX)} << {self._text(value.right)})", _PREFIX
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
        return f"{left} {value.operator} {right}", precedence

    def _call(self, call: ir.Call) -> str:
        arguments = [self._argument(each) for each in call.arguments]
        if call.function.host_builtin and self._dialect is FLOAT64:
            return f"__builtin_{call.function.host_builtin}({', '.join(arguments)})"
        own = [name for name, _ in self._receiver_parameters()] if call.function.is_method else []
        self._used.update(own)
        return f"{self._emitter.function(call.function, self._receiver)}({', '.join([*own, *arguments])})"

    def _argument(self, value: ir.Expr) -> str:
        if len(value.type.shape) < 2:
            return self._text(value)
        rows = self._dialect.declare("(*)", ir.Type(value.type.kind, value.type.shape[1:]))
        return f"({rows}){self._text(value, _PREFIX)}"
