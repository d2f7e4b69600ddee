"""Random stages mean the same in plain Python, in the interpreter and in C. The benchmark runs many more."""

from collections import Counter
from dataclasses import replace

import numpy as np
import pytest

from random_programs.generator import generate
from random_programs.old_bugs import OLD_BUGS
from random_programs.program import Program
from random_programs.runner import judge
from random_programs.sanitized import has_sanitizers
from random_programs.shrinker import shrink

PROGRAMS = 200


@pytest.fixture(autouse=True)
def sanitizers():
    if not has_sanitizers():
        pytest.skip("no C compiler here has the address and undefined-behaviour sanitizers")


def test_random_programs_run_alike():
    verdicts = judge([generate(seed) for seed in range(PROGRAMS)])
    failures = [each for each in verdicts if each.failure]
    assert not failures, f"{len(failures)} failed, and the first shrinks to this.\n{shrink(failures[0])}"
    # Refusals and excuses must not empty the comparison.
    agreed = Counter(run for each in verdicts for run in each.agreed)
    assert agreed["float64"] > 0.9 * PROGRAMS and agreed["plain"] > 0.6 * PROGRAMS and agreed["float32"] > PROGRAMS / 15


def test_a_difference_is_excused_only_from_the_step_that_overflows():
    source = "class Random(Stage):\n    def step(self, n: int) -> tuple[int]:\n        return (n * n,)\n"
    small = Program(0, source, {"n": np.array([3, 4])}, frozenset(), rounds=False)
    fits, overflows = judge([small, replace(small, inputs={"n": np.array([3, 60000])})])
    assert (fits.agreed, fits.excused) == (["plain", "float64", "float32"], [])
    assert (overflows.agreed, overflows.excused) == (["float64", "float32"], ["plain"])


@pytest.mark.long
@pytest.mark.parametrize("bug", OLD_BUGS)
def test_an_old_bug_is_found_and_shrunk(bug):
    with OLD_BUGS[bug]():
        batches = (judge([generate(seed) for seed in range(first, first + 100)]) for first in range(0, 1000, 100))
        found = next((each for batch in batches for each in batch if each.failure), None)
        assert found, "1000 programs did not find it"
        small = shrink(found)
    print(small)
    assert small.failure == found.failure and len(small.program.source.splitlines()) <= 16
    assert "float64" in judge([small.program])[0].agreed, "the program fails without the bug too"
