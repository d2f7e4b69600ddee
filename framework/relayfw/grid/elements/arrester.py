"""A metal-oxide surge arrester from each phase to the ground."""

from dataclasses import dataclass
from functools import partial
from typing import ClassVar, Self

import numpy as np
from pydantic import Field

from relayfw.base.arrays import Floats
from relayfw.base.errors import InputError
from relayfw.base.tomlfile import Table
from relayfw.grid.circuit import Circuit, peak_phase_v
from relayfw.grid.device import Nonlinear, ShuntPort, Start
from relayfw.grid.elements.element import Element, Reading
from relayfw.grid.elements.fields import Fraction, Name
from relayfw.grid.modes import PHASES

# Data sheets give the switching protective level at about this current.
RATED_A = 2000.0
KNEE = 0.9


class ArresterTable(Table):
    bus: Name | None = None
    line: Name | None = None
    at: Fraction | None = None
    protective_level_kv: float = Field(gt=0, le=1e5)


@dataclass(frozen=True)
class Arrester(Element):
    protective_level_kv: float
    """The peak voltage to ground at RATED_A. It begins to conduct at KNEE times that."""
    bus: str | None = None
    line: str | None = None
    at: float = 0.0

    kind = "arrester"
    table = ArresterTable

    @classmethod
    def read(cls, table: ArresterTable, reading: Reading) -> Self:
        least_kv = peak_phase_v(reading.kv_at(table.bus, table.line, table.at)) / 1e3 / KNEE
        if table.protective_level_kv <= least_kv:
            cause = (
                f"it would conduct at the nominal voltage; give its peak kV to ground, which is above {least_kv:.4g}"
            )
            raise reading.error(cause, "protective_level_kv")
        return cls(table.protective_level_kv, table.bus, table.line, table.at or 0.0)

    def cut_lines(self, circuit: Circuit, name: str) -> None:
        if self.line is not None:
            circuit.routes[self.line].cut(self.at)

    def add_to(self, circuit: Circuit, name: str) -> None:
        ports = tuple(ShuntPort(circuit.node_at(self.bus, self.line, self.at), phase) for phase in PHASES)
        circuit.nonlinear.append(Nonlinear(ports, partial(self._start, circuit.name, name)))

    def _start(self, network: str, name: str, start: Start) -> "_Blocks":
        level_v, peak_v = self.protective_level_kv * 1e3, abs(start.seen).max()
        if peak_v > KNEE * level_v:
            raise InputError(
                f'network {network}: arrester "{name}" stands at {peak_v / 1e3:.4g} kV peak before anything happens, '
                f"and conducts from {KNEE * level_v / 1e3:.4g} kV"
            )
        return _Blocks(KNEE * level_v, RATED_A / ((1 - KNEE) * level_v))


@dataclass
class _Blocks:
    knee_v: float
    slope_s: float

    state: ClassVar[tuple[str, ...]] = ()

    def step(self, seen: Floats, free: Floats) -> tuple[Floats, Floats]:
        slope_s = np.where(np.abs(free) > self.knee_v, self.slope_s, 0.0)
        return slope_s, -slope_s * np.sign(free) * self.knee_v
