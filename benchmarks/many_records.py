"""How long `replay` takes over a folder of records, and how its memory grows with their number.

python benchmarks/many_records.py [SCHEME...]
"""

import os
import subprocess
import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path

from relayfw import Fault, load_network, record_fault, write_comtrade

NETWORK = "parallel-230kv"
MINUTE_NS = 60 * 10**9


def main() -> None:
    ends = record_fault(load_network(NETWORK), Fault(), rate_hz=10_000, duration_ms=440)
    with tempfile.TemporaryDirectory() as folder:
        for count in (50, 500):
            for k in range(count):
                record = replace(ends[k % 2], trigger_ns=(28_000_000 + k // 2) * MINUTE_NS)
                write_comtrade(Path(folder, str(k)), record, "1999-binary")
            command = ["replay", *(sys.argv[1:] or ["line-relay"]), "--records", folder, "--network", NETWORK]
            start = time.perf_counter()
            process = subprocess.Popen([sys.executable, "-m", "relayfw", *command], stdout=subprocess.DEVNULL)
            _, status, usage = os.wait4(process.pid, 0)
            seconds, cpu_s = time.perf_counter() - start, usage.ru_utime + usage.ru_stime
            assert status == 0
            print(f"{count} records: {seconds:.1f} s, {cpu_s:.1f} s of CPU, {usage.ru_maxrss / 1e3:.0f} MB")


if __name__ == "__main__":
    main()
