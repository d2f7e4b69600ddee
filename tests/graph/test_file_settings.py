"""A setting that is a file is found beside whatever names it."""

from pathlib import Path

import pytest

from relayfw import InputError, Relay, load_plugin, load_scheme
from relayfw.extension.registry import registry
from small_schemes import OVERCURRENT, write

PLUGIN = """
from pathlib import Path
from relayfw import Stage, setting

class Tabled(Stage):
    kind = "tabled"
    table: Path = setting("level.txt")
    spare: Path | None = setting(None)

    def setup(self, ctx):
        self.level = float(self.table.read_text())

    def step(self, x: complex) -> bool:
        return abs(x) > self.level
"""
PART = """
[part]
inputs = ["x"]
[settings]
table = "level.txt"
[stage.over]
kind = "tabled"
in.x = "input.x"
table = "table"
[output]
over = "over"
"""
BASE = OVERCURRENT.replace('"threshold"', '"tabled"').replace('level = "pickup_a"', 'table = "table"')
BASE = BASE.replace("pickup_a = 5000", 'table = "level.txt"')
LEVELS = {"plugin": 1, "base": 2, "derived": 3, "part": 4, "work": 5}
USE = '[stage.high]\nuse = "../part/part.toml"\n'


@pytest.fixture(autouse=True)
def _folders(tmp_path, monkeypatch):
    for name, level in LEVELS.items():
        (tmp_path / name).mkdir()
        write(tmp_path / name, str(level), "level.txt")
    write(tmp_path / "base", BASE)
    write(tmp_path / "part", PART, "part.toml")
    monkeypatch.chdir(tmp_path / "work")
    load_plugin(write(tmp_path / "plugin", PLUGIN, "tabled.py"))
    yield
    registry.cache_clear()


def derived(text):
    return write(Path("../derived"), f'[scheme]\nextends = "../base/mine.toml"\n{text}')


def level(scheme, settings=None):
    nodes = Relay(scheme, target="python", settings=settings).plan.graph.nodes
    return next(node.stage.level for node in nodes.values() if node.kind == "tabled")


@pytest.mark.parametrize(
    ("text", "settings", "folder"),
    [
        ("", {}, "base"),
        ('[settings]\ntable = "level.txt"', {}, "derived"),
        ('[stage.high]\ntable = "level.txt"', {}, "derived"),
        ("[stage.high]\ntable = '..\\part\\level.txt'", {}, "part"),
        ('[settings]\nlevel = "level.txt"', {}, "base"),
        (USE, {}, "part"),
        (USE + 'table = "level.txt"', {}, "derived"),
        (USE + 'table = "settings.table"', {}, "base"),
        ("", {"table": "level.txt"}, "work"),
        ("", {"high.table": Path("level.txt")}, "work"),
        (USE, {"high.over.table": "level.txt"}, "work"),
        ('[stage.high]\nkind = "threshold"', {"high.kind": "tabled"}, "plugin"),
    ],
)
def test_a_file_is_relative_to_what_names_it(text, settings, folder):
    assert level(derived(text), settings) == LEVELS[folder]


def test_a_later_change_of_folder_changes_nothing(monkeypatch):
    schemes = [load_scheme(BASE), load_scheme("../base/mine.toml", {"table": "level.txt"})]
    monkeypatch.chdir("../part")
    assert [level(each) for each in schemes] == [LEVELS["work"]] * 2


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('[settings]\ntable = "no.txt"', r'mine.toml:4: setting "table": the file "no.txt" does not exist.*derived'),
        ('[stage.high]\nspare = "."', r'mine.toml:4: stage "high": spare: the file "." is a folder'),
        ("[stage.high]\ntable = 3", "should be a file's name in quotes, not 3"),
        ('[settings]\ntable = "other"\nother = "table"', "depends on itself"),
        ('[stage.antialias]\ncutoff_hz = "table"', 'stage "antialias": cutoff_hz'),
    ],
)
def test_a_mistake_is_named(text, message):
    with pytest.raises(InputError, match=message):
        level(derived(text))


def test_the_command_line_shows_the_file_and_never_overwrites_it(cli):
    arguments = ("../base/mine.toml", "--target", "python", "--set", "table=level.txt", "--json")
    assert cli("check", *arguments).json["settings"]["table"] == str(Path("level.txt").absolute())
    assert "is an input of the run" in cli("run", *arguments, "--report", "level.txt").json["error"]
