"""A mistake in an equation is refused with its line, its cause and, for a name, the nearest one."""

import pytest

from language_helpers import graph, scheme
from relayfw import InputError, Relay

KNOWN = 'high = "abs(dft) > pickup_a"\nboth = ["dft", "dft"]\nslow = "decimate(high, factor = 2)"\n'
SETTINGS = "[settings]\npickup_a = 100\nlevel_pu = 2\nwait_cycles = 1\nlevel = '1 kA'\n"


def refusal(line, text):
    with pytest.raises(InputError) as caught:
        Relay(text, target="python")
    assert text.split("\n")[caught.value.place.line - 1] == line
    return caught.value.cause


@pytest.mark.parametrize(
    ("equation", "cause"),
    [
        ("hgih", 'did you mean "high"?'),
        ("not hgih", 'did you mean "high"?'),
        ("abs(dft) > pikup_a", 'did you mean "pickup_a"?'),
        ("abs(dft) > line.z11", 'did you mean "z1"?'),
        ("abs(dft.Ia) > 1", 'did you mean "IA"?'),
        ("dft[IA:ICC]", 'did you mean "IC"?'),
        ("dft[IC:IA]", '"IC" comes after "IA"'),
        ("dft[0:IA]", "is not an index"),
        ("dft[7]", "elements 0 to 5"),
        ("both.IA", '2 elements are labelled "IA"'),
        ("timmer(high)", 'did you mean "timer"?'),
        ("timer(high, pickup = 20)", 'did you mean "pickup_ms"?'),
        ("timer(high, 20)", "settings go by name, as in pickup_ms = ..."),
        ("timer(pickup_ms = 20)", "needs its input x"),
        ("timer(high, x = high)", "twice"),
        ("timer(dft)", "needs bool"),
        ("timer(high, pickup_ms = -1)", "at least 0"),
        ("timer(high, pickup_ms = 2 ohm)", "unit of impedance"),
        ("abs(dft.VA) > level", "level is in A, but this is in V"),
        ("timer(high, pickup_ms = high)", "high is a signal"),
        ("high or timer(hgih)", 'did you mean "high"?'),
        ("dft > 5", "take abs()"),
        ("high and adc", "adc > LEVEL"),
        ("high + 1", "true or false, where a number is needed"),
        ("max(high)", "use any() or all()"),
        ("high or high[IA:IC]", "pairs 6 values with 3"),
        ("[high, 2 * adc]", "mixes"),
        ("high and slow", "write hold(slow)"),
        ("high or x", "previous()"),
        ("x", "goes round"),
        ("high & high", 'write "and"'),
        ("high && high", 'write "and" for "&&"'),
        ("high OR high", 'write "or" for "OR"'),
        ("!high", 'write "not"'),
        ("any(high", "brackets do not match"),
        ("high if high", "a if test else b"),
        ("", "is not a signal"),
        ("adc > 0,5", "decimals with a point"),
        ("abs(dft.IA) > 5 kV", "kV is a unit of voltage, but this is in A"),
        ("abs(dft.IA * dft.VA) > 5 pu", "nothing here says what pu is of"),
        ("timer(high, pickup_ms = wait_cycles)", 'write "wait_cycles cycles" to convert it'),
        ("timer(high, pickup_ms = level)", "level is in A, but this is in ms"),
        ("timer(high, pickup_ms = 1, pickup_cycles = 1)", "twice"),
        ("adc.IA = 5", "compare with =="),
        ("adc.IA A > 5", "is a signal"),
        ("adc > 1 / 0", "divides by zero"),
        ("abs(adc, adc) > 1", "takes 1 value"),
        ("round(adc) > 1", "round() works on single settings"),
        ("terminal.IA > 5", "analog"),
        ("inherited or high", "replaces nothing"),
        ("adc.IA > 'five'", "only arithmetic"),
        ("[each for each in high]", "cannot be part of an equation"),
        ("(lambda: high)()", "cannot be part of an equation"),
        ("__import__('os').getcwd() and high", "cannot be part of an equation"),
        ("dft.conjugate()", "cannot be part of an equation"),
        ("-" * 990 + "adc", "too deeply"),
        ("high or " * 130 + "high", "1000 characters"),
    ],
)
def test_a_mistake_in_an_equation(equation, cause):
    line = f'x = "{equation}"'
    assert cause in refusal(line, scheme(KNOWN + line, more=SETTINGS))


@pytest.mark.parametrize(
    ("table", "line", "cause"),
    [
        ("[elements]", 'Z1 = "hgih"', 'element Z1: unknown stage "hgih"; did you mean "high"?'),
        ("[elements]", 'Z1 = "dft"', "element Z1 needs one bool"),
        ("[elements]", 'Z1 = "high and hgih"', 'element Z1: unknown name "hgih"'),
        ("", 'phases = "high and dft"', "output phases: dft is a number"),
        ('[stage.t]\nkind = "timer"', 'in.x = "not dft"', 'stage "t": input x: dft is a number'),
        ('[stage.t]\nkind = "timer"\nin.x = "high"', 'pickup_ms = "level"', "level is in A, but this is in ms"),
        ("[stage.high]", "level = 5", '"high" is an equation'),
    ],
)
def test_a_mistake_where_a_wire_stands(table, line, cause):
    assert cause in refusal(line, scheme(KNOWN, more=f"{table}\n{line}\n{SETTINGS}"))


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ('dft = "adc"', "both an equation and a stage"),
        ('"a b" = "adc"', "cannot name an equation"),
        ('terminal = "adc"', "cannot name an equation"),
        ('pickup_a = "adc > pickup_a"', "both a setting and a signal"),
        ("x = 2024-01-01", "is not a signal"),
        ("x = []", "is not a signal"),
        ('x = { "a b" = "adc" }', "cannot name a piece"),
    ],
)
def test_a_mistake_in_the_table(line, cause):
    assert cause in refusal(line, scheme(line, more=SETTINGS))


@pytest.mark.parametrize(
    ("equation", "warning"),
    [
        ("abs(dft.VA) > pickup_a", "pickup_a is in A, but this is in V"),
        ("abs(dft.IA) > level_pu", 'write "level_pu pu" to convert it'),
        ("abs(dft.IA) > level_pu pu or abs(dft.IA) > pickup_a", None),
    ],
)
def test_a_level_in_another_unit_than_its_signal_is_warned_of(equation, warning):
    warnings = graph(f'x = "{equation}"', more=SETTINGS).warnings
    assert [warning in each for each in warnings] == [True] * bool(warning)


def test_a_very_wide_equation_is_refused():
    doubled = "".join(f'w{k + 1} = ["w{k}", "w{k}"]\n' for k in range(11))
    line = 'x = "any(w11 > 5)"'
    assert "write a stage" in refusal(line, scheme(f'w0 = "adc"\n{doubled}{line}'))
