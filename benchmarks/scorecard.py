"""The README's table: every shipped scheme on its own network, over the default study."""

import argparse

import relayfw


def dsk_load(name):
    try:
        return f"{relayfw.Relay(name, target='dsk').budget.load:.0%}".replace("%", " %")
    except relayfw.BudgetError:
        return "does not fit"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("schemes", nargs="*", default=relayfw.installed()["schemes"])
    parser.add_argument("--cases", type=int, default=2000)
    options = parser.parse_args()
    print("| Scheme | Network | Dependability | Security | False trips | Median trip | DSK load |")
    print("|---|---|--:|--:|--:|--:|--:|")
    for name in options.schemes:
        result = relayfw.sweep(name, cases=options.cases, seed=1).as_json()
        figures = result["schemes"][name]
        internal, external = figures["internal"], figures["external"]
        assert not figures["failed"]
        print(
            f"| `{name}` | {result['network']} | {100 * internal['tripped'] / internal['cases']:.1f} % "
            f"| {100 - 100 * external['tripped'] / external['cases']:.1f} % | {external['tripped']} "
            f"| {internal['median_ms']:.1f} ms | {dsk_load(name)} |",
            flush=True,
        )


if __name__ == "__main__":
    main()
