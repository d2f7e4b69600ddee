"""The CPU time of a default case on each shipped network, beside another checkout's.

    python benchmarks/solver_against_release.py OTHER/.venv/bin/python

The two take turns at the same faults, and each fault's least time counts, so that other load moves both alike.
"""

import json
import random
import subprocess
import sys
import time
from pathlib import Path

import relayfw

NETWORKS = sorted(path.stem for path in (Path(__file__).parent.parent / "schemes" / "networks").glob("*.toml"))
TYPES = ("AG", "BG", "CG", "AB", "BC", "CA", "ABG", "BCG", "CAG", "ABC", "ABCG")
FAULTS, ROUNDS = 44, 9


def times_s(name):
    try:
        network, draw = relayfw.load_network(name), random.Random(1)
    except relayfw.InputError:
        return None
    found = []
    for kind in TYPES * (FAULTS // len(TYPES)):
        fault = relayfw.Fault(kind, draw.choice(list(network.lines)), draw.random(), 5.0, draw.uniform(0, 360))
        start = time.thread_time()
        relayfw.simulate(network, fault)
        found.append(time.thread_time() - start)
    return found


def ask(process, name):
    print(name, file=process.stdin, flush=True)
    return json.loads(process.stdout.readline())


def main(other):
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with (
        subprocess.Popen([other, __file__], **pipes) as theirs,
        subprocess.Popen([sys.executable, __file__], **pipes) as ours,
    ):
        means = {}
        for name in NETWORKS:
            rounds = zip(*([ask(theirs, name), ask(ours, name)] for _ in range(ROUNDS)), strict=True)
            means[name] = [each[0] and sum(map(min, zip(*each, strict=True))) / FAULTS * 1e3 for each in rounds]
    for name, (old_ms, new_ms) in means.items():
        beside = f"{new_ms / old_ms:.2f} times the other's {old_ms:.2f} ms" if old_ms else "new"
        print(f"{name:24} {new_ms:.2f} ms, {new_ms / means['moose-400kv'][1]:.2f} times moose-400kv's; {beside}")


if __name__ == "__main__":
    if len(sys.argv) > 1:
        main(sys.argv[1])
    else:
        for line in sys.stdin:
            print(json.dumps(times_s(line.strip())), flush=True)
