"""How far the tms32010 target is from sim, and what it costs: python benchmarks/fixed_point.py [--cases N]."""

import argparse
import time
from collections import Counter
from collections.abc import Iterator

import numpy as np

import relayfw
from relayfw.grid.fault import FAULT_TYPES

REACH, REACH_BAND = 0.8, 0.05
MOST_RESISTANCE_OHM = 20.0
OTHER_NETWORKS = ("composite-33kv", "dorsey-500kv", "moose-400kv", "parallel-230kv")


def faults(network: relayfw.Network, count: int) -> Iterator[relayfw.Fault]:
    """Two in three are on the protected line, and none of those is near the reach point."""
    random = np.random.default_rng(1)
    others = [name for name in network.lines if name != network.protected] + [f"bus.{x}" for x in network.buses]
    for number in range(count):
        on = network.protected if number % 3 else str(random.choice(others))
        at = random.uniform(0, 1 - 2 * REACH_BAND)
        at += 2 * REACH_BAND * (at > REACH - REACH_BAND)
        kind = str(random.choice(FAULT_TYPES))
        yield relayfw.Fault(kind, on, at, random.uniform(0, MOST_RESISTANCE_OHM), random.uniform(0, 360))


def compare(scheme: str, network: str | None, count: int) -> str:
    fixed, exact = (relayfw.Relay(scheme, network, target) for target in ("tms32010", "sim"))
    for relay in (fixed, exact):
        relay.simulate()
    tally: Counter[str] = Counter()
    seconds = np.zeros(2)
    errors_km = []
    for fault in faults(fixed.network, count):
        waveforms = relayfw.simulate(fixed.network, fault)
        times_s, results = [time.process_time()], []
        for relay in (fixed, exact):
            results.append(relay.run(waveforms))
            times_s.append(time.process_time())
        seconds += np.diff(times_s)
        ours, theirs = results
        saturated = [each for each in ours.warnings if "saturated" in each]
        tally.update(
            same=ours.trip == theirs.trip,
            same_sample=ours.trip_ms == theirs.trip_ms,
            extra=ours.trip and not theirs.trip,
            outside=ours.trip and not fault.is_internal(fixed.network),
            outside_in_sim=theirs.trip and not fault.is_internal(fixed.network),
            ratio=any("ratio" in each for each in saturated),
            other=any("ratio" not in each for each in saturated),
        )
        if ours.trip_ms == theirs.trip_ms and ours.distance_km is not None and theirs.distance_km is not None:
            errors_km.append(abs(ours.distance_km - theirs.distance_km))
    cells = [
        f"`{scheme}`",
        fixed.network.name,
        *(tally[key] for key in ("same", "same_sample", "extra")),
        f"{tally['outside']:d} ({tally['outside_in_sim']:d})",
        f"{np.percentile(errors_km, 99):.2f}",
        f"{tally['ratio']:d}, {tally['other']:d}",
        f"{seconds[0] / seconds[1]:.1f}",
    ]
    return "| " + " | ".join(map(str, cells)) + " |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cases", type=int, default=1000)
    count = parser.parse_args().cases
    schemes = ("modal", "modal-1440", "modal-sachdev-kolla")
    print("| Scheme | Cycles | Available | Data words | Program words |\n|---|--:|--:|--:|--:|")
    for scheme in schemes:
        budget = relayfw.Relay(scheme, target="tms32010").budget
        assert budget is not None and budget.program_bytes is not None
        sizes = f"{budget.ram_bytes // 2} | {budget.program_bytes // 2}"
        print(f"| `{scheme}` | {budget.cycles_worst} | {budget.cycles_available} | {sizes} |")
    print(
        "\n| Scheme | Network | Same decision | Same sample | Extra trips | External trips (sim) | Distance, km "
        "| Saturated: ratio, other | Time over sim |\n|---|---|--:|--:|--:|--:|--:|--:|--:|"
    )
    for scheme, network in [*((each, None) for each in schemes), *(("modal", each) for each in OTHER_NETWORKS)]:
        print(compare(scheme, network, count), flush=True)


if __name__ == "__main__":
    main()
