"""The time-domain scheme and the wave locator on recorded events, beside the real relays and the utilities' figures.

python benchmarks/recorded_events.py FOLDER, where FOLDER holds cases.csv, its records and networks/.
"""

import argparse
import csv
from dataclasses import replace
from functools import cache
from pathlib import Path
from statistics import median

from relayfw import Decision, Relay, Result


@cache
def relay(scheme: str, network: Path, channel_ms: float) -> Relay:
    return Relay(scheme, network, settings={"channel_ms": channel_ms})


def replay(scheme: str, folder: Path, row: dict[str, str], channel_ms: float) -> tuple[Relay, Result]:
    chosen = relay(scheme, folder / "networks" / f"{row['network']}.toml", channel_ms)
    return chosen, chosen.replay(folder / row["local"], folder / row["remote"], channels=row["channels"])


def shown(decision: Decision | None) -> str:
    return f"{decision.trip_ms:.2f} {decision.phases}" if decision and decision.trip else "none"


def print_row(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|")


def trip_times(folder: Path, rows: list[dict[str, str]], channel_ms: float) -> None:
    print(f"\ntime-domain with a channel of {channel_ms:g} ms; times in ms from the local trigger")
    print_row("Event", "Phases", "Local", "Remote", "Real local", "Real remote", "Local alone", "Remote alone")
    ours: list[float] = []
    theirs: list[float] = []
    for row in rows:
        chosen, result = replay("time-domain", folder, row, channel_ms)
        both, ends = result.waveforms, (result.local, result.remote)
        alone = [chosen.run(replace(both, local=end, remote=None)).local for end in (both.local, both.remote) if end]
        real = [row["relay_local_ms"], row["relay_remote_ms"]]
        cells = [*map(shown, ends), *(each or "none" for each in real), *map(shown, alone)]
        print_row(row["name"], row["phases"] or "-", *cells)
        ours += [end.trip_ms for end in ends if end and end.trip_ms is not None]
        theirs += [float(each) for each in real if each]
    if ours and theirs:
        print(f"median of the trips: {median(ours):.2f} ms, and the real relays' {median(theirs):.2f} ms")


def locations(folder: Path, rows: list[dict[str, str]]) -> None:
    print("\nwave-locator")
    print_row("Event", "Trip", "Distance km", "Utility km", "Error km")
    for row in rows:
        _, result = replay("wave-locator", folder, row, 0.1)
        found, truth = result.distance_km, row["distance_km"]
        error = f"{found - float(truth):+.2f}" if found is not None and truth else "-"
        print_row(row["name"], result.trip, "-" if found is None else f"{found:.2f}", truth or "-", error)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    folder = parser.parse_args().folder
    with (folder / "cases.csv").open(encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    waves = [row for row in rows if row["name"].startswith("wave-")]
    played_back = [row for row in rows if row["local"].startswith("t400l/")]
    trip_times(folder, played_back, 0.1)
    trip_times(folder, [row for row in rows if row not in waves + played_back], 1.0)
    locations(folder, waves)


if __name__ == "__main__":
    main()
