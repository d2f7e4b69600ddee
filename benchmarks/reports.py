"""How the size and the cost of a report grow with the run. Run `python benchmarks/reports.py`.

Times are CPU time. Each report is written twice, and the second is timed, so that imports are left out.
"""

import tempfile
import time
from functools import partial
from pathlib import Path

import numpy as np

from relayfw import Relay, Terminal, Waveforms
from relayfw.study.sweep import sweep


def measure(name, write):
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "report.html")
        write(path)
        start_s = time.process_time()
        write(path)
        print(f"{name:36} {path.stat().st_size / 1e6:5.1f} MB {time.process_time() - start_s:6.2f} s")


def noisy_load(duration_s):
    time_s = np.arange(duration_s * 15360) / 15360
    steady = np.cos(2 * np.pi * (60 * time_s[:, None] - np.arange(6) / 3))
    noise = np.random.default_rng(0).normal(scale=0.002, size=steady.shape)
    return Waveforms(Terminal(time_s, (steady + noise) * np.repeat([408e3, 1e3], 3)), None, 60.0, recorded=True)


def main():
    relay = Relay("hybrid")
    measure("hybrid, its default fault", partial(relay.write_report, result=relay.simulate()))
    for duration_s in (6, 60):
        result = relay.run(noisy_load(duration_s))
        measure(f"hybrid, a record of {duration_s} s", partial(relay.write_report, result=result))
    for cases in (300, 3000):
        measure(f"hybrid, a sweep of {cases:,} cases", sweep("hybrid", cases=cases, jobs=1).write_report)


if __name__ == "__main__":
    main()
