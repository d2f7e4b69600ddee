"""The forms that random programs are made of, as templates whose holes the generator fills.

A hole is a type, with a role before it if it is not just any expression:

    {float} {T[n]} {R[n,m]}    T is the rule's own kind, and L is that or a narrower number. R is any real kind, N any
    {T[*]} {T[~]}              number's and A any at all. * is the rule's own shape, and ~ broadcasts to it.
    {X}                        any type at all, but the same one each time
    {small T}                  does not grow from step to step
    {computed T}               is not just a variable or a literal
    {own T[n]}                 an array that may be written to; {same T[n]} is one if the whole must be
    {leaf T} {place T}         a variable or a part of one, to read and to write; {variable T} is a whole one
    {new T} {each T}           declare a name: for what follows, and for the {inner T} and {block} of this rule
    {counter n} {index n}      declare a loop's counter below n, and give an index that is in range
    {name} {statement}         a name that only this rule uses, and any statement
    {= n + 1} {: min max}      a number, and one of several words
    {a=place T} ... {a}        the same text twice

Only the ROUNDED forms round. All others keep to small binary fractions, which every order of operations adds and
multiplies exactly, so any value may decide a branch. The kind `wide` is an int near 2**31, and `huge` a float made of
such ints. A huge float meets only single IEEE operations, which round alike everywhere.
"""

from dataclasses import dataclass

FEATURES = {
    "numpy": 0.65,
    "matrices": 0.4,
    "complex": 0.25,
    "mixed": 0.3,
    "wide": 0.25,
    "huge": 0.6,
    "not_finite": 0.12,
    "helpers": 0.5,
    "objects": 0.4,
    "lanes": 0.1,
    "aliases": 0.25,
    "sequences": 0.25,
}
"""The share of programs that may use each. A program that has few features uses them densely."""
NEEDS = {"huge": "wide", "objects": "helpers"}


@dataclass(frozen=True)
class Rule:
    kinds: tuple[str, ...]
    shape: str
    """ "" for a number, "n" and "n,m" for arrays, "+" for any array, and "*" for anything."""
    template: str
    needs: frozenset[str]
    weight: float


def rules(kinds, shape, *templates, needs="", weight=1.0):
    return [Rule(tuple(kinds.split()), shape, each, frozenset(needs.split()), weight) for each in templates]


REAL = "int wide float"
NUMBER = f"{REAL} complex"
ANY = f"bool {NUMBER}"

_ARITHMETIC = [
    *rules(NUMBER, "*", "({T[*]} {: + -} {L[~]})", "({L[~]} {: + -} {T[*]})", "({T[*]} * {small L[~]})", weight=3),
    *rules(NUMBER, "*", "(-{T[*]})", "({small T[*]} ** {: 2 2 3})", "({bool[~]} * {T[*]})"),
    *rules(REAL, "*", "abs({T[*]})", "({T[*]} {: // %} {: 2 3 -3 4 -1})"),
    *rules(REAL + " huge", "", "{: min max}({T}, {T})", "{: min max}({T}, {T}, {T})"),
    *rules(ANY + " huge", "*", "({same T[*]} if {bool} else {same T[*]})"),
    *rules("int wide", "*", "({T[*]} {: & | ^ // %} {L[~]})", "({T[*]} {: << >>} {: 1 2})"),
    *rules("int", "", "{: int round math.floor math.ceil}({float})", "int({bool})", "len({leaf A[n]})"),
    *rules("int", "", "int(2.0 ** ({int} % 12))", "{leaf A[n]}.{: size shape[0]}", weight=0.5),
    *rules("float", "*", "({R[*]} / {: 2 -4 0.5})", "({float[*]} {: // %} {: 0.5 1.5 -2.0})"),
    *rules("float", "", "float({int})", "math.fabs({float})", "(2.0 ** ({int} % 5 - 2))", weight=0.5),
    # Adding a number turns -0.0, whose sign numpy does not promise, into 0.0 or something else.
    *rules("float", "", "math.copysign({float}, {float} + 0.25)", weight=0.5),
    *rules("float", "*", "({float[*]} / ({int[~]} & 2))", needs="not_finite", weight=2),
    *rules("float", "*", "{same complex[*]}.{: real imag}", weight=3),
    *rules("complex", "*", "{complex[*]}.conjugate()", "({complex[*]} / {: 2 -0.5 2j})", "({float[*]} * 1j)"),
    *rules("complex", "", "complex({R}, {R})"),
]

_CONDITIONS = [
    *rules("bool", "*", "({R[*]} {: < <= > >= == !=} {R[~]})", weight=5),
    *rules("bool", "*", "({bool[*]} {: & | ^ == !=} {bool[~]})", "({complex[*]} {: == !=} {N[~]})"),
    *rules("bool", "", "({bool} {: and or} {bool})", "(not {A})", "({R} {: < <=} {R} {: < !=} {R})", "bool({N})"),
    *rules("bool", "", "math.{: isnan isinf isfinite}({float})", needs="not_finite", weight=2),
]

_MIXED = [
    *rules("float", "", "({int} if {bool} else {float})", "({float} if {bool} else {int})", needs="mixed", weight=3),
    *rules("float", "", "{: min max}({int}, {float})", "{: min max}({float}, {int})", needs="mixed", weight=3),
    *rules("complex", "", "({float} if {bool} else {complex})", needs="mixed"),
]

_WIDE = [
    *rules("wide", "*", "({wide[*]} * {wide[~]})", "({leaf wide[*]} ** {: 2 3 4})", weight=6),
    *rules("wide", "*", "({wide[*]} {: << >>} {: 7 30 31})", weight=3),
    *rules("huge", "", "({a=leaf huge} {: + *} {a})", weight=10),
    *rules("wide", "", "{: int round math.floor math.ceil}({huge})", weight=3),
    *rules("int", "*", "({wide[*]} {: % &} 7)", "({wide[*]} >> 29)", weight=3),
    *rules("bool", "*", "({wide[*]} {: < > ==} {wide[~]})", "({wide[*]} {: < >} 0)", weight=4),
    *rules("bool", "", "({huge} {: < >} {huge})", "({huge} {: < >} {wide})", weight=2),
    *rules("huge", "", "({huge} {: + - *} {huge})", "({wide} {: + *} {huge})", "({wide} / 2)", "(-{huge})", weight=2),
    *rules("huge", "", "({wide} if {bool} else {huge})", "{: min max}({wide}, {huge})", "float({wide})", weight=2),
]

_ITERATION = [
    *rules(NUMBER, "", "sum({T[n]})", "sum({inner T} for {each T} in {T[n]})"),
    *rules(NUMBER, "", "sum({inner T} for {counter n} in range({= n}) if {inner bool})", needs="numpy", weight=0.5),
    *rules(NUMBER, "", "sum({a} * {b} for {a=each T}, {b=each T} in zip({T[n]}, {small T[m]}))", needs="numpy"),
    *rules(REAL, "", "{: min max}({T[n]})", "{: min max}({inner T} for {each T} in {T[n]})"),
    *rules("bool", "", "{: any all}({A[n]})", "{: any all}({inner bool} for {each A} in {A[n]})"),
    *rules(ANY, "n", "np.array([{inner T} for {counter n} in range({= n})])"),
    *rules(ANY, "n", "np.array([{inner T} for {each A} in {A[n]}])"),
    *rules(ANY, "", "{T[n]}[{index n}]", "{T[n,m]}[{index n}, {index m}]", "({T}, {T})[{: 0 1 -1}]"),
]

_VIEWS = [
    *rules(ANY, "+", "{same T[*]}[{: ::-1 : ...}]"),
    *rules(ANY, "n", "{same T[n+1]}[{: 1: :-1 :0:-1}]", "{same T[2*n-1]}[::{: 2 -2}]"),
    *rules(ANY, "n", "{same T[m,n]}[{index m}]", "{same T[n,m]}[:, {index m}]"),
    *rules(ANY, "n", "{same T[n,m]}.{: ravel() reshape(-1) flatten()}[:{= n}]"),
    *rules(ANY, "n,m", "{same T[m,n]}.T", "{same T[n*m]}.reshape({= n}, {: -1 {m}})"),
    *rules(ANY, "n,m", "{same T[m,n]}.reshape(({= n}, {= m}))"),
    *rules("float", "+", "{same float[*]}.{: real conj()}", weight=0.3),
]

_NUMPY = [
    *rules(ANY, "+", "{T[*]}.copy()", "np.{: copy array}({T[*]})", "np.where({bool[*]}, {T[~]}, {T[~]})"),
    *rules(ANY, "+", "np.roll({T[*]}, {: 1 -1 2 5})", "np.{: zeros_like ones_like}({leaf T[*]})"),
    *rules(ANY, "n", "np.full({= n}, {T})", "{T[m]}[{int[n]} % {= m}]", "np.concatenate(({T[n-1]}, {T[1]}))"),
    *rules(ANY, "n", "np.concatenate(([{T}], {T[n-1]}))", "np.full_like({leaf T[n]}, {T})"),
    *rules(ANY, "n,m", "np.roll({T[n,m]}, {: 1 -1}, axis={: 0 1})", "np.concatenate([{T[n,m-1]}, {T[n,1]}], axis=1)"),
    *rules(ANY, "2,m", "np.{: stack array}([{T[m]}, {T[m]}])"),
    *rules(ANY, "n,2", "np.stack(({T[n]}, {T[n]}), axis=1)"),
    *rules(NUMBER, "", "np.sum({T[n]})", "{T[n,m]}.sum()", "({T[n]} @ {small L[n]})", "np.dot({small L[n]}, {T[n]})"),
    *rules(NUMBER, "n", "np.cumsum({T[n]})", "np.diff({T[n+1]})", "np.convolve({T[n+1]}, {small T[2]}, 'valid')"),
    *rules(NUMBER, "n", "np.convolve({T[n-1]}, {small T[2]})", "np.convolve({T[n]}, {small T[2]}, mode='same')"),
    *rules(NUMBER, "n", "({small L[n,m]} @ {T[m]})", "{T[m]}.dot({small L[m,n]})", "{T[n,m]}.sum(axis={: 1 -1})"),
    *rules(NUMBER, "n,m", "({T[n,p]} @ {small L[p,m]})", "np.outer({T[n]}, {small L[m]})"),
    *rules(NUMBER, "n,m", "({T[n]}[:, None] {: + -} {L[m]}[None, :])", "np.diff({T[n+1,m]}, axis=0)"),
    *rules(NUMBER, "*", "np.square({small T[*]})", "np.power({small T[*]}, 2)", weight=0.5),
    *rules(REAL, "", "np.{: max min}({T[n]})", "{T[n,m]}.{: max min}()"),
    *rules(REAL, "n", "np.{: max min sum}({T[m,n]}, axis=0)", "np.sort({T[n]})"),
    *rules(REAL, "*", "np.{: maximum minimum}({T[*]}, {L[~]})", "np.clip({T[*]}, {L}, {L})", "np.{: abs sign}({T[*]})"),
    *rules("int", "", "np.{: argmax argmin}({R[n]})", "{R[n,m]}.{: argmax argmin}()", "{bool[n]}.{: sum argmax}()"),
    *rules("int", "n", "np.arange({= n})", "{R[n,m]}.{: argmax argmin}(axis=1)"),
    *rules("int", "+", "{bool[*]}.astype(int)", "{float[*]}.astype(int)", "(~{int[*]})"),
    *rules("float", "", "np.mean({R[4]})", "{R[2]}.mean()", "np.median({R[n]})"),
    *rules("float", "n", "{R[2,n]}.mean(axis=0)"),
    *rules("float", "+", "{R[*]}.astype(float)", "np.{: floor ceil}({float[*]})"),
    *rules("float", "*", "np.{: real imag}({same complex[*]})"),
    *rules("float", "n,m", "np.eye({= n}, {= m})", weight=0.3),
    *rules("complex", "*", "np.conj({complex[*]})"),
    *rules("bool", "", "np.{: any all}({A[n]})", "{bool[n,m]}.{: any all}()"),
    *rules("bool", "n", "{bool[m,n]}.{: any all}(axis=0)"),
    *rules("bool", "+", "(~{bool[*]})"),
    *rules("bool", "*", "np.{: isnan isfinite}({float[*]})", needs="not_finite"),
]

_MORE_NUMPY = [
    *rules(ANY, "+", "np.{: flip asarray}({same T[*]})", "np.roll({T[*]}, {int}, axis={: 0 -1})"),
    *rules(ANY, "n", "np.append({T[n-1]}, {T})", "np.hstack(({T}, {T[n-1]}))", "np.diag({T[n,n]}).copy()"),
    *rules(ANY, "n", "np.{: tile repeat}({T[n-1]}, 2)[:{= n}]", "{T[m,p]}[{int[n]} % {= m}, {int[n]} % {= p}]"),
    *rules(ANY, "2,m", "np.vstack(({T[m]}, {T[m]}))"),
    *rules(ANY, "n,2", "np.column_stack(({T[n]}, {T[n]}))"),
    *rules(NUMBER, "", "np.prod({small T[n]})", "np.trace({T[n,m]})", "np.{: inner vdot}({T[n]}, {small T[n]})"),
    *rules(NUMBER, "n", "np.polyval({small T[2]}, {T[n]})", "np.correlate({T[n+1]}, {small T[2]})"),
    *rules(NUMBER, "3", "np.cross({T[3]}, {small T[3]})"),
    *rules(NUMBER, "n,m", "({T[n,m]} - {T[n,m]}.sum(axis={: 0 1}, keepdims=True))"),
    *rules(NUMBER, "+", "np.{: add subtract multiply}({T[*]}, {small L[~]})", "np.negative({T[*]})", "(+{T[*]})"),
    *rules(REAL, "", "np.ptp({T[n]})"),
    *rules(REAL, "+", "{T[*]}.clip({: min max}={L})"),
    *rules("int", "", "np.count_nonzero({A[n]})"),
    *rules("float", "", "np.var({small R[2]})", "np.interp({R}, np.array([-1.0, 0.0, 2.0]), {small int[3]})"),
    *rules("float", "*", "np.{: round rint trunc}({float[*]})"),
    *rules("bool", "*", "np.logical_{: and or xor}({A[*]}, {bool[~]})", "np.logical_not({A[*]})"),
    *rules("bool", "", "np.array_equal({R[n]}, {R[n]})"),
]

_SEQUENCES = [
    *rules(NUMBER, "", "({T} {: and or} {T})", "sum([0] + [{T}, {T}] * 2)", "sum(({T}, {L}), {T})", weight=2),
    *rules(ANY, "", "({T}, {T}, {T})[{index 3}]", "[{T}, {T}][int({bool})]", "{T[n]}.tolist()[{index n}]", weight=2),
    *rules(REAL, "", "{: min max}(*{T[n]}, {T})", "divmod({T}, {: 2 -3})[{: 0 1}]", weight=2),
    *rules(NUMBER, "", "sum({inner T} for {each T} in {T[n]} for {counter m} in range({= m}))", weight=2),
    *rules("bool", "", "({R} in ({R}, {R}))", "({R} not in {R[n]})", "{: any all}(({A}, {A}))", weight=2),
    *rules(ANY, "n", "np.array([*{T[n-1]}, {T}])", "np.array(list({T[n]})[::-1])", weight=2),
    *rules(ANY, "n,m", "np.array([{inner T[m]} for {counter n} in range({= n})])", weight=2),
]

_CALLS = rules(ANY + " huge", "*", "{call T[*]}", needs="helpers", weight=7)


def _needing(feature, plain):
    return [Rule(each.kinds, each.shape, each.template, each.needs | {feature}, each.weight) for each in plain]


EXPRESSIONS = [*_ARITHMETIC, *_CONDITIONS, *_MIXED, *_WIDE, *_ITERATION, *_CALLS]
EXPRESSIONS += [*_needing("numpy", _VIEWS + _NUMPY + _MORE_NUMPY), *_needing("sequences", _SEQUENCES)]

ROUNDED = [
    *rules("float", "", "math.{: sin cos atan radians degrees}({leaf R})", "math.{: sqrt log}({leaf R})"),
    *rules("float", "", "math.{: atan2 hypot}({leaf R} + 0.25, {leaf R} + 0.25)", "({leaf R} / {leaf int})"),
    *rules("float", "", "(abs({leaf R}) ** {: 0.5 0.3 -1.5})", "math.exp(-abs({leaf R}))"),
    *rules("float", "", "abs({leaf complex})", "cmath.phase({leaf complex} + (0.25 + 0.25j))", weight=3),
    *rules("complex", "", "({leaf complex} / ({leaf complex} ** 2 + 0.3))", "cmath.exp(1j * {leaf float})"),
    *rules("float", "*", "np.{: tanh sin cos sqrt log10 log}({leaf R[*]})", needs="numpy", weight=3),
    *rules("float", "*", "np.abs({leaf complex[*]})", "np.angle({leaf complex[*]} + (0.25 + 0.25j))", needs="numpy"),
    *rules("float", "*", "np.power(np.abs({leaf R[*]}), 0.3)", "np.exp(-np.abs({leaf R[*]}))", needs="numpy"),
    *rules("float", "", "np.{: mean std linalg.norm}({leaf R[n]})", "np.linalg.norm({leaf N[n,m]})", needs="numpy"),
    *rules("float", "", "np.{: mean linalg.norm}({leaf wide[n]})", needs="numpy"),
    *rules("float", "n", "np.{: mean std linalg.norm}({leaf R[m,n]}, axis=0)", needs="numpy"),
]

_ASSIGNMENTS = [
    *rules(ANY + " huge", "*", "{new T[*]} = {computed T[*]}", weight=8),
    *rules(ANY + " huge", "*", "{variable T[*]} = {own T[*]}", weight=4),
    *rules(ANY, "+", "{new T[*]} = {place T[*]}", weight=4),
    *rules(ANY, "+", "{new T[*]} = {a=variable T[*]}\n{a} = {computed T[*]}", weight=3),
    *rules(
        "wide", "*", "{new bool[*]} = {computed T[*]} {: < >} {T[~]}", "{new int[*]} = {computed T[*]} % 7", weight=8
    ),
    *rules("wide huge", "", "{new huge} = {computed wide} * 0.5", "{new huge} = {call huge}", weight=10),
    *rules(ANY, "*", "{a=variable T[*]}, {b=variable T[*]} = {b}, {a}", "{new T[*]} = {new T[*]} = {own T[*]}"),
    *rules(ANY, "*", "{variable T[*]}, {new X} = {own T[*]}, {own X}", weight=2),
    *rules(ANY, "*", "{variable T[*]}, {variable X} = {own T[*]}, {own X}"),
    *rules(NUMBER, "+", "{a=variable T}, {new T[*]} = {T}, {T[*]} + {a}", "{a=place T}, {place T[*]}[:] = {T}, {a}"),
    *rules(ANY, "*", "{new T[*]}, {new A} = {call T[*] A}", needs="helpers"),
    *rules(ANY, "", "{place T} = {T}", weight=4),
    *rules(ANY, "", "{a=place T}, {b=place T} = {b}, {inner T}", "{new T}, {new T} = {T[2]}"),
    *rules(NUMBER + " huge", "*", "{place T[*]} {: += -=} {L[~]}", weight=6),
    *rules(NUMBER, "*", "{place T[*]} *= {small L[~]}"),
    *rules(REAL, "*", "{place T[*]} {: //= %=} {: 2 3 -3}"),
    *rules("bool int wide", "*", "{place T[*]} {: &= |= ^=} {T[~]}"),
    *rules(ANY, "+", "{place T[*]}[{: : ...}] = {T[~]}", "{a=place T[*]}[:] = {a}[::-1]", needs="numpy", weight=2),
    *rules(ANY, "+", "{place T[*]}[{bool[*]}] = {T}", "{a=place T[*]}[1:] = {a}[:-1]", needs="numpy"),
    *rules(NUMBER, "+", "{a=place T[*]}[{: 1: :-1}] += {a}[{: 1: :-1 :0:-1}]", needs="numpy", weight=2),
    *rules(NUMBER, "+", "{a=place T[*]} -= {a}[{: 0 -1}]", needs="numpy"),
    *rules(NUMBER, "n", "{a=place T[n]}[:] = {small L[n,n]} @ {a}", needs="numpy"),
    *rules(ANY, "n", "{place T[n]}[{int[m]} % {= n}] = {T[m]}", "{place T[n]}.fill({T})", needs="numpy"),
    *rules(NUMBER, "n", "{place T[n]}[{int[m]} % {= n}] += {L[m]}", "{place T[n]}[{bool[n]}] -= {L}", needs="numpy"),
    *rules(REAL, "n", "{place T[n]}.sort()", needs="numpy"),
    *rules(ANY, "", "{call}", needs="helpers", weight=4),
    *rules("float", "", "{a=new float} = {int}\nif {bool}:\n    {a} = {float}", needs="mixed", weight=4),
    *rules("huge", "", "{a=new huge} = {wide}\nif {bool}:\n    {a} = {huge}", weight=4),
    *rules("float complex", "", "{a=new T} = 0\nfor {each T} in {T[n]}:\n    {a} += {inner T}", needs="mixed"),
    *rules(ANY, "*", "if {bool}:\n    {a=new T[*]} = {own T[*]}\nelse:\n    {a} = {own T[*]}", weight=2),
]

_ALIASES = [
    *rules(ANY, "+", "{new T[*]} = {variable T[*]}", "{variable T[*]} = {place T[*]}", weight=8),
    *rules(ANY, "+", "{a=variable T[*]}, {b=variable T[*]} = {b}, {a}", "{place T[*]}[{: 0 -1}] = {T}", weight=8),
    *rules(ANY, "+", "{new T[*]} = {place T[*]} if {bool} else {own T[*]}", weight=4),
    *rules(ANY, "+", "if {bool}:\n    {variable T[*]} = {own T[*]}", "{a=variable T[*]} = {a}[::-1]", weight=4),
    *rules(NUMBER, "+", "{a=variable T[*]} = {a} + {T[*]}", "{place T[*]} += {leaf T[*]}", weight=6),
    *rules(NUMBER, "+", "{new T[*]} = {a=place T[*]} {: + -} {call T[*]} + {a}", needs="helpers", weight=6),
]

_CONTAINERS = [
    *rules(ANY, "*", "{a=name} = ({own T[*]}, {own X})\n{statement}\n{new T[*]}, {new X} = {a}", weight=3),
    *rules(
        NUMBER,
        "*",
        "{a=name} = ({own T[*]}, {own T[*]})\nfor {counter n} in range({= n}):\n    {a} = ({a}[1], {inner T[*]})\n"
        "{new T[*]} = {a}[0] * 1",
    ),
    *rules(ANY, "", "{a=name} = [{T}, {T}]\n{b=name} = {a}\n{a}[{index 2}] = {T}\n{new T}, {new T} = {b}", weight=3),
    *rules(ANY, "", "{new T}, *{a=name} = {T[n+1]}\n{statement}\n{new T} = {a}[{index n}]"),
]

_BLOCKS = [
    *rules(ANY, "*", "for {each T[*]} in ({own T[*]}, {own T[*]}):{block}", needs="sequences", weight=3),
    *rules(
        ANY, "", "for {counter n} in range({int} % {= n}):{block}", "for {counter n} in range({int} & 1, {= n}):{block}"
    ),
    *rules(ANY, "", "for {a=counter n} in range({= n}):{block}\n{new int} = {a}"),
    *rules("int", "", "for {a=name} in range({= n}):\n    {a} += {int}\n    {place int} += {a}"),
    *rules(
        NUMBER,
        "",
        "for {a=counter n} in range({= n}):\n    {place T} += sum({T[n+1]}[{a} : {a} + 2])",
        "for {a=counter n} in range({= n}):\n    {place T[n]}[: {a} + 1] += {inner L}",
    ),
    *rules(ANY, "", "if {A}:{block}", "if {bool}:{block}\nelse:{block}", weight=2),
    *rules(ANY, "", "if {bool}:{block}\nelif {bool}:{block}", weight=0.5),
    *rules(ANY, "", "for {counter n} in range({= n}):{block}", weight=3),
    *rules(ANY, "", "for {counter n} in {: range({n}-1,-1,-1) range(1,{n}) range(0,{n},2)}:{block}"),
    *rules(ANY, "", "for {counter n} in range(len({leaf A[n]})):{block}", "for {each T} in {T[n]}:{block}"),
    *rules(ANY, "", "for {counter n}, {each T} in enumerate({T[n]}):{block}"),
    *rules(ANY, "", "for {each T}, {each A} in zip({T[n]}, {A[m]}):{block}", needs="numpy"),
    *rules(ANY, "", "for {each T} in reversed({T[n]}):{block}", needs="numpy", weight=0.5),
    *rules(ANY, "", "for {each T[m]} in {own T[n,m]}:{block}", needs="numpy"),
    *rules(
        NUMBER,
        "",
        "for {counter n} in range({= n}):\n    {place T} += {inner T}\nfor {a=counter m} in range({= m}):\n"
        "    for {b=counter n} in range({= n}):\n        {place T} += {leaf T[m]}[{a}] * {b}",
    ),
]

SIMPLE_STATEMENTS = [
    *_ASSIGNMENTS,
    *_needing("aliases", _ALIASES),
    *rules(ANY, "", "if {bool}:\n    {jump}", weight=5),
    *rules(ANY, "", "if {bool}:\n    {return}", weight=2),
]
FIRST_STATEMENTS = rules(ANY + " huge", "*", "{new T[*]} = {computed T[*]}")
STATEMENTS = [*SIMPLE_STATEMENTS, *_BLOCKS, *_needing("sequences", _CONTAINERS)]
