import pytest

from relayfw.extension.registry import registry

OVERCURRENT = """
[scheme]
network = "parallel-230kv"

[settings]
pickup_a = 1500

[stage.adc]
kind = "adc"
in.x = "terminal.i"
rate_hz = "16 * system.frequency_hz"

[stage.over]
kind = "over_level"
in.x = "adc"
level = "pickup_a"

[output]
trip = "over"
poles = "over"
"""

PLUGIN = """
import os
import signal

from relayfw import Stage, setting


class OverLevel(Stage):
    "Operates above a level. `trouble` stands for the ways in which a user's code goes wrong."

    kind = "over_level"
    level: float = setting(gt=0)
    trouble: int = setting(0)

    def setup(self, ctx):
        if self.trouble == 1:
            raise RuntimeError("=a bug,\\nin two lines")
        if self.trouble == 2:
            os.kill(os.getpid(), signal.SIGKILL)

    def step(self, x: float) -> bool:
        return abs(x) > self.level
"""


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """The working folder, with over.toml, a scheme whose decisions are easy to foresee, and its plugin over.py."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "over.toml").write_text(OVERCURRENT)
    (tmp_path / "over.py").write_text(PLUGIN)
    yield tmp_path
    if registry().plugin_files or registry().classes:
        registry.cache_clear()


@pytest.fixture
def over(folder):
    registry().load_file(folder / "over.py")
    return "over.toml"


@pytest.fixture
def study(folder):
    def write(text):
        (folder / "study.toml").write_text(text)
        return "study.toml"

    return write
