"""Figures for the validation page that no one command gives.

python benchmarks/published_pilots.py hybrid        algorithm 1's table, beside the published one
python benchmarks/published_pilots.py zone2         algorithm 2's table, beside the published one
python benchmarks/published_pilots.py threshold     the directional relay's setting rule
"""

import argparse
import itertools

from relayfw import Fault, Relay, simulate
from relayfw.grid.fault import FAULT_TYPES

# Fault, km, angle, and the published wave trip in ms, wave distance in km and zone 1 time in ms.
ALGORITHM_1 = [
    ("AG", 325, 90, 5.4, 325.4, 14.5),
    ("BG", 270, 60, 5.2, 277.2, 10.3),
    ("CG", 245, 45, 5.1, 239.2, 9.3),
    ("ABG", 425, 90, 5.8, 421, 13.5),
    ("CA", 490, 90, 5.96, 488, "none"),
    ("ABCG", 325, 90, 5.4, 325.4, 11.7),
    ("CAG", 95, 90, 4.7, 95.7, 7.2),
    ("CG", 195, 4, "no front", "", 10.9),
    ("AG", 220, 154, "weak peak", "", 11.9),
    ("BG", 25, 270, "too close", "", 5.3),
    ("ABCG", 525, 90, "out of reach", 526.3, "none"),
]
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


def hybrid() -> None:
    relay = Relay("hybrid")
    print("| Fault | km | Angle | Published wave ms | Ours | Published km | Ours | Published zone 1 ms | Ours |")
    print("|---" * 9 + "|")
    for kind, km, angle, wave_ms, wave_km, zone1_ms in ALGORITHM_1:
        result = relay.simulate(Fault(kind, at=km / relay.network.protected_line.length_km, angle=angle))
        wave, zone1 = (result.time_ms()[result.signal(name)] for name in ("wave", "impedance"))
        ours = [f"{each[0]:.1f}" if len(each) else "none" for each in (wave, zone1)]
        echo_km = f"{result.signal('echo.distance_km')[-1]:.0f}" if result.signal("analyser.usable").any() else "vetoed"
        print(f"| {kind} | {km} | {angle} | {wave_ms} | {ours[0]} | {wave_km} | {echo_km} | {zone1_ms} | {ours[1]} |")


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
    figures = {each.__name__: each for each in (hybrid, zone2, threshold)}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("figure", choices=figures)
    figures[parser.parse_args().figure]()
