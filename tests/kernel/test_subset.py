"""Code outside the subset is refused with its file, its line and the way to mend it."""

import importlib.util
import textwrap

import pytest

from relayfw import SubsetError
from relayfw.testing import check_stage, run_stage

MODULE = """\
import math
import numpy as np
from relayfw import Floats, Stage, setting, state

def forever(x: float) -> float:
    return forever(x) if x > 99 else x

class Trial(Stage):
    gain: float = setting(2.0)
    count: int = state(0)
    level: float = state(0.0)

    def step(self, x: Floats) -> float:
{body}
"""


def stage_with(body, folder, name="trial"):
    path = folder / f"{name}.py"
    path.write_text(MODULE.format(body=textwrap.indent(body, " " * 8)))
    spec = importlib.util.spec_from_file_location("trial", path)
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module.Trial


FIRST_LINE = MODULE.splitlines().index("{body}")
# Each is refused code, the line within it, words of the advice, and the code as it is after following that advice.
REFUSED = [
    (
        "while self.count < 3:\n    self.count += 1\nreturn 1.0 * self.count",
        (1, "use for over a fixed range"),
        "for _ in range(3):\n    if self.count >= 3:\n        break\n    self.count += 1\nreturn 1.0 * self.count",
    ),
    (
        "self.gain = 3.0\nreturn self.gain",
        (1, "declare it on the class with state()"),
        "self.level = 3.0\nreturn self.level",
    ),
    ("self.new = 3.0\nreturn 3.0", (1, "use a local name"), "new = 3.0\nreturn new"),
    ("self.count = x[0]\nreturn 1.0", (1, "convert it with int()"), "self.count = int(x[0])\nreturn 1.0"),
    (
        "y = 0.0\nfor k in range(int(x[1])):\n    y += k\nreturn y",
        (2, "loop over the most and use break"),
        "y = 0.0\nfor k in range(9):\n    if k >= int(x[1]):\n        break\n    y += k\nreturn y",
    ),
    ("x[0] = 7.0\nreturn x.sum()", (1, "begin with x = x.copy()"), "x = x.copy()\nx[0] = 7.0\nreturn x.sum()"),
    ("x *= 2\nreturn x.sum()", (1, "begin with x = x.copy()"), "x = x.copy()\nx *= 2\nreturn x.sum()"),
    (
        "y = x\nfor k in range(2):\n    y *= 2\nreturn y[0]",
        (3, "begin with x = x.copy()"),
        "x = x.copy()\ny = x\nfor k in range(2):\n    y *= 2\nreturn y[0]",
    ),
    ("print(x)\nreturn 1.0", (1, "remove it"), "return 1.0"),
    ("return 2 ** self.count", (1, "use float()"), "return float(2) ** self.count"),
    ("return 1 << self.count", (1, "min(max(n, 0), 31)"), "return 1 << min(max(self.count, 0), 31)"),
    (
        "if x[0] > 0:\n    high = 1.0\nreturn high",
        (3, "give it one before the if"),
        "high = 0.0\nif x[0] > 0:\n    high = 1.0\nreturn high",
    ),
    (
        "for v in x:\n    if v > 9:\n        break\n    last = v\nreturn last",
        (5, "give it one before the if or the for"),
        "last = 0.0\nfor v in x:\n    if v > 9:\n        break\n    last = v\nreturn last",
    ),
    ("y = np.zeros(2, np.uint8)\nreturn y[0]", (1, "use int"), "y = np.zeros(2, int)\nreturn y[0]"),
    ("return 1.0 if bool(x[0]) is True else 0.0", (1, "use =="), "return 1.0 if bool(x[0]) == True else 0.0"),
    ("return (x[0] > 0) + (x[1] > 9)", (1, "use int()"), "return int(x[0] > 0) + int(x[1] > 9)"),
    ("return x[x > 1].sum()", (1, "np.where(mask, x, 0)"), "return np.where(x > 1, x, 0).sum()"),
    (
        "return x[self.count : self.count + 2].sum()",
        (1, "x[(start + np.arange(n)) % len(x)]"),
        "return x[(self.count + np.arange(2)) % len(x)].sum()",
    ),
    (
        "a, b = x + 1, x + 2\nc = a if x[0] > 0 else b\nc[0] = 9.0\nreturn c[0] + b[0]",
        (3, "add .copy()"),
        "a, b = x + 1, x + 2\nc = a.copy() if x[0] > 0 else b.copy()\nc[0] = 9.0\nreturn c[0] + b[0]",
    ),
    (
        "y = []\nfor v in x:\n    y.append(2 * v)\nreturn 12.0",
        (3, "with a comprehension"),
        "y = [2 * v for v in x]\nreturn sum(y)",
    ),
    ("return sum([v for v in x if v > 1])", (1, "a if test else b"), "return sum([v if v > 1 else 0 for v in x])"),
    (
        "best = None\nfor v in np.tile(x, 30):\n    if best is None or v > best:\n        best = v\nreturn 3.0",
        (3, "use a number"),
        "best = -1.0\nfor v in np.tile(x, 30):\n    if v > best:\n        best = v\nreturn best",
    ),
    (
        "y = sum(k * x for k in range(99))\nreturn y[1]",
        (1, "np.zeros(n)"),
        "y = sum((k * x for k in range(99)), np.zeros(3))\nreturn y[1]",
    ),
    ("return sorted(x)[1]", (1, "use np.sort"), "return np.sort(x)[1]"),
    ("return round(x[0] / 3, 2)", (1, "np.round(float(x), digits)"), "return np.round(float(x[0] / 3), 2)"),
    ("return max(range(3), key=x.__getitem__)", (1, "outside the kernel subset"), "return np.argmax(x)"),
    ("return 1.0 if x[:2] is None or ~(x[0] > 0) else 1.0", (1, "use not"), "return 1.0 if not x[0] > 0 else 1.0"),
    (
        "y = np.zeros(3)\nnp.add(x, x, out=y)\nreturn y[1]",
        (2, "y[:] = np.add"),
        "y = np.zeros(3)\ny[:] = np.add(x, x)\nreturn y[1]",
    ),
    ("return math.erf(x[0] - 1)", (1, "write it with arithmetic"), "return 2 / math.sqrt(math.pi) * (x[0] - 1)"),
]
INPUTS = {"x": [[1.0, 2.0, 3.0]]}


@pytest.mark.parametrize(("body", "expected", "mended"), REFUSED)
def test_a_refusal_names_its_line_and_a_remedy_that_works(body, expected, mended, tmp_path):
    (line, advice), stage = expected, stage_with(body, tmp_path)
    with pytest.raises(SubsetError) as refusal:
        run_stage(stage, INPUTS, mode="float64")
    assert f"trial.py:{FIRST_LINE + line}: " in str(refusal.value)
    assert advice in str(refusal.value)
    assert len(refusal.value.refusals) == 1
    assert check_stage(stage_with(mended, tmp_path, "mended"), INPUTS) == pytest.approx(run_stage(stage, INPUTS))


def test_every_refusal_comes_at_once_and_none_follows_from_another(tmp_path):
    body = """\
a = math.erf(x[0]) + math.gamma(x[1])
b = a + x[x > 0].sum()
while b > 0:
    b = sorted(x)[0] - 5
if a > b:
    self.gain = 1.0
return forever(x[0]) + a + b"""
    with pytest.raises(SubsetError) as refusal:
        run_stage(stage_with(body, tmp_path), INPUTS, mode="float64")
    lines = [place.line for place, _ in refusal.value.refusals]
    assert lines == [6, *(FIRST_LINE + line for line in (1, 1, 2, 3, 4, 6))]
    assert len(str(refusal.value).splitlines()) == 7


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
