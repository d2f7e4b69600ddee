"""numpy costs about what loops cost, and lowers to fixed point as they do."""

import numpy as np
import pytest

from numpy_and_looped import PAIRS, relay_of


@pytest.mark.parametrize("name", PAIRS)
def test_numpy_gives_what_the_loops_give_at_no_more_than_a_fifth_more(name):
    *stages, wire = PAIRS[name]
    in_numpy, looped = (relay_of(each, wire, "dsk") for each in stages)
    assert in_numpy.budget.stages["trial"] <= 1.2 * looped.budget.stages["trial"]
    expected = relay_of(stages[1], wire, "python").simulate().signal("trial")
    np.testing.assert_allclose(in_numpy.simulate().signal("trial"), expected, atol=1e-5 * np.abs(expected).max())
