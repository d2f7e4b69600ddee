"""Filling the holes of one of the grammar's templates."""

import re
from textwrap import indent

from random_programs import names
from random_programs.scope import Type, Variable

HOLE = re.compile(r"\{((?:[^{}]|\{\w\})*)\}")
_DECLARING = ("new", "each", "counter")
NARROWER = {"wide": ["int"], "float": ["int"], "complex": ["float", "int"], "huge": ["wide"]}


class Stuck(Exception):
    """The rule cannot be used here."""


class Filling:
    """One use of one rule."""

    def __init__(self, generator, wanted, scope, depth, own):
        self.generator, self.wanted, self.scope, self.depth, self.own = generator, wanted, scope, depth, own
        self.sizes = {letter: generator.pick(generator.lengths) for letter in "nmp"}
        self.kinds, self.labelled, self.any_type = {"T": wanted.kind}, {}, None
        self.declared = {"new": [], "each": []}

    def text(self, rule):
        if rule.shape not in "*+":
            for letter, length in zip(rule.shape.split(","), self.wanted.shape, strict=True):
                if letter.isdigit() and int(letter) != length:
                    raise Stuck
                self.sizes[letter] = length
        self.is_loop = rule.template.startswith("for ")
        self.is_comprehension = " for " in rule.template and "\n" not in rule.template
        pieces = HOLE.split(rule.template)
        holes = {k: re.fullmatch(r"(?:(\w)=)?(.*)", pieces[k]).groups() for k in range(1, len(pieces), 2)}
        # A comprehension uses its names before it declares them.
        order = sorted(holes, key=lambda k: self.is_comprehension and not holes[k][1].startswith(_DECLARING))
        for k in order:
            label, hole = holes[k]
            pieces[k] = self.labelled[label] = self.labelled.get(hole) or self.fill(*hole.split())
        self.scope.variables += self.declared["new"]
        return "".join(pieces)

    def fill(self, role, *words):
        generator, scope, depth = self.generator, self.scope, self.depth - 1
        match role:
            case ":":
                return generator.pick(words).format(**self.sizes)
            case "=":
                return str(self.size("".join(words)))
            case "index":
                return generator.index(self.size(words[0]), scope)
            case "counter":
                return self.declare("each", Type("int"), names.COUNTERS, self.size(words[0]))
            case "new" | "each":
                return self.declare(role, self.type(words[0]), names.VARIABLES)
            case "block":
                inner = scope.inner(self.declared["each"], nesting=scope.nesting + 1)
                inner.in_loop |= self.is_loop
                return "\n" + indent(generator.statements(inner, generator.pick([1, 1, 2]), ends_block=True), "    ")
            case "name":
                scope.names.add(name := generator.name(scope.names | set(names.COUNTERS)))
                return name
            case "statement":
                return generator.statements(scope.inner(nesting=scope.nesting + 1), 1)
            case "jump":
                return generator.pick(["break", "continue"] * scope.in_loop)
            case "return":
                scope.returns.append(scope.inner())
                return f"return #{len(scope.returns) - 1}"
            case "call":
                return generator.call(tuple(map(self.type, words)), scope, self.depth)
            case "inner":
                return generator.expression(self.type(words[0]), scope.inner(self.declared["each"]), max(depth, 1))
            case "computed":
                return generator.by_rule("EXPRESSIONS", self.type(words[0]), scope, self.depth, own=True)
            case "own" | "same":
                own = self.own or role == "own"
                return generator.expression(self.type(words[0]), scope, depth + (role == "own"), own)
            case "leaf" | "small":
                return generator.leaf(self.type(words[0]), scope, small=role == "small")
            case "place":
                return generator.part(self.type(words[0]), [each for each in scope.variables if each.writable], scope)
            case "variable":
                wanted = self.type(words[0])
                return generator.pick([each.text for each in scope.variables if each.writable and each.type == wanted])
        return generator.expression(self.type(role), scope, depth)

    def declare(self, role, wanted, pool, below=None):
        """A comprehension may hide any name, and a loop may count with a name that an earlier loop has used."""
        scope = self.scope
        taken = {each.text for each in self.declared["each"]}
        if below and not self.is_comprehension:
            taken |= {each.text for each in scope.variables} | (scope.names - set(names.COUNTERS))
        elif not self.is_comprehension:
            taken = scope.names
        name = self.generator.name(taken, pool)
        scope.names.add(name)
        self.declared[role].append(Variable(name, wanted, role == "new" or bool(wanted.shape), below))
        return name

    def size(self, text):
        if not 1 <= (size := eval(text, {}, self.sizes)) <= 12:
            raise Stuck
        return size

    def type(self, text):
        generator, own_shape = self.generator, self.wanted.shape
        letter, _, sizes = text.rstrip("]").partition("[")
        if sizes in ("*", "~"):
            narrower = [own_shape[1:], (own_shape[0], 1)] if len(own_shape) == 2 else []
            shape = own_shape if sizes == "*" else generator.pick([own_shape, own_shape, (), *narrower])
        else:
            shape = tuple(self.size(each) for each in sizes.split(",") if each)
        if (len(shape) == 2 and "matrices" not in generator.features) or (shape and letter == "huge"):
            raise Stuck
        if letter == "X":
            self.any_type = self.any_type or generator.any_type(self.scope)
            return self.any_type
        if letter == "L":
            return Type(generator.pick([self.wanted.kind] * 3 + NARROWER.get(self.wanted.kind, [])), shape)
        if letter == "R":
            return Type(generator.pick(["int", "float", "float"]), shape)
        if letter in "NA":
            kinds = [
                each for each in generator.kinds if each != "huge" and (letter == "A" or each not in ("bool", "wide"))
            ]
            self.kinds.setdefault(letter, generator.pick(kinds))
        return Type(self.kinds.get(letter, letter), shape)
