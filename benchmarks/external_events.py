"""False trips on seeded random networks that have every kind of element, with CVTs and saturating CTs.

    python benchmarks/external_events.py [SCHEME...] [--seed S] [--networks N] [--cases N] [--out DIR] [--set N=V]...

Each network gets `--cases` of the studies `security` and `equipment` together. The internal faults of `security`
are counted too, so that a scheme cannot look secure by never tripping. A network has one kind of CVT and one remanence.
DIR keeps each network's file and its counts, and the same command carries on from there, so empty it after a change.
Each false trip is printed with the line that repeats it.
"""

import argparse
import json
import sys
from collections import Counter, defaultdict
from dataclasses import replace
from functools import partial
from itertools import count
from multiprocessing import Pool
from pathlib import Path
from typing import Any

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))

from random_grids import as_toml, random_grid
from relayfw import InputError, load_network, load_study, network_overview, simulate, sweep
from relayfw.graph.scheme import parse_assignments


def write_network(path: Path, seed: str) -> list[str]:
    """One that could be in service: it runs within 10 % of its voltage, with no warning. Returns its kinds."""
    for attempt in count():
        tables = random_grid(f"{seed}/{attempt}")
        path.write_text(as_toml(tables))
        try:
            network = load_network(path)
            flow = network_overview(network)
            warnings = [*flow.warnings, *simulate(network, None).warnings]
        except InputError:
            continue
        if not warnings and all(0.9 < bus.voltage_pu < 1.1 for bus in flow.buses.values()):
            break
    return [kind for kind in tables if kind not in ("network", "protect")]


def study_network(options: argparse.Namespace, number: int) -> dict[str, Any]:
    path = options.out / f"grid-{options.seed}-{number}.toml"
    asked = [options.schemes, options.cases, options.set]
    kept = path.with_suffix(".json")
    if kept.exists() and (found := json.loads(kept.read_text()))["asked"] == asked:
        return dict(found)
    kinds = write_network(path, f"{options.seed}/{number}")
    counts: dict[str, Counter[str]] = defaultdict(Counter)
    wrong = []
    transducers = {"vt.damping": ("passive", "active")[number % 2], "ct.remanence": (-0.6, 0, 0.6)[number % 3]}
    settings = {f"transducers.{name}": value for name, value in transducers.items()} | parse_assignments(options.set)
    security, equipment = load_study("security"), load_study("equipment")
    study = replace(security, groups=security.groups | equipment.groups)
    seed = 1000 * options.seed + number
    for row in sweep(options.schemes, path, study, cases=options.cases, seed=seed, settings=settings, jobs=1):
        counts[row.scheme][row.status] += 1
        if row.status in ("false_trip", "missed", "failed"):
            wrong.append([row.status, row.scheme, row.group, row.error or row.tripped_by, row.trip_ms, row.repeat])
    found = {"asked": asked, "kinds": kinds, "counts": counts, "wrong": wrong}
    kept.write_text(json.dumps(found))
    return found


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("schemes", nargs="*", default=["line-relay", "time-domain"])
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--networks", type=int, default=200)
    parser.add_argument("--first", type=int, default=0, help="the first network's number, to share a run out")
    parser.add_argument("--cases", type=int, default=600, help="for each network")
    parser.add_argument("--out", type=Path, default=Path("external-events"))
    parser.add_argument("--set", action="append", default=[])
    parser.add_argument("--jobs", type=int)
    options = parser.parse_args()
    options.out.mkdir(parents=True, exist_ok=True)
    counts: dict[str, Counter[str]] = defaultdict(Counter)
    kinds: Counter[str] = Counter()
    # A process keeps every relay that it has compiled, so each is replaced now and then.
    with Pool(options.jobs, maxtasksperchild=20) as pool:
        for found in pool.imap(partial(study_network, options), range(options.first, options.first + options.networks)):
            kinds.update(found["kinds"])
            for scheme, each in found["counts"].items():
                counts[scheme].update(each)
            for status, _, group, stage, trip_ms, repeat in found["wrong"]:
                if status == "false_trip":
                    print(f"{group}: by {stage} at {trip_ms:.1f} ms: {repeat}", flush=True)
    print("Networks with each kind:", ", ".join(f"{kind} {number}" for kind, number in kinds.most_common()))
    print("| Scheme | False trips | Internal faults tripped | Failed to run |\n|---|--:|--:|--:|")
    for scheme, each in counts.items():
        external, internal = each["false_trip"] + each["restrained"], each["tripped"] + each["missed"]
        cells = f"{each['false_trip']:,} of {external:,} | {each['tripped']:,} of {internal:,} | {each['failed']:,}"
        print(f"| `{scheme}` | {cells} |")


if __name__ == "__main__":
    main()
