"""Printed commands can be pasted into the user's shell."""

import subprocess
import sys
from types import SimpleNamespace

import pytest

from relayfw import sweep
from relayfw.base import shell
from relayfw.base.shell import command_line
from small_schemes import write


@pytest.fixture
def on_windows(monkeypatch):
    monkeypatch.setattr(shell, "sys", SimpleNamespace(platform="win32"))
    for name in ("SHELL", "MSYSTEM", "PROMPT"):
        monkeypatch.delenv(name, raising=False)


@pytest.mark.parametrize(
    ("word", "cmd", "powershell"),
    [
        (r"C:\relays\mine.toml", r"C:\relays\mine.toml", r"C:\relays\mine.toml"),
        ("-1.5", "-1.5", "-1.5"),
        ("my relay.toml", '"my relay.toml"', '"my relay.toml"'),
        ("VA,VB&VC", '"VA,VB&VC"', '"VA,VB&VC"'),
        ("a=[{b='c'}]", "\"a=[{b='c'}]\"", "\"a=[{b='c'}]\""),
        ("$it's", '"$it\'s"', "'$it''s'"),
        ("%PATH%", '""^%"PATH"^%""', '"%PATH%"'),
        ("my out\\", '"my out\\\\"', "'my out\\'"),
    ],
)
def test_each_of_windows_shells_gets_its_own_quotes(on_windows, monkeypatch, word, cmd, powershell):
    assert command_line([word]) == powershell
    monkeypatch.setenv("PROMPT", "$P$G")
    assert command_line([word]) == cmd
    monkeypatch.setenv("MSYSTEM", "MINGW64")
    assert command_line([word]) == command_line([word], "posix")


def test_a_case_is_repeated_from_windows_with_no_quote_inside_quotes(on_windows, tmp_path, cli, monkeypatch):
    monkeypatch.chdir(tmp_path)
    study = write(
        tmp_path, "[group.g]\ntype = 'ABC'\nswitch = {breaker = 'remote', action = 'open', time_ms = 30}", "s.toml"
    )
    [row] = sweep(write(tmp_path, name="my relay.toml").name, study=study, settings={"pickup_a": "2 * 900"})
    assert row.repeat.startswith('relayfw run "my relay.toml" ')
    assert "action='open'" in row.repeat
    # Such a line is split alike by every shell, sh included.
    words = subprocess.check_output(["sh", "-c", f"printf '%s\\n' {row.repeat}"], text=True).splitlines()
    assert cli(*words[1:], "--json").json["trip_ms"] == row.local_ms > 0


@pytest.mark.skipif(sys.platform == "win32", reason="needs sh")
@pytest.mark.parametrize("sort", ["scheme", "network"])
def test_the_next_command_names_the_new_file(cli, tmp_path, monkeypatch, sort):
    monkeypatch.chdir(tmp_path)
    line = cli("new", sort, "--", "-it's $mine").out.partition("Next: ")[2].strip()
    assert subprocess.check_output(["sh", "-c", f"printf '%s\\n' {line}"], text=True).endswith("\n./-it's $mine.toml\n")
    assert line in (tmp_path / "-it's $mine.toml").read_text()
