"""Choosing which points of a long trace to plot, so that no peak and no pulse is lost."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from relayfw.base.arrays import Bools, Floats

Window = tuple[float, float]


def kept_rows(columns: Sequence[Floats], most: int, time_ms: Floats | None = None, focus: Sequence[Window] = ()) -> Any:
    """At most `most` rows, in order: the ends, and in each short stretch every column's least and greatest value.

    Half of the stretches go to the `focus` windows. A stretch with NaN keeps one, so that the line stays broken.
    """
    count = len(columns[0])
    if count <= most:
        return np.arange(count)
    missing = ~np.all([np.isfinite(each) for each in columns], axis=0)
    stretches = max(2, (most - 2) // (2 * len(columns) + bool(missing.any())))
    spans = [] if time_ms is None else [np.searchsorted(time_ms, each) for each in focus]
    starts = [np.linspace(0, count, stretches // 2 if spans else stretches, endpoint=False)]
    starts += [np.linspace(first, stop, stretches // (2 * len(spans))) for first, stop in spans]
    edges = np.unique(np.concatenate(starts).astype(np.int64).clip(0, count - 1))
    sizes = np.diff(edges, append=count)
    kept = [np.array([0, count - 1]), _first_in_each(missing, edges)]
    for column in columns:
        finite = np.where(missing, np.nan, column)
        for extreme in (np.fmin, np.fmax):
            kept.append(_first_in_each(finite == np.repeat(extreme.reduceat(finite, edges), sizes), edges))
    return np.unique(np.concatenate(kept))


def _first_in_each(flags: Bools, edges: Any) -> Any:
    rows = np.flatnonzero(flags)
    places = np.searchsorted(rows, edges)
    return rows[places[places < len(rows)]]


def true_spans(flags: Bools, time_ms: Floats, most: int) -> Floats:
    """A row of (from, until) for each time that the flag was true. Beyond `most`, the shortest gaps are closed."""
    changes = np.flatnonzero(np.diff(flags, prepend=False, append=False))
    spans: Floats = time_ms[changes.clip(max=len(time_ms) - 1)].reshape(-1, 2)
    if len(spans) <= most:
        return spans
    open_after = np.sort(np.argsort(spans[:-1, 1] - spans[1:, 0], kind="stable")[: most - 1])
    return np.column_stack([spans[np.r_[0, open_after + 1], 0], spans[np.r_[open_after, -1], 1]])
