"""A fault record as a file holds it."""

from dataclasses import dataclass
from pathlib import Path

from relayfw.base.arrays import Bools, Floats


@dataclass(frozen=True, eq=False)
class AnalogChannel:
    name: str
    unit: str
    """As the file spells it; empty where it gives none."""
    values: Floats
    """Primary values in `unit`, with NaN for a missing sample."""
    phase: str = ""
    circuit: str = ""
    skew_s: float = 0.0
    """How long after each sample's time this channel was sampled."""
    resolution: float = 0.0
    """One count of the recorder in `unit`, or zero where that is unknown."""


@dataclass(frozen=True, eq=False)
class DigitalChannel:
    name: str
    values: Bools


@dataclass(frozen=True, eq=False)
class Record:
    path: Path
    time_s: Floats
    """Increasing, and counted from the trigger stamp."""
    analog: tuple[AnalogChannel, ...]
    digital: tuple[DigitalChannel, ...] = ()
    frequency_hz: float | None = None
    start_ns: int | None = None
    """The first sample on the recorder's own clock, from the start of 1970. None where the file has no clock."""
    trigger_ns: int | None = None
    """The instant at which `time_s` is zero, on the same clock."""
    dated: bool = True
    """False where the date is impossible or absent. The stamps then count from a midnight."""
    utc_offset_s: int | None = None
    """How far the recorder's clock is ahead of UTC, where the file says."""
    rates: tuple[tuple[float, int], ...] = ()
    """Each section's rate in hertz and its number of samples. Empty where time stamps take their place."""
    station: str = ""
    device: str = ""
    format: str = ""
    encoding: str = ""
    warnings: tuple[str, ...] = ()
    filtered: bool = False
    """The values come from a relay's one-cycle filter, so they hold only the fundamental, and show it late."""
    notes: str = ""
    """The free text that came with the samples, such as the relay's settings."""

    @property
    def duration_s(self) -> float:
        """From the first sample to the last."""
        return float(self.time_s[-1] - self.time_s[0])
