"""A local is dropped only where the value that it holds cannot have changed."""

import pytest

from relayfw.kernel import ir
from relayfw.kernel.temporaries import without_temporaries

X, HELD = ir.Var("x", "parameter", ir.FLOAT), ir.Var("held", "local", ir.FLOAT)
LEVEL, PEAK = ir.Var("level", "state", ir.FLOAT), ir.Var("peak", "state", ir.FLOAT)
VALUES, AT = ir.Var("values", "state", ir.Type("float", (3,))), ir.Var("at", "state", ir.INT)
DOUBLED = ir.Binary("+", LEVEL, LEVEL, ir.FLOAT)


def loop(*body):
    return ir.For(ir.Var("k", "loop", ir.INT), ir.Const(0, ir.INT), ir.Const(3, ir.INT), 1, 3, body)


def test_a_value_that_is_only_copied_goes_straight_to_its_place():
    assert without_temporaries((ir.Assign(HELD, DOUBLED), ir.Assign(LEVEL, HELD))) == (ir.Assign(LEVEL, DOUBLED),)


def test_a_loop_that_fills_what_nothing_reads_is_dropped():
    assert without_temporaries((loop(ir.Assign(HELD, LEVEL)),)) == ()


@pytest.mark.parametrize(
    "body",
    [
        (ir.Assign(HELD, LEVEL), ir.Assign(LEVEL, PEAK), ir.Assign(PEAK, HELD)),
        (ir.Assign(HELD, X), loop(ir.Assign(PEAK, HELD), ir.Assign(X, DOUBLED))),
        (ir.Assign(HELD, DOUBLED), loop(ir.Assign(PEAK, HELD))),
        (ir.Assign(HELD, ir.Index(VALUES, ir.Checked(AT, 3), ir.FLOAT)),),
    ],
    ids=["a swap", "changed in a loop", "worked out before a loop", "an index that may be a fault"],
)
def test_a_local_that_matters_stays(body):
    assert without_temporaries(body) == body
