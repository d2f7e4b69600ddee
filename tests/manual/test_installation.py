"""The product as a stranger gets it: a fresh clone, a wheel, a git URL, and other people's packages on top."""

import json
import re
import shutil
import subprocess
import sys
import zipfile

import pytest

from shared_data import ROOT

pytestmark = [pytest.mark.long, pytest.mark.skipif(not (ROOT / ".git").exists(), reason="this is not a git checkout")]

PACKAGE_FOLDERS = {"framework/": "", "plugins/": "", "targets/": "", "schemes/": "relayfw_schemes/"}


def run(folder, *command):
    done = subprocess.run(list(map(str, command)), cwd=folder, capture_output=True, text=True, check=False)
    assert done.returncode == 0, f"{command}\n{done.stdout}\n{done.stderr}"
    return done.stdout


def test_from_a_clone_to_third_party_plugins(tmp_path):
    """One test, because each step needs the environment that the step before it took a minute to make."""
    clone, empty = tmp_path / "clone", tmp_path / "empty"
    empty.mkdir()
    run(tmp_path, "git", "clone", "-q", ROOT, clone)
    pip, program = ([clone / ".venv/bin/pip", "-q"], clone / ".venv/bin/relayfw")

    def relayfw(*arguments):
        return json.loads(run(empty, program, *arguments, "--json"))

    def reinstall(source):
        run(empty, *pip, "uninstall", "-y", "relayfw")
        run(empty, *pip, "install", source)
        result = relayfw("run", "hybrid", "--target", "dsk")
        assert (result["tripped_by"], result["budget"]["fits"], result["warnings"]) == ("wave", True, [])
        assert "site-packages" in relayfw("schemes")["schemes"]["hybrid"]["path"]

    main_job = re.search(r"^python3 -m venv .*relayfw run.*", (clone / "README.md").read_text("utf-8"), re.MULTILINE)
    assert "TRIP" in run(clone, "bash", "-c", main_job[0])
    assert run(clone, "git", "status", "--porcelain") == ""

    reinstall(f"git+file://{clone}")
    run(clone, sys.executable, "-m", "build", "--outdir", tmp_path / "dist")
    [wheel] = (tmp_path / "dist").glob("*.whl")
    tracked = run(clone, "git", "ls-files").splitlines()
    wanted = {
        new + each[len(old) :] for old, new in PACKAGE_FOLDERS.items() for each in tracked if each.startswith(old)
    }
    assert wanted - set(zipfile.ZipFile(wheel).namelist()) == set()
    reinstall(wheel)

    relayfw("new", "plugin", "acme-relay")
    shutil.copytree(clone / "examples", empty / "examples")
    run(empty, *pip, "install", "pytest", "./acme-relay", *sorted(empty.glob("examples/*/")))
    assert {"acme_relay_overcurrent", "least_squares_phasor"} <= set(relayfw("stages")["stages"])
    assert {"acme-relay", "distance-least-squares"} <= set(relayfw("schemes")["schemes"])
    assert relayfw("run", "acme-relay")["trip"]
    assert relayfw("run", "acme-relay", "--target", "dsk")["budget"]["stages"]["overcurrent"] > 0
    run(empty, clone / ".venv/bin/pytest", "-q", "acme-relay", "examples")

    compared = relayfw("sweep", "distance", "distance-least-squares", "--cases", 200, "--seed", 1)["schemes"]
    assert all(each["internal"]["tripped"] > 0 for each in compared.values())
    assert compared["distance"]["internal"] != compared["distance-least-squares"]["internal"]
    on_processor = relayfw("run", "distance-least-squares", "--target", "small-board")
    assert (on_processor["trip"], on_processor["budget"]["target"]) == (True, "small-board")

    run(empty, program, "build", "hybrid", "--target", "dsk", "--out", "firmware")
    run(empty, "make", "-C", "firmware", "test")
    run(empty, program, "run", "hybrid", "--report", "report.html")
