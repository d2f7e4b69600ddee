"""Zone 1's false trips, missed faults and speed, over seeded faults on shipped networks and on random ones.

    python benchmarks/zone1_security.py [SCHEME...] [--cases N] [--network NAME]... [--set NAME=VALUE]... [--verbose]

A third of the cases are bolted faults up to 0.7 of the line, which must trip. The rest must not: on the line past 0.9,
on any bus or on any other line, with up to 200 Ω. The network "random" is drawn afresh for every 30 cases.
"""

import argparse
import random
import statistics
from collections.abc import Iterator

from random_networks import describe, random_network

from relayfw import Events, Fault, Network, Relay, load_network, simulate
from relayfw.extension.shipped_files import shipped
from relayfw.graph.scheme import parse_assignments
from relayfw.grid.fault import FAULT_TYPES

CASES_A_RANDOM_NETWORK = 30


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
