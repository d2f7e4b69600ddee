"""`relayfw build`: the C is clean, needs no library, proves itself, and spares the user's files."""

import importlib.util
import json
import re
import shutil
import subprocess
import sys

import pytest

from relayfw import InputError, Relay
from relayfw.backend import FLOAT32, CompiledProgram
from relayfw.export.folder import build, selftest_command
from relayfw.extension.shipped_files import shipped
from small_schemes import OVERCURRENT, write
from target_helpers import DSK_FILE, every_scheme, few_samples, on_any_c67x

pytestmark = pytest.mark.skipif(not all(map(shutil.which, ("make", "gcc", "nm"))), reason="needs make, gcc and nm")

STRICT = ["-std=c99", "-Wall", "-Wextra", "-Wdouble-promotion", "-pedantic", "-Werror"]
ZIG = [sys.executable, "-m", "ziglang", "cc"]


@pytest.fixture(autouse=True)
def _model_only(monkeypatch):
    monkeypatch.setenv("RELAYFW_C6X_CC", "none")


def run(folder, *command):
    return subprocess.run(command, cwd=folder, capture_output=True, text=True, check=False)


def succeed(folder, *command):
    done = run(folder, *command)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def make_test(folder):
    return run(folder, "make", "-B", "test", "CFLAGS=-O0")


@pytest.fixture
def small(tmp_path):
    return Relay(write(tmp_path), target="dsk")


@pytest.mark.parametrize("scheme", every_scheme("modal"))
def test_a_shipped_scheme_is_clean_needs_no_library_and_passes_its_test(tmp_path, scheme):
    relay = on_any_c67x(scheme, few_samples(scheme))
    build(relay, tmp_path)
    assert "the relay trips on sample" in succeed(tmp_path, "make", "test")
    others = sorted({path.name for path in tmp_path.glob("*.c")} - {"relay.c"})
    for compiler in (["gcc"], ZIG) if importlib.util.find_spec("ziglang") else (["gcc"],):
        # Not freestanding, which is when compilers like to call memset. Zig protects stacks unless it is told not to.
        succeed(tmp_path, *compiler, *STRICT, "-O2", "-fno-stack-protector", "-c", "relay.c", "-o", "plain.o")
        assert succeed(tmp_path, "nm", "-u", "plain.o") == ""
        succeed(tmp_path, *compiler, *STRICT, "-O0", "-c", *others)
    source = (tmp_path / "relay.c").read_text()
    assert all(f'Stage "{slot.node.name}"' in source for slot in relay.plan.in_domain("digital"))
    assert not re.search(r"\bdouble\b", re.sub(r"/\*.*?\*/", "", source, flags=re.DOTALL))
    assert re.search(r" [Rr] relay_line_settings", succeed(tmp_path, "nm", "relay_settings.o"))


def test_the_export_is_the_source_that_runs(tmp_path, small):
    build(small, tmp_path / "out")
    program = small.target.load([small.plan])
    assert isinstance(program, CompiledProgram)
    assert program.benches[0].firmware.dialect is FLOAT32
    for name in ("relay.c", "relay.h"):
        assert (tmp_path / "out" / name).read_text() == program.benches[0].files[name]


@pytest.mark.parametrize(
    ("file", "old", "new", "differing"),
    [
        ("relay_settings.c", ".level = 5000.0f", ".level = 4000.0f", "phases"),
        ("relay.c", "out->trip = ", "out->trip = false && ", "trip"),
        ("relay.c", "a.re * b.re - a.im * b.im", "a.re * b.re - 1.002f * a.im * b.im", "signals.dft_out"),
        ("relay.c", "k < sizeof *state", "k < sizeof(int)", "signals.dft_out"),
    ],
)
def test_the_self_test_fails_on_a_wrong_port(tmp_path, small, file, old, new, differing):
    build(small, tmp_path / "out")
    path = tmp_path / "out" / file
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new))
    done = make_test(tmp_path / "out")
    assert done.returncode != 0
    assert f"{differing} differs" in done.stdout


def test_the_interrupt_routine_scales_codes_and_drives_the_trip(tmp_path, small):
    """A 16-bit code at full scale is 128 times the base current, and the relay picks up at 5000 A."""
    build(small, tmp_path)
    (tmp_path / "board.h").write_text(
        "extern short code; extern int tripped;\n#define BOARD_INTERRUPT\n"
        "#define BOARD_READ_ADS8364(channel) (channel == 1 ? code : 0)\n#define BOARD_WRITE_TRIP(trip) tripped = trip\n"
    )
    (tmp_path / "board.c").write_text("""
        #include <math.h>
        #include <stdlib.h>
        short code; int tripped;
        void relay_dsk_start(void), relay_dsk_interrupt(void);
        int main(int count, char **words) {
            relay_dsk_start();
            for (int k = 0; k < 200; k++) { code = atof(words[count - 1]) * sin(k * M_PI / 8); relay_dsk_interrupt(); }
            return tripped;
        }""")
    sources = ("board.c", "dsk_interrupt.c", "relay.c", "relay_settings.c")
    succeed(tmp_path, "gcc", '-DRELAY_BOARD_HEADER="board.h"', *sources, "-lm", "-o", "board")
    pickup = 5000 / small.plan.slots["adc"].node.stage.quantum
    assert [run(tmp_path, "./board", str(pickup * each)).returncode for each in (0.98, 1.02)] == [0, 1]


def test_a_compilers_path_may_hold_spaces(tmp_path, small, cli, monkeypatch):
    (tools := tmp_path / "Program Files (x86)").mkdir()
    (mine := tools / "my cc").write_text('#!/bin/sh\nexec gcc "$@"\n')
    mine.chmod(0o755)
    build(small, tmp_path / "out")
    assert "passed" in succeed(
        tmp_path / "out", "make", "test", "firmware", f"CC={mine}", f"C6X_CC={mine}", "C6X_FLAGS="
    )
    monkeypatch.setenv("RELAYFW_CC", f"{mine} -O0")
    done = succeed(tmp_path, "sh", "-c", selftest_command("out") + " -B")
    assert "my cc' -O0" in done


def test_both_ends_of_a_pilot_scheme_build(tmp_path):
    channel = '[stage.link]\nkind = "pilot_channel"\nin.x = "dft"\n[stage.far]\nkind = "threshold"\n'
    text = f'{OVERCURRENT}{channel}in.x = "link.received"\nlevel = 1000\n'
    relay = Relay(write(tmp_path, text, old='trip = "any_phase"', new='trip = "far"'), target="dsk")
    for end in ("local", "remote"):
        build(relay, tmp_path / end, end=end)
        assert "the relay trips" in make_test(tmp_path / end).stdout
    assert (tmp_path / "local/test_vectors.h").read_text() != (tmp_path / "remote/test_vectors.h").read_text()


def test_names_that_mean_something_in_c_stay_text(tmp_path):
    text = OVERCURRENT.replace("any_phase", "int").replace("high", "relay_step").replace("stage.dft", "stage.NULL")
    scheme = write(tmp_path, text.replace('in.x = "dft"', 'in.x = "NULL"'), "Ω $(x) %s ??.toml")
    network = shipped("network")["moose-400kv"][0].read_text(encoding="utf-8")
    network = network.replace('"s"', r'''"a */ b /* ??/ <i> #error \\"''')
    assert "#error" in network
    build(Relay(scheme, write(tmp_path, network, "grid.toml"), "dsk"), tmp_path / "out")
    assert make_test(tmp_path / "out").returncode == 0
    assert "<i>" not in (tmp_path / "out/README.md").read_text(encoding="utf-8")


def test_vectors_without_a_trip_are_a_warning(tmp_path):
    built = build(Relay(write(tmp_path), target="dsk", settings={"pickup_a": 1e6}), tmp_path / "out")
    assert any("does not trip" in each for each in built.warnings)


def test_a_users_files_are_never_lost(tmp_path, small):
    out = tmp_path / "out"
    out.mkdir()
    mine = {"notes.txt": "mine", "Makefile": "all:", "Makefile.bak": "older"}
    for name, text in mine.items():
        (out / name).write_text(text)
    with pytest.raises(InputError, match="would replace Makefile"):
        build(small, out)
    assert {path.name: path.read_text() for path in out.iterdir()} == mine
    assert build(small, out, force=True).kept == {out / "Makefile": out / "Makefile.bak2"}
    assert [(out / name).read_text() for name in ("notes.txt", "Makefile.bak2", "Makefile.bak")] == [*mine.values()]

    changed = Relay(small.scheme, target="dsk", settings={"pickup_a": 1234})
    assert build(changed, out).kept == {}
    assert "1234.0f" in (out / "relay_settings.c").read_text()
    with (out / "relay.c").open("a") as file:
        file.write("/* my edit */")
    with pytest.raises(InputError, match=r"would replace relay\.c"):
        build(small, out)


def test_another_targets_files_are_cleared_away(tmp_path, small):
    build(small, tmp_path / "out")
    plain = write(tmp_path, DSK_FILE, "plain.toml", old='family = "c67x"')
    build(Relay(small.scheme, target=str(plain)), tmp_path / "out")
    assert not (tmp_path / "out/dsk_interrupt.c").exists()


def test_the_command_line(cli, tmp_path):
    scheme, out = write(tmp_path), tmp_path / "a new" / "folder"
    document = cli("build", scheme, "--target", "dsk", "--out", out, "--json").json
    assert str(out / "relay.c") in document["files"]
    assert json.loads((out / "budget.json").read_text()) == document["budget"]
    assert "each tick" in (out / "schedule.txt").read_text()
    assert "make -C" in cli("build", scheme, "--target", "dsk", "--out", out).out
    for arguments, words in (
        (("--target", "sim", "--out", out), "has no C to export"),
        (("--target", "dsk", "--out", scheme), "not a folder"),
        (("--target", "dsk", "--out", ""), "no name"),
        (("--target", "dsk", "--out", out, "--end", "remote"), 'no "remote" relay'),
    ):
        outcome = cli("build", scheme, *arguments, "--json")
        assert (outcome.status, words in outcome.json["error"]) == (2, True)
