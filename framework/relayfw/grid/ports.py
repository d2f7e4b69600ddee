"""The nonlinear devices of a simulation, started in their steady state, with the arrays that the time loop needs."""

import math
from collections.abc import Sequence

import numpy as np

from relayfw.base.arrays import Complexes
from relayfw.grid.device import Nonlinear, Port, SeriesPort, ShuntPort, Start
from relayfw.grid.device_code import DeviceTable
from relayfw.grid.equations import drive_weights
from relayfw.grid.plants.following import Following
from relayfw.grid.prefault import Prefault
from relayfw.grid.timebase import Timebase


class Ports:
    def __init__(
        self, nonlinear: Sequence[Nonlinear], prefault: Prefault, timebase: Timebase, drive_count: int
    ) -> None:
        self.ports = [port for each in nonlinear for port in each.ports]
        count, tones = len(self.ports), len(prefault.orders)
        steady = np.zeros((2, count, drive_count))
        seen, free, unloaded, slopes, offsets = np.zeros((5, count))
        devices, first = [], 0
        if nonlinear:
            phasors = np.stack([_steady(port, prefault) for port in self.ports], axis=1)
            step_s, omega = 1 / timebase.rate_hz, math.tau * timebase.nominal_hz * prefault.frequency_pu
            steady[:, :, : 2 * tones] = drive_weights(phasors)
            seen[:] = (phasors[0] @ np.exp(-1j * omega * step_s * np.array(prefault.orders))).real
            for each in nonlinear:
                own = slice(first, first := first + len(each.ports))
                devices.append((each.start(Start(step_s, omega, phasors[0, own, 0], phasors[1, own, 0])), own))
        self._table = DeviceTable(devices)
        self.devices, self.steady = self._table.rows, steady.ravel()
        self.memory = seen, free, unloaded, slopes, offsets, np.zeros(count * (count + 1))
        self.active = np.zeros(count, np.int32)
        self._following = {each.name: k for k, (each, _) in enumerate(devices) if isinstance(each, Following)}

    def stopped_plants(self) -> dict[str, float]:
        """When each stopped, in ms. It is 0 for one that never ran."""
        state = self._table.state
        return {name: 1e3 * state(k, "running_s") for name, k in self._following.items() if state(k, "share") < 1}


def _steady(port: Port, prefault: Prefault) -> Complexes:
    """What it sees and what it applies, by tone."""
    phasors = np.zeros((2, len(prefault.orders)), complex)
    if isinstance(port, ShuntPort):
        phasors[0] = np.dot(port.weights, prefault.phasors[port.node])
    elif isinstance(port, SeriesPort):
        phasors[0] = np.dot(port.weights, prefault.lump_current(port.lump))
        phasors[1, 0] = np.dot(port.weights, prefault.lump_emf(port.lump))
    return phasors
