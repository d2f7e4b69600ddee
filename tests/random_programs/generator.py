"""Writing a random stage: its fields, its functions, and the choice of a rule for each statement and expression."""

import random
import re
from functools import cache
from itertools import accumulate
from textwrap import indent

import numpy as np

from random_programs import grammar, names
from random_programs.filling import HOLE, NARROWER, Filling, Stuck
from random_programs.program import Program
from random_programs.scope import Class, Function, Scope, Type, Variable, parts

STEPS = 4
MOST_OUTPUTS = 8
MOST_FUNCTIONS = 3

_VALUES = {
    "bool": [False, True],
    "int": [-3, -2, -1, 0, 1, 2, 3, 5],
    "wide": [2**31 - 1, -(2**31), 2**31 - 2, 1 - 2**31, 2**30, 46341, -65536, 60000, 123456789, -1, 3],
    "float": [-2.5, -1.0, -0.75, 0.0, 0.25, 0.5, 1.0, 1.5, 2.0, 3.0],
    "huge": [0.5, -1.5, 3.0, 2147483647.5, -2147483648.5, 3e9],
    "complex": [1j, 1 + 1j, -0.5 + 2j, 2 - 1.5j, -1 + 0j, 0j],
}


def generate(seed):
    return _Generator(seed).program()


@cache
def _choices(table, kind, rank, features):
    """The rules of a table that can give a kind and a rank, and their running weights."""
    fitting = [
        rule
        for rule in getattr(grammar, table)
        if kind in rule.kinds
        and rule.needs <= features
        and {"*": rank, "+": rank or 1, "": 0}.get(rule.shape, rule.shape.count(",") + 1) == rank
        and all(each in features for each in ("complex", "wide", "huge") if each in rule.template.replace("T", kind))
    ]
    return fitting, list(accumulate(rule.weight for rule in fitting))


class _Generator:
    def __init__(self, seed):
        self.seed, self.rng = seed, random.Random(seed)
        features = {name for name, share in grammar.FEATURES.items() if self.chance(share)}
        features -= {name for name, needed in grammar.NEEDS.items() if needed not in features}
        if "not_finite" in features:
            # What complex arithmetic makes of an infinity depends on Python's version.
            features.discard("complex")
        self.features = frozenset(features)
        self.kinds = ["bool", "int", "float", "float", "float", *2 * sorted(features & {"complex", "wide", "huge"})]
        self.lengths = [self.pick([2, 3, 3, 4]), self.pick([2, 3])]
        self.favourite = None
        if "aliases" in features:
            self.favourite = Type(self.pick(["int", "float"]), self.any_type().shape or (self.lengths[0],))
        self.definitions, self.helpers, self.constants = [], [], []
        self.all_names, self.module_names = {"state"}, set()
        self.stage, self.held, self.holders = Class(), Class(), []
        self.functions_left = MOST_FUNCTIONS

    def chance(self, share):
        return self.rng.random() < share

    def pick(self, choices):
        if not choices:
            raise Stuck
        return self.rng.choice(choices)

    def name(self, taken, pool=names.VARIABLES):
        """A name that is not yet taken, and from now on is."""
        name = self.rng.choice(pool)
        while name in taken or name in self.module_names:
            name = self.rng.choice(pool + names.VARIABLES)
        taken.add(name)
        self.all_names.add(name)
        return name

    def module_name(self, pool):
        name = self.name(self.all_names, pool)
        self.module_names.add(name)
        return name

    def any_type(self, scope=None):
        """Mostly one that a variable has, so that statements meet."""
        if self.favourite and self.chance(0.65):
            return self.favourite
        if scope and scope.variables and self.chance(0.6):
            kind, shape = self.pick(scope.variables).type
            return Type(kind, shape[self.pick([0, 0, 1, 2]) :])
        kind, rank = self.pick(self.kinds), self.pick([0, 0, 1, 1, 2 if "matrices" in self.features else 1])
        return Type(
            kind, tuple(self.lengths[2 - rank :][::-1] if rank == 2 else self.lengths[:rank]) * (kind != "huge")
        )

    def values(self, kind, shape, extra=()):
        return np.reshape(self.rng.choices([*_VALUES[kind], *extra], k=int(np.prod(shape))), shape)

    def literal(self, wanted):
        values = self.values(*wanted).tolist()
        return f"np.array({values})" if wanted.shape else f"({values})" if str(values)[0] == "-" else str(values)

    # The module

    def program(self):
        lanes = "lanes" in self.features
        self.constants = [self.constant() for _ in range(self.pick([0, 0, 1]))]
        declarations, setup = self.fields()
        taken = set()
        kinds = ["float", "wide" if "wide" in self.features else "int", *self.features & {"complex"}]
        types = [Type(kind, self.any_type().shape * (kind != "wide")) for kind in kinds] + [self.any_type()]
        ports = [Variable(self.name(taken), each, not each.shape and self.chance(0.2)) for each in types]
        scope = Scope([*self.constants, *self.stage.fields, *ports], self.stage, taken, [])
        body = self.by_rule("FIRST_STATEMENTS", None, scope, 1) + "\n" + self.statements(scope, self.pick([2, 3, 4]))
        changed = [each for each in scope.variables if each.writable][::-1][:MOST_OUTPUTS]
        outputs = [(each.text, each.type) for each in changed]
        if lanes:
            outputs = [(f"{text}{'[-1]' * len(each.shape)}", Type(each.kind)) for text, each in outputs]
        if rounds := self.chance(0.3):
            outputs.append(self.rounded(scope, lanes))
        annotation, form = self.result([each for _, each in outputs])
        body = self.with_returns(body, scope, [each for _, each in outputs], form)
        body += "\nreturn " + form.format(", ".join(text for text, _ in outputs))
        parameters = "".join(f", {each.text}: {each.type.annotation}" for each in ports)
        step = f"def step(self{parameters}) -> {annotation}:\n{indent(body, '    ')}"
        members = [*declarations, *setup, *self.stage.definitions, step]
        held = [_class("Held", self.held.definitions)] * bool(self.holders)
        source = "\n".join([*self.definitions, *held, _class("Random(Stage)", members)]) + "\n"
        inputs = {each.text: self.rows(each.type, lanes) for each in ports}
        return Program(self.seed, source, inputs, self.features, rounds)

    def rows(self, port, lanes):
        extra = [np.nan, np.inf, -np.inf] * ("not_finite" in self.features and port.kind == "float")
        return self.values(port.kind, (STEPS, *(port.shape or (2,) * lanes)), extra)

    def constant(self):
        wanted = self.any_type()
        name = self.module_name(names.VARIABLES)
        self.definitions.append(f"{name} = {self.literal(wanted)}")
        return Variable(name, wanted, writable=False)

    def fields(self):
        """The stage's declarations and its `setup`."""
        declarations, setup, taken = [], [], self.stage.names
        taken.add("state")  # It would hide state() from the rest of the class.
        wanted = self.any_type()
        for writable in [True, *(self.chance(0.6) for _ in range(self.pick([0, 1, 2])))]:
            name, wanted = self.name(taken), wanted if self.chance(0.4) else self.any_type()
            self.stage.fields.append(Variable(f"self.{name}", wanted, writable))
            value = f"np.zeros({wanted.shape}, {wanted.element})" if wanted.shape else f"{wanted.element}()"
            value = (
                value if writable and self.chance(0.7 if "lanes" in self.features else 0.2) else self.literal(wanted)
            )
            if writable:
                declarations.append(f"{name}: {wanted.annotation} = state({'' if wanted.shape else value})")
            is_setting = name.isascii() and name[0] != "_" and wanted.kind != "wide"
            if wanted.shape or not (writable or is_setting):
                setup.append(f"self.{name} = {value}")
            elif not writable:
                declarations.append(f"{name}: {wanted.annotation} = setting({value})")
        if "objects" in self.features:
            self.held.fields = [Variable(f"self.{self.name(self.held.names)}", self.any_type()) for _ in range(2)]
            lines = [f"\n    {each.text} = {self.literal(each.type)}" for each in self.held.fields]
            self.held.definitions.append("def __init__(self):" + "".join(lines))
            self.holders = [self.name(taken) for _ in range(self.pick([1, 1, 2]))]
        for name in self.holders:
            declarations.append(f"{name}: Held = state()")
            setup.append(f"self.{name} = Held()")
            seen = self.pick(self.held.fields)
            self.stage.fields.append(Variable(seen.text.replace("self", f"self.{name}", 1), seen.type, writable=False))
        return declarations, ["def setup(self, ctx):\n    " + "\n    ".join(setup)] * bool(setup)

    def result(self, types):
        """The annotation of `step`, and a format for what it returns."""
        if self.chance(0.7):
            return f"tuple[{', '.join(each.annotation for each in types)}]", "({},)"
        pool = [each for each in names.VARIABLES if each[0] != "_"]
        self.rng.shuffle(pool)
        ports = [f"{name}: {each.annotation}" for name, each in zip(pool, types, strict=False)]
        self.definitions.append(_class("Result(NamedTuple)", ports))
        return "Result", "Result({})"

    def rounded(self, scope, lanes):
        kind = "complex" if "complex" in self.features and self.chance(0.2) else "float"
        shape = () if lanes or kind == "complex" or "numpy" not in self.features else self.any_type().shape
        return self.by_rule("ROUNDED", Type(kind, shape), scope, 0), Type(kind, shape)

    # Functions

    def call(self, results, scope, depth):
        """A call of a helper, a method or a property, which may be written for the purpose."""
        places = [(None, self.helpers, "")]
        if scope.owner:
            places += [(scope.owner, scope.owner.methods, "self")]
        if scope.owner is self.stage:
            places += [(self.held, self.held.methods, f"self.{name}") for name in self.holders] * 2
        known = [(each, on) for _, functions, on in places for each in functions if each.results == results]
        if self.functions_left and not (known and self.chance(0.6)):
            owner, functions, on = self.pick(places)
            functions.append(self.function(owner, results, scope))
            known = [(functions[-1], on)]
        function, on = self.pick(known)
        return on + function.call.format(", ".join(self.argument(each, scope, depth) for each in function.parameters))

    def argument(self, parameter, scope, depth):
        kind, shape = parameter.type
        if not shape and kind in ("float", "huge") and self.chance(0.6 if kind == "huge" else 0.2):
            # The parameter's annotation makes a float of it.
            return self.expression(Type(NARROWER[kind][0]), scope, depth - 1)
        return self.expression(parameter.type, scope, depth - 1, own=parameter.writable)

    def function(self, owner, results, caller):
        self.functions_left -= 1
        taken = set()
        name = self.name(owner.names, names.FUNCTIONS) if owner else self.module_name(names.FUNCTIONS)
        types = [*results[:1], self.any_type(caller), self.any_type(caller)][: self.pick([1, 2, 2])]
        call, heading = f"{'.' * bool(owner)}{name}({{}})", ""
        if owner and len(results) == 1 and self.chance(0.25):
            types, call, heading = [], f".{name}", "@property\n"
        elif owner is self.held and self.chance(0.4):
            special, form = self.pick([("__call__", "({})"), ("__getitem__", "[{}]")])
            if special not in owner.names:
                name, call, types = special, form, types if special == "__call__" else [Type("int")]
                owner.names.add(name)
        parameters = [Variable(self.name(taken), each, self.chance(0.6)) for each in types]
        scope = Scope([*self.constants, *(owner.fields if owner else ()), *parameters], owner, taken, [], nesting=1)
        body = self.statements(scope, self.pick([0, 1, 1, 2] if results else [1, 2]), ends_block=not results)
        if results:
            body += "\nreturn " + ", ".join(self.expression(each, scope, 1, own=True) for each in results)
        body = self.with_returns(body, scope, results, "{}").lstrip("\n")
        listed = ["self"] * bool(owner) + [f"{each.text}: {each.type.annotation}" for each in parameters]
        annotation = f" -> {results[0].annotation}" if len(results) == 1 and self.chance(0.7) else ""
        text = f"{heading}def {name}({', '.join(listed)}){annotation}:\n{indent(body, '    ')}"
        (owner.definitions if owner else self.definitions).append(text)
        return Function(call, parameters, results)

    def with_returns(self, body, scope, types, form):
        def written(found):
            values = (self.expression(each, scope.returns[int(found[1])], 0, own=True) for each in types)
            return f"return {form.format(', '.join(values))}".strip()

        return re.sub(r"return #(\d+)", written, body)

    # Statements and expressions

    def statements(self, scope, count, ends_block=False):
        table = "STATEMENTS" if scope.nesting < 2 else "SIMPLE_STATEMENTS"
        # What the last statement of a block declared could never be seen.
        lasting = [ends_block and k == count - 1 for k in range(count)]
        return "\n".join(self.by_rule(table, None, scope, self.pick([1, 2, 2]), lasting=each) for each in lasting)

    def expression(self, wanted, scope, depth, own=False):
        if depth > 0 and self.chance(0.75):
            return self.by_rule("EXPRESSIONS", wanted, scope, depth, own)
        return self.leaf(wanted, scope, own=own)

    def by_rule(self, table, wanted, scope, depth, own=False, lasting=False):
        while True:
            chosen = wanted or self.any_type(scope)
            fitting, weights = _choices(table, chosen.kind, len(chosen.shape), self.features)
            try:
                if wanted and (not fitting or self.chance(0.02)):
                    return self.leaf(chosen, scope, own=own)
                [rule] = self.rng.choices(fitting, cum_weights=weights)
                if not (lasting and re.match(r"{(\w=)?new", rule.template) and self.chance(0.9)):
                    return Filling(self, chosen, scope, depth, own).text(rule)
            except Stuck:
                continue

    def leaf(self, wanted, scope, own=False, small=False):
        """A variable, a part of one or a literal."""
        usable = [
            each
            for each in scope.variables
            if (each.writable or not own or not wanted.shape) and not (small and each.writable)
        ]
        try:
            if wanted.shape or self.chance(0.9):
                return self.part(wanted, usable, scope)
        except Stuck:
            pass
        if wanted == Type("bool") and self.chance(0.9):
            return f"({self.leaf(Type(self.pick(['float', 'int'])), scope)} > 0)"
        if wanted == Type("int") and "wide" in self.features and self.chance(0.5):
            return f"({self.leaf(Type('wide'), scope)} & 3)"
        if len(wanted.shape) == 1 and wanted.shape[0] <= 4 and not small:
            return f"np.array([{', '.join(self.leaf(Type(wanted.kind), scope) for _ in range(wanted.shape[0]))}])"
        return self.literal(wanted)

    def part(self, wanted, variables, scope):
        found = [(each, parts(each.type.shape, wanted.shape)) for each in variables if each.type.kind == wanted.kind]
        found = [(each, ways) for each, ways in found if ways]
        # The latest variables are the likeliest, so that a loop's body uses its counter.
        variable, ways = self.pick(found + found[-2:])
        return variable.text + HOLE.sub(lambda hole: self.index(int(hole[1].split()[1]), scope), self.pick(ways))

    def index(self, length, scope):
        counters = [each.text for each in scope.variables if each.below and each.below <= length]
        if counters and self.chance(0.8):
            return self.pick(counters) + self.pick(["", "", " - 1"])
        if self.chance(0.7):
            return str(self.rng.randrange(-length, length))
        return f"{self.expression(Type('int'), scope, self.pick([0, 0, 1]))} % {self.pick([length, -length])}"


def _class(heading, members):
    return f"class {heading}:\n" + indent("\n".join(members), "    ")
