"""A simulation's samples, and the sinusoids that drive it."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from relayfw.base.arrays import Floats
from relayfw.base.errors import InputError
from relayfw.grid.events import LONGEST_MS, Events, Swing

DEFAULT_CYCLES = 4
LEAST_RATE_HZ = 100e3
MOST_RATE_HZ = 100e6
MOST_SAMPLES = 4_000_000
# A little over a cycle, so that a resampler's reach beyond the first cycle still finds only pre-fault.
PERIODIC_PREFAULT_CYCLES = 1.25
OTHER_PREFAULT_CYCLES = 12


@dataclass(frozen=True)
class Timebase:
    """`before` samples lead up to t = 0, and `steps` more begin with it."""

    nominal_hz: float
    per_cycle: int
    before: int
    steps: int

    @property
    def rate_hz(self) -> float:
        return self.nominal_hz * self.per_cycle

    @property
    def samples(self) -> int:
        return self.before + self.steps

    def time_s(self) -> Floats:
        return np.arange(-self.before, self.steps, dtype=float) / self.rate_hz

    def step_at(self, time_ms: float) -> int:
        """The first step that is not before a time."""
        return _at_least(time_ms * 1e-3 * self.rate_hz)


def steps_per_cycle(nominal_hz: float, least_rate_hz: float | None = None) -> int:
    usual: int = 2 ** math.ceil(math.log2(max(LEAST_RATE_HZ / nominal_hz, 512)))
    return max(usual, _at_least((least_rate_hz or 0) / nominal_hz))


def default_duration_ms(nominal_hz: float, events: Events) -> float:
    return events.last_ms + DEFAULT_CYCLES * (1e3 / nominal_hz)


def choose_timebase(
    nominal_hz: float, events: Events, duration_ms: float | None, prefault_ms: float | None, rate_hz: float | None
) -> Timebase:
    for what, value, most, unit in (
        ("duration", duration_ms, LONGEST_MS, "ms"),
        ("pre-fault time", prefault_ms, LONGEST_MS, "ms"),
        ("rate", rate_hz, MOST_RATE_HZ, "Hz"),
    ):
        if value is not None and not 0 < value <= most:
            raise InputError(f"a simulation's {what} should be above 0 and at most {most:,.0f} {unit}, not {value:g}")
    per_cycle = steps_per_cycle(nominal_hz, rate_hz)
    cycle_ms = 1e3 / nominal_hz
    if duration_ms is None:
        duration_ms = default_duration_ms(nominal_hz, events)
    if prefault_ms is None:
        prefault_ms = 0 if events.periodic else OTHER_PREFAULT_CYCLES * cycle_ms
    before = _at_least(max(prefault_ms / cycle_ms, PERIODIC_PREFAULT_CYCLES) * per_cycle)
    timebase = Timebase(nominal_hz, per_cycle, before, _at_least(duration_ms / cycle_ms * per_cycle) + 1)
    if timebase.samples > MOST_SAMPLES:
        raise InputError(
            f"{timebase.samples / timebase.rate_hz * 1e3:,.0f} ms at {timebase.rate_hz:,.0f} Hz is "
            f"{timebase.samples:,} samples, and the limit is {MOST_SAMPLES:,}; shorten the run or lower the rate"
        )
    return timebase


def drive_table(timebase: Timebase, orders: tuple[int, ...], events: Events, constant: bool) -> Floats:
    """One row a sample from the first, or just one cycle of rows if they repeat. `Equations` lists the columns."""
    if events.frequency_offset_hz == 0 and events.swing is None:
        return _one_cycle(timebase.per_cycle, timebase.before % timebase.per_cycle, orders, constant)
    time_s = timebase.time_s()
    angle = math.tau * (timebase.nominal_hz + events.frequency_offset_hz) * time_s
    columns = _tones(angle, orders)
    if events.swing is not None:
        swung = angle + _swing_angle(events.swing, time_s)
        columns += [np.cos(swung) - columns[0], np.sin(swung) - columns[1]]
    return _table(columns, constant)


@lru_cache(maxsize=4)
def _one_cycle(per_cycle: int, before: int, orders: tuple[int, ...], constant: bool) -> Floats:
    angle = np.roll(np.arange(per_cycle, dtype=float), before) * (math.tau / per_cycle)
    return _table(_tones(angle, orders), constant)


def _tones(angle: Floats, orders: tuple[int, ...]) -> list[Floats]:
    return [wave(order * angle) for order in orders for wave in (np.cos, np.sin)]


def _table(columns: list[Floats], constant: bool) -> Floats:
    return np.column_stack([*columns, np.ones_like(columns[0])] if constant else columns)


def _swing_angle(swing: Swing, time_s: Floats) -> Floats:
    since_s = np.maximum(time_s - swing.start_ms * 1e-3, 0)
    excursion = math.radians(swing.swing_deg) * np.sin(math.pi * swing.swing_hz * since_s) ** 2
    angle: Floats = math.tau * swing.slip_hz * since_s + excursion
    return angle


def _at_least(count: float) -> int:
    """Round up, but not for the last bit of a product that should have been whole."""
    return math.ceil(count - 1e-6)
