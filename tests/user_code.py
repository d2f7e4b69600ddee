"""Stages as a researcher writes them: in a folder with a helper and weights, and in a script or a notebook."""

import subprocess
import sys

SCHEME = """
[scheme]
network = "parallel-230kv"

[stage.adc]
kind = "adc"
in.x = "terminal.i"
rate_hz = "16 * system.frequency_hz"

[stage.over]
kind = "scaled"
in.x = "adc"

[output]
trip = "over"
"""

PLUGIN = """
import os
import time
from pathlib import Path

import scaled_helper
from relayfw import Stage, setting

FROM_ENVIRONMENT = float(os.environ.get("SCALED_GAIN", 1))
UNITS = {"A", "kA", "V", "kV"}


class Scaled(Stage):
    kind = "scaled"
    table: Path = setting("level.txt")
    model: int = setting(0)

    def setup(self, ctx):
        self.level = float(self.table.read_text()) * GAIN
        self.made_at = time.time()

    def step(self, x: float) -> bool:
        return scaled_helper.size(x) * FROM_ENVIRONMENT > self.level
"""

CHOICE_OF_FILES = "[group.g]\ntype = 'ABC'\nsettings.over.table = ['mine/level.txt', 'other.txt']"

SCRIPT = f'''from __future__ import annotations
from functools import cache
from typing import NamedTuple

import numpy as np

import relayfw
from relayfw import Floats, Relay, Stage, setting, state
from relayfw.study import processes

GAIN = 1.0
# %%
class Verdict(NamedTuple):
    high: bool
    mean: float

@cache
def window(size):
    return size

def size(x: float) -> float:
    return abs(x) * GAIN
# %%
class Scaled(Stage):
    kind = "scaled"
    level: float = setting()
    last: Floats = state()

    def setup(self, ctx):
        self.last = np.zeros(window(1))

    def step(self, x: float) -> Verdict:
        mean = (size(x) + self.last[0]) / 2
        self.last[0] = size(x)
        return Verdict(mean > self.level, mean)
# %%
def statuses(**workers):
    scheme = """{SCHEME}""".replace('trip = "over"', 'trip = "over.high"')
    relay = Relay(scheme, settings={{"over.level": 1500}})
    assert relay.program().libraries
    return [(row.status, row.trip_ms) for row in relayfw.sweep(relay, cases=6, **workers)]
# %%
if __name__ == "__main__":
    relayfw.load_plugin(Scaled)
    usual = statuses(jobs=1)
    assert "tripped" in dict(usual)
    assert statuses(WORKERS) == usual
    GAIN = 0.0
    assert set(dict(statuses(WORKERS))) == {{"missed", "restrained"}}
'''

_NOTEBOOK = """
import sys
from IPython.core.interactiveshell import InteractiveShell
from traitlets.config import Config

shell = InteractiveShell.instance(config=Config(HistoryManager={"enabled": False}), ipython_dir=".")
for cell in sys.stdin.read().split("# %%"):
    shell.run_cell(cell, store_history=True).raise_error()
"""


def write_plugin(folder, gain="1"):
    """`gain` is an expression that setup multiplies the level by."""
    folder.mkdir(exist_ok=True)
    files = {
        "scaled.py": PLUGIN.replace("* GAIN", f"* {gain}"),
        "scaled_helper.py": "OFFSET = 0.0\n\ndef size(x):\n    return abs(x) + OFFSET\n",
        "scaled.toml": SCHEME,
        "level.txt": "1500",
    }
    for name, text in files.items():
        (folder / name).write_text(text)
    sys.modules.pop("scaled_helper", None)
    return folder


def run_cells(text):
    """In a real IPython, whose cells have no files."""
    done = subprocess.run([sys.executable, "-c", _NOTEBOOK], input=text, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stdout + done.stderr
