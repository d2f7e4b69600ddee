"""Running a stage as plain Python, and watching it for the reasons that two runs may rightly differ."""

import ast
import inspect
import math
import warnings

import numpy as np

from random_programs.program import HEADER

# Products of two such numbers, and sums of those, are exact in float64, in whatever order numpy takes them.
_ARRAY_BITS = 24
# Float32 has 24, and the rest is for the partial sums inside a reduction.
_FLOAT32_BITS = 20


def plain_steps(stage_class, inputs):
    """Yield what each lane returns at each step, until Python raises where the subset has an answer."""
    hints = inspect.get_annotations(stage_class.step)
    split = {port for port, rows in inputs.items() if rows.ndim > 1 and hints[port] in (bool, int, float, complex)}
    stages = [stage_class() for _ in range(max((inputs[port].shape[1] for port in split), default=1))]
    for stage in stages:
        stage.setup(None)
    for row in zip(*inputs.values(), strict=True):
        results = []
        for lane, stage in enumerate(stages):
            values = [each[lane] if port in split else each for port, each in zip(inputs, row, strict=True)]
            try:
                with warnings.catch_warnings(action="ignore"):
                    warnings.filterwarnings("error", "invalid value encountered in cast")
                    result = stage.step(*(each.copy() if each.ndim else each.item() for each in values))
            except (ArithmeticError, RuntimeWarning, ValueError, TypeError) as error:
                if not _is_defined_in_subset(error):
                    raise
                return
            results.append([np.array(each) for each in result])
        yield [np.array(each) for each in zip(*results, strict=True)] if split else results[0]


def _is_defined_in_subset(error):
    causes = ("math domain", "expected a", "NaN to integer", "Cannot cast ufunc")
    return isinstance(error, ArithmeticError | RuntimeWarning) or any(each in str(error) for each in causes)


class Witness:
    """For each kind of run, `limits` has the first step from which it need not equal the interpreter's."""

    def __init__(self, program):
        self.limits = dict.fromkeys(("plain", "float64", "float32"), math.inf)
        self._step = 0
        tree = _Watch(program.rounds).visit(ast.parse(HEADER + program.source))
        code = compile(ast.fix_missing_locations(tree), "<watched>", "exec")
        stage_class = program.load(code, watched=self.watched, Watched=lambda array: _Stores(array, self))
        for _ in plain_steps(stage_class, program.inputs):
            self._step += 1

    def limit(self, *runs):
        for run in runs:
            self.limits[run] = min(self.limits[run], self._step)

    def watched(self, value):
        if not isinstance(value, int | float | complex | np.number | np.ndarray):
            return value
        if isinstance(value, int) or np.asarray(value).dtype.kind in "bi":
            if np.any(value < -(2**31)) or np.any(value >= 2**31):
                self.limit("plain")
                return (value + 2**31) % 2**32 - 2**31
            return value
        bits = _bits(value)
        if bits > _FLOAT32_BITS:
            self.limit("float32")
        if bits > _ARRAY_BITS and (np.ndim(value) or np.iscomplexobj(value)):
            self.limit("plain", "float64")
        if bits > 2 * _ARRAY_BITS:
            # Python's % is exact, and the subset's is a - b * (a // b).
            self.limit("plain")
        return value


def _bits(value):
    """The width of the fixed-point word that would hold every finite element."""
    parts = [each for each in np.ravel([np.real(value), np.imag(value)]).tolist() if math.isfinite(each)]
    whole = max((int(each).bit_length() for each in parts), default=0)
    return whole + max((each.as_integer_ratio()[1].bit_length() - 1 for each in parts), default=0)


class _Stores:
    """Stands for an array that is assigned to."""

    def __init__(self, array, witness):
        self._array, self._witness = array, witness

    def __getitem__(self, index):
        return self._array[index]

    def __setitem__(self, index, value):
        if isinstance(self._array, np.ndarray) and not np.can_cast(
            np.asarray(value).dtype, self._array.dtype, "same_kind"
        ):
            # The array would have been a wider one on another path, and in the subset it is that on all.
            self._witness.limit("plain")
            value = np.nan_to_num(np.real(value))
        self._array[index] = self._witness.watched(value)
        self._witness.watched(self._array)


class _Watch(ast.NodeTransformer):
    def __init__(self, rounds):
        self._rounds, self._function = rounds, None

    def visit_FunctionDef(self, node):
        self._function = node.name
        return self.generic_visit(node)

    def visit_Return(self, node):
        if not (self._rounds and self._function == "step"):
            return self.generic_visit(node)
        outputs = node.value.args if isinstance(node.value, ast.Call) else node.value.elts
        outputs[:-1] = map(self.visit, outputs[:-1])
        return node

    def visit_BinOp(self, node):
        return _call("watched", self.generic_visit(node))

    visit_Call = visit_UnaryOp = visit_BinOp

    def visit_Subscript(self, node):
        self.generic_visit(node)
        if isinstance(node.ctx, ast.Store):
            node.value = _call("Watched", node.value)
        return node

    def visit_AugAssign(self, node):
        if isinstance(self.generic_visit(node).target, ast.Subscript):
            return node
        return [node, *ast.parse("{0} = watched({0})".format(ast.unparse(node.target))).body]


def _call(name, argument):
    return ast.Call(ast.Name(name, ast.Load()), [argument], [])
