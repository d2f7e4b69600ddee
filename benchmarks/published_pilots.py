"""Figures for the validation page that no one command gives.

python benchmarks/published_pilots.py zone2         algorithm 2's table, beside the published one
python benchmarks/published_pilots.py threshold     the directional relay's setting rule
"""

import argparse
import itertools

from relayfw import Fault, Relay, simulate
from relayfw.grid.fault import FAULT_TYPES

# Fault, km, angle, and the published trip and transfer trip's arrival in ms.
ALGORITHM_2 = [
    ("AG", 325, 35, "8.4", 22.5),
    ("BG", 500, 270, "14.7", 18.3),
    ("BG", 445, 240, "13.6", 19.4),
    ("CAG", 525, 90, "12.2", 17.9),
    ("ABCG", 500, 90, "10.6", 20.4),
    ("CG", 420, -3, "16.5 (zone 1)", 23.2),
    ("AG", 470, 174, "delayed zone 2", 22.0),
]


def zone2() -> None:
    accelerated, transfer = Relay("hybrid-zone2"), Relay("transfer-trip")
    length_km = accelerated.network.protected_line.length_km
    print("| Fault | km | Angle | Published ms | Ours | Published transfer trip ms | Ours |\n" + "|---" * 7 + "|")
    for kind, km, angle, trip_ms, arrival_ms in ALGORITHM_2:
        waveforms = simulate(accelerated.network, Fault(kind, at=km / length_km, angle=angle), duration_ms=560)
        ours, theirs = accelerated.run(waveforms), transfer.run(waveforms)
        trip = f"{ours.trip_ms:.1f} ({ours.tripped_by})" if ours.trip else "none"
        received_ms = theirs.time_ms()[theirs.signal("channel.received")]
        arrival = f"{received_ms[0]:.1f}" if len(received_ms) else "none"
        print(f"| {kind} | {km} | {angle} | {trip_ms} | {trip} | {arrival_ms} | {arrival} |")


def threshold() -> None:
    relay = Relay("directional")
    for rf in (100, 200):
        peaks = {}
        for kind, at, angle in itertools.product(FAULT_TYPES, (0.01, 0.99), (0, 45, 90, 135, 160)):
            result = relay.simulate(fault := Fault(kind, at=at, rf=rf, angle=angle), duration_ms=10)
            peaks[fault] = min(-result.signal("power", end).min() for end in ("local", "remote"))
        weakest = min(peaks, key=peaks.__getitem__)
        print(f"weakest negative peak of p in 10 ms: {peaks[weakest] / 1e6:.3f} kV·kA, for {weakest}")


if __name__ == "__main__":
    figures = {each.__name__: each for each in (zone2, threshold)}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("figure", choices=figures)
    figures[parser.parse_args().figure]()
