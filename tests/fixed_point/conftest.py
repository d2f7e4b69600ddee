import re
import subprocess
from importlib.resources import files

import pytest

import relayfw
from relayfw.backend import compiler

WARNING_FLAGS = ["-std=c99", "-Wall", "-Wextra", "-Wdouble-promotion", "-pedantic", "-Werror"]


@pytest.fixture(scope="session")
def modal():
    return relayfw.Relay("modal", target="tms32010")


@pytest.fixture(scope="session")
def roomy(tmp_path_factory):
    """The path of a processor with the TMS32010's arithmetic and none of its limits."""
    text = (files("relayfw_targets.fixed_point") / "tms32010.toml").read_text(encoding="utf-8")
    text = re.sub(r"(data|program)_words = \d+", r"\1_words = 1_000_000", text.replace("= 200", "= 0.01"))
    path = tmp_path_factory.mktemp("processor") / "roomy.toml"
    path.write_text(text, encoding="utf-8")
    return str(path)


@pytest.fixture
def check_export(tmp_path):
    """Checks that a relay's C has no floating point, and compiles with no warning."""

    def check(target, plan):
        export = target.export(plan)
        code = re.sub(r"/\*.*?\*/", "", export.header + export.source + export.settings, flags=re.DOTALL)
        assert not re.search(r"\b(float|double)\b|\d\.\d|__builtin", code)
        (tmp_path / "relay.h").write_text(export.header, encoding="utf-8")
        (tmp_path / "relay.c").write_text(export.source, encoding="utf-8")
        command = [*compiler(), *WARNING_FLAGS, "-O1", "-c", "relay.c"]
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=False)
        assert done.returncode == 0, done.stderr

    return check
