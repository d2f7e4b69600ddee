import numpy as np
import pytest

from relayfw.base.errors import InputError
from relayfw.base.waveforms import Terminal
from relayfw.records.resample import resample, resampling_delay_s


def tone(time_s, frequency_hz=60):
    return np.sin(2 * np.pi * frequency_hz * time_s[:, None] + np.arange(6))


def even(rate_hz, seconds=0.06):
    return np.arange(round(-0.02 * rate_hz), round(seconds * rate_hz)) / rate_hz


RANDOM = np.random.default_rng(4)
AXES = {
    "1 kHz": even(1000),
    "4321 Hz": even(4321),
    "same grid": even(23040),
    "shifted grid": even(23040) + 1e-5,
    "30720 Hz": even(30720),
    "simulation": even(245760),
    "tracking": -0.02 + np.cumsum(np.linspace(260e-6, 320e-6, 300)),
    "jitter": even(4000) + RANDOM.uniform(0, 1e-4, 320),
    "slower later": np.concatenate((even(5000, 0.02), 0.02 + np.arange(40) / 1000)),
    "faster later": np.concatenate((even(1000, 0.02), 0.02 + np.arange(4000) / 100_000)),
}


@pytest.mark.parametrize("axis", AXES)
@pytest.mark.parametrize("rate_hz", [23040, 25000.5])
def test_a_steady_waveform_comes_out_delayed_and_otherwise_unchanged_from_the_first_row(axis, rate_hz):
    terminal = Terminal(AXES[axis], tone(AXES[axis]))
    rows = resample(terminal, rate_hz, -2500, 60)
    time_s = (np.arange(len(rows)) - 2500) / rate_hz
    assert rows.flags.c_contiguous
    assert np.abs(rows - tone(time_s - resampling_delay_s(terminal, rate_hz, 60))).max() < 2e-3
    end_s = 2 * terminal.time_s[-1] - terminal.time_s[-2]
    assert time_s[-1] < end_s <= time_s[-1] + 1.001 / rate_hz


@pytest.mark.parametrize("axis", AXES)
def test_a_record_cut_off_at_a_row_gives_the_same_rows(axis):
    time_s = AXES[axis]
    vi = np.random.default_rng(1).normal(size=(len(time_s), 6))
    whole = resample(Terminal(time_s, vi), 23040, -600, 60)
    for row in (700, 1001, 1234, 1500):
        kept = time_s <= (row - 600) / 23040 + 1e-12
        part = resample(Terminal(time_s[kept], vi[kept]), 23040, -600, 60)[: row + 1]
        assert len(part) == row + 1 or axis in ("jitter", "tracking")
        np.testing.assert_array_equal(part, whole[: len(part)])


def test_the_same_grid_is_copied():
    vi = np.random.default_rng(2).normal(size=(len(even(23040)), 6))
    np.testing.assert_array_equal(resample(Terminal(even(23040), vi), 23040, -461, 60), vi)


@pytest.mark.parametrize(
    ("input_hz", "delay_us"), [(1000, 1000), (10_000, 100), (245_760, 1e6 / 23040 + 0.5e6 / 245_760)]
)
def test_a_step_is_half_way_up_after_the_stated_delay(input_hz, delay_us):
    time_s = even(input_hz)
    step = np.repeat(np.clip(0.5 + (time_s - 0.02) * input_hz, 0, 1)[:, None], 6, axis=1)
    rows = resample(Terminal(time_s, step), 23040, 0, 60)[:, 0]
    after = int(np.argmax(rows >= 0.5))
    crossing_s = (after - (rows[after] - 0.5) / (rows[after] - rows[after - 1])) / 23040
    assert (crossing_s - 0.02) * 1e6 == pytest.approx(delay_us, abs=4)


@pytest.mark.parametrize(("frequency_hz", "most"), [(23040 - 60, 1e-4), (46080 + 60, 1e-4), (23040 * 7 / 8, 0.021)])
def test_what_would_alias_is_removed(frequency_hz, most):
    time_s = even(1_000_000, 0.01)
    assert np.abs(resample(Terminal(time_s, tone(time_s, frequency_hz)), 23040, 0, 60)).max() < most


def test_a_record_shorter_than_a_cycle_is_preceded_by_its_first_value():
    time_s = np.arange(5000) / 1e7
    rows = resample(Terminal(time_s, tone(time_s, 3000)), 2e6, -50, 60)
    np.testing.assert_allclose(rows[:51], np.tile(tone(time_s[:1]), (51, 1)))


def test_a_given_delay_keeps_two_rates_in_step():
    slow, fast = (resample(Terminal(t, tone(t)), 23040, 0, 60, delay_s=1e-3) for t in (even(1000), even(200_000)))
    np.testing.assert_allclose(slow, fast, atol=1e-4)


def test_samples_too_far_apart_are_held():
    time_s = np.concatenate((even(3200, 0.02), 0.02 + np.arange(1, 6) / 50))
    assert np.abs(resample(Terminal(time_s, tone(time_s)), 23040, 0, 60)).max() < 1.001


def test_too_many_rows_are_refused():
    with pytest.raises(InputError, match="limit of 30,000,000"):
        resample(Terminal(np.arange(100.0), np.zeros((100, 6))), 1e6, 0, 60)
