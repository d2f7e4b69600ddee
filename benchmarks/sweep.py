"""How long a sweep takes, and the most memory that any of its processes holds.

    python benchmarks/sweep.py [CASES...]

By default 10,000 and 100,000 cases of `hybrid` on `dorsey-500kv`, through the command line, on 2 processes.
"""

import json
import os
import subprocess
import sys
import tempfile
import time

JOBS = 2


def measure(cases):
    """Seconds on the clock and of CPU, and peak bytes. The system's figures take in the command's workers."""
    command = [sys.executable, "-m", "relayfw", "sweep", "hybrid", "--network", "dorsey-500kv", "--json"]
    with tempfile.TemporaryDirectory() as out:
        command += ["--cases", str(cases), "--jobs", str(JOBS), "--out", out]
        start = time.perf_counter()
        process = subprocess.Popen(command, stdout=subprocess.PIPE)
        printed = json.load(process.stdout)
        _, _, usage = os.wait4(process.pid, 0)
        clock_s = time.perf_counter() - start
    if "error" in printed:
        sys.exit(printed["error"])
    figures = printed["schemes"]["hybrid"]
    if figures["internal"]["cases"] + figures["external"]["cases"] != cases:
        sys.exit(f"{figures['failed']} cases failed")
    return clock_s, usage.ru_utime + usage.ru_stime, usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)


def main():
    counts = [int(each) for each in sys.argv[1:]] or [10_000, 100_000]
    # The first run may have to compile the scheme.
    measure(2)
    print(
        f"{'cases':>9} {'clock s':>9} {'CPU s':>9} {'CPU ms/case':>12} {'peak MB':>9}   CPU and memory over the first"
    )
    first = None
    for cases in counts:
        clock_s, cpu_s, peak = measure(cases)
        first = first or (cpu_s, peak)
        print(
            f"{cases:9,} {clock_s:9.1f} {cpu_s:9.1f} {1e3 * cpu_s / cases:12.2f} {peak / 1e6:9.0f}   "
            f"{cpu_s / first[0]:.1f}, {peak / first[1]:.2f}",
            flush=True,
        )


if __name__ == "__main__":
    main()
