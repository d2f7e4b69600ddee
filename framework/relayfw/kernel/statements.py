"""Translating the statements of one function to IR."""

from __future__ import annotations

import ast
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from relayfw.extension.interface import Declared
from relayfw.kernel import ir
from relayfw.kernel.expressions import OPERATORS, ExpressionTranslator, Known, Owner
from relayfw.kernel.operations import Refusal, constant, require_c_int, scalar, widen
from relayfw.kernel.spans import span_of

MOST_LOCAL_ELEMENTS = 16384

_ADVICE: dict[type, str] = {
    ast.While: "while has no fixed cost; use for over a fixed range, with break",
    ast.Raise: "a relay cannot raise; refuse bad settings in setup",
    ast.Assert: "a relay cannot assert; refuse bad settings in setup",
    ast.Try: "try is not needed: no arithmetic raises in a kernel, and x / 0 is infinite or NaN",
    ast.FunctionDef: "define helper functions at the top of the module",
    ast.Import: "import at the top of the module",
    ast.ImportFrom: "import at the top of the module",
    ast.Global: "keep values between samples in state(), not in globals",
}


class _Widened(Exception):
    """A variable turned out wider than its first value, as in `total = 0; total += 0.5`. Translation restarts."""


class FunctionTranslator(ExpressionTranslator):
    def __init__(self, function: Callable[..., Any], owner: Owner, outputs: Mapping[str, ir.Kind] | None) -> None:
        super().__init__(function, owner)
        self._output_kinds = outputs
        self._kinds: dict[str, ir.Kind] = {}
        self._variables: dict[str, ir.Var] = {}
        self._outputs: dict[str, ir.Var] = {}
        self._temporaries = 0

    def translate(self, parameters: Sequence[ir.Var], result: Declared | None, *, is_method: bool) -> ir.Function:
        if result and result.kind:
            self._kinds["return"] = result.kind
        while True:
            self.names = {self.tree.args.args[0].arg: Known(self.owner.stage)} if is_method else {}
            self._variables, self._outputs, self._temporaries = {}, {}, 0
            self.only_definitions.clear()
            self.perhaps_unset = set()
            try:
                body = (*self._bind(parameters), *self._block(self.tree.body))
                break
            except _Widened:
                continue
        kind = self._kinds.get("return")
        with self.at(self.tree):
            if (kind or self._output_kinds) and not _always_leaves(body):
                raise Refusal(f"{self.tree.name}() can reach its end without a return")
            if self._output_kinds and (changed := self.written - {"self"}):
                raise Refusal(f"step changes its input {min(changed)}, which other stages read; fill a new array")
        return ir.Function(
            name=self.tree.name,
            parameters=list(parameters),
            result=ir.Type(kind) if kind else None,
            body=body,
            variables=list(self._variables.values()),
            outputs=list(self._outputs.values()),
            is_method=is_method,
            written=frozenset(self.written),
        )

    def _bind(self, parameters: Sequence[ir.Var]) -> list[ir.Statement]:
        """A parameter that the function reassigns is copied to a local, which may be of a wider type."""
        copies: list[ir.Statement] = []
        for parameter in parameters:
            if parameter.name in self.stores and not parameter.type.shape:
                self.stores[parameter.name] += 1
                copies += self._set_local(parameter.name, parameter)
            else:
                self.names[parameter.name] = parameter
        return copies

    def _block(self, nodes: Sequence[ast.stmt]) -> ir.Block:
        block: list[ir.Statement] = []
        for node in nodes:
            with self.at(node):
                block += self._statement(node)
            if _always_leaves(block):
                break
        return tuple(block)

    def _statement(self, node: ast.stmt) -> Sequence[ir.Statement]:
        self.whole_value = node.value if isinstance(node, ast.Assign | ast.AnnAssign | ast.Expr | ast.Return) else None
        match node:
            case ast.Pass() | ast.Expr(ast.Constant()) | ast.AnnAssign(value=None):
                return ()
            case ast.Expr(value):
                call = self.value(value)
                return [ir.Evaluate(call)] if isinstance(call, ir.Call) else ()
            case ast.Assign([ast.Tuple(targets)], value):
                return self._unpack(targets, value)
            case ast.Assign([target], value) | ast.AnnAssign(target, value=ast.expr() as value):
                return self._assign(target, value)
            case ast.Assign(targets, value):
                shared, block = self._temporary(self.value(value))
                return [*block, *(each for target in targets for each in self._store(target, shared))]
            case ast.AugAssign(target, operator, value) if type(operator) in OPERATORS:
                result = self.operations.binary(OPERATORS[type(operator)], self.value(target), self.value(value))
                return self._store(target, result)
            case ast.If(test, then, otherwise):
                condition = self.condition(test)
                if isinstance(condition, ir.Const):
                    return self._block(then if condition.value else otherwise)
                return [self._branch(condition, then, otherwise)]
            case ast.For(orelse=[]):
                return self._loop(node)
            case ast.Break() | ast.Continue():
                return [ir.Jump("break" if isinstance(node, ast.Break) else "continue")]
            case ast.Return(value):
                return self._return(value) if self._output_kinds is None else self._give_outputs(value)
        first_line = ast.unparse(node).partition("\n")[0]
        raise Refusal(_ADVICE.get(type(node), f"`{first_line:.60}` is outside the kernel subset; use if and for"))

    def _surely_set(self) -> set[str]:
        return set(self.names) - self.perhaps_unset

    def _branch(self, condition: ir.Expr, *branches: Sequence[ast.stmt]) -> ir.If:
        before, blocks, reaching_the_end = self._surely_set(), [], []
        for branch in branches:
            self.perhaps_unset = set(self.names) - before
            blocks.append(self._block(branch))
            if not _always_leaves(blocks[-1]):
                reaching_the_end.append(self._surely_set())
        self.perhaps_unset = {name for name in self.names if not all(name in each for each in reaching_the_end)}
        return ir.If(condition, *blocks)

    def _name_array(self, name: str, array: ir.Expr) -> None:
        self.names[name] = array
        self.perhaps_unset.discard(name)

    def _assign(self, target: ast.expr, value: ast.expr) -> Sequence[ir.Statement]:
        if not isinstance(target, ast.Name):
            result = self.value(value)
            # Python finds the value before the place, and a call may change the place's index.
            result, held = (
                self._temporary(result) if isinstance(result, ir.Call) and result.function.written else (result, [])
            )
            return [*held, *self._store(target, result)]
        if made := self._new_array(target.id, value):
            self._name_array(target.id, self._variables[target.id])
            return made
        result = self.value(value)
        if result.type.shape:
            if self.stores[target.id] > 1 or target.id in self.names or not isinstance(result, ir.Var | ir.Table):
                raise Refusal(f"{target.id} would share an array that can change; index the original instead")
            self._name_array(target.id, result)
            return ()
        if self.stores[target.id] == 1:
            self.only_definitions[target.id] = value
        return self._set_local(target.id, result)

    def _unpack(self, targets: Sequence[ast.expr], value: ast.expr) -> list[ir.Statement]:
        if isinstance(value, ast.Tuple):
            values = [self.value(each) for each in value.elts]
        else:
            array = self.value(value)
            values = [self.element(array, constant(k)) for k in range(array.type.shape[0] if array.type.shape else 0)]
        if len(values) != len(targets):
            raise Refusal(f"{len(targets)} names cannot take {len(values) or 'one'} value(s)")
        block: list[ir.Statement] = []
        # `a, b = b, a` reads every value before it writes any, which matters only if a target already has one.
        if not all(isinstance(each, ast.Name) and self.stores[each.id] == 1 for each in targets):
            for position, each in enumerate(values):
                values[position], saved = self._temporary(each)
                block += saved
        return [*block, *(step for pair in zip(targets, values, strict=True) for step in self._store(*pair))]

    def _store(self, target: ast.expr, value: ir.Expr) -> list[ir.Statement]:
        if isinstance(target, ast.Name):
            return self._set_local(target.id, scalar(value))
        place = self.value(target)
        if not isinstance(place, ir.Var | ir.Index):
            raise Refusal(f"{ast.unparse(target)} cannot be changed")
        self.note_write(place)
        if place.type.shape:
            raise Refusal(f"{ast.unparse(target)} is an array; set its elements one by one")
        return [ir.Assign(place, widen(value, place.type.kind))]

    def _set_local(self, name: str, value: ir.Expr) -> list[ir.Statement]:
        current = self.names.get(name)
        if isinstance(current, ir.Var) and (current.scope == "loop" or current.type.shape):
            raise Refusal(f"{name} is an array or a loop's counter; give this value another name")
        self.perhaps_unset.discard(name)
        assigned_once = self.stores[name] <= 1
        if assigned_once and isinstance(value, ir.Const):
            self.names[name] = value
            return []
        kind = self._widen_to_hold(name, value)
        variable = self._variables.setdefault(name, ir.Var(name, "local", ir.Type(kind)))
        span = span_of(value) if assigned_once else None
        self.names[name] = replace(variable, span=span)
        return [ir.Assign(variable, widen(value, kind))]

    def _widen_to_hold(self, name: str, value: ir.Expr) -> ir.Kind:
        kind = self._kinds.setdefault(name, value.type.kind)
        if ir.widest(kind, value.type.kind) != kind:
            self._kinds[name] = value.type.kind
            raise _Widened
        return kind

    def _fresh_name(self, stem: str) -> str:
        self._temporaries += 1
        name = f"{stem}{self._temporaries}"
        return self._fresh_name(stem) if name in self.stores or name in self.names else name

    def _temporary(self, value: ir.Expr) -> tuple[ir.Expr, list[ir.Statement]]:
        if isinstance(scalar(value), ir.Const):
            return value, []
        name = self._fresh_name("held")
        variable = self._variables[name] = ir.Var(name, "local", value.type)
        return variable, [ir.Assign(variable, value)]

    def _new_array(self, name: str, node: ast.expr) -> list[ir.Statement] | None:
        if not isinstance(node, ast.Call) or getattr(node.func, "attr", "") == "conjugate":
            return None
        maker = self.anything(node.func)
        if maker not in (Known(np.zeros), Known(np.array)):
            return None
        options = [*node.args[1:], *(each.value for each in node.keywords)]
        if not node.args or len(options) > 1 or any(each.arg != "dtype" for each in node.keywords):
            raise Refusal("an array takes a size (np.zeros) or a list of values (np.array), and a dtype")
        kind = self._dtype(options[0]) if options else None
        parts = node.args[0].elts if isinstance(node.args[0], ast.Tuple | ast.List) else None
        if maker == Known(np.zeros):
            sizes = [self.size(each) for each in parts or [node.args[0]]]
            shape = tuple(each.value if isinstance(each, ir.Const) else 0 for each in sizes)
            array = self._declare_array(name, ir.Type(kind or "float", shape))
            return self._copy(array, constant(False))
        if not parts:
            raise Refusal("np.array takes a list of values here, such as np.array([a, b, c])")
        values, block = [scalar(self.value(each)) for each in parts], []
        if name in self.names:
            held = [self._temporary(each) for each in values]
            values, block = [value for value, _ in held], [step for _, steps in held for step in steps]
        kind = kind or ir.widest(*(each.type.kind for each in values))
        array = self._declare_array(name, ir.Type(kind, (len(values),)))
        return [*block, *(ir.Assign(self.element(array, constant(k)), widen(x, kind)) for k, x in enumerate(values))]

    def _dtype(self, node: ast.expr) -> ir.Kind:
        named = self.anything(node)
        dtype = np.dtype(named.value if isinstance(named, Known) and callable(named.value) else object)
        if (kind := ir.kind_of_dtype(dtype)) is None:
            raise Refusal("a dtype must be bool, int, float or complex")
        require_c_int(np.zeros(1, dtype), "this array")
        return kind

    def _declare_array(self, name: str, array_type: ir.Type) -> ir.Var:
        if min(array_type.shape) < 1:
            raise Refusal("an array needs a fixed size above zero: a number, a setting or len() of an input")
        if array_type.size > MOST_LOCAL_ELEMENTS:
            raise Refusal(f"a local array may hold {MOST_LOCAL_ELEMENTS} values; keep a larger one in state()")
        array = self._variables.setdefault(name, ir.Var(name, "local", array_type))
        if array.type != array_type or self.names.get(name, array) != array:
            raise Refusal(f"{name} already holds something else; give this array another name")
        return array

    def _copy(self, target: ir.Expr, source: ir.Expr) -> list[ir.Statement]:
        if not target.type.shape:
            return [ir.Assign(target, widen(source, target.type.kind))]
        length = target.type.shape[0]
        k = ir.Var(self._fresh_name("k"), "loop", ir.INT, (0, length - 1))
        body = self._copy(self.element(target, k), self.element(source, k) if source.type.shape else source)
        return [ir.For(k, constant(0), constant(length), 1, length, tuple(body))]

    def _loop(self, node: ast.For) -> list[ir.Statement]:
        over = node.iter
        callee = self.anything(over.func) if isinstance(over, ast.Call) and not over.keywords else None
        arguments = over.args if isinstance(over, ast.Call) else []
        counter_node: ast.expr | None = node.target
        item_node = array = None
        if callee == Known(range) and 1 <= len(arguments) <= 3:
            limits = [self.size(each) for each in arguments]
        else:
            if callee == Known(enumerate) and isinstance(node.target, ast.Tuple) and len(node.target.elts) == 2:
                if len(arguments) != 1:
                    raise Refusal("enumerate takes only the array here; add the start inside the loop")
                (counter_node, item_node), array = node.target.elts, self.value(arguments[0])
            else:
                counter_node, item_node, array = None, node.target, self.value(over)
            if len(array.type.shape) != 1 or array.type.shape[0] == ir.UNSIZED:
                raise Refusal("for runs over range(), or over an array of one dimension and a fixed size")
            limits = [constant(array.type.shape[0])]
        if not isinstance(counter_node, ast.Name | None):
            raise Refusal("a loop's counter must be a plain name")
        name = counter_node.id if counter_node else self._fresh_name("k")
        if name == "_":
            name = self._fresh_name("k")
        if name in self.names:
            raise Refusal(f"{name} is already in use; give this loop's counter another name")
        before, loop = self._range(name, limits)
        if loop.most_passes == 0:
            return []
        surely_set = self._surely_set()
        self.names[name] = loop.counter
        item = self._store(item_node, self.element(array, loop.counter)) if item_node and array else []
        body = (*item, *self._block(node.body))
        del self.names[name]
        fixed = isinstance(loop.start, ir.Const) and isinstance(loop.stop, ir.Const)
        if not fixed or any(isinstance(each, ir.Jump) for each in ir.walk(*body)):
            self.perhaps_unset = set(self.names) - surely_set
        return [*before, replace(loop, body=body)]

    def _range(self, name: str, limits: Sequence[ir.Expr]) -> tuple[list[ir.Statement], ir.For]:
        start, stop, step = (*([constant(0)] if len(limits) == 1 else []), *limits, constant(1))[:3]
        if not isinstance(step, ir.Const) or step.value == 0:
            raise Refusal("the step of a range must be a constant other than zero")
        first, last = span_of(start), span_of(stop)
        if first and last:
            widest = range(first[0], last[1], step.value) if step.value > 0 else range(first[1], last[0], step.value)
            span = (widest.start, widest.stop - 1) if step.value > 0 else (widest.stop + 1, widest.start)
            counter, most_passes = ir.Var(name, "loop", ir.INT, span), len(widest)
        elif self.owner.on_host:
            counter, most_passes = ir.Var(name, "loop", ir.INT), None
        else:
            raise Refusal("a range must be fixed, by numbers, settings or len(); loop over the most and use break")
        # Python reads the end of a range once, where C would read it on every pass.
        steady = isinstance(stop, ir.Var) and stop.scope in ("loop", "parameter")
        stop, before = (stop, []) if steady else self._temporary(stop)
        return before, ir.For(counter, start, stop, step.value, most_passes, ())

    def _return(self, node: ast.expr | None) -> list[ir.Statement]:
        if node is None or self.anything(node) == Known(None):
            if "return" in self._kinds:
                raise Refusal("this return needs a value, as the function's others have")
            return [ir.Return(None)]
        if isinstance(node, ast.Tuple) or (value := self.value(node)).type.shape:
            raise Refusal("a helper returns one value; for more, pass it an array to fill")
        return [ir.Return(widen(value, self._widen_to_hold("return", value)))]

    def _give_outputs(self, node: ast.expr | None) -> list[ir.Statement]:
        assert self._output_kinds is not None
        if node is None:
            raise Refusal("step must return its outputs")
        block: list[ir.Statement] = []
        for name, part in self._output_nodes(node).items():
            array_name = self._fresh_name("values")
            made = self._new_array(array_name, part)
            if not made:
                self._temporaries -= 1
            value = self._variables[array_name] if made else self.value(part)
            output_type = ir.Type(self._output_kinds[name], value.type.shape)
            output = self._outputs.setdefault(name, ir.Var(name, "output", output_type))
            if output.type != output_type:
                raise Refusal(f"output {name} is {output_type} here, but {output.type} in an earlier return")
            block += [*(made or ()), *self._copy(output, value)]
        return [*block, ir.Return(None)]

    def _output_nodes(self, node: ast.expr) -> dict[str, ast.expr]:
        names = list(self._output_kinds or ())
        if isinstance(node, ast.Call) and isinstance(node.func, ast.Name | ast.Attribute):
            maker = None if getattr(node.func, "attr", "") == "conjugate" else self.anything(node.func)
            if isinstance(maker, Known) and hasattr(maker.value, "_fields"):
                given = dict(zip(names, node.args, strict=False)) | {each.arg: each.value for each in node.keywords}
                if set(given) != set(names) or len(node.args) + len(node.keywords) != len(names):
                    raise Refusal(f"give each output once: {', '.join(names)}")
                return {name: given[name] for name in names}
        if len(names) > 1:
            raise Refusal(f"build the NamedTuple in the return statement, with {', '.join(names)}")
        return {names[0]: node}


def _always_leaves(block: Sequence[ir.Statement]) -> bool:
    last = block[-1] if block else None
    if isinstance(last, ir.If):
        return _always_leaves(last.then) and _always_leaves(last.otherwise)
    return isinstance(last, ir.Return | ir.Jump)
