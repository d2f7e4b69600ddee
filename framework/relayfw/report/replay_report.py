"""The page of many replays: what the real relay did, beside each scheme."""

from collections.abc import Iterator, Sequence
from itertools import groupby
from pathlib import Path

from relayfw.analysis.replay import ReplayRow, Replays
from relayfw.report.page import Page, Toned
from relayfw.report.wording import shortened

COUNT_HEADINGS = (
    "Scheme",
    ">Both tripped",
    ">Only the scheme",
    ">Only the real relay",
    ">Neither",
    ">No trip channel",
    ">Not replayed",
)
_MOST_RECORDS = 5000


def by_record(result: Replays) -> Iterator[list[ReplayRow]]:
    """Each record's rows, one for each scheme."""
    rows, count = result.rows, len(result.schemes)
    return (list(rows[first : first + count]) for first in range(0, len(rows), count))


def record_cells(rows: Sequence[ReplayRow]) -> list[str]:
    """The event, the end, the real relay's trip and each scheme's."""

    def outcome(row: ReplayRow) -> str:
        if row.trip_ms is None:
            return "error" if row.error else "no trip"
        distance = "" if row.distance_km is None else f", {row.distance_km:.1f} km"
        return f"{row.trip_ms:.1f} ms{f', {row.phases}' if row.phases else ''}{distance}"

    known = next((row for row in rows if row.recorded_trip is not None), None)
    real = "–" if known is None else f"{known.recorded_trip_ms:.1f} ms" if known.recorded_trip else "no trip"
    return [rows[0].event, rows[0].end, real, *map(outcome, rows)]


def write_replay_report(path: Path, result: Replays) -> Path:
    records = list(by_record(result))
    page = Page(f"{', '.join(result.schemes)} on {result.source.name or result.source}", f"{len(records):,} records")
    page.table(COUNT_HEADINGS, [[name, *result.counts(name).values()] for name in result.schemes])
    page.heading("Records")
    page.text(
        "Times count from each record's own trigger. A scheme is marked where it differs from the real relay. "
        "A dash means that the record has no trip channel.",
        "quiet",
    )
    page.table(["Event", "End", "Real relay", *result.schemes], map(_marked, records[:_MOST_RECORDS]))
    if len(records) > _MOST_RECORDS:
        page.text(f"{len(records) - _MOST_RECORDS:,} more are in replay.csv.", "quiet")
    for heading, field in (("Not replayed", "error"), ("Warnings", "warnings")):
        notes = [
            [event, shortened(text, 1500)]
            for event, rows in groupby(result.rows, lambda row: row.event)
            for text in dict.fromkeys(getattr(row, field) for row in rows)
            if text
        ]
        if notes:
            page.heading(heading)
            page.table(["Event", "Cause"], notes[:_MOST_RECORDS])
    return page.write(path)


def _marked(rows: Sequence[ReplayRow]) -> list[object]:
    def toned(row: ReplayRow, text: str) -> Toned:
        return Toned(text, "bad" if row.error else "" if row.recorded_trip in (None, row.trip) else "warning")

    cells = record_cells(rows)
    return [*cells[:3], *map(toned, rows, cells[3:])]
