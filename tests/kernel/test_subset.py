"""Code outside the subset is refused with its file, its line and the way to mend it."""

import importlib.util
import textwrap

import pytest

from relayfw import SubsetError
from relayfw.testing import run_stage

MODULE = """\
import math
import numpy as np
from relayfw import Floats, Stage, setting, state

def forever(x: float) -> float:
    return forever(x) if x > 99 else x

def clear(values: Floats) -> float:
    values[0] = 0.0
    return 1.0

class Trial(Stage):
    gain: float = setting(2.0)
    count: int = state(0)

    def step(self, x: Floats) -> float:
{body}
"""


def stage_with(body, folder):
    path = folder / "trial.py"
    path.write_text(MODULE.format(body=textwrap.indent(body, " " * 8)))
    spec = importlib.util.spec_from_file_location("trial", path)
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module.Trial


@pytest.mark.parametrize(
    ("body", "line", "advice"),
    [
        ("while self.count < 3:\n    self.count += 1\nreturn 1.0", 17, "use for over a fixed range"),
        ("y = 1.0\nreturn np.mean(x)", 18, "np.mean() is outside the kernel subset; do it in setup"),
        ("return sum(x[1:])", 17, "loop over the elements"),
        ("return sum(x * 2)", 17, "whole array"),
        ("y = [x[0], 1]\nreturn y[0]", 17, "np.zeros"),
        ("self.gain = 3.0\nreturn 1.0", 17, "declare it on the class with state()"),
        ("self.count = x[0]\nreturn 1.0", 17, "convert it with int()"),
        ("for k in range(int(x[0])):\n    pass\nreturn 1.0", 17, "a range must be fixed"),
        ("for k in range(self.count):\n    pass\nreturn 1.0", 17, "a range must be fixed"),
        ("for k in range(3):\n    pass\nreturn k", 19, "counter ends with its loop"),
        ("x[0] = 1.0\nreturn 1.0", 16, "changes its input x"),
        ("y = clear(x)\nreturn y", 16, "changes its input x"),
        ("y = np.zeros(2)\nreturn y[0] + clear(y)", 18, "on a line of its own"),
        ("return forever(x[0])", 6, "calls itself"),
        ("print(x)\nreturn 1.0", 17, "print() is outside"),
        ("return 2 ** self.count", 17, "use float()"),
        ("if x[0] > 0:\n    high = 1.0\nreturn high", 19, "may have no value here"),
        ("for v in x:\n    if v > 9:\n        break\n    last = 1.0\nreturn last", 21, "may have no value here"),
        ("y = np.zeros(3)\nif x[0] < 0:\n    x = y\nreturn x[0]", 19, "index the original"),
        ("for k, v in enumerate(x, 1):\n    pass\nreturn 1.0", 17, "add the start inside"),
        ("y = np.zeros(2, np.uint8)\nreturn y[0]", 17, "use int"),
        ("return 1.0 if (x[0] > 0) is True else 0.0", 17, "use =="),
        ("return (x[0] > 0) + (x[1] > 0)", 17, "use int()"),
        ("return math.erf(x[0])", 17, "math.erf() is outside"),
    ],
)
def test_refusals_name_the_line_and_the_mend_and_python_still_runs_them(body, line, advice, tmp_path):
    stage, inputs = stage_with(body, tmp_path), {"x": [[1.0, 2.0, 3.0]]}
    with pytest.raises(SubsetError) as refusal:
        run_stage(stage, inputs, mode="float64")
    assert f"trial.py:{line}: " in str(refusal.value)
    assert advice in str(refusal.value)
    assert run_stage(stage, inputs).shape == (1,)


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        ("return x[3]", "index 3 is outside an array of 3"),
        ("return self.gian", 'did you mean "gain"'),
        ("if x[0] > 0:\n    return 1.0", "without a return"),
    ],
)
def test_plain_mistakes_are_found_before_running(body, cause, tmp_path):
    with pytest.raises(SubsetError, match=cause):
        run_stage(stage_with(body, tmp_path), {"x": [[1.0, 2.0, 3.0]]}, mode="float64")
