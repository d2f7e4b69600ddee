"""What a case with an inverter plant costs, and how the plant compares with records from another simulator.

    python benchmarks/inverters.py [FOLDER]

FOLDER holds cases.csv (name, k2, fault, on, at, rf_ohm) and NAME-local.cfg for each case: faults on the tie line of
`plant-230kv`, with one source at the far bus. Values are sequence phasors of the third cycle, on the plant's rating.
"""

import cmath
import csv
import math
import sys
import time
from dataclasses import replace
from pathlib import Path

import numpy as np

from relayfw import Fault, load_network, read_record, simulate, with_plant
from relayfw.grid.fault_path import driving_weights
from relayfw.grid.network import Named, Source

MOST_RATIO = 5
HZ, PEAK_V = 60, 230e3 * math.sqrt(2 / 3)
PER_UNIT = np.array([PEAK_V] * 3 + [PEAK_V * 200 / 230**2] * 3)
SEQUENCES = np.exp(2j * math.pi / 3 * np.outer(range(3), range(3))) / 3
# From the change in the far end's voltage over that in its current, in the records.
GRID = Source("grid", 0.66 + 8.9j, 1.14 + 11.58j)


def cost():
    tie = load_network("plant-230kv")
    networks = {
        "moose-400kv": load_network("moose-400kv"),
        "plant-230kv": tie,
        "plant-230kv, forming": with_plant(tie, control="forming"),
        "island-230kv (two plants)": load_network("island-230kv"),
    }
    least_s = dict.fromkeys(networks, math.inf)
    for _ in range(30):
        for name, network in networks.items():
            start = time.process_time()
            for kind in ("AG", "BC", "BCG", "ABC"):
                simulate(network, Fault(kind))
            least_s[name] = min(least_s[name], (time.process_time() - start) / 4)
    for name, seconds in least_s.items():
        print(f"{name:27} {seconds * 1e3:5.2f} ms a case, {seconds / least_s['moose-400kv']:.1f} times")
    return least_s["plant-230kv"] / least_s["moose-400kv"]


def phasors(time_s, vi, cycle):
    rows = (time_s >= cycle / HZ - 1e-9) & (time_s < (cycle + 1) / HZ - 1e-9)
    return 2 * np.exp(-2j * math.pi * HZ * time_s[rows]) @ (vi[rows] / PER_UNIT) / rows.sum()


def figures(time_s, vi):
    found = phasors(time_s, vi, 2)
    (_, v1, v2), (i0, i1, i2) = SEQUENCES @ found[:3], SEQUENCES @ found[3:]
    lag, lead = (math.degrees(cmath.phase(x)) for x in (v1 / i1, i2 / v2 if abs(i2) > 0.05 else math.nan))
    return abs(v1), abs(v2), abs(i0), abs(i1), abs(i2), lag, lead, abs(vi[time_s < 1 / HZ, 3:]).max() / PER_UNIT[3]


def compare(folder):
    tie = load_network("plant-230kv")
    tie = replace(tie, lines=Named({"main": tie.lines["main"]}), sources=Named({"grid": GRID}))
    print("\nEach pair is the record's and then ours.")
    print(" " * 17, *(f"{x:>11}" for x in ("V1", "V2", "I0", "I1", "I2", "I1 lags", "I2 leads", "first peak")))
    for case in csv.DictReader((folder / "cases.csv").read_text().splitlines()):
        record = read_record(folder / f"{case['name']}-local.cfg")
        vi = np.column_stack([x.values * (1e3 if x.unit == "kV" else 1) for x in record.analog])
        fault = Fault(case["fault"], case["on"], float(case["at"] or 0), float(case["rf_ohm"]))
        network = with_plant(tie, k2=float(case["k2"]))
        # The inception angle is the one that gives the record's own voltage before the fault.
        trial = simulate(network, fault).local
        theirs, ours = (
            phasors(*x, -1)[:3] @ driving_weights(fault) for x in ((record.time_s, vi), (trial.time_s, trial.vi))
        )
        local = simulate(network, replace(fault, angle=90 + math.degrees(cmath.phase(theirs / ours)))).local
        pairs = zip(figures(record.time_s, vi), figures(local.time_s, local.vi), (2, 2, 2, 2, 2, 0, 0, 2), strict=True)
        print(f"{case['name']:17}", *(f"{a:6.{digits}f}{b:5.{digits}f}" for a, b, digits in pairs))


if __name__ == "__main__":
    ratio = cost()
    if sys.argv[1:]:
        compare(Path(sys.argv[1]))
    sys.exit(ratio > MOST_RATIO)
