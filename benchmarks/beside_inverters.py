"""The `inverters` study with a plant at one end and at both, and `pott` in the same study with machines.

python benchmarks/beside_inverters.py [SCHEME...] [--cases N] [--seed S] [--jobs N] [--verbose]
"""

import argparse
from collections.abc import Iterator
from dataclasses import replace

from relayfw import Network, Row, load_network, load_study, sweep
from relayfw.grid.elements.inverter import Inverter
from relayfw.grid.network import Named, Source
from relayfw.study.study_file import Study

SCHEMES = ["line-relay", "time-domain", "pott", "dcb", "distance"]
MACHINE_PU = 0.005 + 0.2j


def with_machines(network: Network) -> Network:
    """A machine of each plant's rating, behind the same transformer, at the angle that gives about its output."""
    machines = {}
    for name, plant in network.of(Inverter).items():
        ohm = MACHINE_PU * network.bus_kv[plant.bus] ** 2 / plant.mva
        machines[name] = Source(plant.bus, ohm, ohm, 1.02, network.bus_shift_deg[plant.bus] + 20 * plant.power_pu)
    return replace(network.without_plants(), sources=Named({**network.sources, **machines}))


def for_machines(study: Study, network: Network) -> Study:
    """The machines are not varied, and the grid's strength only where it was with the plants."""
    fixed = ["plant_mva", "plant_power_pu", "plant_control", "plant_k2", *([] if network.sources else ["remote_sir"])]
    return replace(study, groups={name: x.model_copy(update=dict.fromkeys(fixed)) for name, x in study.groups.items()})


def share(rows: list[Row]) -> str:
    tripped = sum(row.status == "tripped" for row in rows)
    return f"{tripped:,} of {len(rows):,} ({100 * tripped / max(len(rows), 1):.2f} %)"


def cells(rows: list[Row], verbose: bool) -> Iterator[str]:
    internal = [row for row in rows if row.status in ("tripped", "missed")]
    low = [row for row in internal if row.rf is not None and row.rf <= 25]
    false_trips = [row for row in rows if row.status == "false_trip"]
    for row in false_trips if verbose else ():
        print(f"by {row.tripped_by} at {row.trip_ms:.1f} ms: {row.repeat}")
    yield f"{len(false_trips)} of {len(false_trips) + sum(row.status == 'restrained' for row in rows):,}"
    yield share(low)
    yield f"{sum(bool(row.wrong_phase) for row in low):,}"
    yield share([row for row in low if row.rf == 0 and row.position is not None and row.position <= 0.7])
    yield f"{sum(row.status == 'failed' for row in rows):,}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("schemes", nargs="*", default=SCHEMES)
    parser.add_argument("--cases", type=int, default=10_000)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--jobs", type=int)
    parser.add_argument("--verbose", action="store_true", help="print each false trip")
    options = parser.parse_args()
    study = load_study("inverters")
    print("| Network | Scheme | False trips | Tripped, up to 25 Ω | Wrong phases | Bolted, up to 0.7 | Failed to run |")
    print("|---|---|--:|--:|--:|--:|--:|")
    for name in ("plant-230kv", "island-230kv"):
        runs = [(name, load_network(name), study, options.schemes)]
        runs += [(f"{name}, with machines", with_machines(runs[0][1]), for_machines(study, runs[0][1]), ["pott"])]
        for title, network, chosen, schemes in runs:
            result = sweep(schemes, network, chosen, cases=options.cases, seed=options.seed, jobs=options.jobs)
            for scheme in schemes:
                figures = " | ".join(cells(list(result.rows(scheme)), options.verbose))
                print(f"| {title} | `{scheme}` | {figures} |", flush=True)


if __name__ == "__main__":
    main()
