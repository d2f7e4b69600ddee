"""What the ends of a line saw, whether simulated or recorded."""

from dataclasses import dataclass

import numpy as np

from relayfw.base.arrays import Floats
from relayfw.base.errors import InputError

CHANNELS = ("VA", "VB", "VC", "IA", "IB", "IC")


@dataclass(frozen=True)
class Terminal:
    """The voltages and currents at one end of a line."""

    time_s: Floats
    """Increasing, perhaps unevenly. Zero is the inception, or the local record's trigger stamp."""
    vi: Floats
    """One row a sample, in the order of CHANNELS: primary volts, and primary amperes into the line."""

    def __post_init__(self) -> None:
        time_s, vi = np.asarray(self.time_s, dtype=np.float64), np.asarray(self.vi, dtype=np.float64)
        if time_s.ndim != 1 or not time_s.size or vi.shape != (time_s.size, len(CHANNELS)):
            raise InputError(f"a terminal needs n times and n rows of six values, not {time_s.shape} and {vi.shape}")
        if not (np.isfinite(time_s).all() and np.isfinite(vi).all()):
            raise InputError("a terminal's times and values must be finite; fill in any missing samples")
        if (np.diff(time_s) <= 0).any():
            raise InputError("a terminal's times must increase")
        object.__setattr__(self, "time_s", time_s)
        object.__setattr__(self, "vi", vi)


@dataclass(frozen=True)
class Waveforms:
    """One event, on one time axis for both ends."""

    local: Terminal
    remote: Terminal | None
    frequency_hz: float
    recorded: bool = False
    """A record has been through real transducers, so replay skips their models."""
    warnings: tuple[str, ...] = ()
