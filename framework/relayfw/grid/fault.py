"""A short circuit: its type, place, resistance and inception angle."""

import math
from dataclasses import dataclass
from numbers import Real

from relayfw.base.errors import InputError, unknown
from relayfw.grid.network import Network

FAULT_TYPES = ("AG", "BG", "CG", "AB", "BC", "CA", "ABG", "BCG", "CAG", "ABC", "ABCG")
NO_FAULT = "none"
LONGEST_ARC_M = 100.0
_BY_LETTERS = {"".join(sorted(name)): name for name in FAULT_TYPES}


def fault_type(written: str) -> str:
    """The usual spelling of a fault type that is written in any letter order or case."""
    name = _BY_LETTERS.get("".join(sorted(written.strip().upper()))) if isinstance(written, str) else None
    if name is None:
        raise InputError(f'unknown fault type "{written}"; choose from {", ".join(FAULT_TYPES)}')
    return name


@dataclass(frozen=True)
class Fault:
    type: str = "AG"
    on: str | None = None
    """A line, or a bus; None is the protected line. Where a line has the same name, the bus is "bus.NAME"."""
    at: float = 0.5
    """The fraction of the line's length from its `from` bus, wherever the relay is. 0 and 1 are inside the CTs."""
    rf: float = 0.0
    """Ohms: to ground for one phase, between two phases, the ground path of two, or each leg of three."""
    angle: float = 90.0
    """Degrees: the phase, as a sine, of the voltage at the fault when it begins."""
    arc_m: float = 0.0
    """The length of an arc in series with `rf`."""
    temporary_ms: float | None = None
    """It ends once no source has fed it for this long. None is a permanent fault."""
    final_rf: float | None = None
    """What `rf` comes to, evenly over `fall_ms`, as when a tree chars."""
    fall_ms: float | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "type", fault_type(self.type))
        given = [name for name in ("temporary_ms", "final_rf", "fall_ms") if getattr(self, name) is not None]
        for name in ("at", "rf", "angle", "arc_m", *given):
            value = getattr(self, name)
            if isinstance(value, bool) or not isinstance(value, Real) or not math.isfinite(value):
                raise InputError(f'the fault\'s "{name}" should be a finite number, not {value!r}')
            object.__setattr__(self, name, float(value))
        if not 0 <= self.at <= 1:
            raise InputError(f"the fault's \"at\" is a fraction of the line's length, from 0 to 1, not {self.at:g}")
        if self.rf < 0:
            raise InputError(f'the fault resistance "rf" should be 0 ohms or more, not {self.rf:g}')
        for name in given:
            if getattr(self, name) < 0:
                raise InputError(f'the fault\'s "{name}" should be 0 or more, not {getattr(self, name):g}')
        if not 0 <= self.arc_m <= LONGEST_ARC_M:
            raise InputError(f'the arc\'s length "arc_m" should be from 0 to {LONGEST_ARC_M:g} m, not {self.arc_m:g}')
        if (self.final_rf is None) != (self.fall_ms is None):
            raise InputError('the fault\'s "final_rf" and "fall_ms" go together')
        if not isinstance(self.on, str | None):
            raise InputError(f'the fault\'s "on" should name a line or a bus, not {self.on!r}')

    @property
    def phases(self) -> str:
        """The faulted phases in alphabetical order: "A", "AC", "ABC"."""
        return "".join(sorted(self.type.removesuffix("G")))

    @property
    def grounded(self) -> bool:
        return self.type.endswith("G")

    def line(self, network: Network) -> str | None:
        """The faulted line's name, or None for a bus fault. A name that the network lacks is an InputError."""
        if self.on is None:
            return network.protected
        if self.on in network.lines:
            return self.on
        if self.on in network.buses or self.on.removeprefix("bus.") in network.buses:
            return None
        raise InputError(f"network {network.name}: {unknown('line or bus', self.on, [*network.lines, *network.buses])}")

    def bus(self, network: Network) -> str | None:
        """The faulted bus, or None for a fault on a line."""
        if self.on is None or self.line(network) is not None:
            return None
        return self.on if self.on in network.buses else self.on.removeprefix("bus.")

    def is_internal(self, network: Network) -> bool:
        return self.line(network) == network.protected

    def distance_km(self, network: Network) -> float | None:
        """How far along the protected line it is from the local relay, or None if it is not on that line."""
        if not self.is_internal(network):
            return None
        return (1 - self.at if network.reversed else self.at) * network.protected_line.length_km
