"""The README's table: every shipped scheme on its own network, over the default study."""

import argparse
import csv
from pathlib import Path

import relayfw


def dsk_load(name):
    try:
        return f"{relayfw.Relay(name, target='dsk').budget.load:.0%}".replace("%", " %")
    except relayfw.BudgetError:
        return "does not fit"


def false_trips_on_records(name, folder):
    """Either end's, over the events in the folder's cases.csv that are no fault on the line."""
    with (folder / "cases.csv").open(encoding="utf-8") as file:
        rows = [row for row in csv.DictReader(file) if row["internal"] == "0"]
    tripped = 0
    for row in rows:
        try:
            relay = relayfw.Relay(name, folder / "networks" / f"{row['network']}.toml")
        except relayfw.InputError:
            return "needs sources"
        result = relay.replay(folder / row["local"], folder / row["remote"], channels=row["channels"])
        tripped += any(end and end.trip for end in (result.local, result.remote))
    return f"{tripped} of {len(rows)}"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("schemes", nargs="*", default=relayfw.installed()["schemes"])
    parser.add_argument("--cases", type=int, default=2000)
    parser.add_argument("--records", type=Path, metavar="FOLDER", help="holds cases.csv, its records and networks/")
    options = parser.parse_args()
    print("| Scheme | Network | Dependability | Security | False trips | On records | Median trip | DSK load |")
    print("|---|---|--:|--:|--:|--:|--:|--:|")
    for name in options.schemes:
        result = relayfw.sweep(name, cases=options.cases, seed=1).as_json()
        figures = result["schemes"][name]
        internal, external = figures["internal"], figures["external"]
        assert not figures["failed"]
        print(
            f"| `{name}` | {result['network']} | {100 * internal['tripped'] / internal['cases']:.1f} % "
            f"| {100 - 100 * external['tripped'] / external['cases']:.1f} % | {external['tripped']} "
            f"| {false_trips_on_records(name, options.records) if options.records else '-'} "
            f"| {internal['median_ms']:.1f} ms | {dsk_load(name)} |",
            flush=True,
        )


if __name__ == "__main__":
    main()
