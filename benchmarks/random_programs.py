"""Seeded random stages, run as plain Python, in the interpreter and as C under the sanitizers.

python benchmarks/random_programs.py [--programs N] [--seed FIRST] [--shrink N] [--old-bug NAME] [--refusals]
"""

import argparse
import gc
import os
import sys
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from contextlib import nullcontext
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))

from random_programs.generator import generate
from random_programs.old_bugs import OLD_BUGS
from random_programs.runner import judge
from random_programs.sanitized import has_sanitizers
from random_programs.shrinker import shrink

BATCH = 250


def judged(seeds: range, old_bug: str | None, most_shrunk: int) -> list:
    # Nearly all that is made here lives as long as the process.
    gc.disable()
    with OLD_BUGS[old_bug]() if old_bug else nullcontext():
        verdicts = judge([generate(seed) for seed in seeds])
        for k in [k for k, each in enumerate(verdicts) if each.failure][:most_shrunk]:
            verdicts[k] = shrink(verdicts[k])
    return verdicts


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--programs", type=int, default=50_000, help="not counting those that are refused")
    parser.add_argument("--seed", type=int, default=0, help="of the first program; the others follow it")
    parser.add_argument("--shrink", type=int, default=3, help="how many failures of each batch to shrink")
    parser.add_argument("--old-bug", choices=OLD_BUGS, help="put a bug back, to see it found")
    parser.add_argument("--refusals", action="store_true", help="list the causes of refusals")
    options = parser.parse_args()
    if not has_sanitizers():
        sys.exit("this needs a C compiler that has the address and undefined-behaviour sanitizers")
    count, refusals, seed = Counter(), Counter(), options.seed
    while (left := options.programs - count["accepted"]) > 0:
        seeds = range(seed, seed := seed + min(BATCH, left))
        # The translator keeps all that it has translated, so each batch has a process of its own.
        with ProcessPoolExecutor(1) as worker:
            verdicts = worker.submit(judged, seeds, options.old_bug, options.shrink).result()
        for verdict in verdicts:
            count.update(["refused" if verdict.refusal else "accepted", *verdict.agreed])
            count.update(f"{run} excused" for run in verdict.excused)
            if verdict.refusal:
                refusals[verdict.refusal] += 1
            if verdict.failure:
                count["failed"] += 1
                print(verdict)
        print(
            f"To seed {seed - 1}: {count['accepted']} accepted, {count['refused']} refused, {count['failed']} failed. "
            f"Equal to the interpreter at every step: {count['float64']} in float64, {count['float32']} in float32, "
            f"{count['plain']} in plain Python. Only up to an overflow or a rounding: {count['float64 excused']}, "
            f"{count['float32 excused']} and {count['plain excused']}. {sum(os.times()[:4]):.0f} s of CPU.",
            flush=True,
        )
    for cause, times in refusals.most_common() if options.refusals else ():
        print(f"{times:6} {cause}")
    return bool(count["failed"])


if __name__ == "__main__":
    sys.exit(main())
