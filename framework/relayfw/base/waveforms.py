"""What the ends of a line saw, whether simulated or recorded."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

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
    bus_v: Floats | None = None
    """The three voltages on the bus side of the breaker, where they are known."""
    closed_at_start: tuple[bool, bool, bool] = (True, True, True)
    parallel_3i0: Floats | None = None
    """The residual current from the same bus into a coupled line, where it is known."""

    def __post_init__(self) -> None:
        time_s, vi = np.asarray(self.time_s, dtype=np.float64), np.asarray(self.vi, dtype=np.float64)
        if time_s.ndim != 1 or not time_s.size or vi.shape != (time_s.size, len(CHANNELS)):
            raise InputError(f"a terminal needs n times and n rows of six values, not {time_s.shape} and {vi.shape}")
        if not (np.isfinite(time_s).all() and np.isfinite(vi).all()):
            raise InputError("a terminal's times and values must be finite; fill in any missing samples")
        if (time_s[1:] <= time_s[:-1]).any():
            raise InputError("a terminal's times must increase")
        object.__setattr__(self, "time_s", time_s)
        object.__setattr__(self, "vi", vi)
        if self.bus_v is not None:
            bus_v = np.asarray(self.bus_v, dtype=np.float64)
            if bus_v.shape != (time_s.size, 3) or not np.isfinite(bus_v).all():
                raise InputError("a terminal's bus voltages need a row of three finite values for each time")
            object.__setattr__(self, "bus_v", bus_v)
        if self.parallel_3i0 is not None:
            residual = np.asarray(self.parallel_3i0, dtype=np.float64)
            if residual.shape != time_s.shape or not np.isfinite(residual).all():
                raise InputError("a terminal's parallel current needs one finite value for each time")
            object.__setattr__(self, "parallel_3i0", residual)

    def stretch(self, rows: slice) -> "Terminal":
        bus_v, residual = (None if each is None else each[rows] for each in (self.bus_v, self.parallel_3i0))
        return Terminal(self.time_s[rows], self.vi[rows], bus_v, self.closed_at_start, residual)


class Operation(NamedTuple):
    """A pole of the breaker at one end closed, or stopped its current."""

    end: Literal["local", "remote"]
    pole: str
    action: Literal["open", "close"]
    time_ms: float


@dataclass(frozen=True)
class Waveforms:
    """One event, on one time axis for both ends."""

    local: Terminal
    remote: Terminal | None
    frequency_hz: float
    recorded: bool = False
    """A record has been through real transducers, so replay skips their models."""
    warnings: tuple[str, ...] = ()
    operations: tuple[Operation, ...] = ()
    """In order of time."""
