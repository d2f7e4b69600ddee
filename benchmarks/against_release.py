"""This checkout's schemes beside another's: the rows of a study, and the budgets on the processors.

    python benchmarks/against_release.py OTHER/.venv/bin/python [SCHEME...] --study security --cases 2000 --keep DIR

The other side's results are kept in DIR, and also serve any later run with fewer cases. It exits with status 1 if a
row differs by more than rounding, or if a budget has grown by more than 5 % or no longer fits.
"""

import argparse
import json
import math
import subprocess
import sys
import tempfile
from collections import Counter
from dataclasses import asdict
from pathlib import Path

import relayfw

PROCESSORS = ("dsk", "cortex-m4", "tms32010")
COLUMNS = ("status", "local_ms", "remote_ms", "tripped_by", "phases", "poles", "distance_km", "error")
COSTS = ("cycles_worst", "ram_bytes", "program_bytes")
MOST_GROWTH = 0.05
RIGHT = ("tripped", "restrained")


def rows(scheme, study, cases):
    """Each row under its group and its number in the group, which fix the case however many are drawn."""
    drawn, found = Counter(), {}
    for row in relayfw.sweep(scheme, study=study, cases=cases, seed=1, jobs=1):
        found[f"{row.group} {drawn[row.group]}"] = asdict(row)
        drawn[row.group] += 1
    return found


def budgets(scheme):
    """A processor that cannot take the scheme at all has its refusal in place of a budget."""
    found = {}
    for target in PROCESSORS:
        try:
            found[target] = relayfw.Relay(scheme, target=target).budget.as_json()
        except relayfw.BudgetError as error:
            found[target] = error.budget.as_json()
        except relayfw.RelayError as error:
            found[target] = str(error)
    return found


def theirs(options, scheme, what):
    """The other checkout's "rows" or "budgets", or its refusal. Its Python makes them with this script."""
    stem = f"{Path(scheme).stem}.{what}"
    if what == "rows":
        stem += f".{Path(options.study).stem}"
        kept = [path for path in options.keep.glob(f"{stem}.*.json") if int(path.suffixes[-2][1:]) >= options.cases]
        path = kept[0] if kept else options.keep / f"{stem}.{options.cases}.json"
    else:
        path = options.keep / f"{stem}.json"
    if not path.exists():
        command = [options.python, __file__, options.python, scheme, "--print", what]
        command += ["--study", options.study, "--cases", str(options.cases)]
        text = subprocess.run(command, stdout=subprocess.PIPE, check=True, encoding="utf-8").stdout
        path.write_text(text, encoding="utf-8")
    return json.loads(path.read_text(encoding="utf-8"))


def same(old, new):
    if isinstance(old, float) and isinstance(new, float):
        return math.isclose(old, new, rel_tol=1e-6, abs_tol=1e-6)
    return old == new


def compare_rows(scheme, old, new, options):
    """Print what differs, cases that went wrong first. Returns whether all is the same."""
    columns = [column for column in COLUMNS if column not in options.ignore]
    pairs = [(old[case], row) for case, row in new.items() if case in old]
    changes = [(was, now, [each for each in columns if not same(was[each], now[each])]) for was, now in pairs]
    changes = [change for change in changes if change[2]]
    worse = [change for change in changes if change[0]["status"] in RIGHT and change[1]["status"] not in RIGHT]
    counts = Counter(column for _, _, changed in changes for column in changed)
    detail = f" ({', '.join(f'{column} in {count}' for column, count in counts.items())}); {len(worse)} went wrong"
    print(f"{scheme}: {len(changes)} of {len(pairs)} rows of {options.study} differ{detail if changes else ''}")
    for was, now, changed in (worse + [change for change in changes if change not in worse])[: options.show]:
        print("   ", "; ".join(f"{column}: {was[column]} -> {now[column]}" for column in changed))
        print("       ", now["repeat"])
    return bool(pairs) and not changes


def compare_budgets(scheme, old, new):
    """Print each cost and its growth. Returns whether all are within bounds."""
    sound = True
    for target, now in new.items():
        was = old.get(target, "its kept results have no such budget")
        if isinstance(was, str):
            print(f"{scheme} on {target}: SKIPPED, since the other checkout has nothing to compare: {was}")
            continue
        if isinstance(now, str):
            print(f"{scheme} on {target}: NOW REFUSED: {now}")
            sound = False
            continue
        growth = {cost: now[cost] / was[cost] - 1 for cost in COSTS if was[cost]}
        within = max(growth.values()) <= MOST_GROWTH and now["fits"] >= was["fits"]
        figures = ", ".join(f"{cost} {now[cost]:,} ({change:+.1%})" for cost, change in growth.items())
        print(f"{scheme} on {target}: {figures}{'' if now['fits'] else ', does not fit'}{'' if within else ': OVER'}")
        sound &= within
    return sound


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("python", help="the interpreter that has the other checkout installed")
    parser.add_argument("schemes", nargs="*", default=relayfw.installed()["schemes"])
    parser.add_argument("--study", default="default")
    parser.add_argument("--cases", type=int, default=1000)
    parser.add_argument("--keep", type=Path, metavar="DIR", help="for the other side's results; one for each checkout")
    parser.add_argument("--only", choices=["rows", "budgets"])
    parser.add_argument("--ignore", action="append", default=[], choices=COLUMNS, help="a column that may differ")
    parser.add_argument("--show", type=int, default=3, help="how many differing rows to print for each scheme")
    parser.add_argument("--prepare", action="store_true", help="only make the other side's results")
    parser.add_argument("--print", choices=["rows", "budgets"], help=argparse.SUPPRESS)
    options = parser.parse_intermixed_args()
    ours = {"rows": lambda scheme: rows(scheme, options.study, options.cases), "budgets": budgets}
    if options.print:
        try:
            json.dump(ours[options.print](options.schemes[0]), sys.stdout)
        except relayfw.InputError as error:
            json.dump(str(error), sys.stdout)
        return
    sound = True
    with tempfile.TemporaryDirectory() as scratch:
        options.keep = options.keep or Path(scratch)
        options.keep.mkdir(parents=True, exist_ok=True)
        for scheme in options.schemes:
            for what in [options.only] if options.only else ours:
                old = theirs(options, scheme, what)
                if isinstance(old, str):
                    print(f"{scheme}: no {what} to compare, since the other checkout says: {old}")
                elif not options.prepare:
                    new = ours[what](scheme)
                    sound &= (
                        compare_rows(scheme, old, new, options) if what == "rows" else compare_budgets(scheme, old, new)
                    )
                sys.stdout.flush()
    sys.exit(0 if sound else 1)


if __name__ == "__main__":
    main()
