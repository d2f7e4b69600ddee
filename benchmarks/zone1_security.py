"""Zone 1's false trips, missed faults and speed, over seeded faults on shipped networks and on random ones.

    python benchmarks/zone1_security.py [SCHEME...] [--cases N] [--network NAME]... [--set NAME=VALUE]... [--verbose]

A third of the cases are bolted faults up to 0.7 of the line, which must trip. The rest must not: on the line past 0.9,
on any bus or on any other line, with up to 200 Ω. The network "random" is drawn afresh for every 30 cases.
"""

import argparse
import cmath
import math
import random
import statistics
from collections.abc import Iterator

from relayfw import Events, Fault, Network, Relay, load_network, simulate
from relayfw.graph.scheme import parse_assignments
from relayfw.grid.fault import FAULT_TYPES
from relayfw.grid.network import Line, Load, Named, Section, Source
from relayfw.grid.quantities import line_data, system_data
from relayfw.library import shipped

CASES_A_RANDOM_NETWORK = 30


def random_network(rng: random.Random) -> Network:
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


def faults(network: Network, rng: random.Random, count: int) -> Iterator[tuple[Fault, bool]]:
    """Each fault, and whether it must trip. The ends of each range are drawn often, since they are the hardest."""

    def between(low: float, high: float) -> float:
        return min(max(rng.uniform(1.15 * low - 0.15 * high, 1.15 * high - 0.15 * low), low), high)

    def own(fraction: float) -> float:
        return 1 - fraction if network.reversed else fraction

    others = [name for name in network.lines if name != network.protected]
    for case in range(count):
        kind, angle = rng.choice(FAULT_TYPES), rng.uniform(0, 360)
        rf = 0.0 if rng.random() < 0.3 else 0.5 * 400 ** rng.random()
        if case % 3 == 0:
            yield Fault(kind, None, own(between(0, 0.7)), 0.0, angle), True
        elif case % 3 == 1:
            yield Fault(kind, None, own(between(0.9, 1)), rf, angle), False
        elif others and rng.random() < 0.6:
            yield Fault(kind, rng.choice(others), between(0, 1), rf, angle), False
        else:
            bus = rng.choice([network.local_bus, network.remote_bus, rng.choice(network.buses)])
            yield Fault(kind, f"bus.{bus}", 0.0, rf, angle), False


def describe(network: Network) -> str:
    sections = " + ".join(f"{each.length_km:.0f}" for each in network.protected_line.sections)
    sir = abs(system_data(network).local_z1 or math.inf) / abs(line_data(network).z1)
    return f"{sections} km, SIR {sir:.2g}, {len(network.lines)} lines, {len(network.sources)} sources"


def study(scheme: str, name: str, options: argparse.Namespace) -> str:
    rng, settings = random.Random(options.seed), parse_assignments(options.set)
    if name == "random":
        batches = [
            (random_network(rng), CASES_A_RANDOM_NETWORK) for _ in range(options.cases // CASES_A_RANDOM_NETWORK)
        ]
    else:
        network_name, _, protect = name.partition("/")
        network = load_network(network_name)
        batches = [(network.protecting(protect) if protect else network, options.cases)]
    events = Events(frequency_offset_hz=options.offset_hz)
    times_ms, internal, external, false_trips = [], 0, 0, 0
    for network, count in batches:
        relay = Relay(scheme, network, settings=settings)
        for fault, must_trip in faults(network, rng, count):
            result = relay.run(simulate(network, fault, events=events, rate_hz=relay.plan.graph.adc_rate_hz))
            internal, external = internal + must_trip, external + (not must_trip)
            false_trips += result.trip and not must_trip
            times_ms += [result.trip_ms] if result.trip and must_trip else []
            if options.verbose and result.trip != must_trip:
                print(f"{describe(network)}: {fault}: {result.trip_ms} ms")
    speed = f"{statistics.median(times_ms):.1f} | {max(times_ms):.1f}" if times_ms else "– | –"
    return f"| {scheme} | {name} | {false_trips} of {external} | {internal - len(times_ms)} of {internal} | {speed} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("schemes", nargs="*", default=["modal", "modal-secure"])
    parser.add_argument("--cases", type=int, default=3000, help="for each scheme and network")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--network", action="append", help='NAME, NAME/LINE:BUS or "random"; by default all')
    parser.add_argument("--set", action="append", default=[])
    parser.add_argument("--offset-hz", type=float, default=0.0, help="run the system off its nominal frequency")
    parser.add_argument("--verbose", action="store_true", help="print each wrong decision")
    options = parser.parse_args()
    print("| Scheme | Network | False trips | Missed | Median ms | Slowest ms |\n|---|---|---|---|---|---|")
    for name in options.network or [*shipped("network"), "random"]:
        for scheme in options.schemes:
            print(study(scheme, name, options), flush=True)


if __name__ == "__main__":
    main()
