"""What a nonlinear element gives the time loop: ports on the circuit, and `step` code that sets their law."""

from collections.abc import Callable, Mapping
from typing import ClassVar, NamedTuple, Protocol

from relayfw.base.arrays import Complexes, Floats
from relayfw.grid.modes import PhaseWeights


class ShuntPort(NamedTuple):
    """It sees a node's voltage, and draws a current from it."""

    node: int
    weights: PhaseWeights


class SeriesPort(NamedTuple):
    """It sees the current in one of the circuit's lumps, and adds a voltage drop to it, in place of its EMF."""

    lump: int
    weights: PhaseWeights


class LegPort(NamedTuple):
    """It sees a weighted sum of the currents in a fault's legs, which are switches, and adds a voltage drop to them."""

    switches: Mapping[int, float]


Port = ShuntPort | SeriesPort | LegPort


class Start(NamedTuple):
    """The steady state that a device starts in. Each port's waveform is Re(phasor exp(j omega t))."""

    step_s: float
    omega: float
    seen: Complexes
    applied: Complexes


class Device(Protocol):
    state: ClassVar[tuple[str, ...]]
    """The attributes that `step` changes."""

    def step(self, seen: Floats, free: Floats) -> tuple[Floats, Floats]:
        """Kernel code that gives a slope and an offset for each port, which then applies slope * seen + offset.

        `seen` is from the step before. `free` is what each port would see now if it alone went back to its steady
        value, which tells whether it is past a knee.
        """


class Nonlinear(NamedTuple):
    ports: tuple[Port, ...]
    start: Callable[[Start], Device]
