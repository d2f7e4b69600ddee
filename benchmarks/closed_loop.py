"""How long three seconds of reclosing take, and whether memory grows with the number of breaker operations.

    python benchmarks/closed_loop.py

Both ends run `pott` with a recloser that never locks out, on a permanent fault. A time is the least of five runs.
"""

import sys
import time
import tracemalloc

from relayfw import Fault, Relay

DURATION_MS, BREAKER_MS = 3000, 40
MOST_S, MOST_GROWTH = 0.5, 1.05
RECLOSING = """
[scheme]
extends = "pott"
[settings]
shot_ms = 500
[output]
close = "timer(not terminal.closed, pickup_ms = shot_ms)"
"""


def measure(relay, breaker_ms):
    """Operations, CPU seconds and peak bytes."""

    def run():
        return relay.simulate(Fault("AG", at=0.3), duration_ms=DURATION_MS, breaker_ms=breaker_ms)

    operations, times_s = len(run().breakers), []
    for _ in range(5):
        start = time.process_time()
        run()
        times_s.append(time.process_time() - start)
    tracemalloc.start()
    run()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return operations, min(times_s), peak


def main():
    rows = {"open loop": measure(Relay(RECLOSING), None)}
    for dead_ms in (5000, 1000, 500, 250):
        rows[f"dead time {dead_ms} ms"] = measure(Relay(RECLOSING, settings={"shot_ms": dead_ms}), BREAKER_MS)
    print(f"{'':20} {'operations':>10} {'CPU s':>7} {'over open':>10} {'peak MB':>8}")
    for name, (operations, cpu_s, peak) in rows.items():
        print(f"{name:20} {operations:10} {cpu_s:7.3f} {cpu_s / rows['open loop'][1]:10.2f} {peak / 1e6:8.1f}")
    _, (_, _, least), *reclosing = rows.values()
    if any(cpu_s > MOST_S or peak > MOST_GROWTH * least for _, cpu_s, peak in reclosing):
        sys.exit(f"a run took more than {MOST_S} s, or memory grew by more than {MOST_GROWTH - 1:.0%}")


if __name__ == "__main__":
    main()
