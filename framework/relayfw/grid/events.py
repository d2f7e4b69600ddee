"""What else happens in a case besides its fault. Times count from t = 0, which is the fault's inception."""

from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from relayfw.base.errors import InputError, unknown
from relayfw.base.tomlfile import Table
from relayfw.grid.circuit import line_breaker
from relayfw.grid.fault import LONGEST_ARC_M, Fault, fault_type
from relayfw.grid.network import Network

LONGEST_MS = 20_000.0


def _fault_type(written: str) -> str:
    try:
        return fault_type(written)
    except InputError as error:
        raise ValueError(error.cause) from None


def pole_letters(written: str) -> str:
    poles = "".join(sorted(written.strip().upper()))
    if poles not in ("A", "B", "C", "AB", "AC", "BC", "ABC"):
        raise ValueError(f'should be one or more of the letters A, B and C, not "{written}"')
    return poles


Time = Annotated[float, Field(ge=0, le=LONGEST_MS)]
Poles = Annotated[str, AfterValidator(pole_letters)]


class LaterFault(Table):
    """A further fault. It has a time in place of an angle."""

    time_ms: Time
    type: Annotated[str, AfterValidator(_fault_type)] = "AG"
    on: str | None = None
    at: float = Field(default=0.5, ge=0, le=1)
    rf: float = Field(default=0.0, ge=0)
    arc_m: float = Field(default=0.0, ge=0, le=LONGEST_ARC_M)
    temporary_ms: float | None = Field(default=None, ge=0)
    final_rf: float | None = Field(default=None, ge=0)
    fall_ms: float | None = Field(default=None, ge=0)

    @model_validator(mode="after")
    def _falls(self) -> Self:
        if (self.final_rf is None) != (self.fall_ms is None):
            raise ValueError('"final_rf" and "fall_ms" go together')
        return self

    @property
    def fault(self) -> Fault:
        return Fault(**self.model_dump(exclude={"time_ms"}))


class Switching(Table):
    """Poles close at `time_ms`, or open each at its first current zero from then on."""

    breaker: str
    """See `breakers_named`."""
    action: Literal["open", "close"]
    time_ms: Time = 0.0
    poles: Poles = "ABC"


class BrokenConductor(Table):
    """Conductors part at their first current zero from `time_ms`, and touch nothing."""

    on: str | None = None
    """A line; None is the protected one."""
    at: float = Field(default=0.5, ge=0, le=1)
    phases: Poles = "A"
    time_ms: Time = 0.0


class BlownFuse(Table):
    """From `time_ms`, a relay measures no voltage on these phases of the line."""

    end: Literal["local", "remote"] = "local"
    phases: Poles = "A"
    time_ms: Time = 0.0


class StuckBreaker(Table):
    """These poles ignore every command to open."""

    breaker: str = "local"
    poles: Poles = "ABC"


class Swing(Table):
    """From `start_ms`, sources slip at `slip_hz`, and swing ahead by `swing_deg` and back `swing_hz` times a second."""

    sources: str = "local"
    """ "local" or "remote" for all that are nearer to that end, or "source.NAME"."""
    start_ms: Time = 0.0
    slip_hz: float = Field(default=0.0, ge=-20, le=20)
    swing_deg: float = Field(default=0.0, ge=-360, le=360)
    swing_hz: float = Field(default=1.0, gt=0, le=20)

    @model_validator(mode="after")
    def _moves(self) -> Self:
        if not self.slip_hz and not self.swing_deg:
            raise ValueError('give "slip_hz" or "swing_deg"')
        return self


class Harmonic(Table):
    """Every source's EMF becomes E (sin θ + magnitude_pu sin(order θ + angle_deg))."""

    order: int = Field(ge=2, le=50)
    magnitude_pu: float = Field(ge=0, le=1)
    angle_deg: float = Field(default=0.0, ge=-720, le=720)


class Noise(Table):
    """Gaussian noise on every measured channel, as an RMS over the system's voltage or current base."""

    voltage_pu: float = Field(default=0.0, ge=0, le=1)
    current_pu: float = Field(default=0.0, ge=0, le=10)
    bandwidth_hz: float = Field(default=5000.0, ge=1, le=1e8)
    seed: int = Field(default=0, ge=0)


class Events(Table):
    # strict=False lets a list stand for a tuple, and leaves the items as strict as ever.
    faults: tuple[LaterFault, ...] = Field(default=(), strict=False, max_length=16)
    switching: tuple[Switching, ...] = Field(default=(), strict=False, max_length=64)
    opened: tuple[str, ...] = Field(default=(), strict=False, max_length=64)
    """Breakers that are open before t = 0. So is any whose first operation is to close."""
    swing: Swing | None = None
    frequency_offset_hz: float = Field(default=0.0, ge=-9, le=9)
    harmonics: tuple[Harmonic, ...] = Field(default=(), strict=False, max_length=16)
    noise: Noise | None = None
    angle: float = Field(default=90.0, ge=-720, le=720)
    """With no fault at t = 0: the phase then, as a sine, of the local bus's phase A."""
    broken: tuple[BrokenConductor, ...] = Field(default=(), strict=False, max_length=16)
    fuses: tuple[BlownFuse, ...] = Field(default=(), strict=False, max_length=16)
    stuck: tuple[StuckBreaker, ...] = Field(default=(), strict=False, max_length=16)

    @property
    def periodic(self) -> bool:
        """Whether the pre-fault repeats every nominal cycle, so that its first cycle can pre-roll a relay."""
        return self.frequency_offset_hz == 0 and self.noise is None

    @property
    def last_ms(self) -> float:
        starts = [self.swing.start_ms] if self.swing else []
        starts += [each.time_ms for each in self.faults] + [each.time_ms for each in self.switching]
        starts += [each.time_ms for each in self.broken] + [each.time_ms for each in self.fuses]
        return max(starts, default=0.0)

    def opening(self, breaker: str, time_ms: float, poles: str = "ABC") -> "Events":
        """These events and one more opening. The waveforms before it stay the same, to rounding."""
        opening = Switching(breaker=breaker, action="open", time_ms=time_ms, poles=poles)
        return self.model_copy(update={"switching": (*self.switching, opening)})


def breakers_named(network: Network, name: str) -> list[str]:
    """The breakers meant by "local", "remote", "line" (both of those), "line.NAME", "line.NAME:BUS" or "load.NAME".

    Other elements are named as a load is. "transformer.NAME" is its hv breaker, and "transformer.NAME:BUS" either.
    """
    local, remote = (line_breaker(network.protected, bus) for bus in (network.local_bus, network.remote_bus))
    known = {"local": [local], "remote": [remote], "line": [local, remote]}
    if name not in known:
        for label, element in network.elements:
            known |= element.breakers(label)
    if name not in known:
        raise InputError(f"network {network.name}: {unknown('breaker', name, known)}")
    return known[name]


def break_name(index: int) -> str:
    """A broken conductor acts as a breaker of this name."""
    return f"broken[{index + 1}]"
