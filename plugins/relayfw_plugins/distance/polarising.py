"""The voltage that a mho element takes its direction from, on a system of either phase rotation."""

from typing import NamedTuple

import numpy as np

from relayfw import Complexes, Context, Countdown, Stage, setting, state
from relayfw_plugins.common.phases import LOOPS, between_phases
from relayfw_plugins.common.plane import squared


class Polarising(NamedTuple):
    loops: Complexes
    collapsed: bool


class MemoryPolarising(Stage):
    """A polarising voltage for each of the six loops, from the positive sequence and its memory.

    It is the pre-fault voltage for `memory_ms` after a disturbance begins, and then the present one. While that has
    collapsed, the last direction turns on until `expiry_ms`. Then it is zero, with which no mho operates.

    The pre-fault is kept for the whole disturbance in a deep sag, where the present voltage may follow an inverter's
    current. It is dropped at once if a healthy voltage has turned away from it, as an island's does.
    """

    kind = "memory_polarising"
    units = {"loops": "v1"}
    labels = {"loops": LOOPS}
    memory_ms: float = setting("3000 / system.frequency_hz", ge=0, le=1e4, doc="How long the pre-fault is preferred")
    expiry_ms: float = setting(250.0, ge=0, le=1e4, doc="How long it stands in for a collapsed voltage")
    least_voltage_v: float = setting("0.02 * system.voltage_base_v", gt=0, doc="Peak volts; less has collapsed")
    least_memory: float = setting(0.5, ge=0, doc="A pre-fault under this much of the present voltage was a dead line")
    deep_sag: float = setting(0.3, ge=0, le=1, doc="The present voltage over the pre-fault, below which that is kept")
    healthy_v: float = setting("0.8 * system.voltage_base_v", gt=0, doc="A fault that leaves this much hardly turns it")
    most_drift_v: float = setting("0.5 * system.voltage_base_v", gt=0, doc="From the pre-fault; about 30° if healthy")
    voltage: complex = state(0j)
    memory: Countdown = state()
    expiry: Countdown = state()

    def setup(self, ctx: Context) -> None:
        self.memory = Countdown(ctx.samples(self.memory_ms) + 1, running=True)
        self.expiry = Countdown(ctx.samples(self.expiry_ms) + 1, running=True)
        self.least_squared, self.healthy_squared = self.least_voltage_v**2, self.healthy_v**2
        self.drift_squared, self.sag_squared = self.most_drift_v**2, self.deep_sag**2
        self.memory_squared = self.least_memory**2
        phases = np.exp(-2j * np.pi / 3 * np.arange(3))
        self.abc = np.concatenate([phases, between_phases(phases)])

    def step(self, v1: complex, before: complex, disturbed: bool, turn: complex, acb: bool = False) -> Polarising:
        present, earlier = squared(v1), squared(before)
        collapsed = present < self.least_squared
        forgotten, expired = self.memory.lasted(disturbed), self.expiry.lasted(collapsed)
        drifted = present > self.healthy_squared and squared(v1 - before) > self.drift_squared
        trusted = (present < self.sag_squared * earlier and not expired) or not (forgotten or drifted)
        if disturbed and trusted and earlier > max(self.least_squared, self.memory_squared * present):
            self.voltage = before
        elif not collapsed:
            self.voltage = v1
        else:
            self.voltage = 0j if expired else self.voltage * turn
        return Polarising(self.voltage * np.where(acb, self.abc.conj(), self.abc), collapsed)
