"""The change from the steady state, stepped from each move of a switch to the next."""

from collections.abc import Iterator, Sequence

import numpy as np

from relayfw.base.arrays import Floats
from relayfw.base.errors import InputError
from relayfw.grid.circuit import Circuit, Meter
from relayfw.grid.companion import Companion
from relayfw.grid.equations import Equations
from relayfw.grid.modes import PhaseWeights
from relayfw.grid.ports import Ports
from relayfw.grid.prefault import Prefault
from relayfw.grid.switches import Switch, Switchgear
from relayfw.grid.time_loop import MEASURED_CELLS, run_steps
from relayfw.grid.timebase import Timebase

MOST_PRODUCTS = 1e11


class Transient:
    """It adds itself to `outputs`: one for each end, with its two meters, and one for any further meters."""

    def __init__(
        self,
        circuit: Circuit,
        prefault: Prefault,
        switchgear: Switchgear,
        modes: Sequence[PhaseWeights],
        timebase: Timebase,
        drives: Floats,
        swinging: Sequence[str],
        meters: Sequence[Meter],
        outputs: Sequence[Floats],
    ) -> None:
        self._switchgear, self._timebase, self._drives = switchgear, timebase, drives
        switches, drive_count = switchgear.switches, drives.shape[1]
        self._companion = companion = Companion(circuit, modes, 1 / timebase.rate_hz, MEASURED_CELLS + len(switches))
        self._ports = ports = Ports(circuit.nonlinear + switchgear.nonlinear, prefault, timebase, drive_count)
        self._equations = Equations(circuit, companion, prefault, switches, ports.ports, swinging, drive_count, meters)
        self._tape = np.zeros(timebase.steps + companion.cells + 1)
        self._emfs = np.zeros(companion.branches + drive_count + len(ports.ports))
        self._to_phases = np.zeros((3, 3))
        self._to_phases[:, : len(modes)] = companion.modes.T
        self._outputs: tuple[Floats, Floats, int, Floats]
        self._outputs = outputs[0].ravel(), outputs[1].ravel(), len(meters) - 4, outputs[-1].ravel()
        self.step = 0

    def stopped_plants(self) -> dict[str, float]:
        return self._ports.stopped_plants()

    def run_until(self, stop: int) -> Iterator[Switch]:
        """Take the steps before `stop`, and yield each switch as it moves, just before `step`."""
        companion, drives, ports, timebase = self._companion, self._drives, self._ports, self._timebase
        while self.step < stop:
            closing, due = self._switchgear.obey(self.step, ports.stopped_plants())
            yield from closing
            watching = [switch for switch in self._switchgear.switches if switch.watched]
            seen = np.array([switch.last_seen for switch in watching], float)
            limits = np.array([switch.limit_v for switch in watching], float)
            fired = np.zeros(len(watching), bool)
            rows = self._equations.step()
            products = (len(rows.weights) + 2 * len(rows.responses)) * timebase.steps
            if products > MOST_PRODUCTS:
                raise InputError(
                    f"the run would take {products:.1e} multiplications, and the limit is "
                    f"{MOST_PRODUCTS:.0e}; shorten it, or merge lines and sections that a wave crosses within one step"
                )
            self.step = run_steps(
                self.step, min(due, stop), timebase.steps, self._tape, self._emfs,
                companion.branches, companion.taps, companion.tap_weights,
                drives.shape[1], drives.ravel(), len(drives),
                len(rows.row_cells), rows.row_ends, rows.row_cells, rows.columns, rows.weights,
                len(companion.reflections), companion.resistor_cells, companion.reflections,
                len(companion.shelf_cells), companion.shelf_cells, companion.shelf_values,
                len(watching), limits, seen, fired,
                self._to_phases.ravel(), timebase.before, *self._outputs,
                len(ports.ports), ports.devices, ports.steady, rows.responses, *ports.memory, ports.active,
            )  # fmt: skip
            for switch, value, acts in zip(watching, seen.tolist(), fired, strict=True):
                switch.last_seen = value
                if acts:
                    switch.act()
                    yield switch
