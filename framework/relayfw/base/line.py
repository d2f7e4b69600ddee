"""What a relay is told about its line and the system around it."""

import math
from dataclasses import dataclass


@dataclass(frozen=True)
class Section:
    """A uniform, transposed stretch of line or cable."""

    length_km: float
    z1_ohm_per_km: complex
    z0_ohm_per_km: complex
    y1_s_per_km: complex
    y0_s_per_km: complex
    frequency_dependent: bool = False

    @property
    def surge_ohm(self) -> float:
        return math.sqrt(self.z1_ohm_per_km.imag / self.y1_s_per_km.imag)


@dataclass(frozen=True)
class CapacitorData:
    x_ohm: float
    distance_km: float
    protective_level_kv: float | None


@dataclass(frozen=True)
class LineData:
    """The protected line as the local relay sees it, in primary ohms and siemens."""

    z1: complex
    """The conductors' whole series impedance. Series capacitors are not taken off it."""
    z0: complex
    y1: complex
    y0: complex
    k0: complex
    """(z0 - z1) / (3 z1)."""
    length_km: float
    travel_time_s: float
    ground_travel_time_s: float
    speed_km_per_s: float
    surge_ohm: float
    """From the line's totals, so the same at both ends. A wave at the relay sees `near_surge_ohm`."""
    ground_surge_ohm: float
    near_surge_ohm: float
    sections: tuple[Section, ...]
    """In order from the relay."""
    series_capacitors: tuple[CapacitorData, ...] = ()
    series_capacitor_ohm: float = 0.0
    """The reactance of all the line's series capacitors, as a positive number."""
    z0m: complex = 0j
    """The whole zero-sequence mutual impedance to a coupled line."""
    reactor_y1: complex = 0j
    """The admittance of the shunt reactors inside the CTs, which `y1` leaves out."""
    reactor_y0: complex = 0j


@dataclass(frozen=True)
class SystemData:
    frequency_hz: float
    voltage_kv: float
    voltage_base_v: float
    """The nominal peak phase voltage."""
    current_base_a: float
    """The voltage base over the protected line's surge impedance."""
    ct_ratio: float | None
    vt_ratio: float | None
    local_z1: complex | None
    """The impedance behind the relay with the protected line out, or None if no source is there."""
    local_z0: complex | None
    remote_z1: complex | None
    remote_z0: complex | None
    at_from_bus: bool = True
    """Whether this end is the line's `from` bus, which tells the ends of a symmetrical line apart."""
