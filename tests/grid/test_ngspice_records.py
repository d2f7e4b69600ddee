"""The solver against faults that ngspice computed with its own lossy distributed line."""

import csv

import comtrade
import numpy as np
import pytest

from relayfw.grid.emt import simulate
from relayfw.grid.fault import Fault
from relayfw.grid.network_file import read_network
from shared_data import ROOT, SHARED, needs_shared

RECORDS = SHARED / "records"
CASES = list(csv.DictReader((RECORDS / "cases.csv").read_text().splitlines())) if RECORDS.is_dir() else []


def read_record(name):
    record = comtrade.load(str(RECORDS / f"{name}.cfg"), use_double_precision=True)
    time_s = np.array(record.time) - record.trigger_time
    return time_s, np.array(record.analog).T * [1e3, 1e3, 1e3, 1, 1, 1]


def centred_means(terminal, time_s):
    """Each sample as the records have it: the mean over a sampling period centred on it."""
    step_s, half_s = terminal.time_s[1] - terminal.time_s[0], (time_s[1] - time_s[0]) / 2
    areas = (np.cumsum(terminal.vi, axis=0) - terminal.vi / 2) * step_s
    at = lambda times: np.column_stack([np.interp(times, terminal.time_s, area) for area in areas.T])  # noqa: E731
    return (at(time_s + half_s) - at(time_s - half_s)) / (2 * half_s)


def errors(case, end):
    """The worst phase's RMS error after the fault, below 2 kHz, over the largest peak: voltage, then current."""
    from scipy import signal

    network = read_network(ROOT / "schemes" / "networks" / f"{case['network']}.toml")
    fault = Fault(case["fault"], case["on"], float(case["at"]), float(case["rf_ohm"]), float(case["angle_deg"]))
    time_s, theirs = read_record(f"{case['name']}-{end}")
    waveforms = simulate(network, fault, duration_ms=time_s[-1] * 1e3 + 1, prefault_ms=1 - time_s[0] * 1e3)
    ours = centred_means(getattr(waveforms, end), time_s)
    low_pass = signal.butter(4, 2000, fs=1 / (time_s[1] - time_s[0]), output="sos")
    ours, theirs = (signal.sosfilt(low_pass, each, axis=0)[time_s >= 0] for each in (ours, theirs))
    rms = np.sqrt(np.mean((ours - theirs) ** 2, axis=0))
    return rms[:3].max() / abs(theirs[:, :3]).max(), rms[3:].max() / abs(theirs[:, 3:]).max()


@needs_shared
@pytest.mark.parametrize("case", CASES, ids=lambda case: case["name"])
def test_agrees_with_ngspice(case):
    (local_v, local_i), (remote_v, remote_i) = errors(case, "local"), errors(case, "remote")
    print(f"| {case['name']} | {local_v:.2%} | {local_i:.2%} | {remote_v:.2%} | {remote_i:.2%} |")
    assert max(local_v, remote_v) < 0.02
    assert max(local_i, remote_i) < 0.01
