"""What each release promised: its names still exist, and the files stored with it still open whole.

`python tools/snapshot_release.py` adds a release's folder, which is never edited afterwards.
"""

import json
import runpy
from pathlib import Path

import pytest

import relayfw
from shared_data import ROOT

RELEASES = sorted(each.parent for each in Path(__file__).parent.glob("*/names.txt"))


def stored(pattern):
    paths = [path for release in RELEASES for path in sorted(release.glob(f"schemes/{pattern}"))]
    assert paths
    return pytest.mark.parametrize("path", paths, ids=lambda path: str(path.relative_to(Path(__file__).parent)))


@pytest.mark.parametrize("release", RELEASES, ids=lambda release: release.name)
def test_no_public_name_has_gone(release):
    now = runpy.run_path(ROOT / "tools" / "snapshot_release.py")["public_names"]()
    assert set((release / "names.txt").read_text(encoding="utf-8").splitlines()) - set(now) == set()


@stored("*.toml")
def test_a_stored_scheme_passes_every_check(path):
    assert relayfw.Relay(path).plan.slots


@pytest.mark.long
@stored("*.toml")
def test_a_stored_scheme_runs(path):
    assert relayfw.Relay(path).simulate().trip


@stored("parts/*.toml")
def test_a_stored_part_is_read(path, tmp_path):
    (tmp_path / "user.toml").write_text(f"[stage.part]\nuse = {json.dumps(str(path))}\n", encoding="utf-8")
    assert path.resolve() in relayfw.load_scheme(tmp_path / "user.toml").parts


@stored("networks/*.toml")
def test_a_stored_network_simulates(path):
    currents = abs(relayfw.simulate(relayfw.load_network(path), relayfw.Fault("ABC")).local.vi[:, 3:])
    assert currents[-2000:].max() > 1.5 * currents[:2000].max()


@stored("studies/*.toml")
def test_a_stored_study_sweeps(path):
    rows = list(relayfw.sweep("mho", "parallel-230kv", path, cases=4, jobs=1))
    assert len(rows) == 4
    assert all(row.status != "failed" for row in rows)


@pytest.mark.parametrize("release", RELEASES, ids=lambda release: release.name)
def test_a_stored_sweep_opens_whole(release):
    summary = json.loads((release / "sweep" / "summary.json").read_bytes())
    rows = list(relayfw.read_sweep(release / "sweep"))
    assert len(rows) == summary["cases"] * len(summary["schemes"])
    for name, figures in summary["schemes"].items():
        assert sum(row.scheme == name and row.status == "tripped" for row in rows) == figures["internal"]["tripped"]
