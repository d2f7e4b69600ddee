"""The secure schemes, unedited, on seeded random networks.

python benchmarks/random_networks.py [SCHEME...] [--networks N] [--cases N] [--study NAME] [--seed S] [--verbose]
"""

import argparse
import cmath
import math
import random
import statistics
from collections import Counter, defaultdict

from relayfw import Fault, Network, sweep
from relayfw.base.line import Section
from relayfw.grid.network import Line, Load, Named, Source
from relayfw.grid.phasor import solve_phasors
from relayfw.grid.quantities import line_data, system_data

SECURE_SCHEMES = ["time-domain", "line-differential", "pott", "dcb", "distance", "hybrid-secure", "modal-secure"]


def random_network(rng: random.Random) -> Network:
    """One that could be in service: a long line on weak sources can resonate to several times its voltage."""
    while True:
        network = _any_network(rng)
        before = solve_phasors(network, Fault()).prefault
        if all(0.8 < abs(end.v[0]) / network.voltage_base_v < 1.2 for end in (before.local, before.remote)):
            return network


def _any_network(rng: random.Random) -> Network:
    """20 to 400 km of overhead line with a line behind each bus, SIR 0.1 to 10, and up to 30° either way.

    Some have a parallel line, some a load in place of the remote source, and some of the short ones a cable section.
    """
    frequency_hz, length_km = rng.choice([50.0, 60.0]), 20 * 20 ** rng.random()
    x_ohm = rng.uniform(0.27, 0.42) * frequency_hz / 50
    z1, z0 = complex(x_ohm / rng.uniform(3, 20), x_ohm), complex(rng.uniform(0.15, 0.4), x_ohm * rng.uniform(2.5, 3.6))
    y1 = 1j * (math.tau * frequency_hz / 295e3) ** 2 / x_ohm
    dispersive = rng.random() < 0.5

    def line(from_bus: str, to_bus: str, share: float) -> Line:
        return Line(from_bus, to_bus, (Section(share * length_km, z1, z0, y1, 0.62 * y1, dispersive),))

    def source(bus: str, angle_deg: float) -> Source:
        z = cmath.rect(abs(z1) * length_km * 10 ** rng.uniform(-1, 1), math.radians(rng.uniform(75, 88)))
        return Source(bus, z, z * rng.uniform(0.5, 2), 1.0, angle_deg)

    lines = {"main": line("a", "b", 1), "behind": line("c", "a", 0.3), "beyond": line("b", "d", 0.3)}
    if rng.random() < 0.3:
        lines["parallel"] = line("a", "b", 1)
    sources = {"local": source(rng.choice("ac"), 0), "remote": source(rng.choice("bd"), rng.uniform(-30, 30))}
    loads = {}
    if rng.random() < 0.2:
        loads["town"] = Load(sources.pop("remote").bus, cmath.rect(400 * 10 ** rng.random(), rng.uniform(0.1, 0.6)))
    if length_km < 60 and rng.random() < 0.5:
        cable = Section(rng.uniform(0.1, 0.5) * length_km, 0.03 + 0.15j, 0.15 + 0.1j, 60e-6j, 60e-6j)
        lines["main"] = Line("a", "b", tuple(rng.sample([cable, *lines["main"].sections], 2)))
    return Network("random", frequency_hz, 230.0, "main", "a", Named(lines), Named(sources), Named(loads))


def describe(network: Network) -> str:
    sections = " + ".join(f"{each.length_km:.0f}" for each in network.protected_line.sections)
    sir = abs(system_data(network).local_z1 or math.inf) / abs(line_data(network).z1)
    return f"{sections} km, SIR {sir:.2g}, {len(network.lines)} lines, {len(network.sources)} sources"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("schemes", nargs="*", default=SECURE_SCHEMES)
    parser.add_argument("--networks", type=int, default=30)
    parser.add_argument("--cases", type=int, default=100, help="for each network")
    parser.add_argument("--study", default="default")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--verbose", action="store_true", help="print each false trip and each failed case")
    options = parser.parse_args()
    rng = random.Random(options.seed)
    rows = defaultdict(list)
    for number in range(options.networks):
        network = random_network(rng)
        for row in sweep(options.schemes, network, options.study, cases=options.cases, seed=number):
            rows[row.scheme].append(row)
            if options.verbose and row.status in ("false_trip", "failed"):
                print(
                    f"network {number} ({describe(network)}): {row.error or row.tripped_by}: {row.repeat}", flush=True
                )
    print("| Scheme | False trips | Tripped | Median ms | Failed to run |\n|---|--:|--:|--:|--:|")
    for scheme, its_rows in rows.items():
        count = Counter(row.status for row in its_rows)
        median_ms = statistics.median([row.trip_ms for row in its_rows if row.status == "tripped"] or [math.nan])
        print(
            f"| `{scheme}` | {count['false_trip']} of {count['false_trip'] + count['restrained']} "
            f"| {count['tripped']} of {count['tripped'] + count['missed']} | {median_ms:.1f} | {count['failed']} |"
        )


if __name__ == "__main__":
    main()
