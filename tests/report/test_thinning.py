import numpy as np
import pytest

from relayfw.report.thinning import kept_rows, true_spans


@pytest.mark.parametrize("seed", range(5))
def test_every_spike_and_gap_survives(seed):
    draw = np.random.default_rng(seed)
    values, time_ms = draw.normal(size=200_000), np.arange(200_000.0)
    spikes = np.arange(40) * 5000 + draw.integers(0, 2000, 40)
    values[spikes] = draw.choice([-50, 50], 40)
    values[123_456], values[150_000:151_000] = np.nan, np.inf
    rows = kept_rows([values], 1000, time_ms, [(3000, 3100)])
    assert len(rows) <= 1000
    assert (np.diff(rows) > 0).all()
    assert {0, 199_999, 123_456, *spikes[np.isfinite(values[spikes])], *range(3000, 3100)} <= set(rows)


def test_a_trace_with_no_number_is_thinned_too():
    assert 2 <= len(kept_rows([np.full(10_000, np.nan)], 100)) <= 100


def test_spans_are_exact_until_they_are_many_and_then_still_cover_every_pulse():
    time_ms = np.arange(10.0)
    flags = np.array([1, 1, 0, 0, 0, 1, 0, 1, 1, 1], bool)
    assert true_spans(flags, time_ms, 3).tolist() == [[0, 2], [5, 6], [7, 9]]
    assert true_spans(flags, time_ms, 2).tolist() == [[0, 2], [5, 9]]
    assert true_spans(flags & False, time_ms, 2).shape == (0, 2)
