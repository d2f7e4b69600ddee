"""The capacitor voltage transformer."""

import cmath
import math
from typing import Literal

import numpy as np

from relayfw import Context, Floats, Stage, setting, state
from relayfw_plugins.filters.biquads import prewarped


class Cvt(Stage):
    """A capacitor voltage transformer, with its subsidence transient and limited bandwidth. Output in primary volts.

    The divider's capacitance C and the reactor tuned to it feed the burden, a stray capacitance and the ferroresonance
    damper. A passive damper is a resistor; an active one is a resistor behind a parallel LC tuned to the system
    frequency. The core is linear, and the ratio is exact at that frequency. After a bolted fault at a voltage zero, a
    passive CVT's output is about Vpeak · exp(−t / RC) / (ωRC), where R is the burden and the damper in parallel.
    """

    kind = "cvt"
    role = "transducer"
    damping: Literal["passive", "active"] = setting("passive", doc="Active has the larger and longer transient")
    capacitance_nf: float = setting(100.0, gt=0, doc="C1 + C2; less gives a larger transient")
    intermediate_kv: float = setting(6.0, gt=0, doc="The divider's RMS output at the nominal voltage")
    burden_va: float = setting(100.0, gt=0, doc="Resistive; more gives a larger transient and less bandwidth")
    damper_va: float | None = setting(None, gt=0, doc="The damper's resistor alone; by default 50 passive, 350 active")
    tank_var: float = setting(50.0, gt=0, doc="Each of an active damper's L and C, at the nominal voltage")
    reactor_q: float = setting(10.0, gt=0, doc="X/R of the reactor and the transformer together")
    stray_pf: float = setting(300.0, gt=0, doc="Across the transformer's primary")
    circuit: Floats = state()
    previous: float = state(0.0)
    learning: int = state()
    turning: complex = state(1 + 0j)
    first_cycle: complex = state(0j)

    def setup(self, ctx: Context) -> None:
        omega = math.tau * ctx.system.frequency_hz
        slopes, drive = self._equations(omega)
        identity = np.eye(len(drive))
        half_step_s = prewarped(ctx.system.frequency_hz, ctx) / omega
        steady = np.linalg.solve(1j * omega * identity - slopes, drive)
        self.calibration = float(1 / abs(steady[0]))
        self.advance = np.linalg.solve(identity - half_step_s * slopes, identity + half_step_s * slopes)
        self.drive = np.linalg.solve(identity - half_step_s * slopes, half_step_s * drive)
        self.circuit = np.zeros(len(drive))

        # The circuit would take many cycles to settle from rest, so it starts from the sine fitted to the first cycle.
        self.learning = samples = round(ctx.rate_hz / ctx.system.frequency_hz)
        self.turn = cmath.exp(1j * omega / ctx.rate_hz)
        turns = self.turn ** np.arange(1 - samples, 1)
        basis = np.array([turns.real, -turns.imag])
        self.start = np.column_stack([steady.real, -steady.imag]) @ np.linalg.inv(basis @ basis.T)
        self.turning = complex(turns[0].conjugate())
        self.fill_samples = 2 * samples

    def _equations(self, omega: float) -> tuple[Floats, Floats]:
        """d/dt of the output, the reactor's current, the divider's voltage, and the tank's voltage and current."""
        active = self.damping == "active"
        per_va = 1 / (1e3 * self.intermediate_kv) ** 2
        burden_s, damper_s = self.burden_va * per_va, (self.damper_va or (350.0 if active else 50.0)) * per_va
        divider_f, stray_f, tank_f = 1e-9 * self.capacitance_nf, 1e-12 * self.stray_pf, self.tank_var * per_va / omega
        per_henry = omega**2 * divider_f
        slopes = np.array(
            [
                [-(burden_s + damper_s) / stray_f, 1 / stray_f, 0, damper_s / stray_f, 0],
                [-per_henry, -omega / self.reactor_q, -per_henry, 0, 0],
                [0, 1 / divider_f, 0, 0, 0],
                [damper_s / tank_f, 0, 0, -damper_s / tank_f, -1 / tank_f],
                [0, 0, 0, omega**2 * tank_f, 0],
            ]
        )
        size = 5 if active else 3
        return slopes[:size, :size], np.array([0, per_henry, 0, 0, 0])[:size]

    def step(self, x: float) -> float:
        both, self.previous = x + self.previous, x
        if self.learning > 0:
            self.learning -= 1
            self.first_cycle += x * self.turning
            self.turning *= self.turn.conjugate()
            self.circuit = self.start[:, 0] * self.first_cycle.real + self.start[:, 1] * self.first_cycle.imag
            return x
        self.circuit = self.drive * both + self.advance @ self.circuit
        return float(self.calibration * self.circuit[0])
