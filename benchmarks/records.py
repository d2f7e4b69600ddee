"""How fast records load and resample. Run `python benchmarks/records.py [FOLDER...]`.

Each .cfg and .cff under the folders is also timed against the comtrade package.
Times are the least CPU time of a few runs.
"""

import sys
import tempfile
import time
import tracemalloc
import warnings
from functools import partial
from pathlib import Path

import comtrade
import numpy as np

from relayfw.base.waveforms import CHANNELS, Terminal
from relayfw.records.reading import read_record
from relayfw.records.resample import resample


def cpu_s(job, runs):
    times_s = []
    for _ in range(runs):
        start_s = time.process_time()
        job()
        times_s.append(time.process_time() - start_s)
    return min(times_s)


def peak_mb(job):
    tracemalloc.start()
    job()
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    return peak / 1e6


def make(folder, kind, count):
    """Six analog channels and, in COMTRADE, four digital ones, at 10 kHz."""
    index = np.arange(count)
    counts = np.rint(30000 * np.sin(2 * np.pi * (index[:, None] / 200 - np.arange(6) / 3))).astype(int)
    if kind == "CSV":
        header = ",".join(("time [s]", *CHANNELS))
        np.savetxt(folder / "r.csv", np.c_[index / 1e4, counts / 7], "%.6g", ",", header=header, comments="")
        return folder / "r.csv"
    lines = ["Bench,Bench,1999", "10,6A,4D"]
    lines += [f"{n},{name},,,V,0.1,0,0,-32767,32767,1,1,P" for n, name in enumerate(CHANNELS, 1)]
    lines += [f"{n},D{n},,,0" for n in range(1, 5)]
    lines += ["50", "1", f"10000,{count}", *["01/01/2020,00:00:00.000000"] * 2, kind, "1", ""]
    (folder / "r.cfg").write_text("\n".join(lines))
    if kind == "ASCII":
        np.savetxt(folder / "r.dat", np.c_[index + 1, index * 100, counts, np.zeros((count, 4), int)], "%d", ",")
    else:
        rows = np.zeros(count, [("number", "<u4"), ("stamp", "<u4"), ("analog", "<i2", 6), ("digital", "<u2")])
        rows["number"], rows["stamp"], rows["analog"] = index + 1, index * 100, counts
        rows.tofile(folder / "r.dat")
    return folder / "r.cfg"


def loading():
    print(f"{'format':8}{'samples':>9}{'ms':>9}{'peak MB':>9}{'comtrade / ours':>17}")
    for kind in ("ASCII", "BINARY", "CSV"):
        for count in (60_000, 600_000):
            with tempfile.TemporaryDirectory() as folder:
                path = make(Path(folder), kind, count)
                ours = partial(read_record, path)
                ours_s = cpu_s(ours, 5)
                ratio = "" if kind == "CSV" else f"{cpu_s(partial(comtrade.load, str(path)), 1) / ours_s:.1f}"
                print(f"{kind:8}{count:9,}{ours_s * 1e3:9.1f}{peak_mb(ours):9.1f}{ratio:>17}")


def other_peoples_files(folders):
    ratios = []
    for path in sorted(each for folder in folders for each in Path(folder).rglob("*.[cC][fF][gGfF]")):
        jobs = partial(comtrade.load, str(path)), partial(read_record, path)
        try:
            rounds = 100 if cpu_s(jobs[0], 1) < 0.002 else 2
        except Exception:  # It fails in many ways, and then there is nothing to compare.
            continue
        # Taking turns gives both the same share of the machine's noise.
        theirs_s, ours_s = np.min([[cpu_s(job, 2) for job in jobs] for _ in range(rounds)], axis=0)
        ratios.append((theirs_s / ours_s, ours_s, path.name))
    if ratios:
        print(
            f"\ncomtrade / ours on {len(ratios)} files: median {np.median([each[0] for each in ratios]):.1f}; lowest:"
        )
        for ratio, ours_s, name in sorted(ratios)[:5]:
            print(f"  {ratio:5.2f}  {ours_s * 1e3:6.2f} ms  {name}")


def resampling():
    print("\nresampling five cycles, with five more of pre-roll (samples a cycle)")
    for given, wanted in ((2048, 384), (4096, 384), (4096, 1024), (2048, 4096)):
        time_s = np.arange(-given, 4 * given) / (60 * given)
        terminal = Terminal(time_s, np.sin(377 * time_s[:, None] + np.arange(6)))
        taken_s = cpu_s(partial(resample, terminal, 60.0 * wanted, -6 * wanted, 60.0), 30)
        print(f"  {given} to {wanted}: {taken_s * 1e3:.2f} ms")


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    loading()
    other_peoples_files(sys.argv[1:])
    resampling()
