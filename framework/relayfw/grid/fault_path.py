"""The path of a fault's current: its legs, and the arc or the changing resistance in series with them."""

import math
from dataclasses import dataclass
from functools import partial
from typing import ClassVar, NamedTuple

import numpy as np

from relayfw.base.arrays import Floats
from relayfw.grid.device import LegPort, Nonlinear, Start
from relayfw.grid.fault import Fault
from relayfw.grid.modes import ALPHA, BETA, ZERO, PhaseWeights

# A bolted fault keeps this much resistance, so that two at one place still share their current.
LEAST_FAULT_OHM = 1e-7
MOST_FAULT_OHM = 1e15
ARC_V_PER_M = 1250.0
ARC_TIME_CONSTANT_S = 1e-3
# An arc strikes as hot as the first of these currents would make it, and never cools below the second's.
_STRIKING_A, _LEAST_ARC_A = 1e3, 0.1


class Leg(NamedTuple):
    """One independent current of a fault."""

    weights: PhaseWeights
    ohm: float


def fault_legs(fault: Fault) -> list[Leg]:
    """They hold the least resistance that the fault will have."""
    ohm = min(max(min(_ohms(fault)), LEAST_FAULT_OHM), MOST_FAULT_OHM)
    if len(fault.phases) == 3:
        return [Leg(weights, ohm) for weights in ((ALPHA, BETA, ZERO) if fault.grounded else (ALPHA, BETA))]
    if len(fault.phases) == 1 or not fault.grounded:
        return [Leg(driving_weights(fault), ohm)]
    a, b, c = (0.5 * (phase in fault.phases) for phase in "ABC")
    return [Leg(driving_weights(fault), LEAST_FAULT_OHM), Leg((a, b, c), ohm)]


def driving_weights(fault: Fault) -> PhaseWeights:
    """The voltage that a fault's angle refers to: the first phase's, less the second's if there are two."""
    weights = [0.0, 0.0, 0.0]
    weights["ABC".index(fault.type[0])] = 1.0
    if len(fault.phases) == 2:
        weights["ABC".index(fault.type[1])] = -1.0
    return weights[0], weights[1], weights[2]


def changing_resistance(fault: Fault, time_ms: float, first_switch: int) -> Nonlinear | None:
    """What lies in series with `rf`, if anything, for a fault whose legs are the switches from `first_switch` on."""
    if not fault.arc_m and fault.final_rf is None:
        return None
    legs = dict(enumerate(fault_legs(fault), first_switch))
    ports = [LegPort({max(legs): 1.0})]
    if len(fault.phases) == 3:
        ports = [LegPort({switch: leg.weights[phase] for switch, leg in legs.items()}) for phase in range(3)]
    return Nonlinear(tuple(ports), partial(_start, fault, time_ms))


def _ohms(fault: Fault) -> tuple[float, float]:
    return fault.rf, fault.rf if fault.final_rf is None else fault.final_rf


def _start(fault: Fault, time_ms: float, start: Start) -> "_Resistance":
    first_ohm, last_ohm = (min(ohm - min(_ohms(fault)), MOST_FAULT_OHM) for ohm in _ohms(fault))
    return _Resistance(
        arc_v=fault.arc_m * ARC_V_PER_M,
        heating=-math.expm1(-start.step_s / ARC_TIME_CONSTANT_S),
        first_ohm=first_ohm,
        last_ohm=last_ohm,
        fall_steps=max((fault.fall_ms or 0) * 1e-3 / start.step_s, 1e-9),
        steps=-time_ms * 1e-3 / start.step_s,
        heat_a=np.full(len(start.seen), _STRIKING_A),
    )


@dataclass
class _Resistance:
    """An arc's conductance follows |i| / arc_v with a lag, so a steady arc has that voltage at any current."""

    arc_v: float
    heating: float
    first_ohm: float
    last_ohm: float
    fall_steps: float
    steps: float
    """Since the fault began."""
    heat_a: Floats

    state: ClassVar[tuple[str, ...]] = ("steps", "heat_a")

    def step(self, seen: Floats, free: Floats) -> tuple[Floats, Floats]:
        if self.steps > 0:
            self.heat_a += self.heating * (np.maximum(np.abs(seen), _LEAST_ARC_A) - self.heat_a)
        fallen = min(max(self.steps / self.fall_steps, 0.0), 1.0)
        self.steps += 1.0
        return self.first_ohm + fallen * (self.last_ohm - self.first_ohm) + self.arc_v / self.heat_a, 0.0 * free
