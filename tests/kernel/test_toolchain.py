import importlib.util
import json
import os
import shutil
import subprocess
import sys

import pytest

from relayfw import InputError, Relay
from relayfw.backend import FLOAT32, Firmware, compiler
from relayfw.kernel import toolchain

COMMAND = [sys.executable, "-m", "relayfw", "run", "distance", "--duration-ms", "30", "--json"]


def start(**environment):
    return subprocess.Popen(COMMAND, env=os.environ | environment, stdout=subprocess.PIPE, text=True)


def finish(process):
    out, _ = process.communicate(timeout=300)
    assert process.returncode == 0
    return json.loads(out)


@pytest.fixture(scope="module")
def usual_ms():
    return Relay("distance").simulate().trip_ms


def test_with_no_compiler_everything_runs_and_one_line_says_how_to_get_one(usual_ms):
    result = finish(start(RELAYFW_CC="none"))
    assert result["trip_ms"] == usual_ms
    [warning] = result["warnings"]
    assert "pip install ziglang" in warning


@pytest.mark.long
def test_processes_share_a_cache_and_survive_damage_to_it(tmp_path, usual_ms):
    racing = [start(RELAYFW_CACHE=str(tmp_path)) for _ in range(2)]
    assert [finish(each)["trip_ms"] for each in racing] == [usual_ms] * 2
    libraries = list(tmp_path.glob("*.so"))
    assert libraries
    for library in libraries:
        library.write_bytes(library.read_bytes()[:5000])
    assert finish(start(RELAYFW_CACHE=str(tmp_path)))["trip_ms"] == usual_ms


def test_a_cache_that_cannot_be_written_is_no_error(tmp_path, usual_ms):
    (tmp_path / "file").touch()
    assert finish(start(RELAYFW_CACHE=str(tmp_path / "file" / "cache")))["trip_ms"] == usual_ms


@pytest.mark.long
@pytest.mark.skipif(not importlib.util.find_spec("ziglang"), reason="ziglang is not installed")
def test_ziglang_serves_where_the_machine_has_no_compiler(tmp_path, usual_ms):
    result = finish(start(PATH=str(tmp_path), CC="", RELAYFW_CC="", RELAYFW_CACHE=str(tmp_path)))
    assert (result["trip_ms"], result["warnings"]) == (usual_ms, [])


@pytest.fixture
def programs(tmp_path, monkeypatch):
    """Writes scripts into a folder that is first on the PATH. Each notes its calls in the file `calls`."""
    if os.name == "nt" or not (gcc := shutil.which("gcc")):
        pytest.skip("needs sh and gcc")
    (folder := tmp_path / "Program Files (x86)").mkdir()
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", f"{folder}{os.pathsep}{os.environ['PATH']}")
    monkeypatch.setenv("RELAYFW_CACHE", str(tmp_path / "cache"))
    for name in ("CC", "RELAYFW_CC"):
        monkeypatch.delenv(name, raising=False)

    def write(name, body=f'exec {gcc} "$@"', first_line="#!/bin/sh"):
        (folder / name).write_text(f"{first_line}\necho {name} >> {tmp_path / 'calls'}\n{body}\n")
        (folder / name).chmod(0o755)
        return str(folder / name)

    return write


def answer(number=42):
    return toolchain.load_library({"answer.c": f"int answer(void) {{ return {number}; }}"}).answer()


def start_afresh():
    toolchain._find_compiler.cache_clear()
    toolchain._load.cache_clear()


@pytest.mark.parametrize(
    "broken",
    [("exit 1",), ("exit 0",), ("echo text > trial.so",), ('exec gcc -nostdinc "$@"',), ("", "no program")],
    ids=["fails", "writes nothing", "is for another machine", "has no headers", "cannot start"],
)
def test_a_broken_cc_gives_way_and_a_warm_run_starts_no_compiler(programs, tmp_path, broken):
    programs("cc", *broken)
    working = programs("gcc")
    assert (answer(), compiler()) == (42, (working,))
    (tmp_path / "calls").unlink()
    start_afresh()
    assert answer() == 42
    assert not (tmp_path / "calls").exists()


def test_a_cc_that_breaks_later_gives_way_too(programs, tmp_path):
    first = programs("cc", f'test -e {tmp_path / "broken"} || exec gcc "$@"')
    assert (answer(), compiler()) == (42, (first,))
    (tmp_path / "broken").touch()
    start_afresh()
    assert answer(43) == 43


def test_a_compiler_that_the_user_chose_is_never_replaced(programs, monkeypatch):
    monkeypatch.setenv("RELAYFW_CC", programs("mine", "echo no licence >&2; exit 1"))
    with pytest.raises(InputError, match="no licence"):
        answer()


@pytest.mark.parametrize("variable", ["RELAYFW_CC", "CC"])
@pytest.mark.parametrize("form", ["{}", "'{}'", '"{}" -O1', "{} -O1", "./Program Files (x86)/mine"])
def test_a_compilers_path_may_hold_spaces(programs, monkeypatch, variable, form):
    monkeypatch.setenv(variable, form.format(path := programs("mine")))
    assert (answer(), compiler()) == (42, (path, "-O1") if "-O1" in form else (path,))


def test_only_a_size_or_a_rate_changes_the_code():
    def code(settings):
        firmware = Firmware(Relay("hybrid", settings=settings).plan, FLOAT32)
        return firmware.header + firmware.source

    assert code({"reach": 0.6, "front_pu": 0.3, "lowpass.cutoff_hz": 150}) == code({})
    assert code({"correlator.samples": 12}) != code({})
