"""Compares hybrid-secure with distance, case by case, on the line-end study. It prints one table row a network."""

import argparse
from statistics import median

from relayfw.study.sweep import sweep


def compare(network: str, cases: int | None, seed: int | None, jobs: int | None) -> str:
    result = sweep(["hybrid-secure", "distance"], network, "line-end", cases=cases, seed=seed, jobs=jobs)
    pairs = list(zip(result.rows("hybrid-secure"), result.rows("distance"), strict=True))
    external = [pair for pair in pairs if not pair[0].internal]
    zone1 = [(ours, theirs) for ours, theirs in pairs if theirs.internal and theirs.tripped_by == "zone1"]
    both = [pair for pair in zone1 if pair[0].trip]
    far = [ours.trip for ours, _ in pairs if ours.group == "bolted-80-to-95"]
    cells = [
        f"`{network}`",
        f"{len(external):,}",
        " / ".join(str(sum(bool(pair[k].trip) for pair in external)) for k in (0, 1)),
        f"{len(both):,} of {len(zone1):,}",
        " / ".join(f"{median(pair[k].trip_ms for pair in both):.1f}" for k in (0, 1)) if both else "",
        f"{sum(far) / len(far):.0%} of {len(far)}",
    ]
    failures = [ours for ours, _ in external if ours.trip] + [ours for ours, _ in zone1 if not ours.trip]
    lines = [f"    {row.status} ({row.tripped_by}): {row.repeat}" for row in failures[:10]]
    return "\n".join([f"| {' | '.join(cells)} |", *lines])


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("networks", nargs="+")
    for option in ("--cases", "--seed", "--jobs"):
        parser.add_argument(option, type=int)
    options = parser.parse_args()
    print("| Network | External faults | False trips | Zone 1's trips kept | Median ms | Bolted, 80 to 95 % |")
    print("|---" * 6 + "|")
    for name in options.networks:
        print(compare(name, options.cases, options.seed, options.jobs), flush=True)
