"""Random equations, each with its meaning in numpy, on the interpreter and as C."""

import random

import numpy as np
import pytest

from language_helpers import relay
from relayfw import Fault

SETTINGS = "[settings]\ngain = 1.5\ncount = 2\non = true\nturn = '0.6 + 0.8j'\nlevels = [0.2, 0.5, 1]"
SIGNALS = 'z = "dft[IA:IC] / 3000"\nx = "adc[IA:IC] / 3000"\nn = "sum(x > 0)"'


def over_elements(function):
    return lambda values: function(values, axis=-1, keepdims=True)


# Values are arrays of time by element. Each form has its text, its operands' types and its meaning.
FORMS = {
    "bool": [
        ("({} and {})", "bool bool", np.logical_and),
        ("({} or {})", "bool bool", np.logical_or),
        ("(not {})", "bool", np.logical_not),
        ("({} != {})", "bool bool", np.not_equal),
        ("({} > {} + 0.0137)", "real real", lambda a, b: a > b + 0.0137),
        ("({} <= {} + 0.0137)", "real real", lambda a, b: a <= b + 0.0137),
        ("(-0.317 < {} < 0.713)", "real", lambda a: (a > -0.317) & (a < 0.713)),
        ("any({})", "bool", over_elements(np.any)),
        ("all({})", "bool", over_elements(np.all)),
        ("({} if {} else {})", "bool bool bool", lambda a, test, b: np.where(test, a, b)),
    ],
    "real": [
        ("({} + {})", "real real", np.add),
        ("({} - {})", "real real", np.subtract),
        ("({} * {})", "real real", np.multiply),
        ("({} / (1 + abs({})))", "real complex", lambda a, b: a / (1 + abs(b))),
        ("(-{})", "real", np.negative),
        ("({} ** 2)", "real", np.square),
        ("(abs({}) ** gain)", "real", lambda a: abs(a) ** 1.5),
        ("(n // 2 + n % count + {})", "real", None),
        ("sqrt(abs({}))", "complex", lambda a: np.sqrt(abs(a))),
        ("cos({})", "real", np.cos),
        ("atan2({}, 2)", "real", lambda a: np.arctan2(a, 2)),
        ("angle_deg(cos({}) * 1j + 2)", "real", lambda a: np.angle(np.cos(a) * 1j + 2, deg=True)),
        ("({}).real", "complex", np.real),
        ("({}).imag", "complex", np.imag),
        ("min({}, {})", "real real", np.minimum),
        ("max({} + 0 * x)", "real", lambda a: over_elements(np.max)(a)),
        ("mean({} + 0 * x)", "real", over_elements(np.mean)),
        ("sum({} and x == x)", "bool", lambda a: over_elements(np.sum)(a & np.ones(3, bool))),
        ("({} if {} else {})", "real bool real", lambda a, test, b: np.where(test, a, b)),
        ("({} + 0 * x)[IB]", "real", lambda a: (a + np.zeros(3))[:, 1:2]),
        ("[max({} + 0 * x), 1, n]", "real", None),
    ],
    "complex": [
        ("({} + {})", "complex real", np.add),
        ("({} * {})", "complex complex", np.multiply),
        ("({} / turn)", "real", lambda a: a / (0.6 + 0.8j)),
        ("conj({})", "complex", np.conj),
        ("exp(1j * {})", "real", lambda a: np.exp(1j * a)),
        ("({} if {} else {})", "complex bool real", lambda a, test, b: np.where(test, a, b)),
    ],
}


def equation(rng, kind, depth, signals):
    z, x, n = signals
    if depth == 0:
        leaves = {
            "bool": [("(x > 0.1)", x > 0.1), ("(x.IB < 0)", x[:, 1:2] < 0), ("on", True)],
            "real": [("x", x), ("x.IC", x[:, 2:]), ("n", n), ("gain", 1.5), ("count", 2), ("levels", [0.2, 0.5, 1])],
            "complex": [("z", z), ("z[0]", z[:, :1]), ("turn", 0.6 + 0.8j)],
        }
        text, value = rng.choice(leaves[kind])
        return text, np.broadcast_to(value, (len(x), np.shape(value)[-1] if np.ndim(value) else 1))
    text, kinds, meaning = rng.choice(FORMS[kind])
    texts, values = zip(*(equation(rng, each, rng.randrange(depth), signals) for each in kinds.split()), strict=True)
    if meaning:
        return text.format(*texts), meaning(*values)
    if text.startswith("["):
        return text.format(*texts), np.hstack([over_elements(np.max)(*values), np.ones_like(n), n])
    return text.format(*texts), n // 2 + n % 2 + values[0]


def check(seed, count, targets):
    fault, rng = Fault("CAG", at=0.6, rf=10), random.Random(seed)
    given = relay(SIGNALS, more=SETTINGS).simulate(fault)
    signals = given.signal("z"), given.signal("x"), given.signal("n")[:, None]
    equations = [equation(rng, rng.choice(list(FORMS)), 3, signals) for _ in range(count)]
    logic = "".join(f'\ne{k} = "{text}"' for k, (text, _) in enumerate(equations))
    for target in targets:
        made = relay(SIGNALS + logic, more=SETTINGS, target=target)
        result = made.run(given.waveforms)
        # Each signal that is asked for alone would take a run of its own.
        result.playback.record([each for k in range(count) for each in made.plan.graph.wire(f"e{k}").signals])
        for k, (text, expected) in enumerate(equations):
            values = result.signal(f"e{k}").reshape(len(result.time_ms()), -1)
            assert np.allclose(values, expected[-len(values) :], rtol=1e-6, atol=1e-6), (target, text)


def test_random_equations_mean_what_numpy_says():
    check(0, 40, ("python", "sim"))


@pytest.mark.long
@pytest.mark.parametrize("seed", range(1, 6))
def test_many_random_equations(seed):
    check(seed, 120, ("python", "sim"))
