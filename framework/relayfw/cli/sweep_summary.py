"""A sweep's figures, as a person reads them."""

import math
from collections.abc import Callable

from rich.text import Text

from relayfw.cli.output import console, table
from relayfw.study.metrics import CONFIDENCE, Histogram, Metrics, Proportion
from relayfw.study.row import Row
from relayfw.study.sweep import SweepResult

_SCHEMES_ABREAST = 3
_HEADINGS = {"false_trip": "false trips", "failed": "failed", "wrong_phase": "wrong phases", "missed": "missed"}


def print_sweep(result: SweepResult, most_failures: int) -> None:
    network = result.network
    resumed = f" ({result.resumed:,} resumed)" if result.resumed else ""
    console.print(
        Text.assemble(
            (f"Study {result.study.name}", "bold"),
            f" on {network.name}, line {network.protected} at {network.local_bus}: ",
            f"{result.cases:,} cases{resumed}, seed {result.seed}, target {result.target}",
        )
    )
    names = list(result.schemes)
    for start in range(0, len(names), _SCHEMES_ABREAST):
        _print_figures({name: result.schemes[name] for name in names[start : start + _SCHEMES_ABREAST]})
    for name, metrics in result.schemes.items():
        for kind, heading in _HEADINGS.items():
            if metrics.counts[kind] and most_failures:
                _print_failures(f"{name}, {heading}", metrics, kind, most_failures)


def _print_figures(schemes: dict[str, Metrics]) -> None:
    bounds = f"  {100 * CONFIDENCE:g} % bounds"
    lines: list[tuple[str, Callable[[Metrics], str | Text]]] = [
        ("internal faults tripped", lambda each: f"{each.dependability.count:,} of {each.dependability.of:,}"),
        ("  dependability", lambda each: _percent(each.dependability)),
        (bounds, lambda each: _bounds(each.dependability)),
        ("false trips", _false_trips),
        ("  security", lambda each: _percent(each.security)),
        (bounds, lambda each: _bounds(each.security)),
        ("trip ms: median, 90, 99 %", lambda each: _percentiles(each.trip_ms, ".2f")),
        ("error km: median, 90, 99 %", lambda each: _percentiles(each.location_error_km, ".1f")),
        ("farthest trip, in lines", lambda each: _shown(each.farthest_trip, ".3f")),
        ("nearest bolted miss", lambda each: _shown(each.nearest_bolted_miss, ".3f")),
        ("wrong phases", lambda each: _shown(each.counts["wrong_phase"] if each.phases_judged else None, ",")),
        ("failed cases", lambda each: f"{each.counts['failed']:,}"),
    ]
    if any(each.counts["unscored"] for each in schemes.values()):
        lines.append(("unscored cases", lambda each: f"{each.counts['unscored']:,}"))
    figures = table("", *(f">{name}" for name in schemes))
    for label, figure in lines:
        figures.add_row(label, *map(figure, schemes.values()))
    console.print()
    console.print(figures)


def _print_failures(heading: str, metrics: Metrics, kind: str, most: int) -> None:
    groups = ", ".join(f"{name} {counts[kind]:,}" for name, counts in metrics.groups.items() if counts[kind])
    console.print()
    console.print(Text.assemble((f"{heading}: {metrics.counts[kind]:,}", "bold"), f" ({groups})"))
    rows = metrics.failures[kind][:most]
    for row in rows:
        console.print(Text.assemble(f"  {row.repeat}", (f"  # {_remark(row)}", "dim")), soft_wrap=True)
    if more := metrics.counts[kind] - len(rows):
        console.print(Text(f"  and {more:,} more; --out DIR writes every case's line to DIR/cases.csv", "dim"))


def _remark(row: Row) -> str:
    if row.error:
        return " ".join(row.error.split())
    if row.wrong_phase:
        return f"phases {row.phases or '-'}, poles {row.poles or '-'}"
    if row.trip:
        return f"{row.trip_ms:.2f} ms by {row.tripped_by}"
    return "no trip" if row.local_ms is None and row.remote_ms is None else "one end only"


def _false_trips(metrics: Metrics) -> Text:
    count = metrics.counts["false_trip"]
    return Text(f"{count:,} of {metrics.security.of:,}", "bold red" if count else "")


def _percent(proportion: Proportion) -> str:
    return "-" if proportion.value is None else f"{_rounded_down(proportion.value):.2f} %"


def _bounds(proportion: Proportion) -> str:
    low, high = proportion.bounds
    return f"{_rounded_down(low):.2f} to {-_rounded_down(-high):.2f}" if proportion.of else "-"


def _rounded_down(fraction: float) -> float:
    """As a percentage, so that one failure in a million never shows as 100 %."""
    return math.floor(fraction * 1e4 + 1e-9) / 100


def _percentiles(histogram: Histogram, form: str) -> str:
    return ", ".join(_shown(histogram.percentile(each), form) for each in (50, 90, 99)) if histogram else "-"


def _shown(value: float | None, form: str) -> str:
    return "-" if value is None else format(value, form)
