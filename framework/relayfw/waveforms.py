"""What the ends of a line saw, whether simulated or recorded."""

from dataclasses import dataclass

from relayfw.arrays import Floats

CHANNELS = ("VA", "VB", "VC", "IA", "IB", "IC")


@dataclass(frozen=True)
class Terminal:
    """The voltages and currents at one end of a line."""

    time_s: Floats
    """Increasing, perhaps unevenly. Zero is the inception, or the local record's trigger stamp."""
    vi: Floats
    """One row a sample, in the order of CHANNELS: primary volts, and primary amperes into the line."""


@dataclass(frozen=True)
class Waveforms:
    """One event, on one time axis for both ends."""

    local: Terminal
    remote: Terminal | None
    frequency_hz: float
    recorded: bool = False
    """A record has been through real transducers, so replay skips their models."""
    warnings: tuple[str, ...] = ()
