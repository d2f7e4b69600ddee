"""What one scheme did in one case."""

from dataclasses import dataclass
from typing import Literal

Status = Literal["tripped", "missed", "restrained", "false_trip", "failed", "unscored"]


@dataclass(frozen=True, slots=True, kw_only=True)
class Row:
    """The fields are the columns of cases.csv. Of two faults, they describe the one that the relay was judged on."""

    case: int
    scheme: str
    group: str
    status: Status
    """An internal fault is "tripped" or "missed", and anything else is "restrained" or a "false_trip"."""
    internal: bool
    """False too if the relay tripped before the internal fault began."""
    fault: str | None = None
    """Its type. None if the case has no fault."""
    on: str | None = None
    at: float | None = None
    rf: float | None = None
    angle: float | None = None
    position: float | None = None
    """In lengths of the protected line from the local relay: above 1 is beyond, below 0 behind, None elsewhere."""
    fault_km: float | None = None
    """The true distance from the local relay, for an internal fault."""
    sir: float | None = None
    """The study's value, or else that of the sources behind the local end."""
    remote_sir: float | None = None
    load_angle_deg: float | None = None
    settings: str | None = None
    trip: bool | None = None
    """Both ends for an internal fault, and either for the rest. None if the case failed."""
    trip_ms: float | None = None
    """From the internal fault's inception to the slower end's trip; for a false trip, from t = 0 to the first."""
    local_ms: float | None = None
    remote_ms: float | None = None
    tripped_by: str | None = None
    phases: str | None = None
    poles: str | None = None
    wrong_phase: bool | None = None
    distance_km: float | None = None
    """The local relay's estimate."""
    error: str | None = None
    repeat: str = ""
    """The `relayfw run` line that repeats the case."""
