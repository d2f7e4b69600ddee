"""The published figures of the modal, ABCD and differential-equation relays that no single command gives.

python benchmarks/published_distance.py
"""

from pathlib import Path

import numpy as np

from relayfw import Fault, Relay, Result
from relayfw.grid.fault import FAULT_TYPES

ANGLES = (0, 45, 90, 135)
SINGLE_END = Path(__file__).resolve().parent.parent / "examples" / "single-end-33kv.toml"


def every_type(relay: Relay, at: float) -> list[list[Result]]:
    return [[relay.simulate(Fault(kind, at=at, angle=angle)) for angle in ANGLES] for kind in FAULT_TYPES[:10]]


def estimates(results: list[Result]) -> np.ndarray:
    return np.concatenate([each.signal("estimate.per_unit")[each.signal("start.started")] for each in results])


def trips(results: list[Result]) -> str:
    times = [each.trip_ms for each in results if each.trip]
    spread = f", median {np.median(times):.1f} ms ({min(times):.1f} to {max(times):.1f})" if times else ""
    return f"{len(times)} of {len(results)} trip{spread}"


def flat(by_type: list[list[Result]]) -> list[Result]:
    return [each for results in by_type for each in results]


def main() -> None:
    for scheme in ("modal", "modal-1440"):
        relay = Relay(scheme)
        for at in (0.25, 0.5, 0.75, 0.9, 1.0):
            by_type = every_type(relay, at)
            medians = [np.median(estimates(results)) for results in by_type]
            print(
                f"{scheme} at {at}: median estimate {np.median(estimates(flat(by_type))):.3f}, "
                f"by type {min(medians):.3f} to {max(medians):.3f}; {trips(flat(by_type))}"
            )
    behind = Relay("modal", protect="Q1W:wol").simulate(Fault("AG", on="C1W", at=1 - 17.4 / 158.5))
    print(f"modal, 17.4 km behind: median estimate {np.median(estimates([behind])):.3f}; {trips([behind])}")
    for scheme, network in (("abcd", SINGLE_END), ("abcd-infeed", None)):
        relay = Relay(scheme, network)
        print(f"{scheme} at 0.1 and 0.75: {trips(flat(every_type(relay, 0.1) + every_type(relay, 0.75)))}")
    relay = Relay("differential-equation", settings={"reach": 1.2})
    for km in (25, 50, 75, 100):
        found = [each.distance_km for each in flat(every_type(relay, km / 100))]
        print(f"differential-equation at {km} km: median {np.median(found):.1f}, {min(found):.1f} to {max(found):.1f}")


if __name__ == "__main__":
    main()
