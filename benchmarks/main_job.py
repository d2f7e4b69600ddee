"""The main job's wall time and peak memory, with an empty compile cache and then a full one."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

SCHEME = Path(__file__).parent.parent / "schemes" / "hybrid.toml"


def measure(arguments, environment):
    """Seconds, and the megabytes of the largest process, the C compiler included."""
    started = time.perf_counter()
    process = subprocess.Popen([sys.executable, *arguments], env=environment, stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    assert status == 0
    return time.perf_counter() - started, usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)


def main():
    with tempfile.TemporaryDirectory() as cache:
        environment = os.environ | {"RELAYFW_CACHE": cache}
        job = ["-m", "relayfw", "run", str(SCHEME), "--target", "dsk"]
        baseline_s, _ = measure(["-c", "import numpy, networkx, pydantic.main, rich.table, typer"], environment)
        print(f"importing the libraries {baseline_s:5.2f} s")
        for name in ("first run", "second run", "third run"):
            seconds, megabytes = measure(job, environment)
            print(f"{name:23} {seconds:5.2f} s, {seconds / baseline_s:4.1f} times that, {megabytes:4.0f} MB")


if __name__ == "__main__":
    main()
