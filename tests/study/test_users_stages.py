"""Sweeps of stages from scripts and notebooks, and of constants that come from anywhere."""

import importlib
import json
import os
import subprocess
import sys
import threading

import pytest

from relayfw import InputError, Relay, Stage, load_plugin, sweep
from relayfw.study import processes
from relayfw.study.sweep import SweepResult
from user_code import SCHEME, SCRIPT, run_cells, write_plugin

CHANGED = 'different constant or code in the stages of "scaled"'


@pytest.fixture(autouse=True)
def _no_report(folder, monkeypatch):
    monkeypatch.setattr(SweepResult, "write_report", lambda self, path: None)
    monkeypatch.setattr(sys, "path", [*sys.path])
    monkeypatch.setattr(sys, "dont_write_bytecode", True)


def stage_above(level_a, extra=None):
    class Scaled(Stage):
        kind = "scaled"
        held = extra

        def step(self, x: float) -> bool:
            return abs(x) > level_a

    return Scaled


def trips(*schemes, **options):
    result = sweep(schemes, cases=4, **{"jobs": 1, "target": "python"} | options)
    return [each.counts["tripped"] for each in result.schemes.values()]


def test_a_class_defined_again_replaces_the_first_but_not_in_relays_already_made():
    load_plugin(stage_above(1000))
    sensitive = Relay(SCHEME, target="python")
    load_plugin([stage_above(1e9)])
    assert trips(sensitive, SCHEME) == [2, 0]


def test_a_module_is_loaded_and_loaded_again(folder):
    sys.path.insert(0, str(write_plugin(folder / "mine")))
    load_plugin(module := importlib.import_module("scaled"))
    assert trips(SCHEME) == [2]
    (folder / "mine/scaled.py").write_text((folder / "mine/scaled.py").read_text().replace("* 1", "* 1e9"))
    load_plugin(importlib.reload(module))
    assert trips(SCHEME) == [0]
    del sys.modules["scaled"]


@pytest.mark.parametrize(
    ("plugin", "words"),
    [
        (type("Mine", (stage_above(1),), {"kind": "adc"}), 'the kind "adc" belongs to the plugin'),
        (type("Mine", (Stage,), {}), "Mine needs a name"),
        (dict, "not a subclass"),
        (stage_above(1)(), "a plugin is a Stage class, a module or a Python file"),
        (json, "has no hook"),
    ],
)
def test_what_is_no_plugin_is_refused_and_harms_nothing(plugin, words):
    with pytest.raises(InputError, match=words):
        load_plugin(plugin)
    assert Relay("mho", target="python").warnings == ()


def test_a_class_that_cannot_be_sent_is_refused_only_where_it_must_be_sent(monkeypatch):
    load_plugin(stage_above(1000, threading.Lock()))
    assert trips(SCHEME, jobs=2) == [2]
    monkeypatch.setattr(processes, "START_METHOD", "spawn")
    with pytest.raises(InputError, match=r"cannot be sent to other processes .*lock.*jobs=1"):
        trips(SCHEME, jobs=2)


@pytest.mark.long
@pytest.mark.parametrize("method", ["fork", "spawn"])
@pytest.mark.parametrize("where", ["script", "notebook"])
def test_classes_compile_and_run_in_other_processes(folder, method, where):
    text = SCRIPT.replace("WORKERS", "jobs=2").replace("GAIN = 1.0", f"GAIN = 1.0\nprocesses.START_METHOD = {method!r}")
    if where == "notebook":
        pytest.importorskip("IPython")
        run_cells(text)
    else:
        (folder / "script.py").write_text(text)
        subprocess.run([sys.executable, "script.py"], check=True)


@pytest.mark.parametrize(
    ("gain", "change"),
    [
        ("1", lambda folder: (folder / "level.txt").write_text("1501")),
        ("float(Path('gain.txt').read_text())", lambda folder: (folder / "gain.txt").write_text("1.0000001")),
        ("(1 + scaled_helper.OFFSET)", lambda folder: setattr(sys.modules["scaled_helper"], "OFFSET", 1.0)),
        ("1", lambda folder: setattr(sys.modules["scaled_helper"], "size", lambda x: x)),
    ],
    ids=["a file setting", "a file that setup opens", "a helper's constant", "a helper's function"],
)
@pytest.mark.parametrize("outside_subset", [False, True])
def test_rows_that_other_constants_made_are_never_resumed(folder, gain, change, outside_subset):
    plugin = write_plugin(folder, gain) / "scaled.py"
    if outside_subset:
        # Such code might read any attribute, so the time of setup would count too.
        plugin.write_text(plugin.read_text().replace("return", "import os; return").replace("time.time()", "0"))
    (folder / "gain.txt").write_text("1")
    load_plugin(plugin)
    arguments = {"schemes": "scaled.toml", "cases": 1, "target": "python", "out": "out"}
    assert [sweep(**arguments).resumed for _ in range(2)] == [0, 1]
    change(folder)
    with pytest.raises(InputError, match=CHANGED):
        sweep(**arguments)


def test_constants_that_only_a_later_case_reads_count_too(folder, study):
    load_plugin(write_plugin(folder, "float(Path(f'gain{self.model}.txt').read_text())") / "scaled.py")
    for model in range(2):
        (folder / f"gain{model}.txt").write_text("1")
    file = study("[group.g]\ntype = 'AG'\nsettings.over.model = [0, 1, 2]")
    arguments = {"schemes": "scaled.toml", "study": file, "target": "python", "jobs": 2, "out": "out"}
    assert [row.status for row in sweep(**arguments)] == ["tripped", "tripped", "failed"]
    for model in (1, 2):
        assert sweep(**arguments).resumed == 3
        (folder / f"gain{model}.txt").write_text("2")
        with pytest.raises(InputError, match=CHANGED):
            sweep(**arguments)
        assert sweep(**arguments, restart=True).resumed == 0


@pytest.mark.long
def test_another_process_resumes_from_another_folder_unless_the_code_differs(folder):
    def resumed(where, **environment):
        command = ["relayfw", "sweep", "scaled.toml", "--plugin", "scaled.py", "--cases", "2", "--jobs", "1", "--json"]
        done = subprocess.run(
            [sys.executable, "-m", *command, "--out", folder / "out"],
            cwd=where,
            env=os.environ | environment,
            capture_output=True,
            check=False,
        )
        return json.loads(done.stdout).get("error", "yes")

    assert resumed(write_plugin(folder / "first"), PYTHONHASHSEED="1") == "yes"
    second = write_plugin(folder / "second")
    assert resumed(second, PYTHONHASHSEED="2") == "yes"
    assert CHANGED in resumed(second, SCALED_GAIN="2")
    (second / "scaled_helper.py").write_text("def size(x):\n    return -x\n")
    assert CHANGED in resumed(second)


def test_a_relay_whose_file_has_since_changed_is_refused(folder):
    load_plugin(write_plugin(folder) / "scaled.py")
    relay = Relay("scaled.toml", target="python")
    (folder / "level.txt").write_text("9")
    with pytest.raises(InputError, match="cannot be made again as it is"):
        trips(relay)
