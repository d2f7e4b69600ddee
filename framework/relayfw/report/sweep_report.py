"""The report of a sweep: how dependable, secure and fast each scheme is, and where it fails."""

from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import Path

from relayfw.report import sweep_plots
from relayfw.report.network_section import add_network
from relayfw.report.page import Card, Page, Tone, Toned
from relayfw.report.sir_diagrams import add_sir_diagrams
from relayfw.report.tallies import Tallies
from relayfw.report.wording import shortened
from relayfw.study.metrics import CONFIDENCE, Metrics, Proportion
from relayfw.study.row import Row
from relayfw.study.sweep import SweepResult

_ROWS_UNFOLDED = 5
_ROWS_OF_A_KIND = 400
_MOST_BREAKDOWN_ROWS = 40
_MOST_CARDS = 6


def write_sweep_report(path: str | Path, sweep_result: SweepResult) -> Path:
    """Write one offline HTML file, whose size does not depend on the number of cases."""
    schemes, network = sweep_result.schemes, sweep_result.network
    tallies = Tallies(sweep_result, schemes)
    page = Page(
        f"{', '.join(schemes) if len(schemes) <= 4 else f'{len(schemes)} schemes'} on {network.name}",
        f"{sweep_result.cases:,} simulated cases of the study {sweep_result.study.name}, seed {sweep_result.seed}; "
        f"line {network.protected} at {network.local_bus}; target {sweep_result.target}",
    )
    if description := sweep_result.study.header.description:
        page.text(description)
    if len(schemes) <= _MOST_CARDS:
        page.cards(_card(name, metrics) for name, metrics in schemes.items())
    page.warnings(sweep_result.warnings)
    _add_comparison(page, schemes, tallies)
    if tallies.positions["protected"].tops:
        if reach := sweep_result.study.header.reach:
            add_sir_diagrams(page, sweep_result, tallies, reach)
        _add_internal_faults(page, schemes, tallies)

    page.heading("False trips")
    if any(each.counts["false_trip"] for each in schemes.values()):
        places = {name: tally.by_place for name, tally in tallies.schemes.items()}
        _add_breakdown(page, "Faulted line or bus", places, "false_trip", "restrained")
    elif any(each.security.of for each in schemes.values()):
        page.text("There was no false trip.", "good")
    else:
        page.text("Security was not tested: no case that ran had an external fault or another disturbance.", "warning")
    _add_cases(page, schemes, "false_trip")
    for kind, heading in (("wrong_phase", "Wrong phases"), ("failed", "Failed cases")):
        if any(each.counts[kind] for each in schemes.values()):
            page.heading(heading)
            _add_cases(page, schemes, kind)
    add_network(page, network, "from before the study varies it")
    return page.write(path)


def _card(name: str, metrics: Metrics) -> Card:
    false_trips, failed, internal = metrics.counts["false_trip"], metrics.counts["failed"], metrics.dependability
    median_ms = metrics.trip_ms.percentile(50)
    details = [
        f"{_percent(internal.value)} of {internal.of:,} internal faults tripped" if internal.value is not None else "",
        f"Median trip {median_ms:.2f} ms" if median_ms is not None else "",
        f"{failed:,} failed to run" if failed else "",
    ]
    if not metrics.security.of:
        return Card(name, "Security not tested", details)
    headline = f"{false_trips:,} false trip{'s' * (false_trips != 1)} in {metrics.security.of:,}"
    return Card(name, headline, details, "bad" if false_trips else "" if failed else "good")


def _add_comparison(page: Page, schemes: Mapping[str, Metrics], tallies: Tallies) -> None:
    page.heading("Side by side")
    columns = [_figures(each) for each in schemes.values()]
    page.table(["", *(f">{name}" for name in schemes)], [[key, *(each[key] for each in columns)] for key in columns[0]])
    page.text(
        f"Bounds are Clopper and Pearson's, at {CONFIDENCE:.0%}. A two-ended scheme has tripped an internal fault when "
        "both ends have, at the slower end's time, and an external one when either has. "
        "A case that failed to run is in no other figure.",
        "quiet",
    )
    with page.columns():
        if any(each.dependability.of for each in schemes.values()):
            page.figure(sweep_plots.tripped_by_time(schemes))
        if any(each.tops for each in tallies.positions.values()):
            page.figure(sweep_plots.tripped_by_position(tallies))
    groups = {name: metrics.groups for name, metrics in schemes.items()}
    if len({group for each in groups.values() for group in each}) > 1:
        with page.folded("By the study's groups"):
            _add_breakdown(page, "Misses in the group", groups, "missed", "tripped")
            _add_breakdown(page, "False trips in the group", groups, "false_trip", "restrained")
    with page.folded("By the stage that decided"):
        page.table(
            ["Scheme", "Stage", ">Right trips", ">False trips"],
            [
                [name, stage, f"{counts['tripped']:,}", _count(counts["false_trip"], "bad")]
                for name, tally in tallies.schemes.items()
                for stage, counts in sorted(tally.by_stage.items())
            ],
        )


def _figures(metrics: Metrics) -> dict[str, object]:
    def number(value: float | None, digits: int) -> str:
        return "–" if value is None else f"{value:.{digits}f}"

    counts, times, errors = metrics.counts, metrics.trip_ms, metrics.location_error_km
    return {
        "Internal faults missed": _count(counts["missed"], "warning", metrics.dependability.of),
        "Dependability": _with_bounds(metrics.dependability),
        "False trips": _count(counts["false_trip"], "bad", metrics.security.of),
        "Security": _with_bounds(metrics.security),
        "Fastest trip (ms)": number(times.percentile(0), 2),
        "Median trip (ms)": number(times.percentile(50), 2),
        "99th percentile (ms)": number(times.percentile(99), 2),
        "Slowest trip (ms)": number(times.percentile(100), 2),
        "Farthest trip (line lengths)": number(metrics.farthest_trip, 3),
        "Nearest bolted miss (line lengths)": number(metrics.nearest_bolted_miss, 3),
        "Location error, median (km)": number(errors.percentile(50), 1),
        "Location error, 99th percentile (km)": number(errors.percentile(99), 1),
        "Trips with wrong phases": _count(counts["wrong_phase"], "warning", metrics.phases_judged),
        "Cases that failed to run": _count(counts["failed"], "bad"),
    }


def _add_internal_faults(page: Page, schemes: Mapping[str, Metrics], tallies: Tallies) -> None:
    page.heading("Trip time")
    page.text(
        "The line is the median, and the band runs from the fastest trip to the slowest, over every fault type, "
        "resistance and angle. Misses are not in them; the line breaks where nothing tripped.",
        "quiet",
    )
    with page.columns():
        for figure in sweep_plots.trip_times(tallies):
            page.figure(figure)
    page.heading("Misses")
    page.text(
        "The colour is the share of internal faults missed, and the number their count. White had no case.", "quiet"
    )
    with page.columns():
        for name in schemes:
            page.picker("Fault type", sweep_plots.miss_maps(tallies, name))
    _add_cases(page, schemes, "missed")


def _add_breakdown(
    page: Page, heading: str, counts: Mapping[str, Mapping[str, Counter[str]]], bad: str, good: str
) -> None:
    """A row for each key and a column for each scheme, the worst first."""
    totals: Counter[str] = Counter()
    for by_key in counts.values():
        totals.update({key: each[bad] for key, each in by_key.items() if each[bad] + each[good]})
    tone: Tone = "bad" if bad == "false_trip" else "warning"
    rows = []
    for key, _ in totals.most_common(_MOST_BREAKDOWN_ROWS):
        cells = (by_key.get(key, Counter()) for by_key in counts.values())
        rows.append([key, *(_count(each[bad], tone, each[bad] + each[good]) for each in cells)])
    page.table([heading, *(f">{name}" for name in counts)], rows)
    if len(totals) > len(rows):
        page.text(f"{len(totals) - len(rows)} more, with no higher counts, are left out.", "quiet")


def _add_cases(page: Page, schemes: Mapping[str, Metrics], kind: str) -> None:
    """Misses are folded away, since an underreaching scheme is meant to have some."""
    unfolded = 0 if kind == "missed" else _ROWS_UNFOLDED
    for name, metrics in schemes.items():
        rows, count = metrics.failures[kind][: _ROWS_OF_A_KIND // len(schemes)], metrics.counts[kind]
        if rows and unfolded:
            page.text(f"{name}: {count:,} case{'s' * (count > 1)}")
            _add_rows(page, rows[:unfolded])
        if more := rows[unfolded:]:
            which = f"{len(more)} more" if unfolded else f"{name}: commands that repeat {len(more)} of its misses"
            with page.folded(which + ("; cases.csv has them all" if count > len(rows) else "")):
                _add_rows(page, more)


def _add_rows(page: Page, rows: Sequence[Row]) -> None:
    page.table(
        [">Case", "Event", "Outcome", "To repeat it"],
        [[row.case, _event(row), _outcome(row), Toned(row.repeat, "code")] for row in rows],
    )


def _event(row: Row) -> str:
    if row.fault is None:
        return f"{row.group}: no fault"
    where = f"{row.on}" if row.at is None else f"{row.on} at {row.at:.3g}"
    return f"{row.group}: {row.fault} on {where}, {row.rf:.3g} Ω" + ("" if row.angle is None else f", {row.angle:.0f}°")


def _outcome(row: Row) -> str:
    if row.status == "failed":
        return shortened(str(row.error), 600)
    if row.status == "missed":
        ends = [end for end, time_ms in (("local", row.local_ms), ("remote", row.remote_ms)) if time_ms is not None]
        return f"only the {ends[0]} end tripped" if ends else "no trip"
    named = [f"{what} {value}" for what, value in (("phases", row.phases), ("poles", row.poles)) if value]
    return ", ".join([f"{row.trip_ms:.2f} ms by {row.tripped_by}", *(named if row.wrong_phase else ())])


def _count(count: int, tone: Tone, of: int | None = None) -> Toned | None:
    if of == 0:
        return None
    return Toned(f"{count:,}" + ("" if of is None else f" of {of:,}"), tone if count else "")


def _with_bounds(proportion: Proportion) -> str | None:
    if proportion.value is None:
        return None
    low, high = proportion.bounds
    return f"{_percent(proportion.value)} ({100 * low:.2f} to {100 * high:.2f})"


def _percent(share: float) -> str:
    """Never rounded up to 100, which would hide a failure."""
    return f"{min(round(100 * share, 2), 99.99 if share < 1 else 100):.2f} %"
