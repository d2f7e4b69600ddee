import contextlib
import os
import signal
import subprocess
import sys
import time

import pytest

from relayfw import InputError
from relayfw.extension.registry import registry
from relayfw.extension.shipped_files import shipped
from relayfw.study.sweep import SweepResult, sweep


@pytest.fixture(autouse=True)
def no_report(monkeypatch):
    monkeypatch.setattr(SweepResult, "write_report", lambda self, path: None)


def test_a_file_cut_anywhere_resumes_to_the_same_bytes(over, folder):
    (folder / "twin.toml").write_text((folder / over).read_text())
    arguments = {"schemes": [over, "twin.toml"], "cases": 4, "jobs": 1, "out": "out"}
    figures = sweep(**arguments).as_json()
    rows = folder / "out" / "cases.csv"
    whole = rows.read_bytes()
    ends = [index + 1 for index, byte in enumerate(whole) if byte == ord("\n")]
    for cut, tail, resumed in [
        (0, b"", 0),
        (9, b"", 0),
        (ends[2], b"", 1),
        (ends[3], b"", 1),
        (ends[4] - 1, b"", 1),
        (ends[4] + 30, b"\0" * 99, 2),
        (len(whole), b"", 4),
    ]:
        rows.write_bytes(whole[:cut] + tail)
        result = sweep(**arguments)
        assert (result.resumed, rows.read_bytes(), result.as_json()) == (resumed, whole, figures)


def edit(path, old, new):
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new))


@pytest.fixture
def finished(over, study, folder):
    (folder / "net.toml").write_text(shipped("network")["moose-400kv"][0].read_text())
    file = study("[group.g]\ncases = 3\nrf = 1")
    arguments = {"schemes": over, "network": "net.toml", "study": file, "jobs": 1, "out": "out"}
    sweep(**arguments)
    return arguments


@pytest.mark.parametrize(
    ("change", "what"),
    [
        (("over.toml", "1500", "1501"), 'scheme "over"'),
        (("over.toml", "1500", "{ value = 1500, max = 9000 }"), 'scheme "over"'),
        (("net.toml", "100.0", "101.0"), "network"),
        (("study.toml", "rf = 1", "rf = 2"), "study"),
        (("over.py", "> self", ">= self"), "plugin files"),
        ({"seed": 1}, "seed"),
        ({"cases": 4}, "number of cases"),
        ({"settings": {"pickup_a": 9}}, "settings"),
        ({"protect": "main:m"}, "network"),
        ({"target": "python"}, "target"),
    ],
)
def test_rows_of_a_changed_sweep_are_refused_and_kept(finished, folder, change, what):
    before = (folder / "out" / "cases.csv").read_bytes()
    if isinstance(change, tuple):
        edit(folder / change[0], *change[1:])
        registry.cache_clear()
        registry().load_file(folder / "over.py")
    arguments = finished | (change if isinstance(change, dict) else {})
    with pytest.raises(InputError, match=f"different {what};"):
        sweep(**arguments)
    assert (folder / "out" / "cases.csv").read_bytes() == before
    assert sweep(**arguments, restart=True).resumed == 0


def test_comments_and_line_ends_change_nothing(finished, folder):
    for name in ("over.toml", "net.toml", "study.toml"):
        (folder / name).write_text("# a note\n" + (folder / name).read_text())
    rows = folder / "out" / "cases.csv"
    rows.write_bytes(b"\xef\xbb\xbf" + rows.read_bytes().replace(b"\n", b"\r\n") + b"\r\n")
    assert sweep(**finished).resumed == 3


@pytest.mark.parametrize(
    "damage",
    [
        lambda lines: [lines[0], lines[1].replace(b'"tripped"', b'"missed"'), *lines[2:]],
        lambda lines: [lines[0], *lines[2:]],
        lambda lines: [*lines, lines[-1]],
        lambda lines: [line.replace(b",", b";") for line in lines],
        lambda lines: [line.replace(b"\n", b"\r") for line in lines],
    ],
)
def test_edited_rows_are_refused_and_kept(finished, folder, damage):
    rows = folder / "out" / "cases.csv"
    rows.write_bytes(damaged := b"".join(damage(rows.read_bytes().splitlines(keepends=True))))
    with pytest.raises(InputError, match=r"cases\.csv:\d"):
        sweep(**finished)
    assert rows.read_bytes() == damaged


def test_someone_elses_file_is_never_replaced(over, folder):
    (folder / "cases.csv").write_text("mine")
    with pytest.raises(InputError, match="move it"):
        sweep(over, cases=1, out=".", restart=True)
    assert (folder / "cases.csv").read_text() == "mine"


def wait_for(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


@pytest.mark.long
@pytest.mark.skipif(sys.platform != "linux", reason="it sends signals and reads /proc")
def test_ctrl_c_and_kills_lose_and_double_nothing(over, folder):
    command = [sys.executable, "-m", "relayfw", "sweep", over, "--plugin", "over.py", "--cases", "800", "--jobs", "2"]
    rows = folder / "out" / "cases.csv"

    def size():
        return rows.stat().st_size if rows.exists() else 0

    def is_running(pid):
        with contextlib.suppress(OSError):
            return (folder / f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] != "Z"

    for stop, status in (("ctrl-c", 130), ("kill", -9), ("kill a worker", 0)):
        before = size()
        process = subprocess.Popen([*command, "--out", "out"], stderr=subprocess.PIPE, start_new_session=True)
        try:
            wait_for(lambda: size() > before + 30_000)  # noqa: B023
            workers = (folder / f"/proc/{process.pid}/task/{process.pid}/children").read_text().split()
            assert len(workers) == 2
            if stop == "ctrl-c":
                with pytest.raises(InputError, match="another sweep"):
                    sweep(over, cases=800, out="out")
                os.killpg(process.pid, signal.SIGINT)
            else:
                os.kill(process.pid if stop == "kill" else int(workers[0]), signal.SIGKILL)
            assert b"Traceback" not in process.communicate(timeout=120)[1]
            assert process.returncode == status
            wait_for(lambda: not any(map(is_running, workers)))  # noqa: B023
        finally:
            process.kill()
    sweep(over, cases=800, jobs=1, out="whole")
    assert rows.read_bytes() == (folder / "whole" / "cases.csv").read_bytes()
