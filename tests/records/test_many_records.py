"""`relayfw replay`."""

import csv
import json
import os
from dataclasses import replace

import pytest

from relayfw import DigitalChannel, Fault, Relay, load_network, record_fault, replay_records, write_comtrade
from relayfw.analysis.parallel import in_order
from relayfw.cli.main import main

NETWORK = "parallel-230kv"
SCHEMES = ["line-differential", "mho"]
DAY_NS, HOUR_NS = 86_400 * 10**9, 3600 * 10**9


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """Two stations' files, named as recorders name them. The far recorder triggers 7 ms late, and then is 3 h ahead."""
    folder = tmp_path_factory.mktemp("records")
    faults = (Fault("BG", at=0.05), Fault("AB", on="bus2", rf=20), Fault("CG", at=0.95))
    for k, fault in enumerate(faults):
        near, far = record_fault(load_network(NETWORK), fault, rate_hz=3200)
        trigger_ns = (20_000 + k) * DAY_NS + (k + 1) * 10**10
        trip = (DigitalChannel("TRIP", (near.time_s > 0.0199) & (k != 1)),)
        write_comtrade(folder / f"z/{k}", replace(near, trigger_ns=trigger_ns, digital=trip))
        late_ns = 7_000_000 + 3 * HOUR_NS * (k == 2)
        write_comtrade(folder / f"a/{9 - k}", replace(far, trigger_ns=trigger_ns + late_ns, time_s=far.time_s - 0.007))
    (folder / "=broken.cfg").write_text("<b>not a record</b>")
    (folder / "photo.jpg").write_bytes(b"")
    return folder


def test_ends_are_paired_by_time_and_each_row_is_what_a_single_replay_gives(folder):
    result = replay_records(SCHEMES, folder, NETWORK, jobs=2)
    rows = {(row.event, row.end, row.scheme): row for row in result.rows}
    assert [rows[f"z/{k}", "remote", "mho"].file for k in range(3)] == [
        str(folder / f"a/{9 - k}.cfg") for k in range(3)
    ]
    assert [rows[f"z/{k}", end, "mho"].trip for k in (0, 2) for end in ("local", "remote")] == [
        True,
        False,
        False,
        True,
    ]
    single = Relay(SCHEMES[0], NETWORK).replay(folder / "z/0.cfg", folder / "a/9.cfg")
    near, far = (rows["z/0", end, SCHEMES[0]] for end in ("local", "remote"))
    assert (near.trip_ms, far.trip_ms) == pytest.approx((single.trip_ms, single.remote.trip_ms - 7), abs=1e-3)
    assert (near.recorded_trip_ms, far.recorded_trip_ms) == (20, None)
    counts = {"both": 2, "only_scheme": 0, "only_relay": 0, "neither": 1, "unknown": 3, "failed": 1}
    assert result.counts(SCHEMES[0]) == counts
    assert result.rows == replay_records(SCHEMES, folder, NETWORK, jobs=1).rows


def test_the_command_writes_a_table_and_a_page_in_which_text_stays_text(folder, capsys):
    arguments = ["replay", *SCHEMES, "--records", str(folder), "--network", NETWORK, "--out", str(folder / ".out")]
    assert main(arguments) == 0
    assert "no trip" in capsys.readouterr().out
    with (folder / ".out/replay.csv").open(encoding="utf-8-sig", newline="") as file:
        rows = list(csv.DictReader(file))
    assert (len(rows), rows[0]["event"]) == (14, "'=broken")
    assert "holds its samples" in rows[0]["error"]
    assert "20.0 ms" in (folder / ".out/report.html").read_text(encoding="utf-8")


def test_a_list_names_the_ends_and_a_bad_remote_record_costs_only_its_rows(folder, tmp_path, capsys):
    lines = [
        "Name;Local;Remote;Network",
        f"one;{folder}/z/0.cfg;missing.cfg;{NETWORK}",
        ";;;",
        f"two;{folder}/z/1.cfg;;none",
    ]
    (tmp_path / "list.csv").write_text("\r\n".join(lines), encoding="utf-8-sig")
    assert main(["replay", "mho", "--records", str(tmp_path / "list.csv"), "--json"]) == 0
    rows = json.loads(capsys.readouterr().out)["rows"]
    assert [(row["event"], row["trip"]) for row in rows] == [("one", True), ("one", None), ("two", None)]
    assert "no such file" in rows[1]["error"]
    (tmp_path / "list.csv").write_text("time,VA\n0,1\n")
    assert main(["replay", "mho", "--records", str(tmp_path / "list.csv")]) == 2


def test_records_that_all_share_a_stamp_are_paired_by_name_or_else_left_alone(tmp_path):
    ends = record_fault(load_network(NETWORK), Fault(), rate_hz=1200)
    for name, record in zip(("x-local", "x-remote", "p", "q", "r"), (*ends, *ends, ends[0]), strict=True):
        write_comtrade(tmp_path / name, record)
    rows = replay_records("mho", tmp_path, NETWORK, jobs=1).rows
    assert [(row.event, "pair them in a list" in (row.warnings or "")) for row in rows] == [
        *((name, True) for name in "pqr"),
        *[("x", False)] * 2,
    ]


@pytest.mark.skipif(not hasattr(os, "sched_getaffinity"), reason="workers are forked only on Linux")
def test_an_item_that_kills_its_process_costs_only_itself():
    def double(item):
        return os._exit(1) if item == 5 else 2 * item

    assert list(in_order(double, range(20), 2, lambda item: None)) == [None if k == 5 else 2 * k for k in range(20)]
