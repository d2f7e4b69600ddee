import importlib.util
import json
import os
import subprocess
import sys

import pytest

from relayfw import Relay
from relayfw.backend import FLOAT32, Firmware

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


def test_only_a_size_or_a_rate_changes_the_code():
    def code(settings):
        firmware = Firmware(Relay("hybrid", settings=settings).plan, FLOAT32)
        return firmware.header + firmware.source

    assert code({"reach": 0.6, "front_pu": 0.3, "lowpass.cutoff_hz": 150}) == code({})
    assert code({"correlator.samples": 12}) != code({})
