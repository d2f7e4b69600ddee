"""Against a real `dask scheduler` and two workers, all on 127.0.0.1."""

import json
import shutil
import socket
import subprocess
import sys
import time
from types import SimpleNamespace

import pytest

from relayfw import InputError, load_plugin
from relayfw.extension.registry import registry
from relayfw.study import cluster as cluster_module
from relayfw.study import parcel
from relayfw.study.sweep import sweep
from user_code import CHOICE_OF_FILES, SCRIPT, run_cells, write_plugin

distributed = pytest.importorskip("distributed")
pytestmark = pytest.mark.long

LOCAL = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


@pytest.fixture
def cluster(tmp_path_factory):
    """The workers run in another folder, so they cannot lean on the user's files."""
    home, started = tmp_path_factory.mktemp("cluster"), []

    def dask(*arguments):
        command = [sys.executable, "-m", "dask", *arguments, *LOCAL]
        started.append(subprocess.Popen(command, cwd=home, stderr=subprocess.DEVNULL))
        return started[-1]

    def hire(count):
        workers = [dask("worker", address, "--nthreads", "1", "--no-nanny") for _ in range(count)]
        with distributed.Client(address, set_as_default=False) as client:
            client.wait_for_workers(count, timeout=120)
        return workers

    try:
        scheduler = dask("scheduler", "--port", "0", "--scheduler-file", "at.json")
        deadline = time.monotonic() + 120
        while not ((home / "at.json").exists() and (home / "at.json").read_text().rstrip().endswith("}")):
            assert time.monotonic() < deadline
            time.sleep(0.05)
        address = json.loads((home / "at.json").read_text())["address"]
        yield SimpleNamespace(address=address, scheduler=scheduler, hire=hire, home=home)
    finally:
        for process in started:
            process.kill()
            process.wait()


def test_a_cluster_gives_the_same_files_even_if_it_loses_a_worker(cluster, over, folder, monkeypatch):
    workers = cluster.hire(2)
    arguments = {"schemes": [over, "hybrid"], "study": "security", "cases": 96}

    def kill_one(done, total):
        if done > total // 3:
            workers[0].kill()

    sweep(**arguments, jobs=1, out="here")
    sweep(**arguments, scheduler=cluster.address, out="there", progress=kill_one)
    assert workers[0].wait(10) == -9
    for name in ("cases.csv", "summary.json"):
        assert (folder / "here" / name).read_bytes() == (folder / "there" / name).read_bytes()

    # The worker that is left has the old plugin loaded, and must not use it.
    (folder / "over.py").write_text((folder / "over.py").read_text().replace("> self.level", "> 1e9 * self.level"))
    registry.cache_clear()
    registry().load_file(folder / "over.py")
    assert {row.status for row in sweep(over, cases=20, scheduler=cluster.address)} == {"missed", "restrained"}

    monkeypatch.setattr(parcel, "code_digest", lambda job: "another release")
    with pytest.raises(InputError, match="differs from the one here"):
        sweep(over, cases=2, scheduler=cluster.address)


def test_workers_get_the_users_files_and_classes(cluster, folder, study, monkeypatch):
    cluster.hire(1)
    mine = write_plugin(folder / "mine")
    load_plugin(mine / "scaled.py")
    (folder / "other.txt").write_text("1e9")
    arguments = {"schemes": mine / "scaled.toml", "study": study(CHOICE_OF_FILES)}
    expected = list(sweep(**arguments, jobs=1))
    assert [row.status for row in expected] == ["tripped", "missed"]

    def pack_and_remove(runner, **options):
        packed = parcel.pack(runner, **options)
        shutil.rmtree(mine)
        (folder / "other.txt").unlink()
        return packed

    monkeypatch.setattr(cluster_module, "pack", pack_and_remove)
    assert list(sweep(**arguments, scheduler=cluster.address)) == expected

    (folder / "script.py").write_text(SCRIPT.replace("WORKERS", f"scheduler={cluster.address!r}"))
    subprocess.run([sys.executable, "script.py"], check=True)
    pytest.importorskip("IPython")
    run_cells(SCRIPT.replace("WORKERS", f"scheduler={cluster.address!r}"))


def test_a_file_that_is_no_setting_is_never_taken_from_a_worker(cluster, folder):
    cluster.hire(1)
    mine = write_plugin(folder / "mine", "float(Path('gain.txt').read_text())")
    load_plugin(mine / "scaled.py")
    (folder / "gain.txt").write_text("1")
    with pytest.raises(InputError, match=r"on a worker: .*gain\.txt"):
        sweep(mine / "scaled.toml", cases=2, scheduler=cluster.address)
    (cluster.home / "gain.txt").write_text("2")
    with pytest.raises(InputError, match="other constants there than here"):
        sweep(mine / "scaled.toml", cases=2, scheduler=cluster.address)


def test_workers_that_are_threads_of_this_process_leave_its_plugins_alone(over):
    options = {"processes": False, "n_workers": 1, "host": "127.0.0.1", "protocol": "tcp", "dashboard_address": None}
    with distributed.LocalCluster(**options, worker_dashboard_address="127.0.0.1:0") as threads:
        before = registry()
        assert list(sweep(over, cases=4, scheduler=threads.scheduler_address)) == list(sweep(over, cases=4, jobs=1))
    assert registry() is before


def test_a_cluster_that_fails_is_an_error_and_the_sweep_resumes(cluster, over, monkeypatch):
    arguments = {"schemes": over, "cases": 600, "out": "out"}
    with monkeypatch.context() as patch:
        patch.setattr(cluster_module, "NO_WORKERS_S", 1)
        with pytest.raises(InputError, match="no worker"):
            sweep(**arguments, scheduler=cluster.address)
    cluster.hire(1)
    monkeypatch.setattr(cluster_module, "CONNECT_S", 2)
    with pytest.raises(InputError, match="cluster failed"):
        sweep(**arguments, scheduler=cluster.address, progress=lambda done, _: done and cluster.scheduler.kill())
    result = sweep(**arguments, jobs=1)
    assert 0 < result.resumed < 600
    assert list(result) == list(sweep(over, cases=600, jobs=1))


def test_an_address_with_no_scheduler_is_refused(cli, over, monkeypatch):
    monkeypatch.setattr(cluster_module, "CONNECT_S", 1)
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))
        outcome = cli("sweep", over, "--scheduler", f"tcp://127.0.0.1:{ours.getsockname()[1]}", "--json")
    assert outcome.status == 2
    assert "no Dask scheduler" in outcome.json["error"]
