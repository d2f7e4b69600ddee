"""The cycles of stages written in numpy, beside the same sums as hand-written loops. Run it with no arguments."""

import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))

from numpy_and_looped import PAIRS, relay_of

if __name__ == "__main__":
    for name, (*stages, wire) in PAIRS.items():
        for target in ("dsk", "cortex-m4"):
            in_numpy, looped = (relay_of(each, wire, target).budget.stages["trial"] for each in stages)
            print(f"{name} on {target}: {in_numpy} cycles in numpy, {looped} as loops, {in_numpy / looped:.2f} times")
