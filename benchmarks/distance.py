"""The tables of docs/distance.md.

python benchmarks/distance.py studies|zone1|asymmetry
python benchmarks/distance.py records FOLDER    # a cases.csv of two-ended records, with networks/ beside it
"""

import csv
import itertools
import statistics
import sys
from functools import cache
from pathlib import Path

from relayfw import Decision, Fault, Relay, load_network, simulate
from relayfw.extension.shipped_files import shipped
from relayfw.grid.vary import sir_of, with_load_angle, with_sir
from relayfw.study.sweep import sweep

SCHEMES = ("distance", "pott", "dcb", "line-differential")
STUDY_CASES = {"security": 400, "default": 400}
CVTS = [{"transducers.vt.kind": "cvt", "transducers.vt.damping": damping} for damping in ("passive", "active")]
SHAPES = list(itertools.product(("AG", "BC", "CAG", "ABC"), (0, 45, 90, 135)))


def row(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def studies() -> None:
    """For each scheme: false trips / external cases, trips / internal faults, and the median trip in ms."""
    for study, cases in STUDY_CASES.items():
        row(study, *SCHEMES)
        for seed, network in enumerate(shipped("network"), start=11):
            result = sweep(SCHEMES, network, study, cases=cases, seed=seed, jobs=1)
            counts = [(each["external"], each["internal"]) for each in result.as_json()["schemes"].values()]
            cells = [
                f"{e['tripped']}/{e['cases']}, {i['tripped']}/{i['cases']}, {i['median_ms']:.1f}" for e, i in counts
            ]
            row(network, *cells)
            for each in result:
                if each.status in ("false_trip", "failed"):
                    print(each.status, each.group, each.tripped_by, each.trip_ms, each.repeat, file=sys.stderr)


def zone1() -> None:
    """The trip in cycles at 70 % of reach and an SIR of 1, with a passive and an active CVT."""
    row("Network", "Median", "Slowest", "Tripped")
    for name in shipped("network"):
        if sir_of(network := load_network(name), "local") is None:
            continue
        network = with_sir(network, local=1)
        relays = [Relay("distance", network, settings=cvt) for cvt in CVTS]
        cases = (simulate(network, Fault(kind, at=0.56, angle=angle)) for kind, angle in SHAPES)
        times_ms = [relay.run(case).trip_ms for case in cases for relay in relays]
        cycles = [ms * network.frequency_hz / 1000 for ms in times_ms if ms is not None]
        speed = (f"{statistics.median(cycles):.2f}", f"{max(cycles):.2f}") if cycles else ("–", "–")
        row(name, *speed, f"{len(cycles)}/{len(times_ms)}")


def asymmetry() -> None:
    """False trips in 17 external cases, then trips in 16 internal ones, over a channel of 5 ms and a load of 30°."""
    network, asymmetries_ms = with_load_angle(load_network("parallel-230kv"), 30), (0, 2, 4, 6, 10)
    faults = [Fault(kind, rf=rf) for kind in ("AG", "BC", "CAG", "ABC") for rf in (0, 20)]
    outside = [simulate(network, Fault(each.type, bus, rf=each.rf)) for each in faults for bus in ("bus1", "bus2")]
    outside.append(simulate(network, None))
    inside = [simulate(network, Fault(each.type, at=at, rf=each.rf)) for each in faults for at in (0.1, 0.9)]
    row("Asymmetry, ms", *asymmetries_ms)
    for scheme in ("line-differential", "pott", "dcb", "directional", "time-domain"):
        cells, even = [], Relay(scheme, network, settings={"channel_ms": 5})
        channels = [name for name, node in even.plan.graph.nodes.items() if node.kind == "pilot_channel"]
        for asymmetry_ms in asymmetries_ms:
            skew = {f"{name}.asymmetry_ms": asymmetry_ms for name in channels}
            relay = Relay(even.scheme, network, settings=skew)
            false, tripped = (
                sum(ends((run.trip, bool(run.remote and run.remote.trip))) for run in map(relay.run, cases))
                for ends, cases in ((any, outside), (all, inside))
            )
            cells.append(f"{false}, {tripped}")
        row(f"`{scheme}`", *cells)


def records(folder: Path) -> None:
    """When each end tripped, in ms from the local trigger."""

    def shown(decision: Decision) -> str:
        return f"{decision.trip_ms:.0f} {decision.phases}" if decision.trip else "–"

    relay_for = cache(Relay)
    row("Event", "Internal", *SCHEMES)
    for case in csv.DictReader((folder / "cases.csv").read_text().splitlines()):
        if case["name"].startswith("wave"):
            continue
        cells = []
        for scheme in SCHEMES:
            relay = relay_for(scheme, folder / f"networks/{case['network']}.toml")
            result = relay.replay(folder / case["local"], folder / case["remote"], channels=case["channels"])
            remote = result.remote or relay.replay(folder / case["remote"], channels=case["channels"]).local
            cells.append(f"{shown(result.local)} / {shown(remote)}")
        row(case["name"], case["phases"] or "no", *cells)


if __name__ == "__main__":
    match sys.argv[1:]:
        case ["records", path]:
            records(Path(path))
        case ["studies" | "zone1" | "asymmetry" as table]:
            {"studies": studies, "zone1": zone1, "asymmetry": asymmetry}[table]()
        case _:
            sys.exit(__doc__)
